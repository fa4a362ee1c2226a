"""Taking builds from an instance to its cautious copy, and back. Each keeps its turn."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

from nestsched.model.builds import Build, by_start
from nestsched.model.footprints import Packing
from nestsched.model.timing import timed_in_order

if TYPE_CHECKING:
    from nestsched.heuristics.trials.caution import Caution


def as_cautious(caution: "Caution", builds: Sequence[Build], packing: Packing) -> list[Build]:
    from nestsched.drivers.searching.floor import booked

    bare = [build.bare for build in builds]
    if not caution.truth.has_floor:
        return timed_in_order(caution.instance, by_start(bare))
    waiting = {build.parts[0].id for build in builds if build.held}
    held = [dataclasses.replace(build, held=True) for build in bare]
    return booked(caution.instance, held, packing, lambda build: build.parts[0].id in waiting)


def as_true(caution: "Caution", builds: Sequence[Build], old: Sequence[Build] = ()) -> list[Build]:
    """As early as they can be. Of the `old` builds, those that are held or frozen start no sooner than they did."""
    from nestsched.heuristics.trials.outcomes import replayed

    bare = [dataclasses.replace(build.bare, held=False) for build in builds]
    if not caution.truth.has_floor:
        return timed_in_order(caution.truth, by_start(bare))
    waits = {build.number: build.start for build in old if build.number and (build.held or build.frozen)}
    return replayed(caution.truth, bare, caution.instance, [waits.get(build.number or 0, 0.0) for build in bare])
