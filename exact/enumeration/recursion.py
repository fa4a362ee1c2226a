"""One pass of the enumeration: builds, sequences, and their join. Over its budget, it claims nothing."""

import math
from collections.abc import Sequence

import numpy as np

from nestsched.compiled.arrays import Flags, Indices, Table
from nestsched.compiled.jit import Entry, new_record
from nestsched.compiled.timing import material_codes, write_calendar, write_changeovers
from nestsched.exact.enumeration import records
from nestsched.exact.enumeration.builds import enumerate_builds
from nestsched.exact.enumeration.joining import join
from nestsched.exact.enumeration.master_lp import lp_reduced_costs
from nestsched.exact.enumeration.records import BIT_PRIME, NONE
from nestsched.exact.enumeration.sequences import enumerate_sequences
from nestsched.exact.lagrangian.build_classes import holding
from nestsched.exact.lagrangian.relaxation import Relaxation, Subproblem
from nestsched.exact.task import Unfinished
from nestsched.model.parts import Part
from nestsched.model.rates import fixed_time
from nestsched.model.timing import first_work

# The tables hold one entry for so much of the budget, and never more than about 1 GB together.
BUILD_WORK, LABEL_WORK = 2000, 500
MOST_BUILDS, MOST_LABELS = 1 << 21, 1 << 23

# A machine's kind, and its builds in order: the copies of each, and the time assumed for it.
Sequenced = tuple[int, list[tuple[int, float]]]


class OverBudget(Exception):
    """A pass needs more work or memory than it was given."""


def load_kernels() -> None:
    for loop in (enumerate_builds, enumerate_sequences, join):
        loop.prepare()


def field_widths(parts: Sequence[Part]) -> list[int]:
    return [1 if part.quantity == 1 else part.quantity.bit_length() + 1 for part in parts]


def can_enumerate(parts: Sequence[Part]) -> bool:
    return sum(field_widths(parts)) <= records.MAX_BITS


class Enumeration:
    """`cuts` are what nesting has shown, for each kind. `work` counts all passes."""

    def __init__(self, relaxation: Relaxation, cuts: list[dict[int, float]]) -> None:
        self._relaxation, self._shop, self._state = relaxation, relaxation.shop, new_record(records.ENUMERATION)
        state, parts = self._state, relaxation.shop.parts
        self.members = state["members"][: len(parts)]
        shift, self._materials = 0, material_codes(relaxation.shop.instance)
        for line, (part, width) in enumerate(zip(parts, field_widths(parts), strict=True)):
            due = np.inf if part.latest_end is None else part.latest_end
            mask, material = (1 << width) - 1 << shift, self._materials[part.material]
            self.members[line] = (shift, mask, part.quantity, 0, part.weight, due, part.release, 0, material)
            state["line_of_bit"][[(1 << bit) % BIT_PRIME for bit in range(shift, shift + width)]] = line
            state["full"] += part.quantity << shift
            state["singles" if width == 1 else "guards"] += 1 << shift + width - 1
            state["bias"] += (width > 1) * ((1 << width - 1) - 1 - part.quantity << shift)
            shift += width
        state["origin"], state["step"], state["cap"] = relaxation.grid.origin, relaxation.grid.step, relaxation.shop.cap
        self._heights = [self._heights_of(subproblem) for subproblem in relaxation.subproblems]
        self._cuts, self.work, self._limit = cuts, 0, 0.0

    def _heights_of(self, subproblem: Subproblem) -> tuple[Table, Table]:
        """For each material and height, the lines that are no taller; those that open it come first."""
        demands, step = subproblem.kind.demands, self._relaxation.grid.step
        heights: list[tuple[int, int, int, float]] = []
        items: list[tuple[int, bool, float, float]] = []
        for material in range(subproblem.kind.material.max() + 1):
            least: dict[int, tuple[float, float]] = {}
            own = demands[subproblem.kind.material[demands["line"]] == material]
            for height in np.unique(own["height"]):
                openers = set()
                for line, time, area in own[own["height"] == height][["line", "time", "area"]].tolist():
                    known = least.get(line, (math.inf, math.inf))
                    if time / step < known[0] or area < known[1]:
                        least[line] = (min(time / step, known[0]), min(area, known[1]))
                        openers.add(line)
                if openers:
                    fixed = fixed_time(subproblem.kind.rates[material], height) / step
                    classes = holding(subproblem.kind.classes, material, height).tolist()
                    heights += [(len(items), len(items) + len(least), build_class, fixed) for build_class in classes]
                    items += sorted(((j, j in openers, *item) for j, item in least.items()), key=_picking_order)
        return np.array(heights, records.HEIGHT), np.array(items, records.ITEM)

    def best(self, cells: Flags, gap: float, budget: float) -> tuple[float, list[Sequenced]] | None:
        """The plan with the least reduced cost, if that is under `gap`."""
        state, subproblems = self._state, self._relaxation.subproblems
        if not all(subproblem.has_looked_ahead for subproblem in subproblems):
            raise RuntimeError("the enumeration would prune by profits that are no bounds")
        self._limit, state["gap"] = self.work + budget, gap
        self.members["multiplier"] = subproblems[0].lines["multiplier"]
        listed, columns = [], []
        for number, subproblem in enumerate(subproblems):
            owed = self._owed(cells, number)
            listed.append(self._enumerate(number, cells[number], owed, budget))
            columns.append(self._columns(listed[-1][1], int(owed[-1])))
            if not len(columns[-1]):
                return None
            state["gap"] -= subproblem.count * max(0.0, columns[-1]["reduced_cost"].min())
        counts, certain = [subproblem.count for subproblem in subproblems], 0.0
        if sum(counts) > 2 and sum(map(len, columns)) > self._shop.parameters.few_columns:
            reduced_costs, certain = lp_reduced_costs(self.members, columns, counts, gap, self._shop.clock.expired)
            certain -= 1e-9 * gap
            for own, reduced_cost in zip(columns, reduced_costs, strict=True):
                own["reduced_cost"] = reduced_cost
        state["gap"] = gap - certain
        if certain >= gap or not self._join(
            [column[column["reduced_cost"] < state["gap"]] for column in columns], counts
        ):
            return None
        chosen = state["best"][: state["found"]][["kind", "label"]].tolist()
        return float(state["gap"]) + certain, [
            (kind, _sequence(listed[kind][0], listed[kind][1], label)) for kind, label in chosen
        ]

    def _owed(self, cells: Flags, number: int) -> Indices:
        """By cell, and last for the whole sequence: the copies that no other machine can build, and this not later."""
        alone = ~np.delete(cells, number, axis=0).any(axis=(0, 2)) & (self._relaxation.subproblems[number].count == 1)
        count = cells.shape[2]
        stop = count - cells[number, :, ::-1].argmax(axis=1)
        owed = np.zeros(count + 2, np.int64)
        np.add.at(owed, stop[alone] + 1, (self.members["quantity"] << self.members["shift"])[alone])
        return np.cumsum(owed)

    def _enumerate(self, number: int, cells: Flags, owed: Indices, budget: float) -> tuple[Table, Table]:
        state, subproblem, instance = self._state, self._relaxation.subproblems[number], self._shop.instance
        machine, count = subproblem.kind.machine, len(subproblem.ticks)
        state["available"], state["instant"] = first_work(instance, machine), subproblem.repeats > 0
        state["best_path"], self.members["scan"] = subproblem.ticks["before"][-1], subproblem.kind.least("time")
        state["loaded"] = self._materials[machine.loaded_material]
        write_changeovers(state, instance, machine)
        state["waits"] = machine.id in instance.calendars
        write_calendar(state, instance.calendars.get(machine.id))
        state["build_count"] = state["label_count"] = state["cursor"] = 0
        table, builds = _hashed(records.BUILD, min(budget / BUILD_WORK, MOST_BUILDS))
        cuts = np.array(list(self._cuts[number].items()), records.CUT)
        tables = (subproblem.lines, cells.reshape(-1), subproblem.duals.reshape(-1), subproblem.ticks)
        self._finish(enumerate_builds, *self._heights[number], *tables, cuts, table, builds)
        builds = builds[: state["build_count"]].copy()
        state["cursor"], state["label"] = min(int(self._relaxation.grid.position(state["available"])), count - 1), NONE
        state["heads"][:count], state["owed"][:count] = NONE, owed[:count]
        table, labels = _hashed(records.LABEL, min(budget / LABEL_WORK, MOST_LABELS))
        self._finish(
            enumerate_sequences, subproblem.ticks, builds, np.empty(2 * len(builds), records.CHOICE), table, labels
        )
        return builds, labels[: state["label_count"]].copy()

    def _columns(self, labels: Table, owed: int) -> Table:
        """By their copies."""
        state, whole = self._state, int(self.members["mask"][self.members["mask"] & owed > 0].sum())
        reduced_cost = state["best_path"] - labels["profit"]
        kept = np.flatnonzero((reduced_cost < state["gap"]) & (labels["copies"] & whole == owed) & ~labels["beaten"])
        kept = kept[np.lexsort((reduced_cost[kept], labels["copies"][kept]))]
        kept = kept[np.diff(labels["copies"][kept], prepend=NONE) != 0]
        columns = np.empty(len(kept), records.COLUMN)
        columns["copies"], columns["reduced_cost"], columns["label"] = labels["copies"][kept], reduced_cost[kept], kept
        return columns

    def _join(self, columns: list[Table], counts: list[int]) -> bool:
        state, kinds, by_cost, first = self._state, np.zeros(len(counts), records.KIND), [], 0
        kinds["left"] = counts
        kinds["least_reduced_cost"] = [column["reduced_cost"].min(initial=state["gap"]) for column in columns]
        kinds["idle_reduced_cost"] = [
            column["reduced_cost"][column["copies"] == 0].min(initial=state["gap"]) for column in columns
        ]
        columns = [column[column["copies"] > 0] for column in columns]
        for kind, own in zip(kinds, columns, strict=True):
            line = state["line_of_bit"][(own["copies"] & -own["copies"]) % BIT_PRIME]
            by_cost.append(own[np.lexsort((own["reduced_cost"], line))])
            kind["first"], kind["stop"] = first, first + len(own)
            kind["by_line"] = first + np.cumsum(np.bincount(line + 1, minlength=records.MAX_BITS + 1))
            first += len(own)
        state["depth"], state["found"], state["frames"][0] = 0, NONE, (state["full"], 0.0, NONE, 0, 0, NONE)
        self._finish(join, kinds, np.concatenate(by_cost), np.concatenate(columns))
        return bool(state["found"] != NONE)

    def _finish(self, loop: Entry, *arguments: object) -> None:
        state = self._state
        state["full_up"] = False
        while not self._shop.clock.expired():
            done = loop(state, *arguments)
            self.work += int(state["work"])
            if state["full_up"] or (self.work > self._limit and not done):
                raise OverBudget
            if done:
                return
        raise Unfinished


def _picking_order(item: tuple[int, bool, float, float]) -> tuple[bool, float]:
    return not item[1], -item[2]


def _hashed(entry: np.dtype, count: float) -> tuple[Indices, Table]:
    """An empty hash table, and room for its entries."""
    size = 1 << max(8, math.ceil(math.log2(count)))
    return np.full(2 * size, NONE, np.int32), np.empty(size, entry)


def _sequence(builds: Table, labels: Table, label: int) -> list[tuple[int, float]]:
    sequence = []
    while labels[label]["parent"] != NONE:
        build = builds[labels[label]["build"]]
        sequence.append((int(build["copies"]), float(build["duration"])))
        label = labels[label]["parent"]
    return sequence[::-1]
