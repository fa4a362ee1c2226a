"""A run's own copies of its meshes, named by their content. Runs that follow each other share them as hard links."""

import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from nestsched.formats.storage import digest_of, whole_file
from nestsched.model.instance import Instance

FOLDER = "meshes"
_NAME = re.compile(r"([0-9a-f]{64})(\.\w{1,4})?")


def is_kept(path: Path) -> bool:
    """Whether it is one of ours, which nobody edits."""
    return bool(_NAME.fullmatch(path.name))


def meshes_in(run: Path) -> dict[str, Path]:
    """By their digests."""
    return {path.name[:64]: path for path in run.glob(f"{FOLDER}/*") if is_kept(path)}


def keep_meshes(instance: Instance, run: Path) -> Mapping[str, Path]:
    """Returns them by their digests. One that is no longer as it was planned is left out."""
    named = {part.mesh_digest: part.mesh for part in instance.known_parts}
    for digest, name in named.items():
        places = [instance.kept_meshes.get(digest or ""), Path(name) if name else None]
        if digest and (source := next((place for place in places if place and digest_of(place) == digest), None)):
            suffix = source.suffix.lower() if _NAME.fullmatch(digest + source.suffix) else ""
            with whole_file(run / FOLDER / f"{digest}{suffix}") as scratch:
                # A link to the user's own file would change with it.
                (link_or_copy if is_kept(source) else shutil.copyfile)(source, scratch)
    return meshes_in(run)


def link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
