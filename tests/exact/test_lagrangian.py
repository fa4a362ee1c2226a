"""The multipliers against brute force and the dynamic programme."""

import dataclasses
import math
import random

import pytest

from nestsched import Instance, generate, generate_order_book, pareto, solve, solve_exact
from nestsched.exact.bounds import lower_bound
from nestsched.exact.lagrangian import tree
from nestsched.exact.lagrangian.caps import front_floor, settle
from nestsched.exact.lagrangian.continuation import Continuation
from nestsched.exact.lagrangian.grid import Grid
from nestsched.exact.lagrangian.parameters import Parameters
from nestsched.exact.lagrangian.prover import Prover
from nestsched.exact.lagrangian.relaxation import Multipliers, Relaxation
from nestsched.exact.lagrangian.shop import Shop
from nestsched.exact.task import Clock, Task
from tests.support.oracles import exact_front, optimum
from tests.support.shops import SHOP_RULES, any_shop, machine, part, plain_shop, random_shop


class Countdown:
    """A stop signal that comes after it has been asked so many times."""

    def __init__(self, count):
        self.count = count

    def is_set(self):
        self.count -= 1
        return self.count < 0


def in_unit(shop, factor):
    """The same shop with all times multiplied."""
    rates = ("setup_time", "time_per_volume", "time_per_height", "available_from")
    machines = [dataclasses.replace(m, **{name: getattr(m, name) * factor for name in rates}) for m in shop.machines]
    parts = [dataclasses.replace(p, due=p.due and p.due * factor, release=p.release * factor) for p in shop.parts]
    return Instance(machines, parts)


def poor_task(shop, clock=None):
    return Task(shop, "tardiness", "2d", clock or Clock(), solve(shop, iterations=0, workers=1).schedule)


def proven(shop):
    result = solve_exact(shop, method="dp", warm_start=False)
    assert result.status == "optimal"
    return result.total_tardiness


@pytest.mark.slow
def test_no_bound_on_any_grid_exceeds_the_optimum():
    """Good multipliers press against the optimum, so a rounding error shows. Coarse grids hold many builds a tick."""
    ratios = []
    for seed in range(60):
        shop = any_shop(seed, 2 + seed % 4)
        best, known = optimum(shop, "tardiness", "area")[0], poor_task(shop).best
        if best == 0:
            continue
        continuation = Continuation(Shop.of(shop, known, best, Clock()), lambda _: False)
        ticks = (4, 9, 30, 100, 400)[seed % 5]
        continuation.relaxation = relaxation = Relaxation(
            continuation.shop, Grid.covering(shop, continuation.shop.horizon, ticks, False)
        )
        nothing = relaxation.subproblems[0].duals["time"][:1].repeat(relaxation.class_count, axis=0)
        continuation.multipliers = Multipliers(0 * relaxation.quantity, nothing, nothing[None])
        for _ in range(3):
            continuation._settle(math.inf, 0.2)
            continuation.smoothing /= 6
            assert continuation.bound <= best * (1 + 1e-8) + 1e-7, seed
        ratios += [continuation.bound / best] * (ticks == 400)
    assert sorted(ratios)[len(ratios) // 2] > 0.9


@pytest.mark.slow
def test_proofs_agree_with_brute_force():
    for seed in range(28):
        shop, packing = any_shop(seed, 2 + seed % 4), "area" if seed % 4 == 1 else "2d"
        result = solve_exact(shop, method="lagrangian", packing=packing, warm_start=False, workers=1 + seed % 2)
        best = optimum(shop, "tardiness", packing)[0]
        assert (result.status, result.total_tardiness) == ("optimal", pytest.approx(best, rel=1e-4, abs=1e-7)), seed
        assert result.lower_bound <= best * (1 + 1e-9) + 1e-7, seed


@pytest.mark.parametrize("factor", [1e-3, 3600])
def test_the_unit_of_time_does_not_matter(factor):
    for seed in range(4):
        shop = random_shop(seed, 7)
        result = solve_exact(in_unit(shop, factor), method="lagrangian", warm_start=False, workers=1)
        assert (result.status, result.total_tardiness) == ("optimal", pytest.approx(factor * proven(shop), rel=1e-4))


@pytest.mark.slow
def test_branching_loses_no_optimum(monkeypatch):
    """The recursion is refused until the tree has some depth, and is then made to multiplier its sequences anew."""
    real, splits = tree.Tree._split, []
    monkeypatch.setattr(tree.Tree, "_split", lambda *given: splits.append(given[3].question) or real(*given))
    monkeypatch.setattr(
        tree.Tree, "_worth_enumerating", lambda own, region, _: region.is_empty or own._open[0].number > 6
    )
    for seed in range(18):
        shop = any_shop(seed, 8)
        if seed % 4 == 1:
            twins = [dataclasses.replace(p, id=f"twin {p.id}", due=(p.due or 0) + 2) for p in shop.copies[:3]]
            shop = dataclasses.replace(shop, parts=[*shop.copies[:5], *twins])
        task = dataclasses.replace(poor_task(shop), parameters=Parameters(proof_stages=0, few_columns=0))
        settle(Prover(task, task.best), task.clock)
        assert task.proven and task.value == pytest.approx(proven(shop), rel=1e-4, abs=1e-7), seed
    assert set(splits) == {"when", "where", "break"}


def test_the_bound_holds_whenever_it_is_stopped():
    for seed in range(40):
        shop = any_shop(seed, 8)
        task = poor_task(shop, Clock(stop=Countdown(int(2 ** random.Random(seed).uniform(0, 11)))))
        settle(Prover(task, task.best), task.clock)
        assert task.bound <= proven(shop) * (1 + 1e-9) + 1e-7, seed


def test_the_continuation_for_large_instances_comes_as_close_as_the_usual_one():
    def bounds(**tuning):
        parameters = Parameters(last_stage=2, **tuning)
        continuations = [
            Continuation(dataclasses.replace(Shop.of(*case, Clock()), parameters=parameters), lambda _: False)
            for case in cases
        ]
        for own in continuations:
            own.ascend(math.inf)
        return [own.bound / own.shop.upper for own in continuations], [
            own.relaxation.evaluations for own in continuations
        ]

    shops = [generate(7, 2, tf=0.8, seed=seed) for seed in range(2)]
    cases = [(shop, poor_task(shop).best, proven(shop)) for shop in shops]
    usual, usual_work = bounds()
    coarse, coarse_work = bounds(large_cells=0)
    assert coarse == pytest.approx(usual, abs=0.03) and max(coarse) <= 1 + 1e-9 and coarse_work != usual_work


def test_the_makespan_is_proven_under_shifts():
    for seed in range(4):
        shop = random_shop(seed, 4, rules=SHOP_RULES)
        result = solve_exact(shop, objective="makespan", method="lagrangian", warm_start=False, workers=1)
        assert (result.status, result.makespan) == ("optimal", pytest.approx(optimum(shop, "makespan")[0], rel=1e-4))


@pytest.mark.slow
def test_the_floor_of_a_front_is_below_the_true_front_and_meets_it():
    for seed in (3, 4, 7):
        shop = plain_shop(seed, 5)
        true, poor = exact_front(shop), [poor_task(shop).best]
        for front in (poor, pareto(shop, exact=True, workers=1).schedules):
            floor = front_floor(shop, "2d", front, Clock(), lambda: None)
            assert all(any(a <= span + 1e-7 and b <= late + 1e-7 for a, b in floor) for span, late in true), seed
        assert floor == [pytest.approx(point, rel=2e-4, abs=1e-6) for point in true], seed


@pytest.mark.parametrize(
    ("shop", "least"), [(generate(70, 3, tf=0.7), 0.85), (generate_order_book(40, 2, load=3, seed=1), 0.6)]
)
def test_beyond_proofs_it_stops_at_the_gap(shop, least):
    """The quick bound is far from that."""
    initial = solve(shop, iterations=15_000, workers=1).schedule
    result = solve_exact(shop, gap=1 - least, initial=initial, warm_start=False, time_limit=1e6, workers=2)
    assert (
        lower_bound(shop, "tardiness") < least * result.total_tardiness <= result.lower_bound < result.total_tardiness
    )
    assert f"none can save more than {1 - result.lower_bound / initial.total_tardiness:.1%}" in result.summary()


def test_a_heavy_part_that_ends_on_its_due_date_costs_nothing():
    shop = Instance([machine()], [part("a", 9, 9, due=3, weight=1e12), part("b", 9, 9, due=3.1)])
    result = solve_exact(shop, method="lagrangian", warm_start=False)
    assert (result.status, result.lower_bound) == ("optimal", pytest.approx(2.9))
