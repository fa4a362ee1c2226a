"""3MF files: all that their build would print, in mm."""

import ctypes
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from nestsched.compiled.arrays import Floats
from nestsched.meshes import booleans
from nestsched.meshes.binding import library, read_into, wrapper
from nestsched.meshes.bodies import Remark
from nestsched.meshes.package_3mf import NEGATIVE, Key, Package, read_package, write_mended
from nestsched.meshes.surfaces import Surface, sealed
from nestsched.model.errors import InputError, quoted

# By lib3mf's number for the unit.
_MILLIMETRES = (0.001, 1.0, 10.0, 25.4, 304.8, 1000.0)
MOST_WARNINGS, MOST_ITEMS = 3, 1000
TOUCHING = 0.01  # mm
# A body, and its role if it is no part.
Body = tuple[Surface, str | None]


def read_3mf(data: bytes, item: int | None, remark: Remark) -> tuple[Surface, int]:
    """All items, or only one, counted from 1. Also how many there are, if each lies clear of the others."""
    package, lib3mf = read_package(data), library()
    try:
        items = _items(_model(data, package, remark), package, remark)
    except lib3mf.ELib3MFException as error:
        raise InputError(f"it is no valid 3MF file: {re.sub(r'^.*?: ', '', str(error))}") from None
    if item and not (items := list(filter(_is_part, items))[item - 1 : item]):
        raise InputError(f"it has no item {item} any more")
    roles = Counter(role for bodies in items for _, role in bodies)
    if roles.keys() == {"helper body"}:
        # Some programs give every object the type 'other'.
        return sealed([surface for bodies in items for surface, _ in bodies]), 1
    for role, count in roles.items():
        if role:
            done = "cut out of it" if role == NEGATIVE else "left out"
            plural = f"{role.replace('body', 'bodie')}s are" if count > 1 else f"{role} is"
            remark(f"{count:,} {plural} {done}")
    for text in package.remarks:
        remark(text)
    printed = list(map(_printed, filter(_is_part, items)))
    return sealed([surface for own in printed for surface in own]), len(printed) if _lie_apart(printed) else 1


def _is_part(bodies: list[Body]) -> bool:
    return any(role is None and len(own.faces) for own, role in bodies)


def _lie_apart(items: list[list[Surface]]) -> bool:
    """Items whose boxes touch are an assembly."""
    if not 1 < len(items) <= MOST_ITEMS or not all(items):
        return False
    points = [np.concatenate([surface.points for surface in item]) for item in items]
    low, high = np.array([point.min(axis=0) for point in points]), np.array([point.max(axis=0) for point in points])
    touches = (low[:, None] <= high[None] + TOUCHING).all(axis=2)
    return int((touches & touches.T).sum()) == len(items)


def _model(data: bytes, package: Package, remark: Remark) -> Any:
    model = wrapper().CreateModel()
    if package.repaired:
        write_mended(data, package, mended := io.BytesIO())
        data = mended.getvalue()
    reader = read_into(model, data)
    warnings = dict.fromkeys(reader.GetWarning(at)[1] for at in range(min(reader.GetWarningCount(), 1000)))
    unexplained = [own for own in warnings if not (package.marks_printable and own.startswith("Invalid Attribute"))]
    for warning in unexplained[:MOST_WARNINGS]:
        remark(f"the 3MF reader warns: {warning}")
    return model


def _items(model: Any, package: Package, remark: Remark) -> list[list[Body]]:
    """The bodies of each build item that is to be printed."""
    items, found, known = model.GetBuildItems(), [], dict[Key, list[Body]]()
    size, printed = _MILLIMETRES[int(model.GetUnit())], iter(package.printed.get(_path(model.RootModelPart()), ()))
    while items.MoveNext():
        thing, bodies = items.GetCurrent().GetObjectResource(), list[Body]()
        if not next(printed, True):
            name = package.names.get(_key(thing)) or f"object {_key(thing)[1]}"
            remark(f"its item {quoted(name)} is marked as not printable, and is left out")
            continue
        for mesh, matrix, role in _meshes(model, package, thing, _matrix(items.GetCurrent().GetObjectTransform())):
            if (key := _key(mesh)) not in known:
                known[key] = _bodies(mesh, package)
            # Mirroring would turn the faces inside out.
            order = slice(None, None, -1 if np.linalg.det(matrix[:3, :3]) < 0 else 1)
            bodies += [
                (Surface(size * (own.points @ matrix[:3, :3] + matrix[3, :3]), own.faces[:, order]), role or marked)
                for own, marked in known[key]
            ]
        found.append(bodies)
    return found


def _path(part: Any) -> str:
    return str(part.GetPath()).lower()


def _key(thing: Any) -> Key:
    return _path(thing.PackagePart()), str(thing.GetModelResourceID())


def _meshes(
    model: Any, package: Package, thing: Any, matrix: Floats, role: str | None = None
) -> Iterator[tuple[Any, Floats, str | None]]:
    role = role or package.roles.get(_key(thing))
    shape = package.shapes.get(_key(thing))
    if role in (None, NEGATIVE) and (shape or not (thing.IsMeshObject() or thing.IsComponentsObject())):
        raise InputError(
            f"it holds {shape or 'an object that is no mesh'}, which nestsched can neither measure nor write; "
            "export it as a plain mesh"
        )
    if thing.IsMeshObject():
        yield model.GetMeshObjectByID(thing.GetUniqueResourceID()), matrix, role
    elif thing.IsComponentsObject():
        group = model.GetComponentsObjectByID(thing.GetUniqueResourceID())
        for component in map(group.GetComponent, range(group.GetComponentCount())):
            inner = _matrix(component.GetTransform()) @ matrix
            yield from _meshes(model, package, component.GetObjectResource(), inner, role)


def _bodies(mesh: Any, package: Package) -> list[Body]:
    points, faces = _array(mesh.GetVertices(), np.float32), _array(mesh.GetTriangleIndices(), np.uint32)
    whole, ranges = Surface(points.astype(float), faces.astype(np.int32)), package.ranges.get(_key(mesh), [])
    if not any(role for _, _, role in ranges):
        return [(whole.only(slice(None)), None)]
    marked = np.concatenate([np.arange(max(first, 0), min(last, len(faces)) + 1) for first, last, _ in ranges[:1000]])
    if len(faces) != package.triangles[_key(mesh)] or not np.array_equal(np.sort(marked), np.arange(len(faces))):
        raise InputError("its slicer's marks of helper bodies do not match its triangles; export the part alone")
    return [(whole.only(slice(first, last + 1)), role) for first, last, role in ranges]


def _printed(bodies: list[Body]) -> list[Surface]:
    parts, holes = ([surface for surface, role in bodies if role == wanted] for wanted in (None, NEGATIVE))
    if not (parts and holes):
        return parts
    if (carved := booleans.difference(*([sealed([own]) for own in some] for some in (parts, holes)))) is None:
        raise InputError("its negative volume cannot be cut out, as a mesh is not closed; export it as a plain mesh")
    return [carved]


def _matrix(transform: Any) -> Floats:
    """For points as rows."""
    return np.column_stack([np.array(transform.Fields, float), [0, 0, 0, 1]])


def _array(structures: list[ctypes.Structure], kind: type) -> Any:
    return np.frombuffer(b"".join(map(bytes, structures)), kind).reshape(-1, 3)
