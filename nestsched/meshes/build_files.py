"""A build as a 3MF file: named copies in their places, in mm."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.formats.storage import write_bytes
from nestsched.meshes.analysis import MeshReading
from nestsched.meshes.binding import library, wrapper, written
from nestsched.meshes.library import read_mesh
from nestsched.meshes.solids import Solid, solid_of
from nestsched.model.builds import Placement
from nestsched.model.errors import InputError, printable
from nestsched.model.footprints import frame
from nestsched.model.outlines import Point, turn_of
from nestsched.model.parts import Orientation, Part

Placed = tuple[Part, Orientation, Placement]
# Slicers show the name of a mesh, so each copy gets its own. A file that would then have more triangles shares them.
MOST_NAMED_TRIANGLES = 3_000_000
# lib3mf takes a list several times faster than an array, but a list of a large mesh would fill the memory.
MOST_LISTED = 200_000
# In mm, and as a share of the size.
BOX_TOLERANCE = (0.01, 1e-4)


class MeshError(InputError):
    """The mesh in `file` cannot be used."""

    def __init__(self, file: str, cause: object) -> None:
        super().__init__(str(cause))
        self.file = file


class BuildWriter:
    """`unit` is the instance's length, in mm. `kept` has the plan's own files by digest. Each mesh is read once."""

    def __init__(self, unit: float, kept: Mapping[str, Path]) -> None:
        self._kept = kept
        self._unit, self._lib3mf = unit, library("build files cannot be written")
        self._solids: dict[tuple[str | None, int | None], Solid | MeshError] = {}

    def write(self, content: Sequence[Placed], title: str, plan: str, path: Path) -> bool:
        """True if each copy has a mesh of its own. It raises MeshError if one is gone, or is not the planned one."""
        solids = [self._solid(part) for part, _, _ in content]
        is_named = (
            len(set(map(id, solids))) == len(solids) or sum(len(own.faces) for own in solids) <= MOST_NAMED_TRIANGLES
        )
        for part, orientation in {(part.mesh_digest, part.mesh_item, o): (part, o) for part, o, _ in content}.values():
            self._require_same_box(self._solid(part), part, orientation)
        model, meshes, geometries = wrapper().CreateModel(), {}, {}
        model.SetUnit(self._lib3mf.ModelUnit.MilliMeter)
        model.GetMetaDataGroup().AddMetaData("", "Title", printable(title), "xs:string", False)
        model.GetMetaDataGroup().AddMetaData("", "Description", f"Plan {plan}", "xs:string", False)
        for solid, (part, orientation, place) in zip(solids, content, strict=True):
            pose = np.array(orientation.pose).reshape(3, 4)
            scale = round(float(np.cbrt(np.linalg.det(pose[:, :3]))), 9)
            if (shape := (part.mesh_digest, part.mesh_item, scale)) not in geometries:
                geometries[shape] = self._geometry(solid, scale)
            middle, points, faces = geometries[shape]
            if (key := place.id if is_named else shape) not in meshes:
                meshes[key] = model.AddMeshObject()
                meshes[key].SetGeometry(points, faces)
                meshes[key].SetName(printable(place.id if is_named else Path(part.mesh or "").stem))
            copy = model.AddComponentsObject()
            copy.AddComponent(meshes[key], wrapper().GetIdentityTransform())
            copy.SetName(printable(place.id))
            rotation = pose[:, :3] / scale
            item = model.AddBuildItem(
                copy, self._transform(rotation, rotation @ middle + pose[:, 3], *frame(part, orientation, place))
            )
            item.SetPartNumber(printable(place.id))
        write_bytes(path, written(model))
        return is_named

    def _require_same_box(self, solid: Solid, part: Part, orientation: Orientation) -> None:
        """A stored box may have been edited, or be from another reading of the file."""
        pose, box = (
            np.array(orientation.pose).reshape(3, 4),
            self._unit * np.array([orientation.length, orientation.width, orientation.height]),
        )
        points, slack = solid.points @ pose[:, :3].T + pose[:, 3], BOX_TOLERANCE[0] + BOX_TOLERANCE[1] * box.max()
        if points.min() < -slack or points[:, 2].min() > slack or (points.max(axis=0) > box + slack).any():
            raise MeshError(
                Path(part.mesh or "").name, "it does not stand in its planned box; replan with the order list"
            )

    def _geometry(self, solid: Solid, scale: float) -> tuple[Floats, Any, Any]:
        """Its middle, and its points and faces around that, where single precision is finest."""
        middle = scale * (solid.points.min(axis=0) + solid.points.max(axis=0)) / 2
        points, faces = (scale * solid.points - middle).astype(np.float32), solid.faces.astype(np.uint32)
        # A mirror image has a negative scale, which would turn its faces inside out.
        faces = faces[:, ::-1] if scale < 0 else faces
        return middle, _structures(points, self._lib3mf.Position), _structures(faces, self._lib3mf.Triangle)

    def _solid(self, part: Part) -> Solid:
        if (key := (part.mesh_digest, part.mesh_item)) not in self._solids:
            named = Path(part.mesh or "")
            path = self._kept.get(part.mesh_digest or "", named)
            try:
                data, digest = read_mesh(path)
                if digest != part.mesh_digest:
                    kept = f"the plan's own copy of it, {path}, is damaged"
                    raise InputError(
                        kept if path != named else "it has changed since it was planned; replan to take the new one"
                    )
                self._solids[key] = solid_of(MeshReading(path, item=part.mesh_item), data)
            except InputError as error:
                self._solids[key] = MeshError(named.name, error)
        if isinstance(solid := self._solids[key], MeshError):
            raise solid
        return solid

    def _transform(self, rotation: Floats, shift: Floats, angle: float, origin: Point) -> Any:
        cos, sin = turn_of(angle)
        turn = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
        rotation, shift = turn @ rotation, turn @ shift + self._unit * np.array([*origin, 0.0])
        return self._lib3mf.Transform.from_buffer_copy(np.vstack([rotation.T, shift]).astype(np.float32).tobytes())


def _structures(rows: np.ndarray, kind: Any) -> Any:
    array = (kind * len(rows)).from_buffer_copy(np.ascontiguousarray(rows))
    return list(array) if len(rows) <= MOST_LISTED else array
