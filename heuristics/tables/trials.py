"""What the LNS needs to judge its steps in trials."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from nestsched.compiled.arrays import Fields, Table
from nestsched.heuristics.lns.records import DRAW_SET, DRAW_SETS, DRAWS
from nestsched.heuristics.plans.state import NEVER_DUE
from nestsched.heuristics.trials.caution import Caution
from nestsched.heuristics.trials.tables import normal_quantiles
from nestsched.model.parts import Part


@cache
def _draw_sets() -> Table:
    """Each set has one draw from each of as many equally likely ranges as there are trials."""
    random, sets = np.random.default_rng(0), np.zeros(DRAW_SETS, DRAW_SET)
    ranges = normal_quantiles().reshape(DRAWS, -1)
    sets["normals"] = random.permuted(
        ranges[np.arange(DRAWS), random.integers(ranges.shape[1], size=(DRAW_SETS, DRAWS))], axis=1
    )
    sets["unlucky"] = random.permuted(np.tile(np.arange(DRAWS), (DRAW_SETS, 1)), axis=1)
    sets["rounding"] = (random.permutation(DRAW_SETS) + 0.5) / DRAW_SETS
    return sets


def write_trials(state: Fields, caution: Caution, copies: Sequence[Part]) -> None:
    truth, lns = caution.truth, state["lns"]
    lns["trials"]["are_on"], lns["trials"]["sets"] = True, _draw_sets()
    dues = (truth.line_of[copy.id].latest_end for copy in copies)
    lns["lines"]["true_due"][: len(copies)] = [NEVER_DUE if due is None else due for due in dues]
    for row, machine in zip(state["machines"], truth.machines, strict=False):
        row["time_spread"], row["failure_rate"] = machine.time_spread, machine.failure_rate
        row["padding"], row["under_way"] = caution.factors[machine.id], truth.under_way.get(machine.id, 0.0)
