"""Why each late order is late, in a planner's sentences. All is worked out from the plan and its record."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from nestsched.model.errors import counted, some_of
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.schedule import Schedule
from nestsched.model.shipments import lateness
from nestsched.model.timing import quickest_alone, ready_to_ship
from nestsched.results import waiting
from nestsched.results.alone import Alone, takers
from nestsched.results.built_lines import lines_in_finishing
from nestsched.results.facts import BuildFigures, build_figures, moment
from nestsched.results.lateness import order_of
from nestsched.results.plate_waits import PlateWaits

# What takes less than this share of a wait is not named.
LEAST_SHARE = 0.02
NAMED = 3
NOT_AVOIDED = "With the shop to itself it might be on time, so this is only not avoided."
ONLY_UNPINNED = "No plan that keeps this pin has it on time. Without the pin, it might be."
_WORDS = {
    waiting.CHANGEOVERS: "changeovers",
    waiting.DOWNTIME: "a downtime",
    waiting.WEEKENDS: "weekends",
    waiting.HOLIDAYS: "holidays",
    waiting.NIGHTS: "waiting for the next shift",
    waiting.AVAILABILITY: "waiting until it is available",
    waiting.RELEASE: "waiting for parts to be released",
    waiting.PINNED_START: "waiting for a pinned start",
    waiting.OPERATOR: "waiting for an operator",
    waiting.IDLE: "standing idle",
}


@dataclass(frozen=True)
class LateOrder:
    """No plan has it ready before `earliest_alone`, so it is late by `unavoidable` in any case."""

    id: str
    late_by: float
    cause: str
    earliest_alone: float
    unavoidable: float


def late_orders_explained(instance: Instance, schedule: Schedule, most: int | None = None) -> list[LateOrder]:
    """The latest first. An order is as late as its latest copy."""
    builds, last = build_figures(instance, schedule), dict[str, tuple[float, Part, BuildFigures | None]]()
    for item in builds:
        for placed in (part for part in item.parts if part.late_by):
            line = instance.line_of[placed.part.id]
            if placed.late_by > last.get(order_of(line), (0.0,))[0]:
                last[order_of(line)] = (placed.late_by, line, item)
    for built in lines_in_finishing(instance):
        if built.late_by > last.get(order_of(built.part), (0.0,))[0]:
            last[order_of(built.part)] = (built.late_by, built.part, None)
    worst = sorted(last.values(), key=lambda own: -own[0])[:most]
    causes = _Causes(instance, builds, schedule.packing, [item.number for *_, item in worst if item])
    return [causes.of(*own) for own in worst]


class _Causes:
    def __init__(self, instance: Instance, builds: Sequence[BuildFigures], packing: Packing, wanted: list[int]) -> None:
        self._instance, self._packing, self._waits = instance, packing, waiting.waits(instance, builds, wanted)
        self._alone, self._lines = Alone(instance, packing), defaultdict(list)
        for line in instance.known_parts:
            self._lines[order_of(line)].append(line)
        self._longest = cache(self._orders_before)
        self._plate_waits = PlateWaits(
            instance, [item.build for item in builds] if instance.stations and wanted else []
        )

    def of(self, late_by: float, line: Part, item: BuildFigures | None) -> LateOrder:
        lines = self._lines[order_of(line)]
        soonest = [own for other in lines if (own := self._alone.of(other))]
        ready, unavoidable = max(own[0] for own in soonest), min(late_by, max(own[1] for own in soonest))
        sentences, verdict = [self._unavoidable(late_by, unavoidable, line)] * (unavoidable > 0), NOT_AVOIDED
        if item is None:
            sentences.append("It is built, and waits only for its finishing.")
        elif item.build.start < 0:
            where = "is printed" if item.build.has_left else f"is running on machine {item.machine.id}"
            sentences += [f"Its last build, {item.number}, {where}.", *self._route(item)]
        elif self._is_late_by_its_pin(line, item):
            sentences += [self._last_build(item, "is pinned to start"), *self._finishing(line, item)]
            verdict = ONLY_UNPINNED
        else:
            sentences += [*self._few_machines(line), *self._wait(line, item), *self._finishing(line, item)]
        sentences += [*self._history(lines), *[verdict] * (unavoidable <= 0)]
        return LateOrder(order_of(line), late_by, " ".join(sentences), ready, unavoidable)

    def _hours(self, time: float) -> str:
        return f"{time:,.1f} {self._instance.units.time}" if time >= 1 else f"{time:.2g} {self._instance.units.time}"

    def _unavoidable(self, late_by: float, unavoidable: float, line: Part) -> str:
        passed = " Its due date had passed when the plan began." * ((line.due or 0.0) <= 0)
        if unavoidable >= late_by * (1 - 1e-6):
            return f"Unavoidable: it could not be less late even if built first and alone.{passed}"
        return (
            f"It could not be on time even if built first and alone: {self._hours(unavoidable)} are unavoidable, "
            f"and {self._hours(late_by - unavoidable)} are only not avoided.{passed}"
        )

    def _few_machines(self, line: Part) -> Iterator[str]:
        machines = self._instance.machines
        if len(machines) > 1 and len(own := takers(machines, line, self._packing)) == 1:
            if sum(machine.prints(line.material) for machine in machines) == 1:
                yield f"Only machine {own[0].id} prints {line.material}."
            else:
                verb = "is allowed only on" if sum(m.admits(line) for m in machines) == 1 else "fits only"
                yield f"{line.name or line.id} {verb} machine {own[0].id}."

    def _orders_before(self, build: int) -> tuple[float, list[str]]:
        """Their hours, and the few that have the most."""
        orders = self._waits[build].orders
        return sum(orders.values()), heapq.nlargest(NAMED + 1, orders, key=orders.__getitem__)

    def _is_late_by_its_pin(self, line: Part, item: BuildFigures) -> bool:
        """Whether a copy is pinned to a start from which not even its quickest build would be on time."""
        instance = self._instance
        pins = instance.pins_in([place for place in item.build.parts if instance.line_of[place.id] is line])
        if all(pin.start is None for pin in pins):
            return False
        quickest = min(quickest_alone(m, line, self._packing) for m in takers(instance.machines, line, self._packing))
        return lateness(line, item.build.start + quickest) > 0

    def _last_build(self, item: BuildFigures, starts: str) -> str:
        build, change = item.build, item.changeover and not item.changeover.attended
        when = moment(self._instance, build.start)
        return (
            f"Its last build, {item.number} on machine {item.machine.id}, {starts} {when} "
            f"and takes {self._hours(build.end - build.start)}{', with a changeover' * bool(change)}."
        )

    def _wait(self, line: Part, item: BuildFigures) -> Iterator[str]:
        instance, build, wait = self._instance, item.build, self._waits[item.number]
        yield self._last_build(item, "starts")
        total, longest = self._longest(item.number)
        own_hours, others = (
            wait.orders.get(order := order_of(line), 0.0),
            [own for own in longest if own != order][:NAMED],
        )
        more = len(wait.orders) - (order in wait.orders) - len(others)
        names = ", ".join(others) + f" and {more:,} more" * (more > 0)
        spent = [(total - own_hours, f"other orders ({names})"), (own_hours, "its own earlier copies")]
        spent += [(hours, _WORDS[reason]) for reason, hours in wait.other.items()]
        named = [
            f"{self._hours(time)} on {what}" for time, what in sorted(spent)[::-1] if time > LEAST_SHARE * build.start
        ]
        if named:
            yield f"Before it, the machine spends {', '.join(named[:-1])}{' and ' * bool(named[1:])}{named[-1]}."
        if instance.pins_in(build.parts):
            yield "That build is pinned."
        if wait.pinned:
            yield f"Pinned builds ({some_of(wait.pinned)}) take {self._hours(sum(wait.pinned.values()))} of that wait."

    def _route(self, item: BuildFigures) -> Iterator[str]:
        build, waits = item.build, self._plate_waits.of(item.build)
        if (total := build.finished - max(0.0, build.end)) <= 0:
            return
        spent = [(own.busy, f"for {own.station} to be free") for own in waits]
        spent += [(own.down, f"for a downtime of {own.station} to end") for own in waits]
        spent += [(own.other, f"for its load at {own.station}") for own in waits]
        spent += [
            (sum(own.operator for own in waits), "for an operator"),
            (sum(own.closed for own in waits), "for a shift"),
        ]
        named = [f"{self._hours(time)} {what}" for time, what in sorted(spent)[::-1] if time > LEAST_SHARE * total]
        waiting = f", in which it waits {', '.join(named[:-1])}{' and ' * bool(named[1:])}{named[-1]}" if named else ""
        yield f"Its plate then needs {self._hours(total)} until its last step ends{waiting}."

    def _finishing(self, line: Part, item: BuildFigures) -> Iterator[str]:
        yield from self._route(item)
        if line.lead_time:
            end = item.build.finished
            yield f"Its finishing then needs {self._hours(ready_to_ship(self._instance, line, end) - end)}."

    def _history(self, lines: Sequence[Part]) -> Iterator[str]:
        ids, losses = {line.id for line in lines}, []
        for past in (build for build in self._instance.ledger.builds if not ids.isdisjoint(build.copies)):
            own = {name for name, (line, _) in past.by_id.items() if line in ids}
            if past.status == "failed":
                # The record does not know at which step a plate was lost.
                when = "" if self._instance.stations else f" ({moment(self._instance, past.end)})"
                losses.append(f"{counted(len(own), 'copy', 'copies')} in build {past.number}, which failed{when}")
            elif scrap := len(own.intersection(past.scrap)):
                losses.append(f"{counted(scrap, 'copy', 'copies')} as scrap from build {past.number}")
        if losses:
            yield f"It lost {some_of(losses, 6)}."
