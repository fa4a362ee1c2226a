"""Column generation and its cores against brute force, on every path and stopped at any moment."""

import itertools
import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from nestsched import InputError, Instance, check, generate, pareto, solve_exact
from nestsched.drivers.proving import proof
from nestsched.exact.bounds import lower_bound
from nestsched.exact.columns import cores
from nestsched.exact.columns import shop as relaxed
from nestsched.exact.columns.generation import generate as generate_columns
from nestsched.exact.milp.backends import Backend
from nestsched.exact.task import Clock, Task
from tests.support.hard_shops import KINDS
from tests.support.oracles import least
from tests.support.proofs import one_by_one
from tests.support.real_shops import BruteForce, real_shop
from tests.support.shops import machine, part, random_shop

EXACT_RULES = ("quantity", "material", "spacing", "available_from", "machines")


class Glances(Clock):
    """It runs out after it has been looked at so often."""

    def __init__(self, count):
        super().__init__()
        self.count = count

    def expired(self):
        self.count -= 1
        return self.count < 0


def proven(shop, packing, clock=None, solver="highs"):
    task = Task(shop, "makespan", packing, clock or Clock(), one_by_one(shop))
    cores.CoreProver(task, Backend(task, solver, 0, 1)).grow()
    assert check(shop, task.best)
    return task


def every_build(shop, number, cap):
    station = shop.stations[number]
    items, clashes = station.items, station.clashes.reshape(-1, max(1, len(station.items)))
    for size in range(1, len(shop.copies) + 1):
        for chosen in itertools.combinations(range(len(items)), size):
            own = items[list(chosen)]
            if len(set(own["copy"])) == size and len(set(own["material"])) == 1 and own["area"].sum() <= 1:
                column = shop.column(number, chosen)
                is_apart = len(clashes) and any(clashes[pair] for pair in itertools.combinations(chosen, 2))
                if not is_apart and own["release"].max() + column.time <= cap:
                    yield column


@pytest.mark.parametrize("steps", [3, 10_000])
def test_pricing_and_listing_agree_with_looking_at_every_build(monkeypatch, steps):
    monkeypatch.setattr(relaxed, "PRICING_STEPS", steps)
    monkeypatch.setattr(relaxed, "HEIGHTS", 2)
    seen = Counter()
    for seed in range(40):
        instance, draw = random_shop(seed, 6, rules=EXACT_RULES), np.random.default_rng(seed)
        shop = relaxed.Shop(instance, instance.copies, ("2d", "area")[seed % 2], one_by_one(instance).makespan)
        costs = [np.cumsum(draw.choice([0, 0, 0.3], len(own.releases))) for own in shop.stations]
        multipliers, cap, wanted = relaxed.Multipliers(draw.uniform(0, 8, 6), costs), draw.uniform(20, 100), []
        for number in range(len(shop.stations)):
            builds = list(every_build(shop, number, cap))
            best = max([0.0, *map(multipliers.profit, builds)])
            found, most = shop.best_builds(number, multipliers, cap)
            assert most >= best - 1e-9 and (steps == 3 or most == pytest.approx(best)), seed
            assert {frozenset(own.items) for own in found} <= {frozenset(own.items) for own in builds}
            wanted += [(number, sorted(own.items)) for own in builds if multipliers.profit(own) > -1]
            seen[most > best + 1e-9] += 1
        listed = shop.all_builds(multipliers, cap, -1.0, 10_000)
        assert sorted((own.machine, sorted(own.items)) for own in listed) == sorted(wanted), seed
        assert len(wanted) < 2 or shop.all_builds(multipliers, cap, -1.0, len(wanted) - 1) is None
    assert (True in seen) == (steps == 3)


def test_from_a_poor_schedule_it_proves_the_optimum(request, monkeypatch, solver):
    seen, nest = Counter(), cores.CoreProver._nest

    def counted(own, shop, *given):
        kept = nest(own, shop, *given)
        seen["cut" if kept is not None else "whole" if len(shop.copies) == len(own._copies) else "core"] += 1
        return kept

    monkeypatch.setattr(cores.CoreProver, "_nest", counted)
    monkeypatch.setattr(cores, "FIRST_CORE", 2)
    for seed in range(request.config.getoption("--proof-cases") // 2):
        shop, packing = (
            random_shop(seed, 4 + seed % 3, rules=EXACT_RULES[: seed % 6]),
            ("2d", "2d", "area")[seed // 3 % 3],
        )
        task, best = proven(shop, packing, solver=solver), least(shop, "makespan", packing)
        assert task.proven and task.bound <= best * (1 + 1e-9) and task.value == pytest.approx(best, rel=2e-4), seed
    assert seen.keys() == {"cut", "core", "whole"}


@pytest.mark.slow
def test_no_bound_lies_above_the_optimum_under_any_rule_at_any_moment(request, monkeypatch):
    monkeypatch.setattr(cores, "FIRST_CORE", 2)
    seen = Counter()
    for seed in range(request.config.getoption("--proof-cases")):
        draw = random.Random(seed)
        shop = real_shop(seed, 4) if seed % 2 else KINDS[seed // 2 % len(KINDS)](seed)
        best = min(own[1] for own in BruteForce(shop).outcomes()) if seed % 2 else least(shop, "makespan")
        monkeypatch.setattr(cores, "MOST_COLUMNS", draw.choice([2, 1000]))
        monkeypatch.setattr(relaxed, "PRICING_STEPS", draw.choice([2, 1000]))
        task = proven(shop, "2d", clock := Glances(draw.choice([draw.randint(1, 30), math.inf])))
        assert max(task.bound, lower_bound(shop, "makespan")) <= best + 1e-6, seed
        seen["stopped" if clock.count < 0 else "proven" if task.proven else "open"] += task.bound > 0
    assert len(+seen) == 3, seen


def bulky_shop(count):
    """No two parts share a plate, and only the slow machine is allowed them. It sets up for 10 h and scans for 1 h."""
    machines = [replace(machine(name), setup_time=10, time_per_volume=0.1, time_per_height=0) for name in "AB"]
    return Instance(machines, [part(f"p{n}", 7.5, 7.5, release=5 + n, machines=["A"]) for n in range(count)])


def mixed_shop(count):
    """A build holds two or three parts."""
    draw, parts = random.Random(1), []
    for number in range(count):
        side, names = draw.uniform(4, 8.5), draw.choice(["A", "AB", "ABC"])
        parts.append(
            part(f"p{number}", side, side, draw.uniform(1, 9), release=number / 3, due=9, machines=list(names))
        )
    return Instance([machine(name) for name in "ABC"], parts)


def test_the_quick_bound_knows_releases_allowed_machines_and_setups():
    assert lower_bound(bulky_shop(6), "makespan") == pytest.approx(5 + 6 * 11, rel=1e-3)


def test_the_lp_knows_them_too():
    shop = relaxed.Shop(instance := bulky_shop(6), instance.copies, "area", 100)
    assert generate_columns(shop, 20, 100, lambda _: False).bound == pytest.approx(5 + 6 * 11, rel=1e-4)


def test_parts_that_fit_by_area_but_not_side_by_side_are_kept_apart():
    instance = replace(bulky_shop(1), parts=[part("p", 6, 6, quantity=4, machines=["A"])])
    for packing, makespan in (("area", 24), ("2d", 44)):
        shop = relaxed.Shop(instance, instance.copies, packing, 100)
        assert generate_columns(shop, 0, 100, lambda _: False).bound == pytest.approx(makespan, rel=1e-4)


def test_it_refuses_the_tardiness_by_name():
    with pytest.raises(InputError, match="columns cannot honour the objective tardiness"):
        solve_exact(bulky_shop(2), method="columns")


def test_auto_proves_a_makespan_beyond_the_dynamic_programme():
    shop = mixed_shop(24)
    result = solve_exact(shop, objective="makespan", packing="area", warm_start=False, time_limit=1e6, workers=1)
    assert "Method: columns" in result.summary() and result.status == "optimal"


@pytest.mark.parametrize(("objective", "fallback"), [("makespan", "columns"), ("tardiness", "lagrangian")])
def test_a_method_that_is_cut_short_leaves_more_than_the_quick_bound(monkeypatch, objective, fallback):
    def cut_short(task, *_):
        task.clock.seconds = 0.0
        return "dp"

    monkeypatch.setattr(proof, "_run", cut_short)
    shop = mixed_shop(14)
    result = solve_exact(shop, objective=objective, method="dp", time_limit=1e6, gap=0.02, workers=1)
    assert f"dp, with the bound of {fallback}" in result.summary()
    assert result.lower_bound > 1.01 * lower_bound(shop, objective)


def test_a_front_says_the_bounds_that_its_seeds_have_proven():
    shop = generate(parts=8, machines=2, tf=0.7, seed=2)
    front = pareto(shop, iterations=300, workers=1)
    assert "The least makespan and the least tardiness are proven" in front.summary()
