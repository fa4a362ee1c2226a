"""No point of a front has slack, and one point can be asked for by itself."""

import itertools

import pytest

from nestsched import InputError, NoScheduleError, Schedule, check, generate, generate_order_book, pareto, solve
from nestsched.heuristics.fronts.reordering import reordered
from nestsched.model.builds import by_start
from nestsched.model.timing import timed_schedule
from nestsched.results.front import without_twins
from tests.support.real_shops import BruteForce, real_shop

SHOPS = [generate(150, 2, tf=0.6, seed=1), generate_order_book(25, 3, load=1.4, lines=3, shop_rules=True, seed=3)]


def reorderings(shop, schedule):
    """On one machine: every order of a few builds, or else every move of one."""
    contents = [(build.machine, build.parts) for build in by_start(schedule.builds)]
    for machine in shop.machine_by_id:
        own, others = ([one for one in contents if (one[0] == machine) == wanted] for wanted in (True, False))
        moves = (
            [*(rest := own[:a] + own[a + 1 :])[:b], own[a], *rest[b:]]
            for a, b in itertools.permutations(range(len(own)), 2)
        )
        for order in itertools.permutations(own) if len(own) <= 5 else moves:
            yield timed_schedule(shop, [*others, *order]).figures


def is_dominated(figures, rivals):
    late, span = figures
    return any(a <= late + 1e-7 and b <= span + 1e-7 and a + b < late + span - 1e-5 for a, b in rivals)


@pytest.mark.parametrize("shop", SHOPS)
def test_reordering_leaves_no_slack_in_a_shuffled_plan(shop):
    builds = solve(shop, objective="makespan", iterations=300, workers=1).schedule.builds
    shuffled = timed_schedule(shop, [(build.machine, build.parts) for build in reversed(builds)])
    assert is_dominated(shuffled.figures, reorderings(shop, shuffled))
    better = reordered(shop, shuffled)
    assert check(shop, better) and is_dominated(shuffled.figures, [better.figures])
    assert not is_dominated(better.figures, reorderings(shop, better))


@pytest.mark.parametrize("shop", SHOPS)
def test_no_point_has_slack_and_the_punctual_end_is_that_of_solve(shop):
    front = pareto(shop, iterations=600, workers=1)
    assert front.still_improving and "still moving" in front.summary()
    assert not any(is_dominated(own.figures, reorderings(shop, own)) for own in front.schedules[:6])
    if shop.lateness == "order":
        assert front.points[-1][1] <= solve(shop, iterations=300, workers=1).total_tardiness * 1.0001


def test_a_front_at_rest_does_not_say_that_it_moves():
    assert not pareto(generate(6, 2, tf=0.6), iterations=3000, workers=1).still_improving


def test_near_twins_are_thinned_to_the_better_one():
    points = [(100.0, 900.0), (100.00005, 500.0), (110.0, 300.00001), (150.0, 300.0), (160.0, 0.0)]
    front = [Schedule((), makespan=span, total_tardiness=late) for span, late in points]
    assert without_twins(front) == [front[1], front[2], front[4]]


def test_a_cap_on_the_makespan_gives_the_point_of_brute_force():
    binding = 0
    for seed in range(25):
        outcomes = BruteForce(shop := real_shop(seed, 4)).outcomes()
        cap = min(span for _, span, _ in outcomes) + 0.01
        best = min(late for late, span, _ in outcomes if span <= cap)
        found = solve(shop, max_makespan=cap, iterations=1500, workers=1)
        assert found.makespan <= cap and found.total_tardiness == pytest.approx(best, abs=1e-5), seed
        assert found.settings["max_makespan"] == cap and found.status == "optimal"
        with pytest.raises(NoScheduleError, match="no schedule can end by"):
            solve(shop, max_makespan=cap - 0.02, iterations=10, workers=1)
        binding += best > min(outcomes)[0] + 1e-3
    assert binding >= 3


@pytest.mark.parametrize("shop", SHOPS)
def test_a_cap_between_the_ends_is_kept_and_used(shop):
    short, punctual = (solve(shop, objective=own, iterations=2000, workers=1) for own in ("makespan", "tardiness"))
    found = solve(shop, max_makespan=(cap := (short.makespan + punctual.makespan) / 2), iterations=2000, workers=1)
    assert found.makespan <= cap < punctual.makespan and found.total_tardiness <= short.total_tardiness
    assert found.total_tardiness < short.total_tardiness or short.total_tardiness <= punctual.total_tardiness


def test_a_cap_that_cannot_be_kept_says_why():
    shop = SHOPS[0]
    short = solve(shop, objective="makespan", iterations=3000, workers=1)
    with pytest.raises(NoScheduleError, match="no schedule can end by 1 h: each takes at least"):
        solve(shop, max_makespan=1, iterations=100)
    with pytest.raises(NoScheduleError, match=r"no schedule was found that ends by .*; the shortest takes"):
        solve(shop, max_makespan=short.lower_bound * 1.0001, iterations=100, workers=1)
    with pytest.raises(InputError, match="goes with the objective tardiness"):
        solve(shop, max_makespan=500, objective="makespan")
