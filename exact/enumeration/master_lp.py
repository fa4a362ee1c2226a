"""Better multipliers for the join, from the duals of a set partitioning LP over the enumerated sequences.

Those have exact times and no repeated parts, so they give a higher bound than the paths did. What it gains is taken off
the gap, and fewer sequences are left to join. The gain is recomputed from the duals, so it does not rest on the solver.
"""

from collections.abc import Callable, Sequence

import numpy as np

from nestsched.compiled.arrays import Floats, Indices, Table
from nestsched.exact.highs import optimal_duals

MOST_ROUNDS, NEW_COLUMNS = 60, 60


def lp_reduced_costs(
    members: Table, columns: Sequence[Table], counts: Sequence[int], gap: float, stopped: Callable[[], bool]
) -> tuple[list[Floats], float]:
    """New reduced costs for each kind's columns, of which the least is zero, and what every join costs on top."""
    import highspy

    solver, lines = highspy.Highs(), len(members)
    solver.silent()
    solver.setOptionValue("threads", 1)
    needed = np.concatenate([members["quantity"], counts]).astype(float)
    solver.addRows(len(needed), needed, needed, 0, [], [], np.zeros(0))
    # Costs are in gaps. Any row may be missed, at a cost that settles the matter.
    for row in range(len(needed)):
        solver.addCol(4.0, 0.0, highspy.kHighsInf, 1, np.array([row]), np.ones(1))
    duals, best = np.zeros(len(needed)), ([column["reduced_cost"] for column in columns], 0.0)
    for _ in range(MOST_ROUNDS):
        reduced_costs = [
            column["reduced_cost"] - _multiplier_sum(members, duals[:lines], column["copies"]) for column in columns
        ]
        least = [reduced_cost.min() for reduced_cost in reduced_costs]
        if (gain := needed @ np.concatenate([duals[:lines], least])) > best[1]:
            best = [reduced_cost - own for reduced_cost, own in zip(reduced_costs, least, strict=True)], float(gain)
        if gain >= gap or stopped() or (duals.any() and (least - duals[lines:]).min() > -1e-6 * gap):
            break
        for kind, (own, reduced_cost) in enumerate(zip(columns, reduced_costs, strict=True)):
            cheapest = np.argpartition(reduced_cost, min(NEW_COLUMNS, len(own) - 1))[:NEW_COLUMNS]
            for copies, cost, _ in own[cheapest].tolist():
                entries = np.append((copies & members["mask"]) >> members["shift"], np.arange(len(counts)) == kind)
                rows = np.flatnonzero(entries)
                solver.addCol(cost / gap, 0.0, highspy.kHighsInf, len(rows), rows, entries[rows].astype(float))
        if (found := optimal_duals(solver)) is None:
            break
        duals[:] = found * gap
    return best


def _multiplier_sum(members: Table, multipliers: Floats, copies: Indices) -> Floats:
    """The sum of the multipliers of each set, a byte at a time."""
    total, values = np.zeros(len(copies)), np.arange(256)[:, None]
    for shift in range(0, int(members["mask"][-1]).bit_length(), 8):
        table = ((values << shift & members["mask"]) >> members["shift"]) @ multipliers
        total += table[copies >> shift & 255]
    return total
