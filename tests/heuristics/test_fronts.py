import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestsched import check, generate, pareto, solve
from nestsched.heuristics.fronts.archive import Archive
from nestsched.heuristics.fronts.breeding import crossed
from nestsched.heuristics.tables.problem import Plan, Problem
from nestsched.heuristics.tables.schedules import to_plan, to_schedule
from nestsched.heuristics.worker import Worker
from nestsched.jobs import pareto as pareto_job
from tests.support.oracles import exact_front
from tests.support.shops import SHOP_RULES, random_shop


@pytest.mark.parametrize("settings", [{"exact": True, "iterations": 0}, {"iterations": 4000}])
@pytest.mark.slow
def test_tiny_fronts_match_brute_force(monkeypatch, settings):
    monkeypatch.setattr(pareto_job, "EXACT_SEED_PARTS", 0)
    sizes = []
    for seed in range(24):
        shop = random_shop(seed, 5, rules=SHOP_RULES if seed % 2 else ())
        front = pareto(shop, workers=1, **settings)
        assert np.array(front.points) == pytest.approx(np.array(exact_front(shop)), abs=1e-6), seed
        assert front.exact == ("exact" in settings)
        sizes.append(len(front.points))
    assert max(sizes) > 4


@given(st.integers(0, 10**6), st.integers(1, 40), st.sets(st.sampled_from(SHOP_RULES)), st.sampled_from(["2d", "area"]))
@pytest.mark.slow
def test_every_schedule_of_a_front_is_valid_and_undominated(seed, parts, rules, packing):
    shop = random_shop(seed, parts, rules=rules)
    front = pareto(shop, packing=packing, iterations=seed % 400, seed=seed, workers=1 + seed % 2)
    verdicts = [check(shop, schedule, packing=packing) for schedule in front.schedules]
    assert all(verdicts)
    assert all(
        a.makespan < b.makespan and a.total_tardiness > b.total_tardiness for a, b in itertools.pairwise(verdicts)
    )


@pytest.mark.parametrize("parts", [10, 50, 1600])
def test_the_same_seed_iterations_and_workers_give_the_same_front(parts):
    shop = generate(parts, 4, tf=0.6)
    assert pareto(shop, iterations=2000, workers=2, seed=4) == pareto(shop, iterations=2000, workers=2, seed=4)


def test_an_initial_schedule_is_on_the_front_or_beaten():
    shop = generate(40, 2, tf=0.6)
    good = solve(shop, iterations=10_000, workers=1)
    assert pareto(shop, iterations=0, initial=[good.schedule]).points[-1][1] <= good.total_tardiness + 1e-9


@given(st.integers(0, 10**6))
@pytest.mark.slow
def test_a_crossing_is_a_valid_plan(seed):
    shop = random_shop(seed, 20, rules=SHOP_RULES)
    problem = Problem.of(shop, "2d")
    parents = [
        to_plan(problem, solve(shop, objective=name, iterations=9, workers=1).schedule)
        for name in ("tardiness", "makespan")
    ]
    child = crossed(Worker(problem, [seed]), *parents)
    verdict = check(shop, to_schedule(problem, child))
    assert verdict and verdict.total_tardiness == pytest.approx(child.tardiness)


@given(st.lists(st.tuples(st.integers(1, 12), st.integers(0, 12)), min_size=1))
def test_the_archive_keeps_exactly_the_undominated_points(points):
    archive = Archive(10)
    for makespan, tardiness in points:
        archive.offer(Plan(tardiness, makespan, rows=None))
    kept = {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}
    assert list(map(tuple, archive.points())) == sorted(kept)
