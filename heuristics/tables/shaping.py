"""What the searches need beyond boxes on free rectangles: outlines, round plates, zones and forced turns."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely

from nestsched.compiled.arrays import Fields, Table
from nestsched.heuristics.lns.records import COARSENESS_CLASSES, FULLNESS_CLASSES, LEAST_FULLNESS, MOST_COPIES
from nestsched.heuristics.plans.state import STATE
from nestsched.model import limits
from nestsched.model.chamber import footprint_area
from nestsched.model.footprints import Packing, allowed_angles, box_fits, clear_chamber, footprint, place_alone
from nestsched.model.instance import Instance
from nestsched.model.lone_places import LonePlace
from nestsched.model.outlines import grown
from nestsched.model.parts import Part
from nestsched.model.plates import clear_rectangle, padded_area
from nestsched.packing.outlines.catalogue import Catalogue, Shape, grown_area
from nestsched.packing.outlines.records import MAX_PLATES, NESTER
from nestsched.packing.outlines.tuning import Tuning

# Before the search has learnt better, half of the sets that make a plate so full are taken not to nest.
EVEN_FULLNESS, FULLNESS_SPREAD, HIGHEST_RISK = 0.76, 0.03, 0.9
# What a footprint claims of a plate for its own area, its holes and its bays, by a fit to random sets of real parts.
# It claims no more than boxes do.
CLAIMS, BOX_CLAIM = (1.18, 0.9, 0.8), 1.12


def complete_tables(
    instance: Instance, lines: Sequence[Part], packing: Packing, machines: Table, orientations: Table, tuning: Tuning
) -> Catalogue:
    """Write the true plates and footprints into the tables of machines and orientations."""
    limits.require_at_most(len(instance.copies), MOST_COPIES, "copies for outlines, round plates or zones")
    examples = {machine.plate: machine for machine in sorted(instance.machines, key=lambda own: own.height)}
    limits.require_at_most(len(examples), MAX_PLATES, "different plates for outlines, round plates or zones")
    plates, spacing = list(examples), min(plate.spacing for plate in examples)
    for row, machine in zip(machines, instance.machines, strict=True):
        row["plate"], row["area"] = plates.index(machine.plate), padded_area(machine.plate, machine.spacing)[0]
        row["plate_bit"] = 1 << int(row["plate"])
        row["length"], row["width"] = clear_chamber(machine)[:2]
        row["left"], row["bottom"] = clear_rectangle(machine.plate)[:2]
    oriented = [(part, o) for part in lines for o in part.orientations]
    own = [Shape(footprint(o, packing), allowed_angles(part, packing), packing != "outline") for part, o in oriented]
    shapes = sorted(dict.fromkeys(own), key=lambda shape: -grown_area(shape, spacing))
    numbers, lone_places = {shape: number for number, shape in enumerate(shapes)}, dict[tuple[int, int], LonePlace]()
    tightest = min(examples.values(), key=lambda machine: machine.spacing).chamber
    for row, shape, (part, o) in zip(orientations, own, oriented, strict=True):
        row["outline"], row["is_boxable"] = numbers[shape], part.may_lie_straight
        row["claim"] = min(BOX_CLAIM, _claimed_area(shape, spacing) / footprint_area(tightest, o))
        if packing == "outline":
            row["fill"] = min(1.0, grown_area(shape, spacing) / footprint_area(tightest, o))
        for number, machine in enumerate(examples.values()):
            if box_fits(machine, part, o):
                row["plate_bits"] |= np.uint64(1 << number)
            elif o.height <= machine.height * (1 + 1e-9) and (place := place_alone(machine, part, o, packing)):
                row["plate_bits"] |= np.uint64(1 << number)
                lone_places[numbers[shape], number] = place
    hashes = np.random.default_rng(3).integers(0, 2**64, len(shapes) + len(plates), np.uint64)
    orientations["shape"] += hashes[orientations["outline"]]
    machines["shape"] = hashes[len(shapes) + machines["plate"]]
    return Catalogue.of(plates, shapes, lone_places, tuning)


@lru_cache(maxsize=8192)
def _claimed_area(shape: Shape, spacing: float) -> float:
    own = grown(shape.outline, spacing / 2, 2)
    filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(own))))
    return float(np.dot(CLAIMS, np.diff([0.0, own.area, filled.area, own.convex_hull.area])))


def shaped_state(catalogue: Catalogue, seed: int | list[int], is_sketch: bool) -> Fields:
    """A fresh state whose requests go to a nester of its own. They share one buffer, and so live equally long."""
    buffer = np.zeros(STATE.itemsize + NESTER.itemsize, np.uint8)
    state, nester = (np.frombuffer(buffer, kind, 1, at) for kind, at in ((STATE, 0), (NESTER, STATE.itemsize)))
    catalogue.install(nester, state[0]["request"], np.random.SeedSequence(seed).generate_state(3, np.uint64)[2])
    fullness = np.linspace(LEAST_FULLNESS[True], 1, FULLNESS_CLASSES)
    risks = HIGHEST_RISK / (1 + np.exp((EVEN_FULLNESS - fullness) / FULLNESS_SPREAD))
    state[0]["lns"]["risks"] = 0.0 if is_sketch else np.repeat(risks, COARSENESS_CLASSES)
    return state[0]
