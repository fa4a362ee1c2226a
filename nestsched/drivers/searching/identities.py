"""Giving the builds of an earlier plan their names back after a search."""

import dataclasses
from collections import Counter, defaultdict, deque
from collections.abc import Sequence

from nestsched.model.builds import Build, by_start
from nestsched.model.instance import Instance


def with_old_identities(instance: Instance, builds: Sequence[Build], old: Sequence[Build]) -> list[Build]:
    """The search deals equal copies as it likes. Old builds get theirs back, and the others share the rest in order."""

    def kind(name: str) -> tuple[str, bool]:
        return (name, True) if name in instance.pin_of else (instance.line_of[name].id, False)

    def content(build: Build) -> tuple[str, frozenset[object]]:
        counts = Counter((kind(place.id), place.orientation) for place in build.parts)
        return build.machine, frozenset(counts.items())

    originals = defaultdict(list)
    for build in sorted(old, key=lambda build: -build.start):
        originals[content(build)].append(build)
    in_order = by_start(builds)
    same = [own.pop() if (own := originals[content(build)]) else None for build in in_order]
    taken = {place.id for build in same if build for place in build.parts}
    free = defaultdict[object, deque[str]](deque)
    for name in (name for name in instance.line_of if name not in taken):
        free[kind(name)].append(name)
    return [
        dataclasses.replace(build, parts=was.parts, number=was.number, frozen=was.frozen)
        if was
        else dataclasses.replace(
            build, parts=[dataclasses.replace(p, id=free[kind(p.id)].popleft()) for p in build.parts]
        )
        for build, was in zip(in_order, same, strict=True)
    ]
