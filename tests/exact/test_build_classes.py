"""Finer build classes, DFF area and haste: they raise the bound, and never above the optimum."""

import math
import random
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from nestsched import Instance, generate_order_book, solve
from nestsched.exact.lagrangian.build_classes import Classification
from nestsched.exact.lagrangian.continuation import Continuation
from nestsched.exact.lagrangian.dual_feasible import DFF_PAIRS
from nestsched.exact.lagrangian.grid import Grid
from nestsched.exact.lagrangian.parameters import Parameters
from nestsched.exact.lagrangian.relaxation import Multipliers, Relaxation
from nestsched.exact.lagrangian.shop import Shop
from nestsched.exact.task import Clock
from tests.support.oracles import optimum
from tests.support.shops import any_shop, machine, part

MONDAY = datetime(2027, 3, 1, 7)


def late_shops(seeds, **tuning):
    """With their optima."""
    for seed in seeds:
        instance = any_shop(seed, 3 + seed % 3)
        if best := optimum(instance, "tardiness")[0]:
            known = solve(instance, iterations=0, workers=1).schedule
            yield (
                seed,
                replace(Shop.of(instance, known, best, Clock(), packing="2d"), parameters=Parameters(**tuning)),
                best,
            )


def finely_classified(shop, seed, ticks, monkeypatch):
    """With any roundings, and with durations that are cut just where builds lie."""
    draw = random.Random(seed)
    durations = [draw.choice([1.001, 1, 0.999]) * (build.end - build.start) for build in shop.known.builds]
    monkeypatch.setattr(Classification, "_duration_edges", lambda *_: sorted(set(durations[:2])))
    few = [dff_pair for dff_pair in DFF_PAIRS if max(dff_pair) <= 2]
    dff_pairs = {(m.id, material): draw.choice(few) for m in shop.instance.machines for material in range(3)}
    shop = shop.classified_by(Classification(shop.instance, shop.build_time, 1 + seed % 2, dff_pairs))
    return Relaxation(shop, Grid.covering(shop.instance, shop.horizon, ticks, False))


def any_multipliers(relaxation, seed):
    draw, shape, stake = (
        np.random.default_rng(seed),
        (relaxation.class_count, relaxation.grid.count),
        relaxation.shop.stake,
    )
    time = draw.random(shape) * stake * relaxation.grid.step / relaxation.shop.build_time
    return Multipliers(3 * stake * draw.random(len(relaxation.lines)), time, stake * draw.random((2, *shape)))


@pytest.mark.slow
def test_no_bound_with_finer_build_classes_and_dff_area_exceeds_the_optimum(monkeypatch):
    ratios = []
    for seed, shop, best in late_shops(range(100, 150)):
        own, ticks = Continuation(shop, lambda _: False), (4, 9, 30, 100, 300)[seed % 5]
        own.relaxation = relaxation = finely_classified(shop, seed, ticks, monkeypatch)
        nothing = np.zeros((3, relaxation.class_count, relaxation.grid.count))
        own.multipliers = Multipliers(0 * relaxation.quantity, nothing[0], nothing[1:])
        for _ in range(3):
            own._settle(math.inf, 0.2)
            own.smoothing /= 6
            assert own.bound <= best * (1 + 1e-8) + 1e-7, seed
        ratios += [own.bound / best] * (ticks == 300)
    assert np.median(ratios) > 0.9


def test_slopes_and_completion_bounds_agree_with_the_paths(monkeypatch):
    """Slopes against differences, and the best path from the first tick on against that up to the last."""
    for seed, shop, _ in late_shops(seed for seed in range(24) if seed % 3):
        relaxation = finely_classified(shop, seed, (5, 40)[seed % 4 > 1], monkeypatch)
        multipliers, change, smoothing = (
            any_multipliers(relaxation, seed),
            any_multipliers(relaxation, seed + 1),
            0.2 * shop.stake,
        )
        slopes = relaxation.smoothed_bound(multipliers, smoothing)[1]
        for name in ("lines", "time", "plate"):
            own, move = getattr(multipliers, name), getattr(change, name)
            low, high = (
                relaxation.smoothed_bound(Multipliers(**vars(multipliers) | {name: own + step * move}), smoothing)[0]
                for step in (-1e-6, 1e-6)
            )
            assert (high - low) / 2e-6 == pytest.approx(np.sum(getattr(slopes, name) * move), rel=1e-3, abs=1e-4), seed
        relaxation.bound(multipliers)
        for subproblem in relaxation.subproblems:
            subproblem.look_ahead()
            assert subproblem.ticks["after"][0] == pytest.approx(subproblem.ticks["before"][-1]), seed


def test_partial_pricing_saves_work_and_changes_next_to_nothing():
    book = generate_order_book(25, 2, load=3, seed=1)
    known = solve(book, iterations=2000, workers=1).schedule
    own = Continuation(Shop.of(book, known, known.total_tardiness, Clock()), lambda _: False)
    own._settle(math.inf, 0.2)
    own._move_to(own.shop.classified_by(Classification(book, own.shop.build_time, 2)))
    own._settle(math.inf, 0.2)
    relaxation, values, works = own.relaxation, [], []
    for partially in (False, True):
        before = relaxation.work
        values.append(relaxation.smoothed_bound(own.multipliers, own.smoothing, partially)[0])
        works.append(relaxation.work - before)
        relaxation.shortlist(own.smoothing)
    assert values[1] == pytest.approx(values[0], rel=1e-3) and works[1] < 0.6 * works[0]


def test_what_partial_pricing_overlooks_is_never_reported():
    """With an empty shortlist, hasty values lie far above the optimum."""
    for seed, shop, best in late_shops(range(8), shortlist_margin=-1.0, most_missed=2.0):
        reported = []
        Continuation(shop, lambda bound, seen=reported: seen.append(bound))._settle(math.inf)
        assert reported and max(reported) <= best * (1 + 1e-8) + 1e-7, seed


@pytest.mark.parametrize("large_cells", [0, math.inf])
@pytest.mark.slow
def test_a_whole_continuation_stays_below_the_optimum(large_cells):
    ratios = []
    for _, shop, best in late_shops(range(200, 212), large_cells=large_cells, last_stage=1, split_gain=0.2):
        own = Continuation(shop, lambda _: False)
        own.ascend(math.inf)
        ratios.append(own.bound / best)
    assert max(ratios) <= 1 + 1e-8 and np.median(ratios) > 0.8


def shares_without_and_with_a_split(instance):
    known = solve(instance, iterations=3000, workers=1).schedule
    for stays in (lambda _: False, None):
        shop = Shop.of(instance, known, known.total_tardiness, Clock(), packing="2d")
        own = Continuation(replace(shop, parameters=Parameters(last_stage=1)), lambda _: False)
        own.ascend(math.inf, stays)
        yield own.bound / known.total_tardiness


def test_the_bound_knows_that_different_large_parts_cannot_share_a_plate():
    instance = Instance([machine(length=11, width=11)], [part(f"P{n}", 6, 6, due=0) for n in range(6)])
    plain, split = shares_without_and_with_a_split(instance)
    assert plain < 0.8 < 0.9 < split <= 1


@pytest.mark.parametrize(
    ("shifts", "edges"),
    [
        ("Mon-Fri 07:00-18:00", [4, 13]),
        ("Mon-Fri 07:00-12:00; Mon-Fri 13:00-18:00", [4, 13]),
        ("daily 04:00-23:00", [2.5, 5]),
        (None, []),
    ],
)
def test_durations_are_sorted_by_the_night(shifts, edges):
    instance = Instance([machine(shifts=shifts, downtime=[(20, 27)])], [part("a")], time_zero=MONDAY)
    classes = Classification(instance, 10.0, 2).classes(
        instance.machines[0], instance.machines[0].rates_for(None), 0, np.array([2.0]), 5
    )
    assert classes["shortest"].tolist() == [0, *edges] and classes["longest"].tolist() == [*edges, math.inf]


def test_a_build_class_admits_its_durations_rounded_either_way():
    instance = Instance([machine(shifts="daily 07:00-17:40")], [part("a", due=0)], time_zero=MONDAY)
    shop = Shop.of(instance, solve(instance, iterations=0, workers=1).schedule, 1.0, Clock())
    kind = shop.classified_by(Classification(instance, 10.0, 2)).kinds[0]
    for step in (0.25, 0.7, 1.0, 3.0):
        for build_class, span in zip(kind.classes, Grid(0.0, step, 1000).classes(kind), strict=True):
            for duration in np.linspace(build_class["shortest"], min(build_class["longest"], 50), 7):
                assert span["shortest"] <= math.floor(duration / step) <= math.ceil(duration / step) <= span["longest"]
