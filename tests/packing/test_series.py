import random

import pytest

from nestsched.packing.plates import Footprint, Packer
from tests.support.oracles import can_nest, layout_is_valid

# Plate, footprint, and the most copies that the area allows. No plain grid or cut in two reaches them.
PLATEFULS = [((57, 44), (12, 5), 41), ((40, 25), (7, 3), 47), ((86, 82), (15, 11), 42), ((5, 5), (3, 2), 4)]


@pytest.mark.parametrize("unit", [1, 0.1, 25.4, 1e-6])
@pytest.mark.parametrize(("plate", "sides", "count"), PLATEFULS)
def test_a_plateful_is_found_and_found_again(plate, sides, count, unit):
    packer, plate = Packer(), (plate[0] * unit, plate[1] * unit)
    shapes = [Footprint(sides[0] * unit, sides[1] * unit)] * count
    for tries in (2, 1):
        assert layout_is_valid(shapes, packer.nest(shapes, plate, tries), plate)


def test_small_platefuls_match_brute_force():
    packer = Packer()
    for plate in [(7, 7), (8, 5), (9, 7), (10, 9), (11, 8)]:
        for shape in (Footprint(4, 3), Footprint(5, 3), Footprint(5, 2), Footprint(7, 2)):
            for count in (4, 5):
                assert (packer.nest([shape] * count, plate, 2) is not None) == can_nest((shape,) * count, plate)


@pytest.mark.parametrize("others", [[(44, 9)], [(44, 4), (44, 5)], [(20, 9), (24, 9)]])
def test_a_pattern_stands_beside_other_parts(others):
    # 41 copies need 57 x 44, which leaves 9 x 44 of this plate.
    shapes = [Footprint(12, 5)] * 41 + [Footprint(*sides) for sides in others]
    assert layout_is_valid(shapes, Packer().nest(shapes, (66, 44), 200), (66, 44))


def test_any_set_with_a_series_gets_a_valid_layout_or_none():
    packer, draw, nested = Packer(), random.Random(3), 0
    for _ in range(400):
        plate = (draw.uniform(20, 60), draw.randint(20, 60))
        sides = (draw.choice([draw.randint(2, 12), draw.uniform(2, 12)]), draw.randint(2, 9))
        others = [
            Footprint(draw.uniform(1, 15), draw.randint(1, 15), draw.random() < 0.7) for _ in range(draw.randrange(4))
        ]
        room = plate[0] * plate[1] * draw.uniform(0.85, 1) - sum(shape.length * shape.width for shape in others)
        shapes = others + [Footprint(*sides)] * max(4, min(200, int(room / sides[0] / sides[1])))
        for _ in range(2):
            if places := packer.nest(shapes, plate, 40):
                assert layout_is_valid(shapes, places, plate)
                nested += 1
    assert 400 < nested < 800


def test_a_few_parts_that_fill_the_plate_are_enumerated_and_replayed():
    # A pinwheel around a hole. The skyline leans its parts on walls, and cannot leave that hole.
    shapes = [Footprint(*sides, False) for sides in [(7, 2), (3, 6), (6, 4), (4, 8), (1, 1)]]
    packer = Packer()
    for tries in (300, 1):
        assert layout_is_valid(shapes, packer.nest(shapes, (10, 10), tries), (10, 10))


def test_plates_and_parts_of_the_same_proportions_share_no_pattern():
    packer = Packer()
    for unit in (4, 1, 2):
        shapes, plate = [Footprint(3 * unit, 2 * unit)] * 4, (5 * unit, 5 * unit)
        assert layout_is_valid(shapes, packer.nest(shapes, plate, 2), plate)
