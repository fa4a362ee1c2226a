"""One pass of the subset recursion: sequence each machine, then share the parts among the machines."""

import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np

from nestsched.compiled.arrays import Floats, Indices
from nestsched.compiled.jit import Entry, new_record
from nestsched.compiled.timing import write_calendar
from nestsched.exact.bounds import SAFETY, Workload
from nestsched.exact.subsets.completion import SHRINK, bound_on_pool, fill_completions
from nestsched.exact.subsets.kernels import merge_machines, sequence_machine
from nestsched.exact.subsets.state import LABEL, MAX_LEVELS, NONE, RECURSION
from nestsched.exact.task import Clock, Unfinished
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.rates import fixed_time, scan_time
from nestsched.model.score import Objective
from nestsched.model.timing import earliest_end

COMPLETION_BOUND_BYTES = 420_000_000
FIRST_LABELS = 4096


def level_count(part_count: int) -> int:
    return min(MAX_LEVELS, COMPLETION_BOUND_BYTES // (4 << part_count))


class Recursion:
    """`parts` are the instance's copies by rising due date, and give the bits of a set their meaning."""

    def __init__(
        self, instance: Instance, parts: Sequence[Part], clock: Clock, label_bytes: int, tick: Callable[[], None]
    ) -> None:
        self._instance, self._parts, self._clock, self._tick = instance, parts, clock, tick
        self._most_labels = max(1, label_bytes // LABEL.itemsize)
        self._labels = np.empty(min(FIRST_LABELS, self._most_labels), LABEL)
        self._sets = 1 << len(parts)
        self._state = state = new_record(RECURSION)
        self._workload = workload = Workload.of(dataclasses.replace(instance, parts=parts))
        self._multipliers = workload.multipliers()
        self._table = table = state["parts"][: len(parts)]
        table["due"] = np.minimum(workload.due, 1e100)
        table["weight"], table["release"] = workload.weight, workload.release
        state["count"], state["levels"] = len(parts), level_count(len(parts))
        state["weight_floor"] = min((part.weight for part in parts if part.latest_end is not None), default=0.0)
        work = (workload.shares * self._multipliers[:, None]).min(axis=0).sum()
        state["step"] = max(1.5 * work + workload.available.min(), workload.earliest_end.max()) / state["levels"] or 1.0
        self._completions = np.empty(self._sets * state["levels"], np.float32)
        # Slow machines go first: they are done quickly, and their values then prune the others.
        self._order = np.argsort(self._multipliers[workload.kind], kind="stable").tolist()

    def best(
        self, durations: Sequence[Floats], objective: Objective, upper: float, cap: float
    ) -> tuple[float, list[list[int]]] | None:
        """The least value below `upper` with no end after `cap`, and each machine's builds; None if there is none."""
        state, order = self._state, self._order
        state["by_tardiness"] = objective == "tardiness"
        state["upper"], state["cap"] = (upper, cap) if objective == "tardiness" else (math.inf, min(upper, cap))
        group_of = {machine.id: group for group, own in enumerate(self._instance.twins) for machine in own}
        twins = [group_of[self._instance.machines[number].id] for number in order]
        values: list[Floats] = []
        for number, twin in zip(order, twins, strict=True):
            if (first := twins.index(twin)) < len(values):
                values.append(values[first])
            else:
                self._look_from(number, self._elsewhere(number, values))
                values.append(self._sequence(number, durations[number])[0])
        merged = [values[0]]
        for rank in range(1, len(order) - 1):
            merged.append(np.full(self._sets, np.inf))
            self._finish(merge_machines, merged[-2], values[rank], self._pooled(order[rank:]), merged[-1])
        value, shares = self._share_out(merged, values)
        if not value < upper:
            return None
        builds = {
            number: self._builds(number, durations[number], parts, value)
            for number, parts in zip(order, shares, strict=True)
        }
        return value, [builds[number] for number in range(len(order))]

    def _share_out(self, merged: list[Floats], values: list[Floats]) -> tuple[float, list[int]]:
        """Each machine's set in a best plan, read off from the last machine back."""
        combine = np.add if self._state["by_tardiness"] else np.maximum
        left, shares, totals = self._sets - 1, [], []
        for number in range(len(values) - 1, 0, -1):
            subsets = np.flatnonzero(np.arange(self._sets, dtype=np.int32) & ~left == 0)
            options = combine(merged[number - 1][left ^ subsets], values[number][subsets])
            shares.append(int(subsets[options.argmin()]))
            totals.append(options.min())
            left ^= shares[-1]
        return float(totals[0] if totals else values[0][left]), [left, *reversed(shares)]

    def _builds(self, number: int, durations: Floats, parts: int, value: float) -> list[int]:
        """Labels are not kept from machine to machine, so the pass is repeated on this set alone."""
        state = self._state
        inside = np.arange(self._sets, dtype=np.int32) & ~parts == 0
        self._describe(number)
        levels, state["levels"] = state["levels"], 1
        self._completions[: self._sets] = 0.0
        state["upper"] = value * (1 + SAFETY) + 1e-300 if state["by_tardiness"] else math.inf
        try:
            heads = self._sequence(number, np.where(inside, durations, np.inf))[1]
        finally:
            state["levels"] = levels
        labels, index, candidates = self._labels, heads[parts], []
        while index != NONE:
            candidates.append(index)
            index = labels[index]["next"]
        index = min(candidates, key=lambda index: (labels[index]["cost"], labels[index]["end"]))
        builds = []
        while (parent := labels[index]["parent"]) != NONE:
            builds.append(int(labels[index]["parts"] ^ labels[parent]["parts"]))
            index = parent
        return builds[::-1]

    def _sequence(self, number: int, durations: Floats) -> tuple[Floats, Indices]:
        heads, values = np.full(self._sets, NONE, np.int32), np.full(self._sets, np.inf)
        self._labels[0] = (self._workload.available[number], 0.0, 0, NONE, NONE)
        heads[0], self._state["label_count"] = 0, 1
        self._finish(sequence_machine, self._labels, heads, durations, self._completions, values)
        while self._state["full"]:
            if len(self._labels) == self._most_labels:
                raise Unfinished("its memory cap was reached")
            self._labels.resize(min(2 * len(self._labels), self._most_labels), refcheck=False)
            # The set at which the room ran out is extended again; labels that it has made are not made twice.
            again = self._state["cursor"] - 1
            self._finish(sequence_machine, self._labels, heads, durations, self._completions, values, cursor=again)
        return values, heads

    def _elsewhere(self, number: int, values: list[Floats]) -> Floats:
        """A bound on each set's cost on all machines but one. `values` are those of the machines done so far."""
        others = [other for other in self._order if other != number]
        if len(others) == 1 and values:
            return values[0] if self._state["by_tardiness"] else np.where(values[0] < np.inf, 0.0, np.inf)
        bounds = self._pooled(others)
        if len(others) == 1:
            self._look_from(others[0], self._pooled([]))
            level = int((self._workload.available[others[0]] + self._state["least_fixed_time"]) / self._state["step"])
            bounds = np.maximum(
                bounds, self._completions.reshape(self._sets, -1)[:, min(level, self._state["levels"] - 1)]
            )
        return bounds

    def _pooled(self, numbers: list[int]) -> Floats:
        bounds = np.full(self._sets, np.inf)
        bounds[0] = 0.0
        if numbers:
            workload, table, state = self._workload, self._table, self._state
            kinds, machines = workload.kind[numbers], [self._instance.machines[number] for number in numbers]
            multipliers = self._multipliers[kinds] / self._multipliers[kinds].sum()
            table["work"] = (workload.shares[kinds] * multipliers[:, None]).min(axis=0) * (1 - SAFETY)
            table["pool_end"] = [earliest_end(self._instance, part, machines) * (1 - SAFETY) for part in self._parts]
            state["by_work"][: len(table)] = np.argsort(table["work"])
            state["pool_start"] = workload.available[numbers].min() * (1 - SAFETY)
            self._finish(bound_on_pool, bounds)
        return bounds

    def _look_from(self, number: int, elsewhere: Floats) -> None:
        """Fill the completion bounds for one machine."""
        self._describe(number)
        state, table, machine = self._state, self._table, self._instance.machines[number]
        earliest = np.array([earliest_end(self._instance, part, [machine]) for part in self._parts])
        least = [(p.material, p.volume + min(o.support for o in p.orientations)) for p in self._parts]
        scans = [scan_time(machine.rates_for(material), volume) for material, volume in least]
        table["scan"] = np.where(earliest < np.inf, scans, np.inf)
        ends = np.maximum(np.arange(MAX_LEVELS) * state["step"] + np.c_[scans], np.c_[np.minimum(earliest, 1e300)]) * (
            1 - SAFETY
        )
        costs = np.c_[table["weight"]] * np.clip(ends - np.c_[table["due"]], 0.0, 1e20) * state["by_tardiness"]
        table["cost_from"] = np.where(ends > state["cap"], np.inf, costs * SHRINK)
        self._finish(fill_completions, elsewhere, self._completions)

    def _describe(self, number: int) -> None:
        state, instance = self._state, self._instance
        machine = instance.machines[number]
        fixed = [fixed_time(machine.rates_for(p.material), o.height) for p in self._parts for o in p.orientations]
        state["least_fixed_time"] = min(fixed) * (1 - SAFETY)
        write_calendar(state, instance.calendars.get(machine.id))

    def _finish(self, loop: Entry, *arguments: object, cursor: int = 0) -> None:
        self._state["cursor"], self._state["full"] = cursor, False
        while not self._clock.expired():
            if loop(self._state, *arguments) or self._state["full"]:
                return
            self._tick()
        raise Unfinished
