"""What is known of a mesh once it has been looked at. It is plain data, and can be remembered."""

import math
from dataclasses import dataclass, field

AS_SAVED = "as saved"


def rounded_side(side: float) -> float:
    """Up to a micron, less the file's own noise."""
    return max(math.ceil(side * 1000 - 0.02) / 1000, 0.001)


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
    """`box` is the file's own, and the first orientation the way that it was saved. `doubt` is about the volume.

    `unturned` is the saved way without the turn to its smallest rectangle.
    """

    digest: str
    triangles: int
    box: list[float]
    volume: float
    orientations: list[MeshOrientation]
    remarks: list[str]
    doubt: str | None
    unturned: MeshOrientation
