"""3MF files: all that their build holds, in mm."""

import ctypes
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from xml.parsers import expat

import lib3mf
import numpy as np

from nestsched.compiled.arrays import Floats, Indices
from nestsched.meshes.binding import locale_kept, wrapper
from nestsched.model.errors import InputError
from nestsched.model.limits import MAX_COMPONENT_DEPTH, MAX_COMPONENTS, MAX_MESH_BYTES, MAX_TRIANGLES, require_at_most

# By lib3mf's number for the unit.
_MILLIMETRES = (0.001, 1.0, 10.0, 25.4, 304.8, 1000.0)
_SUPPORTS = (lib3mf.ObjectType.Support, lib3mf.ObjectType.SolidSupport)
_BUILD = ("", "build")


def read_3mf(path: Path, data: bytes) -> tuple[Floats, int]:
    """The corners of each triangle, and how many support objects were left out."""
    _require_bounded(data)
    try:
        model = wrapper().CreateModel()
        with locale_kept():
            model.QueryReader("3mf").ReadFromFile(str(path))
        items, placed, size = model.GetBuildItems(), list[tuple[Any, Floats]](), _MILLIMETRES[int(model.GetUnit())]
        while items.MoveNext():
            item = items.GetCurrent()
            placed += _meshes(model, item.GetObjectResource(), _matrix(item.GetObjectTransform()))
        known: dict[int, tuple[Floats, Indices]] = {}
        pieces = [np.zeros((0, 3, 3))]
        for mesh, matrix in (pair for pair in placed if pair[0].GetType() not in _SUPPORTS):
            if (key := mesh.GetUniqueResourceID()) not in known:
                known[key] = _array(mesh.GetVertices(), np.float32), _array(mesh.GetTriangleIndices(), np.uint32)
            points, faces = known[key]
            # Mirroring would turn the faces inside out.
            order = slice(None, None, -1 if np.linalg.det(matrix[:3, :3]) < 0 else 1)
            pieces.append((size * (points @ matrix[:3, :3] + matrix[3, :3]))[faces[:, order]])
    except lib3mf.ELib3MFException as error:
        raise InputError(f"it is no valid 3MF file: {re.sub(r'^.*?: ', '', str(error))}") from None
    return np.concatenate(pieces), len(placed) + 1 - len(pieces)


def _meshes(model: Any, thing: Any, matrix: Floats) -> Iterator[tuple[Any, Floats]]:
    if thing.IsMeshObject():
        yield model.GetMeshObjectByID(thing.GetUniqueResourceID()), matrix
    elif thing.IsComponentsObject():
        group = model.GetComponentsObjectByID(thing.GetUniqueResourceID())
        for component in map(group.GetComponent, range(group.GetComponentCount())):
            yield from _meshes(model, component.GetObjectResource(), _matrix(component.GetTransform()) @ matrix)


def _matrix(transform: Any) -> Floats:
    """For points as rows."""
    return np.column_stack([np.array(transform.Fields, float), [0, 0, 0, 1]])


def _array(structures: list[ctypes.Structure], kind: type) -> Any:
    return np.frombuffer(b"".join(map(bytes, structures)), kind).reshape(-1, 3)


def _require_bounded(data: bytes) -> None:
    """lib3mf sets no limits, so the archive and its tree of components are measured before it sees them."""
    children: dict[tuple[str, str], list[tuple[str, str]]] = {}
    triangles: Counter[tuple[str, str]] = Counter()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_MESH_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_MESH_BYTES // 1_000_000} MB")
            for name in archive.namelist():
                with archive.open(name) as member:
                    if re.search(rb"<(?:\w+:)?model\b", member.read(4096)):
                        member.seek(0)
                        _scan(member, "/" + name.lower(), children, triangles)
    except InputError:
        raise
    except Exception as error:
        # Damage can surface from zipfile, zlib or the XML parser, as nearly any exception.
        raise InputError(f"it is damaged or cut off ({type(error).__name__})") from None

    @cache
    def size(key: tuple[str, str], depth: int) -> tuple[int, int]:
        if depth > MAX_COMPONENT_DEPTH:
            raise InputError(f"its components hold themselves, or nest deeper than {MAX_COMPONENT_DEPTH} levels")
        sizes = [size(child, depth + 1) for child in children.get(key, ())]
        pieces, faces = 1 + sum(own for own, _ in sizes), triangles[key] + sum(own for _, own in sizes)
        require_at_most(pieces, MAX_COMPONENTS, "components")
        require_at_most(faces, MAX_TRIANGLES, "triangles")
        return pieces, faces

    for key in children:
        size(key, 0)


def _scan(source: Any, file: str, children: dict[Any, list[Any]], triangles: Counter[Any]) -> None:
    owner = _BUILD

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal owner
        if tag.endswith("triangle"):
            triangles[owner] += 1
        elif (tag := tag.rpartition(":")[2]) == "object":
            owner = (file, attributes.get("id", "").strip().lstrip("+0"))
        elif tag in ("component", "item"):
            path = next((value.lower() for name, value in attributes.items() if name.endswith(":path")), file)
            child = (path, attributes.get("objectid", "").strip().lstrip("+0"))
            children.setdefault(_BUILD if tag == "item" else owner, []).append(child)

    def refuse(*_: object) -> None:
        raise InputError("it declares a document type, which a 3MF file must not")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    parser.ParseFile(source)
