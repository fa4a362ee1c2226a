"""The build files of a plan whose parts have meshes."""

from collections import defaultdict
from pathlib import Path

from nestsched.model.errors import InputError, some_of
from nestsched.model.instance import Instance
from nestsched.model.units import LENGTHS
from nestsched.results.facts import BuildFigures


def write_build_files(
    instance: Instance, builds: list[BuildFigures], plan: str, folder: Path
) -> tuple[list[Path], list[str]]:
    """The files, and warnings about what they lack. A build that runs already needs none."""
    meshed = {
        item.number: [
            (p.part, p.orientation, p.place)
            for p in item.parts
            if p.part.mesh and p.orientation.pose and p.place.x is not None
        ]
        for item in builds
        if item.build.start >= 0
    }
    if not any(meshed.values()) or instance.units.length not in LENGTHS:
        return [], []
    from nestsched.meshes.build_files import BuildWriter, MeshError

    try:
        writer = BuildWriter(LENGTHS[instance.units.length], instance.kept_meshes)
    except InputError as error:
        return [], [str(error)]
    files, unnamed, incomplete = [], [], []
    unwritten: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for item in builds:
        if item.number in meshed and len(meshed[item.number]) < len(item.parts):
            incomplete.append(item.number)
        if not meshed.get(item.number):
            continue
        path = folder / "builds" / f"build-{item.number:03}.3mf"
        try:
            is_named = writer.write(meshed[item.number], f"Build {item.number} on {item.machine.id}", plan, path)
        except MeshError as error:
            unwritten[str(error)].append((item.number, error.file))
            continue
        files.append(path)
        unnamed += [item.number] * (not is_named)
    warnings = [
        f"no file was written for {_builds([number for number, _ in own])}: "
        f"{some_of(dict.fromkeys(file for _, file in own))}: {cause}"
        for cause, own in unwritten.items()
    ]
    if incomplete:
        warnings.append(
            f"parts without a mesh are missing from the files of {_builds(incomplete)}; their places are free"
        )
    if unnamed:
        warnings.append(
            f"the copies in {_builds(unnamed)} share their meshes, to keep the size down; "
            "a slicer may show a mesh file's name in place of a copy's id"
        )
    return files, warnings


def _builds(numbers: list[int]) -> str:
    return f"build{'s' * (len(numbers) > 1)} {some_of(numbers, 12)}"
