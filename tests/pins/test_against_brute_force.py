"""Random pins under any mix of rules: every job keeps them, and tiny instances match brute force."""

from collections import Counter
from dataclasses import replace

import pytest

from nestsched import check, pareto, solve, solve_exact
from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.local import search
from nestsched.drivers.settings import SearchSettings
from nestsched.exact.exhaustive import search as exhaustive
from nestsched.exact.task import Clock
from tests.support.pins import pinned_against_its_will
from tests.support.real_shops import BruteForce, real_shop
from tests.support.shapes import shaped_shop


def cases(request, share):
    for seed in range(int(share * request.config.getoption("--proof-cases"))):
        shop = pinned_against_its_will(real_shop(seed, 4 + seed % 2), seed)
        yield seed, shop, BruteForce(shop).outcomes()


@pytest.mark.slow
def test_the_search_and_the_proof_match_brute_force(request):
    costly = missed = 0
    for seed, shop, outcomes in cases(request, 0.3):
        objective = ("tardiness", "makespan")[seed % 3 == 0]
        best = min(own[objective == "makespan"] for own in outcomes)
        found = solve(shop, objective=objective, iterations=600, seed=seed, workers=1)
        assert check(shop, found.schedule) and found.lower_bound <= best + 1e-6, seed
        assert found.schedule.value(objective) == pytest.approx(best, abs=1e-5), seed
        settings = SearchSettings(objective=objective, packing="2d", time_limit=None, iterations=600, seed=0, workers=1)
        missed += search(shop, settings, None, Controls()).schedule.value(objective) > best + 1e-5
        proof = solve_exact(shop, objective=objective, warm_start=False, time_limit=1e6, workers=1)
        assert proof.status == "optimal" and proof.schedule.value(objective) == pytest.approx(best, abs=1e-5), seed
        costly += any(note.startswith("Keeping") for note in found.notes)
    assert costly > 3 and missed <= seed / 25


@pytest.mark.slow
def test_the_relaxations_bound_never_lies_above_it(request, monkeypatch):
    monkeypatch.setattr(exhaustive, "MAX_COPIES", 0)
    seen = Counter()
    for seed, shop, outcomes in cases(request, 0.08):
        proof = solve_exact(shop, time_limit=1e6, gap=0.01, workers=1)
        assert check(shop, proof.schedule) and proof.lower_bound <= min(outcomes)[0] + 1e-6, seed
        seen[proof.status] += 1
    assert len(seen) == 2


def test_the_exact_front_is_that_of_brute_force(request):
    for seed, shop, outcomes in cases(request, 0.15):
        points = {(round(span, 5), round(late, 5)) for late, span, _ in outcomes}
        front = sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points))
        found = pareto(shop, exact=True, iterations=0, time_limit=1e6, workers=1)
        assert found.exact and found.points == [pytest.approx(point, abs=1e-4) for point in front], seed


def test_a_nesting_that_is_in_doubt_gives_a_bound_but_no_plan(monkeypatch):
    shop = pinned_against_its_will(real_shop(4, 5), 4)
    best = min(BruteForce(shop).outcomes())[0]
    nest = exhaustive.PinnedNester.nest
    monkeypatch.setattr(
        exhaustive.PinnedNester, "nest", lambda own, *given: replace(nest(own, *given), placements=None)
    )
    whole = exhaustive.Exhaustive(shop, "2d", Clock(), [], "tardiness")
    assert whole.run() and not whole.schedules and whole.bound("tardiness") == pytest.approx(best)
    assert not exhaustive.Exhaustive(shop, "2d", Clock(), [], "tardiness").run(patience=3)
    assert not exhaustive.Exhaustive(shop, "2d", Clock(0), [], "tardiness").run()


@pytest.mark.parametrize("packing", ["2d", "area", "outline"])
@pytest.mark.slow
def test_larger_plans_keep_pins_of_every_kind(request, packing):
    """Each job's own check would raise."""
    for seed in range(request.config.getoption("--proof-cases") // 16):
        plain = shaped_shop(seed, 6, 4, (5, 30)) if seed % 2 else real_shop(seed, 25)
        shop = pinned_against_its_will(plain, seed, packing, open_layouts=True)
        objective = ("tardiness", "makespan")[seed % 3 == 0]
        first = solve(shop, objective=objective, packing=packing, iterations=0, workers=1).schedule
        found = solve(shop, objective=objective, packing=packing, iterations=500, workers=1 + seed % 2).schedule
        assert check(shop, found) and found.value(objective) <= first.value(objective) + 1e-6, seed
        assert all(check(shop, own) for own in pareto(shop, packing=packing, iterations=300, workers=1).schedules), seed
