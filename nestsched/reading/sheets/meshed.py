"""The order lines that name a mesh in place of a box."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nestsched.model.errors import InputError, quoted, some_of
from nestsched.model.footprints import Packing, holds
from nestsched.model.instance import Instance, Machine, Part
from nestsched.reading.sheets.columns import LENGTHS, unit_size
from nestsched.reading.sheets.lines import Line
from nestsched.reading.sheets.mesh_paths import MeshFinder
from nestsched.reading.sheets.tables import Table
from nestsched.reading.sheets.told import Told

if TYPE_CHECKING:
    from nestsched.meshes.analysis import Analysis, MeshOrientation

# Is told the share that is done, and of what.
Progress = Callable[[float, str], None]
KEPT = "kept as saved"


@dataclass(frozen=True)
class Meshed:
    path: Path
    analysis: "Analysis"
    density: float

    def part(self, name: str, own: dict[str, Any], unit: str, fleet: Sequence[Machine], given: dict[str, Any]) -> Part:
        from nestsched.meshes.choosing import chosen, orientation, unbeaten

        size = LENGTHS[unit]
        orientations = {oriented: orientation(oriented, size, self.density) for oriented in self.analysis.orientations}
        part = Part(name, own.get("volume", self.analysis.volume) / size**3, list(orientations.values()), **given)
        takers = [machine for machine in fleet if machine.admits(part)]

        def fitting(candidates: Iterable["MeshOrientation"], packing: Packing) -> list["MeshOrientation"]:
            return [one for one in candidates if any(holds(m, part, orientations[one], packing) for m in takers)]

        boxed = fitting(orientations, "2d")
        # A way to stand that fits only as an outline comes on top, so that boxes lose nothing by it.
        outlined = [one for one in chosen(fitting(unbeaten(list(orientations)), "outline")) if one not in boxed]
        kept = [orientations[one] for one in [*chosen(boxed), *outlined] or chosen(self.analysis.orientations)]
        if own.get("as saved"):
            # The turn to the smallest rectangle is a turn on the plate too.
            turns_freely = part.rotatable and part.angles is None
            saved = part.orientations[0] if turns_freely else orientation(self.analysis.unturned, size, self.density)
            kept = [dataclasses.replace(saved, id=KEPT)]
        return Part(name, part.volume, kept, mesh=str(self.path), mesh_digest=self.analysis.digest, **given)


def meshes_of(table: Table, lines: Sequence[Line], folder: Path, progress: Progress) -> dict[int, Meshed]:
    """By the number of each line's first row. A file that cannot be used is a fault of every line that names it."""
    if not (lines := [line for line in lines if isinstance(line.own["file"], str)]):
        return {}
    from nestsched.meshes.library import MeshSettings, analyse_all

    told, unit = table.told, table.units.get("file")
    if unit and not unit_size("length", unit):
        raise InputError(f"{table.place}: {quoted(unit)} is not a unit of length for the mesh files")
    settings = MeshSettings.of(unit_size("length", unit) if unit else None, told.overhang, told.support_density)
    paths = _paths(table, lines, folder)
    results, found, said = analyse_all([path for _, path in paths], settings, progress), {}, set()
    for line, path in paths:
        number, file = line.rows[0].number, quoted(line.own["file"])
        if isinstance(result := results[path], InputError):
            table.fault(number, "file", f"{file}: {result}")
            continue
        found[number] = Meshed(path, result, settings.density)
        remarks = list(result.remarks)
        if result.doubt:
            advice = "its Volume cell was taken" if "volume" in line.own else "give it in a Volume cell"
            remarks.append(f"{result.doubt}; {advice}")
        for remark in remarks:
            if (path, remark) not in said:
                table.warn(f"row {number}: {file}: {remark}")
                said.add((path, remark))
    return found


def _paths(table: Table, lines: Sequence[Line], folder: Path) -> list[tuple[Line, Path]]:
    finder, paths, moved = MeshFinder(folder), [], dict[str, None]()
    for line in lines:
        try:
            path, is_elsewhere = finder.find(text := line.own["file"])
        except InputError as error:
            table.fault(line.rows[0].number, "file", f"{quoted(line.own['file'])}: {error}")
            continue
        paths.append((line, path))
        if is_elsewhere:
            moved[f"{quoted(finder.shown(path))} for {quoted(text)}"] = None
    if moved:
        table.warn(f"some paths are not on this computer, so these files were taken: {some_of(moved, 3)}")
    return paths


def with_changed_meshes(instance: Instance, told: Told, progress: Progress) -> tuple[Instance, list[str]]:
    """Parts whose file has another content now are oriented anew, under other names for their orientations."""
    if not any(part.mesh for part in instance.parts) or instance.units.length not in LENGTHS:
        return instance, []
    from nestsched.meshes.library import MeshSettings, analyse_all, read_mesh

    unread: dict[str, dict[str, None]] = defaultdict(dict)
    parts, notes, digest_of = [], {}, cache(lambda file: read_mesh(Path(file))[1])
    for part in instance.parts:
        parts.append(part)
        path, pose = Path(part.mesh or ""), part.orientations[0].pose
        try:
            if not (part.mesh and pose) or digest_of(part.mesh) == part.mesh_digest:
                continue
            settings = MeshSettings.of(round(math.hypot(*pose[:3]), 9), told.overhang, told.support_density)
            if isinstance(analysis := analyse_all([path], settings, progress)[path], InputError):
                raise analysis
        except InputError as error:
            unread[str(error)][path.name] = None
            continue
        own = {"as saved": part.orientations[0].id.startswith(KEPT)}
        given = {
            "material": part.material,
            "machines": part.machines,
            "rotatable": part.rotatable,
            "angles": part.angles,
        }
        new = Meshed(path, analysis, settings.density).part(
            part.id, own, instance.units.length, instance.machines, given
        )
        orientations = [dataclasses.replace(own, id=f"{own.id} ({analysis.digest[:4]})") for own in new.orientations]
        parts[-1] = dataclasses.replace(part, volume=new.volume, orientations=orientations, mesh_digest=new.mesh_digest)
        notes[path] = f"{path.name} has changed, so its parts were oriented and nested anew."
        notes[path] += "".join(f" {own[0].upper()}{own[1:]}." for own in (*analysis.remarks, analysis.doubt) if own)
    kept = [f"{some_of(names)}: {cause}. Their parts keep their old shape." for cause, names in unread.items()]
    return dataclasses.replace(instance, parts=parts, running=(), pins=()), [*notes.values(), *kept]
