"""The depth-first search. The machine that is free first takes a next build, or closes for good.

A set of copies is one integer, with a field of bits for each lot that counts its copies, and a guard bit on top.
"""

import math

import numpy as np

from nestsched.compiled.jit import Array, Record, entry, kernel, record
from nestsched.compiled.randomness import scrambled
from nestsched.compiled.timing import CALENDAR_FIELDS, CHANGEOVER_FIELDS, changeover, end_after, loaded_after
from nestsched.exact.enumeration.sets import ON_TIME

MAX_COPIES, MAX_MACHINES = 24, 6
NONE, CLOSED, TIE = -1, 255, 1e-9
STEPS_PER_CALL = 50_000
# Why a call has returned.
PAUSED, FOUND, DONE = range(3)

MACHINE = record(first_option="i8", stop_option="i8", **CHANGEOVER_FIELDS, **CALENDAR_FIELDS)
# `alone` is the quickest build that has a copy, by machine, and `scan` the least that each further copy adds.
# `line` are all copies that must stand as these do, and `stances` the bits of their orientations.
LOT = record(
    **dict.fromkeys(("shift", "mask", "shipment", "material", "line", "stances"), "i8"),
    **dict.fromkeys(("due", "weight", "release"), "f8"),
    **dict.fromkeys(("alone", "scan"), ("f8", MAX_MACHINES)),
)
# A possible build. It `uses` some orientations of lines that stand alike, and `bars` their others.
OPTION = record(copies="i8", uses="i8", bars="i8", material="i8", release="f8", latest_start="f8", duration="f8")
# A partial plan. By copy it has a `cost`; by order each shipment is so `late`. `option` is the one being tried.
NODE = record(
    **dict.fromkeys(("left", "barred", "machine", "option"), "i8"),
    cost="f8",
    span="f8",
    free=("f8", MAX_MACHINES),
    loaded=("u1", MAX_MACHINES),
    late=("f8", MAX_COPIES),
)
LABEL = record(left="i8", barred="i8", loaded="i8", cost="f8", span="f8", free=("f8", MAX_MACHINES), next="i8")
POINT = record(tardiness="f8", makespan="f8")
TREE = record(
    **dict.fromkeys(("guards", "depth", "label_count", "steps", "shipment_count"), "i8"),
    **dict.fromkeys(("by_order", "counts_tardiness", "counts_makespan"), "?"),
    **dict.fromkeys(("shipment_weights", "least_late"), ("f8", MAX_COPIES)),
    shipment_copies=("i8", MAX_COPIES),
    ends=("f8", MAX_MACHINES),
    cap="f8",
    least=POINT,
    path=(NODE, MAX_COPIES + MAX_MACHINES + 2),
)


@kernel
def lateness(lot: Record, end: float) -> float:
    return end - lot.due if end - lot.due > ON_TIME * end else 0.0


@kernel
def take(tree: Record, machine: Record, lots: Array, option: Record, node: Record, number: int) -> bool:
    """Add a build to a node. False if it misses a pinned start."""
    change = changeover(machine, node.loaded[number], option.material)
    end = end_after(machine, node.free[number], option.release, option.duration, change)
    if end - option.duration - change * (not machine.attended_changeover) > option.latest_start:
        return False
    node.free[number], node.loaded[number] = end, loaded_after(node.loaded[number], option.material)
    node.left, node.barred, node.span = node.left - option.copies, node.barred | option.bars, max(node.span, end)
    for lot in lots:
        count = (option.copies & lot.mask) >> lot.shift
        if count:
            if tree.by_order:
                node.late[lot.shipment] = max(node.late[lot.shipment], lateness(lot, end))
            else:
                node.cost += count * lot.weight * lateness(lot, end)
            if not node.left & lot.line:
                node.barred &= ~lot.stances
    return True


@kernel
def soonest_end(machine: Record, lot: Record, free: float, loaded: int, duration: float) -> float:
    """An earlier build may have made a changeover that is not attended, before the lot was released."""
    change = changeover(machine, loaded, lot.material)
    if machine.attended_changeover:
        return end_after(machine, free, lot.release, duration, change)
    return max(end_after(machine, free, lot.release, duration, 0.0), free + change + duration)


@kernel
def bound(tree: Record, machines: Array, lots: Array, node: Record) -> None:
    """Write the `least` figures of all plans that begin so: each lot may have all open machines to itself."""
    least, ends = tree.least, tree.ends
    least.tardiness, least.makespan = node.cost, node.span
    for shipment in range(tree.shipment_count):
        tree.least_late[shipment] = 0.0
    for lot in lots:
        if not node.left & lot.mask:
            continue
        for number, machine in enumerate(machines):
            free, ends[number] = node.free[number], math.inf
            if free + lot.alone[number] < math.inf:
                ends[number] = soonest_end(machine, lot, free, node.loaded[number], lot.alone[number])
        for _ in range((node.left & lot.mask) >> lot.shift):
            first = 0
            for number in range(len(machines)):
                first = number if ends[number] < ends[first] else first
            least.makespan = max(least.makespan, ends[first])
            if tree.by_order:
                tree.least_late[lot.shipment] = max(tree.least_late[lot.shipment], lateness(lot, ends[first]))
            else:
                least.tardiness += lot.weight * lateness(lot, ends[first])
            ends[first] += lot.scan[first]
    for shipment in range(tree.shipment_count):
        least.tardiness += tree.shipment_weights[shipment] * max(node.late[shipment], tree.least_late[shipment])


@kernel
def is_matched(tree: Record, known: Array) -> bool:
    least = tree.least
    for point in known:
        is_as_punctual = not tree.counts_tardiness or point.tardiness <= least.tardiness * (1 + TIE)
        if is_as_punctual and (not tree.counts_makespan or point.makespan <= least.makespan * (1 + TIE)):
            return True
    return least.makespan >= tree.cap


@kernel
def is_dominated(tree: Record, heads: Array, labels: Array, node: Record, machine_count: int) -> bool:
    """Whether an earlier node had the same work left, no later machines and no more cost. If not, this one is noted.

    A shipment with copies left costs the earlier node what it is later than those must be, and this one nothing.
    """
    settled, excess, loaded = node.cost, 0.0, 0
    for shipment in range(tree.shipment_count):
        weight, late = tree.shipment_weights[shipment], node.late[shipment]
        if node.left & tree.shipment_copies[shipment]:
            excess += weight * max(0.0, late - tree.least_late[shipment])
        else:
            settled += weight * late
    settled, excess = settled * tree.counts_tardiness, excess * tree.counts_tardiness
    span = node.span * tree.counts_makespan
    for number in range(machine_count):
        loaded = loaded << 8 | node.loaded[number]
    mixed = scrambled(scrambled(np.uint64(node.left)) ^ scrambled(np.uint64(loaded)) ^ np.uint64(node.barred))
    slot, beaten = np.int64(mixed >> np.uint64(1)) & (len(heads) - 1), NONE
    index = heads[slot]
    while index != NONE:
        label = labels[index]
        if label.left == node.left and label.loaded == loaded and label.barred == node.barred:
            is_better = label.cost <= settled and label.span <= span
            is_worse = label.cost >= settled + excess and label.span >= span
            for number in range(machine_count):
                is_better &= label.free[number] <= node.free[number]
                is_worse &= label.free[number] >= node.free[number]
            if is_better:
                return True
            beaten = index if is_worse else beaten
        index = label.next
    if beaten == NONE and tree.label_count < len(labels):
        beaten, labels[tree.label_count].next = tree.label_count, heads[slot]
        heads[slot], tree.label_count = beaten, beaten + 1
    if beaten != NONE:
        label = labels[beaten]
        label.left, label.barred, label.loaded = node.left, node.barred, loaded
        label.cost, label.span = settled + excess, span
        for number in range(machine_count):
            label.free[number] = node.free[number]
    return False


@entry(TREE, [MACHINE], [LOT], [OPTION], [POINT], ["i4"], [LABEL])
def descend(
    owner: Array, machines: Array, lots: Array, options: Array, known: Array, heads: Array, labels: Array
) -> int:
    """Go on from the end of `path`. Once it has FOUND a plan that no `known` point matches, the path holds that."""
    tree = owner[0]
    for _ in range(STEPS_PER_CALL):
        if tree.depth < 0:
            return DONE
        node = tree.path[tree.depth]
        if node.machine == NONE:
            node.machine = 0
            for number in range(len(machines)):
                node.machine = number if node.free[number] < node.free[node.machine] else node.machine
            node.option = machines[node.machine].first_option - 1
        number, machine = node.machine, machines[node.machine]
        node.option += 1
        while node.option < machine.stop_option and (
            ((node.left | tree.guards) - options[node.option].copies) & tree.guards != tree.guards
            or options[node.option].uses & node.barred
            or options[node.option].duration == math.inf
        ):
            node.option += 1
        if node.option > machine.stop_option:
            tree.depth -= 1
            continue
        tree.steps += 1
        tree.path[tree.depth + 1] = node
        child = tree.path[tree.depth + 1]
        if node.option == machine.stop_option:
            child.free[number], child.loaded[number] = math.inf, CLOSED
        elif not take(tree, machine, lots, options[node.option], child, number):
            continue
        bound(tree, machines, lots, child)
        if is_matched(tree, known):
            continue
        if not child.left:
            return FOUND
        if not is_dominated(tree, heads, labels, child, len(machines)):
            child.machine, tree.depth = NONE, tree.depth + 1
    return PAUSED
