"""A build as a 3MF file: named copies in their places, each mesh stored once, in mm."""

import ctypes
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import lib3mf
import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.formats.storage import whole_file
from nestsched.meshes.binding import locale_kept, wrapper
from nestsched.meshes.library import read_mesh
from nestsched.meshes.solids import Solid, solid_of
from nestsched.model.builds import Placement
from nestsched.model.errors import InputError, printable
from nestsched.model.parts import Orientation, Part

Placed = tuple[Part, Orientation, Placement]


class BuildWriter:
    """`unit` is the instance's length, in mm. Each mesh is read once."""

    def __init__(self, unit: float) -> None:
        self._unit = unit
        self._solids: dict[tuple[str | None, str | None], Solid | InputError] = {}

    def write(self, content: Sequence[Placed], title: str, path: Path) -> None:
        """It raises InputError if a mesh is gone, or is not the one that was planned."""
        model, meshes = wrapper().CreateModel(), {}
        model.SetUnit(lib3mf.ModelUnit.MilliMeter)
        model.GetMetaDataGroup().AddMetaData("", "Title", printable(title), "xs:string", False)
        for part, way, place in content:
            pose = np.array(way.pose).reshape(3, 4)
            scale = round(float(np.cbrt(np.linalg.det(pose[:, :3]))), 9)
            if (key := (part.mesh_digest, scale)) not in meshes:
                meshes[key] = _add_mesh(model, self._solid(part), scale, Path(part.mesh or "").stem)
            mesh, middle = meshes[key]
            rotation = pose[:, :3] / scale
            copy = model.AddComponentsObject()
            copy.SetName(printable(place.id))
            copy.AddComponent(mesh, wrapper().GetIdentityTransform())
            item = model.AddBuildItem(copy, self._transform(rotation, rotation @ middle + pose[:, 3], way, place))
            item.SetPartNumber(printable(place.id))
        with whole_file(path) as scratch, locale_kept():
            try:
                model.QueryWriter("3mf").WriteToFile(str(scratch))
            except lib3mf.ELib3MFException as error:
                raise OSError(str(error)) from None

    def _solid(self, part: Part) -> Solid:
        if (key := (part.mesh, part.mesh_digest)) not in self._solids:
            path = Path(part.mesh or "")
            try:
                data, digest = read_mesh(path)
                if digest != part.mesh_digest:
                    raise InputError("it has changed since it was planned; `nestsched replan` takes the new one")
                self._solids[key] = solid_of(path, data, 1.0)
            except InputError as error:
                self._solids[key] = InputError(f"{path.name}: {error}")
        if isinstance(solid := self._solids[key], InputError):
            raise solid
        return solid

    def _transform(self, rotation: Floats, shift: Floats, way: Orientation, place: Placement) -> Any:
        if place.rotated:
            turn = np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
            rotation, shift = turn @ rotation, turn @ shift + [way.width * self._unit, 0.0, 0.0]
        shift = shift + self._unit * np.array([place.x, place.y, 0.0])
        return lib3mf.Transform.from_buffer_copy(np.vstack([rotation.T, shift]).astype(np.float32).tobytes())


def _add_mesh(model: Any, solid: Solid, scale: float, name: str) -> tuple[Any, Floats]:
    """It is stored around its middle, where single precision is finest. Returns that middle too."""
    middle = scale * (solid.points.min(axis=0) + solid.points.max(axis=0)) / 2
    mesh = model.AddMeshObject()
    mesh.SetName(printable(name))
    points, faces = (scale * solid.points - middle).astype(np.float32), solid.faces.astype(np.uint32)
    mesh.SetGeometry(_structures(points, lib3mf.Position), _structures(faces, lib3mf.Triangle))
    return mesh, middle


def _structures(rows: np.ndarray, kind: Any) -> ctypes.Array[Any]:
    return (kind * len(rows)).from_buffer_copy(np.ascontiguousarray(rows))
