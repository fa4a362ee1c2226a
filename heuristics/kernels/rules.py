"""What a machine can hold, and how long it takes: the compiled timing rule."""

import math

from nestcore.instance import FIT_TOLERANCE
from nestcore.shifts import CLOSING_TOLERANCE
from packing.jit import Record, kernel
from packing.workspace import TOLERANCE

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
def footprint(machine: Record, length: float, width: float) -> float:
    return (length + machine.spacing) * (width + machine.spacing)


@kernel
def overfull(machine: Record, area: float) -> bool:
    return area > machine.length * machine.width * (1 + TOLERANCE)


@kernel
def build_time(machine: Record, volume: float, height: float) -> float:
    return machine.setup + machine.per_volume * volume + machine.per_height * height


@kernel
def next_shift(machine: Record, ready: float) -> tuple[float, float]:
    """The first moment from `ready` on at which a build may start, and the end of that shift."""
    if machine.window_count == 0:
        return ready, math.inf
    week_start = math.floor(ready / machine.period) * machine.period
    for window in range(machine.window_count):
        if ready - week_start <= machine.closes[window] + CLOSING_TOLERANCE * machine.period:
            return max(ready, week_start + machine.opens[window]), week_start + machine.closes[window]
    week_start += machine.period
    return week_start + machine.opens[0], week_start + machine.closes[0]


@kernel
def next_start(machine: Record, ready: float) -> float:
    return next_shift(machine, ready)[0]
