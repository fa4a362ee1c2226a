"""A mesh file of any format as a solid: faces that all look outwards, its bodies and its volume."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.meshes.analysis import MeshReading
from nestsched.meshes.bodies import Remark, body_count, sound_bodies
from nestsched.meshes.obj import is_obj, read_obj
from nestsched.meshes.stl import fits_binary_stl, read_stl
from nestsched.meshes.surfaces import Surface, welded
from nestsched.model.errors import InputError

# The volume is in doubt if the mesh's holes leave this share of it open.
DOUBT = 0.02
FLAT = 1e-6
# Formats that are sent in place of a mesh: how they begin, and their endings.
_FOREIGN = {
    "a STEP": (rb"\s*ISO-10303-21", ".step .stp"),
    "an IGES": (rb"[^\n]{72}S[ 0]{6}1\r?\n", ".iges .igs"),
    "a Parasolid": (rb"\*\*ABCDEFGH", ".x_t .x_b"),
    "a PLY": (rb"ply\r?\n", ".ply"),
    "an AMF": (rb"(?s).{0,200}<amf\b", ".amf"),
    "a glTF": (rb"glTF", ".glb .gltf"),
    "a CAD program's own": (
        rb"\xd0\xcf\x11\xe0",
        ".sldprt .sldasm .ipt .iam .catpart .prt .f3d .3dm .jt .magics .fcstd",
    ),
    "a PDF": (rb"%PDF", ".pdf"),
}


@dataclass(frozen=True)
class Solid(Surface):
    """In mm. `frame` has taken the file's points here, after any unit that the file states.

    `remarks` say where it differs from what the file holds. `items` counts the parts that a 3MF file may hold.
    """

    bodies: int
    remarks: tuple[str, ...]
    frame: Floats
    states_unit: bool
    items: int

    @property
    def fingerprint(self) -> str:
        """The same for the same faces, whatever their order and whatever else the file says."""
        microns = np.round(self.centres * 1000).astype(np.int64).view(np.uint64)
        mixed = microns @ np.random.default_rng(0).integers(0, 2**63, 3, np.uint64)
        return f"{len(self.faces)} {(mixed * (mixed >> np.uint64(29))).sum():x}"

    @property
    def volume(self) -> float:
        return abs(float(self.cones.sum()))

    @property
    def volume_is_sure(self) -> bool:
        """That of a closed mesh is the same by the columns along each axis."""
        by_axis = ((self.centres - self.middle) * self.normals).sum(axis=0)
        open_area = float(np.linalg.norm(self.normals.sum(axis=0)))
        doubt = max(float(np.ptp(by_axis)), open_area * float(np.ptp(self.points, axis=0).max()) / 6)
        return doubt <= DOUBT * self.volume

    @cached_property
    def centre_of_mass(self) -> Floats:
        if not self.volume_is_sure:
            return self.middle
        return self.middle + 0.75 * self.cones @ (self.centres - self.middle) / self.cones.sum()


def solid_of(reading: MeshReading, data: bytes) -> Solid:
    remarks: list[str] = []
    surface, has_unit, items = _surface_of(reading, data, remarks.append)
    if not len(surface.faces):
        raise InputError("; ".join(["it has no triangles", *remarks]))
    scales = reading.scale * (1.0 if has_unit else reading.unit) * np.array([-1 if reading.mirrored else 1, 1, 1])
    faces = surface.faces[:, ::-1] if reading.mirrored else surface.faces
    surface = sound_bodies(Surface(surface.points * scales, faces), remarks.append)
    points = surface.points
    extents = np.linalg.svd(points[:: 1 + len(points) // 200_000] - points.mean(axis=0), compute_uv=False)
    if len(extents) < 3 or extents[2] <= FLAT * extents[0]:
        raise InputError("it is flat: it has no thickness")
    return Solid(
        points, surface.faces, body_count(surface), tuple(dict.fromkeys(remarks)), np.diag(scales), has_unit, items
    )


def _surface_of(reading: MeshReading, data: bytes, remark: Remark) -> tuple[Surface, bool, int]:
    """By the file's content. Also whether that states its unit, and how many items it holds apart."""
    path = reading.path
    if not data.strip():
        raise InputError("the file is empty")
    if not fits_binary_stl(data):
        for name, (head, endings) in _FOREIGN.items():
            is_misnamed = data[:100].lstrip().lower().startswith(b"solid")
            if re.match(head, data[:300]) or (path.suffix.lower() in endings.split() and not is_misnamed):
                raise InputError(f"it is {name} file; export the part from your CAD program as STL, 3MF or OBJ")
        if data.startswith(b"PK") and (data[2:4] == b"\x03\x04" or path.suffix.lower() == ".3mf"):
            from nestsched.meshes.reading_3mf import read_3mf

            surface, items = read_3mf(data, reading.item, remark)
            return surface, True, items
        if is_obj(data):
            return read_obj(data), False, 1
    return welded(read_stl(data, remark)), False, 1
