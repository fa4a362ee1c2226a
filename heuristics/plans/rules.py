"""What a machine can hold: the model's rules compiled, and the one place where footprints go to the packer."""

from nestsched.compiled.jit import Record, kernel
from nestsched.model import chamber
from nestsched.packing.workspace import TOLERANCE, add_rect, clear_plate

# Between the model's tolerance and the packer's: what the model admits, the packer can place.
HOLD_TOLERANCE = 2 * chamber.FIT_TOLERANCE

fits, padded_sides = kernel(chamber.fits), kernel(chamber.padded_sides)
box_area, bare_area = kernel(chamber.footprint_area), kernel(chamber.bare_area)
rectangle_area = kernel(chamber.plate_area)


@kernel
def footprint_area(machine: Record, orientation: Record) -> float:
    return box_area(machine, orientation) * orientation.fill


@kernel
def plate_area(machine: Record) -> float:
    return machine.area


@kernel
def holds(machine: Record, orientation: Record, rotatable: bool) -> bool:
    if machine.plate_bit:
        return (orientation.plate_bits & machine.plate_bit != 0) & (
            orientation.height <= machine.height * (1 + HOLD_TOLERANCE)
        )
    return fits(machine, orientation, rotatable, HOLD_TOLERANCE)


@kernel
def admits(machine: Record, part: Record) -> bool:
    return machine.prints[part.material] > 0 and (part.machine_set == 0 or machine.is_in_set[part.machine_set] > 0)


@kernel
def overfull(machine: Record, area: float) -> bool:
    return area > plate_area(machine) * (1 + TOLERANCE)


@kernel
def begin_layout(state: Record, machine: Record) -> None:
    clear_plate(state.space, machine.length, machine.width)


@kernel
def add_footprint(state: Record, machine: Record, box: Record, rotatable: bool, owner: int) -> Record:
    along, across = padded_sides(machine, box)
    return add_rect(state.space, along, across, rotatable, owner)


@kernel
def copy_place(target: Record, source: Record) -> None:
    target.turned, target.outlined, target.angle = source.turned, source.outlined, source.angle
    target.x, target.y = source.x, source.y


@kernel
def take_outline_place(target: Record, copy: Record) -> None:
    target.turned, target.outlined, target.angle, target.x, target.y = False, True, copy.angle, copy.x, copy.y
