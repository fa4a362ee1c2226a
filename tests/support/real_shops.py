"""Shops that count lateness by order and have machines as they are, and a brute force that knows those rules."""

import itertools
import math
import random
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache

from nestsched import InputError
from nestsched.model.shifts import DAY, shift_periods, weekdays_in
from tests.support.oracles import _quickest_build
from tests.support.shops import SHOP_RULES, random_shop

REAL_RULES = ("lateness", "one_orientation", "finishing_days", "rates", "attended_changeover", "extra_shifts")
EXTRA_SHIFTS = [(-3, 1), (3, 6.5), (9.5, 13), (25, 31), (44, 50)]


periods_of = cache(shift_periods)


def real_shop(seed, parts, zoned=False):
    """Any mix of these rules and the others. Time zero is a Monday, a Friday or, in a zone, a Saturday."""
    draw = random.Random(f"real {seed}")
    new = {rule for rule in REAL_RULES if draw.random() < 0.6}
    old = {rule for rule in SHOP_RULES if draw.random() < 0.5} - {"time_zone"} | {"shifts", "quantity"}
    old |= {"material", "changeover_time"} if new & {"rates", "attended_changeover"} else set()
    shop = random_shop(seed, parts, rules=old | ({"time_zone"} if zoned else set()))
    machines = [
        replace(
            m,
            rates={"steel": {draw.choice(["setup_time", "time_per_volume", "time_per_height"]): draw.choice([0, 0.2])}}
            if "rates" in new
            else None,
            attended_changeover="attended_changeover" in new and draw.random() < 0.8,
            extra_shifts=draw.sample(EXTRA_SHIFTS, draw.randint(0, 3)) if "extra_shifts" in new else (),
        )
        for m in shop.machines
    ]
    dues, lines = [draw.choice([3, 9.5, 20, 40]) for _ in range(2)], []
    for line in shop.parts:
        days = draw.choice([0, 0.25, 1, 2]) * ("finishing_days" in new)
        line = replace(line, finishing_days=days, one_orientation="one_orientation" in new and draw.random() < 0.8)
        lines.append(replace(line, order=draw.choice("AAB"), due=draw.choice(dues)) if draw.random() < 0.8 else line)
    zero = shop.time_zero if zoned else draw.choice([shop.time_zero, datetime(2027, 2, 26, 8)])
    try:
        return replace(
            shop, machines=machines, parts=lines, time_zero=zero, lateness="order" if "lateness" in new else "copy"
        )
    except InputError:
        return real_shop(seed + 10_000, parts, zoned)


class BruteForce:
    """It goes through the calendar by quarters of an hour, and knows no time zone."""

    def __init__(self, shop):
        self.shop = shop
        self.is_open, self.start, self.latest_end = cache(self._is_open), cache(self._start), cache(self._latest_end)
        self.time = cache(self._time)

    def _date(self, time):
        return self.shop.time_zero + timedelta(hours=time)

    def _is_open(self, machine, time, ignoring_holidays=False):
        moment, in_shift = self._date(time), False
        by_shift = machine.holidays_by_shift and machine.shifts
        for day in (moment.date(), moment.date() - timedelta(days=1)):
            week = [own for since, own in periods_of(machine.shifts or "daily 0-24") if since <= day][-1]
            second = (moment - datetime.combine(day, datetime.min.time())).total_seconds() + day.weekday() * DAY
            if not (by_shift and str(day) in machine.holidays):
                in_shift |= any(a // DAY == day.weekday() and a <= second <= b for a, b in week)
        return in_shift and (ignoring_holidays or by_shift or str(moment.date()) not in machine.holidays)

    def _pieces(self, machine, since, ignoring_holidays=False):
        """Stretches of time without end, each with whether it is shift time."""
        for quarter in itertools.count(math.floor(4 * since)):
            middle = (quarter + 0.5) / 4
            is_extra = not ignoring_holidays and any(a < middle < b for a, b in machine.extra_shifts)
            yield (
                max(since, quarter / 4),
                (quarter + 1) / 4,
                is_extra or self.is_open(machine, middle, ignoring_holidays),
            )

    def _stays_open(self, machine, start, ignoring_holidays):
        until = start + machine.attended_time - 1e-9
        pieces = itertools.takewhile(lambda own: own[0] < until, self._pieces(machine, start, ignoring_holidays))
        return all(is_open for _, _, is_open in pieces)

    def _may_start(self, machine, time):
        is_regular = self.is_open(machine, time)
        if is_regular and (not machine.shifts or self._stays_open(machine, time, True)):
            return True
        is_extra = any(a <= time <= b for a, b in machine.extra_shifts)
        return (is_regular or is_extra) and self._stays_open(machine, time, False)

    def _start(self, machine, free, release, change, duration):
        for since, until, is_open in self._pieces(machine, free) if change else ():
            if is_open and until - since >= change - 1e-9:
                free = since + change
                break
            change -= is_open * (until - since)
        ready = max(free, release)
        marks = sorted(time for time in (ready, *(until for _, until in machine.downtime)) if time >= ready)
        for quarter in itertools.count(math.ceil(4 * ready)):
            for start in (*(mark for mark in marks if (quarter - 1) / 4 < mark <= quarter / 4), quarter / 4):
                is_down = any(start < b and start + duration > a + 1e-9 for a, b in machine.downtime)
                if not is_down and self._may_start(machine, start):
                    return start

    def _latest_end(self, part):
        closed = set.intersection(*(set(machine.holidays) for machine in self.shop.machines))
        time, left = part.due, 24 * part.finishing_days
        while left > 1e-9:
            step = min(left, time - math.ceil(time - 1 - 1e-9))
            day = self._date(time - step / 2)
            left -= step * (day.weekday() in weekdays_in(self.shop.working_week) and f"{day:%Y-%m-%d}" not in closed)
            time -= step
        return time - part.finishing_time

    def _time(self, machine, parts):
        own = replace(machine, **(machine.rates or {}).get(parts[0].material, {}))
        names = {part.id for part in parts}
        for pin in (pin for pin in self.shop.pins if names & set(pin.ids)):
            if pin.machine not in (None, machine.id) or set(pin.ids) - names or (pin.closed and names - set(pin.ids)):
                return None
            stands = {name: place.orientation for name, place in pin.placements.items()}
            parts = [(p, [o for o in p.orientations if stands.get(p.id, o.id) == o.id]) for p in parts]
            if not all(orientations for _, orientations in parts):
                return None
            parts = [replace(p, orientations=orientations) for p, orientations in parts]
        quickest, pin = _quickest_build(own, parts, "2d"), self.shop.pin_of.get(parts[0].id)
        return own.setup_time + pin.print_time if quickest is not None and pin and pin.print_time else quickest

    def spent(self, machine, parts, duration, change):
        return duration + change

    def _sequences(self, machine, waiting, free, loaded):
        """Each way to go on with this machine: the ends of its copies, its hours, and the copies that are left."""
        yield {}, 0.0, waiting
        for parts in (own for size in range(len(waiting)) for own in itertools.combinations(waiting, size + 1)):
            if (duration := self.time(machine, parts)) is None:
                continue
            material = parts[0].material
            change = machine.changeover_time * bool(loaded and material and loaded != material)
            before = change * machine.attended_changeover
            running = duration + change - before
            pinned = [pin.start for p in parts if (pin := self.shop.pin_of.get(p.id)) and pin.start is not None]
            start = self.start(machine, free, max([*pinned, *(part.release for part in parts)]), before, running)
            if any(abs(start - own) > 1e-7 for own in pinned):
                continue
            end = start + running
            rest = tuple(part for part in waiting if part not in parts)
            for ends, hours, left in self._sequences(machine, rest, round(end, 9), material or loaded):
                yield dict.fromkeys(parts, end) | ends, self.spent(machine, parts, duration, change) + hours, left

    def _plans(self, machines, waiting):
        if not machines:
            yield from [({}, 0.0)] * (not waiting)
            return
        first = machines[0]
        for ends, hours, left in self._sequences(first, waiting, first.available_from, first.loaded_material):
            for others, more in self._plans(machines[1:], left):
                yield ends | others, hours + more

    def tardiness(self, ends):
        late = {part: max(0.0, end - self.latest_end(part)) for part, end in ends.items() if part.due is not None}
        if self.shop.lateness == "copy":
            return sum(part.weight * by for part, by in late.items())
        shipments = {}
        for part in late:
            shipments.setdefault((part.order, part.due) if part.order else part.id.partition("#")[0], []).append(part)
        return sum(max(p.weight for p in own) * max(map(late.get, own)) for own in shipments.values())

    def outcomes(self):
        """The (tardiness, makespan, machine hours) of every plan."""
        choices = [
            [replace(line, orientations=[own]) for own in line.orientations] if line.one_orientation else [line]
            for line in self.shop.parts
        ]
        found = set()
        for lines in itertools.product(*choices):
            for ends, hours in self._plans(self.shop.machines, tuple(copy for line in lines for copy in line.copies())):
                found.add((round(self.tardiness(ends), 7), round(max(ends.values()), 7), round(hours, 7)))
        return found
