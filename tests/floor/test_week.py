"""A week on a floor: plates between steps, news of stations and people, quotes and remedies."""

import random
from collections import Counter
from dataclasses import replace
from datetime import timedelta

import pytest

from nestsched import (
    InputError,
    Instance,
    Operator,
    Pin,
    Station,
    check,
    explain,
    generate_order_book,
    quote,
    read_schedule,
    replan,
    rush,
    solve,
)
from nestsched.replanning.reports import Marks, Report
from tests.support.floors import MONDAY, piece, printer
from tests.support.planners import OnThePage

LIMITS = {"iterations": 150, "workers": 1}
OVEN, SAW = Station("oven", time=10), Station("saw", time=2, by_hand=True)
BOOK = generate_order_book(24, 3, load=0.9, lines=3, shop_rules=True, floor=True, seed=4)


@pytest.fixture(scope="module")
def plan():
    """Build 1 prints until 3, is in the oven until 13 and on the saw until 15. Build 2 has the oven from 13 to 23."""
    parts = [piece("a", quantity=2, due=15), piece("b", 4, due=25, material="B")]
    return solve(
        Instance([printer()], parts, stations=[OVEN, SAW], operators=[Operator("one")], time_zero=MONDAY), **LIMITS
    )


def at(plan, hours, *reports, **news):
    now = plan.instance.time_zero + timedelta(hours=hours)
    return replan(plan, now=now, progress_file=Marks(reports), **LIMITS | news)


def routes(result):
    return {
        b.number: [(own.station, round(own.start, 1), round(own.end, 1)) for own in b.route]
        for b in result.schedule.builds
    }


def test_a_plate_runs_until_its_last_step_ends_and_only_then_counts_as_built(plan):
    later = at(plan, 10)
    assert routes(later) == {1: [("oven", -7, 3), ("saw", 3, 5)], 2: [("oven", 3, 13), ("saw", 13, 15)]}
    assert "0 builds done, 0 running, 2 printed and on the floor" in later.notes[0]
    assert [line.built for line in later.instance.ledger.lines] == [0, 0]
    last = at(later, 6)
    assert list(routes(last)) == [2] and [line.built for line in last.instance.ledger.lines] == [2, 0]
    assert [(past.end, past.finished) for past in last.instance.ledger.builds] == [(-13, -1)]
    assert not at(last, 10).schedule.builds


@pytest.mark.parametrize(
    ("report", "first"),
    [
        (Report(1, None, steps={"oven": "not started"}), [("oven", 0, 10), ("saw", 10, 12)]),
        (Report(1, None, last_step=""), [("oven", 0, 10), ("saw", 10, 12)]),
        (Report(1, None, last_step="oven"), [("oven", -13, -3), ("saw", 0, 2)]),
        (Report(1, None, steps={"oven": "running"}), [("oven", -13, 1), ("saw", 1, 3)]),
    ],
)
def test_a_plate_that_is_behind_takes_its_steps_from_where_it_is(plan, report, first):
    others = [Report(2, None, steps={"oven": "not started"})] * (first[0][1] == 0)
    assert routes(at(plan, 16, report, *others))[1] == first


def test_a_load_that_is_done_early_frees_its_plate(plan):
    later = at(plan, 9, Report(1, None, steps={"oven": "done"}))
    assert routes(later)[1][0][2] == 0 and later.makespan <= 12 and later.total_tardiness == 0


def test_scrap_and_a_failure_at_any_step_are_printed_again(plan):
    later = at(plan, 14, Report(1, None, scrap_counts={"a": 1}))
    assert {build.number: len(build.parts) for build in later.schedule.builds} == {1: 1, 2: 1, 3: 1}
    for report in (Report(1, None, steps={"oven": "failed"}), Report(1, "failed", last_step="oven")):
        assert {build.number: len(build.parts) for build in at(plan, 14, report).schedule.builds} == {2: 1, 3: 2}
    assert set(routes(at(at(plan, 10), 1, Report(1, "failed")))) == {2, 3}


def test_marks_that_cannot_be_true_are_refused(plan):
    with pytest.raises(InputError, match="build 1 has begun 'saw', so 'oven' must be done"):
        at(plan, 14, Report(1, None, steps={"oven": "not started", "saw": "done"}))
    with pytest.raises(InputError, match="build 1 has no step 'paint'"):
        at(plan, 14, Report(1, None, last_step="paint"))


def test_a_station_that_is_down_and_an_operator_who_is_absent_are_kept_until_taken_back(plan):
    down = at(plan, 10, stations=[replace(OVEN, downtime=[(-2, 5)]), SAW])
    assert routes(down)[1][0] == ("oven", 5, 15) and any("station 'oven' was down" in note for note in down.notes)
    assert routes(at(down, 1, stations=[OVEN, SAW]))[1][0] == ("oven", 4, 14)
    assert routes(at(down, 1, take_back=["oven"]))[1][0] == ("oven", 0, 10)
    away = at(plan, 10, operators=[Operator("one", absent=[(0, 6)])])
    assert routes(away)[1][1] == ("saw", 6, 8)
    assert at(away, 1, operators=[Operator("one")]).instance.people[0].absent == ((-1, 5),)


def test_a_printed_plate_outlasts_its_machine_and_its_station(plan):
    later = at(plan, 10, machines=[printer("other")], stations=[Station("new", step="oven", time=4), SAW])
    assert routes(later) == {1: [("oven", -7, 3), ("saw", 3, 5)], 2: [("new", 0, 4), ("saw", 5, 7)]}
    assert later.summary() and not at(later, 9).instance.former_machines


def test_a_changeover_under_way_keeps_its_operator():
    changing = printer(changeover_time=4, attended_changeover=True, loaded_material="A")
    first = solve(Instance([changing], [piece("b", material="B")], operators=1, time_zero=MONDAY), **LIMITS)
    parts = [*first.instance.parts, piece("c", due=0, machines=["N"])]
    later = at(first, 1, machines=[changing, printer("N")], orders=parts)
    assert min(build.start for build in later.schedule.builds) == 3


def test_without_news_nothing_moves_and_frozen_builds_stay_through_a_rush():
    first = solve(BOOK, iterations=3000, workers=1)
    same = at(first, 0, iterations=0)
    assert {(b.machine, b.start, *b.route) for b in same.schedule.builds} == {
        (b.machine, b.start, *b.route) for b in first.schedule.builds
    }
    last = max(first.schedule.builds, key=lambda build: build.finished)
    rushed = rush(
        first,
        BOOK.line_of[last.parts[0].id].order,
        now=MONDAY - timedelta(hours=1),
        freeze=8,
        iterations=1000,
        workers=1,
    )
    frozen = {(b.machine, b.start, frozenset(b.parts)) for b in first.schedule.builds if b.start < 8}
    assert frozen <= {(b.machine, b.start, frozenset(b.parts)) for b in rushed.schedule.builds}
    assert " is ready " in rushed.notes[0] and not any(pin.placements for pin in rushed.instance.pins)


def test_a_quote_counts_the_floor_and_harms_no_order(plan):
    offer = quote(plan, [piece("new", order="N", material="B")], now=MONDAY, **LIMITS)
    assert offer.instance.copy_by_id["new"].due == 25 and offer.total_tardiness == 0
    offer = quote(plan, [piece("new", order="N", material="C")], now=MONDAY, **LIMITS)
    assert offer.instance.copy_by_id["new"].due == 35 and offer.total_tardiness == 0


def test_a_lasting_pin_gives_way_to_an_absence(plan):
    pinned = at(plan, 0, pins=[Pin(["b"], machine="M", start=6)])
    later = at(pinned, 1, operators=[Operator("one", absent=[(4.5, 6)])])
    assert any("no longer fixes its start: no operator is free" in note for note in later.notes)


@pytest.mark.parametrize(
    ("floor", "cause", "remedy"),
    [
        ({"stations": [OVEN]}, "for oven to be free", "Add a station like oven"),
        (
            {"operators": 1, "stations": [Station(name, step="s", time=10, by_hand=True) for name in "xy"]},
            "for an operator",
            "Work with 2 operators",
        ),
        (
            {"operators": [Operator("one")], "machines": [printer(name, attended_time=12) for name in "MN"]},
            "on waiting for an operator",
            "Add an operator",
        ),
    ],
)
def test_a_late_order_says_what_it_waited_for_and_what_would_help(floor, cause, remedy):
    parts = [piece(name, material=name, due=13) for name in "ab"]
    first = solve(Instance(**{"machines": [printer("M"), printer("N")], "parts": parts} | floor), **LIMITS)
    found = explain(first, iterations=3000, workers=1)
    assert cause in found.late[0].cause
    (best,) = [own for own in found.remedies if own.change.startswith(remedy)]
    assert best.total_tardiness == 0 and replan(best.result, now=0, **LIMITS).total_tardiness == 0


def test_overtime_is_for_the_crew_and_the_stations_too():
    day = "Mon-Fri 08:00-12:00"
    bench, crew = Station("bench", time=4, by_hand=True, shifts=day), [Operator("one", shifts=day)]
    shop = Instance([printer(shifts=day)], [piece("a", due=8)], stations=[bench], operators=crew, time_zero=MONDAY)
    found = explain(solve(shop, **LIMITS), iterations=2000, workers=1)
    assert any("the crew and the stations" in own.change and own.total_tardiness == 0 for own in found.remedies)


def test_the_page_takes_marks_on_loads_a_station_that_is_down_and_an_absence(tmp_path):
    page = OnThePage(tmp_path / "week", iterations=100)
    page.post("example")
    page.do("plan", now="2027-06-07T07:00", packing="2d")
    first = next(load for load in read_schedule(page.folder / "schedule.json").loads if load.station == "Unpacking")
    spans = [
        {"kind": kind, "machine": name, "from": "2027-06-09T06:00", "until": "2027-06-09T12:00"}
        for kind, name in (("downtime", "Furnace"), ("absent", "Early"))
    ]
    page.do(
        "morning",
        now="2027-06-09T06:00",
        spans=spans,
        marks=[{"build": first.builds[0], "steps": {"depowder": "not started"}}],
    )
    shop, later = page.plan()
    assert (shop.station_by_id["Furnace"].downtime, shop.people[0].absent) == (((0, 6),), ((0, 6),))
    assert any(load[::3] == first[::3] and load.start >= 1 for load in later.loads)
    shown = page.client.get(f"/api/plans/{page.state['inForce']}").json
    assert {"downtime:Furnace:2027-06-09T06:00", "absent:Early:2027-06-09T06:00"} <= {
        own["name"] for own in shown["decisions"]
    }
    waiting = next(build for build in later.builds if build.start > 0)
    room = page.post("places", build=waiting.number).json["machines"][list(shop.machine_by_id).index(waiting.machine)]
    assert "no operator is there" in {bar["reason"] for bar in room["barred"]}


@pytest.mark.parametrize("seed", range(3))
def test_in_a_month_of_mishaps_every_plate_takes_each_step_once(seed, tmp_path):
    """The floor counts for itself what it has done. Loads are put off and fail, stations stop, and people are away."""
    draw, book = (
        random.Random(seed),
        generate_order_book(40, 3, load=0.6, lines=3, shop_rules=True, floor=True, seed=seed),
    )
    shifts = book.machines[0].shifts
    plan = solve(replace(book, operators=[Operator(name, shifts=shifts) for name in "AB"]), **LIMITS)
    done, shipped, lost = Counter(), Counter(), Counter()
    for day in range(200):
        shop, builds = plan.instance, {b.number or place: b for place, b in enumerate(plan.schedule.builds, 1)}
        if not builds:
            break
        reports, stuck = [], set()
        for load in (load for load in plan.schedule.loads if 0 < load.end <= 24 or 0 <= load.start < 24):
            step, numbers = shop.station_by_id[load.station].step, [own for own in load.builds if own not in stuck]
            status = (
                draw.choices([None, "done", "not started", "failed"], [8, 4, 2 * (load.start >= 0), 1.5])[0]
                if load.end <= 24
                else None
            )
            reports += [Report(number, None, steps={step: status}) for number in numbers if status]
            stuck |= set(numbers) if status in ("not started", "failed") else set()
            lost.update(numbers * (status == "failed"))
            done.update((number, step) for number in numbers if load.end <= 24 and number not in stuck)
        for number, build in builds.items():
            if build.finished <= 24 and number not in stuck:
                shipped.update(shop.line_of[place.id].id for place in build.parts)
                assert [done[number, step] for step in shop.steps] == [1] * len(shop.steps), (day, number)
        later = at(plan, 24, *reports, freeze=8 * (day % 2))
        if draw.random() < 0.3:
            stations = [replace(own, downtime=[(60, 80)] * (draw.random() < 0.5)) for own in later.instance.stations]
            later = at(
                later,
                0,
                stations=stations,
                operators=[Operator("A", shifts=shifts, absent=[(24, 72)]), Operator("B", shifts=shifts)],
            )
        assert check(later.instance, later.schedule)
        plan = later
    assert shipped == {part.id: part.quantity for part in book.parts} and lost and max(done.values()) == 1


def test_a_plate_that_waits_for_a_station_that_is_down_says_so():
    shop = Instance([printer()], [piece("a", due=5)], stations=[Station("oven", time=1, downtime=[(0, 30)])])
    assert "for a downtime of oven to end" in explain(solve(shop, **LIMITS), iterations=0).late[0].cause
