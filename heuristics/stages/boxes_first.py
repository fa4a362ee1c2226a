"""The box packer is far quicker, and exact. So it is the better start for box-like outlines, and in a short run."""

from nestsched.heuristics.budget import EFFORT_PER_SECOND, Budget
from nestsched.heuristics.parameters import DEFAULTS, BoxesFirst
from nestsched.model.footprints import Packing, covered_area, takes
from nestsched.model.instance import Instance


def gains_by_boxes_first(
    instance: Instance, packing: Packing, budget: Budget, own: BoxesFirst = DEFAULTS.boxes_first
) -> bool:
    if packing != "outline" or instance.pins:
        return False
    if not (_is_too_short(budget, len(instance.parts), own) or _is_box_like(instance, own)):
        return False
    return all(any(takes(machine, part, "2d") for machine in instance.machines) for part in instance.parts)


def _is_too_short(budget: Budget, lines: int, own: BoxesFirst) -> bool:
    preparing = own.preparing_seconds * EFFORT_PER_SECOND * (budget.iterations is None)
    return lines >= own.many_lines and budget.total_effort < preparing + own.line_effort * lines


def _is_box_like(instance: Instance, own: BoxesFirst) -> bool:
    """On other than plain plates, boxes go to the outline packer too. That still pays for the lattices of a series."""
    if not (instance.is_plain("2d") or len(instance.parts) <= own.few_lines):
        return False
    outlines, boxes = (
        sum(part.quantity * covered_area(part.orientations[0], packing) for part in instance.parts)
        for packing in ("outline", "2d")
    )
    return outlines >= own.box_like * boxes
