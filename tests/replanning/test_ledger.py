"""Lines, plans and facts that must not be confused."""

import csv
import dataclasses
import shutil
from collections import Counter
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from nestsched import InputError, QuestionError, explain, quote, read_instance, read_schedule, replan, solve
from nestsched.model import clock
from nestsched.model.ledger import Identity, LedgerLine, Listed
from nestsched.replanning.matching import Known, _Matching, matches
from tests.support.solids import TEE, write_stl

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CASES, QUICK = Path(__file__).with_name("ledger"), {"iterations": 200, "workers": 1}
FLAGS = ("--iterations", 200, "--workers", 1, "--no-plots")
JUNE, EVENING, MARCH = "2027-06-07T07:00", "2027-06-07T17:30", "2027-03-01T08:00"
HEADER = "Order,Part,Quantity,Due,Finishing time (h),Volume (cm3),Size (mm)\n"


@pytest.fixture
def case(cli):
    def enter(name):
        shutil.copy(CASES / "machines.csv", ".")
        shutil.copytree(CASES / name, ".", dirs_exist_ok=True)

    return enter


def first(orders="day0.csv", now=JUNE, machines="machines.csv"):
    return solve(read_instance(orders, machines=machines, now=now, time_spread=0), **QUICK)


def waiting(result, name="gear"):
    """By material, the copies that have not been started."""
    lines = (result.instance.line_of[p.id] for build in result.schedule.builds if build.start >= 0 for p in build.parts)
    return dict(Counter(line.material for line in lines if (line.name or line.id) == name))


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def asked(job, *given, **named):
    with pytest.raises(QuestionError) as error:
        job(*given, **named, **QUICK)
    return [own.name for own in error.value.questions]


@pytest.mark.parametrize(
    ("name", "now", "gears"),
    [
        ("calloff", EVENING, {"316L": 4}),
        ("two_materials", EVENING, {"Ti64": 4}),
        ("two_customers", EVENING, {"316L": 12}),
        ("material_changed", EVENING, {"Ti64": 4}),
        ("material_changed_running", "2027-06-07T09:00", {"Ti64": 2}),
    ],
)
def test_a_new_export(case, name, now, gears):
    case(name)
    result = replan(first(), now=now, orders="day1.csv", **QUICK)
    (line,) = [own for own in result.instance.ledger.lines if own.identity.name == "gear" and own.is_wanted]
    planned = sum(part.quantity for part in result.instance.parts if part.id == line.id)
    assert {line.identity.material: line.built + planned} == gears and (name == "two_customers" or not line.built)
    running = {result.instance.copy_by_id[p.id].material for b in result.instance.running for p in b.parts}
    assert name != "material_changed_running" or running == {"316L"}


def test_a_line_that_misses_an_export_keeps_what_is_built(case):
    case("gone_and_back")
    gone = replan(first(), now=EVENING, orders="day1.csv", **QUICK)
    assert waiting(replan(gone, now="2027-06-08T07:00", orders="day2.csv", **QUICK)) == {}


def test_twin_lines(case):
    case("twin_lines")
    result = replan(
        first("orders.csv", MARCH), now="2027-03-01T12:00", orders="new.csv", progress_file="progress.csv", **QUICK
    )
    assert len(result.instance.copies) == 3


def test_a_quote_that_was_delivered_leaves_no_copies_behind(case):
    case("quote_ghost")
    delivered = replan(quote(first(), "enquiry.csv", **QUICK), now="2027-06-10T07:00", orders="day1.csv", **QUICK)
    assert waiting(replan(delivered, now="2027-06-18T07:00", orders="day2.csv", **QUICK)) == {"316L": 4}


def test_a_promise_holds_until_it_is_taken_back_and_is_made_once(case):
    case("quote_dropped")
    offer = quote(first(), "enquiry.csv", now="2027-06-07T09:00", **QUICK)
    kept = replan(offer, now="2027-06-07T12:00", orders="day0.csv", **QUICK)
    assert waiting(kept) == {"316L": 4} and "gear of Q-1" in kept.summary()
    assert waiting(replan(kept, now="2027-06-07T12:00", take_back=["Q-1"], **QUICK)) == {}
    with pytest.raises(InputError, match="is 'Q-2'; there are 'promise:Q-1'"):
        replan(kept, now="2027-06-07T12:00", take_back=["Q-2"])
    assert asked(quote, kept, "enquiry.csv") == ["enquiry.Q-1"]
    for answer, count in (("instead", 4), ("more", 8)):
        assert waiting(quote(kept, "enquiry.csv", answers={"enquiry.Q-1": answer}, **QUICK)) == {"316L": count}


def test_a_quote_without_a_time_promises_no_date_that_is_past(case, monkeypatch):
    case("quote_dropped")
    monkeypatch.setattr(clock, "wall_time", lambda zone: datetime(2027, 6, 20, 9))
    assert quote(first(), "enquiry.csv", **QUICK).instance.time_zero == datetime(2027, 6, 20, 9)


def marked(source, target, **cells):
    """A run's list with some cells of build 1 edited."""
    rows = list(csv.DictReader(Path(source).read_text(encoding="utf-8-sig").splitlines()))
    next(row for row in rows if row["Build"] == "1").update(cells)
    with Path(target).open("w", newline="") as file:
        (writer := csv.DictWriter(file, rows[0])).writeheader()
        writer.writerows(rows)
    return target


def test_progress_counts_only_from_this_plan_and_those_before_it(cli, case):
    case("wrong_plan_progress")
    for name in "ab":
        assert cli("solve", f"{name}.csv", "--machines", "machines.csv", "--now", JUNE, *FLAGS, "--out", name)[0] == 0
    done = marked("a/builds.csv", "done.csv", Status="done")
    status, _, err = cli("replan", "b", "--now", EVENING, "--progress", done, *FLAGS)
    assert status == 2 and "row 2, column S ('Plan'): this list is of another plan" in err
    assert cli("replan", "a", "--now", JUNE, "--holidays", "2027-06-08", *FLAGS, "--out", "a2")[0] == 0
    scrap = marked("a/builds.csv", "scrap.csv", Status="done", Scrap="1")
    once = replan("a2", now=EVENING, progress_file=scrap, **QUICK)
    assert waiting(once) == waiting(replan(once, now=EVENING, progress_file=scrap, **QUICK)) == {None: 1}
    with pytest.raises(InputError, match="of another plan"):
        replan("a", now=EVENING, progress_file="a2/builds.csv")


def test_lists_sheets_and_build_files_carry_the_plans_id(cli, case):
    lib3mf = pytest.importorskip("lib3mf")
    case("revised_mesh")
    assert cli("solve", "orders.csv", "--machines", "machines.csv", "--now", MARCH, *FLAGS, "--out", "o")[0] == 0
    (name,) = {
        row[-1].value for sheet in openpyxl.load_workbook("o/plan.xlsx").worksheets[:3] for row in list(sheet)[1:]
    }
    assert all(name in Path("o", own).read_text(encoding="utf-8") for own in ("parts.csv", "report.html", "run.json"))
    model = lib3mf.get_wrapper().CreateModel()
    model.QueryReader("3mf").ReadFromFile("o/builds/build-001.3mf")
    assert model.GetMetaDataGroup().GetMetaDataByKey("", "Description").GetValue() == f"Plan {name}"


def edited(case, name):
    case(name)
    result = replan(first("orders.csv", MARCH), now=MARCH, progress_file="progress.csv", **QUICK)
    builds = sorted(result.schedule.builds, key=lambda build: build.start)
    return result, [(b.machine, round(b.start, 3), round(b.end, 3), sorted(p.id for p in b.parts)) for b in builds]


def test_a_pinned_start_without_a_machine(case):
    assert ("Fast", 3, 6, ["base"]) in edited(case, "time_not_machine")[1]


def test_a_pinned_build_with_a_later_end_takes_that_long_from_then_on(case):
    result, builds = edited(case, "pin_longer")
    assert builds[1:] == [("Fast", 3, 8, ["base"]), ("Fast", 8, 11, ["cover"])]
    assert replan(result, now="2027-03-01T09:00", **QUICK).makespan == pytest.approx(10)


def test_a_part_that_is_moved_between_pinned_builds(cli, case):
    assert [own[3] for own in edited(case, "move_one_part")[1]] == [["lid"], ["base", "clip"], ["cover"]]
    assert cli("solve", "orders.csv", "--machines", "machines.csv", "--now", MARCH, *FLAGS, "--out", "o")[0] == 0
    book = openpyxl.load_workbook("o/plan.xlsx")
    book["builds"]["K4"], book["builds"]["O4"] = "1 × cover, 1 × clip", "parts"
    book.save("edited.xlsx")
    builds = replan("o", now=MARCH, progress_file="edited.xlsx", **QUICK).schedule.builds
    assert ["clip", "cover"] in [sorted(place.id for place in build.parts) for build in builds]


def test_a_mesh_that_is_saved_again_changes_nothing_and_a_revised_one_keeps_a_typed_volume(cli, case):
    case("revised_mesh")
    machines = CASES.parents[1] / "reading/doubts/no_spacing/machines.csv"
    assert cli("solve", "orders.csv", "--machines", machines, "--now", MARCH, *FLAGS, "--out", "o")[0] == 0
    Path("p.stl").write_bytes(b"!" + Path("p.stl").read_bytes()[1:])
    assert replan("o", now=MARCH, **QUICK).makespan == pytest.approx(read_schedule("o/schedule.json").makespan)
    write_stl(Path("p.stl"), TEE)
    (name,) = asked(replan, "o", now=MARCH)
    assert replan("o", now=MARCH, answers={name: "use"}, **QUICK).instance.parts[0].volume == 5000
    kept = replan("o", now=MARCH, answers={name: "keep"}, **QUICK)
    assert (
        replan(kept, now=MARCH, orders="orders.csv", **QUICK).instance.parts == read_instance("o/instance.json").parts
    )


def test_the_week_stores_each_mesh_once_and_needs_the_users_file_no_more(cli, case):
    case("revised_mesh")
    assert cli("solve", "orders.csv", "--machines", "machines.csv", "--now", MARCH, *FLAGS, "--out", "mon")[0] == 0
    Path("p.stl").unlink()
    assert cli("replan", "mon", "--now", MARCH, "--orders", "orders.csv", *FLAGS, "--out", "tue")[0] == 0
    (one,), (other,) = (list(Path(own, "meshes").iterdir()) for own in ("mon", "tue"))
    assert one.samefile(other) and len(list(Path("tue/builds").iterdir())) == len(list(Path("mon/builds").iterdir()))
    one.write_bytes(b"cut")
    shutil.rmtree("tue/builds")
    assert "the plan's own copy of it" in cli("plot", "tue/instance.json", "tue/schedule.json", "--out", "p")[2]


@pytest.fixture
def slabs(case):
    """Forty copies of 3 h each, one after the other, with two days of finishing."""
    case("calloff")
    return first(written("slabs.csv", f"{HEADER}S1,slab,40,2027-06-30,48,10,90x90x10"))


def test_a_lower_quantity(slabs):
    """Nineteen are built. Copies in finishing cannot have been delivered."""
    cut, at_19 = written("cut.csv", f"{HEADER}S1,slab,25,2027-06-30,48,10,90x90x10"), "2027-06-09T16:00"
    short = dataclasses.replace(slabs.instance.parts[0], finishing_time=60)
    slow = solve(dataclasses.replace(slabs.instance, parts=[short]), **QUICK)
    assert waiting(replan(slow, now=at_19, orders=cut, **QUICK), "slab") == {None: 6}
    assert asked(replan, slabs, now=at_19, orders=cut) == ["lower_quantity"]
    for answers, left in (
        ({"lower_quantity": "cut"}, 6),
        ({"lower_quantity": "delivered"}, 9),
        ({"delivered.slab": 2}, 8),
    ):
        assert waiting(replan(slabs, now=at_19, orders=cut, answers=answers, **QUICK), "slab") == {None: left}
    told = written("told.csv", Path(cut).read_text().replace("Due", "Delivered,Due").replace(",25,", ",25,0,"))
    assert waiting(replan(slabs, now=at_19, orders=told, **QUICK), "slab") == {None: 6}


def test_a_build_that_cannot_have_run_is_not_done(slabs):
    with pytest.raises(InputError, match="row 2: build 9 is done, but cannot have run yet"):
        replan(slabs, now="2027-06-07T11:00", progress_file=written("p.csv", "Build,Status\n9,done"))


def test_a_failure_does_not_undo_the_builds_after_it(slabs):
    def left(rows, **answers):
        progress, now = written("p.csv", f"Build,Status\n{rows}"), "2027-06-07T22:00"
        return waiting(replan(slabs, now=now, progress_file=progress, answers=answers, **QUICK), "slab")[None]

    assert left("1,failed\n2,done") == 36
    with pytest.raises(QuestionError, match="build 1 has failed, and the plan has builds 2, 3, 4, 5 after it"):
        left("1,failed")
    assert [left("1,failed", after_failure=own) for own in ("ran", "waited")] == [36, 40]
    assert left("1,failed\n3,done", after_failure="waited") == 37


def test_a_machine_list_erases_nothing_that_was_told(slabs):
    header, row = Path("machines.csv").read_text().splitlines()
    down = written("down.csv", f"{header},Downtime,Holidays\n{row},2027-06-09 08:00 to 2027-06-09 12:00,2027-06-11")
    later = replan(replan(slabs, now=JUNE, machines=down, **QUICK), now=JUNE, machines="machines.csv", **QUICK)
    assert later.instance.machines[0].downtime == ((49, 53),) and later.instance.machines[0].holidays == ("2027-06-11",)
    assert "holiday:2027-06-11" in later.summary() and "downtime:P:2027-06-09T08:00" in later.summary()
    shorter = written("shorter.csv", Path(down).read_text().replace("12:00", "10:00"))
    assert replan(later, now=JUNE, machines=shorter, **QUICK).instance.machines[0].downtime == ((49, 51),)
    (free,) = replan(later, now=JUNE, take_back=["downtime:P", "2027-06-11"], **QUICK).instance.machines
    assert not free.downtime and not free.holidays


def test_remedies_outlast_unchanged_lists(case):
    case("calloff")
    orders = written("late.csv", f"{HEADER}S1,slab,9,2027-06-07,0,10,90x90x10\nS2,lid,9,2027-06-07,0,10,90x90x10")
    remedies = {
        own.change.split()[0]: own.result for own in explain(first(orders), iterations=3000, workers=1).remedies
    }
    assert remedies.keys() >= {"Send", "Agree", "Add"}
    for kind, remedy in remedies.items():
        later = replan(remedy, now=JUNE, orders=orders, machines="machines.csv", **QUICK)
        assert (later.instance.parts, later.instance.machines) == (remedy.instance.parts, remedy.instance.machines), (
            kind
        )
    sent = replan(remedies["Send"], now=JUNE, orders=orders, **QUICK)
    (line,) = [own.id for own in sent.instance.ledger.lines if own.sent_out]
    assert len(replan(sent, now=JUNE, take_back=[f"sent-out:{line}"], **QUICK).instance.copies) == 18


def test_a_plan_of_which_everything_is_built_is_saved_and_goes_on(cli, case):
    case("calloff")
    orders = written("few.csv", f"{HEADER}S1,slab,2,2027-06-30,48,10,90x90x10")
    assert cli("solve", orders, "--machines", "machines.csv", "--now", JUNE, *FLAGS, "--out", "mon")[0] == 0
    status, out, _ = cli("replan", "mon", "--now", EVENING, "--iterations", 10, "--out", "tue")
    assert status == 0 and "Every copy is built" in out and "S1" in Path("tue/order-lines.csv").read_text()
    assert cli("check", "tue/instance.json", "tue/schedule.json")[0] == cli("explain", "tue")[0] == 0
    assert "nothing to search" in cli("solve", "tue/instance.json")[2]
    scrap = written("scrap.csv", "Build,Scrap\n1,1")
    assert waiting(replan("tue", now=EVENING, progress_file=scrap, **QUICK), "slab") == {None: 1}
    assert waiting(quote("tue", "day0.csv", **QUICK)) == {"316L": 4}


@pytest.mark.parametrize("with_list", [False, True])
def test_a_line_waits_for_its_machine_and_the_rest_is_planned(case, with_list):
    case("calloff")
    header, row = Path("machines.csv").read_text().splitlines()
    up, down = (written(f"{own}.csv", f"{header},Status\n{row},\nQ{row[1:]},{own}") for own in ("up", "down"))
    orders = written("o.csv", "Part,Qty,Machines,Volume (cm3),Size (mm)\ngear,2,Q,10,90x90x10\nlid,3,,10,90x90x10")
    later = replan(first(orders, machines=up), now=JUNE, machines=down, orders=orders if with_list else None, **QUICK)
    assert len(later.instance.copies) == 3 and "2 of gear" in later.instance.account.warnings[0]
    assert waiting(replan(replan(later, now=JUNE, **QUICK), now=JUNE, machines=up, **QUICK)) == {None: 2}


@pytest.mark.parametrize("has_orders", [True, False])
def test_matching_looks_at_few_rows_for_each_line(monkeypatch, has_orders):
    """All lines have one part, and every date has moved."""

    def listed(at, late):
        return Listed(
            Identity(f"S{at}" if has_orders else None, None, None, "gear", None),
            at + late,
            "open",
            1 + at % 7,
            None,
            None,
            at,
        )

    count, looks, real = 5000, [], _Matching._kinship
    known = [Known(dataclasses.replace(LedgerLine.opened(listed(at, 0)), id=str(at)), 0, False) for at in range(count)]
    monkeypatch.setattr(_Matching, "_kinship", lambda *given: looks.append(1) or real(*given))
    found = matches(known, [listed(at, 0.5) for at in range(count)], None)
    assert sorted(found) == list(range(count)) and len(looks) < count
