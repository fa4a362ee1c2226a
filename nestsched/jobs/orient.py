"""`orient`: a mesh file as a part."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from nestsched.formats.storage import PathLike
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.parts import Part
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
    for remark in remarks_on(analysis, unit):
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return part


def oriented(
    path: Path, unit: str, overhang: float | None, density: float | None, as_saved: bool = False
) -> tuple[Part, "Analysis"]:
    from nestsched.meshes.analysis import MeshReading
    from nestsched.meshes.library import MeshSettings, analyse_all

    if not (size := unit_size("length", unit)):
        raise InputError(f"{quoted(unit)} is not a unit of length")
    settings = MeshSettings.of(overhang, density)
    with located(path):
        if isinstance(analysis := analyse_all([reading := MeshReading(path, size)], settings)[reading], InputError):
            raise analysis
    name = path.stem.encode(errors="replace").decode().strip() or "part"
    return Meshed(str(path.absolute()).encode(errors="replace").decode(), analysis, settings.density).part(
        name, {"as saved": as_saved}, "mm", (), {}
    ), analysis


def remarks_on(analysis: "Analysis", unit: str) -> list[str]:
    """With what an order list would be asked about."""
    doubts = {
        f"read in mm it is {max(analysis.box):.3g} mm long; if it was drawn in another unit, name that": (
            analysis.has_odd_size and unit == "mm"
        ),
        "it has holes, so its volume cannot be trusted": not analysis.volume_is_sure,
    }
    return [*analysis.remarks, *(text for text, holds in doubts.items() if holds)]
