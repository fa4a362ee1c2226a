"""Shapes and plates as the outline packer's tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import affinity

from nestsched.compiled.arrays import Fields, Floats, Table
from nestsched.model import limits
from nestsched.model.lone_places import LonePlace
from nestsched.model.outlines import Rings, grown, region
from nestsched.model.plates import Plate, padded_area
from nestsched.packing.outlines import records
from nestsched.packing.outlines.nesting import answer
from nestsched.packing.outlines.records import COLUMNS, LONE_PLACE, MAX_PLATES, NONE, PLATE, POINT, SHAPE
from nestsched.packing.outlines.tuning import Tuning

# A shape that may lie at any angle gets these.
ANGLE_STEP = 5.0
# A middling shape is about so many rows tall.
SHAPE_ROWS, FEWEST_ROWS, MOST_ROWS = 72, 320, 1024
# An outline of more points is thinned, by this share of a row, and its mask grows by as much.
FEW_POINTS, THINNING = 48, 0.1
# Two turns of a shape count as one if they differ by this share of its area.
LIKENESS = 0.004


class Shape(NamedTuple):
    outline: Rings
    angles: Sequence[float] | None  # None for any
    is_box: bool  # its spacing counts along the axes


@lru_cache(maxsize=8192)
def grown_area(shape: Shape, spacing: float) -> float:
    """Never more than it truly has."""
    if shape.is_box:
        return float(region(shape.outline).buffer(spacing / 2, join_style="mitre").area)
    return float(grown(shape.outline, spacing / 2, 4).area)


@dataclass(frozen=True)
class Catalogue:
    plates: Table
    shapes: Table
    points: Table
    turns: Floats
    lone_places: Table
    tuning: Tuning

    @classmethod
    def of(
        cls,
        plates: Sequence[Plate],
        shapes: Sequence[Shape],
        lone_places: Mapping[tuple[int, int], LonePlace],
        tuning: Tuning,
    ) -> "Catalogue":
        """`shapes` must come largest first. `lone_places` are by the numbers of shape and plate."""
        limits.require_at_most(len(shapes), records.MAX_SHAPES, "different outlines")
        limits.require_at_most(len(lone_places), records.MAX_LONE_PLACES - 1, "outlines that only just fit a plate")
        spacing = min(plate.spacing for plate in plates)
        areas = [grown_area(shape, spacing) for shape in shapes]
        grids = np.array([_grid(plate, math.sqrt(np.median(areas))) for plate in plates])
        thinning = float(f"{THINNING * grids['row'].min():.1g}")
        table, rings, first_turns, turns = np.zeros(len(shapes), SHAPE), [], {}, list[float]()
        for row, shape, area in zip(table, shapes, areas, strict=True):
            own, row["leeway"], angles = _prepared(shape, thinning)
            if angles not in first_turns:
                first_turns[angles] = len(turns)
                turns += angles
            row["point_count"], row["first_turn"], row["turn_count"] = (
                sum(map(len, own)),
                first_turns[angles],
                len(angles),
            )
            row["area"], row["is_box"], row["is_free"] = area, shape.is_box, shape.angles is None
            rings += own
        table["first_point"] = np.cumsum(table["point_count"]) - table["point_count"]
        limits.require_at_most(len(turns), records.MAX_TURNS, "angles of all parts")
        lone = [(s * MAX_PLATES + p, place.angle, *place.origin) for (s, p), place in sorted(lone_places.items())]
        return cls(grids, table, _points(rings), np.array(turns), np.array(lone, LONE_PLACE), tuning)

    def install(self, owner: Table, request: Fields, seed: np.uint64) -> None:
        """Fill a fresh nester, and direct a request to it. The nester, a vector of one, must outlive that."""
        nester = owner[0]
        for name in ("plates", "shapes", "points", "turns", "lone_places"):
            nester[name][: len(getattr(self, name))] = getattr(self, name)
        nester["lone_count"], nester["tuning"], nester["random"] = len(self.lone_places), astuple(self.tuning), seed
        request["function"], request["nester"] = answer.address(), owner.ctypes.data


def _grid(plate: Plate, shape_size: float) -> Fields:
    length, width = (side + plate.spacing for side in plate.usable_sides)
    grid = np.zeros(1, PLATE)[0]
    grid["rows"] = np.clip(SHAPE_ROWS * width / shape_size, FEWEST_ROWS, MOST_ROWS)
    grid["edge"], grid["growth"] = plate.margin - plate.spacing / 2, plate.spacing / 2
    grid["column"], grid["row"] = length / COLUMNS, width / grid["rows"]
    grid["area"], grid["is_round"] = padded_area(plate, plate.spacing)[0], plate.is_round
    grid["zone_count"], grid["obstacle_count"] = len(plate.zones), NONE
    grid["zones"][: len(plate.zones)] = list(map(tuple, plate.zones))
    return grid


@lru_cache(maxsize=8192)
def _prepared(shape: Shape, thinning: float) -> tuple[list[Floats], float, tuple[float, ...]]:
    """Its rings, their leeway, and its angles."""
    rings, leeway = [np.array(ring) for ring in shape.outline], 0.0
    if sum(map(len, rings)) > FEW_POINTS:
        lines = (
            shapely.linestrings(np.vstack([ring, ring[:1]])).simplify(thinning, preserve_topology=False)
            for ring in rings
        )
        rings, leeway = [shapely.get_coordinates(line)[:-1] for line in lines], thinning
    if shape.angles is not None:
        return rings, leeway, tuple(shape.angles)
    return rings, leeway, tuple(np.arange(0, _period(region(shape.outline).simplify(thinning)), ANGLE_STEP).tolist())


def _period(own: Any) -> float:
    """The least turn after which it looks the same."""

    def repeats(angle: float) -> bool:
        return bool(own.symmetric_difference(affinity.rotate(own, angle, "centroid")).area < LIKENESS * own.area)

    if not repeats(180):
        return 360
    if not repeats(90):
        return 180
    return ANGLE_STEP if repeats(37) and repeats(11) else 90


def _points(rings: Sequence[Floats]) -> Table:
    sizes = np.array(list(map(len, rings)))
    limits.require_at_most(int(sizes.sum()), records.MAX_POINTS, "points of all outlines")
    points = np.zeros(sizes.sum(), POINT)
    points["x"], points["y"] = np.concatenate(rings).T
    points["next"] = np.arange(len(points)) + 1
    points["next"][np.cumsum(sizes) - 1] -= sizes
    return points
