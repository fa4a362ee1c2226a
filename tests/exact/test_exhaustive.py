"""The exhaustive search against brute force, without a warm start."""

import itertools
from collections import Counter

import pytest

from nestsched import InputError, check, generate_order_book, pareto, solve, solve_exact
from nestsched.exact.exhaustive import search
from nestsched.exact.task import Clock
from tests.support.real_shops import BruteForce, real_shop

COLD = {"warm_start": False, "time_limit": 1e6, "workers": 1}


def book(seed, orders=8):
    return generate_order_book(orders, 2, load=1.6, lines=3, shop_rules=True, seed=seed)


@pytest.mark.slow
def test_random_shops_with_any_rules_agree_with_brute_force(request, monkeypatch):
    seen, begin = Counter(), search.Exhaustive._begin
    monkeypatch.setattr(search.Exhaustive, "_begin", lambda own: (seen.update([own]), begin(own)))
    for seed in range(request.config.getoption("--proof-cases") // 2):
        shop = real_shop(seed, 4 + seed % 2)
        outcomes = BruteForce(shop).outcomes()
        for at, objective in enumerate(("tardiness", "makespan")):
            proof = solve_exact(shop, method="exhaustive", objective=objective, **COLD)
            best = min(own[at] for own in outcomes)
            assert proof.status == "optimal" and proof.schedule.value(objective) == pytest.approx(best, abs=1e-5), seed
    # Some builds were slower than their areas said.
    assert max(seen.values()) > 1


@pytest.mark.slow
def test_the_smallest_late_books_agree_with_brute_force():
    books = (own for own in map(book, itertools.count(), itertools.repeat(5)) if 6 <= len(own.copies) <= 7)
    late = (own for own in books if solve(own, iterations=200, workers=1).total_tardiness > 0)
    for shop in itertools.islice(late, 4):
        proof = solve_exact(shop, **COLD)
        assert proof.status == "optimal"
        assert proof.total_tardiness == pytest.approx(min(BruteForce(shop).outcomes())[0], abs=1e-5), shop.name


@pytest.mark.parametrize("seed", [25, 35])
def test_a_book_by_order_is_proven_and_the_labels_lose_nothing(seed, monkeypatch):
    proof = solve_exact(shop := book(seed), **COLD)
    assert (proof.status, proof.bound_by) == ("optimal", "exhaustive") and check(shop, proof.schedule)
    assert solve(shop, iterations=5000, workers=1).total_tardiness >= proof.total_tardiness - 1e-6 > 0
    monkeypatch.setattr(search, "MOST_LABELS", 1)
    plain = search.Exhaustive(shop, "2d", Clock(), [], "tardiness")
    assert plain.run() and plain.bound("tardiness") == pytest.approx(proof.total_tardiness)


def test_the_front_of_a_shop_with_changeovers_is_proven():
    shop = next(own for own in (real_shop(seed, 4) for seed in itertools.count()) if own.has_changeovers)
    points = {(round(span, 5), round(late, 5)) for late, span, _ in BruteForce(shop).outcomes()}
    best = sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points))
    found = pareto(shop, exact=True, iterations=0, time_limit=1e6, workers=1)
    assert found.exact and found.points == [pytest.approx(point, abs=1e-4) for point in best]


def test_a_large_book_is_refused_by_name():
    with pytest.raises(InputError, match="the method exhaustive takes at most 24 parts"):
        solve_exact(book(0, 40), method="exhaustive")
