"""Meshes whose files have changed since they were planned."""

import dataclasses
import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from nestsched.formats.storage import digest_of
from nestsched.model.errors import InputError, some_of
from nestsched.model.instance import Instance
from nestsched.model.parts import Part
from nestsched.model.units import LENGTHS
from nestsched.reading.sheets.mesh_paths import MeshSource
from nestsched.reading.sheets.meshed import KEPT, Meshed, Progress
from nestsched.reading.sheets.told import Told

if TYPE_CHECKING:
    from nestsched.meshes.analysis import Analysis
    from nestsched.meshes.library import MeshSettings


class Revisions:
    """`notes` has what there is to say of the files."""

    def __init__(self, instance: Instance, source: MeshSource, told: Told, progress: Progress) -> None:
        self._instance, self._source, self._told, self._progress = instance, source, told, progress
        self._files: dict[str, Path] = dict(instance.kept_meshes)
        self._analyses: dict[tuple[object, ...], Analysis | InputError] = {}
        self.notes: dict[str, None] = {}

    @cached_property
    def _settings(self) -> "MeshSettings":
        from nestsched.meshes.library import MeshSettings

        return MeshSettings.of(self._told.overhang, self._told.support_density)

    def learn(self, files: Mapping[str, Path]) -> None:
        self._files = {**files, **self._files}

    @property
    def files(self) -> Mapping[str, Path]:
        """By their digests."""
        return self._files

    def redrawn(self) -> dict[str, Part]:
        """By their ids, the parts of the plan as their files are now, where those differ."""
        instance, found, digests = self._instance, dict[str, Part](), dict[Path, str | None]()
        for part in instance.known_parts if instance.units.length in LENGTHS else ():
            if not part.orientations[0].pose or not (file := self._source.revision_of(part)):
                continue
            if file.path not in digests:
                digests[file.path] = digest_of(file.path)
            if digest := digests[file.path]:
                self._files.setdefault(digest, file.path)
            if digest == part.mesh_digest:
                found |= {part.id: dataclasses.replace(part, mesh=file.name)} if file.name != part.mesh else {}
            elif isinstance(analysis := self._analysis(part, file.path), InputError):
                self.notes[f"{Path(file.name).name}: {analysis}. Its parts keep their old shape."] = None
            else:
                found[part.id] = self._as_drawn(part, file.name, analysis)
        lost = (part for part in instance.parts if part.id not in found and part.mesh_digest not in self._files)
        if names := dict.fromkeys(Path(own.mesh).name for own in lost if own.mesh and own.orientations[0].pose):
            self.notes[f"{some_of(names)} cannot be read, and the plan has no copy. Their parts keep their shape."] = (
                None
            )
        return found

    def have_one_shape(self, old: Part, new: Part) -> bool:
        """A file that is saved again may differ in its bytes alone."""
        one, other = (self._stored(part) for part in (old, new))
        return one is not None and other is not None and one.fingerprint == other.fingerprint

    def _stored(self, part: Part) -> "Analysis | None":
        file = self._files.get(part.mesh_digest or "")
        analysis = self._analysis(part, file) if file and part.orientations[0].pose else None
        return (
            analysis
            if analysis and not isinstance(analysis, InputError) and analysis.digest == part.mesh_digest
            else None
        )

    def _analysis(self, part: Part, path: Path) -> "Analysis | InputError":
        """The file, scaled and mirrored as the part's was."""
        import numpy as np

        from nestsched.meshes.analysis import MeshReading
        from nestsched.meshes.library import analyse_all

        scale = round(float(np.cbrt(np.linalg.det(np.reshape(part.orientations[0].pose or (), (3, 4))[:, :3]))), 9)
        if (reading := MeshReading(path, 1.0, abs(scale), scale < 0, part.mesh_item)) not in self._analyses:
            self._analyses[reading] = analyse_all([reading], self._settings, self._progress)[reading]
        return self._analyses[reading]

    def _as_drawn(self, part: Part, name: str, analysis: "Analysis") -> Part:
        """A volume that is not the old mesh's own was typed, and stays."""
        unit, old = self._instance.units.length, self._stored(part)
        own = {"as saved": part.orientations[0].id.startswith(KEPT)}
        given = {field: getattr(part, field) for field in ("material", "machines", "rotatable", "angles")}
        density = self._settings.density
        new = Meshed(name, analysis, density, part.mesh_item).part(part.id, own, unit, self._instance.machines, given)
        is_typed = old is not None and not math.isclose(part.volume * LENGTHS[unit] ** 3, old.volume, rel_tol=1e-6)
        return dataclasses.replace(
            part,
            volume=part.volume if is_typed else new.volume,
            orientations=new.orientations,
            mesh=name,
            mesh_digest=new.mesh_digest,
        )
