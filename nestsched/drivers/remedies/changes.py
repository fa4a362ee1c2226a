"""The changes that a shop can make, and which of them are worth an attempt. The scarce hours decide that."""

import dataclasses
import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial

from nestsched.drivers.remedies.floor import another, with_operator, with_overtime, with_station
from nestsched.model.builds import Build, ends_of
from nestsched.model.calendar import closed_spans
from nestsched.model.clock import ShopClock, Span
from nestsched.model.costs import Prices
from nestsched.model.crew_work import shortages
from nestsched.model.errors import InputError, counted
from nestsched.model.footprints import Packing, takes
from nestsched.model.instance import Instance
from nestsched.model.ledger import MachineChange
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.pins import Pin
from nestsched.model.shipments import lateness
from nestsched.model.weekly_downtime import single_downtimes
from nestsched.replanning.decisions import with_dates, with_line_sent_out, with_machine_change
from nestsched.results.facts import amount, moment
from nestsched.results.lateness import late_orders, order_of
from nestsched.results.plate_waits import PlateWaits

# From the least trouble to the most, each with how many of its kind are tried.
KINDS = {
    "pin": 3,
    "downtime": 2,
    "material": 3,
    "shift": 3,
    "date": 1,
    "line": 1,
    "operator": 1,
    "station": 2,
    "machine": 2,
}
HORIZONS = (0.3, 0.6, 0.9)
# An extra shift follows the last one of its day, or begins at this hour on a day that has none.
SHIFT_HOURS, SHIFT_BEGINS = 8, time(8)
MOST_CLOSED_SPANS = 60


@dataclass(frozen=True)
class Change:
    """`instance` is the shop after it. It settles the lateness of `own_lines` by decree, which is no gain.

    `wages` are those of an extra shift, whether there is work in it or not.
    """

    kind: str
    text: str
    machine: str | None
    instance: Instance
    own_lines: frozenset[str] = frozenset()
    wages: float = 0.0


# How promising a change is, and how to make it.
Idea = tuple[float, Callable[[], Change]]


class Changes:
    """The `builds` are as in a bad trial. If none is late, or none of the `order`, there is nothing to change."""

    def __init__(self, instance: Instance, builds: Sequence[Build], packing: Packing, order: str | None) -> None:
        from nestsched.exact.scarcity import Scarcity

        self._instance, self._builds, self._packing, self._order = instance, builds, packing, order
        lines = ((instance.line_of[name], end) for name, end in ends_of(builds))
        late = sorted((end, p.weight * lateness(p, end) + 1e-12) for p, end in lines if self._counts(p, end))
        if not late:
            self._last_late = 0.0
            return
        sums = list(itertools.accumulate(cost for _, cost in late))
        ends = [next(end for (end, _), own in zip(late, sums, strict=True) if own >= q * sums[-1]) for q in HORIZONS]
        self._scarcity, self._last_late = Scarcity.of(instance, packing, ends), late[-1][0]
        # The multipliers do not know calendars and pins. What is late on a machine shows those.
        self._late_on: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for build in builds:
            cost = sum(self._counts(instance.line_of[place.id], build.finished) for place in build.parts)
            self._late_on[build.machine].append((build.finished, cost / len(late)))

    def _counts(self, line: Part, end: float) -> bool:
        return lateness(line, end) > 0 and self._order in (None, order_of(line))

    def _worth(self, machine: str, when: float = 0.0) -> float:
        return self._scarcity.worth(machine, when) + sum(cost for end, cost in self._late_on[machine] if end > when)

    def promising(self) -> list[Change]:
        sources: tuple[Callable[[], Iterator[Idea]], ...] = (
            self._pins,
            self._downtimes,
            self._materials,
            self._shifts,
            self._dates,
            self._lines,
        )
        sources += (self._operators, self._stations, self._machines)
        changes: list[Change] = []
        if not self._last_late:
            return changes
        for most, source in zip(KINDS.values(), sources, strict=True):
            for _, make in heapq.nlargest(most, (idea for idea in source() if idea[0] > 0), key=lambda idea: idea[0]):
                try:
                    changes.append(make())
                except InputError:
                    # It would pass one of the limits on an instance.
                    continue
        return changes

    def _with(self, changed: Sequence[Machine]) -> Instance:
        machines = self._instance.machine_by_id | {machine.id: machine for machine in changed}
        return dataclasses.replace(self._instance, machines=list(machines.values()))

    def _pins(self) -> Iterator[Idea]:
        instance = self._instance

        def lifted(pins: Sequence[Pin], text: str, machine: str | None) -> Change:
            return Change(
                "pin", text, machine, dataclasses.replace(instance, pins=[p for p in instance.pins if p not in pins])
            )

        pinned = [(build, pins) for build in self._builds if (pins := instance.pins_in(build.parts))]
        for build, pins in pinned:
            late = sum(self._counts(instance.line_of[place.id], build.finished) for place in build.parts)
            promise = (build.end - build.start) * (self._worth(build.machine, build.start) + late)
            yield promise, partial(lifted, pins, f"Lift the pin of build {build.number}", build.machine)
        if pinned[1:]:
            yield float("inf"), partial(lifted, instance.pins, "Lift all pins", None)

    def _downtimes(self) -> Iterator[Idea]:
        instance, end = self._instance, max(build.end for build in self._builds)

        def moved(machine: Machine, span: Sequence[float]) -> Change:
            step = 7 * 86_400 / instance.clock.unit if instance.clock else span[1] - span[0]
            by = step * (1 + max(0.0, end - span[0]) // step)
            downtime = [*(own for own in machine.downtime if own != span), (span[0] + by, span[1] + by)]
            since, later = (moment(instance, own) for own in (span[0], span[0] + by))
            text = f"Move the downtime of {machine.id} from {since} to {later}"
            shop = self._with([dataclasses.replace(machine, downtime=downtime)])
            return Change(
                "downtime",
                text,
                machine.id,
                with_machine_change(shop, MachineChange("moved", machine.id, since=span[0])),
            )

        for machine in instance.machines:
            # One that has begun is a fact.
            for span in (own for own in single_downtimes(machine, instance.clock) if 0 <= own[0] < self._last_late):
                yield (span[1] - span[0]) * (self._worth(machine.id, span[0]) + 1e-6), partial(moved, machine, span)

    def _materials(self) -> Iterator[Idea]:
        instance, lines = self._instance, defaultdict(list)

        def allowed(machine: Machine, material: str) -> Change:
            shop = with_machine_change(self._with([machine]), MachineChange("material", machine.id, material))
            return Change("material", f"Let {machine.id} print {material}", machine.id, shop)

        for part in (part for part in instance.parts if part.material and self._scarcity.work[part.id]):
            lines[part.material].append(part)
        for (material, own), machine in itertools.product(lines.items(), instance.machines):
            if material and not machine.prints(material):
                able = dataclasses.replace(machine, materials=[*(machine.materials or ()), material])
                work = sum(self._scarcity.work[part.id] for part in own if takes(able, part, self._packing))
                dearest = max(self._worth(other.id) for other in instance.machines if other.prints(material))
                yield (
                    work * dearest / (self._worth(machine.id) + 0.2 * dearest + 1e-9),
                    partial(allowed, able, material),
                )

    def _shifts(self) -> Iterator[Idea]:
        instance, promises = self._instance, defaultdict[Span, dict[Machine, float]](dict)

        def worked(span: Span, machines: Sequence[Machine]) -> Change:
            names = "all machines" if len(machines) == len(instance.machines) > 1 else ", ".join(m.id for m in machines)
            text = (
                f"Work an extra shift on {moment(instance, span[0])} to {moment(instance, span[1])[-5:]}, for {names}"
            )
            changed = [dataclasses.replace(machine, extra_shifts=[*machine.extra_shifts, span]) for machine in machines]
            heads = len(instance.people) or (instance.operators if isinstance(instance.operators, int) else 1)
            wages = heads * Prices(instance).wage * (span[1] - span[0])
            if instance.stations or instance.people:
                # A machine's extra shift is of no use without its people, and of little without the stations.
                return Change(
                    "shift",
                    text + ", the crew" * bool(instance.people) + " and the stations" * bool(instance.stations),
                    None,
                    with_overtime(self._with(changed), span),
                    wages=wages,
                )
            return Change("shift", text, None if machines[1:] else machines[0].id, self._with(changed), wages=wages)

        for name, calendar in instance.calendars.items() if instance.clock else ():
            ends = [build.end for build in self._builds if build.machine == name]
            for closed in itertools.islice(closed_spans(calendar, self._last_late), MOST_CLOSED_SPANS):
                idle = min((end for end in ends if end > closed[0]), default=closed[1])
                for span in (
                    _extra_shifts(instance.clock, closed, instance.machine_by_id[name]) if instance.clock else ()
                ):
                    # A machine that is busy then gains only if its builds are rearranged.
                    gained = closed[1] - max(span[0], idle) if idle < span[1] else 0.4 * (closed[1] - span[1]) + 1e-6
                    promises[span][instance.machine_by_id[name]] = gained * self._worth(name, span[0])
        for span, own in promises.items():
            yield sum(own.values()), partial(worked, span, list(own))

    def _movable(self) -> list[Part]:
        """Lines that have not begun, and that are not what is asked about."""
        held = {*self._instance.pin_of, *(place.id for build in self._instance.running for place in build.parts)}
        return [p for p in self._instance.parts if held.isdisjoint(p.copy_ids()) and order_of(p) != self._order]

    def _dates(self) -> Iterator[Idea]:
        instance, work = self._instance, defaultdict[str, float](float)

        def moved(order: str) -> Change:
            lines = [part for part in instance.parts if order_of(part) == order and part.due is not None]
            first = min(part.due or 0.0 for part in lines)
            late = max(self._last_late + max(part.lead_time for part in lines) - first, 1e-9)
            day = 86_400 / instance.clock.unit if instance.clock else late / 10
            by, ids = day * (1 + late // day), frozenset(part.id for part in lines)
            shop = with_dates(instance, {part.id: (part.due or 0.0) + by for part in lines})
            more = counted(round(by / day), "day") if instance.clock else f"{amount(by)} {instance.units.time}"
            return Change("date", f"Agree on a date {more} later for {order}", None, shop, ids)

        for part in self._movable():
            work[order_of(part)] += self._scarcity.work[part.id]
        late = late_orders(instance, self._builds).keys()
        yield from ((own * bool(late - {order}), partial(moved, order)) for order, own in work.items())

    def _lines(self) -> Iterator[Idea]:
        instance = self._instance

        def sent_out(line: Part) -> Change:
            name = (line.name or line.id) + f" of {line.order}" * bool(line.order)
            text = f"Send out {name} ({counted(line.quantity, 'copy', 'copies')})"
            return Change("line", text, None, with_line_sent_out(instance, line), frozenset([line.id]))

        yield from (
            (self._scarcity.work[line.id], partial(sent_out, line)) for line in self._movable() if instance.parts[1:]
        )

    def _operators(self) -> Iterator[Idea]:
        if shortages(self._instance, self._builds):
            yield 1.0, lambda: Change("operator", *with_operator(self._instance))

    def _stations(self) -> Iterator[Idea]:
        """A step is the more promising the longer late plates wait for it."""
        instance, waits, waited = (
            self._instance,
            PlateWaits(self._instance, self._builds),
            defaultdict[str, float](float),
        )
        for build in self._builds:
            if any(self._counts(instance.line_of[place.id], build.finished) for place in build.parts):
                for own in waits.of(build):
                    waited[instance.station_by_id[own.station].step] += own.busy + 0.1 * (own.closed + own.down)
        for step, hours in waited.items():
            yield (
                hours,
                partial(lambda model: Change("station", *with_station(instance, model)), instance.steps[step][0]),
            )

    def _machines(self) -> Iterator[Idea]:
        instance = self._instance

        def added(model: Machine) -> Change:
            name = another(model.id, instance.machine_by_id)
            new = dataclasses.replace(model, id=name, downtime=(), available_from=0.0, loaded_material=None)
            parts = [
                dataclasses.replace(p, machines=[*p.machines, name]) if p.machines and model.id in p.machines else p
                for p in instance.parts
            ]
            shop = dataclasses.replace(instance, machines=[*instance.machines, new], parts=parts)
            shop = with_machine_change(shop, MachineChange("machine", name, model.id))
            return Change("machine", f"Add a machine like {model.id}", model.id, shop)

        for twins in instance.twins:
            yield sum(self._worth(own.id) for own in twins) / len(twins), partial(added, twins[0])


def _extra_shifts(clock: ShopClock, closed: Span, machine: Machine) -> Iterator[Span]:
    """Those that would fit into a time in which no build may start."""
    first, hour = clock.date_of(closed[0] + machine.attended_time), 3600 / clock.unit
    evening = first.replace(minute=0, second=0)
    days = (datetime.combine(first.date() + timedelta(days=n), SHIFT_BEGINS) for n in range(8))
    for begins in (evening, *(day for day in days if day >= evening + timedelta(hours=SHIFT_HOURS))):
        start = clock.time_of(begins)
        if start + SHIFT_HOURS * hour / 2 <= closed[1] and start + hour > 0:
            yield start, start + SHIFT_HOURS * hour
