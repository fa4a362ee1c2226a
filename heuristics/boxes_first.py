"""The box packer is far quicker, and exact. So it is the better start for box-like outlines, and in a short run."""

from nestsched.heuristics.budget import EFFORT_PER_SECOND, Budget
from nestsched.model.footprints import covered_area, takes
from nestsched.model.instance import Instance, Packing

# With outlines that cover so much of the boxes, those get this share of the budget. The rest begins so hot.
BOX_LIKE, BOXES_SHARE, LATER_REHEAT = 0.85, 0.8, 0.2
FEW_LINES = 3
# From so many lines on, sketches beat boxes only with this effort for each, after the time to prepare the outlines.
MANY_LINES, LINE_EFFORT, PREPARING_SECONDS = 70, 1.3e6, 2.8


def gains_by_boxes_first(instance: Instance, packing: Packing, budget: Budget) -> bool:
    if packing != "outline" or instance.pins:
        return False
    if not (_is_too_short(budget, len(instance.parts)) or _is_box_like(instance)):
        return False
    return all(any(takes(machine, part, "2d") for machine in instance.machines) for part in instance.parts)


def _is_too_short(budget: Budget, lines: int) -> bool:
    preparing = PREPARING_SECONDS * EFFORT_PER_SECOND * (budget.iterations is None)
    return lines >= MANY_LINES and budget.total_effort < preparing + LINE_EFFORT * lines


def _is_box_like(instance: Instance) -> bool:
    """On other than plain plates, boxes go to the outline packer too. That still pays for the lattices of a series."""
    if not (instance.is_plain("2d") or len(instance.parts) <= FEW_LINES):
        return False
    outlines, boxes = (
        sum(part.quantity * covered_area(part.orientations[0], packing) for part in instance.parts)
        for packing in ("outline", "2d")
    )
    return outlines >= BOX_LIKE * boxes
