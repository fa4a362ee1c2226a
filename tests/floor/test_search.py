"""The search of a whole floor, its bounds and its jobs, against brute force."""

import math
from dataclasses import replace

import pytest

from nestsched import (
    InputError,
    Instance,
    Pin,
    Station,
    check,
    decode,
    generate_order_book,
    pareto,
    read_instance,
    read_schedule,
    solve,
    solve_exact,
)
from nestsched.exact.floor_bounds import FloorBounds
from nestsched.heuristics.floor.annealing import Aim, FloorSearch
from nestsched.heuristics.floor.records import FIRST_STEP
from nestsched.heuristics.floor.tables import FloorProblem
from nestsched.heuristics.parameters import DEFAULTS
from tests.support.effort import reaches, searched_until
from tests.support.floors import MONDAY, FloorBruteForce, piece, printer, tiny_floor

BOOK = generate_order_book(60, 3, load=1.8, lines=3, shop_rules=True, floor=True, seed=1)


@pytest.mark.parametrize("half", [0, 1])
@pytest.mark.parametrize("objective", ["tardiness", "makespan"])
def test_tiny_floors_with_any_rules_match_brute_force_and_no_bound_lies_above(objective, half, request):
    proven = refused = 0
    for seed in range(half, request.config.getoption("--proof-cases"), 2):
        shop = tiny_floor(seed)
        if (least := FloorBruteForce(shop).least(objective)) == math.inf:
            with pytest.raises(InputError, match="cannot be kept"):
                solve(shop, objective=objective, iterations=100, workers=1)
            refused += 1
            continue
        found = searched_until(
            reaches(objective, least), solve, shop, objective=objective, iterations=(200, 2000, 20_000)
        )
        assert found.schedule.value(objective) == pytest.approx(least, abs=1e-5), seed
        assert FloorBounds(shop, "2d").quick(objective) <= least, seed
        proven += found.status == "optimal"
    assert proven >= 3 and refused < 10


@pytest.mark.parametrize("objective", ["tardiness", "makespan"])
def test_a_proof_bounds_the_printers_and_is_optimal_only_where_that_bound_is_met(objective, monkeypatch):
    monkeypatch.setattr("nestsched.drivers.proving.floor_proof.LATER_ITERATIONS", 1)
    raised, statuses = 0, set()
    for seed in range(14):
        shop = replace(tiny_floor(seed), pins=())
        found, least = solve_exact(shop, objective=objective, workers=1), FloorBruteForce(shop).least(objective)
        assert found.lower_bound <= least + 1e-6 and found.schedule.value(objective) == pytest.approx(least), seed
        raised += found.lower_bound > FloorBounds(shop, "2d").quick(objective) + 1e-3
        statuses.add(found.status)
    assert raised and statuses == {"optimal", "feasible"}


@pytest.mark.parametrize(
    ("floor", "makespan", "tardiness"),
    [
        ({"stations": [Station("saw", time=10)]}, 2 + 4 * 10, 2 * (10 + 20 + 30)),
        (
            {"stations": [Station("saw", time=10, by_hand=True), Station("other", step="saw", time=10, by_hand=True)]},
            22,
            40,
        ),
        ({"operators": 1, "stations": [Station(name, step="saw", time=10, by_hand=True) for name in "abcd"]}, 44, 92),
    ],
)
def test_a_bottleneck_gives_a_bound_of_its_own(floor, makespan, tardiness):
    """Eight copies need four plates. The printers alone would have them all out at 3."""
    shop = Instance([printer(f"M{at}") for at in range(4)], [piece("p", quantity=8, due=12)], **floor)
    for objective, nearly in (("makespan", makespan), ("tardiness", tardiness)):
        found = solve(shop, objective=objective, iterations=300, workers=1)
        assert 0.93 * nearly <= found.lower_bound <= found.schedule.value(objective)


def test_a_seed_repeats_on_two_workers_and_no_search_is_worse_than_its_start():
    first, again = (solve(BOOK, iterations=600, workers=2, seed=3) for _ in range(2))
    assert first.schedule == again.schedule and first.total_tardiness < solve(BOOK, iterations=0).total_tardiness / 2
    assert first.history[-1][1:] == pytest.approx(first.schedule.figures)
    for iterations in (0, 20):
        assert solve(BOOK, initial=first.schedule, iterations=iterations).total_tardiness <= first.total_tardiness


def test_a_front_and_a_cap_count_the_steps():
    """One load for both plates ends sooner, but makes the urgent one wait."""
    parts = [piece("urgent", due=12), piece("slow", 5, release=2)]
    shop = Instance([printer()], parts, stations=[Station("oven", time=10, plates=2)])
    assert pareto(shop, iterations=3000, workers=1).points == [(18, 6), (22, 0)]
    assert solve(shop, max_makespan=20, iterations=500, workers=1).schedule.figures == (6, 18)
    for job in (
        lambda: pareto(BOOK, exact=True),
        lambda: solve_exact(BOOK, method="milp"),
        lambda: solve(BOOK, exact_start=True),
    ):
        with pytest.raises(InputError, match="cannot honour stations"):
            job()


def test_a_method_of_ones_own_gets_its_builds_through_the_floor():
    shop = Instance(
        [printer("M"), printer("N")], [piece("a"), piece("b", 2)], operators=1, stations=[Station("oven", time=5)]
    )
    plan = decode(shop, [("M", ["a"]), ("N", ["b"])])
    assert [(build.start, build.end, build.finished) for build in plan.builds] == [(0, 2, 7), (1, 4, 12)]


def test_two_starts_that_one_operator_cannot_keep_are_refused():
    pins = [Pin(["a"], machine="M", start=2), Pin(["b"], machine="N", start=2.5)]
    shop = Instance([printer("M"), printer("N")], [piece("a"), piece("b")], operators=1, pins=pins)
    with pytest.raises(InputError, match=r"the pin of '.' cannot be kept: no operator is free .*\[crew\]"):
        solve(shop, iterations=10)
    assert solve(replace(shop, operators=2), iterations=10).makespan == 4.5


def test_the_checker_takes_the_rivals_plans_and_a_short_search_beats_one(shared):
    for file in sorted((shared / "benchmarks/floors").glob("*.two_phase.json")):
        shop, rival = read_instance(file.with_name(file.name.replace(".two_phase", ""))), read_schedule(file)
        assert (verdict := check(shop, rival)).valid and verdict.total_tardiness == pytest.approx(rival.total_tardiness)
        if len(shop.machines) == 5:
            assert solve(shop, iterations=20_000, workers=1).total_tardiness < rival.total_tardiness


def test_plates_that_start_together_at_a_station_are_one_load_throughout_a_search():
    """A move books only some tasks anew, and must not part a load's plates."""
    problem = FloorProblem.of(BOOK, "2d", DEFAULTS)
    search, shared = FloorSearch(problem, Aim(), 0, 1, lambda _: None), 0
    search.offer_first_plans(lambda: False)
    (worker,) = search._workers
    worker.begin(search.best, search._goal(search.best, False), 1.0)
    for _ in range(6000):
        worker.run(0.2, 0.2, 50_000)
        tasks = worker._floor["tasks"][: worker._floor["plate_top"] * problem.slots]
        visits = tasks[["station", "start", "load"]][tasks["alive"] & (tasks["slot"] >= FIRST_STEP)].tolist()
        assert len(set(visits)) == len({visit[:2] for visit in visits})
        shared += len(visits) > len(set(visits))
    assert shared


@pytest.mark.parametrize("lateness", ["copy", "order"])
def test_finishing_days_follow_a_step_by_hand(lateness):
    """Its plate is sawn after 3 h."""
    parts, saw = [piece("a", due=4, finishing_days=1)], Station("saw", time=1, by_hand=True)
    shop = Instance([printer()], parts, stations=[saw], time_zero=MONDAY, lateness=lateness)
    assert [copy.lead_time for copy in shop.copies] == [shop.parts[0].lead_time] and shop.copies[0].lead_time >= 24
    assert solve(shop, iterations=10, workers=1).total_tardiness == 3 + shop.parts[0].lead_time - 4
