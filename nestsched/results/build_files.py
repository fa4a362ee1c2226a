"""The build files of a plan whose parts have meshes."""

from collections import defaultdict
from pathlib import Path

from nestsched.formats.kept_meshes import link_or_copy
from nestsched.formats.storage import digest_of, whole_file
from nestsched.model.errors import some_of
from nestsched.model.instance import Instance
from nestsched.model.units import LENGTHS
from nestsched.results.facts import BuildFigures
from nestsched.results.run_folders import digests_in


def write_build_files(instance: Instance, builds: list[BuildFigures], plan: str, folder: Path) -> list[str]:
    """Returns warnings about what they lack. A build that runs already needs none.

    One that the run with the instance's meshes has already, unedited, is shared with it.
    """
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
        return []
    from nestsched.meshes.build_files import BuildWriter, MeshError

    writer = BuildWriter(LENGTHS[instance.units.length], instance.kept_meshes)
    earlier = [(run, digests_in(run)) for run in {path.parent.parent for path in instance.kept_meshes.values()}]
    unnamed, incomplete = [], []
    unwritten: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for item in builds:
        if item.number in meshed and len(meshed[item.number]) < len(item.parts):
            incomplete.append(item.number)
        if not meshed.get(item.number):
            continue
        name, title = f"builds/build-{item.number:03}.3mf", f"Build {item.number} on {item.machine.id}"
        content, path = meshed[item.number], folder / name
        alike = (
            (run / name, own[name]) for run, own in earlier if name in own and writer.shows(run / name, content, title)
        )
        if same := next((file for file, digest in alike if digest == digest_of(file)), None):
            with whole_file(path) as scratch:
                link_or_copy(same, scratch)
            continue
        try:
            is_named = writer.write(content, title, plan, path)
        except MeshError as error:
            unwritten[str(error)].append((item.number, error.file))
            continue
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
    return warnings


def _builds(numbers: list[int]) -> str:
    return f"build{'s' * (len(numbers) > 1)} {some_of(numbers, 12)}"
