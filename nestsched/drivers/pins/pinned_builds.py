"""Making the builds that pins ask for, or finding the rule that forbids one."""

import dataclasses
import itertools
import math
from collections.abc import Hashable, Iterator, Sequence

from nestsched.drivers.pins.one_build import one_build
from nestsched.model.builds import Build, Placement
from nestsched.model.errors import quoted
from nestsched.model.fixing import standing
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.limits import MAX_NUMBER
from nestsched.model.machines import Machine
from nestsched.model.notes import Fault
from nestsched.model.parts import Part
from nestsched.model.pin_rules import machine_fault, pinned_copies
from nestsched.model.pinned_starts import by_pinned_start, first_missed, why_missed, with_lead_ins
from nestsched.model.pins import Pin, PinError
from nestsched.model.timing import quickest_alone

# A pin's copies are nested by a search of so many iterations for each, and by longer ones if that does not suffice.
ITERATIONS = (40, 200, 1000)
# Backtracking takes so many steps beyond two for each pin. It tries so many ways to stand for each, and lead-ins.
MOST_STEPS, MOST_STANDS, MOST_LEAD_INS = 300, 12, 3
FEW_COPIES = 4


@dataclasses.dataclass(frozen=True)
class Nestings:
    """The builds that were sought for pins. It serves one shop, while pins are eased or lifted."""

    efforts: Sequence[int] = ITERATIONS
    _found: dict[Hashable, Build] = dataclasses.field(default_factory=dict)
    _failed: dict[Hashable, int] = dataclasses.field(default_factory=dict)

    def brief(self) -> "Nestings":
        """Without the longest search. The two share what they find."""
        return dataclasses.replace(self, efforts=self.efforts[:-1])

    def build(
        self,
        instance: Instance,
        machine: Machine,
        copies: Sequence[Part],
        places: Sequence[Placement],
        packing: Packing,
        iterations: int,
    ) -> Build | None:
        key = (machine.id, *places, *((copy.id, *(own.id for own in copy.orientations)) for copy in copies))
        if key not in self._found and self._failed.get(key, 0) < iterations:
            if build := one_build(instance, machine, copies, places, packing, iterations):
                self._found[key] = build
            else:
                self._failed[key] = iterations
        return self._found.get(key)


class PinnedBuilds:
    """`known` are builds that exist already, and suit their pins. `loose` are others, which may serve as lead-ins."""

    def __init__(
        self, instance: Instance, packing: Packing, known: Sequence[Build], loose: Sequence[Build], nestings: Nestings
    ) -> None:
        self._instance, self._packing, self._known, self._loose = instance, packing, known, loose
        self._nestings, self._iterations = nestings, ITERATIONS[0]

    def for_pins(self, pins: Sequence[Pin]) -> list[Build]:
        """And any new lead-ins. Each has the start that it would like, and pinned starts are possible."""
        # The pins that have the least choice come first.
        order = sorted(pins, key=lambda pin: (pin.start is None, pin.machine is None, pin.start, -len(pin.ids)))
        for machine in dict.fromkeys(build.machine for build in self._known):
            if self._sequence(machine, []) is None:
                raise PinError(*self._missed(machine, []))
        for iterations in self._nestings.efforts:
            self._iterations = iterations
            try:
                return self._with_lead_ins(self._assigned(order))
            except PinError as error:
                refusal = error
        raise refusal

    def _assigned(self, pins: Sequence[Pin]) -> list[Build]:
        """By backtracking. The pin that is blamed is the furthest that was reached."""
        faults: dict[int, Fault] = {}
        stack, steps = [iter([list[Build]()])], itertools.count()
        while stack and next(steps) < MOST_STEPS + 2 * len(pins):
            if (builds := next(stack[-1], None)) is None:
                stack.pop()
            elif (at := len(stack) - 1) == len(pins):
                return builds
            else:
                stack.append(self._options(pins[at], builds, faults, at))
        raise PinError(pins[max(faults)], faults[max(faults)])

    def _options(self, pin: Pin, builds: list[Build], faults: dict[int, Fault], at: int) -> Iterator[list[Build]]:
        instance = self._instance
        for machine in sorted(
            self._machines(pin), key=lambda m: sum(b.end - b.start for b in builds if b.machine == m.id)
        ):
            # Open pins with one start on one machine must share a build.
            partner = next((b for b in builds if (b.machine, b.start) == (machine.id, pin.start)), None)
            group = [*(instance.pins_in(partner.parts) if partner else ()), pin]
            if not self._may_share(group):
                partner, group = None, [pin]
            others = [build for build in builds if build is not partner]
            for build in self._builds(group, machine, others):
                if build is None:
                    text = f"its parts could not be nested on one plate of machine {quoted(machine.id)}"
                    faults.setdefault(at, Fault("overlap", text))
                elif pin.start is not None and self._sequence(machine.id, [*others, build]) is None:
                    blamed, fault = self._missed(machine.id, [*others, build])
                    faults[at] = fault if blamed in group else Fault("one build at a time", f"it holds up {blamed}")
                else:
                    yield [*others, build]

    def _machines(self, pin: Pin) -> list[Machine]:
        machines = [self._instance.machine_by_id[pin.machine]] if pin.machine else self._instance.machines
        faults = [machine_fault(self._instance, pin, machine, self._packing) for machine in machines]
        if all(faults) and (first := faults[0]):
            example = "no machine can take it; for example, " * (len(set(faults)) > 1)
            raise PinError(pin, Fault(first.rule, example + first.text))
        return [machine for machine, fault in zip(machines, faults, strict=True) if not fault]

    def _may_share(self, pins: Sequence[Pin]) -> bool:
        materials = {self._instance.copy_by_id[pin.ids[0]].material for pin in pins}
        are_open = len(materials) == 1 and not any(pin.closed for pin in pins)
        return are_open and pins[0].start is not None and sum(bool(_places(pin)) for pin in pins) <= 1

    def _sequence(self, machine: str, builds: Sequence[Build]) -> list[Build] | None:
        """Of the machine's pinned starts, with their lead-ins."""
        instance, present = self._instance, [*self._known, *builds]
        known = {place.id for build in self._known for place in build.parts}

        def offers(material: str) -> Iterator[Build]:
            yield from (own for own in (*self._loose, *present) if own.machine == machine)
            own, taken = instance.machine_by_id[machine], {place.id for build in builds for place in build.parts}
            for pin in (pin for pin in instance.pins if pin.start is None and pin.ids[0] not in taken | known):
                if instance.copy_by_id[pin.ids[0]].material == material and own in self._machines(pin):
                    yield from filter(None, [next(self._builds([pin], own, builds))])
            free = (
                c
                for c in instance.copies
                if c.material == material and c.id not in instance.pin_of and c.id not in taken
            )
            for copy in sorted(free, key=lambda c: c.release + quickest_alone(own, c, self._packing))[:MOST_LEAD_INS]:
                yield from filter(None, [next(self._builds([Pin([copy.id])], own, builds))])

        return with_lead_ins(instance, by_pinned_start(instance, [b for b in present if b.machine == machine]), offers)

    def _missed(self, machine: str, builds: Sequence[Build]) -> tuple[Pin, Fault]:
        own = by_pinned_start(self._instance, [b for b in (*self._known, *builds) if b.machine == machine])
        at = first_missed(self._instance, own) or 0
        return self._instance.pins_in(own[at].parts)[0], why_missed(self._instance, own, at)

    def _with_lead_ins(self, builds: list[Build]) -> list[Build]:
        for machine in dict.fromkeys(build.machine for build in (*self._known, *builds)):
            if (sequence := self._sequence(machine, builds)) is None:
                raise PinError(*self._missed(machine, builds))
            builds = builds + [own for own in sequence if own not in (*self._known, *self._loose, *builds)]
        return builds

    def _builds(self, pins: Sequence[Pin], machine: Machine, others: Sequence[Build]) -> Iterator[Build | None]:
        """First the quickest. Then those in which some lines stand otherwise, if that may help this pin or another."""
        instance = self._instance
        copies = [self._standing(copy, others) for pin in pins for copy in pinned_copies(instance, pin)]
        yield (first := self._build(pins, machine, copies))
        elsewhere = {instance.line_of[name].id for name in instance.pin_of.keys() - {copy.id for copy in copies}}
        # The search goes by the areas of footprints, and can miss that only another shape nests.
        is_stuck = first is None and len(copies) <= FEW_COPIES
        lines = {
            line: copy.orientations
            for copy in copies
            if (line := instance.line_of[copy.id].id) and copy.orientations[1:]
            if is_stuck or (copy.one_orientation and line in elsewhere)
        }
        for choice in itertools.islice(itertools.product(*lines.values()), MOST_STANDS * bool(lines)):
            stands = {line: [own.id] for line, own in zip(lines, choice, strict=True)}
            yield self._build(pins, machine, [standing(c, stands.get(instance.line_of[c.id].id, [])) for c in copies])

    def _build(self, pins: Sequence[Pin], machine: Machine, copies: Sequence[Part]) -> Build | None:
        places = [own for pin in pins for own in _places(pin)]
        if not (
            build := self._nestings.build(self._instance, machine, copies, places, self._packing, self._iterations)
        ):
            return None
        dues = (self._instance.copy_by_id[copy.id].latest_end for copy in copies)
        due = min(MAX_NUMBER, *(math.inf if own is None else own for own in dues))
        start = due - build.end if pins[0].start is None else pins[0].start
        return dataclasses.replace(build, start=start, end=start + build.end)

    def _standing(self, copy: Part, builds: Sequence[Build]) -> Part:
        """A line with one orientation stands as it is pinned or built elsewhere."""
        if not copy.one_orientation:
            return copy
        names = set(self._instance.line_of[copy.id].copy_ids())
        pinned = (place for pin in self._instance.pins for place in pin.placements.values())
        places = itertools.chain(pinned, (place for build in (*self._known, *builds) for place in build.parts))
        return standing(copy, [place.orientation for place in places if place.id in names][:1])


def _places(pin: Pin) -> list[Placement]:
    return [place for place in pin.placements.values() if place.x is not None]
