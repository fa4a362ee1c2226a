"""Making the builds that pins ask for, or finding the rule that forbids one."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

from nestsched.model.builds import Build, Placement
from nestsched.model.errors import quoted
from nestsched.model.fixing import standing, with_copies
from nestsched.model.footprints import holds
from nestsched.model.instance import Instance, Machine, Packing, Part
from nestsched.model.pin_rules import alone_on, machine_fault, pinned_copies
from nestsched.model.pinned_starts import by_pinned_start, first_missed, why_missed
from nestsched.model.pins import Pin, PinError
from nestsched.model.schedule import Schedule
from nestsched.model.timing import quickest_alone, timed_in_order

# A pin's copies are nested by a search of so many iterations for each, and by longer ones if that does not suffice.
ITERATIONS = (12, 120, 1000)
MOST_ITERATIONS = 30_000
# Pins with a start but no machine try about so many ways to share the machines.
MOST_TRIALS = 2000


class PinnedBuilds:
    """`known` are builds that exist already, and suit their pins. Lines with one orientation stand as in those."""

    def __init__(self, instance: Instance, packing: Packing, known: Sequence[Build]) -> None:
        self._instance, self._packing, self._known = instance, packing, known
        self._nested: dict[tuple[object, ...], Build | None] = {}

    def for_pins(self, pins: Sequence[Pin]) -> list[Build]:
        """Each has the start that it would like. Those that are pinned are possible together with the known ones."""
        instance, known = self._instance, by_pinned_start(self._instance, self._known)
        for machine in dict.fromkeys(build.machine for build in known):
            own = [build for build in known if build.machine == machine]
            if (at := first_missed(instance, own)) is not None:
                raise PinError(instance.pins_in(own[at].parts)[0], why_missed(instance, own, at))
        # The pins that have the least choice come first.
        order = sorted(pins, key=lambda pin: (pin.start is None, pin.machine is None, pin.start, -len(pin.ids)))
        for iterations in ITERATIONS:
            try:
                return self._assigned(order, iterations)
            except PinError as error:
                refusal = error
        raise refusal

    def _assigned(self, pins: Sequence[Pin], iterations: int) -> list[Build]:
        """By backtracking. The pin that is blamed is the furthest that was reached."""
        faults: dict[int, str] = {}
        stack, trials = [iter([list[Build]()])], itertools.count()
        while stack and next(trials) < MOST_TRIALS + 2 * len(pins):
            if (builds := next(stack[-1], None)) is None:
                stack.pop()
            elif (at := len(stack) - 1) == len(pins):
                return builds
            else:
                stack.append(self._options(pins[at], builds, iterations, faults, at))
        raise PinError(pins[max(faults)], faults[max(faults)])

    def _options(
        self, pin: Pin, builds: list[Build], iterations: int, faults: dict[int, str], at: int
    ) -> Iterator[list[Build]]:
        instance = self._instance
        machines = [instance.machine_by_id[pin.machine]] if pin.machine else instance.machines
        hindrances = {machine: machine_fault(instance, pin, machine, self._packing) for machine in machines}
        if all(hindrances.values()):
            fault = hindrances[machines[0]] or ""
            raise PinError(pin, f"no machine can take it; for example, {fault}" if machines[1:] else fault)
        loads = {own: sum(b.end - b.start for b in builds if b.machine == own.id) for own in hindrances}
        for machine in sorted((own for own in machines if not hindrances[own]), key=loads.__getitem__):
            # Open pins with one start on one machine must share a build.
            partner = next((b for b in builds if (b.machine, b.start) == (machine.id, pin.start)), None)
            group = [*(instance.pins_in(partner.parts) if partner else ()), pin]
            if not self._may_share(group):
                partner, group = None, [pin]
            others = [build for build in builds if build is not partner]
            if (build := self._build(group, machine, [*self._known, *others], iterations)) is None:
                faults[at] = f"its parts could not be nested on one plate of machine {quoted(machine.id)} [overlap]"
                continue
            own = by_pinned_start(instance, [b for b in (*self._known, *others, build) if b.machine == machine.id])
            if pin.start is not None and (missed := first_missed(instance, own)) is not None:
                fault = why_missed(instance, own, missed)
                faults[at] = fault if own[missed] is build else f"it holds up {instance.pins_in(own[missed].parts)[0]}"
                faults[at] += " [one build at a time]" * (own[missed] is not build)
                continue
            yield [*others, build]

    def _may_share(self, pins: Sequence[Pin]) -> bool:
        materials = {self._instance.copy_by_id[pin.ids[0]].material for pin in pins}
        are_open = len(materials) == 1 and not any(pin.closed for pin in pins)
        return are_open and pins[0].start is not None and sum(bool(_places(pin)) for pin in pins) <= 1

    def _build(self, pins: Sequence[Pin], machine: Machine, others: Sequence[Build], iterations: int) -> Build | None:
        copies = [self._standing(copy, others) for pin in pins for copy in pinned_copies(self._instance, pin)]
        key = (machine.id, iterations, *((copy.id, *(own.id for own in copy.orientations)) for copy in copies))
        if key not in self._nested:
            self._nested[key] = self._nest(pins, machine, copies, iterations)
        if (build := self._nested[key]) is None:
            return None
        due = min((copy.latest_end or 0.0 for copy in copies if copy.due is not None), default=1e15)
        start = due - build.end if pins[0].start is None else pins[0].start
        return dataclasses.replace(build, start=start, end=start + build.end)

    def _standing(self, copy: Part, builds: Sequence[Build]) -> Part:
        """A line with one orientation stands as it does elsewhere, or else as all its pins' machines allow."""
        instance = self._instance
        if not copy.one_orientation:
            return copy
        names = set(instance.line_of[copy.id].copy_ids())
        pins = [instance.pin_of[name] for name in names if name in instance.pin_of]
        places = [*(p for pin in pins for p in pin.placements.values()), *(p for b in builds for p in b.parts)]
        if stood := next((place.orientation for place in places if place.id in names), None):
            return standing(copy, [stood])
        machines = {instance.machine_by_id[pin.machine] for pin in pins if pin.machine}
        return standing(
            copy, [o.id for o in copy.orientations if all(holds(m, copy, o, self._packing) for m in machines)]
        )

    def _nest(self, pins: Sequence[Pin], machine: Machine, copies: Sequence[Part], iterations: int) -> Build | None:
        """The quickest build that is found, from time 0. A setup that outweighs all else makes the search seek one."""
        from nestsched.heuristics.budget import Budget
        from nestsched.heuristics.parameters import ONE_BUILD
        from nestsched.heuristics.problem import Problem
        from nestsched.heuristics.schedules import to_plan, to_schedule
        from nestsched.heuristics.stages import Search
        from nestsched.heuristics.starts import first_builds

        packing, rates = self._packing, machine.rates_for(copies[0].material)
        if (alone := sum(quickest_alone(machine, copy, packing) for copy in copies)) == float("inf"):
            return None
        places = [own for pin in pins for own in _places(pin) if packing != "area"]
        slow = dataclasses.replace(machine, **rates._replace(setup_time=3 * alone + 1)._asdict(), rates=None)
        shop = alone_on(self._instance, slow, self._lines(copies), [Pin(places)] if places else [])
        problem, budget = (
            Problem.of(shop, packing, ONE_BUILD),
            Budget(None, min(MOST_ITERATIONS, iterations * len(copies))),
        )
        start = first_builds(shop, [Build(machine.id, 0.0, 0.0, places)] * bool(places), packing, 0)
        plan = to_plan(shop, problem, Schedule(start))
        if len(places) < len(copies):
            plan = Search(problem, "makespan", budget, initial=plan).run()
        builds = to_schedule(shop, problem, plan).builds
        return None if builds[1:] else timed_in_order(alone_on(self._instance, machine, copies), builds)[0]

    def _lines(self, copies: Sequence[Part]) -> list[Part]:
        """Copies that are alike become one part again, unless their line is split by their orientations."""
        lines, own = dict[str, list[Part]](), self._instance.line_of
        for copy in copies:
            lines.setdefault(own[copy.id].id, []).append(copy)
        parts = []
        for first, *others in lines.values():
            line, names = own[first.id], {copy.id for copy in (first, *others)}
            if any(copy.orientations != first.orientations for copy in others):
                parts += [first, *others]
            else:
                numbers = [n for n, name in zip(line.copy_numbers, line.copy_ids(), strict=True) if name in names]
                parts.append(with_copies(dataclasses.replace(line, orientations=first.orientations), numbers))
        return parts


def _places(pin: Pin) -> list[Placement]:
    return [place for place in pin.placements.values() if place.x is not None]
