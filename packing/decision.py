"""Whether footprints fit a plate: a layout, a proof that there is none, or an honest 'unknown'."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nestsched.compiled.jit import new_record
from nestsched.packing.enumeration import enumerate_layouts
from nestsched.packing.nesting import box_packer
from nestsched.packing.plates import Footprint, Packer, Place, as_places, as_rects, nest_rects
from nestsched.packing.workspace import CANNOT_FIT, FITS, MAX_ENUMERATED, UNKNOWN, WORKSPACE

Plate = tuple[float, float]
NODES_PER_CALL = 200_000


@dataclass(frozen=True)
class Decision:
    """`places` if the footprints fit; `conflict`, indices of some that provably cannot; or neither."""

    places: list[Place] | None = None
    conflict: tuple[int, ...] | None = None


def load_kernels() -> None:
    box_packer.prepare()
    nest_rects.prepare()
    enumerate_layouts.prepare()


class Decider:
    """`calls` bounds the work on one set, in units of about 20 ms. `stopped` is asked between them."""

    def __init__(self, stopped: Callable[[], bool], calls: int) -> None:
        self.calls = calls
        self._stopped = stopped
        self._packer = Packer()
        self._search = new_record(WORKSPACE)
        self._known: dict[tuple[Plate, tuple[Footprint, ...]], Decision] = {}

    def decide(self, footprints: Sequence[Footprint], plate: Plate) -> Decision:
        order = sorted(
            range(len(footprints)), key=lambda i: (-footprints[i].length * footprints[i].width, footprints[i])
        )
        shapes = tuple(footprints[index] for index in order)
        decision = self._whole(shapes, plate)
        if decision.places:
            return Decision([place for _, place in sorted(zip(order, decision.places, strict=True))])
        return Decision(conflict=decision.conflict and tuple(order[index] for index in decision.conflict))

    def _whole(self, shapes: tuple[Footprint, ...], plate: Plate) -> Decision:
        """Look for a conflict among the largest first: few rectangles are decided quickly."""
        if places := self._packer.nest(shapes, plate, 100):
            return Decision(places)
        for count in range(1, len(shapes) + 1):
            decision = self._exactly(shapes[:count], plate)
            if decision.conflict:
                return decision
            if not decision.places:
                return self._enumerate(shapes, plate, 0)
        return decision

    def _exactly(self, shapes: tuple[Footprint, ...], plate: Plate) -> Decision:
        if known := self._known.get((plate, shapes)):
            return known
        decision = Decision(self._packer.nest(shapes, plate, 100))
        if not decision.places:
            decision = self._enumerate(shapes, plate, self.calls)
        if decision.places or decision.conflict:
            self._known[plate, shapes] = decision
        return decision

    def _enumerate(self, shapes: tuple[Footprint, ...], plate: Plate, calls: int) -> Decision:
        """Take turns at the enumeration and the heuristic. With 0 `calls` only the quick proofs are tried."""
        rects, flipped = as_rects(shapes)
        verdict = (
            enumerate_layouts(self._search, rects, *plate, False, 0) if len(shapes) < 10 * MAX_ENUMERATED else UNKNOWN
        )
        for _ in range(calls if len(shapes) <= MAX_ENUMERATED else 0):
            if verdict != UNKNOWN or self._stopped():
                break
            verdict = enumerate_layouts(self._search, rects, *plate, True, NODES_PER_CALL)
            if verdict == UNKNOWN and (places := self._packer.nest(shapes, plate, 3000)):
                return Decision(places)
        if verdict == FITS:
            return Decision(as_places(rects, flipped))
        return Decision(conflict=tuple(range(len(shapes))) if verdict == CANNOT_FIT else None)
