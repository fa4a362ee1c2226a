"""The Gantt chart."""

import itertools
import math
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from nestsched.model.builds import Build, ends_of, loads_of
from nestsched.model.crew_work import crew_use, work_of
from nestsched.model.errors import counted
from nestsched.model.fixing import numbered
from nestsched.model.instance import Instance
from nestsched.model.shipments import total_tardiness
from nestsched.model.timing import material_of
from nestsched.results.facts import BuildFigures, amount, closed_hours, date_of, materials_of
from nestsched.results.geometry import LATE_STRIP, Bar, load_spans, time_ticks
from nestsched.results.pictures.style import CHANGEOVER, CLOSED, DOWN, INK, LATE, MATERIALS, label, picture

WIDTH = 13.0
BAR = 0.72
MOST_MACHINE_LABELS = 80


def box(x: float, y: float, length: float, height: float) -> list[tuple[float, float]]:
    return [(x, y), (x + length, y), (x + length, y + height), (x, y + height)]


def material_colours(instance: Instance) -> dict[str | None, str]:
    return dict(zip(materials_of(instance), itertools.cycle(MATERIALS)))


def draw_gantt(instance: Instance, builds: list[BuildFigures], path: Path) -> None:
    """One bar a build, in its material's colour, with a strip below for the share of its parts that are late."""
    rows = {machine.id: row for row, machine in enumerate(instance.machines)}
    names = [*rows, *instance.station_by_id, *["operators"] * bool(instance.operators)]
    makespan, title = max(item.build.finished for item in builds) or 1.0, _title(instance, builds)
    colours, plan = material_colours(instance), [item.build for item in builds]
    builds, row_height = [item for item in builds if not item.build.has_left], min(0.62, 20 / len(names))
    with picture(path, WIDTH, 1.5 + row_height * len(names)) as figure:
        axes = figure.add_subplot()
        bars, late_bars = [], []
        for item in builds:
            (start, end, late_until), row = Bar.of(item), rows[item.machine.id]
            bars.append(box(start, row - BAR / 2, length := end - start, BAR))
            late_bars.append(box(start, row + BAR / 2, late_until - start, -LATE_STRIP * BAR))
            if row_height > 0.3:
                _label_bar(axes, item, row, (WIDTH - 1.5) * length / makespan)
        edge = 0.6 if len(builds) < 100 * len(rows) and row_height > 0.1 else 0.0
        keys = _shade_closed_hours(axes, instance, makespan)
        axes.add_collection(PolyCollection(bars, facecolors=[colours[item.material] for item in builds]))
        axes.add_collection(PolyCollection(late_bars, facecolors=LATE))
        axes.add_collection(PolyCollection(bars, facecolors="none", edgecolors=INK, linewidths=edge))
        keys += _draw_changeovers(axes, builds, rows, row_height > 0.45)
        if pinned := [item for item in builds if instance.pins_in(item.build.parts)]:
            corners = [item.build.start for item in pinned], [rows[item.machine.id] - BAR / 2 for item in pinned]
            keys += axes.plot(*corners, "v", color=INK, markersize=7, clip_on=False, label="pinned")  # type: ignore[arg-type]
        _draw_loads(axes, instance, plan, row_height > 0.3, makespan)
        keys += _draw_crew(axes, instance, plan, len(names) - 1, makespan) if instance.operators else []
        shown = range(0, len(names), math.ceil(len(names) / MOST_MACHINE_LABELS))
        axes.set_yticks(shown, [label(names[row], 24) for row in shown])
        axes.set(
            xlim=(0, makespan * 1.005), ylim=(len(names) - 0.5, -0.5), ylabel="" if instance.has_floor else "machine"
        )
        axes.grid(axis="x")
        ticks = time_ticks(instance, makespan, 12)
        axes.set_xticks([time for time, _ in ticks], [text for _, text in ticks])
        if date_of(instance, 2 * makespan) is None:
            axes.set_xlabel(f"time ({label(instance.units.time)})")
        axes.set_title(title)
        unnamed = "no material" if len(colours) > 1 else "parts on time"
        named = [Patch(color=colour, label=label(name or unnamed, 20)) for name, colour in colours.items()]
        keys = [*named[: len(MATERIALS)], Patch(color=LATE, label="share of late parts"), *keys]
        figure.legend(handles=keys, loc="outside lower right", ncols=min(7, len(keys)))


def _shade_closed_hours(axes: Axes, instance: Instance, makespan: float) -> list[Patch]:
    """Returns the keys for the legend."""
    keys = []
    for spans, colour, name in zip(closed_hours(instance, makespan), (CLOSED, DOWN), ("no start", "down"), strict=True):
        boxes = [box(since, row - 0.5, until - since, 1.0) for row, own in enumerate(spans) for since, until in own]
        axes.add_collection(PolyCollection(boxes, facecolors=colour, zorder=0))
        keys += [Patch(color=colour, label=name)] * bool(boxes)
    return keys


def _draw_changeovers(axes: Axes, builds: list[BuildFigures], rows: dict[str, int], has_room: bool) -> list[Patch]:
    """Returns the key for the legend."""
    changes = [(rows[item.machine.id], item.changeover) for item in builds if item.changeover]
    boxes = [box(since, row - BAR / 2, until - since, BAR) for row, own in changes for since, until in own.spans]
    axes.add_collection(PolyCollection(boxes, facecolors=CHANGEOVER))
    for row, own in changes if has_room and len(changes) <= 6 * len(rows) else ():
        text = f"{label(own.old, 12)} → {label(own.new, 12)}"
        axes.text(own.start, row - BAR / 2, text, va="bottom", fontsize=6.5, color=INK, in_layout=False)
    return [Patch(color=CHANGEOVER, label="changeover")] * bool(boxes)


def _draw_loads(axes: Axes, instance: Instance, builds: list[Build], has_room: bool, makespan: float) -> None:
    rows = {name: row for row, name in enumerate(instance.station_by_id, len(instance.machines))}
    colours, materials = (
        material_colours(instance),
        {own.number: material_of(instance, own) for own in numbered(builds)},
    )
    bars, faces = [], []
    for load in (own for own in loads_of(builds) if own.end > 0 and own.station in rows):
        row, start, text = rows[load.station], max(0.0, load.start), "\n".join(map(str, sorted(load.builds)[:3]))
        spans = load_spans(instance, load)
        bars += [box(since, row - BAR / 2, until - since, BAR) for since, until in spans]
        faces += [colours[materials[load.builds[0]]]] * len(spans)
        if has_room and spans and 0.055 * len(str(max(load.builds))) < (WIDTH - 1.5) * (spans[0][1] - start) / makespan:
            axes.text((start + spans[0][1]) / 2, row, text, ha="center", va="center", fontsize=6.5, in_layout=False)
    axes.add_collection(PolyCollection(bars, facecolors=faces, edgecolors=INK, linewidths=0.4 * has_room))


def _draw_crew(axes: Axes, instance: Instance, builds: list[Build], row: int, makespan: float) -> list[Patch]:
    """Returns the keys for the legend."""
    use = crew_use(instance, work_of(instance, builds), makespan)
    unit = BAR / max([1, *(max(own.busy, own.heads or 0) for own in use)])
    for name, colour, alpha in (("heads", DOWN, 0.45), ("busy", INK, 1.0)):
        boxes = [box(own.start, row + BAR / 2, own.end - own.start, -unit * getattr(own, name)) for own in use]
        axes.add_collection(PolyCollection(boxes, facecolors=colour, alpha=alpha))
    return [Patch(color=DOWN, alpha=0.45, label="operators there"), Patch(color=INK, label="at work")]


def _title(instance: Instance, builds: list[BuildFigures]) -> str:
    unit = label(instance.units.time)
    tardiness = total_tardiness(instance, ends_of(item.build for item in builds))
    return (
        f"{label(instance.name)}: {sum(item.late_count for item in builds):,} "
        f"of {counted(len(instance.copies), 'part')} late, "
        f"total tardiness {amount(tardiness)} {unit}{' by order' * (instance.lateness == 'order')}, "
        f"makespan {amount(max(b.build.finished for b in builds))} {unit}"
    )


def _label_bar(axes: Axes, item: BuildFigures, row: int, inches: float) -> None:
    """The longest of three labels that fits."""
    count = len(item.parts)
    content = f"{item.late_count} of {count} late" if item.late_count else counted(count, "part")
    for text in (f"build {item.number}\n{content}", f"{item.number}"):
        if 0.064 * max(map(len, text.splitlines())) + 0.03 < inches:
            middle = (max(0.0, item.build.start) + item.build.end) / 2
            axes.text(middle, row, text, ha="center", va="center", fontsize=7.5, color="black", in_layout=False)
            return
