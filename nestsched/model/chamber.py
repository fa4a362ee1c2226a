"""Whether a part fits a machine, and how much of the plate it takes.

Engines ask these functions, and measure no footprint themselves. As those of `rates`, they are plain arithmetic and
call no other. A `box` is anything with an orientation's length, width and height.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

# Sizes that differ by less than this fraction of the plate are equal: 0.1 + 0.2 fits in 0.3.
FIT_TOLERANCE = 1e-12


class Chamber(NamedTuple):
    """Its plate is padded: footprints, each grown by `spacing`, may touch each other and the edge."""

    length: float
    width: float
    height: float
    spacing: float


def fits(chamber: Chamber, box: Any, rotatable: Any, tolerance: float) -> Any:
    """Whether it fits alone. A bound must take a tolerance no smaller than the model's."""
    room = tolerance * max(chamber.length, chamber.width) - chamber.spacing
    length, width = chamber.length + room, chamber.width + room
    straight = (box.length <= length) & (box.width <= width)
    turned = rotatable & (box.width <= length) & (box.length <= width)
    return (straight | turned) & (box.height <= chamber.height * (1 + tolerance))


def padded_sides(chamber: Chamber, box: Any) -> tuple[Any, Any]:
    return box.length + chamber.spacing, box.width + chamber.spacing


def footprint_area(chamber: Chamber, box: Any) -> Any:
    """No two footprints on a plate overlap, so theirs add up to at most the `plate_area`."""
    return (box.length + chamber.spacing) * (box.width + chamber.spacing)


def bare_area(box: Any) -> Any:
    """Without the spacing, and so the same on every machine."""
    return box.length * box.width


def plate_area(chamber: Chamber) -> float:
    return chamber.length * chamber.width


def roomiest(chambers: Sequence[Chamber]) -> Chamber:
    """One that holds whatever any of them holds."""
    lengths, widths, heights, spacings = zip(*chambers, strict=True)
    return Chamber(max(lengths), max(widths), max(heights), min(spacings))
