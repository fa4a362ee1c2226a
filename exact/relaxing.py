"""A plain stand-in for an instance with outlines, round plates, zones or forced turns. Its bounds hold for that one.

Footprints that are grown by half the spacing do not overlap, and lie on the plate grown likewise. So each footprint
becomes a strip of its area, each plate a strip of its own, and only their areas count. A part keeps the machines that
are not proven too small for it. Every schedule of the instance is then one of the stand-in, with the same times.
"""

import math
from dataclasses import replace
from functools import lru_cache

from nestsched.model import limits
from nestsched.model.builds import Placement, by_start
from nestsched.model.chamber import footprint_area
from nestsched.model.fixing import without_copies
from nestsched.model.footprints import Packing, footprint, may_hold
from nestsched.model.instance import Instance
from nestsched.model.outlines import Rings, grown
from nestsched.model.parts import Orientation, Part
from nestsched.model.pin_rules import as_timed, machine_fault, pinned_copies
from nestsched.model.plates import padded_area
from nestsched.model.schedule import Schedule
from nestsched.model.timing import timed_schedule

# What the checker's tolerance could add to a plate.
LEEWAY = 1e-5


def relaxed(instance: Instance, packing: Packing) -> tuple[Instance, Packing]:
    """A plain instance without pins stands for itself."""
    if instance.pins:
        instance = _with_pins_as_rules(instance, packing)
    if instance.is_plain(packing):
        return instance, packing
    tightest = min(instance.machines, key=lambda machine: machine.spacing)
    areas = [padded_area(m.plate, (m if packing == "area" else tightest).spacing)[1] for m in instance.machines]
    width = math.sqrt(max(areas))
    machines = [
        replace(m, length=area * (1 + LEEWAY) / width, width=width, diameter=None, keep_out=(), spacing=0.0, margin=0.0)
        for m, area in zip(instance.machines, areas, strict=True)
    ]

    def strip(own: Orientation) -> Orientation:
        if packing == "area":
            area = footprint_area(tightest.chamber, own)
        else:
            area = _grown_area(footprint(own, packing), tightest.spacing)
        return Orientation(own.id, max(limits.MIN_SIZE, area / width), width, own.height, own.support)

    sets = set()

    def stand_in(part: Part) -> Part:
        admitting = [machine for machine in instance.machines if machine.admits(part)]
        holders = {o.id: {m.id for m in admitting if may_hold(m, part, o, packing)} for o in part.orientations}
        names = tuple(m.id for m in admitting if any(m.id in own for own in holders.values()))
        sets.add(names)
        is_narrower = len(names) < len(admitting) and len(sets) < limits.MAX_MACHINE_SETS // 2
        strips = [strip(o) for o in part.orientations if holders[o.id]]
        return replace(
            part, orientations=strips, machines=names if is_narrower else part.machines, rotatable=False, angles=None
        )

    return replace(instance, machines=machines, parts=list(map(stand_in, instance.parts))), "area"


def _with_pins_as_rules(instance: Instance, packing: Packing) -> Instance:
    """Each pinned copy becomes a part with its pin's orientation and machines, released when its build can start."""
    sets, copies = {part.machines for part in instance.parts}, []
    for pin in instance.pins:
        names = tuple(machine.id for machine in instance.machines if not machine_fault(instance, pin, machine, packing))
        sets.add(names)
        own = [as_timed(instance, pin, copy) for copy in pinned_copies(instance, pin)]
        release, is_narrower = (
            max(pin.start or 0.0, *(c.release for c in own)),
            len(sets) < limits.MAX_MACHINE_SETS // 2,
        )
        copies += [replace(c, release=release, machines=names if names and is_narrower else c.machines) for c in own]
    parts = [*without_copies(instance.parts, instance.pin_of), *copies]
    # A line without an order is one shipment, and must stay one.
    shipments = (instance.shipment_of[instance.line_of[part.copy_ids()[0]].id] for part in parts)
    parts = [replace(part, order=f"shipment {number}") for part, number in zip(parts, shipments, strict=True)]
    return replace(instance, parts=parts, pins=())


def unnested(instance: Instance, schedule: Schedule) -> Schedule:
    """The same builds without places, each as early as it can be."""
    builds = by_start(schedule.builds)
    return timed_schedule(instance, [(b.machine, [Placement(p.id, p.orientation) for p in b.parts]) for b in builds])


@lru_cache(maxsize=8192)
def _grown_area(outline: Rings, spacing: float) -> float:
    """Shapely rounds corners from inside. It also smooths dents by up to a hundredth of the distance first."""
    return float(grown(outline, 0.49 * spacing, 16).area)
