"""What is known of a mesh once it has been looked at. It is plain data, and can be remembered."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

AS_SAVED = "as saved"
COARSE = "its true shape is in slices, which are not read; the mesh beside them is marked as coarse"
# A mesh whose longest side, in mm, is below one of these was probably drawn in metres or in inches.
METRES_BELOW, INCHES_BELOW, HUGE = 0.7, 8.0, 3000.0


def rounded_side(side: float) -> float:
    """Up to a micron, less the file's own noise."""
    return max(math.ceil(side * 1000 - 0.02) / 1000, 0.001)


class MeshReading(NamedTuple):
    """A file, and how to take it. `unit` is in mm, for a file that states none. `item` is one of several in it."""

    path: Path
    unit: float = 1.0
    scale: float = 1.0
    mirrored: bool = False
    item: int | None = None


@dataclass(frozen=True)
class MeshOrientation:
    """One way to stand, in mm. `columns` is the volume under its overhangs.

    `pose` is three rows of four that take the file's points into the box. Only the saved way can be no `candidate`.
    """

    name: str
    length: float
    width: float
    height: float
    columns: float
    candidate: bool
    pose: list[float] = field(hash=False)
    outline: list[list[list[float]]] = field(hash=False)

    @property
    def measures(self) -> tuple[float, float, float]:
        return self.height, self.columns, self.length * self.width


@dataclass(frozen=True)
class Analysis:
    """`box` is the file's own, and the first orientation the way that it was saved.

    `unturned` is the saved way without the turn to its smallest rectangle. The other fields are those of `Solid`.
    """

    digest: str
    triangles: int
    box: list[float]
    volume: float
    orientations: list[MeshOrientation]
    remarks: list[str]
    volume_is_sure: bool
    unturned: MeshOrientation
    states_unit: bool
    items: int
    fingerprint: str

    @property
    def has_odd_size(self) -> bool:
        """As if it had been drawn in another unit."""
        return not (METRES_BELOW if self.states_unit else INCHES_BELOW) <= max(self.box) <= HUGE
