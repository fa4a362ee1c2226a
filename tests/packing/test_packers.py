import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestsched.packing.plates import Footprint, Packer
from runs import bins
from tests.support.oracles import can_nest, layout_is_valid

PACKER = Packer()
sides = st.floats(0.3, 7) | st.integers(1, 7)
footprints = st.builds(Footprint, sides, sides, st.booleans())


@given(st.lists(footprints, min_size=1, max_size=14), st.sampled_from([0, 50]))
def test_any_layout_passes_a_naive_overlap_test(shapes, tries):
    places = PACKER.nest(shapes, (14, 11), tries)
    assert layout_is_valid(shapes, places, (14, 11)) if places else len(shapes) > 2


@given(st.lists(footprints, min_size=1, max_size=150))
def test_spreading_gives_every_footprint_a_valid_place(shapes):
    spread = [(number, place) for number, *place in zip(*bins.spread(PACKER.space, shapes, (9, 7)), strict=True)]
    for plate in {number for number, _ in spread}:
        own = [(shape, place) for shape, (number, place) in zip(shapes, spread, strict=True) if number == plate]
        assert layout_is_valid(*zip(*own, strict=True), (9, 7))


@pytest.mark.parametrize("unit", [1e-6, 0.001, 0.1, 1 / 3, 2.54, 1000.7, 1e7])
@pytest.mark.parametrize("tries", [0, 50])
def test_exact_fits_fit_in_any_unit(unit, tries):
    plate = (0.3 * unit, 0.7 * unit)
    tiles = [Footprint(0.1 * unit, 0.1 * unit, False)] * 21
    assert layout_is_valid(tiles, PACKER.nest(tiles, plate, tries), plate)
    assert PACKER.nest([*tiles[1:], Footprint(0.1000001 * unit, 0.1 * unit)], plate, tries) is None


def test_the_skyline_goes_bottom_left_and_turns_only_what_may_turn():
    assert PACKER.nest([Footprint(6, 3, False), Footprint(4, 2, False)], (10, 5), 0) == [(0, 0, False), (6, 0, False)]
    assert PACKER.nest([Footprint(2, 9)], (10, 5), 0) == [(0, 0, True)]
    assert PACKER.nest([Footprint(2, 9, False)], (10, 5), 0) is None


def test_tight_sets_are_nested_whenever_brute_force_can():
    draw, nested = random.Random(1), 0
    for _ in range(400):
        shapes = tuple(Footprint(draw.randint(2, 6), draw.randint(2, 6), draw.random() < 0.5) for _ in range(4))
        found = PACKER.nest(shapes, (9, 8), 500) is not None
        assert found == can_nest(shapes, (9, 8))
        nested += found
    assert 100 < nested < 350


def test_a_footprint_larger_than_the_plate_is_not_dropped():
    with pytest.raises(ValueError, match="larger"):
        bins.spread(PACKER.space, [Footprint(0.1, 0.7), Footprint(0.2, 0.3), Footprint(20.1, 0.3)], (5, 5))
