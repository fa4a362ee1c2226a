import random

from nestsched.compiled.jit import new_record
from nestsched.packing.decision import Decider
from nestsched.packing.enumeration import enumerate_layouts
from nestsched.packing.plates import Footprint, as_places, as_rects
from nestsched.packing.workspace import CANNOT_FIT, FITS, UNKNOWN, WORKSPACE
from tests.support.oracles import can_nest, layout_is_valid


def tight_sets(count):
    draw = random.Random(2)
    while count:
        shapes = tuple(
            Footprint(draw.randint(1, 7), draw.randint(2, 6), draw.random() < 0.5) for _ in range(draw.randint(2, 5))
        )
        if 45 <= sum(shape.length * shape.width for shape in shapes) <= 72:
            count -= 1
            yield shapes


def test_the_enumeration_agrees_with_brute_force_also_when_it_is_paused():
    search, verdicts = new_record(WORKSPACE), []
    for shapes in tight_sets(500):
        rects, flipped = as_rects(shapes)
        verdict = enumerate_layouts(search, rects, 9, 8, False, 3)
        while verdict == UNKNOWN:
            verdict = enumerate_layouts(search, rects, 9, 8, True, 3)
        assert (verdict == FITS) == can_nest(shapes, (9, 8)), shapes
        assert verdict == CANNOT_FIT or layout_is_valid(shapes, as_places(rects, flipped), (9, 8))
        verdicts.append(verdict)
    assert min(verdicts.count(FITS), verdicts.count(CANNOT_FIT)) > 100


def test_a_decision_is_a_valid_layout_or_a_true_conflict():
    decider = Decider(lambda: False, 10)
    for shapes in tight_sets(150):
        decision = decider.decide(shapes, (9, 8))
        if decision.places:
            assert layout_is_valid(shapes, decision.places, (9, 8))
        else:
            assert not can_nest(tuple(shapes[index] for index in decision.conflict), (9, 8))


def test_a_pinwheel_is_found():
    shapes = [Footprint(0.3, 0.2, False), Footprint(0.2, 0.3, False)] * 2 + [Footprint(0.1, 0.1)]
    rects, _ = as_rects(shapes)
    assert enumerate_layouts(new_record(WORKSPACE), rects, 0.5, 0.5, False, 10_000) == FITS


def test_running_out_of_patience_is_no_proof():
    draw = random.Random(0)
    sizes = [(draw.uniform(1, 3), draw.uniform(1, 3)) for _ in range(25)]
    side = (sum(a * b for a, b in sizes) / 0.9999) ** 0.5
    decision = Decider(lambda: False, 1).decide([Footprint(*size) for size in sizes], (side, side))
    assert (decision.places, decision.conflict) == (None, None)
