"""Cycles on a region."""

import numpy as np
import pytest

from nestsched import Instance, Machine, Orientation, Part, check, generate_order_book, solve
from nestsched.heuristics.stages import goals
from nestsched.heuristics.stages.regions import draw_bottleneck, draw_region
from nestsched.heuristics.tables.problem import Problem
from nestsched.heuristics.tables.schedules import to_plan, to_schedule
from nestsched.heuristics.worker import Worker


def begun(shop):
    problem = Problem.of(shop, "2d")
    plan = to_plan(problem, solve(shop, iterations=0, workers=1).schedule)
    return problem, plan, goals.least_tardiness(problem, plan)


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
        assert check(shop, to_schedule(problem, found)) and found.tardiness != plan.tardiness
        for outside in set(range(6)) - set(region.machines):
            before, after = (problem.line[own.rows["part"][own.rows["machine"] == outside]] for own in (plan, found))
            # Whole lines are taken from all machines.
            assert set(after) <= set(before)


@pytest.mark.parametrize(
    ("side", "rule", "expected"),
    [(15, {}, [0, 1]), (8, {"material": "Ti"}, [2, 3]), (8, {"machines": ["M1", "M4"]}, [1, 4]), (8, {}, None)],
)
def test_a_bottleneck_is_the_few_machines_that_can_take_the_last_one_s_work(side, rule, expected):
    machines = [
        Machine(f"M{n}", *[20 if n < 2 else 10] * 3, 1, 1, 0, materials=["Al", "Ti"] if n in (2, 3) else ["Al"])
        for n in range(6)
    ]
    parts = [Part("long", 100, [Orientation("1", side, side, 1)], **{"material": "Al"} | rule)]
    parts += [Part(f"short {n}", 1, [Orientation("1", 8, 8, 1)], material="Al") for n in range(5)]
    shop = Instance(machines, parts)
    problem = Problem.of(shop, "2d")
    plan = to_plan(problem, solve(shop, objective="makespan", iterations=1000, workers=1).schedule)
    region = draw_bottleneck(problem, plan, np.random.default_rng(0))
    assert (region and region.machines.tolist()) == expected
