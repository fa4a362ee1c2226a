"""Which mesh a cell means on the page: one that was dropped on its form, or else one that the plan has."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from os.path import commonprefix
from pathlib import Path
from urllib.parse import unquote

from nestsched.formats.storage import digest_of
from nestsched.model.errors import InputError, quoted
from nestsched.model.instance import Instance
from nestsched.model.ledger import Identity
from nestsched.model.parts import Part
from nestsched.reading.sheets.mesh_paths import MESH_SUFFIXES, MeshFile, name_key
from nestsched.serving.uploads import last_name


def _steps(text: str) -> tuple[str, ...]:
    """A path's names from the last to the first, in any spelling, and without the ending of a mesh."""
    *folders, name = re.split(r"[\\/]+", name_key(unquote(text).strip("\"'“”„ \u202a")))
    stem, dot, ending = name.rpartition(".")
    return (
        stem if dot + ending in MESH_SUFFIXES else name,
        *reversed([own for own in folders if own not in (".", "")]),
    )


def _ending(text: str) -> str | None:
    return next((own for own in MESH_SUFFIXES if text.lower().rstrip("\"'” ").endswith(own)), None)


def _nearest(text: str, names: Sequence[str]) -> list[int]:
    """The places of those whose folders agree with the text's the furthest."""
    alike = [at for at, name in enumerate(names) if _ending(text) in (None, _ending(name))]
    agreed = {at: len(commonprefix([_steps(text), _steps(names[at])])) for at in alike}  # noqa: RUF071
    return [at for at, count in agreed.items() if count == max(agreed.values())]


class DroppedMeshes:
    """`dropped` has each file's name and its place. Unless they `revise` the plan's, they are only for new lines."""

    def __init__(self, dropped: Sequence[tuple[str, Path]], plan: Instance | None = None, revise: bool = True) -> None:
        self._dropped: dict[str, list[tuple[str, Path]]] = defaultdict(list)
        for name, path in dropped:
            self._dropped[_steps(name)[0]].append((name, path))
        self._planned: dict[str, list[Part]] = defaultdict(list)
        for part in plan.known_parts if plan else ():
            self._planned[_steps(part.mesh or "")[0]] += [part] * bool(part.mesh)
        self._kept, self._revise = plan.kept_meshes if plan else {}, revise
        self._by_place = {str(path): name for name, path in dropped}
        self._cells: dict[str, set[tuple[str, ...]]] = defaultdict(set)

    def expect(self, texts: Sequence[str]) -> None:
        for text in texts:
            self._cells[_steps(text)[0]].add(_steps(text))

    def find(self, text: str, identity: Identity) -> dict[str, MeshFile]:
        stem = _steps(text)[0]
        dropped, own = self._dropped[stem], dict(self._of_the_plan(text, identity))
        nearest = [dropped[at] for at in _nearest(text, [name for name, _ in dropped])]
        # Cells that name other folders mean other files, and the browser may not tell from which a file came.
        is_shared = any(
            len(self._takers(name, stem)) > 1 or _steps(text) not in self._takers(name, stem) for name, _ in nearest
        )
        found = {
            _label(name, path, nearest): MeshFile(path, text, False, is_shared, _size(path)) for name, path in nearest
        }
        if is_shared or not found:
            found |= own
        if not found:
            raise InputError(f"no mesh called {quoted(last_name(text))} has been dropped")
        return found

    def _takers(self, name: str, stem: str) -> list[tuple[str, ...]]:
        """The cells that agree best with a dropped file's name."""
        agreed = {cell: len(commonprefix([cell, _steps(name)])) for cell in self._cells[stem]}  # noqa: RUF071
        return [cell for cell, count in agreed.items() if count == max(agreed.values())]

    def _of_the_plan(self, text: str, identity: Identity) -> Iterator[tuple[str, MeshFile]]:
        """Among namesakes, a line keeps the one that its order or its customer had."""
        parts = [part for part in self._planned[_steps(text)[0]] if part.mesh_digest in self._kept]
        parts = [parts[at] for at in _nearest(text, [part.mesh or "" for part in parts])]
        parts = [part for part in parts if _is_ending(_steps(text), _steps(part.mesh or ""))]
        for is_near in (lambda p: p.order and p.order == identity.order, lambda p: p.customer == identity.customer):
            parts = list(filter(is_near, parts)) or parts
        for digest, part in {part.mesh_digest or "": part for part in parts}.items():
            yield f"planned-{digest[:6]}", MeshFile(self._kept[digest], text, remark=f"the plan's own, of {part.id}")

    def revision_of(self, part: Part) -> MeshFile | None:
        if not (part.mesh and self._revise):
            return None
        if name := self._by_place.get(part.mesh):
            return MeshFile(Path(part.mesh), name)
        dropped = self._dropped[_steps(part.mesh)[0]]
        nearest = [dropped[at][1] for at in _nearest(part.mesh, [name for name, _ in dropped])]
        same = [path for path in nearest if digest_of(path) == part.mesh_digest]
        return MeshFile((same or nearest)[-1], part.mesh) if nearest else None


def _is_ending(one: Sequence[str], other: Sequence[str]) -> bool:
    return all(a == b or ".." in (a, b) for a, b in zip(one, other, strict=False))


def _label(name: str, path: Path, rivals: Sequence[tuple[str, Path]]) -> str:
    twins = [own for other, own in rivals if other == name]
    return f"{name} ({twins.index(path) + 1})" if twins[1:] else name


def _size(path: Path) -> str:
    return f"as dropped, {path.stat().st_size:,} bytes"
