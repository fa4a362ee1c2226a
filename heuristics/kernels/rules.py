"""What a machine can hold."""

from nestsched.compiled.jit import Record, kernel
from nestsched.model.machines import FIT_TOLERANCE
from nestsched.packing.workspace import TOLERANCE

# Between the model's tolerance and the packer's: what the model admits, the packer can place.
HOLD_TOLERANCE = 2 * FIT_TOLERANCE


@kernel
def holds(machine: Record, option: Record, rotatable: bool) -> bool:
    room = HOLD_TOLERANCE * max(machine.length, machine.width) - machine.spacing
    length, width = machine.length + room, machine.width + room
    straight = (option.length <= length) & (option.width <= width)
    turned = rotatable & (option.width <= length) & (option.length <= width)
    return (straight | turned) & (option.height <= machine.height * (1 + HOLD_TOLERANCE))


@kernel
def admits(machine: Record, part: Record) -> bool:
    return machine.prints[part.material] > 0 and (part.machine_set == 0 or machine.is_in_set[part.machine_set] > 0)


@kernel
def footprint(machine: Record, length: float, width: float) -> float:
    return (length + machine.spacing) * (width + machine.spacing)


@kernel
def overfull(machine: Record, area: float) -> bool:
    return area > machine.length * machine.width * (1 + TOLERANCE)
