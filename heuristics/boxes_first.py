"""Where outlines fill most of their boxes, the box packer is the better start: it is far quicker, and exact."""

from nestsched.model.footprints import covered_area, takes
from nestsched.model.instance import Instance, Packing

# With outlines that cover so much of the boxes, those get this share of the budget. The rest begins so hot.
BOX_LIKE, BOXES_SHARE, LATER_REHEAT = 0.85, 0.8, 0.2
FEW_LINES = 3


def gains_by_boxes_first(instance: Instance, packing: Packing) -> bool:
    """On other than plain plates, boxes go to the outline packer too. That still pays for the lattices of a series."""
    if packing != "outline" or instance.pins or not (instance.is_plain("2d") or len(instance.parts) <= FEW_LINES):
        return False
    first = [(part.quantity, part.orientations[0]) for part in instance.parts]
    covered = sum(count * covered_area(own, packing) for count, own in first)
    if covered < BOX_LIKE * sum(count * covered_area(own, "2d") for count, own in first):
        return False
    return all(any(takes(machine, part, "2d") for machine in instance.machines) for part in instance.parts)
