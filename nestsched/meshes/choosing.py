"""Keeping the few orientations that are worth planning with."""

from collections.abc import Sequence

from nestsched.meshes.analysis import MeshOrientation, rounded_side
from nestsched.model.parts import Orientation

MOST_KEPT = 5
# Measures this close count as equal.
TIE = 0.005


def _is_as_good(one: MeshOrientation, other: MeshOrientation) -> bool:
    slack = (0.0, 1e-5 * other.length * other.width * other.height, 0.0)
    return all(a <= b * (1 + TIE) + own for a, b, own in zip(one.measures, other.measures, slack, strict=True))


def unbeaten(orientations: Sequence[MeshOrientation]) -> list[MeshOrientation]:
    """In height, support and footprint. Of equal ones the first stays."""
    kept: list[MeshOrientation] = []
    for oriented in orientations:
        if oriented.candidate and not any(_is_as_good(other, oriented) for other in kept):
            kept = [other for other in kept if not _is_as_good(oriented, other)] + [oriented]
    return kept


def chosen(orientations: Sequence[MeshOrientation]) -> list[MeshOrientation]:
    """The best in each measure, and then the best compromises. The lowest comes first."""
    if not (front := unbeaten(orientations)):
        return []
    scales = [max(column) or 1.0 for column in zip(*(oriented.measures for oriented in front), strict=True)]
    by_sum = sorted(front, key=lambda oriented: sum(a / b for a, b in zip(oriented.measures, scales, strict=True)))
    extremes = [min(by_sum, key=lambda oriented: oriented.measures[index]) for index in range(3)]
    return sorted(list(dict.fromkeys([*extremes, *by_sum]))[:MOST_KEPT], key=lambda oriented: oriented.measures)


def orientation(oriented: MeshOrientation, unit: float, density: float) -> Orientation:
    """`unit` is the instance's length, in mm."""
    length, width, height = (rounded_side(side) / unit for side in (oriented.length, oriented.width, oriented.height))
    outline = [[(x / unit, y / unit) for x, y in ring] for ring in oriented.outline] or None
    support = round(density * oriented.columns, 3) / unit**3
    return Orientation(oriented.name, length, width, height, support, pose=oriented.pose, outline=outline)
