"""An instance's pins as the LNS reads them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nestsched.compiled.arrays import Fields, Flags, Table
from nestsched.compiled.jit import record
from nestsched.heuristics.lns.records import MOST_COPIES, PIN, PLACEMENT
from nestsched.heuristics.tables.lines import Line
from nestsched.model import limits
from nestsched.model.footprints import Packing, frame
from nestsched.model.instance import Instance
from nestsched.model.pin_rules import machine_fault
from nestsched.model.timing import PIN_TOLERANCE

COPY = record(pin="i4", is_placed="?", family="i4")


@dataclass(frozen=True)
class PinTables:
    """`copies` and `places` have a row for each copy. Boxes are placed from the plate's corner."""

    pins: Table
    copies: Table
    places: Table

    @classmethod
    def of(
        cls, instance: Instance, packing: Packing, lines: Sequence[Line], orientations: Table, flipped: Flags
    ) -> "PinTables":
        """It also gives placed footprints hashes of their own: what is known of their sets holds for no others."""
        limits.require_at_most(count := len(instance.copies), MOST_COPIES, "copies in a plan with pins")
        pins, copies, places = np.zeros(len(instance.pins), PIN), np.zeros(count, COPY), np.zeros(count, PLACEMENT)
        for row, pin in zip(pins, instance.pins, strict=True):
            row["start"], row["closed"] = pin.start or 0.0, pin.closed
            row["latest_start"] = np.inf if pin.start is None else pin.start + PIN_TOLERANCE / 2 * (1 + pin.start)
            allowed = [at for at, own in enumerate(instance.machines) if not machine_fault(instance, pin, own, packing)]
            row["machines"][: len(allowed)], row["machine_count"] = allowed, len(allowed)
        first = orientation = 0
        families: dict[str, int] = {}
        for line in lines:
            part = line.part
            copies[first : first + part.quantity] = (line.pin, line.is_placed, families.setdefault(part.id, first))
            for at, name in enumerate(part.copy_ids() if line.is_placed else (), first):
                place = instance.pin_of[name].placements[name]
                if instance.is_plain(packing):
                    places[at] = (orientation, place.rotated != flipped[orientation], False, place.x, place.y, 0.0)
                else:
                    angle, origin = frame(part, part.orientations[0], place)
                    places[at] = (orientation, False, True, *origin, angle)
            if line.is_placed:
                orientations["shape"][orientation] = orientations["name"][orientation]
            first, orientation = first + part.quantity, orientation + len(part.orientations)
        return cls(pins, copies, places)

    def write(self, lns: Fields) -> None:
        lns["pin_count"] = len(self.pins)
        lns["pins"][1 : 1 + len(self.pins)], lns["pinned_places"][: len(self.places)] = self.pins, self.places
        for name in ("pin", "is_placed", "family"):
            lns["lines"][name][: len(self.copies)] = self.copies[name]
