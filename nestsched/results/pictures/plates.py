"""Plates to scale, with labelled parts, several to a page."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path as Shape

from nestsched.model.errors import counted
from nestsched.model.instance import Instance
from nestsched.results.facts import BuildFigures, PlacedPart, moment
from nestsched.results.pictures.gantt import box, material_colours
from nestsched.results.pictures.style import INK, LATE, label, picture

PAGE_WIDTH = 15.0
# Inches around a plate, for its title and its scales.
LEFT, RIGHT, TOP, BOTTOM = 0.5, 0.2, 0.5, 0.35
FOOTER = 0.35
SMALLEST_FONT, LATE_EDGE = 4.0, 1.8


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
        figure.legend(handles=keys, loc="lower right", ncols=len(keys))
        figure.text(LEFT / width, 0.12 / height, f"{label(instance.name)}; lengths in {label(instance.units.length)}")


def _draw_plate(axes: Axes, instance: Instance, item: BuildFigures, scale: float) -> None:
    machine = item.machine
    boxes = [box(part.place.x or 0.0, part.place.y or 0.0, *part.sides) for part in item.parts]
    colours = [material_colours(instance)[item.material]] * len(item.parts)
    fills = [
        to_rgba(colour, 0.25 if part.orientation.outline else 1.0)
        for colour, part in zip(colours, item.parts, strict=True)
    ]
    axes.add_collection(PolyCollection(boxes, facecolors=fills, edgecolors=INK, linewidths=0.6))
    shapes = [PathPatch(rings_path(part.outline)) for part in item.parts]
    axes.add_collection(PatchCollection(shapes, facecolors=colours, edgecolors=INK, linewidths=0.3))
    late = [own for own, part in zip(boxes, item.parts, strict=True) if part.late_by]
    axes.add_collection(PolyCollection(late, facecolors="none", edgecolors=LATE, linewidths=LATE_EDGE))
    if edge := machine.margin:
        usable = (machine.length - 2 * edge, machine.width - 2 * edge)
        axes.add_patch(Rectangle((edge, edge), *usable, fill=False, linestyle=":", linewidth=0.6))
    for part in item.parts:
        _label_part(axes, part, scale)
    axes.set(xlim=(0, machine.length), ylim=(0, machine.width), facecolor="#f6f7f8")
    axes.set_xticks([0, machine.length])
    axes.set_yticks([0, machine.width])
    axes.spines[:].set_visible(True)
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


def rings_path(rings: Sequence[Sequence[Sequence[float]]]) -> Shape:
    return Shape.make_compound_path(*(Shape([*ring, ring[0]], closed=True) for ring in rings if ring))


def _label_part(axes: Axes, part: PlacedPart, scale: float) -> None:
    """Write the id level or upright, on one line or several, whichever allows the largest type."""
    text = label(part.part.id, 30)
    along, across = (72 * scale * side for side in part.sides)
    choices = []
    for lines in ([text], re.split(r"(?=#\d+$)", text), re.split(r" +|(?=#\d+$)|(?<=[-_])", text)):
        ems = 0.1 + max(sum(0.64 if ord(char) < 0x2E80 else 1.0 for char in line) for line in lines)
        for turned, (width, height) in enumerate(((along, across), (across, along))):
            size = min(9.0, width / ems, height / (1.2 * len(lines)))
            choices.append((size * 0.85**turned * 0.93 ** len(lines), size, turned, "\n".join(lines)))
    _, size, turned, text = max(choices)
    if size >= SMALLEST_FONT:
        x, y = (part.place.x or 0.0) + part.sides[0] / 2, (part.place.y or 0.0) + part.sides[1] / 2
        axes.text(x, y, text, ha="center", va="center", fontsize=math.floor(2 * size) / 2, rotation=90 * turned)
