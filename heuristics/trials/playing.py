"""Playing a plan through. Each task keeps its turn, and starts as soon as the floor's decoder would let it."""

import math

import numpy as np

from nestsched.compiled.jit import Array, Record, entry, kernel
from nestsched.compiled.randomness import scrambled
from nestsched.compiled.timing import next_start
from nestsched.heuristics.floor.crew import blur, claim, claim_by_hand, clear_crew, fit_attended, fit_by_hand, fit_load
from nestsched.heuristics.trials.records import CHANGEOVER, FAILURE, LOAD, NORMAL_BITS, OVERRUN, PLAY, PRINT, SHIFT


@kernel
def draw(play: Record, task: Record, trial: int, attempt: int) -> tuple[float, bool]:
    """The true time of a print, and whether it fails."""
    if not play.has_mishaps:
        return task.duration, False
    place = play.places[task.place]
    bits = scrambled(scrambled(play.seed + task.key + np.uint64(attempt)) + np.uint64(trial))
    variance = math.log1p(place.time_spread**2)
    factor = math.exp(math.sqrt(variance) * play.normals[bits >> np.uint64(64 - NORMAL_BITS)] - variance / 2)
    return task.duration * factor, np.int64(bits & np.uint64(0xFFFFFFFF)) < place.failure_rate * 2.0**32


@kernel
def put_down_to(task: Record, index: int, cause: int) -> None:
    """The first mishap of the most telling kind keeps the blame."""
    if cause > task.blame % 4:
        task.blame = 4 * index + cause


@kernel
def play_print(play: Record, index: int, ready: float, trial: int) -> None:
    task, attempt = play.tasks[index], 0
    place = play.places[task.place]
    time, fails = draw(play, task, trial, attempt)
    if task.has_begun:
        task.start, task.end = task.planned_start, max(0.0, task.planned_start + time)
        claim(play, 0.0, task.start + task.work)
    else:
        task.start = fit_attended(play, place, ready, time + task.extra, task.work, math.inf)[0]
        task.end = task.start + (time + task.extra)
        claim(play, task.start, task.start + task.work)
    while fails:
        put_down_to(task, index, FAILURE)
        attempt += 1
        time, fails = draw(play, task, trial, attempt)
        start = fit_attended(play, place, task.end, time, task.work, math.inf)[0]
        task.end = start + time
        claim(play, start, start + task.work)


@kernel
def play_task(play: Record, index: int, trial: int) -> None:
    task = play.tasks[index]
    place, ready, task.blame = play.places[task.place], task.ready, 0
    for link in range(task.first_link, task.stop_link):
        before = play.tasks[play.links[link]]
        if before.end > ready:
            ready, task.blame = before.end, before.blame
    if task.kind == PRINT:
        play_print(play, index, ready, trial)
    else:
        if task.has_begun:
            task.start, task.end = task.planned_start, task.planned_end
        elif task.kind == CHANGEOVER:
            task.start, task.end, _ = fit_by_hand(play, place.shift_hours, ready, task.duration)
        else:
            task.start, task.end, _ = fit_load(play, place, ready, task.duration, math.inf)
        if task.kind == LOAD and not place.by_hand:
            claim(play, max(0.0, task.start), task.start + task.work)
        elif task.duration > 0:
            claim_by_hand(play, place.shift_hours, max(0.0, task.start), task.end)
    if task.end <= task.planned_end + blur(task.end):
        task.blame = 0
    elif task.kind != CHANGEOVER:
        is_held_up = task.start > max(ready, task.planned_start) + blur(task.start) and task.blame % 4 < SHIFT
        is_shut_out = is_held_up and next_start(place, ready, task.duration) > max(ready, task.planned_start)
        put_down_to(task, index, SHIFT if is_shut_out else OVERRUN * (task.kind == PRINT))
    play.effort += 1


@entry(PLAY, [np.int64], [np.float64], [np.int32], [np.float64])
def play_trials(owner: Array, watched: Array, ends: Array, blames: Array, lateness: Array) -> float:
    """Returns the mean tardiness. Each `watched` task gets a row of ends and one of blames, with a column a trial.

    So does each unit in `lateness`, unless that is empty.
    """
    play, total = owner[0], 0.0
    for trial in range(play.trials):
        clear_crew(play)
        for unit in play.units[: play.unit_count]:
            unit.lateness = 0.0
        for index in range(play.task_count):
            play_task(play, index, trial)
            task = play.tasks[index]
            for need in play.needs[task.first_need : task.stop_need]:
                play.units[need.unit].lateness = max(play.units[need.unit].lateness, task.end - need.due)
        for number in range(play.unit_count):
            total += play.units[number].weight * play.units[number].lateness
            if len(lateness):
                lateness[number * play.trials + trial] = play.units[number].lateness
        for row in range(len(watched)):
            task = play.tasks[watched[row]]
            ends[row * play.trials + trial], blames[row * play.trials + trial] = task.end, task.blame
    return total / play.trials
