"""Tiny floors on which everything takes whole hours, and a brute force that goes through them hour by hour."""

import itertools
import math
import random
from dataclasses import replace
from datetime import datetime
from functools import cache

from nestsched import InputError, Instance, Machine, Operator, Orientation, Part, Pin, Station

MONDAY = datetime(2027, 3, 1, 8)
# With the hours after 08:00 at which they begin and end each day.
HOURS = {None: (0, 24), "daily 08:00-16:00": (0, 8), "daily 08:00-13:00": (0, 5), "daily 11:00-18:00": (3, 10)}
RULES = ("shifts", "crew", "people", "absent", "changeover", "attended", "by_hand", "each", "plates", "twins", "skip")
RULES += ("downtime", "order", "release", "pin")


def printer(name="M", **rules):
    """Its plate holds two of the parts, and a build takes an hour more than their volume."""
    return Machine(name, 10, 10, 10, 1, 1, 0, **rules)


def piece(name, volume=1, **rules):
    return Part(name, volume, [Orientation("1", 10, 5, 1)], **rules)


def tiny_floor(seed, copies=3):
    draw = random.Random(f"floor {seed}")
    rules = {rule for rule in RULES if draw.random() < 0.55}

    def given(rule, *choices, otherwise=None):
        return draw.choice(choices) if rule in rules else otherwise

    def hours():
        return {"shifts": given("shifts", *HOURS), "downtime": given("downtime", [], [(2, 5)], [(6, 26)], otherwise=[])}

    machines = [
        printer(
            f"M{number}",
            attended_time=given("attended", 0, 2, otherwise=0),
            changeover_time=given("changeover", 2, 3, otherwise=0),
            attended_changeover=draw.random() < 0.7,
            loaded_material="A",
            **hours(),
        )
        for number in range(draw.randint(1, 2))
    ]
    stations = [
        Station(
            f"S{step}{twin}",
            step=f"step {step}",
            materials=given("skip", None, ["A"], ["B"]),
            time=draw.randint(0, 4),
            time_per_part=given("each", 0, 1, otherwise=0),
            plates=given("plates", 2, 3, otherwise=1),
            by_hand=given("by_hand", True, False, otherwise=False),
            attended_time=given("attended", 0, 1, 2, otherwise=1),
            **hours(),
        )
        for step in range(draw.randint(0, 2))
        for twin in range(given("twins", 1, 2, otherwise=1))
    ]
    stations = [replace(own, times={"B": 5}) if own.takes("B") and draw.random() < 0.3 else own for own in stations]
    people = [
        Operator(
            f"P{number}", shifts=given("shifts", *HOURS), absent=given("absent", [(1, 4)], [(5, 30)], otherwise=[])
        )
        for number in range(draw.randint(1, 2))
    ]
    parts = [
        piece(
            f"p{number}",
            draw.randint(1, 3),
            material=draw.choice("AAB"),
            due=draw.choice([4, 8, 30]),
            weight=draw.randint(1, 3),
            order=draw.choice("XY"),
            release=given("release", 0, 0, 3, otherwise=0),
        )
        for number in range(copies)
    ]
    crew = people if "people" in rules else given("crew", 1, 2, otherwise=None if stations else 1)
    pins = [Pin(["p0"], machine="M0", start=draw.choice([None, 3, 27]))] * ("pin" in rules and draw.random() < 0.5)
    try:
        lateness = given("order", "order", otherwise="copy")
        return Instance(
            machines, parts, stations=stations, operators=crew, pins=pins, time_zero=MONDAY, lateness=lateness
        )
    except InputError:
        return tiny_floor(seed + 10_000, copies)


def is_open(shifts, hour):
    return HOURS[shifts][0] <= hour % 24 < HOURS[shifts][1]


def partitions(items, most):
    if not items:
        yield []
    for size in range(min(most, len(items))):
        for others in itertools.combinations(items[1:], size):
            for rest in partitions([own for own in items[1:] if own not in others], most):
                yield [(items[0], *others), *rest]


class FloorBruteForce:
    """Every way to fill builds and loads, and every order of the tasks, each at the first hour that suits."""

    HORIZON = 200

    def __init__(self, shop):
        self.shop, self.heads = shop, cache(self._heads)

    def _heads(self, hour):
        if not self.shop.people:
            return self.shop.operators or math.inf
        return sum(is_open(p.shifts, hour) and not any(a <= hour < b for a, b in p.absent) for p in self.shop.people)

    def _first(self, place, ready, time, work, by_hand, busy, heeds_downtime=True):
        """The first start and end, and the hours of work."""
        for start in range(int(ready), int(ready) + self.HORIZON):
            if by_hand:
                hours = list(
                    itertools.islice((h for h in itertools.count(start) if is_open(place.shifts, h)), int(time))
                )
                end, may_start = hours[-1] + 1 if hours else start, is_open(place.shifts, start)
            else:
                hours, end, stay = list(range(start, start + int(work))), start + int(time), int(place.attended_time)
                may_start = all(is_open(place.shifts, hour) for hour in range(start, start + stay))
                # What needs no attendance may still start as the shift ends.
                may_start &= is_open(place.shifts, start) or (not stay and is_open(place.shifts, start - 1))
            may_start |= by_hand and not time and is_open(place.shifts, start - 1)
            is_down = heeds_downtime and any(start < b and end > a for a, b in place.downtime)
            if may_start and not is_down and all(busy.count(hour) < self.heads(hour) for hour in hours):
                return start, end, hours
        return None

    def price(self, place, load, time, is_changeover=False):
        return 0

    def _value(self, finishes, objective, spent):
        if objective == "makespan":
            return max(finishes.values())
        late = {part: max(0, finishes[part.id] - part.due) for part in self.shop.parts}
        if self.shop.lateness == "copy":
            return sum(part.weight * by for part, by in late.items())
        return sum(max(p.weight for p in own) * max(late[p] for p in own) for own in self.shop.shipments)

    def _next_tasks(self, plates, changed):
        """Each is a place and its plates. A machine that has `changed` its powder for a plate takes no other."""
        for plate, (machine, stage, _) in plates.items():
            yield from [(machine, (plate,))] * (stage == 0 and changed.get(machine.id, plate) == plate)
        for station in self.shop.stations:
            there = [
                plate
                for plate, (_, stage, _) in plates.items()
                if self._route(plate)[stage - 1 : stage] == [station.step]
                and stage
                and station.takes(plate[0].material)
            ]
            for size in range(1, station.plates + 1):
                loads = itertools.combinations(there, size)
                yield from ((station, load) for load in loads if len({plate[0].material for plate in load}) == 1)

    def _route(self, plate):
        return [step for step, own in self.shop.steps.items() if any(one.takes(plate[0].material) for one in own)]

    def _descend(self, plates, free, loaded, changed, busy, objective, seen):
        """`plates` has each one's machine, how many tasks it has had, and when it is ready."""
        finishes = {part.id: ready for plate, (_, _, ready) in plates.items() for part in plate}
        key = (
            tuple(plates.values()),
            *(tuple(sorted(own.items(), key=str)) for own in (free, loaded, changed)),
            tuple(sorted(busy)),
        )
        if self._value(finishes, objective, free.get("spent", 0)) >= self.best or key in seen:
            return
        seen.add(key)
        if all(stage > len(self._route(plate)) for plate, (_, stage, _) in plates.items()):
            self.best = self._value(finishes, objective, free.get("spent", 0))
        for place, load in list(self._next_tasks(plates, changed)):
            ready, material = max(free.get(place.id, 0), *(plates[plate][2] for plate in load)), load[0][0].material
            now_loaded, now_changed = loaded, {name: own for name, own in changed.items() if name != place.id}
            if isinstance(place, Station):
                time = (place.times or {}).get(material, place.time) + place.time_per_part * sum(map(len, load))
                found = self._first(place, ready, time, place.attended_time, place.by_hand, busy)
            else:
                change, now_loaded = (
                    place.changeover_time * (loaded[place.id] != material),
                    loaded | {place.id: material},
                )
                if change and place.attended_changeover:
                    if found := self._first(place, free.get(place.id, 0), change, 0, True, busy, False):
                        spent = free.get("spent", 0) + self.price(place, load, change, True)
                        more = (
                            free | {place.id: found[1], "spent": spent},
                            now_loaded,
                            changed | {place.id: load[0]},
                            busy + found[2],
                        )
                        self._descend(plates, *more, objective, seen)
                    continue
                pinned = [
                    pin.start
                    for pin in self.shop.pins
                    if pin.start is not None and pin.ids[0] in (p.id for p in load[0])
                ]
                time = change + 1 + sum(part.volume for part in load[0])
                found = self._first(place, max([ready, *pinned]), time, place.attended_time or 1, False, busy)
                found = found if found and found[0] == min(pinned, default=found[0]) else None
            if found:
                moved = {plate: (plates[plate][0], plates[plate][1] + 1, found[1]) for plate in load}
                self._descend(
                    plates | moved,
                    free | {place.id: found[1], "spent": free.get("spent", 0) + self.price(place, load, time)},
                    now_loaded,
                    now_changed,
                    busy + found[2],
                    objective,
                    seen,
                )

    def least(self, objective):
        """Infinite if no schedule keeps the pins."""
        shop, self.best = self.shop, math.inf
        for builds in partitions(list(shop.parts), 2):
            for machines in itertools.product(shop.machines, repeat=len(builds)):
                homes = {part.id: machine.id for build, machine in zip(builds, machines, strict=True) for part in build}
                is_mixed = any(len({part.material for part in build}) > 1 for build in builds)
                if not is_mixed and all(homes[pin.ids[0]] == pin.machine for pin in shop.pins):
                    plates = {
                        own: (machine, 0, max(p.release for p in own))
                        for own, machine in zip(builds, machines, strict=True)
                    }
                    self._descend(
                        plates, {}, {own.id: own.loaded_material for own in shop.machines}, {}, [], objective, set()
                    )
        return self.best
