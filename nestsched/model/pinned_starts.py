"""Fitting builds between those whose starts are pinned."""

import dataclasses
import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from nestsched.model.builds import Build, by_start
from nestsched.model.checker import check
from nestsched.model.errors import quoted
from nestsched.model.instance import Instance
from nestsched.model.notes import Fault
from nestsched.model.schedule import Schedule
from nestsched.model.timing import material_of, pinned_start, starts_as_pinned, timed_in_order

# A lead-in is tried before so many builds, back from the one that starts too late.
NEAR = 3


def first_missed(instance: Instance, builds: Sequence[Build]) -> int | None:
    """The place of the first that cannot start when it is pinned to, if the builds run in this order."""
    timed = timed_in_order(instance, builds)
    return next((at for at, build in enumerate(timed) if not starts_as_pinned(instance, build)), None)


def interleaved(instance: Instance, builds: Sequence[Build]) -> list[Build]:
    """As early as they can be, in the order of their starts. One that would hold up a pinned start waits for it.

    The pinned starts must be possible, `with_lead_ins`.
    """
    in_order = by_start(builds)
    if all(pin.start is None for pin in instance.pins):
        return timed_in_order(instance, in_order)
    by_machine = defaultdict(list)
    for build in in_order:
        by_machine[build.machine].append(build)
    return [build for own in by_machine.values() for build in _interleaved(instance, own)]


def _interleaved(instance: Instance, builds: Sequence[Build]) -> list[Build]:
    pinned, done = by_pinned_start(instance, builds), list[Build]()
    fixed = deque(with_lead_ins(instance, pinned, lambda _: builds) or pinned)
    loose = deque(build for build in builds if build not in fixed)
    while fixed:
        fits = loose and first_missed(instance, [*done, loose[0], *fixed]) is None
        done.append(loose.popleft() if fits else fixed.popleft())
    return timed_in_order(instance, [*done, *loose])


def with_lead_ins(
    instance: Instance, pinned: Sequence[Build], offers: Callable[[str], Iterable[Build]]
) -> list[Build] | None:
    """One machine's builds with pinned starts, and those others that they need before them. None if that is no help.

    A *lead-in* takes a changeover for which a pinned build has no time. `offers` gives builds, for a material.
    """

    material = partial(material_of, instance)

    def trials(at: int) -> Iterator[list[Build]]:
        near = range(at, max(-1, at - NEAR), -1) if instance.machine_by_id[builds[at].machine].changeover_time else ()
        for place, wanted in itertools.product(near, dict.fromkeys(material(builds[own]) for own in near)):
            for own in offers(wanted) if wanted else ():
                if material(own) == wanted and own not in builds and pinned_start(instance, own.parts) is None:
                    yield [*builds[:place], own, *builds[place:]]

    builds = list(pinned)
    while (at := first_missed(instance, builds)) is not None:
        helps = (own for own in trials(at) if (missed := first_missed(instance, own)) is None or missed > at + 1)
        if (better := next(helps, None)) is None:
            return None
        builds = better
    return builds


def by_pinned_start(instance: Instance, builds: Sequence[Build]) -> list[Build]:
    """Those that have one."""
    starts = [(start, at) for at, own in enumerate(builds) if (start := pinned_start(instance, own.parts)) is not None]
    return [builds[at] for _, at in sorted(starts)]


def why_missed(instance: Instance, builds: Sequence[Build], at: int) -> Fault:
    """The rule that keeps a build from starting as pinned, in the checker's words. The builds are one machine's."""
    *before, late = timed_in_order(instance, builds[: at + 1])
    start = pinned_start(instance, late.parts) or 0.0
    if before and before[-1].end > start:
        holder = instance.pins_in(before[-1].parts)[0]
        return Fault("one build at a time", f"{holder} holds machine {quoted(late.machine)} then")
    forced = dataclasses.replace(late, start=start, end=start + late.end - late.start, number=None)
    faults = check(instance, Schedule([*(dataclasses.replace(own, number=None) for own in before), forced])).violations
    if (fault := next((own for own in faults if own.build == at + 1 and own.of_start), None)) is None:
        return Fault(None, f"machine {quoted(late.machine)} cannot start it then")
    part = f"part {quoted(fault.part)}: " if fault.part else ""
    return Fault(fault.rule, f"{part}on machine {quoted(late.machine)} it would start as pinned, {fault.of_start}")
