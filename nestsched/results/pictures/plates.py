"""Plates to scale, with labelled parts, several to a page."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Shape

from nestsched.model.errors import counted
from nestsched.model.instance import Instance
from nestsched.model.outlines import Rings
from nestsched.model.plates import Plate
from nestsched.results.facts import BuildFigures, PlacedPart, moment
from nestsched.results.geometry import bed_of
from nestsched.results.label_boxes import label_box
from nestsched.results.pictures.gantt import material_colours
from nestsched.results.pictures.labels import Label, write_labels
from nestsched.results.pictures.style import INK, LATE, label, picture

PAGE_WIDTH = 15.0
# Inches around a plate, for its title and its scales.
LEFT, RIGHT, TOP, BOTTOM = 0.5, 0.2, 0.5, 0.35
FOOTER = 0.35
SMALLEST_FONT, LATE_EDGE = 4.0, 1.8
ZONE: dict[str, Any] = {"facecolor": "#d5d8dc", "edgecolor": INK, "hatch": "////", "linewidth": 0.4}


def pages(builds: list[BuildFigures]) -> list[list[BuildFigures]]:
    """Crowded plates get more room."""
    size = 12 if max(len(item.parts) for item in builds) <= 40 else 4
    return [builds[first : first + size] for first in range(0, len(builds), size)]


def draw_plates(instance: Instance, builds: list[BuildFigures], path: Path) -> None:
    """All plates of a page share one scale."""
    columns = 1 if len(builds) == 1 else 2 if len(builds) <= 4 else 3
    rows = [builds[first : first + columns] for first in range(0, len(builds), columns)]
    longest = max(item.machine.length for item in builds)
    cell = min(PAGE_WIDTH / columns, 9.0)
    scale = min((cell - LEFT - RIGHT) / longest, 0.85 * cell / max(item.machine.width for item in builds))
    heights = [TOP + BOTTOM + scale * max(item.machine.width for item in row) for row in rows]
    width, height = cell * columns, sum(heights) + FOOTER
    with picture(path, width, height, layout=None) as figure:
        top = height
        for row, row_height in zip(rows, heights, strict=True):
            for column, item in enumerate(row):
                across, up = item.machine.length * scale, item.machine.width * scale
                frame = ((column * cell + LEFT) / width, (top - TOP - up) / height, across / width, up / height)
                _draw_plate(figure.add_axes(frame), instance, item, scale)
            top -= row_height
        colours, materials = material_colours(instance), dict.fromkeys(item.material for item in builds)
        keys = [
            Patch(color=colours[name], label=label(name or "no material" if colours.keys() - {None} else "on time", 20))
            for name in materials
        ]
        keys.append(Patch(facecolor="none", edgecolor=LATE, linewidth=LATE_EDGE, label="late"))
        keys += [Patch(**ZONE, label="no-build zone")] * any(item.machine.keep_out for item in builds)
        figure.legend(handles=keys, loc="lower right", ncols=len(keys))
        figure.text(LEFT / width, 0.12 / height, f"{label(instance.name)}; lengths in {label(instance.units.length)}")


def _draw_plate(axes: Axes, instance: Instance, item: BuildFigures, scale: float) -> None:
    machine = item.machine
    colour = material_colours(instance)[item.material]
    _draw_bed(axes, machine.plate)

    def draw(shapes: Iterable[tuple[PlacedPart, Rings]], fill: Any, edge: str, width: float) -> None:
        patches = [PathPatch(rings_path(part.on_plate(rings))) for part, rings in shapes]
        axes.add_collection(PatchCollection(patches, facecolors=fill, edgecolors=edge, linewidths=width))

    # A part that is nested as its box shows its outline within that.
    boxed = [part for part in item.parts if part.orientation.drawing not in (None, part.footprint)]
    draw(((part, part.footprint) for part in boxed), to_rgba(colour, 0.25), INK, 0.6)
    draw(((part, part.orientation.drawing or part.footprint) for part in item.parts), colour, INK, 0.5)
    draw(((part, part.footprint) for part in item.parts if part.late_by), "none", LATE, LATE_EDGE)
    write_labels(axes, [own for part in item.parts if (own := _label_of(part, scale))], 72 * scale)
    axes.set(xlim=(0, machine.length), ylim=(0, machine.width), facecolor="none")
    axes.set_xticks([0, machine.length])
    axes.set_yticks([0, machine.width])
    axes.spines[:].set_visible(False)
    axes.tick_params(labelsize=8)
    material = f", {label(item.material, 16)}" if item.material else ""
    axes.set_title(
        f"Build {item.number} on machine {label(machine.id, 24)}{material}\n"
        f"{counted(len(item.parts), 'part')}, {item.plate_use:.0%} full, "
        f"ends {label(moment(instance, item.build.end))}",
        fontsize=9,
        y=1.0,
        pad=4,
    )


def _draw_bed(axes: Axes, plate: Plate) -> None:
    bed = bed_of(plate)
    axes.add_patch(
        PathPatch(rings_path(bed.rim), facecolor="#f6f7f8", edgecolor=INK, linewidth=0.8, clip_on=False, zorder=0)
    )
    if plate.margin:
        axes.add_patch(PathPatch(rings_path(bed.margin), fill=False, linestyle=":", linewidth=0.6))
    for zone in bed.zones:
        axes.add_patch(PathPatch(rings_path(zone), **ZONE))


def rings_path(rings: Rings) -> Shape:
    """Matplotlib fills by winding, so a ring within an odd number of others must run the other way."""
    paths = [Shape([*ring, ring[0]], closed=True) for ring in rings if ring]
    for at, path in enumerate(paths if paths[1:] else ()):
        points = np.asarray(path.vertices)
        (x, y), middle = points.T, points[:2].mean(axis=0)
        depth = sum(other.contains_point(middle) for other in paths if other is not path)
        if (x[:-1] @ y[1:] > x[1:] @ y[:-1]) == depth % 2:
            paths[at] = Shape(points[::-1], closed=True)
    return Shape.make_compound_path(*paths)


def _label_of(part: PlacedPart, scale: float) -> Label | None:
    """The id along or across the part, on one line or several, whichever allows the largest type."""
    text = label(part.part.id, 30)
    room, angle = label_box(part.footprint), part.frame[0]
    along, across = 72 * scale * room.length, 72 * scale * room.width
    choices = []
    for lines in ([text], re.split(r"(?=#\d+$)", text), re.split(r" +|(?=#\d+$)|(?<=[-_])", text)):
        ems = 0.1 + max(sum(0.64 if ord(char) < 0x2E80 else 1.0 for char in line) for line in lines)
        for turned, (width, height) in enumerate(((along, across), (across, along))):
            size = min(9.0, width / ems, height / (1.2 * len(lines)))
            slope = 90 - (90 - angle - 90 * turned) % 180
            choices.append((size * 0.85 ** abs(slope / 90) * 0.93 ** len(lines), size, slope, "\n".join(lines)))
    _, size, slope, text = max(choices)
    if size < SMALLEST_FONT:
        return None
    ((x, y),) = part.on_plate([[room[:2]]])[0]
    return Label(text, x, y, math.floor(2 * size) / 2, slope)
