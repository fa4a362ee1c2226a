"""Keeping a model within the range of numbers in which a solver's bound means something.

Solvers work to absolute tolerances of about 1e-7. The objective is therefore scaled to about a hundred, and costs that
would still be extreme are lowered. No variable is negative, so lower costs give a relaxation, whose bound holds.
"""

import dataclasses

import numpy as np

from nestsched.exact.milp.linear import Model

EXPECTED = 100.0
LEAST_COST, MOST_COST = 1e-5, 1e5
# A bound below this, after scaling, is within reach of the tolerances.
LEAST_BOUND = 0.1
MOST_NUMBER = 1e8


def scaled(model: Model, expected: float) -> tuple[Model, float]:
    """The model for an optimum near `expected`, and the unit of its objective."""
    unit = expected / EXPECTED if 0 < expected < np.inf else max(model.cost) or 1.0
    costs = np.minimum(np.array(model.cost) / unit, MOST_COST)
    return dataclasses.replace(model, cost=np.where(costs < LEAST_COST, 0.0, costs).tolist()), unit


def is_extreme(model: Model) -> bool:
    """Whether its constraints hold numbers so large that the solver's tolerances are lost in their rounding."""
    sizes = abs(np.concatenate([model.coefficients, model.row_lower, model.row_upper, model.upper]))
    return bool(sizes[sizes < np.inf].max(initial=0.0) > MOST_NUMBER)
