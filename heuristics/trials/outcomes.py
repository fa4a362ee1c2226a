"""What trials say of a plan: its mean tardiness, and each shipment's chance, safe date and threat."""

import bisect
import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.heuristics.trials.playing import play_trials
from nestsched.heuristics.trials.records import CHANGEOVER, FAILURE, LOAD, OVERRUN, SHIFT
from nestsched.heuristics.trials.tables import PlanTables
from nestsched.model.builds import Build, Visit
from nestsched.model.chances import CONFIDENCE, Shipment, Threat
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.timing import build_duration, orientation_of, ready_to_ship

# A search that chooses among plans favours those that were lucky in its draws, so results state others.
SEARCH_DRAWS, STATED_DRAWS = 1, 2
# So many trials give a chance within about 0.02. Results of a small plan get more, and a very large plan gets fewer.
USUAL_TRIALS, FEWEST_TRIALS, MOST_TRIALS = 2000, 200, 10_000
FEW_TASKS, MANY_TASKS = 1_000_000, 5_000_000
KINDS: dict[int, Literal["failure", "overrun", "shift"]] = {OVERRUN: "overrun", SHIFT: "shift", FAILURE: "failure"}
NO_TASKS, NO_TIMES, NO_BLAMES = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int32)


def _stated_trials(tasks: int) -> int:
    return max(FEWEST_TRIALS, min(USUAL_TRIALS, MANY_TASKS // tasks), min(MOST_TRIALS, FEW_TASKS // tasks))


def _search_trials(instance: Instance) -> int:
    """They go by the instance, so that two plans of it get the same. A machine has some ten builds."""
    return max(FEWEST_TRIALS, min(USUAL_TRIALS, FEW_TASKS // (30 * len(instance.machines) * (1 + len(instance.steps)))))


def mean_tardiness(instance: Instance, builds: Sequence[Build]) -> float:
    """As a search sees it."""
    play = PlanTables(instance, builds).prepare(_search_trials(instance), SEARCH_DRAWS)
    return play_trials(play, NO_TASKS, NO_TIMES, NO_BLAMES, NO_TIMES)


def replayed(instance: Instance, builds: Sequence[Build], timed_for: Instance, holds: Sequence[float]) -> list[Build]:
    """Builds that were timed for a slower copy of a floor, each task in its turn and as early as it can be.

    None starts before its entry of `holds`.
    """
    tables = PlanTables(timed_for, builds)
    tables.rows["ready"][tables.prints] = np.maximum(tables.rows["ready"][tables.prints], holds)
    for at, build in zip(tables.prints, builds, strict=True):
        if build.start >= 0:
            content = [(copy := instance.copy_by_id[own.id], orientation_of(copy, own)) for own in build.parts]
            tables.rows["duration"][at] = build_duration(instance, instance.machine_by_id[build.machine], content)
    return as_played(tables)


def as_played(tables: PlanTables) -> list[Build]:
    """The builds with their times in one play without mishap."""
    play_trials(tables.prepare(0), NO_TASKS, NO_TIMES, NO_BLAMES, NO_TIMES)
    builds, visits = list(tables.builds), defaultdict(list)
    for index, (task, (start, end)) in enumerate(
        zip(tables.tasks, tables.rows[["start", "end"]].tolist(), strict=True)
    ):
        for at in task.builds if task.start >= 0 else ():
            if task.kind == LOAD:
                visits[at].append(Visit(task.place, start, end, index, tables.instance.station_by_id[task.place].step))
            else:
                times = {"changeover_start": start} if task.kind == CHANGEOVER else {"start": start, "end": end}
                builds[at] = dataclasses.replace(builds[at], **times)
    return [
        dataclasses.replace(build, route=[*(own for own in build.route if own.start < 0), *visits[at]])
        for at, build in enumerate(builds)
    ]


class Outcomes:
    """The trials of one of so many `plans`. `lateness` has each shipment's mean."""

    def __init__(
        self,
        instance: Instance,
        builds: Sequence[Build],
        confidence: float = CONFIDENCE,
        is_stated: bool = True,
        plans: int = 1,
    ) -> None:
        self._instance, self._tables = instance, (tables := PlanTables(instance, builds))
        self._count = _stated_trials(plans * len(tables.tasks)) if is_stated else _search_trials(instance)
        self._rank = max(0, math.ceil(confidence * self._count - 1e-9) - 1)
        self._ends, self._blames = (np.zeros((len(builds), self._count), kind) for kind in (np.float64, np.int32))
        play = tables.prepare(self._count, STATED_DRAWS if is_stated else SEARCH_DRAWS)
        self.mean_tardiness = play_trials(play, tables.lasts, self._ends.ravel(), self._blames.ravel(), NO_TIMES)
        homes = defaultdict(set)
        for at, build in enumerate(builds):
            for place in build.parts:
                homes[instance.line_of[place.id].id].add(at)
        # A long list has many lines that are alike in all that counts here.
        self._sorted_ends = cache(lambda own: np.sort(self._ends[list(own)].max(axis=0)))
        self.shipments, self.lateness = list[Shipment](), list[float]()
        for lines in instance.shipments:
            self._add([(line, frozenset(homes[line.id])) for line in lines])

    def ends_by(self, share: float) -> list[float]:
        """When each build's plate is finished in that share of the trials."""
        return np.quantile(self._ends, share, axis=1).tolist()

    def _add(self, lines: Sequence[tuple[Part, frozenset[int]]]) -> None:
        """Lines with the same finishing count as one."""
        kinds: dict[tuple[float, float], tuple[Part, frozenset[int]]] = {}
        for line, homes in lines:
            known = kinds.get(finishing := (line.finishing_time, line.finishing_days), (line, homes))
            kinds[finishing] = (line, known[1] | homes)
        (first, homes), *others = parcels = list(kinds.values())
        instance, builds = self._instance, self._tables.builds
        ready = max(ready_to_ship(instance, line, max(builds[at].finished for at in own)) for line, own in parcels)
        if others:
            ends = [(line, self._ends[list(own)].max(axis=0)) for line, own in parcels]
            safe, late = (
                self._safe_for_all(ends),
                np.sort(np.max([own - _deadline(line) for line, own in ends], axis=0)),
            )
        else:
            safe = ready_to_ship(instance, first, float(self._sorted_ends(homes)[self._rank]))
            late = self._sorted_ends(homes) - _deadline(first)
        on_time = int(np.searchsorted(late, 1e-10 * (1 + abs(first.due or 0.0)), "right"))
        threat = self._threat(parcels) if on_time <= self._rank else None
        self.shipments.append(Shipment(first.order or first.id, first.due, ready, on_time / self._count, safe, threat))
        self.lateness.append(float(late[on_time:].sum()) / self._count)

    def _safe_for_all(self, parcels: Sequence[tuple[Part, Floats]]) -> float:
        """The least time by which all are ready in enough trials. It is when one of them is ready in some trial."""
        days = self._instance.working_days

        def suffices(time: float) -> bool:
            latest = [
                (days.before(time, own.finishing_days) if days else time) - own.finishing_time for own, _ in parcels
            ]
            is_ready = [ends <= end + 1e-9 * (1 + abs(end)) for (_, ends), end in zip(parcels, latest, strict=True)]
            return int(np.count_nonzero(np.logical_and.reduce(is_ready))) > self._rank

        def least(line: Part, ends: Floats) -> float:
            late = np.sort(ends)[self._rank :].tolist()
            at = bisect.bisect_left(late, True, key=lambda end: suffices(ready_to_ship(self._instance, line, end)))
            return ready_to_ship(self._instance, line, late[at]) if at < len(late) else math.inf

        return min(least(*parcel) for parcel in parcels)

    def _threat(self, parcels: Sequence[tuple[Part, frozenset[int]]]) -> Threat | None:
        rows, deadlines = zip(*((at, _deadline(line)) for line, homes in parcels for at in homes), strict=True)
        late = self._ends[list(rows)] - np.array(deadlines)[:, None]
        trials = np.flatnonzero(late.max(axis=0) > 0)
        blames = self._blames[np.array(rows)[late[:, trials].argmax(axis=0)], trials]
        if not (blames := blames[blames % 4 > 0]).size:
            return None
        index, cause = divmod(int(np.bincount(blames).argmax()), 4)
        if not (task := self._tables.tasks[index]).builds:
            return None
        copy = self._tables.builds[task.builds[0]].parts[0].id
        return Threat(KINDS[cause], copy, task.place if task.kind == LOAD else None)


def _deadline(line: Part) -> float:
    return math.inf if line.latest_end is None else line.latest_end
