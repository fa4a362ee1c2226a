"""The pricing problem: builds of one machine and material whose profit is above a threshold.

A build's profit is its copies' multipliers, less the cost of its time. Its tallest item, the *leader*, settles the
fixed time, and a depth-first search adds lower ones. A knapsack recursion bounds what those can still bring. It rounds
areas down and knows no clashes, so it never cuts off a build.
"""

import math

from nestsched.compiled.jit import Array, Record, entry, kernel, record

CELLS = 1024
MOST_DEPTH = 512

# One orientation of one copy. Items stand copy by copy, and the copies by rising `lowest`.
ITEM = record(
    number="i8",  # among all items of its machine
    copy="i8",
    orientation="i8",
    material="i8",
    rank="i8",  # 0 for the tallest item
    lowest="i8",  # the highest rank among its copy's items
    stop="i8",  # where the next copy begins
    level="i8",  # the number of its release
    **dict.fromkeys(("release", "time", "fixed", "area", "profit"), "f8"),
)
FRAME = record(item="i8", next="i8", level="i8", profit="f8", room="f8", time="f8", release="f8")
PRICING = record(
    hour_cost="f8",
    threshold="f8",
    cap="f8",  # no build ends later
    least_level="i8",  # builds that are released sooner are not asked for
    lists_all="?",  # or else only the best for each leader
    stride="i8",  # the recursion is done anew after so many leaders
    width="i8",  # of the table of clashes; 0 without one
    steps="i8",  # what is left of the patience
    cut_short="?",
    most="f8",  # no build has a higher profit than this or the threshold
    written="i8",
    stack=(FRAME, MOST_DEPTH),
)


@kernel
def fill_table(items: Array, table: Array, least_rank: int) -> None:
    """For each item and room: the most profit from that item on, with one item for a copy."""
    size = CELLS + 1
    for cell in range(size):
        table[len(items) * size + cell] = 0.0
    for index in range(len(items) - 1, -1, -1):
        item = items[index]
        is_last = index + 1 == len(items) or items[index + 1].copy != item.copy
        item.stop = index + 1 if is_last else items[index + 1].stop
        own, without, rest = table[index * size :], table[(index + 1) * size :], table[item.stop * size :]
        taken, profit = int(item.area * CELLS) if item.profit > 0 and item.rank >= least_rank else size, item.profit
        for cell in range(taken):
            own[cell] = without[cell]
        own, without = own[taken:], without[taken:]
        for cell in range(size - taken):
            own[cell] = max(without[cell], profit + rest[cell])


@kernel
def completion(table: Array, index: int, room: float) -> float:
    return table[index * (CELLS + 1) + int(room * CELLS)]


@kernel
def may_join(search: Record, items: Array, clashes: Array, depth: int, item: Record) -> bool:
    frame, leader = search.stack[depth], items[search.stack[0].item]
    if item.area > frame.room or item.rank <= leader.rank or item.copy == leader.copy:
        return False
    for below in range(depth + 1 if search.width else 0):
        if clashes[item.number * search.width + items[search.stack[below].item].number]:
            return False
    return max(frame.release, item.release) + frame.time + item.time <= search.cap


@kernel
def search_from(search: Record, items: Array, table: Array, clashes: Array, found: Array) -> float:
    """The highest profit among the builds of the leader on the stack, or the threshold; infinity if it is cut short.

    A build is written as its size and its items' numbers.
    """
    depth, threshold, most, begun, is_new = 0, search.threshold, search.threshold, search.written, True
    while depth >= 0:
        frame = search.stack[depth]
        search.steps -= 1
        if search.steps < 0 or depth + 1 == MOST_DEPTH or search.written + depth + 2 > len(found):
            search.cut_short = True
            return math.inf
        if is_new and frame.profit > threshold and frame.level >= search.least_level:
            most, at = max(most, frame.profit), search.written if search.lists_all else begun
            threshold = threshold if search.lists_all else most
            found[at], search.written = depth + 1, at + depth + 2
            for below in range(depth + 1):
                found[at + 1 + below] = items[search.stack[below].item].number
        index, is_new = frame.next, False
        if index == len(items) or frame.profit + completion(table, index, frame.room) <= threshold:
            depth -= 1
            continue
        item, frame.next = items[index], index + 1
        if may_join(search, items, clashes, depth, item):
            profit, room = frame.profit + item.profit, frame.room - item.area
            if profit + completion(table, item.stop, room) > threshold:
                depth, is_new = depth + 1, True
                new = search.stack[depth]
                new.item, new.next, new.profit, new.room = index, item.stop, profit, room
                new.time, new.release = frame.time + item.time, max(frame.release, item.release)
                new.level = max(frame.level, item.level)
    return most


@entry(PRICING, [ITEM], ["i8"], ["f8"], ["?"], ["i4"])
def find_builds(owner: Array, items: Array, leaders: Array, table: Array, clashes: Array, found: Array) -> None:
    """`leaders` are the items' positions by rising rank. Unless it lists all, each leader has the whole patience."""
    search, first = owner[0], 0
    search.written, search.most, search.cut_short, patience = 0, search.threshold, False, search.steps
    for turn in range(len(leaders)):
        leader, frame = items[leaders[turn]], search.stack[0]
        if turn % search.stride == 0:
            fill_table(items, table, leader.rank)
        while first < len(items) and items[first].lowest <= leader.rank:
            first += 1
        frame.item, frame.next, frame.level, frame.release = leaders[turn], first, leader.level, leader.release
        frame.time, frame.room = leader.fixed + leader.time, 1.0 - leader.area
        frame.profit = leader.profit - search.hour_cost * leader.fixed
        search.steps = search.steps if search.lists_all else patience
        if leader.release + frame.time <= search.cap:
            hope = frame.profit + completion(table, first, frame.room)
            search.most = max(search.most, min(hope, search_from(search, items, table, clashes, found)))
