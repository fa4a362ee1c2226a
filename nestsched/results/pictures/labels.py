"""Many small labels as one shape. Matplotlib would take a millisecond or two to set each."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Shape
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

# In units of the type's size: from line to line, and from a line's base to its middle.
LINE, MIDDLE = 1.15, 0.3


class Label(NamedTuple):
    """It is centred on its place. The size is in points, and the slope in degrees."""

    text: str
    x: float
    y: float
    size: float
    slope: float


def write_labels(axes: Axes, labels: Sequence[Label], points_per_unit: float) -> None:
    shapes = []
    for text, x, y, size, slope in labels:
        if text.isascii():
            placing = Affine2D().scale(size / points_per_unit).rotate_deg(slope).translate(x, y)
            shapes.append(_centred(text).transformed(placing))
        else:
            # Other scripts join their letters, or run from the right.
            axes.text(x, y, text, ha="center", va="center", fontsize=size, rotation=slope)
    axes.add_collection(PathCollection(shapes, facecolors="black", linewidths=0, zorder=3), autolim=False)


def _centred(text: str) -> Shape:
    lines, points, codes = text.split("\n"), [np.zeros((0, 2))], [np.zeros(0, np.uint8)]
    for number, line in enumerate(lines):
        x, y = -sum(_letter(char)[2] for char in line) / 2, LINE * ((len(lines) - 1) / 2 - number) - MIDDLE
        for outline, commands, width in map(_letter, line):
            points.append(outline + np.array([x, y]))
            codes.append(commands)
            x += width
    return Shape(np.concatenate(points), np.concatenate(codes))


@cache
def _letter(char: str) -> tuple[np.ndarray, np.ndarray, float]:
    """At a size of 1: its outline's points and codes, and how far it moves the next letter on."""
    font = FontProperties(size=(size := text_to_path.FONT_SCALE))
    points, codes = text_to_path.get_text_path(font, char)
    wide, narrow = (text_to_path.get_text_width_height_descent(own, font, False)[0] for own in (f"|{char}|", "||"))
    return np.reshape(points, (-1, 2)) / size, np.array(codes, np.uint8), (wide - narrow) / size
