"""How long each print may wait: a bisection on its start, in which all that follows is played anew."""

import math

import numpy as np

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.compiled.timing import next_start
from nestsched.heuristics.floor.crew import clear_crew
from nestsched.heuristics.trials.playing import play_task
from nestsched.heuristics.trials.records import PLAY, PRINT


@kernel
def harms_nothing(play: Record, task: Record, start: float, lateness: Array, is_kept: bool) -> bool:
    """Whether each unit has the spare trials for such a start. One that `is_kept` uses them up."""
    was, task.ready, play.probe = task.ready, max(task.ready, start), play.probe + 1
    for trial in range(play.trials):
        clear_crew(play)
        for index in range(task.first_mate, task.stop_mate):
            play_task(play, index, trial)
            played = play.tasks[index]
            for need in play.needs[played.first_need : played.stop_need]:
                unit, at = play.units[need.unit], need.unit * play.trials + trial
                if played.end - need.due <= unit.allowed or lateness[at] > unit.allowed:
                    continue
                if unit.probe != play.probe:
                    unit.probe, unit.trial, unit.lost = play.probe, -1, 0
                unit.lost, unit.trial = unit.lost + (unit.trial != trial), trial
                if is_kept:
                    lateness[at], unit.spare = math.inf, unit.spare - 1
                elif unit.lost > unit.spare:
                    task.ready = was
                    return False
    task.ready = task.ready if is_kept else was
    return True


@kernel
def latest_start(play: Record, task: Record, lateness: Array, horizon: float, steps: int) -> float:
    """No later than the one that it has. Nothing is due after the `horizon`."""
    place, low, high = play.places[task.place], task.planned_start, min(horizon, task.latest_start)
    if high <= low or harms_nothing(play, task, high, lateness, False):
        return task.latest_start
    # Many builds cannot wait at all, which one play shows.
    for step in range(steps + 1):
        middle = low + (high - low) * (0.5 if step else 0.5**steps)
        start = next_start(place, middle, task.duration + task.extra)
        if start < high and harms_nothing(play, task, start, lateness, False):
            low = start
        elif step:
            high = middle
        else:
            break
    return low


@entry(PLAY, [np.float64], float, int, int, bool)
def find_latest_starts(owner: Array, lateness: Array, horizon: float, steps: int, effort: int, holds: bool) -> None:
    """Once the `effort` is spent, the remaining prints get their planned starts.

    If it `holds`, each print that may wait does so before the next is looked at, since they share the spare trials.
    """
    play = owner[0]
    effort += play.effort
    for task in play.tasks[: play.task_count]:
        if task.kind != PRINT or task.has_begun or (holds and not task.may_wait):
            continue
        is_spent = play.effort > effort
        task.latest_start = task.planned_start if is_spent else latest_start(play, task, lateness, horizon, steps)
        if holds and task.planned_start < task.latest_start < math.inf:
            harms_nothing(play, task, task.latest_start, lateness, True)
