"""The front, with its extremes and its knee."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes

from nestsched.results.facts import amount
from nestsched.results.front import Front
from nestsched.results.pictures.style import FAINT, INK, LATE, LINE, label, picture


def draw_front(name: str, front: Front, path: Path, floor: Sequence[tuple[float, float]] = ()) -> None:
    """`floor` has the corners of a curve below which no schedule lies."""
    points, unit = front.points, label(front.time_unit)
    with picture(path, 8, 5.5) as figure:
        axes = figure.add_subplot()
        axes.step(*zip(*points, strict=True), "o-", where="post", color=LINE, markersize=4, linewidth=0.9)
        axes.margins(0.12)
        if floor:
            axes.plot(*zip(*floor, strict=True), alpha=0)
            _shade_below(axes, floor)
        for index, mark in front.marks().items():
            span, late = points[index]
            axes.plot(span, late, "o", color=LATE, markersize=9, zorder=3)
            at_right = index == len(points) - 1 and index > 0
            axes.annotate(
                f"{mark} (point {index})\n{amount(span)}{label(front.unit_across)}, {amount(late)} {unit} late",
                (span, late),
                xytext=(20, -28) if at_right else (9, 7),
                textcoords="offset points",
                ha="right" if at_right else "left",
                color=INK,
            )
        axes.set(xlabel=label(front.title_across), ylabel=f"total tardiness ({unit})")
        axes.grid()
        what = (
            "the objectives do not conflict"
            if len(points) == 1
            else f"{'exact ' * front.exact}front of {len(points)} schedules"
        )
        axes.set_title(f"{label(name)}: {what}")


def _shade_below(axes: Axes, floor: Sequence[tuple[float, float]]) -> None:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    spans, lates = zip((left, top), *floor, (right, floor[-1][1]), strict=True)
    axes.fill_between(spans, lates, bottom, step="post", color=FAINT, zorder=0, label="proven: no schedule lies here")
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.legend(loc="upper right")
