"""What each orientation of each part demands of a machine, as columns for the bounds.

No demand is overstated, so a bound that rests on them is valid: the fit is lenient, and areas are shaved.
"""

from collections.abc import Sequence

import numpy as np

from nestsched.compiled.arrays import Flags, Floats, Table, columns
from nestsched.compiled.jit import record
from nestsched.compiled.timing import RATES
from nestsched.model.chamber import Chamber, fits, footprint_area, padded_sides, plate_area
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.rates import fixed_time, recoat_time, scan_time

# Sizes and times get this share of leeway, so that no rounding error keeps a part out or lifts a bound.
LEEWAY = 1e-9
BOX = record(
    line="i8", orientation="i8", length="f8", width="f8", height="f8", volume="f8", rotatable="?", material="i8"
)
# `time` is for scanning. `fixed` and `recoat` are of a build so tall. `area` and `dff_area` are shares of the plate.
DEMAND = record(
    **dict.fromkeys(("height", "time", "fixed", "recoat", "area", "dff_area"), "f8"),
    line="i8",
    orientation="i8",
    material="i8",
    footprint=("f8", 2),
    turnable="?",
)


class OrientationTable:
    def __init__(self, parts: Sequence[Part]) -> None:
        self._materials = codes = {
            name: code for code, name in enumerate(dict.fromkeys(part.material for part in parts))
        }
        rows = [
            (line, at, o.length, o.width, o.height, part.volume + o.support, part.may_turn, codes[part.material])
            for line, part in enumerate(parts)
            for at, o in sorted(enumerate(part.orientations), key=lambda numbered: numbered[1].height)
        ]
        self.boxes = np.array(rows, BOX)
        self._lists = {names: code for code, names in enumerate(dict.fromkeys(part.machines for part in parts))}
        self._list_of = np.array([self._lists[part.machines] for part in parts])[self.boxes["line"]]

    def allowed(self, machine: Machine) -> Flags:
        """For each list of machines that parts have, whether it allows this one."""
        return np.array([names is None or machine.id in names for names in self._lists])

    def rates(self, machine: Machine) -> Floats:
        """By material; infinite for one that the machine does not print."""
        return np.array([machine.rates_for(own) if machine.prints(own) else [np.inf] * 3 for own in self._materials])

    def on(self, chamber: Chamber, rates: Floats, allowed: Flags) -> Table:
        """Of the orientations that fit, by line and rising height."""
        printed = (rates[self.boxes["material"], 0] < np.inf) & allowed[self._list_of]
        boxes = columns(self.boxes[printed & fits(chamber, columns(self.boxes), self.boxes["rotatable"], LEEWAY)])
        demands, own = np.zeros(len(boxes), DEMAND), columns(rates.view(RATES)[boxes.material, 0])
        demands["line"], demands["height"], demands["time"] = boxes.line, boxes.height, scan_time(own, boxes.volume)
        demands["orientation"], demands["material"] = boxes.orientation, boxes.material
        demands["fixed"], demands["recoat"] = fixed_time(own, boxes.height), recoat_time(own, boxes.height)
        demands["footprint"], demands["turnable"] = np.stack(padded_sides(chamber, boxes), axis=1), boxes.rotatable
        demands["area"] = np.minimum(1.0, footprint_area(chamber, boxes) / plate_area(chamber)) * (1 - LEEWAY)
        return demands


def least_by_line(demands: Table, values: Floats, line_count: int) -> Floats:
    """Infinite for a line that does not fit."""
    least = np.full(line_count, np.inf)
    np.minimum.at(least, demands["line"], values)
    return least


def without_slivers(shares: Floats, least: float) -> Floats:
    """The dual feasible function that drops shares under `least`, and makes whole those that leave less."""
    return np.where(shares > 1 - least, 1.0, shares * (shares >= least))


def rounded_areas(demands: Table) -> list[Floats]:
    """Shares of the plate under several dual feasible functions. Those of one build add up to at most 1 under each."""
    area = demands["area"] * (1 - 1e-6)
    slivers = (without_slivers(area, least) for least in (0.2, 0.3, 0.4))
    return [*slivers, *(np.floor(area * (parts + 1)) / parts for parts in (1, 2))]


def clashes(chamber: Chamber, demands: Table) -> Flags:
    """For each two, whether they can lie neither beside nor behind each other."""
    plate, sides = np.array([chamber.length, chamber.width]) * (1 + 10 * LEEWAY), demands["footprint"]
    turned = np.where(demands["turnable"][:, None], sides[:, ::-1], sides)
    least = np.minimum(
        *(np.where(own.max(axis=1, keepdims=True) <= 1, own, np.inf) for own in (sides / plate, turned / plate))
    )
    return np.min(least[:, None] + least[None, :], axis=2) > 1
