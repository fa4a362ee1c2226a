"""The most copies on a plate against brute force, and the bound that rests on it."""

import itertools
import random

import numpy as np
import pytest

from nestsched import Instance, solve
from nestsched.exact.demands import DEMAND
from nestsched.exact.lagrangian.continuation import Continuation
from nestsched.exact.lagrangian.dual_feasible import DFF_PAIRS, all_dff_areas, dff_areas, most_copies
from nestsched.exact.lagrangian.shop import Shop
from nestsched.exact.task import Clock
from tests.support.oracles import can_nest
from tests.support.shops import machine, part


def demands(footprints, turnable):
    table = np.zeros(len(footprints), DEMAND)
    table["footprint"], table["turnable"] = footprints, turnable
    return table


def most(footprints, turnable, plate):
    return int(most_copies(demands(footprints, turnable), np.array([0]), plate)[0])


def test_no_mix_of_one_more_copy_nests():
    draw, below_area = random.Random(0), 0
    for _ in range(150):
        plate, turnable = (draw.randint(8, 12), draw.randint(8, 12)), draw.random() < 0.5
        footprints = [(draw.randint(3, 8), draw.randint(4, 8)) for _ in range(draw.randint(1, 2))]
        if (count := most(footprints, turnable, plate)) <= 4:
            for mix in itertools.combinations_with_replacement(footprints, count + 1):
                assert not can_nest(tuple((*size, turnable) for size in mix), plate), (footprints, plate)
            below_area += count < plate[0] * plate[1] // min(length * width for length, width in footprints)
    assert below_area > 40


def test_footprints_that_nest_fill_at_most_a_plate_under_every_rounding():
    draw, refuted = random.Random(1), 0
    for _ in range(400):
        plate, turnable = (draw.randint(8, 12), draw.randint(8, 12)), draw.random() < 0.5
        footprints = [(draw.randint(2, 8), draw.randint(2, 8)) for _ in range(draw.randint(2, 4))]
        loads = [dff_areas(demands(footprints, turnable), plate, dff_pair).sum() for dff_pair in DFF_PAIRS]
        loads += [areas.sum() for areas in all_dff_areas(demands(footprints, turnable), plate)]
        if max(loads) > 1:
            assert not can_nest(tuple((*size, turnable) for size in footprints), plate), (footprints, plate)
            refuted += loads[0] <= 1
    assert refuted > 20


@pytest.mark.parametrize(
    ("footprint", "plate", "copies"),
    [((0.1, 0.1), (0.3, 0.3), 9), ((3, 2), (5, 5), 4), ((12, 5), (57, 44), 41), ((6, 6), (11, 11), 1)],
)
def test_exact_fits_and_pinwheels_count(footprint, plate, copies):
    assert most([footprint], True, plate) == copies


def test_the_bound_knows_that_a_large_series_needs_a_build_for_each_copy():
    shop = Instance([machine(length=11, width=11)], [part("large", 6, 6, quantity=6, due=0)])
    known = solve(shop, iterations=50, workers=1)

    def share(packing):
        continuation = Continuation(
            Shop.of(shop, known.schedule, known.total_tardiness, Clock(), packing=packing), lambda _: False
        )
        continuation._settle(np.inf)
        return continuation.bound / known.total_tardiness

    assert share("area") < 0.8 < 0.9 < share("2d") <= 1
