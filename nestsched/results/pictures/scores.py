"""Bar charts of a score for each instance, for `bench` and `compare`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from nestsched.results.pictures.style import INK, LINE, label, picture

MOST_NAMES = 60


class Scores(NamedTuple):
    title: str
    measure: str
    values: dict[str, float]
    par: float = 0.0


def draw_scores(panels: Sequence[Scores], path: Path) -> None:
    """One panel a set; bars grow from `par`, and a dot shows a score that equals it."""
    heights = [1.0 + 0.17 * min(MOST_NAMES, len(panel.values)) for panel in panels]
    with picture(path, 9, sum(heights)) as figure:
        for (axes,), panel in zip(
            figure.subplots(len(panels), squeeze=False, height_ratios=heights), panels, strict=True
        ):
            rows, values = range(len(panel.values)), list(panel.values.values())
            axes.barh(rows, [value - panel.par for value in values], left=panel.par, color=LINE, height=0.6)
            axes.plot(values, rows, ".", color=INK, markersize=4)
            axes.axvline(panel.par, color=INK, linewidth=0.8)
            stride = math.ceil(len(rows) / MOST_NAMES) or 1
            axes.set_yticks(rows[::stride], [label(name) for name in panel.values][::stride], fontsize=8)
            axes.use_sticky_edges = False
            axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=label(panel.measure, 80))
            axes.set_title(label(panel.title, 80))
            axes.grid(axis="x")
