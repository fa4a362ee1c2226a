import dataclasses
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestsched import Instance, Machine, Placement, check, generate, generate_order_book, pareto, read_instance, solve
from nestsched.heuristics.tables.problem import suits_lns
from nestsched.model.timing import timed_schedule
from tests.packing.test_series import PLATEFULS
from tests.support.effort import reaches, searched_until
from tests.support.shops import machine, part


def with_a_punctual_plan(book):
    """Due dates that one plan meets: the ends of the working days on which a short plan finishes the orders."""
    undated = dataclasses.replace(book, parts=[dataclasses.replace(p, due=None) for p in book.parts])
    builds = solve(undated, objective="makespan", iterations=1000, workers=1, seed=9).schedule.builds
    ends = {place.id: build.end for build in builds for place in build.parts}
    dues = [10 + 24 * -((10 - max(map(ends.get, p.copy_ids()))) // 24) for p in book.parts]
    return dataclasses.replace(
        book, parts=[dataclasses.replace(p, due=d) for p, d in zip(book.parts, dues, strict=True)]
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_punctual_plan_is_found_where_there_is_one(seed):
    book = with_a_punctual_plan(generate_order_book(60, 4, seed=seed))
    first, found = (solve(book, iterations=iterations, workers=1, seed=seed) for iterations in (0, 20_000))
    assert first.total_tardiness > 0
    assert (found.total_tardiness, found.status) == (0, "optimal")


def test_a_huge_part_goes_ahead_of_dozens_of_small_ones():
    printer = Machine("M", 10, 10, 10, 1, 1, 0, shifts="Mon-Fri 07:00-18:00")
    small = [part(f"s{n}", 3, 3, volume=1, due=106, material="a") for n in range(36)]
    shop = Instance(
        [printer], [*small, part("huge", volume=55, due=58, material="b")], time_zero=datetime(2027, 3, 1, 7)
    )
    plates = [
        [Placement(f"s{n}", "1", False, n % 3 * 3, n % 9 // 3 * 3) for n in range(k, k + 9)] for k in range(0, 36, 9)
    ]
    huge_last = timed_schedule(shop, [("M", plate) for plate in [*plates, [Placement("huge", "1", False, 0, 0)]]])
    assert huge_last.total_tardiness == 46
    assert solve(shop, initial=huge_last, iterations=3000, workers=1).total_tardiness == 0


@pytest.mark.parametrize("objective", ["tardiness", "makespan"])
@pytest.mark.parametrize("plates", [1, 5])
@pytest.mark.parametrize(("plate", "sides", "count"), PLATEFULS)
def test_a_series_takes_no_more_builds_than_its_pattern(plate, sides, count, plates, objective):
    shop = Instance([machine("M", *plate)], [part("p", *sides, volume=0.1, quantity=plates * count)])
    assert len(solve(shop, objective=objective, iterations=4000, workers=1).schedule.builds) == plates


@pytest.mark.parametrize("copies", [True, False])
def test_no_build_is_wasted_on_a_machine_that_does_not_decide_the_makespan(copies):
    fleet = [machine("slow", 20, 20, 30), machine("idle", 10, 10, 3)]
    tiles = [part("t", 5, 5, quantity=12)] if copies else [part(f"t{n}", 5, 5) for n in range(12)]
    shop = Instance(fleet, [part("long", 20, 20, 30, volume=900), *tiles])
    assert suits_lns(shop, "2d") == copies
    assert len(solve(shop, iterations=2000, workers=1).schedule.builds) == 1 + 3


@given(st.integers(0, 10**6), st.integers(1, 80), st.integers(1, 7), st.sampled_from(["2d", "area"]))
def test_every_plan_of_an_order_book_passes_the_checker(seed, orders, machines, packing):
    book = generate_order_book(orders, machines, load=0.5 + seed % 10 / 10, seed=seed)
    objective = "makespan" if seed % 3 == 0 else "tardiness"
    result = solve(book, objective=objective, packing=packing, iterations=seed % 500, seed=seed, workers=1 + seed % 2)
    verdict = check(book, result.schedule, packing=packing)
    assert verdict.violations == ()
    assert result.history[-1][1:] == pytest.approx((verdict.total_tardiness, verdict.makespan))


@pytest.mark.parametrize(("orders", "machines", "workers"), [(40, 3, 1), (40, 3, 3), (700, 8, 2), (1500, 2, 1)])
def test_order_books_improve_and_repeat_also_in_subproblems(orders, machines, workers):
    book = generate_order_book(orders, machines, load=1.1)
    first, one, other = (solve(book, iterations=n, workers=workers).schedule for n in (0, 4000, 4000))
    assert one == other
    assert one.total_tardiness < 0.9 * first.total_tardiness


def test_hundreds_of_lines_on_one_plate():
    crowns = [part(f"c{n}", 1, 1, volume=0.1, due=20 + n % 3 * 9, weight=1 + n % 2) for n in range(600)]
    shop = Instance([machine("M", 20, 20), machine("N", 17, 17)], crowns)
    assert suits_lns(shop, "2d")
    assert solve(shop, iterations=2000, workers=1).total_tardiness == 0


def test_an_order_that_must_not_be_late_does_not_spoil_the_rest():
    book = generate_order_book(40, 2, load=1.0, seed=5)
    easiest = max(book.parts, key=lambda p: p.due / p.volume)
    strict = dataclasses.replace(
        book, parts=[dataclasses.replace(p, weight=1e10) if p is easiest else p for p in book.parts]
    )
    plain, found = (solve(shop, iterations=8000, workers=1).total_tardiness for shop in (book, strict))
    assert 0 < found < 1.2 * plain


def test_the_front_of_an_order_book_reaches_its_punctual_plan():
    book = with_a_punctual_plan(generate_order_book(40, 3, seed=1))
    assert pareto(book, iterations=20_000, workers=1).points[-1][1] == 0


def test_plain_instances_keep_the_single_moves():
    assert not suits_lns(generate(100), "2d")
    assert suits_lns(generate_order_book(100), "2d")


@pytest.mark.slow
def test_the_public_punctual_books_have_no_late_part(shared):
    paths = sorted((shared / "benchmarks/order_books").glob("punctual_*.json"))
    found = [
        searched_until(reaches("tardiness", 0), solve, read_instance(path), iterations=(3000, 30_000)) for path in paths
    ]
    assert [own.total_tardiness for own in found] == [0] * 4
