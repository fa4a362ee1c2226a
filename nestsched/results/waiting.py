"""What a machine did from time zero until one of its builds began. The hours add up to that start."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from nestsched.model.calendar import next_run, work_spans
from nestsched.model.clock import Span
from nestsched.model.instance import Instance
from nestsched.model.timing import earliest_start, pinned_start
from nestsched.results.facts import BuildFigures, date_of
from nestsched.results.lateness import order_of

CHANGEOVERS, DOWNTIME, WEEKENDS, HOLIDAYS, NIGHTS = "changeovers", "downtime", "weekends", "holidays", "nights"
AVAILABILITY, RELEASE, PINNED_START, IDLE = "availability", "release", "pinned start", "idle"
OPERATOR = "operator"


@dataclass
class Wait:
    """A build's hours are shared among its `orders` by volume. `pinned` has those of pinned builds once more."""

    orders: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    other: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    pinned: dict[int, float] = field(default_factory=dict)


def waits(instance: Instance, builds: Sequence[BuildFigures], wanted: Iterable[int]) -> dict[int, Wait]:
    """By the number of each wanted build."""
    numbers, found, so_far = set(wanted), dict[int, Wait](), dict[str, tuple[float, Wait]]()
    on_machines = (item for item in builds if not item.build.has_left)
    for item in sorted(on_machines, key=lambda item: (item.build.start, item.build.end)):
        free, wait = so_far.get(item.machine.id, (0.0, Wait()))
        for reason, hours in _idle(instance, item, free).items():
            wait.other[reason] += hours
        if item.number in numbers:
            found[item.number] = Wait(dict(wait.orders), dict(wait.other), dict(wait.pinned))
        hours, change = item.build.end - max(0.0, item.build.start), item.changeover
        if change and not change.attended:
            hours -= change.end - change.start
            wait.other[CHANGEOVERS] += change.end - change.start
        volume = sum(part.part.volume for part in item.parts)
        for own in item.parts:
            share = own.part.volume / volume if volume else 1 / len(item.parts)
            wait.orders[order_of(instance.line_of[own.part.id])] += hours * share
        if instance.pins_in(item.build.parts):
            wait.pinned[item.number] = hours
        so_far[item.machine.id] = (item.build.end, wait)
    return found


def _idle(instance: Instance, item: BuildFigures, free: float) -> dict[str, float]:
    """Each reason holds the machine up to some time, and is charged what goes beyond the reasons before it."""
    machine, start, hours = item.machine, item.build.start, dict[str, float]()

    def charge(reason: str, until: float) -> None:
        nonlocal free
        if (until := min(until, start)) > free:
            hours[reason], free = hours.get(reason, 0.0) + until - free, until

    def charge_closed(until: float) -> None:
        charge(_closed(instance, item, (free, min(until, start))), until)

    charge(AVAILABILITY, machine.available_from)
    for since, until in item.changeover.spans if item.changeover and item.changeover.attended else ():
        for opens, closes in work_spans(instance.work_calendars[machine.id], free, since) if instance.operators else ():
            charge_closed(opens)
            charge(OPERATOR, closes)
        charge_closed(since)
        charge(CHANGEOVERS, until)
    charge(RELEASE, max(part.part.release for part in item.parts))
    while free < start - 1e-9 * abs(start):
        before, duration = free, item.build.end - start
        down = next((span for span in machine.downtime if span[1] > free), None)
        if down and down[0] <= free:
            charge(DOWNTIME, down[1])
        elif (opens := earliest_start(instance, machine, free)) > free + 1e-9 * free:
            charge_closed(min(opens, down[0]) if down else opens)
        elif down and down[0] < free + duration:
            charge(DOWNTIME, down[1])
        if free == before and pinned_start(instance, item.build.parts) is not None:
            charge(PINNED_START, start)
        elif free == before and instance.operators:
            closes = next_run(calendar, free, 0.0)[1] if (calendar := instance.calendars.get(machine.id)) else start
            charge(OPERATOR, max(free, closes) + 1e-9 * (start + (calendar.period if calendar else 0.0)))
        elif free == before:
            charge(IDLE, start)
    return hours


def _closed(instance: Instance, item: BuildFigures, span: Span) -> str:
    """A closed stretch goes by the days that it touches."""
    first, last = (date_of(instance, time) for time in span)
    if first is None or last is None:
        return NIGHTS
    days = [
        first.fromordinal(day) for day in range(first.toordinal(), min(last.toordinal(), first.toordinal() + 30) + 1)
    ]
    if any(f"{day:%Y-%m-%d}" in item.machine.holidays for day in days):
        return HOLIDAYS
    return WEEKENDS if any(day.weekday() >= 5 for day in days) else NIGHTS
