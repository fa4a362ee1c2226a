"""What happened on the floor. Each slab is a build of 10 h, and the eight clips share one."""

import csv
import dataclasses
import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

from nestsched import InputError, Instance, Units, pareto, read_instance, read_schedule, replan, solve, solve_exact
from tests.support.shops import machine, part

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FILES, QUICK = Path(__file__).with_name("replans"), {"iterations": 100, "workers": 1}
FLAGS = ("--iterations", 100, "--workers", 1, "--no-plots")
MONDAY = datetime(2027, 3, 1, 8)


@pytest.fixture
def start(cli):
    shutil.copytree(FILES, ".", dirs_exist_ok=True)

    def start(orders="slabs.csv", machines="one_machine.csv", now=MONDAY):
        assert cli("solve", orders, "--machines", machines, "--now", now, *FLAGS, "--out", "mon")[0] == 0

    return start


def at(hours):
    return MONDAY + timedelta(hours=hours)


def later(hours, progress=None, earlier="mon", **more):
    if progress and "\n" in progress:
        Path("progress.csv").write_text(progress, encoding="utf-8")
        progress = "progress.csv"
    return replan(earlier, now=at(hours), progress_file=progress, **QUICK, **more)


def ids(result):
    return sorted(copy.id for copy in result.instance.copies)


def running(result):
    return [
        (build.number, build.machine, round(build.start, 6), round(build.end, 6)) for build in result.instance.running
    ]


def warned(result):
    return "\n".join(result.instance.account.warnings)


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def test_a_build_that_met_a_downtime_is_not_done_unless_the_floor_says_so(start):
    start()
    result = later(22, machines="one_machine_down.csv")
    assert len(ids(result)) == 6 and not running(result)
    assert "Build 1 is taken as failed, because machine 'P1' was down" in result.summary()
    assert "Builds 2, 3 are taken as not started, because machine 'P1' was down" in result.summary()
    assert len(ids(later(22, "Build,Status\n1,done", machines="one_machine_down.csv"))) == 5
    # Told a day late, and then put right.
    again = later(23, earlier=later(21), machines="one_machine_down.csv")
    assert len(ids(again)) == 6 and "closed during builds 1, 2, which had counted as done" in again.summary()
    assert len(ids(later(23, "Build,Status\n1,done", again, machines="one_machine_down.csv"))) == 5


def test_a_holiday_that_is_told_late_starts_no_build(start):
    start()
    result = later(45, holidays=["2027-03-02"])
    assert len(ids(result)) == 4 and "Builds 3, 4 are taken as not started, because that day" in result.summary()


def test_a_build_that_was_seen_running_after_a_downtime_is_not_doubted_again(start):
    start()
    Path("down.csv").write_text(Path("one_machine_down.csv").read_text().replace("2027-03-02 05:00", "12:00"))
    first = later(6, "Build,Status\n1,running", machines="down.csv")
    assert len(ids(later(10.5, earlier=first, machines="down.csv"))) == 5


@pytest.mark.parametrize(
    ("progress", "hours", "expected", "left"),
    [
        ("started_late.csv", 6, [(1, "P1", -2, 8)], 6),
        ("actual_end.csv", 6, [(1, "P1", -6, 6)], 6),
        ("retried.csv", 12, [(2, "P1", -1, 9)], 5),
        ("cancelled.csv", 2, [], 6),
        ("Build,Start\n1,2027-03-01 12:00", 12, [(1, "P1", -8, 2)], 6),
        ("Job;Zustand;Ist-Start\n1;läuft;01.03.2027 12:00", 6, [(1, "P1", -2, 8)], 6),
        ("Build,Status,End\n1,failed,2027-03-01 09:00\n1,running,", 6, [(1, "P1", -5, 5)], 6),
        ("Build,Status,End\n1,done,2027-03-01 19:00\n1,failed,2027-03-01 08:30", 12, [(2, "P1", -1, 9)], 5),
        ("Build,Status\n1,running\n1,done", 12, [(2, "P1", -2, 8)], 5),
        ("Build,Status,Start\n3,running,2027-03-01 08:00", 6, [(3, "P1", -6, 4)], 6),
        ("Build,Actual start\n3,2027-03-01 08:00", 6, [(3, "P1", -6, 4)], 6),
        ("Build,Start date,Start time\nBuild 1,2027-03-01,12:00", 6, [(1, "P1", -2, 8)], 6),
        ("Build,Actual end,Actual end time\nbuild-001.3mf,01.03.2027,8:00 PM", 6, [(1, "P1", -6, 6)], 6),
        ("Build,Part,Status\n#1,slab,failed", 2, [], 6),
        ("Build,Status,End\n1,done,2027-03-01", 12, [(2, "P1", -2, 8)], 5),
    ],
)
def test_real_starts_ends_and_second_tries_count(start, progress, hours, expected, left):
    start()
    result = later(hours, progress)
    assert (running(result), len(ids(result)), warned(result)) == (expected, left, "")
    assert "columns: " in result.instance.account.facts[1]


def test_the_real_machine_counts(start):
    start(machines="two_machines.csv")
    result = later(2, "other_machine.csv")
    assert running(result) == [(1, "P2", -2, 8)]
    assert min(build.start for build in result.schedule.builds if build.machine == "P1") == 0
    assert "because build 1 held machine 'P2'" in later(2, "Build,Printer,Status\n1,p2,running").summary()
    with pytest.raises(InputError, match="row 2: there is no machine 'P9'"):
        later(2, "Build,Machine,Status\n1,P9,running")
    Path("fast.csv").write_text(Path("two_machines.csv").read_text() + "P3,250,250,300,2,70,0.05,9\n")
    assert (1, "P3", -2, 3) in running(later(2, "Build,Machine,Status\n1,P3,running", machines="fast.csv"))


@pytest.mark.parametrize(
    ("progress", "clips"),
    [
        ("rejected.csv", ["clip#3"]),
        ("scrap_count.csv", 2),
        ("Build,Scrap\n1,3 x clip", 3),
        ("Build,Scrap\n1,Clip: 2; clip#1", 3),
        ("Build,Scrap,Rejected\n1,clip#1,2", 2),
        ("Build,Scrap\n1,clip#1\n1,CLIP #2", ["clip#1", "clip#2"]),
        ("Build,Status,Scrap\n1,done,0", 0),
        ("Build,Scrap\n1,all", 8),
        ("Build,Part,Scrap\n1,clip#2,x\n1,clip#3,\n1,clip#4,1\n1,clip#5,no", ["clip#2", "clip#4"]),
        ("Build,Part,Result,Scrap\n1,clip#3,rejected,-", ["clip#3"]),
        ("Build,Part,Result\n1,clip#3,failed\n1,clip#4,passed", ["clip#3"]),
        ("Build,Part,Result,Rejected\n1,clip,NOK,3", 3),
    ],
)
def test_scrap_by_id_or_by_count_at_once_or_days_later(start, progress, clips):
    start("clips.csv")
    for earlier, hours in (("mon", 8), (later(8), 12)):
        result = later(hours, progress, earlier)
        again = [name for name in ids(result) if name.startswith("clip")]
        assert clips in (again, len(again))
        # The same file, the next day.
        assert ids(later(hours, progress, result)) == ids(result)


def test_late_scrap_through_folders_and_from_one_without_a_record(cli, start):
    start("clips.csv")
    cli("replan", "mon", "--now", at(8), *FLAGS, "--out", "tue")
    assert "clip#3" in ids(later(12, "late_scrap.csv", "tue"))
    document = json.loads(Path("tue/instance.json").read_text())
    tallies = [
        {"id": own["id"], **own["identity"], "due": own["due"], "listed": own["ordered"]}
        | {"stock": own.get("built", 0), "last_number": own["last_number"]}
        for own in document["ledger"]["lines"]
    ]
    document |= {"format": "nestsched.instance/1", "ledger": {"tallies": tallies, "last_build": 3, "loaded": {}}}
    Path("tue/instance.json").write_text(json.dumps(document))
    assert ids(later(12, earlier="tue")) == ["slab#1", "slab#2"]
    with pytest.raises(InputError, match="no longer has the part 'clip'; give today's order list"):
        later(12, "late_scrap.csv", "tue")
    result = later(12, "late_scrap.csv", "tue", orders="clips.csv")
    assert ids(result) == ids(later(12, "late_scrap.csv", result)) == ["clip#3", "slab#1", "slab#2"]
    assert ids(later(12, "Build,Status\n1,done", "tue")) == ["slab#1", "slab#2"]


def test_a_count_in_a_build_of_several_lines_must_say_which(start):
    Path("two.csv").write_text(Path("clips.csv").read_text() + "A3,hook,2,2027-03-02,10,40,30,20\n")
    start("two.csv")
    with pytest.raises(InputError, match=r"row 2, column C .*write which: .*'2 x clip'"):
        later(12, "scrap_count.csv")
    assert [name[:4] for name in ids(later(12, 'Build,Scrap\n1,"2 x clip, 1 x hook"'))].count("hook") == 1
    listed = later(12, "Build,Part,Scrap\n1,clip,3\n1,hook,all")
    assert [name[:4] for name in ids(listed)] == [*["clip"] * 3, *["hook"] * 2, *["slab"] * 2]
    with pytest.raises(InputError, match="several of 'clip'; write how many"):
        later(12, "Build,Part,Status\n1,clip,rejected")
    with pytest.raises(InputError, match="row 2: the part is not in that build"):
        later(12, "Build,Part,Status\n1,slab#1,done")
    with pytest.raises(InputError, match="build 1 has 2 of 'hook'"):
        later(12, "Build,Scrap\n1,3 x hook")


def test_the_runs_own_list_of_parts_with_ticks_for_scrap(start):
    start("clips.csv")
    header, *rows = Path("mon/parts.csv").read_text(encoding="utf-8-sig").splitlines()
    ticked = [f"{row},{'x' * row.startswith(('clip#2', 'clip#7'))}" for row in rows]
    assert ids(later(8, "\n".join([f"{header},Scrap", *ticked]))) == ["clip#2", "clip#7", "slab#1", "slab#2"]


def test_a_day_and_a_time_in_two_columns_of_a_workbook(start):
    start()
    book = openpyxl.Workbook()
    book.active.append(["Build", "Startdatum", "Startzeit"])
    book.active.append([1, MONDAY.date(), at(4).time()])
    book.save("log.xlsx")
    result = later(6, "log.xlsx")
    assert (running(result), warned(result)) == ([(1, "P1", -2, 8)], "")


def test_a_header_can_be_named_and_leaves_those_of_the_order_list_alone(cli, start):
    Path("orders.csv").write_text(Path("slabs.csv").read_text().replace("Qty", "Losgr."))
    cli(
        "solve",
        "orders.csv",
        "--machines",
        "one_machine.csv",
        "--now",
        MONDAY,
        "--column",
        "quantity=Losgr.",
        *FLAGS,
        "--out",
        "mon",
    )
    assert "1 failed" in later(2, "outcome.csv", columns={"status": "Outcome"}).summary()
    with pytest.raises(InputError, match="--column status=Verdict"):
        later(2, "Build,Verdict,End\n1,failed,")
    result = later(2, "progress.csv", orders="orders.csv", columns={"status": "Verdict"})
    assert "1 failed" in result.summary() and len(ids(result)) == 6
    assert "1 failed" in later(3, "Build,Verdict\n2,failed", result).summary()
    assert "no header for end is called 'Typo'" in warned(later(2, "failed.csv", columns={"end": "Typo"}))


def test_a_later_order_list_still_knows_the_rows_of_the_machine_list(start):
    header, row, other = Path("two_machines.csv").read_text().splitlines()
    Path("fleet.csv").write_text(f"{header},Quantity,Status\n{row},2,\n{other},1,down")
    header, row = Path("slabs.csv").read_text().splitlines()
    Path("orders.csv").write_text(f"{header},Machines\n{row},P1/P2")
    start("orders.csv", "fleet.csv")
    assert later(2, earlier=later(1), orders="orders.csv").instance.parts[0].machines == ("P1", "P1 (2)")


def test_a_withdrawn_line_is_not_printed_again(start):
    start()
    withdrawn = later(1, orders="slabs_withdrawn.csv")
    for progress in ("failed.csv", "Build,Status\n1,not started", "Build,Status,Scrap\n1,running,1"):
        assert ids(later(2, progress, withdrawn)) == ["lid"]


def test_no_column_and_no_edited_cell_is_dropped_in_silence(cli, start):
    start()
    book = openpyxl.load_workbook("mon/plan.xlsx")
    assert warned(later(12, "mon/plan.xlsx")) == warned(later(12, "mon/builds.csv")) == ""
    builds = book["builds"]
    builds["Q1"], builds["Q2"] = "Remark", "dusty"
    book.save("plan.xlsx")
    assert "not used: 'Remark'" in warned(later(12, "plan.xlsx"))
    for sheet, cell, value, message in (
        ("builds", "C5", at(90), "row 5: build 4 has not started, so its edited start cannot be kept"),
        ("builds", "B6", "P7", "edited machine"),
        ("builds", "K2", "lid", "row 2: cells under 'Content'"),
        ("order-lines", "F2", at(200), "row 2: cells under 'Due'"),
    ):
        edited = openpyxl.load_workbook("plan.xlsx")
        edited[sheet][cell] = value
        edited.save("edited.xlsx")
        status, _, err = cli("replan", "mon", "--now", at(12), "--progress", "edited.xlsx", *FLAGS, "--out", "tue")
        assert status == 2 and message in err and not Path("tue").exists()


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H:%M"])
def test_the_runs_own_list_after_a_spreadsheet_has_saved_it(start, form):
    start()
    rows = rows_of("mon/builds.csv")
    rows[0] |= {"Status": "running", "End": str(at(13))}
    for row in rows:
        row |= {name: f"{datetime.fromisoformat(row[name]):{form}}" for name in ("Start", "End")}
    with Path("saved.csv").open("w", newline="") as file:
        (writer := csv.DictWriter(file, rows[0], delimiter=";")).writeheader()
        writer.writerows(rows)
    result = later(12, "saved.csv")
    assert (running(result), warned(result)) == ([(1, "P1", -12, 1)], "")


def test_yesterdays_list_is_not_taken_for_news(start):
    start()
    moved = later(12, "Build,Status,End\n1,running,2027-03-01 23:00")
    result = later(22, "mon/builds.csv", moved)
    assert not warned(result) and running(result) == [(2, "P1", -7, 3)]


def test_an_end_at_midnight_in_a_workbook_is_no_edit(start):
    start(now=at(6))
    book = openpyxl.load_workbook("mon/plan.xlsx")
    book["builds"]["M2"] = "running"
    book.save("plan.xlsx")
    assert running(later(8, "plan.xlsx")) == [(1, "P1", -2, 8)]


def test_times_in_another_unit(cli):
    shop = Instance([machine()], [part("a", 9, 9, quantity=2)], units=Units("cm", "min"))
    Path("progress.csv").write_text("Build,Status,End (min)\n1,running,5")
    assert running(replan(solve(shop, **QUICK), now=2, progress_file="progress.csv", **QUICK)) == [(1, "M", -2, 3)]


def test_a_zone_that_is_told_later_moves_no_date(start):
    Path("april.csv").write_text(Path("slabs.csv").read_text().replace("2027-03-02", "2027-03-30 17:00"))
    start("april.csv", now=datetime(2027, 3, 27, 8))
    for now in ("2027-03-27T12:00", "2027-03-28T12:00"):
        shop = replan("mon", now=now, time_zone="Europe/Berlin", **QUICK).instance
        assert shop.clock.date_of(shop.parts[0].due) == datetime(2027, 3, 30, 17)


def test_a_now_in_the_hour_that_autumn_repeats(cli, start):
    """The first build ends at the second 02:45."""
    zone = ("--time-zone", "Europe/Berlin")
    cli(
        "solve",
        "slabs.csv",
        "--machines",
        "one_machine.csv",
        "--now",
        "2027-10-30T17:45",
        *zone,
        *FLAGS,
        "--out",
        "sat",
    )
    cli("replan", "sat", "--now", "2027-10-31T02:30+01:00", *FLAGS, "--out", "sun")
    assert running(replan("sun", now="2027-10-31T02:40", **QUICK)) == [(1, "P1", -9.916667, 0.083333)]
    assert rows_of("sun/builds.csv")[0]["End"] == "2027-10-31 02:45"
    with pytest.raises(InputError, match="shows 02:30 twice"):
        replan("sat", now="2027-10-31T02:30", **QUICK)
    second = replan("sat", now="2027-10-31T02:30", answers={"repeated_hour": "second"}, **QUICK)
    assert running(second) == [(1, "P1", -9.75, 0.25)]


@pytest.mark.parametrize("command", ["solve", "exact"])
@pytest.mark.parametrize("folder", ["mon", "tue"])
def test_no_build_number_is_used_for_another_build(cli, start, command, folder):
    start(machines="two_machines.csv")
    cli("replan", "mon", "--now", at(0), "--progress", "failed.csv", *FLAGS, "--out", "tue")
    document = json.loads(Path(folder, "instance.json").read_text())
    document["machines"][1]["available_from"] = 15
    Path(folder, "instance.json").write_text(json.dumps(document))
    assert cli(command, f"{folder}/instance.json", "--no-plots", "--out", "new")[0] == 0
    old = {
        own.number or n: (own.machine, own.parts)
        for n, own in enumerate(read_schedule(f"{folder}/schedule.json").builds, 1)
    }
    new = {build.number: (build.machine, build.parts) for build in read_schedule("new/schedule.json").builds}
    assert all(old.get(number) == build or number > max(old) for number, build in new.items()) and max(new) > max(old)


def test_from_python_too(start):
    start()
    result = later(0, "failed.csv")
    last = max(build.number for build in result.schedule.builds)
    for schedule in (solve(result.instance, **QUICK).schedule, *pareto(result.instance, **QUICK).schedules):
        assert min(build.number for build in schedule.builds) > last


def test_the_grade_counts_a_late_running_build(start):
    start()
    result = later(45, lateness="copy")
    proof = solve_exact(result.instance, initial=result.schedule)
    assert (
        result.total_tardiness == 30
        and "initial schedule has a tardiness of 30.00 h, and is optimal" in proof.summary()
    )
    poor = [
        dataclasses.replace(b, start=b.start + 10 * (b.start > 0), end=b.end + 10 * (b.start > 0))
        for b in result.schedule.builds
    ]
    assert (
        "40.00 h. The best schedule saves 25.0%"
        in solve_exact(result.instance, initial=type(result.schedule)(poor)).summary()
    )


def test_what_is_ready_in_the_last_minute_of_a_day_is_promised_for_that_day(cli, start):
    Path("one.csv").write_text(Path("slabs_withdrawn.csv").read_text())
    start("one.csv", now="2027-03-02T13:59:30")
    (row,) = rows_of("mon/order-lines.csv")
    assert (row["Due"], row["Promised"], row["Late by (h)"]) == ("2027-03-02", "2027-03-02 23:59", "0")


DISCS = "Order,Part,Qty,Status,Due,Finishing time (h),Volume (cm3),Length (mm),Width (mm),Height (mm)\n"


@pytest.mark.parametrize(("hours", "quantity", "left"), [(15, 6, 5), (15, 4, 3), (25, 8, 6), (0, 6, 6)])
def test_a_quote_that_becomes_an_order_takes_its_copies_along(cli, start, hours, quantity, left):
    Path("stock.csv").write_text(f"{DISCS}A1,lid,1,,2027-04-02,,140,200,200,20\n")
    Path("enquiry.csv").write_text(f"{DISCS}Q-7,disc,6,Quotation,,,140,200,200,20")
    Path("orders.csv").write_text(Path("stock.csv").read_text() + f"A2,disc,{quantity},,2027-03-04,,140,200,200,20")
    start("stock.csv")
    assert cli("quote", "mon", "enquiry.csv", *FLAGS, "--out", "offer")[0] == 0
    answers = {"line.disc": "row-3"} if quantity != 6 else None
    result = later(hours, earlier="offer", orders="orders.csv", answers=answers)
    assert [(p.order, p.quantity) for p in result.instance.parts if "disc" in p.id] == [("A2", left)]
    assert "disc (Q-7 is A2)" in result.summary() and "on_hold" not in result.instance.account.told


def test_a_line_on_hold_keeps_what_is_built(start):
    line = "A1,disc,3,{},2027-03-04,,140,200,200,20\nA2,lid,1,,2027-04-02,,140,200,200,20"
    for status in ("open", "on hold"):
        Path(f"{status}.csv").write_text(DISCS + line.format(status))
    start("open.csv")
    held = later(15, orders="on hold.csv")
    assert len(ids(held)) == 2 and "On hold, and not planned further: disc" in held.summary()
    assert len([name for name in ids(later(21, earlier=held, orders="open.csv")) if "disc" in name]) == 1


def test_a_line_that_is_wanted_at_once_is_the_same_line_tomorrow(start):
    Path("asap.csv").write_text(f"{DISCS},disc,1,,ASAP,,140,200,200,20\n,lid,3,,2027-04-02,,140,200,200,20")
    start("asap.csv")
    assert "disc" not in " ".join(ids(later(15, orders="asap.csv")))


def test_a_line_stays_in_the_lists_until_it_can_ship(cli, start):
    Path("orders.csv").write_text(
        f"{DISCS}A1,disc,2,,2027-03-02,24,140,200,200,20\nA2,lid,4,,2027-04-02,,140,200,200,20"
    )
    start("orders.csv")
    names = ("Part", "Ordered", "Built", "Still to build", "Promised", "Late by (h)")
    out = cli("replan", "mon", "--now", at(32), *FLAGS, "--out", "tue")[1]
    assert [[row[name] for name in names] for row in rows_of("tue/order-lines.csv")] == [
        ["lid", "4", "1", "3", "2027-03-03 20:00", "0"],
        ["disc", "2", "2", "0", "2027-03-03 04:00", "4"],
    ]
    assert "late orders      1 of 2: A1" in out and "in finishing     1 line, late: disc by 4.00 h" in out
    cli("replan", "tue", "--now", at(45), *FLAGS, "--out", "wed")
    assert [row["Part"] for row in rows_of("wed/order-lines.csv")] == ["lid"]
    assert read_instance("wed/instance.json").ledger.idle_parts[0].id == "disc"
