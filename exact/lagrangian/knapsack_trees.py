"""What a kind of machine can put into a build, as a tree of knapsack items.

From the root to each FINISH, the tree offers every part once, with the least time and area that it has up to that
FINISH's height. Heights and releases are only rounded down, so every real build is in it at no more than its true time.
Parts that stay the same over many heights stand near the root, and are weighed once for all of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nestsched.compiled.arrays import Fields, Flags, Floats, Indices, Table
from nestsched.compiled.jit import record
from nestsched.exact.demands import LEEWAY, OrientationTable, least_by_line
from nestsched.exact.lagrangian.build_classes import BUILD_CLASS, Classification
from nestsched.exact.lagrangian.dual_feasible import dff_areas, most_copies
from nestsched.exact.lagrangian.records import BEGIN, FINISH, MAX_NODES, MAX_ROOTS, NODE
from nestsched.exact.task import Clock, Unfinished
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.rates import Rates, fixed_time

# Heights and releases are rounded down to so many values, and heights fall into at most so many classes. The later
# rows are for knapsack trees that would be too long.
DETAILS = ((128, MAX_ROOTS, 5), (24, 2, 2), (1, 1, 1))
ROUGH_DETAILS = ((16, 1, 5), *DETAILS[1:])
MOST_ROOTS = 60
# For all kinds together. More would take gigabytes.
MOST_ORIENTATIONS = 2_000_000

# Some copies of a part, with their least time and areas at the heights from `low` up to but not including `high`.
ITEM = record(line="i8", low="i8", high="i8", count="f8", time="f8", area="f8", dff_area="f8")


@dataclass(frozen=True)
class Kind:
    """Machines that differ in name only, and what each line demands of them."""

    machines: tuple[Machine, ...]
    demands: Table  # by line and rising height
    nodes: Table  # in the instance's time
    earliest: Floats  # of each node: its start for BEGIN, else its end
    material: Indices  # of each line, counted among those that it can build
    materials: Sequence[str | None]  # their names,
    rates: Sequence[Rates]  # and their rates
    classes: Table
    least_time: float  # of any build

    @property
    def machine(self) -> Machine:
        return self.machines[0]

    def least(self, field: str) -> Floats:
        """Each line's least time or area; infinite if it does not fit."""
        return least_by_line(self.demands, self.demands[field], len(self.material))


def kinds_of(
    instance: Instance, parts: Sequence[Part], packing: Packing, classification: Classification, clock: Clock
) -> list[Kind]:
    """Machines that can build none of the parts are left out."""
    table = OrientationTable(parts)
    if len(table.boxes) * len(instance.twins) > MOST_ORIENTATIONS:
        raise Unfinished
    kinds = []
    for machines in instance.twins:
        if clock.expired():
            raise Unfinished
        if len(demands := table.on(machines[0].chamber, table.rates(machines[0]), table.allowed(machines[0]))):
            kinds.append(
                _kind(machines, parts, demands, _copies_per_plate(machines[0], parts, demands, packing), classification)
            )
    return kinds


def _copies_per_plate(machine: Machine, parts: Sequence[Part], demands: Table, packing: Packing) -> Floats:
    """The most copies of each line in one build."""
    most = np.array([float(part.quantity) for part in parts])
    if packing == "2d" and len(series := demands[most[demands["line"]] > 1]):
        lines, firsts = np.unique(series["line"], return_index=True)
        fit = most_copies(series, firsts, machine.padded_plate)
        most[lines] = np.minimum(most[lines], fit)
    return most


def _kind(
    machines: tuple[Machine, ...], parts: Sequence[Part], demands: Table, most: Floats, classification: Classification
) -> Kind:
    machine, lines = machines[0], np.unique(demands["line"])
    names = {name: code for code, name in enumerate(dict.fromkeys(parts[line].material for line in lines))}
    material = np.array([names.get(part.material, 0) for part in parts])
    release = np.array([part.release for part in parts], float)
    alone = least_by_line(demands, demands["fixed"] + demands["time"], len(parts))
    rates = list(map(machine.rates_for, names))
    earliest = np.maximum(release, machine.available_from) + alone
    roots = max(1, MOST_ROOTS // len(names))
    for heights, releases, most_classes in ROUGH_DETAILS if classification.rough else DETAILS:
        writer, classes = _Writer(earliest), []
        for code in range(len(names)):
            own = demands[material[demands["line"]] == code]
            own["height"] = _rounded_down(own["height"], heights)
            if dff_pair := classification.dff_pairs.get((machine.id, code)):
                own["dff_area"] = dff_areas(own, machine.padded_plate, dff_pair) * (1 - LEEWAY)
            ready = _rounded_down(release[own["line"]], max(1, min(releases, roots // most_classes)))
            for build_class in classification.classes(
                machine, rates[code], code, own["height"], min(most_classes, roots)
            ):
                build_class["first"], fits = writer.count, _within(build_class, rates[code], own)
                for start in np.unique(ready):
                    writer.add_tree(rates[code], own[(ready <= start) & fits], most, start, build_class["low"])
                build_class["stop"] = writer.count
                classes += [build_class] * int(build_class["first"] < writer.count)
        if writer.count <= MAX_NODES:
            break
    nodes = np.concatenate(writer.nodes)
    # Small lots get less smoothing, or a plateful of them would gain by it alone.
    fixed = float(np.median(nodes["time"][nodes["line"] == FINISH]))
    size = nodes["time"] + nodes["area"] * fixed
    nodes["smoothing"] = np.clip(size / (0.6 * fixed + 1e-300), 0.01, 1.0)
    times = np.concatenate(writer.times)
    return Kind(
        machines, demands, nodes, times, material, list(names), rates, np.array(classes, BUILD_CLASS), alone.min()
    )


def _within(build_class: Fields, rates: Rates, demands: Table) -> Flags:
    """The orientations that are neither too tall nor too slow for a class."""
    least = fixed_time(rates, np.maximum(demands["height"], build_class["low"])) + demands["time"]
    return (demands["height"] < build_class["high"]) & (least * (1 - LEEWAY) <= build_class["longest"])


def _rounded_down(values: Floats, most: int) -> Floats:
    """Onto at most so many of themselves, evenly spread by rank."""
    kept = np.unique(values)
    if len(kept) > most:
        kept = kept[np.arange(most) * len(kept) // most]
    return kept[np.searchsorted(kept, values, side="right") - 1]


def _items(demands: Table, levels: Indices, level_count: int, quantity: Floats) -> Table:
    """Copies come in lots of 1, 2, 4 and so on, whose sums give every count that a plate can hold."""
    items: list[list[float]] = []
    for (line, *needs), level in zip(
        demands[["line", "time", "area", "dff_area"]].tolist(), levels.tolist(), strict=True
    ):
        if items and (last := items[-1])[0] == line:
            if (needs := list(map(min, needs, last[3:]))) == last[3:]:
                continue
            last[2] = level
        items.append([line, level, level_count, *needs])
    lots = []
    for line, low, high, time, area, dff_area in items:
        left, count = min(quantity[int(line)], np.floor(1 / area)) * (low < high), 1.0
        while left > 0:
            count = min(count, left)
            lots.append((line, low, high, count, count * time, count * area, count * dff_area))
            left, count = left - count, 2 * count
    return np.array(lots, ITEM)


class _Writer:
    def __init__(self, earliest: Floats) -> None:
        self._earliest = earliest
        self.nodes: list[Table] = []
        self.times: list[Floats] = []
        self.count = 0

    def add_tree(self, rates: Rates, demands: Table, quantity: Floats, start: float, lowest: float) -> None:
        """For the builds that start from some time on."""
        if not (demands["height"] >= lowest).any():
            return
        heights, levels = np.unique(np.maximum(demands["height"], lowest), return_inverse=True)
        self._fixed_times = fixed_time(rates, heights)
        root = self._add(self.count, BEGIN, np.array([start]), 0.0)
        self._branch(root, _items(demands, levels, len(heights), quantity), 0, len(heights))

    def _branch(self, source: int, items: Table, low: int, high: int) -> None:
        items = items[(items["low"] < high) & (items["high"] > low)]
        everywhere = (items["low"] <= low) & (items["high"] >= high)
        # The longest come first: the rows after them need not reach so far back.
        if len(own := np.sort(items[everywhere], order="time")[::-1]):
            source = self._add(source, own["line"], self._earliest[own["line"]], own["time"])
            self.nodes[-1][["count", "area", "dff_area"]] = own[["count", "area", "dff_area"]]
        if high - low == 1:
            self._add(source, FINISH, np.zeros(1), self._fixed_times[low])
            return
        middle = (low + high) // 2 if (items["high"] < high).any() else low + 1
        self._branch(source, items[~everywhere], low, middle)
        self._branch(source, items[~everywhere], middle, high)

    def _add(self, source: int, line: Indices | int, earliest: Floats, time: Floats | float) -> int:
        """Append a chain of nodes, and return the number of its last."""
        nodes = np.zeros(len(earliest), NODE)
        nodes["source"] = [source, *range(self.count, self.count + len(nodes) - 1)]
        nodes["line"], nodes["time"] = line, time
        self.nodes.append(nodes)
        self.times.append(earliest)
        self.count += len(nodes)
        return self.count - 1
