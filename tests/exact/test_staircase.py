"""The staircase bound on the makespan against brute force, and on shops that are worked out by hand."""

import random
from dataclasses import replace

import pytest

from nestsched import Instance, solve_exact
from nestsched.exact.bounds import lower_bound
from nestsched.exact.milp import staircase
from nestsched.exact.milp.backends import Backend
from nestsched.exact.task import Clock, Task
from tests.exact.test_columns import Glances
from tests.support.hard_shops import KINDS
from tests.support.oracles import least
from tests.support.proofs import one_by_one
from tests.support.real_shops import BruteForce, real_shop
from tests.support.shops import machine, part


def bound_of(shop, clock=None, packing="2d", measures=True):
    task = Task(shop, "makespan", packing, clock or Clock(), one_by_one(shop), lower_bound(shop, "makespan"))
    stairs = staircase.Staircase(task, Backend(task, "highs", 0, 1))
    if measures:
        stairs.add_measures()
    stairs.count_whole_builds()
    return task.bound


@pytest.mark.slow
def test_it_never_lies_above_the_optimum_under_any_rule_at_any_moment(request, monkeypatch):
    gains = 0
    for seed in range(cases := request.config.getoption("--proof-cases")):
        draw = random.Random(seed)
        shop = real_shop(seed, 4) if seed % 2 else KINDS[seed // 2 % len(KINDS)](seed)
        best = min(own[1] for own in BruteForce(shop).outcomes()) if seed % 2 else least(shop, "makespan")
        monkeypatch.setattr(staircase, "STEPS", draw.choice([1, 2, 10]))
        bound = bound_of(shop, Glances(draw.randint(0, 8)) if seed % 5 == 0 else None)
        assert bound <= best + 1e-6, seed
        gains += bound > 1.01 * lower_bound(shop, "makespan")
    assert gains > cases / 10


def plain(name, **changes):
    return replace(machine(name), setup_time=1, time_per_volume=0, time_per_height=1, **changes)


def test_a_tall_part_costs_a_whole_tall_build():
    """A plate holds 25 of these. The tall one's build takes 1 + 9 h, and the other two 1 + 1 h each."""
    shop = Instance([plain("A")], [part("tall", 2, 2, 9), part("low", 2, 2, 1, quantity=55)])
    assert lower_bound(shop, "makespan") == pytest.approx(10, rel=1e-5)
    assert bound_of(shop) == pytest.approx(14, rel=1e-3)


@pytest.mark.parametrize(("packing", "builds"), [("2d", 9), ("area", 3)])
def test_parts_that_cannot_lie_side_by_side_take_a_build_each(packing, builds):
    """Each covers 26% of the plate, but over half of both its sides."""
    shop = Instance([plain("A")], [part("wide", 5.1, 5.1, 1, quantity=9)])
    assert bound_of(shop, packing=packing) == pytest.approx(2 * builds, rel=1e-3)


def test_tall_and_low_steps_each_take_their_own_measure():
    """The tall ones need four builds, for their sides. With the low ones, the area needs six."""
    shop = Instance([plain("A")], [part("tall", 5.1, 5.1, 9, quantity=4), part("low", 1, 1, 1, quantity=450)])
    assert bound_of(shop) == pytest.approx(4 * 10 + 2 * 2, rel=1e-3)


def test_measures_keep_it_below_the_optimum_of_coarse_parts(request):
    gains = 0
    for seed in range(cases := request.config.getoption("--proof-cases") // 4):
        draw = random.Random(seed)
        sides = [4, 5, 5, 5.5, 6, 6.5, 7, 8]
        parts = [part(f"p{n}", *draw.choices(sides, k=2), draw.randint(1, 4), rotatable=n > 1) for n in range(5)]
        shop = Instance([plain("A", length=draw.choice([10, 12]), spacing=draw.choice([0, 0, 1]))], parts)
        bound = bound_of(shop)
        assert bound <= least(shop, "makespan") + 1e-6, seed
        gains += bound > 1.01 * bound_of(shop, measures=False)
    assert gains > cases / 10


@pytest.mark.parametrize(("names", "bound"), [("A", 3 * 2 + 2 * 5), ("AB", (3 * 2 + 5) / 2), ("ABC", 2)])
def test_each_material_beyond_a_machines_first_costs_a_changeover(names, bound):
    parts = [part(name, 2, 2, 1, material=name) for name in ("steel", "nickel", "copper")]
    assert bound_of(Instance([plain(name, changeover_time=5) for name in names], parts)) == pytest.approx(bound, 1e-3)


def test_auto_proves_a_makespan_of_many_parts_with_it():
    shop = Instance([plain("A")], [part("tall", 2, 2, 9), part("low", 2, 2, 1, quantity=330)])
    result = solve_exact(shop, objective="makespan", time_limit=1e6, gap=0.02, workers=1)
    assert "Method: the staircase." in result.summary() and result.lower_bound == pytest.approx(10 + 13 * 2, rel=0.03)
