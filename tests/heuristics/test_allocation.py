"""Allocations of materials to machines, and cycles on a region."""

from dataclasses import replace

import numpy as np
import pytest

from nestsched import Instance, check, generate_order_book, solve
from nestsched.heuristics import goals
from nestsched.heuristics.allocation import fluid_model
from nestsched.heuristics.problem import Problem, to_plan, to_schedule
from nestsched.heuristics.regions import draw_region
from nestsched.heuristics.worker import Worker
from nestsched.results.changeovers import changeovers_of
from tests.support.shops import machine, part

STEEL, TITANIUM = 1, 2


def begun(shop):
    problem = Problem.of(shop, "2d")
    plan = to_plan(shop, problem, solve(shop, iterations=0, workers=1).schedule)
    return problem, plan, goals.least_tardiness(problem, plan)


def model_of(shop, seed=0):
    problem, plan, goal = begun(shop)
    return fluid_model(problem, goal, plan, np.random.default_rng(seed))


def steady_shop(**titanium):
    """Twice as much steel as titanium, due evenly, on three machines."""
    parts = [part(f"s{n}", 9, 9, material="steel", due=2 + 1.5 * n) for n in range(40)]
    parts += [part(f"t{n}", 9, 9, material="titanium", due=2 + 3 * n, **titanium) for n in range(20)]
    return Instance([machine(name, changeover_time=4) for name in "ABC"], parts)


@pytest.mark.parametrize("seed", range(3))
def test_machines_are_dedicated_in_proportion_to_the_work(seed):
    allocation = model_of(steady_shop(), seed).fresh()
    assert sorted(map(set, allocation), key=max) == [{STEEL}, {STEEL}, {TITANIUM}]


def test_a_material_gets_a_machine_that_its_parts_may_use():
    assert [set(row) for row in model_of(steady_shop(machines=["B"])).fresh()] == [{STEEL}, {TITANIUM}, {STEEL}]


def test_the_allocation_follows_the_due_dates():
    parts = [part(f"s{n}", 9, 9, material="steel", due=3 + 1.5 * n) for n in range(30)]
    parts += [part(f"t{n}", 9, 9, material="titanium", due=50 + 1.5 * n) for n in range(30)]
    allocation = model_of(Instance([machine(name, changeover_time=2) for name in "AB"], parts)).fresh()
    assert set(allocation[:, 2]) == {STEEL} and TITANIUM in allocation[:, -6]


def test_there_is_none_without_a_choice_that_costs_time():
    shop = steady_shop()
    assert model_of(replace(shop, machines=[machine(name) for name in "ABC"])) is None
    fixed = [machine(name, changeover_time=4, materials=[name]) for name in ("steel", "titanium")]
    assert model_of(replace(shop, machines=fixed)) is None


def test_the_search_changes_no_powder_where_none_need_be_changed():
    plan = solve(shop := steady_shop(), iterations=3000, workers=1).schedule
    assert not changeovers_of(shop, plan.builds)


@pytest.mark.parametrize("lines", [1, 3])
def test_a_cycle_on_a_region_changes_its_machines_and_adds_nothing_elsewhere(lines):
    shop = generate_order_book(80, 6, load=1.5, lines=lines, shop_rules=True)
    problem, plan, goal = begun(shop)
    worker, random = Worker(problem, [0]), np.random.default_rng(0)
    for _ in range(5):
        region = draw_region(problem, plan, random)
        (late,) = plan.rows[plan.rows["part"] == region.late_copy]
        assert late["machine"] in region.machines and problem.due[region.late_copy] < late["end"] <= region.end
        worker.begin(plan, goal)
        worker.confine(region.machines, region.end)
        worker.run(0.0, 1.0, 500_000)
        found = worker.get("current")
        assert check(shop, to_schedule(shop, problem, found)) and found.tardiness != plan.tardiness
        for outside in set(range(6)) - set(region.machines):
            before, after = (problem.line[own.rows["part"][own.rows["machine"] == outside]] for own in (plan, found))
            # Whole lines are taken from all machines.
            assert set(after) <= set(before)
