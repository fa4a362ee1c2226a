"""A build as a 3MF file: named copies in their places, in mm."""

import hashlib
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.formats.storage import write_bytes
from nestsched.meshes.analysis import MeshReading
from nestsched.meshes.library import read_mesh
from nestsched.meshes.solids import Solid, solid_of
from nestsched.meshes.writing_3mf import Item, Mesh, package
from nestsched.model.builds import Placement
from nestsched.model.errors import InputError
from nestsched.model.footprints import frame
from nestsched.model.outlines import Point, turn_of
from nestsched.model.parts import Orientation, Part

Placed = tuple[Part, Orientation, Placement]
# Slicers show the name of a mesh, so each copy gets its own. A file that would then have more triangles shares them.
MOST_NAMED_TRIANGLES = 3_000_000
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
        self._unit, self._kept = unit, kept
        self._solids: dict[tuple[str | None, int | None], Solid | MeshError] = {}
        self._meshes: dict[tuple[int, float], tuple[Floats, Mesh]] = {}
        self._stances: dict[tuple[int, int], tuple[Floats, Floats, Mesh]] = {}

    def shows(self, path: Path, content: Sequence[Placed], title: str) -> bool:
        """Whether that file was written for this very build, with a mesh for each copy."""
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            return archive.comment == self._fingerprint(content, title)
        return False

    def _fingerprint(self, content: Sequence[Placed], title: str) -> bytes:
        copies = sorted((at.id, p.mesh_digest, p.mesh_item, o.pose, frame(p, o, at)) for p, o, at in content)
        return hashlib.sha256(repr((self._unit, title, copies)).encode()).hexdigest().encode()

    def write(self, content: Sequence[Placed], title: str, plan: str, path: Path) -> bool:
        """True if each copy has a mesh of its own. It raises MeshError if one is gone, or is not the planned one."""
        solids, items = [self._solid(part) for part, _, _ in content], []
        is_named = (
            len(set(map(id, solids))) == len(solids) or sum(len(own.faces) for own in solids) <= MOST_NAMED_TRIANGLES
        )
        for solid, (part, orientation, place) in zip(solids, content, strict=True):
            rotation, shift, mesh = self._stance(solid, part, orientation)
            transform = self._transform(rotation, shift, *frame(part, orientation, place))
            items.append(Item(place.id, mesh, place.id if is_named else Path(part.mesh or "").stem, transform))
        comment = self._fingerprint(content, title) * is_named
        write_bytes(path, package(items, {"Title": title, "Description": f"Plan {plan}"}, comment))
        return is_named

    def _stance(self, solid: Solid, part: Part, orientation: Orientation) -> tuple[Floats, Floats, Mesh]:
        """The rotation and the shift that stand the mesh in the orientation's box."""
        if (key := (id(solid), id(orientation))) not in self._stances:
            self._require_same_box(solid, part, orientation)
            pose = np.array(orientation.pose).reshape(3, 4)
            scale = round(float(np.cbrt(np.linalg.det(pose[:, :3]))), 9)
            middle, mesh = self._mesh(solid, scale)
            self._stances[key] = (rotation := pose[:, :3] / scale), rotation @ middle + pose[:, 3], mesh
        return self._stances[key]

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

    def _mesh(self, solid: Solid, scale: float) -> tuple[Floats, Mesh]:
        """Its middle, and the mesh around that, where a slicer's single precision is finest."""
        if (key := (id(solid), scale)) not in self._meshes:
            middle = scale * (solid.points.min(axis=0) + solid.points.max(axis=0)) / 2
            # A mirror image has a negative scale, which would turn its faces inside out.
            faces = solid.faces[:, ::-1] if scale < 0 else solid.faces
            self._meshes[key] = middle, Mesh(scale * solid.points - middle, faces)
        return self._meshes[key]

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

    def _transform(self, rotation: Floats, shift: Floats, angle: float, origin: Point) -> Floats:
        cos, sin = turn_of(angle)
        turn = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
        rotation, shift = turn @ rotation, turn @ shift + self._unit * np.array([*origin, 0.0])
        return np.vstack([rotation.T, shift])
