"""The latest start of each build, and a plan in which some builds wait until then."""

import dataclasses
import math
from collections.abc import Collection, Sequence

import numpy as np

from nestsched.heuristics.trials.outcomes import NO_BLAMES, NO_TASKS, NO_TIMES, STATED_DRAWS, as_played
from nestsched.heuristics.trials.playing import play_trials
from nestsched.heuristics.trials.records import PRINT
from nestsched.heuristics.trials.tables import PlanTables
from nestsched.heuristics.trials.waiting import find_latest_starts
from nestsched.model.builds import Build, by_start
from nestsched.model.chances import CONFIDENCE
from nestsched.model.fixing import after
from nestsched.model.instance import Instance
from nestsched.model.timing import timed_in_order

# A pass over all builds plays at most so many tasks.
EFFORT = 4_000_000
# The halvings of a bisection: down to rounding on paper, if the effort allows; and to a thousandth in trials.
EXACT_STEPS, ROUGH_STEPS = 40, 10
FEWEST_TRIALS, MOST_TRIALS = 40, 1000


def latest_starts(
    instance: Instance, builds: Sequence[Build], confidence: float = CONFIDENCE, effort: int = EFFORT
) -> list[float | None]:
    """None for a build that has begun, and for one whose wait could make nothing late."""
    tables = PlanTables(instance, builds)
    _narrow(tables, None, effort)
    if instance.is_risky:
        _narrow(tables, confidence, effort)
    return [None if start == math.inf else start for start in tables.rows["latest_start"][tables.prints].tolist()]


def held_back(
    instance: Instance, builds: Sequence[Build], may_wait: Collection[int], confidence: float = CONFIDENCE
) -> list[Build]:
    """Those at the places that `may_wait` start at their latest, the first of them first. The others follow."""
    tables = PlanTables(instance, builds)
    rows, ready = tables.rows, tables.rows["ready"].copy()
    rows["may_wait"][tables.prints[list(may_wait)]] = True
    if instance.is_risky:
        _narrow(tables, None, EFFORT)
        _narrow(tables, confidence, EFFORT, holds=True)
        rows["ready"] = ready
    _narrow(tables, None, EFFORT, holds=True)
    starts, is_held = rows["ready"][tables.prints].tolist(), (rows["ready"] > ready)[tables.prints].tolist()
    if instance.has_floor:
        played = zip(as_played(tables), is_held, strict=True)
        return [dataclasses.replace(build, held=build.held or own) for build, own in played]
    waiting = {
        id(build): dataclasses.replace(build, start=start, held=True) if own else build
        for build, start, own in zip(builds, starts, is_held, strict=True)
    }
    running, planned = (
        [own for own in by_start(builds) if (own.start < 0) == has_begun] for has_begun in (True, False)
    )
    rest = after(instance, running) if running else instance
    timed = timed_in_order(rest, [waiting[id(own)] for own in planned]) if rest else []
    waiting |= dict(zip(map(id, planned), timed, strict=True))
    return [waiting[id(build)] for build in builds]


def _narrow(tables: PlanTables, confidence: float | None, effort: int, holds: bool = False) -> None:
    """Lower each latest start so that no unit gets later: on paper, or with a `confidence` in its safe date."""
    rows, units = tables.rows, tables.units
    is_open = (rows["kind"] == PRINT) & ~rows["has_begun"] & (rows["latest_start"] > rows["planned_start"])
    if not (len(units) and is_open.any()):
        return
    each_step = int((rows["stop_mate"] - rows["first_mate"])[is_open].sum())
    steps, trials = max(ROUGH_STEPS, min(EXACT_STEPS, effort // each_step)), 0
    if confidence is not None:
        steps, trials = ROUGH_STEPS, max(FEWEST_TRIALS, min(MOST_TRIALS, effort // (each_step * ROUGH_STEPS)))
    play = tables.prepare(trials, STATED_DRAWS)
    lateness = np.zeros((len(units), play["trials"]))
    play_trials(play, NO_TASKS, NO_TIMES, NO_BLAMES, lateness.ravel())
    rank = max(0, math.ceil((confidence or 1.0) * play["trials"] - 1e-9) - 1)
    dues = play["needs"]["due"][: rows["stop_need"][-1]]
    units["allowed"] = np.partition(lateness, rank, axis=1)[:, rank]
    # One that is late may stay so, whatever the rounding.
    units["allowed"] += (units["allowed"] > 0) * 1e-12 * rows["planned_end"].max()
    spare = play["trials"] - 1 - rank - (lateness > units["allowed"][:, None]).sum(axis=1)
    # Other draws lose more trials, or fewer, by about the root of that number.
    units["spare"] = np.maximum(0, spare - 1.5 * np.sqrt(spare))
    horizon = 2 * max(rows["planned_end"].max(), dues.max() + units["allowed"].max()) + 1
    find_latest_starts(play, lateness.ravel(), horizon, steps, effort, holds)
