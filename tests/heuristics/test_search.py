import dataclasses
from functools import partial
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestsched import InputError, Instance, Placement, check, generate, read_instance, solve
from nestsched.heuristics.stages.racing import Race
from nestsched.model.score import Ranking
from nestsched.model.timing import timed_schedule
from tests.support.effort import reaches, searched_until
from tests.support.oracles import optimum_with_hours
from tests.support.shops import SHOP_RULES, machine, part, random_shop

objectives = st.sampled_from(["tardiness", "makespan"])
packings = st.sampled_from(["2d", "area"])
rule_sets = st.sets(st.sampled_from(SHOP_RULES))


def has_figures(objective, figures, result):
    found = tuple(getattr(result.schedule.score, name) for name in Ranking.of(objective).criteria)
    return found == pytest.approx(figures, abs=1e-6)


@pytest.mark.parametrize("rules", [(), SHOP_RULES])
@pytest.mark.parametrize("objective", ["tardiness", "makespan"])
@pytest.mark.slow
def test_tiny_instances_match_brute_force_in_both_objectives_and_in_machine_hours(objective, rules):
    for seed in range(40):
        shop, packing = random_shop(seed, 2 + seed % 4, rules=rules), "area" if seed % 5 == 0 else "2d"
        is_best = partial(has_figures, objective, optimum_with_hours(shop, objective, packing))
        assert is_best(
            searched_until(is_best, solve, shop, objective=objective, packing=packing, iterations=(200, 1500))
        ), seed


@given(st.integers(0, 10**6), st.integers(1, 70), rule_sets, objectives, packings, st.sampled_from([1, 0.1, 25.4]))
def test_every_result_passes_the_checker(seed, parts, rules, objective, packing, scale):
    shop = random_shop(seed, parts, rules=rules, scale=scale)
    result = solve(shop, objective=objective, packing=packing, iterations=seed % 300, seed=seed, workers=1 + seed % 2)
    verdict = check(shop, result.schedule, packing=packing)
    assert verdict.violations == ()
    assert result.history[-1][1:] == pytest.approx((verdict.total_tardiness, verdict.makespan))


@pytest.mark.parametrize("rules", [(), SHOP_RULES])
@pytest.mark.parametrize(("parts", "machines"), [(700, 1), (3000, 9), (300, 150)])
@pytest.mark.parametrize("objective", ["tardiness", "makespan"])
def test_plans_that_are_searched_in_subproblems_improve_and_stay_valid(objective, parts, machines, rules):
    shop = random_shop(3, parts, machines, rules)
    first, later = (solve(shop, objective=objective, iterations=n, workers=2).schedule for n in (0, 8000))
    assert check(shop, later)
    assert Ranking.of(objective).up_to(2).beats(later.score, first.score)


@pytest.mark.parametrize(("parts", "machines", "workers"), [(30, 2, 1), (30, 2, 3), (400, 6, 2), (2500, 8, 3)])
def test_the_same_seed_and_iterations_give_the_same_schedule(parts, machines, workers):
    shop = generate(parts, machines, tf=0.6)
    runs = [{"seed": 1}, {"seed": 1, "time_limit": 1000}, {"seed": 2}]
    first, second, other = (solve(shop, iterations=3000, workers=workers, **run).schedule for run in runs)
    assert first == second != other


@pytest.mark.parametrize("packing", ["2d", "area"])
def test_a_small_plain_instance_is_searched_in_lots_only_without_nesting(packing):
    shop = generate(30, tf=0.6)
    with mock.patch.object(Race, "run", autospec=True, side_effect=Race.run) as race:
        result = solve(shop, packing=packing, iterations=500, workers=1)
    assert race.called == (packing == "area")
    assert result.total_tardiness < solve(shop, packing=packing, iterations=0, workers=1).total_tardiness


def test_a_plan_with_no_late_part_goes_on_to_shorten_its_makespan():
    shop = generate(25, 2, seed=3)
    relaxed = dataclasses.replace(shop, parts=[dataclasses.replace(p, due=1000 + int(p.id)) for p in shop.parts])
    punctual = solve(relaxed, iterations=10_000, workers=1)
    assert punctual.total_tardiness == 0
    assert punctual.makespan < 1.01 * solve(shop, objective="makespan", iterations=10_000, workers=1).makespan


@given(st.integers(0, 10**6), rule_sets, objectives, st.sampled_from([0, 5]))
@pytest.mark.slow
def test_the_result_is_never_worse_than_the_initial_schedule(seed, rules, objective, iterations):
    shop = random_shop(seed, 25, rules=rules)
    initial = solve(shop, objective=objective, iterations=300, workers=1).schedule
    result = solve(shop, objective=objective, iterations=iterations, initial=initial, seed=1, workers=1)
    assert result.schedule.value(objective) <= initial.value(objective) + 1e-7


def test_an_initial_schedule_that_is_not_nested_cannot_start_a_nested_search():
    shop = Instance([machine()], [part("a")])
    with pytest.raises(InputError, match="initial schedule"):
        solve(shop, initial=timed_schedule(shop, [("M", [Placement("a", "1")])]))


def test_parts_that_tile_the_plate_share_one_build():
    shop = Instance([machine(length=0.3, width=0.7)], [part("tile", 0.1, 0.1, quantity=21)])
    assert len(solve(shop, objective="makespan", iterations=50).schedule.builds) == 1


def test_a_shop_in_which_nothing_takes_time():
    instant = dataclasses.replace(machine(), setup_time=0, time_per_volume=0, time_per_height=0)
    result = solve(Instance([instant], [part("a", due=-2, quantity=9)]), iterations=50)
    assert (result.total_tardiness, result.makespan) == (18, 0)


@pytest.mark.slow
def test_the_published_tables_are_met_and_no_proven_optimum_is_undercut(yu2022):
    for row in yu2022:
        shop, objective, published = read_instance(row["path"]), row["objective"], float(row["published"]) + 0.05
        result = searched_until(
            reaches(objective, published), solve, shop, objective=objective, iterations=(1500, 12_000)
        )
        assert (value := result.schedule.value(objective)) <= published, row["instance"]
        assert row["proven"] == "no" or value >= float(row["best_known"]) - 1e-4
