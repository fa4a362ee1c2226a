"""The tables by which a machine's paths know its changeovers."""

import math
from typing import NamedTuple

import numpy as np

from nestsched.compiled.arrays import Flags, Indices, Table
from nestsched.exact.lagrangian.knapsack_trees import Kind
from nestsched.exact.lagrangian.records import LOADED, NEVER, POWDER


class Powders(NamedTuple):
    """The last two have a row of ticks for each powder."""

    powders: Table
    loaded: Table
    begins: Table


def powders_of(kind: Kind, ticks: Table, step: float) -> Powders | None:
    """None if no changeover takes a whole step, or if a build may have no material, and so keep any powder."""
    machine, count = kind.machine, len(ticks)
    shortest, longest = (min(count, whole(machine.changeover_time / step)) for whole in (math.floor, math.ceil))
    if not shortest or None in kind.materials or len({*kind.materials, machine.loaded_material} - {None}) < 2:
        return None
    codes = range(len(kind.materials))
    powders, loaded = np.zeros(len(codes), POWDER), np.zeros(count, LOADED)
    powders["first"], powders["stop"] = (
        np.searchsorted(kind.classes["material"], codes, side) for side in ("left", "right")
    )
    powders["initial"] = [0.0 if machine.loaded_material in (None, name) else NEVER for name in kind.materials]
    begins, may_start = ticks.copy(), ticks["may_start"]
    loaded["stays"] = _latest(may_start)
    if machine.attended_changeover:
        # It may be done before the grid begins, as during a downtime.
        loaded["changes"] = np.maximum(0, loaded["stays"] - shortest)
    else:
        # It is the changeover that must start within a shift.
        loaded["changes"] = _latest(_later(may_start, shortest)) - shortest
        begins["may_start"] |= _later(may_start, shortest) | _later(may_start, longest)
    return Powders(powders, np.tile(loaded, len(codes)), np.tile(begins, len(codes)))


def _latest(flags: Flags) -> Indices:
    """For each tick, the last one up to it that is flagged, or -1."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags)), -1))


def _later(flags: Flags, ticks: int) -> Flags:
    return np.append(np.zeros(ticks, bool), flags)[: len(flags)]
