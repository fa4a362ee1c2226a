"""Pins from the plan's own lists, and what becomes of them from one replan to the next."""

import csv
import itertools
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest

import nestsched
from nestsched import Instance, Orientation, Pin, check, read_instance, read_schedule, replan, solve, write_instance
from nestsched.drivers import situation
from nestsched.drivers.pins import pinned_builds
from nestsched.heuristics.budget import Budget
from tests.support.shops import machine, part

STORED = Path(__file__).parents[1] / "stored"
# No two of a, b, c and d share a plate, and each takes 3 h. The four small ones share one of B, but not one of C.
SHOP = Instance(
    [machine("A"), machine("B"), machine("C", 7, 7)],
    [*(part(name, 7, 7, due=30 * n, release=24 * n - 24, machines=["A", "C"]) for n, name in enumerate("abcd", 1)),
     part("small", 4, 4, quantity=4, due=200, release=100, machines=["B", "C"]),
     part("tiny", 3, 3, quantity=4, due=200, release=150, machines=["B", "C"], material="gold")],
    time_zero=datetime(2027, 3, 1, 8),
)  # fmt: skip


def plan_of(folder):
    instance, schedule = read_instance(f"{folder}/instance.json"), read_schedule(f"{folder}/schedule.json")
    assert check(instance, schedule)
    return instance, {build.parts[0].id.partition("#")[0]: build for build in schedule.builds}


def rows_of(folder):
    with Path(folder, "builds.csv").open(encoding="utf-8-sig") as file:
        return {row["Content"].partition(",")[0].partition("#")[0]: row for row in csv.DictReader(file)}


@pytest.fixture
def week(cli):
    """Replans from one folder to the next, with edits to the earlier list of builds by the name of a part."""
    write_instance(SHOP, "shop.json")
    assert cli("solve", "shop.json", "--iterations", 200, "--out", "0", "--no-plots")[0] == 0

    def go_on(day, *flags, now=None, **edits):
        rows = [row | edits.get(name, {}) for name, row in rows_of(str(day - 1)).items()]
        with Path("progress.csv").open("w", newline="") as file:
            csv.DictWriter(file, rows[0]).writerows([dict(zip(rows[0], rows[0], strict=True)), *rows])
        when = ("--now", now or f"2027-03-01T{8 + day:02}:00", "--progress", "progress.csv")
        status, out, errors = cli("replan", day - 1, *when, "--iterations", 200, "--out", day, "--no-plots", *flags)
        return status, out + errors

    return go_on


def test_pins_last_through_three_replans_and_end_when_their_build_starts(week):
    status, said = week(1, c={"Pin": "time", "Machine": "C", "Start": "2027-03-05 08:00"}, d={"Pin": "layout"})
    assert (
        status == 0
        and "Keeping the 2 pins costs 9.00 h of tardiness. These orders are later than without: c by 9.00 h" in said
    )
    for day in (2, 3, 4):
        assert week(day)[0] == 0
        assert (plan_of(day)[1]["c"].machine, plan_of(day)[1]["c"].start) == ("C", 96 - day)
        assert {name: row["Pin"] for name, row in rows_of(str(day)).items() if row["Pin"]} == {
            "c": "time",
            "d": "layout",
        }
    assert week(5, now="2027-03-05T09:00")[0] == 0 and plan_of(5)[0].pins == ()


def test_no_lifts_a_pin(week):
    week(1, c={"Pin": "time", "Start": "2027-03-05 08:00"})
    assert week(2, c={"Pin": "no"})[0] == 0 and plan_of(2)[0].pins == () and plan_of(2)[1]["c"].end <= 90 - 2


def test_a_build_on_another_plate_is_nested_anew_or_refused(week):
    status, said = week(1, small={"Pin": "parts", "Machine": "C"})
    assert (
        status == 2 and "progress.csv: row 6: the pin of build" in said and "nested on one plate of machine 'C'" in said
    )
    other = {"B": "C", "C": "B"}[plan_of(0)[1]["tiny"].machine]
    assert week(1, tiny={"Pin": "parts", "Machine": other})[0] == 0
    assert set(plan_of(1)[0].pins[0].ids) == {place.id for place in plan_of(0)[1]["tiny"].parts}
    assert (plan_of(1)[0].pins[0].machine, plan_of(1)[0].pins[0].closed) == (other, True)


@pytest.mark.parametrize(
    ("edit", "status", "words"),
    [
        ({"Pin": "please"}, 2, "'please' is not one of parts, time, layout, no"),
        ({"Pin": "parts", "Build": "n/a"}, 2, "column A ('Build')"),
        ({"Pin": "parts", "Machine": "Z"}, 2, "there is no machine 'Z'"),
        ({"Pin": "parts", "Machine": "B"}, 2, "may be built only on 'A', 'C' [allowed machines]"),
        ({"Pin": "time", "Start": "2027-03-02 08:00"}, 2, "[release]"),
        ({"Pin": "time", "Start": "2027-03-01 08:30", "Status": "not started"}, 2, "a start that has passed"),
        ({"Pin": "parts", "Start": "2027-03-05 08:00"}, 2, "'time'"),
        ({"Pin": "parts", "Status": "done"}, 2, "cannot have"),
        ({"Start": "2027-03-05 08:00"}, 2, "Pin"),
    ],
)
def test_nothing_in_a_pinned_row_is_ignored_in_silence(week, edit, status, words):
    found, said = week(1, c=edit)
    assert found == status and words in said


def test_an_operators_code_under_pin_is_no_pin(week, cli):
    Path("log.csv").write_text("Build,Status,PIN\n1,done,4711\n")
    assert (
        cli("replan", "0", "--now", "2027-03-01T12:00", "--progress", "log.csv", "--iterations", 0, "--no-plots")[0]
        == 0
    )


def test_the_workbook_offers_the_column_and_is_read_back(week, cli):
    book = openpyxl.load_workbook("0/plan.xlsx")
    sheet = book["builds"]
    assert any("parts" in rule.formula1 for rule in sheet.data_validations.dataValidation)
    sheet.cell(sheet.max_row, [cell.value for cell in sheet[1]].index("Pin") + 1, "time")
    book.save("edited.xlsx")
    assert (
        cli("replan", "0", "--now", "2027-03-01T09:00", "--progress", "edited.xlsx", "--iterations", 0, "--out", "1")[0]
        == 0
    )
    assert [pin.start for pin in plan_of(1)[0].pins] == [149]


def test_a_pin_that_news_has_made_impossible_is_named_and_the_rest_is_planned():
    pins = [Pin(["c"], machine="C", start=60), Pin(["d"], machine="A"), Pin(["small#1", "small#4"], machine="B")]
    plan = solve(replace(SHOP, pins=pins), iterations=100, workers=1)
    machines = [SHOP.machines[1], replace(SHOP.machines[2], downtime=[(50, 70)])]
    later = replan(plan, now="2027-03-01T08:00", machines=machines, iterations=100, workers=1)
    assert [(pin.ids, pin.start) for pin in later.instance.pins] in (
        [(("c",), None), (pins[2].ids, None)],
        [(pins[2].ids, None), (("c",), None)],
    )
    assert (
        "no longer fixes its start: on machine 'C' it would start" in (said := later.summary()) and "[downtime]" in said
    )
    assert "is lifted: there is no machine 'A' any more" in said
    fewer = replan(plan, now="2027-03-01T08:00", orders=SHOP.parts[:3], iterations=0)
    assert fewer.summary().count("is lifted: none of its parts is ordered any more") == 2


def test_a_pin_goes_before_the_freeze(week):
    held = rows_of("0")["b"]
    status, said = week(1, "--freeze", 40, c={"Pin": "no"}, d={"Pin": "parts"}, b={"Pin": "time"})
    assert status == 0 and rows_of("1")["b"]["Build"] == held["Build"] and "frozen" not in said
    status, said = week(2, "--freeze", 400, tiny={"Pin": "time", "Machine": "B", "Start": "2027-03-09 08:00"})
    assert status == 0 and plan_of(2)[1]["tiny"].start == 190


def test_a_frozen_build_gives_way_to_a_pinned_start(tmp_path):
    plan = solve(Instance([machine("A"), machine("B")], [part(name, 7, 7, due=3) for name in "ab"]), iterations=50)
    (tmp_path / "p.csv").write_text(f"Build,Machine,Start,Pin\n1,{plan.schedule.builds[1].machine},1,time")
    later = replan(plan, now=0, progress_file=tmp_path / "p.csv", freeze=0.5, iterations=50)
    assert "cannot stay frozen, because a pin needs their machine: 2" in later.summary() and later.total_tardiness == 1


def test_a_released_folder_can_be_pinned_and_explained(cli):
    last = max(read_schedule(STORED / "replan-1/schedule.json").builds, key=lambda build: build.start)
    Path("p.csv").write_text(f"Build,Pin,Start\n{last.number},time,2027-04-20 09:00")
    zero = read_instance(STORED / "replan-1/instance.json").time_zero.isoformat()
    assert (
        cli(
            "replan",
            STORED / "replan-1",
            "--now",
            zero,
            "--progress",
            "p.csv",
            "--iterations",
            50,
            "--out",
            "1",
            "--no-plots",
        )[0]
        == 0
    )
    assert f"Lift the pin of build {last.number}" in cli("explain", "1", "--iterations", 2000)[1]
    assert cli("explain", STORED / "replan-1", "--iterations", 200)[0] == 0


def test_a_pin_is_lifted_whose_part_has_the_area_but_no_place_beside_a_new_zone():
    ring = ((5.0, 0.0), (10.0, 5.0), (5.0, 10.0), (0.0, 5.0))
    shaped = replace(part("a", 10, 10), orientations=[Orientation("1", 10, 10, 1, outline=[ring])])
    shop = Instance([machine("A", 11, 11), machine("B", 11, 11)], [shaped], pins=[Pin(["a"], machine="A")])
    plan = solve(shop, packing="outline", iterations=10, workers=1)
    machines = [replace(shop.machines[0], keep_out=[{"x": 5.5, "y": 5.5, "diameter": 1}]), shop.machines[1]]
    later = replan(plan, now=0, machines=machines, iterations=10, workers=1)
    assert [build.machine for build in later.schedule.builds] == ["B"] and "is lifted" in later.summary()


def test_no_build_is_sought_twice_while_several_pins_give_way(monkeypatch):
    parts = [part(name, 4.9, 4.9, quantity=3) for name in "abc"]
    shop = Instance([machine("A")], parts, pins=[Pin(own.copy_ids(), machine="A", closed=True) for own in parts])
    plan, sought, one_build = solve(shop, iterations=10, workers=1), [], pinned_builds.one_build

    def noted(instance, machine, copies, places, packing, iterations):
        sought.append((*(copy.id for copy in copies), iterations))
        return one_build(instance, machine, copies, places, packing, iterations)

    monkeypatch.setattr(pinned_builds, "one_build", noted)
    smaller = [replace(own, orientations=[Orientation("1", 3, 3, 1)]) for own in parts[:1]]
    later = replan(plan, now=0, orders=[*smaller, *parts[1:]], machines=[machine("A", 10, 9)], iterations=0, workers=1)
    assert later.summary().count("is lifted") == 2 and len(set(sought)) == len(sought) > 2


@pytest.mark.parametrize("job", ["replan", "quote", "rush"])
def test_the_time_that_pins_took_is_taken_off_the_search(monkeypatch, job):
    shop = Instance([machine("A")], [part(name, 9, 9, due=1) for name in "abc"], pins=[Pin(["a"], machine="A")])
    plan, limits, budget = solve(shop, iterations=10, workers=1), [], Budget.__init__

    def noted(self, seconds=None, *others, **keywords):
        limits.append(seconds or 0)
        budget(self, seconds, *others, **keywords)

    monkeypatch.setattr(Budget, "__init__", noted)
    monkeypatch.setattr(situation, "time", SimpleNamespace(perf_counter=itertools.count(step=100).__next__))
    last = plan.schedule.builds[-1].parts[0].id
    arguments = {"replan": (), "quote": ([part("d", 9, 9)],), "rush": (last,)}[job]
    getattr(nestsched, job)(plan, *arguments, now=0, time_limit=1, workers=1)
    # The searches for the pins' cost have their own 15%.
    assert 0 < max(limits) <= 0.15
