"""What a kind of machine can put into a build, as a recipe for the knapsack kernel.

A recipe is a tree of steps. From its root to each FINISH, it offers every part once, in the best form that the
part has up to that FINISH's height. Parts that stay the same over many heights stand near the root, and are
weighed once for all of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nestsched.compiled.arrays import Fields, Flags, Floats, Indices, Table
from nestsched.compiled.jit import record
from nestsched.exact.demands import LEEWAY, Demands, least_by_line
from nestsched.exact.prices.channels import CHANNEL, Sorting
from nestsched.exact.prices.platefuls import most_copies, rounded_shares
from nestsched.exact.prices.records import BEGIN, FINISH, MAX_ROOTS, MAX_STEPS, STEP
from nestsched.exact.task import Clock, Unfinished
from nestsched.model.instance import Instance, Machine, Packing, Part
from nestsched.model.rates import Rates, fixed_time

# Heights and releases are rounded down to so many values, and heights fall into at most so many classes. The later
# rows are for recipes that would be too long.
DETAILS = ((128, MAX_ROOTS, 5), (24, 2, 2), (1, 1, 1))
ROUGH_DETAILS = ((16, 1, 5), *DETAILS[1:])
MOST_ROOTS = 60
# For all kinds together. More would take gigabytes.
MOST_WAYS = 2_000_000

# Some copies of a part, with their least time, area and bulk at the heights from `low` up to but not including `high`.
FORM = record(line="i8", low="i8", high="i8", count="f8", time="f8", area="f8", bulk="f8")


@dataclass(frozen=True)
class Kind:
    """Machines that differ in name only, and the ways in which they can build each line."""

    machines: tuple[Machine, ...]
    ways: Table  # by line and rising height
    steps: Table  # in the instance's time
    earliest: Floats  # of each step: its start for BEGIN, else its end
    material: Indices  # of each line, counted among those that it can build
    rates: Sequence[Rates]  # for each of those materials
    channels: Table
    least_time: float  # of any build

    @property
    def machine(self) -> Machine:
        return self.machines[0]

    def least(self, field: str) -> Floats:
        """Each line's least time or area; infinite if it does not fit."""
        return least_by_line(self.ways, self.ways[field], len(self.material))


def kinds_of(instance: Instance, parts: Sequence[Part], packing: Packing, sorting: Sorting, clock: Clock) -> list[Kind]:
    """Machines that can build none of the parts are left out."""
    demands = Demands(parts)
    if len(demands.boxes) * len(instance.twins) > MOST_WAYS:
        raise Unfinished
    kinds = []
    for machines in instance.twins:
        if clock.expired():
            raise Unfinished
        ways = demands.on(machines[0].chamber, demands.rates(machines[0]))
        if len(ways := ways[np.array([machines[0].admits(part) for part in parts])[ways["line"]]]):
            kinds.append(_kind(machines, parts, ways, _platefuls(machines[0], parts, ways, packing), sorting))
    return kinds


def _platefuls(machine: Machine, parts: Sequence[Part], ways: Table, packing: Packing) -> Floats:
    """The most copies of each line in one build."""
    most = np.array([float(part.quantity) for part in parts])
    if packing == "2d" and len(series := ways[most[ways["line"]] > 1]):
        lines, firsts = np.unique(series["line"], return_index=True)
        fit = most_copies(series, firsts, machine.padded_plate)
        most[lines] = np.minimum(most[lines], fit)
    return most


def _kind(machines: tuple[Machine, ...], parts: Sequence[Part], ways: Table, most: Floats, sorting: Sorting) -> Kind:
    machine, lines = machines[0], np.unique(ways["line"])
    names = {name: code for code, name in enumerate(dict.fromkeys(parts[line].material for line in lines))}
    material = np.array([names.get(part.material, 0) for part in parts])
    release = np.array([part.release for part in parts], float)
    alone, rates = least_by_line(ways, ways["fixed"] + ways["time"], len(parts)), list(map(machine.rates_for, names))
    earliest = np.maximum(release, machine.available_from) + alone
    roots = max(1, MOST_ROOTS // len(names))
    for heights, releases, classes in ROUGH_DETAILS if sorting.rough else DETAILS:
        writer, channels = _Writer(earliest), []
        for code in range(len(names)):
            own = ways[material[ways["line"]] == code]
            own["height"] = _rounded_down(own["height"], heights)
            if rounding := sorting.roundings.get((machine.id, code)):
                own["bulk"] = rounded_shares(own, machine.padded_plate, rounding) * (1 - LEEWAY)
            ready = _rounded_down(release[own["line"]], max(1, min(releases, roots // classes)))
            for channel in sorting.channels(machine, rates[code], code, own["height"], min(classes, roots)):
                channel["first"], fits = writer.count, _within(channel, rates[code], own)
                for start in np.unique(ready):
                    writer.add_tree(rates[code], own[(ready <= start) & fits], most, start, channel["low"])
                channel["stop"] = writer.count
                channels += [channel] * int(channel["first"] < writer.count)
        if writer.count <= MAX_STEPS:
            break
    steps = np.concatenate(writer.steps)
    # Small lots get less softness, or a plateful of them would gain by it alone.
    fixed = float(np.median(steps["time"][steps["line"] == FINISH]))
    size = steps["time"] + steps["area"] * fixed
    steps["softness"] = np.clip(size / (0.6 * fixed + 1e-300), 0.01, 1.0)
    return Kind(
        machines, ways, steps, np.concatenate(writer.times), material, rates, np.array(channels, CHANNEL), alone.min()
    )


def _within(channel: Fields, rates: Rates, ways: Table) -> Flags:
    """The ways that are neither too tall nor too slow for a channel."""
    least = fixed_time(rates, np.maximum(ways["height"], channel["low"])) + ways["time"]
    return (ways["height"] < channel["high"]) & (least * (1 - LEEWAY) <= channel["longest"])


def _rounded_down(values: Floats, most: int) -> Floats:
    """Onto at most so many of themselves, evenly spread by rank."""
    kept = np.unique(values)
    if len(kept) > most:
        kept = kept[np.arange(most) * len(kept) // most]
    return kept[np.searchsorted(kept, values, side="right") - 1]


def _forms(ways: Table, levels: Indices, level_count: int, quantity: Floats) -> Table:
    """Copies come in lots of 1, 2, 4 and so on, whose sums give every count that a plate can hold."""
    forms: list[list[float]] = []
    for (line, *needs), level in zip(ways[["line", "time", "area", "bulk"]].tolist(), levels.tolist(), strict=True):
        if forms and (last := forms[-1])[0] == line:
            if (needs := list(map(min, needs, last[3:]))) == last[3:]:
                continue
            last[2] = level
        forms.append([line, level, level_count, *needs])
    lots = []
    for line, low, high, time, area, bulk in forms:
        left, count = min(quantity[int(line)], np.floor(1 / area)) * (low < high), 1.0
        while left > 0:
            count = min(count, left)
            lots.append((line, low, high, count, count * time, count * area, count * bulk))
            left, count = left - count, 2 * count
    return np.array(lots, FORM)


class _Writer:
    def __init__(self, earliest: Floats) -> None:
        self._earliest = earliest
        self.steps: list[Table] = []
        self.times: list[Floats] = []
        self.count = 0

    def add_tree(self, rates: Rates, ways: Table, quantity: Floats, start: float, lowest: float) -> None:
        """For the builds that start from some time on."""
        if not (ways["height"] >= lowest).any():
            return
        heights, levels = np.unique(np.maximum(ways["height"], lowest), return_inverse=True)
        self._fixed_times = fixed_time(rates, heights)
        root = self._add(self.count, BEGIN, np.array([start]), 0.0)
        self._branch(root, _forms(ways, levels, len(heights), quantity), 0, len(heights))

    def _branch(self, source: int, forms: Table, low: int, high: int) -> None:
        forms = forms[(forms["low"] < high) & (forms["high"] > low)]
        everywhere = (forms["low"] <= low) & (forms["high"] >= high)
        # The longest come first: the rows after them need not reach so far back.
        if len(own := np.sort(forms[everywhere], order="time")[::-1]):
            source = self._add(source, own["line"], self._earliest[own["line"]], own["time"])
            self.steps[-1][["count", "area", "bulk"]] = own[["count", "area", "bulk"]]
        if high - low == 1:
            self._add(source, FINISH, np.zeros(1), self._fixed_times[low])
            return
        middle = (low + high) // 2 if (forms["high"] < high).any() else low + 1
        self._branch(source, forms[~everywhere], low, middle)
        self._branch(source, forms[~everywhere], middle, high)

    def _add(self, source: int, line: Indices | int, earliest: Floats, time: Floats | float) -> int:
        """Append a chain of steps, and return the number of its last."""
        steps = np.zeros(len(earliest), STEP)
        steps["source"] = [source, *range(self.count, self.count + len(steps) - 1)]
        steps["line"], steps["time"] = line, time
        self.steps.append(steps)
        self.times.append(earliest)
        self.count += len(steps)
        return self.count - 1
