"""`orient`: a mesh file as a part."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from nestsched.formats.storage import PathLike
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.instance import Part
from nestsched.reading.sheets.columns import unit_size
from nestsched.reading.sheets.meshed import Meshed

if TYPE_CHECKING:
    from nestsched.meshes.analysis import Analysis


def orient(
    path: PathLike, *, unit: str = "mm", overhang: float = 45.0, support_density: float = 0.5, as_saved: bool = False
) -> Part:
    """The part in an STL, OBJ or 3MF file, in mm, with the few orientations worth planning with.

    `unit` is that of an STL or OBJ file. What is doubtful about the file is issued as warnings.
    """
    part, analysis = oriented(Path(path), unit, overhang, support_density, as_saved)
    for remark in filter(None, (*analysis.remarks, analysis.doubt)):
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return part


def oriented(
    path: Path, unit: str, overhang: float | None, density: float | None, as_saved: bool = False
) -> tuple[Part, "Analysis"]:
    from nestsched.meshes.library import MeshSettings, analyse_all

    if not (size := unit_size("length", unit)):
        raise InputError(f"{quoted(unit)} is not a unit of length")
    settings = MeshSettings.of(size, overhang, density)
    with located(path):
        if isinstance(analysis := analyse_all([path], settings)[path], InputError):
            raise analysis
    name = path.stem.encode(errors="replace").decode().strip() or "part"
    return Meshed(path.absolute(), analysis, settings.density).part(
        name, {"as saved": as_saved}, "mm", (), {}
    ), analysis
