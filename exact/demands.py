"""What each orientation of each part demands of a machine, as columns for the bounds.

No demand is overstated, so a bound that rests on them is valid: the fit is lenient, and areas are shaved.
"""

from collections.abc import Sequence

import numpy as np

from nestsched.compiled.arrays import Floats, Table, columns
from nestsched.compiled.jit import record
from nestsched.compiled.timing import RATES
from nestsched.model.chamber import Chamber, fits, footprint_area, padded_sides, plate_area
from nestsched.model.instance import Machine, Part
from nestsched.model.rates import fixed_time, recoat_time, scan_time

# Sizes and times get this share of leeway, so that no rounding error keeps a part out or lifts a bound.
LEEWAY = 1e-9
BOX = record(line="i8", length="f8", width="f8", height="f8", volume="f8", rotatable="?", material="i8")
# `time` is for scanning. `fixed` and `recoat` are of a build so tall. `area` and `dff_area` are shares of the plate.
DEMAND = record(
    **dict.fromkeys(("height", "time", "fixed", "recoat", "area", "dff_area"), "f8"),
    line="i8",
    footprint=("f8", 2),
    turnable="?",
)


class OrientationTable:
    def __init__(self, parts: Sequence[Part]) -> None:
        self._materials = {name: code for code, name in enumerate(dict.fromkeys(part.material for part in parts))}
        rows = [
            (line, o.length, o.width, o.height, part.volume + o.support, part.rotatable, self._materials[part.material])
            for line, part in enumerate(parts)
            for o in sorted(part.orientations, key=lambda orientation: orientation.height)
        ]
        self.boxes = np.array(rows, BOX)

    def rates(self, machine: Machine) -> Floats:
        """By material; infinite for one that the machine does not print."""
        return np.array([machine.rates_for(own) if machine.prints(own) else [np.inf] * 3 for own in self._materials])

    def on(self, chamber: Chamber, rates: Floats) -> Table:
        """Of the orientations that fit, by line and rising height."""
        printed = rates[self.boxes["material"], 0] < np.inf
        boxes = columns(self.boxes[printed & fits(chamber, columns(self.boxes), self.boxes["rotatable"], LEEWAY)])
        demands, own = np.zeros(len(boxes), DEMAND), columns(rates.view(RATES)[boxes.material, 0])
        demands["line"], demands["height"], demands["time"] = boxes.line, boxes.height, scan_time(own, boxes.volume)
        demands["fixed"], demands["recoat"] = fixed_time(own, boxes.height), recoat_time(own, boxes.height)
        demands["footprint"], demands["turnable"] = np.stack(padded_sides(chamber, boxes), axis=1), boxes.rotatable
        demands["area"] = np.minimum(1.0, footprint_area(chamber, boxes) / plate_area(chamber)) * (1 - LEEWAY)
        return demands


def least_by_line(demands: Table, values: Floats, line_count: int) -> Floats:
    """Infinite for a line that does not fit."""
    least = np.full(line_count, np.inf)
    np.minimum.at(least, demands["line"], values)
    return least
