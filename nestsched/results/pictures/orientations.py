"""A mesh in each of its orientations: from a little below, to show the overhangs, and from above."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch, PathPatch, Rectangle

from nestsched.compiled.arrays import Floats, Indices
from nestsched.meshes.analysis import MeshReading
from nestsched.meshes.columns import LINES, hits
from nestsched.meshes.library import read_mesh
from nestsched.meshes.solids import solid_of
from nestsched.model.parts import Part
from nestsched.results.pictures.plates import rings_path
from nestsched.results.pictures.style import INK, LATE, ON_TIME, label, picture

# The rows are the picture's right, its up, and the way to the eye.
_TURN, _TILT = np.radians(30), np.radians(-18)
VIEW = np.array(
    [
        [np.cos(_TURN), np.sin(_TURN), 0],
        [-np.sin(_TURN) * np.sin(_TILT), np.cos(_TURN) * np.sin(_TILT), np.cos(_TILT)],
        [np.sin(_TURN) * np.cos(_TILT), -np.cos(_TURN) * np.cos(_TILT), np.sin(_TILT)],
    ]
)
PIXELS = 3 * LINES


def draw_orientations(part: Part, mesh: Path, overhang: float, path: Path) -> None:
    """All to one scale. The part is in mm."""
    solid, orientations = solid_of(MeshReading(mesh), read_mesh(mesh)[0]), part.orientations
    reach = 1.05 * max(float(np.linalg.norm([o.length, o.width, o.height])) for o in orientations)
    with picture(path, max(6.5, 3.0 * len(orientations)), 6.2) as figure:
        for (side, top), orientation in zip(
            figure.subplots(2, len(orientations), squeeze=False).T, orientations, strict=True
        ):
            pose = np.array(orientation.pose).reshape(3, 4)
            normals = solid.normals @ pose[:, :3].T
            normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
            points = solid.points @ pose[:, :3].T + pose[:, 3]
            lifted = points[solid.faces, 2].mean(axis=1) > 1e-5 * orientation.height
            _draw_solid(
                side,
                points,
                solid.faces,
                normals,
                lifted & (-normals[:, 2] > np.cos(np.radians(overhang)) + 1e-4),
                reach,
            )
            side.set_title(
                f"{orientation.id}: {orientation.height:.4g} mm tall\n{orientation.support / 1000:.3g} cm³ of support",
                loc="center",
            )
            top.add_patch(
                Rectangle((0, 0), orientation.length, orientation.width, fill=False, linestyle=":", edgecolor=INK)
            )
            top.add_patch(
                PathPatch(rings_path(orientation.drawing or ()), facecolor=ON_TIME, edgecolor=INK, linewidth=0.6)
            )
            _frame(top, orientation.length, orientation.width, reach)
            top.set_title(f"from above: {orientation.length:.4g} x {orientation.width:.4g} mm", loc="center")
        figure.suptitle(label(part.id, 60), x=0.01, ha="left")
        figure.legend(handles=[Patch(color=LATE, label="overhang")], loc="outside lower right")


def _draw_solid(axes: Axes, points: Floats, faces: Indices, normals: Floats, hangs: np.ndarray, reach: float) -> None:
    seen = points @ VIEW.T
    seen -= seen.min(axis=0)
    line, face, depth = hits(seen, faces, PIXELS)
    nearest = np.argsort(depth)
    light = 0.45 + 0.55 * np.clip(normals @ (0.8 * VIEW[2] + 0.42 * VIEW[1] - 0.42 * VIEW[0]), 0, 1)
    light[hangs] = 0.75 + 0.25 * light[hangs]
    image = np.ones((PIXELS * PIXELS, 3))
    image[line[nearest]] = (np.where(hangs[:, None], to_rgb(LATE), to_rgb(ON_TIME)) * light[:, None])[face[nearest]]
    across, up, _ = seen.max(axis=0)
    axes.imshow(image.reshape(PIXELS, PIXELS, 3), origin="lower", extent=(0, across, 0, up))
    _frame(axes, across, up, reach)


def _frame(axes: Axes, across: float, up: float, reach: float) -> None:
    axes.set(
        xlim=((across - reach) / 2, (across + reach) / 2), ylim=((up - reach) / 2, (up + reach) / 2), aspect="equal"
    )
    axes.axis("off")
