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


def bound_of(shop, clock=None):
    task = Task(shop, "makespan", "2d", clock or Clock(), one_by_one(shop), lower_bound(shop, "makespan"))
    staircase.raise_staircase_bound(task, Backend(task, "highs", 0, 1))
    return task.bound


def test_it_never_lies_above_the_optimum_under_any_rule_at_any_moment(request, monkeypatch):
    gains = 0
    for seed in range(cases := request.config.getoption("--proof-cases")):
        draw = random.Random(seed)
        shop = real_shop(seed, 4) if seed % 2 else KINDS[seed // 2 % len(KINDS)](seed)
        best = min(own[1] for own in BruteForce(shop).outcomes()) if seed % 2 else least(shop, "makespan")
        monkeypatch.setattr(staircase, "STEPS", draw.choice([1, 2, 10]))
        bound = bound_of(shop, Glances(draw.randint(0, 2)) if seed % 5 == 0 else None)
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


@pytest.mark.parametrize(("names", "bound"), [("A", 3 * 2 + 2 * 5), ("AB", (3 * 2 + 5) / 2), ("ABC", 2)])
def test_each_material_beyond_a_machines_first_costs_a_changeover(names, bound):
    parts = [part(name, 2, 2, 1, material=name) for name in ("steel", "nickel", "copper")]
    assert bound_of(Instance([plain(name, changeover_time=5) for name in names], parts)) == pytest.approx(bound, 1e-3)


def test_auto_proves_a_makespan_of_many_parts_with_it():
    shop = Instance([plain("A")], [part("tall", 2, 2, 9), part("low", 2, 2, 1, quantity=330)])
    result = solve_exact(shop, objective="makespan", time_limit=1e6, gap=0.02, workers=1)
    assert "Method: the staircase." in result.summary() and result.lower_bound == pytest.approx(10 + 13 * 2, rel=0.03)
