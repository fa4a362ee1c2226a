"""Writes the demo's meshes, which are our own: flat profiles, drawn upwards."""

from pathlib import Path

import numpy as np
import shapely

RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def prism(profile: shapely.Polygon, height: float) -> np.ndarray:
    profile, triangles = shapely.orient_polygons(profile), []
    for piece in shapely.constrained_delaunay_triangles(profile).geoms:
        corners = shapely.orient_polygons(piece).exterior.coords[:3]
        triangles += [[(*point, height) for point in corners], [(*point, 0) for point in corners[::-1]]]
    for ring in (profile.exterior, *profile.interiors):
        for a, b in zip(ring.coords, ring.coords[1:], strict=False):
            triangles += [[(*a, 0), (*b, 0), (*b, height)], [(*a, 0), (*b, height), (*a, height)]]
    return np.array(triangles)


def disc(x: float, y: float, radius: float) -> shapely.Polygon:
    return shapely.Point(x, y).buffer(radius, quad_segs=5)


def main() -> None:
    angles = np.linspace(0, 2 * np.pi, 56, endpoint=False)
    radii = np.where(np.arange(56) % 4 < 2, 38, 31)
    profiles = {
        "gear": (shapely.Polygon(np.c_[radii * np.cos(angles), radii * np.sin(angles)]) - disc(0, 0, 9), 12),
        "lever": ((disc(0, 0, 16) | disc(95, 0, 9)).convex_hull - disc(0, 0, 8) - disc(95, 0, 4), 14),
        "clamp": (shapely.box(0, 0, 60, 44) - shapely.box(12, 10, 60, 34), 30),
    }
    for name, (profile, height) in profiles.items():
        records = np.zeros(len(triangles := prism(profile, height)), RECORD)
        records["corners"] = triangles
        head = name.encode().ljust(80) + len(records).to_bytes(4, "little")
        Path(__file__).with_name(f"{name}.stl").write_bytes(head + records.tobytes())


if __name__ == "__main__":
    main()
