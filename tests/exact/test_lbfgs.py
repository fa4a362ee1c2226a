"""L-BFGS against the known lowest points of convex functions."""

import numpy as np
import pytest

from nestsched.exact.lagrangian.lbfgs import Lbfgs


def bowl(curvature, centre):
    def objective(point):
        slopes = curvature @ (point - centre)
        return 0.5 * slopes @ (point - centre), slopes

    return objective


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_the_lowest_point_of_a_narrow_bowl_that_moves(seed):
    """Steepest descent would need tens of thousands of steps."""
    draw = np.random.default_rng(seed)
    axes = np.linalg.qr(draw.normal(size=(8, 8)))[0]
    curvature, lbfgs = axes * np.logspace(0, 4, 8) @ axes.T, Lbfgs(np.zeros(8))
    for centre in 100 * draw.normal(size=(2, 8)):
        lbfgs.take_up(objective := bowl(curvature, centre))
        for _ in range(100):
            lbfgs.step(objective)
        assert lbfgs.point == pytest.approx(centre, abs=1e-3)


def test_it_strides_over_a_long_even_slope():
    def objective(point):
        distance = np.hypot(point - 1e5, 1.0)
        return distance.sum(), (point - 1e5) / distance

    lbfgs = Lbfgs(np.zeros(1))
    lbfgs.take_up(objective)
    for _ in range(40):
        lbfgs.step(objective)
    assert lbfgs.point == pytest.approx([1e5], abs=0.01)


def test_it_says_when_there_is_no_lower_point():
    lbfgs = Lbfgs(np.ones(3))
    lbfgs.take_up(objective := bowl(np.eye(3), np.ones(3)))
    assert not lbfgs.step(objective) and lbfgs.value == 0
