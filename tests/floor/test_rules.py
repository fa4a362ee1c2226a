"""The rules of the crew and the stations: in the model, its files and the checker."""

import json
from dataclasses import replace

import pytest

from nestsched import (
    Build,
    InputError,
    Instance,
    Operator,
    Placement,
    Schedule,
    Station,
    check,
    read_instance,
    read_schedule,
    solve,
    write_instance,
    write_schedule,
)
from nestsched.model.builds import Visit
from nestsched.model.crew_work import crew_use, work_of
from tests.support.floors import MONDAY, piece, printer, tiny_floor

DAY = "daily 08:00-16:00"
SHOP = Instance(
    [printer("M", shifts=DAY, changeover_time=2, attended_changeover=True, loaded_material="A"), printer("N")],
    [piece("a", material="A", due=20), piece("b", material="A"), piece("c", material="B")],
    stations=[
        Station("oven", materials=["A"], time=4, plates=2, attended_time=1, shifts=DAY, downtime=[(30, 32)]),
        Station("bench", time=2, time_per_part=1, by_hand=True, shifts=DAY),
    ],
    operators=[Operator("one", shifts=DAY, absent=[(50, 52)])],
    time_zero=MONDAY,
)


def build(machine, start, name, *route, **more):
    return Build(
        machine, start, start + 2, [Placement(name, "1", False, 0, 0)], route=[Visit(*own) for own in route], **more
    )


A = build("M", 0, "a", ("oven", 3, 7), ("bench", 7, 26))
B = build("N", 1, "b", ("oven", 3, 7), ("bench", 26, 29))
C = build("M", 6, "c", ("bench", 29, 32), changeover_start=4)


def test_a_plate_is_finished_when_its_last_step_ends():
    verdict = check(SHOP, Schedule([A, B, C]))
    assert (verdict.violations, verdict.total_tardiness, verdict.makespan) == ((), 6, 32)
    use = crew_use(SHOP, work_of(SHOP, [A, B, C]), 32)
    assert use == [(0, 2, 1, 1), (2, 3, 0, 1), (3, 8, 1, 1), (8, 24, 0, 0), (24, 32, 1, 1)]


@pytest.mark.parametrize(
    ("builds", "rules"),
    [
        ([A, replace(B, start=0.5, end=2.5), C], ["crew"]),
        ([A, B, replace(C, changeover_start=3)], ["crew"]),
        ([A, B, replace(C, changeover_start=None)], ["crew"]),
        ([A, B, build("M", 6, "c", ("bench", 49, 52), changeover_start=4)], ["crew"]),
        ([A, B, build("N", 12, "c", ("bench", 29, 32))], ["crew"]),
        ([A, B, replace(C, route=[])], ["route"]),
        ([replace(A, route=A.route[1:]), B, C], ["route"]),
        (
            [A, B, build("M", 6, "c", ("oven", 72, 76), ("bench", 76, 79), changeover_start=4)],
            ["route", "station material"],
        ),
        ([A, build("N", 2, "b", ("oven", 3, 7), ("bench", 26, 29)), C], ["route"]),
        ([A, build("N", 1, "b", ("oven", 3, 7, 1), ("bench", 26, 29)), C], ["one load at a time", "crew"]),
        ([A, build("N", 1, "b", ("oven", 3, 7), ("bench", 7, 26)), C], ["plates", "duration"]),
        ([A, B, build("M", 6, "c", ("bench", 29, 31), changeover_start=4)], ["duration"]),
        ([A, build("N", 1, "b", ("oven", 28, 32), ("bench", 72, 75)), C], ["downtime"]),
        ([A, build("N", 1, "b", ("oven", 55.5, 59.5), ("bench", 72, 75)), C], ["attended time", "crew"]),
        ([A, B, build("M", 6, "c", ("sofa", 29, 32), changeover_start=4)], ["route", "unknown station"]),
    ],
)
def test_the_checker_names_each_broken_rule(builds, rules):
    assert [violation.rule for violation in check(SHOP, Schedule(builds)).violations] == rules


def test_a_load_has_one_material():
    shop = replace(SHOP, stations=[Station("oven", time=4, plates=3)], operators=None)
    builds = [replace(own, route=[Visit("oven", 8, 12)]) for own in (A, B, C)]
    assert [violation.rule for violation in check(shop, Schedule(builds)).violations] == ["mixed materials"]


def test_a_plate_between_steps_is_a_fact_that_holds_its_station_and_its_operator():
    under_way = replace(build("M", -9, "a"), route=[Visit("oven", -0.5, 3.5, step="oven")])
    shop = replace(SHOP, running=[under_way], parts=SHOP.parts[:2])
    first, second = solve(shop, objective="makespan", iterations=200, workers=1).schedule.builds
    assert (first.route[0], second.start, second.route[0].start) == (under_way.route[0], 0.5, 3.5)
    assert {own.rule for own in check(shop, Schedule([replace(first, route=first.route[1:]), second])).violations} >= {
        "running build"
    }
    assert "crew" in {own.rule for own in check(shop, Schedule([first, second.shifted(-0.25)])).violations}


def test_floors_and_their_plans_come_back_from_their_files(tmp_path):
    for seed in range(25):
        shop = replace(tiny_floor(seed), pins=())
        plan = solve(shop, iterations=5, workers=1).schedule
        write_instance(shop, tmp_path / "shop.json")
        write_schedule(plan, tmp_path / "plan.json")
        assert read_instance(tmp_path / "shop.json") == shop and read_schedule(tmp_path / "plan.json") == plan
        assert check(shop, read_schedule(tmp_path / "plan.json")), seed
    write_schedule(Schedule([A, B, C]), tmp_path / "plan.json")
    written = json.loads((tmp_path / "plan.json").read_text())
    assert written["loads"][0] == {"station": "oven", "start": 3, "end": 7, "builds": [1, 2]}
    (tmp_path / "plan.json").write_text(json.dumps(written | {"loads": [written["loads"][0] | {"builds": [9]}]}))
    with pytest.raises(InputError, match=r"plan\.json: load 1: there is no build 9"):
        read_schedule(tmp_path / "plan.json")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"stations": [Station("oven", attended_time=9, shifts=DAY)]}, "station 'oven': no shift is as long as"),
        (
            {"stations": [Station("oven", attended_time=1, shifts="daily 20-23")]},
            "station 'oven': no operator is there for the 1 h",
        ),
        (
            {"stations": [Station("bench", time=9, by_hand=True)]},
            "station 'bench': a load takes an operator for 9 h .* at most 8",
        ),
        ({"operators": [Operator("one", shifts="daily 17-20")]}, "machine 'M': no operator is there"),
        ({"operators": [Operator("one", shifts="daily 8-9")]}, "machine 'M': a changeover takes an operator for 2 h"),
        ({"stations": [Station("oven")] * 2}, "station 'oven': the id is repeated"),
        ({"operators": []}, "operators is empty"),
        ({"time_zero": None, "machines": [printer()]}, "station 'oven': shifts need the instance's time_zero"),
    ],
)
def test_a_floor_that_cannot_be_run_is_refused_with_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        replace(SHOP, **changes)


def test_shifts_and_people_follow_summer_time():
    shop = replace(
        SHOP, time_zero=MONDAY.replace(day=26), time_zone="Europe/Berlin", parts=[piece("a", 3, quantity=14)]
    )
    loads = solve(shop, iterations=100, workers=1).schedule.loads
    assert loads[-1].end > 72 and all(8 <= shop.clock.date_of(load.start).hour < 16 for load in loads)
