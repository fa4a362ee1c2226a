"""The build files of a plan whose parts have meshes."""

from collections import defaultdict
from pathlib import Path

from nestsched.model.errors import InputError
from nestsched.model.instance import Instance
from nestsched.model.units import LENGTHS
from nestsched.results.facts import BuildFigures


def write_build_files(instance: Instance, builds: list[BuildFigures], folder: Path) -> tuple[list[Path], list[str]]:
    """The files, and warnings about what they lack. A build that runs already needs none."""
    meshed = {
        item.number: [
            (p.part, p.way, p.place) for p in item.parts if p.part.mesh and p.way.pose and p.place.x is not None
        ]
        for item in builds
        if item.build.start >= 0
    }
    if not any(meshed.values()) or instance.units.length not in LENGTHS:
        return [], []
    from nestsched.meshes.build_files import BuildWriter

    writer, files, faults = BuildWriter(LENGTHS[instance.units.length]), [], defaultdict(list)
    for item in (item for item in builds if meshed.get(item.number)):
        path = folder / "builds" / f"build-{item.number:03}.3mf"
        try:
            writer.write(meshed[item.number], f"Build {item.number} on {item.machine.id}", path)
        except InputError as error:
            faults[f"no file was written for BUILDS: {error}"].append(item.number)
            continue
        files.append(path)
        if len(meshed[item.number]) < len(item.parts):
            faults["parts without a mesh are missing from the files of BUILDS; their places are free"].append(
                item.number
            )
    return files, [
        text.replace(
            "BUILDS", f"build{'s' * (len(own) > 1)} {', '.join(map(str, own[:12]))}{', ...' * (len(own) > 12)}", 1
        )
        for text, own in faults.items()
    ]
