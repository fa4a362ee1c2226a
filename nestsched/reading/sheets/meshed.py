"""The order lines that name a mesh in place of a box."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import TYPE_CHECKING, Any

from nestsched.meshes.analysis import COARSE
from nestsched.model.errors import InputError, quoted
from nestsched.model.footprints import Packing, holds
from nestsched.model.machines import Machine
from nestsched.model.parts import Part
from nestsched.model.questions import Question
from nestsched.model.units import LENGTHS
from nestsched.reading.sheets.columns import unit_size
from nestsched.reading.sheets.headers import BOX
from nestsched.reading.sheets.lines import Line
from nestsched.reading.sheets.mesh_paths import MeshFile, MeshSource
from nestsched.reading.sheets.tables import Table

if TYPE_CHECKING:
    from nestsched.meshes.analysis import Analysis, MeshOrientation, MeshReading

# Is told the share that is done, and of what.
Progress = Callable[[float, str], None]
KEPT = "kept as saved"
MESH_UNITS = ("mm", "cm", "in", "m", "um")


@dataclass(frozen=True)
class Meshed:
    name: str
    analysis: "Analysis"
    density: float
    item: int | None = None
    path: Path | None = None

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
        return Part(
            name, part.volume, kept, mesh=self.name, mesh_digest=self.analysis.digest, mesh_item=self.item, **given
        )


class LineMeshes:
    """Finds and analyses the files of a list's lines. One that cannot be used is a fault of each line that names it."""

    def __init__(self, table: Table, source: MeshSource, progress: Progress) -> None:
        self._table, self._source, self._progress = table, source, progress
        self._said: set[tuple[str, str]] = set()

    def of(self, lines: Sequence[Line]) -> list[tuple[Line, Meshed | None]]:
        """The lines, with their meshes. One may become several, or be put on hold for want of its file."""
        named = [line for line in lines if is_mesh(line) and isinstance(line.own["file"], str)]
        if not named:
            return [(line, None) for line in lines]
        from nestsched.meshes.library import MeshSettings

        self._settings = MeshSettings.of(self._table.told.overhang, self._table.told.support_density)
        self._source.expect([line.own["file"] for line in named])
        files = {id(line): file for line in named if (file := self._file(line))}
        whole = self._analysed([(line, files[id(line)]) for line in named if id(line) in files])
        items = {id(line): self._items(line, whole[id(line)]) for line in named if id(line) in whole}
        meshes = whole | self._analysed([(own, files[key]) for key, some in items.items() for own in some if own.item])
        found = [
            (own, meshes.get(id(own))) for line in lines if line.state == "open" for own in items.get(id(line), [line])
        ]
        for line, meshed in found:
            if meshed:
                self._judge(line, meshed.analysis)
        return found

    def _file(self, line: Line) -> MeshFile | None:
        table, text, row = self._table, line.own["file"], line.rows[0].number
        try:
            files = self._source.find(text, line.identity)
        except InputError as error:
            table.fault(row, "file", f"{quoted(text)}: {error}")
            return None
        label: str | None = next(iter(files))
        if len(files) > 1 or (files[label or ""].only_by_name and not files[label or ""].elsewhere):
            doubt = f"which file is {quoted(text)}?" + " If it is none of these, add it." * (len(files) == 1)
            choices = {own: file.remark for own, file in files.items()}
            label = table.ask(f"mesh_file.{text}", doubt, choices, row=row, column="file")
        elif files[label or ""].only_by_name and self._is_another_file(line, label or ""):
            table.warn(f"row {row}: {quoted(line.name)} is left out until {quoted(text)} is there")
            line.state, label = "held", None
        if label and files[label].elsewhere:
            self._warn(line, f"that path is not on this computer, so {quoted(label)} was taken")
        return files[label] if label else None

    def _is_another_file(self, line: Line, label: str) -> bool:
        written, found = str(PureWindowsPath(line.own["file"].strip('"')).parent), str(PurePosixPath(label).parent)
        doubt = f"the folder {quoted(written)} is not on this computer, and only the name of {quoted(label)} agrees."
        # The answer names the folder, so that it confirms no file from elsewhere.
        choices = {found: "yes: the files of that folder lie in this one", "no": "leave such lines out for now"}
        name, row = f"mesh_folder.{written}", line.rows[0].number
        return self._table.ask(name, f"{doubt} Is it the same file?", choices, row=row, column="file") == "no"

    def _reading(self, line: Line, file: MeshFile) -> "MeshReading":
        from nestsched.meshes.analysis import MeshReading

        table, own = self._table, line.own
        if (unit := table.units.get("file")) and not unit_size("length", unit):
            raise InputError(f"{table.place}: {quoted(unit)} is not a unit of length for the mesh files")
        scale = own["scale"] if isinstance(own.get("scale"), float) else 1.0
        if answered := LENGTHS.get(table.interview.known(f"mesh_unit.{own['file']}") or ""):
            unit, scale = None, scale * answered
        size = unit_size("length", unit or "mm") or 1.0
        return MeshReading(file.path, size, scale, own.get("mirrored") is True, line.item)

    def _analysed(self, named: Sequence[tuple[Line, MeshFile]]) -> dict[int, Meshed]:
        """By the `id` of each line."""
        from nestsched.meshes.library import analyse_all

        readings, found = [self._reading(*own) for own in named], {}
        results = analyse_all(readings, self._settings, self._progress)
        for (line, file), reading in zip(named, readings, strict=True):
            if isinstance(result := results[reading], InputError):
                self._table.fault(line.rows[0].number, "file", f"{quoted(line.own['file'])}: {result}")
            else:
                found[id(line)] = Meshed(file.name, result, self._settings.density, line.item, file.path)
        return found

    def _items(self, line: Line, meshed: Meshed) -> list[Line]:
        if (count := meshed.analysis.items) == 1:
            return [line]
        choices = {"apart": "each is a part, and is ordered that often", "one": "they are one part, placed as they are"}
        doubt, row = f"{quoted(line.own['file'])} holds {count} objects that do not touch.", line.rows[0].number
        if self._table.ask(f"mesh_items.{line.own['file']}", doubt, choices, row=row, column="file") != "apart":
            return [line]
        own = {name: cell for name, cell in line.own.items() if name != "volume"}
        if "volume" in line.own:
            self._table.fault(row, "volume", "the file holds several parts, each with its own volume; leave it empty")
        return [dataclasses.replace(line, name=f"{line.name} {n}", own=own, item=n) for n in range(1, count + 1)]

    def _judge(self, line: Line, analysis: "Analysis") -> None:
        """A volume that is answered goes into the line, as if it had been typed."""
        table, text, row = self._table, line.own["file"], line.rows[0].number
        for remark in analysis.remarks:
            self._warn(line, remark)
        if COARSE in analysis.remarks:
            doubt = f"{quoted(text)}: {COARSE}. Export it as a plain mesh, unless that one will do."
            choices = {"use": "plan and build the coarse mesh"}
            table.ask(f"coarse_mesh.{text}", doubt, choices, row=row, column="file")
        is_told = ("file" in table.units and not analysis.states_unit) or "scale" in line.own
        if analysis.has_odd_size and not is_told:
            choices = {
                unit: f"it is {float(f'{max(analysis.box) * LENGTHS[unit]:.3g}'):g} mm long" for unit in MESH_UNITS
            }
            table.ask(f"mesh_unit.{text}", f"in which unit was {quoted(text)} drawn?", choices, row=row, column="file")
        if line.own.get("volume") == 0:
            del line.own["volume"]
        if not analysis.volume_is_sure and "volume" not in line.own:
            doubt = f"{quoted(text)} has holes, so its volume cannot be trusted. What is it, in cm3?"
            choices = {"estimate": f"take the {analysis.volume / 1000:.3g} cm3 that its faces enclose"}
            question = Question(f"volume.{text}", doubt, choices, "12.5", table.where(row, "file"))
            if isinstance(volume := table.interview.ask_number(question), float):
                line.own["volume"] = 1000 * volume

    def _warn(self, line: Line, remark: str) -> None:
        if (key := (line.own["file"], remark)) not in self._said:
            self._table.warn(f"row {line.rows[0].number}: {quoted(line.own['file'])}: {remark}")
            self._said.add(key)


def is_mesh(line: Line) -> bool:
    """A line with a box of its own is typed, whatever file it names."""
    return "file" in line.own and not any(side in row.values for row in line.shapes for side in BOX)
