"""Which of the builds that have not started are still possible, and which of those are frozen."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from nestsched.model.builds import Build
from nestsched.model.checker import check
from nestsched.model.errors import quoted
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.timing import timed_in_order, timed_schedule


@dataclass(frozen=True)
class Kept:
    """`frozen` have their new times. `loose` may be changed, and still have their old ones."""

    frozen: list[Build]
    loose: list[Build]
    notes: list[str]


def kept_builds(instance: Instance, builds: Sequence[Build], freeze: float, packing: Packing) -> Kept:
    """`instance` has no running builds. Builds with a number that were to start before `freeze` are frozen."""
    builds = sorted(builds, key=lambda build: build.start)
    is_frozen = [freeze > 0 and build.number is not None and build.start < freeze for build in builds]
    left = [dataclasses.replace(b, parts=[p for p in b.parts if p.id in instance.copy_by_id]) for b in builds]
    faults = {at: fault for at, build in enumerate(left) if (fault := _lacks(instance, build))}
    possible = [at for at in range(len(left)) if at not in faults]
    if possible:
        trial = timed_schedule(instance, [(left[at].machine, left[at].parts) for at in possible])
        for violation in check(instance, trial, packing=packing).violations:
            if violation.build:
                part = f"part {quoted(violation.part)} " if violation.part else ""
                faults.setdefault(possible[violation.build - 1], part + violation.message)
    frozen, loose, notes = list[Build](), list[Build](), []
    for at, build in enumerate(left):
        hindrance = faults.get(at) or (_hindrance(instance, build, freeze) if is_frozen[at] else None)
        if is_frozen[at] and hindrance:
            notes.append(f"Build {build.number} cannot stay frozen: {hindrance}.")
        elif is_frozen[at] and (lost := len(builds[at].parts) - len(build.parts)):
            notes.append(f"Frozen build {build.number} loses {lost} of its parts, which are no longer ordered.")
        if at not in faults:
            (frozen if is_frozen[at] and not hindrance else loose).append(build)
    return Kept(timed_in_order(instance, frozen), loose, notes)


def _lacks(instance: Instance, build: Build) -> str | None:
    if not build.parts:
        return "none of its parts is ordered any more"
    if build.machine not in instance.machine_by_id:
        return f"there is no machine {quoted(build.machine)} any more"
    for place in build.parts:
        if all(o.id != place.orientation for o in instance.copy_by_id[place.id].orientations):
            return f"part {quoted(place.id)} has changed"
    return None


def _hindrance(instance: Instance, build: Build, freeze: float) -> str | None:
    """What would make a possible build wait for long, and its parts with it."""
    machine = instance.machine_by_id[build.machine]
    start = max(0.0, build.start)
    if any(since < start + build.end - build.start and until > start for since, until in machine.downtime):
        return f"machine {quoted(machine.id)} is down then"
    late = next((place.id for place in build.parts if instance.copy_by_id[place.id].release > freeze), None)
    return late and f"part {quoted(late)} is not released in time"
