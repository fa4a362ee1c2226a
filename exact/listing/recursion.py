"""One pass of the sparse recursion, within a budget of work."""

import math
from collections.abc import Sequence

import numpy as np

from nestsched.compiled.arrays import Flags, Indices, Table
from nestsched.compiled.jit import Entry, new_record
from nestsched.compiled.timing import material_codes, write_calendar
from nestsched.exact.listing import records
from nestsched.exact.listing.builds import list_builds
from nestsched.exact.listing.joining import join
from nestsched.exact.listing.records import BIT_PRIME, NONE
from nestsched.exact.listing.repricing import repriced
from nestsched.exact.listing.sequences import list_sequences
from nestsched.exact.prices.channels import holding
from nestsched.exact.prices.relaxation import Relaxed, Track
from nestsched.exact.task import Unfinished
from nestsched.model.instance import Part
from nestsched.model.rates import fixed_time
from nestsched.model.timing import earliest_start

# The tables hold one entry for so much of the budget, and never more than about 1 GB together.
BUILD_WORK, LABEL_WORK = 2000, 500
MOST_BUILDS, MOST_LABELS = 1 << 21, 1 << 23

# A machine's kind, and its builds in order: the copies of each, and the time assumed for it.
Sequenced = tuple[int, list[tuple[int, float]]]


class OverBudget(Exception):
    """A pass needs more work or memory than it was given."""


def load_kernels() -> None:
    for loop in (list_builds, list_sequences, join):
        loop.prepare()


def field_widths(parts: Sequence[Part]) -> list[int]:
    return [1 if part.quantity == 1 else part.quantity.bit_length() + 1 for part in parts]


def can_list(parts: Sequence[Part]) -> bool:
    return sum(field_widths(parts)) <= records.MAX_BITS


class Listing:
    """`findings` are what nesting has shown, for each kind. `work` counts all passes."""

    def __init__(self, relaxed: Relaxed, findings: list[dict[int, float]]) -> None:
        self._relaxed, self._shop, self._state = relaxed, relaxed.shop, new_record(records.LISTING)
        state, parts = self._state, relaxed.shop.parts
        self.members = state["members"][: len(parts)]
        shift, self._materials = 0, material_codes(relaxed.shop.instance)
        for line, (part, width) in enumerate(zip(parts, field_widths(parts), strict=True)):
            due = np.inf if part.latest_end is None else part.latest_end
            mask, material = (1 << width) - 1 << shift, self._materials[part.material]
            self.members[line] = (shift, mask, part.quantity, 0, part.weight, due, part.release, 0, material)
            state["line_of_bit"][[(1 << bit) % BIT_PRIME for bit in range(shift, shift + width)]] = line
            state["full"] += part.quantity << shift
            state["singles" if width == 1 else "guards"] += 1 << shift + width - 1
            state["bias"] += (width > 1) * ((1 << width - 1) - 1 - part.quantity << shift)
            shift += width
        state["origin"], state["step"], state["cap"] = relaxed.grid.origin, relaxed.grid.step, relaxed.shop.cap
        self._heights = [self._heights_of(track) for track in relaxed.tracks]
        self._findings, self.work, self._limit = findings, 0, 0.0

    def _heights_of(self, track: Track) -> tuple[Table, Table]:
        """For each material and height, the lines that are no taller; those that open it come first."""
        ways, step = track.kind.ways, self._relaxed.grid.step
        heights: list[tuple[int, int, int, float]] = []
        forms: list[tuple[int, bool, float, float]] = []
        for material in range(track.kind.material.max() + 1):
            least: dict[int, tuple[float, float]] = {}
            own = ways[track.kind.material[ways["line"]] == material]
            for height in np.unique(own["height"]):
                openers = set()
                for line, time, area in own[own["height"] == height][["line", "time", "area"]].tolist():
                    known = least.get(line, (math.inf, math.inf))
                    if time / step < known[0] or area < known[1]:
                        least[line] = (min(time / step, known[0]), min(area, known[1]))
                        openers.add(line)
                if openers:
                    fixed = fixed_time(track.kind.rates[material], height) / step
                    channels = holding(track.kind.channels, material, height).tolist()
                    heights += [(len(forms), len(forms) + len(least), channel, fixed) for channel in channels]
                    forms += sorted(((j, j in openers, *form) for j, form in least.items()), key=_picking_order)
        return np.array(heights, records.HEIGHT), np.array(forms, records.FORM)

    def best(self, cells: Flags, gap: float, budget: float) -> tuple[float, list[Sequenced]] | None:
        """The plan that loses the least, if that is under `gap`."""
        state, tracks = self._state, self._relaxed.tracks
        if not all(track.has_looked_ahead for track in tracks):
            raise RuntimeError("the listing would prune by earnings that are no bounds")
        self._limit, state["gap"] = self.work + budget, gap
        self.members["price"] = tracks[0].lines["price"]
        listed, columns = [], []
        for number, track in enumerate(tracks):
            owed = self._owed(cells, number)
            listed.append(self._list(number, cells[number], owed, budget))
            columns.append(self._columns(listed[-1][1], int(owed[-1])))
            if not len(columns[-1]):
                return None
            state["gap"] -= track.count * max(0.0, columns[-1]["loss"].min())
        counts, certain = [track.count for track in tracks], 0.0
        if sum(counts) > 2 and sum(map(len, columns)) > self._shop.parameters.few_columns:
            losses, certain = repriced(self.members, columns, counts, gap, self._shop.clock.expired)
            certain -= 1e-9 * gap
            for own, loss in zip(columns, losses, strict=True):
                own["loss"] = loss
        state["gap"] = gap - certain
        if certain >= gap or not self._join([own[own["loss"] < state["gap"]] for own in columns], counts):
            return None
        chosen = state["best"][: state["found"]][["kind", "label"]].tolist()
        return float(state["gap"]) + certain, [
            (kind, _sequence(listed[kind][0], listed[kind][1], label)) for kind, label in chosen
        ]

    def _owed(self, cells: Flags, number: int) -> Indices:
        """By cell, and last for the whole sequence: the copies that no other machine can build, and this not later."""
        alone = ~np.delete(cells, number, axis=0).any(axis=(0, 2)) & (self._relaxed.tracks[number].count == 1)
        count = cells.shape[2]
        stop = count - cells[number, :, ::-1].argmax(axis=1)
        owed = np.zeros(count + 2, np.int64)
        np.add.at(owed, stop[alone] + 1, (self.members["quantity"] << self.members["shift"])[alone])
        return np.cumsum(owed)

    def _list(self, number: int, cells: Flags, owed: Indices, budget: float) -> tuple[Table, Table]:
        state, track, instance = self._state, self._relaxed.tracks[number], self._shop.instance
        machine, count = track.kind.machine, len(track.ticks)
        state["available"], state["instant"] = earliest_start(instance, machine, 0.0), track.repeats > 0
        state["best_path"], self.members["scan"] = track.ticks["before"][-1], track.kind.least("time")
        state["changeover_time"], state["loaded"] = machine.changeover_time, self._materials[machine.loaded_material]
        state["waits"] = machine.id in instance.calendars
        write_calendar(state, instance.calendars.get(machine.id))
        state["build_count"] = state["label_count"] = state["cursor"] = 0
        table, builds = _hashed(records.BUILD, min(budget / BUILD_WORK, MOST_BUILDS))
        findings = np.array(list(self._findings[number].items()), records.FINDING)
        priced = (track.lines, cells.reshape(-1), track.rates.reshape(-1), track.ticks)
        self._finish(list_builds, *self._heights[number], *priced, findings, table, builds)
        builds = builds[: state["build_count"]].copy()
        state["cursor"], state["label"] = min(int(self._relaxed.grid.position(state["available"])), count - 1), NONE
        state["heads"][:count], state["owed"][:count] = NONE, owed[:count]
        table, labels = _hashed(records.LABEL, min(budget / LABEL_WORK, MOST_LABELS))
        self._finish(list_sequences, track.ticks, builds, np.empty(2 * len(builds), records.CHOICE), table, labels)
        return builds, labels[: state["label_count"]].copy()

    def _columns(self, labels: Table, owed: int) -> Table:
        """By their copies."""
        state, whole = self._state, int(self.members["mask"][self.members["mask"] & owed > 0].sum())
        loss = state["best_path"] - labels["earned"]
        kept = np.flatnonzero((loss < state["gap"]) & (labels["copies"] & whole == owed) & ~labels["beaten"])
        kept = kept[np.lexsort((loss[kept], labels["copies"][kept]))]
        kept = kept[np.diff(labels["copies"][kept], prepend=NONE) != 0]
        columns = np.empty(len(kept), records.COLUMN)
        columns["copies"], columns["loss"], columns["label"] = labels["copies"][kept], loss[kept], kept
        return columns

    def _join(self, columns: list[Table], counts: list[int]) -> bool:
        state, kinds, by_loss, first = self._state, np.zeros(len(counts), records.KIND), [], 0
        kinds["left"] = counts
        kinds["least_loss"] = [own["loss"].min(initial=state["gap"]) for own in columns]
        kinds["idle_loss"] = [own["loss"][own["copies"] == 0].min(initial=state["gap"]) for own in columns]
        columns = [own[own["copies"] > 0] for own in columns]
        for kind, own in zip(kinds, columns, strict=True):
            line = state["line_of_bit"][(own["copies"] & -own["copies"]) % BIT_PRIME]
            by_loss.append(own[np.lexsort((own["loss"], line))])
            kind["first"], kind["stop"] = first, first + len(own)
            kind["by_line"] = first + np.cumsum(np.bincount(line + 1, minlength=records.MAX_BITS + 1))
            first += len(own)
        state["depth"], state["found"], state["frames"][0] = 0, NONE, (state["full"], 0.0, NONE, 0, 0, NONE)
        self._finish(join, kinds, np.concatenate(by_loss), np.concatenate(columns))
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


def _picking_order(form: tuple[int, bool, float, float]) -> tuple[bool, float]:
    return not form[1], -form[2]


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
