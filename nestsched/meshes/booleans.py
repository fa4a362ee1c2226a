"""Union and difference of closed surfaces, by manifold3d."""

from collections.abc import Sequence

import numpy as np
from manifold3d import Manifold, ManifoldError, Mesh64, OpType

from nestsched.meshes.surfaces import Surface


def as_manifold(surface: Surface) -> Manifold | None:
    """None unless it is closed, and its faces agree on the outside."""
    points, faces = np.ascontiguousarray(surface.points, float), np.ascontiguousarray(surface.faces, np.uint64)
    try:
        return Manifold(Mesh64(points, faces))
    except ManifoldError:
        return None


def as_surface(body: Manifold) -> Surface:
    mesh = body.to_mesh64()
    return Surface(np.array(mesh.vert_properties[:, :3], float), np.array(mesh.tri_verts, np.int32))


def union(bodies: Sequence[Manifold]) -> Manifold:
    return Manifold.batch_boolean(list(bodies), OpType.Add)


def difference(surfaces: Sequence[Surface], holes: Sequence[Surface]) -> Surface | None:
    """None unless all are closed."""
    bodies = [body for own in (*surfaces, *holes) if (body := as_manifold(own)) is not None and body.volume() > 0]
    if len(bodies) < len(surfaces) + len(holes):
        return None
    return as_surface(union(bodies[: len(surfaces)]) - union(bodies[len(surfaces) :]))
