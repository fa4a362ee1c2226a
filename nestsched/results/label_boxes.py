"""Where a footprint has room for its label."""

from functools import lru_cache
from typing import NamedTuple

from nestsched.model.outlines import Rings, extent, region


class LabelBox(NamedTuple):
    """Its middle and its sides, in the orientation's frame."""

    x: float
    y: float
    length: float
    width: float


@lru_cache(maxsize=8192)
def label_box(footprint: Rings) -> LabelBox:
    """The longer of the two strips through the point that lies deepest inside."""
    left, bottom, right, top = extent([point for ring in footprint for point in ring], 0.0)
    if len(footprint) == 1 and {*footprint[0]} == {(left, bottom), (right, bottom), (right, top), (left, top)}:
        return LabelBox((left + right) / 2, (bottom + top) / 2, right - left, top - bottom)
    import shapely
    from shapely.ops import polylabel

    shape = max(shapely.get_parts(region(footprint)), key=lambda piece: piece.area)
    deepest = polylabel(shape, min(right - left, top - bottom) / 50)
    half = 0.6 * deepest.distance(shape.boundary)
    core, (x, y) = shape.buffer(-half), deepest.coords[0]

    def strip(*line: tuple[float, float]) -> LabelBox:
        pieces = [piece for piece in shapely.get_parts(core & shapely.LineString(line)) if not piece.is_empty]
        low_x, low_y, high_x, high_y = min(pieces or [deepest], key=deepest.distance).bounds
        return LabelBox(
            (low_x + high_x) / 2, (low_y + high_y) / 2, high_x - low_x + 2 * half, high_y - low_y + 2 * half
        )

    return max(strip((left, y), (right, y)), strip((x, bottom), (x, top)), key=lambda box: box.length * box.width)
