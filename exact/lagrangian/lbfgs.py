"""L-BFGS for a convex function that may be exchanged for a similar one between steps.

SciPy's cannot go on after such a change, and what it has learned of the curvature would be lost.
"""

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import saxpy

from nestsched.compiled.arrays import Floats

Singles = NDArray[np.float32]
Objective = Callable[[Floats], tuple[float, Floats]]
MEMORY, MOST_TRIALS = 12, 12
# Wolfe's conditions: a step gains this share of what its slope promised, and leaves at most this share of that slope.
LEAST_GAIN, MOST_SLOPE = 1e-4, 0.9


class Lbfgs:
    """An objective returns its value and its slopes."""

    def __init__(self, point: Floats) -> None:
        self.point, self.value, self._slopes = point, np.inf, np.zeros_like(point)
        # Each step's move and change of slopes, and their product. Single precision halves the memory.
        self._steps: deque[tuple[Singles, Singles, float]] = deque(maxlen=MEMORY)

    def take_up(self, objective: Objective) -> None:
        """Before the first step, and whenever the objective has changed."""
        self.value, self._slopes = objective(self.point)

    def step(self, objective: Objective) -> bool:
        """False if no lower point is found."""
        direction = self._direction()
        first = float(self._slopes @ direction)
        if not first < 0:
            return False
        short, long, length = (0.0, self.value, first), None, 1.0
        for _ in range(MOST_TRIALS):
            point = self.point + length * direction
            value, slopes = objective(point)
            slope = float(slopes @ direction)
            if not value <= self.value + LEAST_GAIN * length * first:
                long = (length, value, slope)
            elif slope < MOST_SLOPE * first:
                short = (length, value, slope)
            else:
                move, change = (point - self.point).astype(np.float32), (slopes - self._slopes).astype(np.float32)
                self._steps.append((move, change, length * (slope - first)))
                self.point, self.value, self._slopes = point, value, slopes
                return True
            length = _between(short, long) if long else 4 * length
        return False

    def _direction(self) -> Floats:
        if not self._steps:
            return -self._slopes / (np.linalg.norm(self._slopes) + 1e-300)
        direction, shares = -self._slopes.astype(np.float32), []
        for move, change, product in reversed(self._steps):
            shares.append(float(move @ direction) / product)
            saxpy(change, direction, a=-shares[-1])
        _, change, product = self._steps[-1]
        direction *= product / (float(change @ change) + 1e-30)
        for move, change, product in self._steps:
            saxpy(move, direction, a=shares.pop() - float(change @ direction) / product)
        return direction.astype(float)


def _between(short: tuple[float, float, float], long: tuple[float, float, float]) -> float:
    """Each is a length with its value and slope. This is the lowest point of a parabola, kept well inside."""
    width = long[0] - short[0]
    fall, rise = -short[2] * width, long[1] - short[1]
    share = 0.5 * fall / (rise + fall) if rise + fall > 0 else 0.5
    return short[0] + width * min(max(share, 0.1), 0.7)
