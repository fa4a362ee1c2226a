"""The ways in which a solid might stand, each turned about the vertical to its smallest rectangle."""

import numpy as np
from scipy.spatial import ConvexHull

from nestsched.compiled.arrays import Floats
from nestsched.meshes.solids import Solid

DOWN = np.array([0.0, 0.0, -1.0])
# Directions within a degree are one.
ALIKE = np.cos(np.radians(1.0))
STABLE_FACES, BOXES_TRIED, WIDTHS_TRIED = 10, 24, 400
# The hull of a larger mesh is taken of one point for each cell of a grid this fine.
MOST_HULL_POINTS, HULL_CELLS = 30_000, 96
# A centre of mass may lie outside its face by this share of its height, and the part still counts as standing.
LEANING = 0.02


class Poser:
    def __init__(self, solid: Solid) -> None:
        self._solid, points = solid, solid.points
        if len(points) > MOST_HULL_POINTS:
            cells = ((points - points.min(axis=0)) * (HULL_CELLS - 1) / np.ptp(points, axis=0)).astype(int)
            by_reach = np.argsort(-np.linalg.norm(points - points.mean(axis=0), axis=1))
            first = np.unique((cells @ HULL_CELLS ** np.arange(3))[by_reach], return_index=True)[1]
            points = points[by_reach[first]]
        hull = ConvexHull(points, qhull_options="QJ")
        self._corners, self._facets = points[hull.vertices], points[hull.simplices]
        sides = self._facets[:, 1:] - self._facets[:, :1]
        self._normals, self._areas = hull.equations[:, :3], np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)

    def directions(self) -> list[Floats]:
        """What may point down: stable faces, the axes of the smallest box, and where the solid is thinnest."""
        faces = self._largest_faces()
        frames = [self.rotation(down) for down in faces[:BOXES_TRIED]]
        box = min(frames, key=lambda frame: float(np.ptp(self._corners @ frame.T, axis=0).prod()))
        thinnest = min(faces, key=lambda down: float(np.ptp(self._corners @ down)))
        stable = [down for down in faces[: 4 * STABLE_FACES] if self.stands(down)][:STABLE_FACES]
        return _distinct([self._snapped(down) for down in (*stable, *-box, *box, thinnest, -thinnest)])

    def _largest_faces(self) -> list[Floats]:
        faces, areas = [], self._areas.copy()
        for _ in range(WIDTHS_TRIED):
            if areas[seed := areas.argmax()] == 0:
                break
            alike = self._normals @ self._normals[seed] > ALIKE
            faces.append((float(areas[alike].sum()), self._normals[seed]))
            areas[alike] = 0.0
        return [down for _, down in sorted(faces, key=lambda face: -face[0])]

    def _snapped(self, down: Floats) -> Floats:
        """The hull is shaken a little, and may be thinned. A flat face of the mesh itself gives the true direction."""
        normals = self._solid.normals[:: 1 + len(self._solid.faces) // 100_000]
        areas = np.linalg.norm(normals, axis=1)
        near = np.flatnonzero(normals @ down > ALIKE * areas)
        return normals[best := near[areas[near].argmax()]] / areas[best] if len(near) else down

    def stands(self, down: Floats) -> bool:
        """Whether its centre of mass lies above what touches the plate."""
        depths, across = self._corners @ down, _frame(down)[:2]
        height = float(depths.max() - self._solid.centre_of_mass @ down)
        feet = (self._corners[depths > depths.max() - 2e-3 * np.ptp(depths)] - self._solid.centre_of_mass) @ across.T
        angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
        return bool((feet @ np.array([np.cos(angles), np.sin(angles)])).max(axis=0).min() >= -LEANING * height)

    def rotation(self, down: Floats) -> Floats:
        """Its rows are the new axes, with the longer side along the first."""
        frame = _frame(down)
        flat = self._corners @ frame[:2].T
        ring = flat[ConvexHull(flat, qhull_options="QJ").vertices]
        edges = np.roll(ring, -1, axis=0) - ring
        edges = edges[np.argsort(-np.linalg.norm(edges, axis=1))[:300]]
        along = np.vstack([[1.0, 0.0], edges / (np.linalg.norm(edges, axis=1, keepdims=True) + 1e-300)])
        across = along @ np.array([[0.0, 1.0], [-1.0, 0.0]])
        lengths, widths = np.ptp(ring @ along.T, axis=0), np.ptp(ring @ across.T, axis=0)
        # No turn at all wins a tie.
        best = int(np.argmax((areas := lengths * widths) <= areas[areas > 0].min() * (1 + 1e-6) * (areas > 0)))
        x, y = (
            (along[best], across[best]) if lengths[best] >= widths[best] * (1 - 1e-9) else (across[best], -along[best])
        )
        return np.array([x @ frame[:2], y @ frame[:2], frame[2]])


def _frame(down: Floats) -> Floats:
    up = -down
    x = np.eye(3)[int(abs(up[0]) > 0.9)]
    x = x - (x @ up) * up
    x /= np.linalg.norm(x)
    return np.array([x, np.cross(up, x), up])


def _distinct(directions: list[Floats]) -> list[Floats]:
    kept: list[Floats] = []
    for down in directions:
        if all(down @ other < ALIKE for other in kept):
            kept.append(down)
    return kept
