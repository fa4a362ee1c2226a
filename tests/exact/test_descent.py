"""L-BFGS against the known lowest points of convex functions."""

import numpy as np
import pytest

from nestsched.exact.prices.descent import Descent


def bowl(curvature, centre):
    def loss(point):
        slopes = curvature @ (point - centre)
        return 0.5 * slopes @ (point - centre), slopes

    return loss


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_the_lowest_point_of_a_narrow_bowl_that_moves(seed):
    """Steepest descent would need tens of thousands of steps."""
    draw = np.random.default_rng(seed)
    axes = np.linalg.qr(draw.normal(size=(8, 8)))[0]
    curvature, descent = axes * np.logspace(0, 4, 8) @ axes.T, Descent(np.zeros(8))
    for centre in 100 * draw.normal(size=(2, 8)):
        descent.take_up(loss := bowl(curvature, centre))
        for _ in range(100):
            descent.step(loss)
        assert descent.point == pytest.approx(centre, abs=1e-3)


def test_it_strides_over_a_long_even_slope():
    def loss(point):
        distance = np.hypot(point - 1e5, 1.0)
        return distance.sum(), (point - 1e5) / distance

    descent = Descent(np.zeros(1))
    descent.take_up(loss)
    for _ in range(40):
        descent.step(loss)
    assert descent.point == pytest.approx([1e5], abs=0.01)


def test_it_says_when_there_is_no_lower_point():
    descent = Descent(np.ones(3))
    descent.take_up(loss := bowl(np.eye(3), np.ones(3)))
    assert not descent.step(loss) and descent.value == 0
