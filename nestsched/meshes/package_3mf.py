"""What a 3MF file says beside its meshes. lib3mf sets no limits, and passes over what slicers have marked."""

import io
import posixpath
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import IO
from urllib.parse import unquote
from xml.etree.ElementTree import tostring
from xml.parsers import expat

from defusedxml.ElementTree import fromstring

from nestsched.meshes.analysis import COARSE
from nestsched.model.errors import InputError, quoted
from nestsched.model.limits import MAX_COMPONENT_DEPTH, MAX_COMPONENTS, MAX_MESH_BYTES, MAX_TRIANGLES, require_at_most

# An object: the model file that holds it, and its id there.
Key = tuple[str, str]
NEGATIVE = "negative volume"
_BUILD = ("", "build")
_UNITS = ("micron", "millimeter", "centimeter", "inch", "foot", "meter")
# Extensions that leave the meshes as they are. A lattice is refused where it is used.
_HARMLESS = re.compile(r"/3dmanufacturing/(?:core|production|material|slice|trianglesets|beamlattice)/")
_SHAPES = {"beam": "a beam lattice", "ball": "a beam lattice", "booleanshape": "a boolean shape"}
_SHAPES |= {"displacementmesh": "a displaced surface", "levelset": "an implicit surface"}
# What PrusaSlicer, Bambu Studio and Cura call the bodies that are not printed.
_ROLES = {
    NEGATIVE: "NegativeVolume negative_part",
    "modifier": "ParameterModifier modifier_part infill_mesh cutting_mesh",
    "support blocker": "SupportBlocker support_blocker anti_overhang_mesh",
    "support enforcer": "SupportEnforcer support_enforcer",
    "support object": "support solidsupport support_mesh",
    "helper body": "other",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_MOST_SETTINGS_BYTES = 20_000_000


@dataclass
class Package:
    triangles: Counter[Key] = field(default_factory=Counter)
    children: dict[Key, list[Key]] = field(default_factory=dict)
    shapes: dict[Key, str] = field(default_factory=dict)  # objects that are more than their triangles
    roles: dict[Key, str] = field(default_factory=dict)  # objects that are no part
    # Within one mesh: the first and the last triangle of each body, and its role if it is no part.
    ranges: dict[Key, list[tuple[int, int, str | None]]] = field(default_factory=dict)
    names: dict[Key, str] = field(default_factory=dict)
    printed: dict[str, list[bool]] = field(default_factory=dict)  # by model file, for each item of its build
    marks_printable: bool = False  # an attribute of slicers, which lib3mf warns of
    remarks: list[str] = field(default_factory=list)
    repaired: dict[str, bytes] = field(default_factory=dict)  # members without their links to missing files


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        # Damage can surface from zipfile, zlib or the XML parser, as nearly any exception.
        raise InputError(f"it is damaged or cut off ({type(error).__name__})") from None


def read_package(data: bytes) -> Package:
    package = Package()
    with _damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_MESH_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_MESH_BYTES // 1_000_000} MB")
        for name in archive.namelist():
            with archive.open(name) as member:
                if re.search(rb"<(?:\w+:)?model\b", member.read(4096)):
                    member.seek(0)
                    _scan(member, "/" + name.lower(), package)
        for entry in archive.infolist():
            name = entry.filename.lower()
            if name.endswith((".rels", "model.config", "model_settings.config")):
                require_at_most(entry.file_size, _MOST_SETTINGS_BYTES, f"bytes in {entry.filename}")
                (_mend_links if name.endswith(".rels") else _read_settings)(archive, entry.filename, package)
            elif name.endswith("sla_drain_holes.txt"):
                package.remarks.append("the drain holes that its slicer has set are not in the mesh")
    _require_bounded(package)
    return package


def write_mended(data: bytes, package: Package, target: IO[bytes]) -> None:
    with _damage(), zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(target, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, package.repaired.get(name) or archive.read(name))


def _id(text: str | None) -> str:
    return (text or "").strip().lstrip("+0")


def _scan(source: IO[bytes], file: str, package: Package) -> None:
    owner, setting, triangles = _BUILD, None, package.triangles

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal owner, setting
        if tag == "vertex":
            return
        if tag.endswith("triangle"):
            triangles[owner] += 1
        elif (tag := tag.rpartition(":")[2]) == "object":
            owner = (file, _id(attributes.get("id")))
            package.names[owner] = attributes.get("name", "")
            if role := _ROLE_OF.get(attributes.get("type", "")):
                package.roles[owner] = role
            if any(name.endswith(":meshresolution") and value == "lowres" for name, value in attributes.items()):
                package.remarks.append(COARSE)
            elif any(name.endswith(":slicestackid") for name in attributes):
                package.remarks.append("its slices are not read, only the mesh beside them")
        elif tag in ("component", "item"):
            path = next((value.lower() for name, value in attributes.items() if name.endswith(":path")), file)
            child = (path, _id(attributes.get("objectid")))
            package.children.setdefault(_BUILD if tag == "item" else owner, []).append(child)
            if tag == "item":
                package.printed.setdefault(file, []).append(attributes.get("printable") not in ("0", "false"))
                package.marks_printable |= "printable" in attributes
        elif tag in _SHAPES:
            package.shapes[owner] = _SHAPES[tag]
        elif tag == "model":
            _require_known(attributes)
        elif tag == "metadata":
            setting = _ROLE_OF.get(attributes.get("name", "").removeprefix("cura:"))
            parser.CharacterDataHandler = text if setting else None

    def text(content: str) -> None:
        parser.CharacterDataHandler = None
        if setting and content.strip().lower() == "true":
            package.roles[owner] = setting

    def refuse(*_: object) -> None:
        raise InputError("it declares a document type, which a 3MF file must not")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    parser.ParseFile(source)


def _require_known(model: dict[str, str]) -> None:
    if (unit := model.get("unit", "millimeter")) not in _UNITS:
        raise InputError(f"its unit {quoted(unit)} is none of {', '.join(_UNITS)}")
    for prefix in model.get("requiredextensions", "").split():
        if not _HARMLESS.search(extension := model.get(f"xmlns:{prefix}", prefix)):
            name = extension.rpartition("/3dmanufacturing/")[2]
            raise InputError(
                f"it requires the 3MF extension {quoted(name)}, which nestsched cannot read; export it as a plain mesh"
            )


def _read_settings(archive: zipfile.ZipFile, name: str, package: Package) -> None:
    """PrusaSlicer marks ranges of a mesh's triangles, and Bambu Studio the components of an object."""
    root = next(iter(package.printed), "")
    for entry in fromstring(archive.read(name)).iter("object"):
        key = (root, _id(entry.get("id")))
        for volume in entry.iter("volume"):
            told = {own.get("key"): own.get("value", "") for own in volume.iter("metadata")}
            role = _ROLE_OF.get(told.get("volume_type", "")) or ("modifier" if told.get("modifier") == "1" else None)
            package.ranges.setdefault(key, []).append((int(volume.get("firstid")), int(volume.get("lastid")), role))
        roles = {_id(part.get("id")): _ROLE_OF.get(part.get("subtype", "")) for part in entry.iter("part")}
        for child in package.children.get(key, ()):
            if role := roles.get(child[1]):
                package.roles[child] = role


def _mend_links(archive: zipfile.ZipFile, name: str, package: Package) -> None:
    """lib3mf refuses a link to a thumbnail that is missing, and PrusaSlicer's command line writes one."""
    links, members = fromstring(archive.read(name)), {"/" + unquote(own).lower() for own in archive.namelist()}
    folder = posixpath.dirname(posixpath.dirname("/" + name))
    dangling = [
        link
        for link in links
        if "thumbnail" in link.get("Type", "").rpartition("/")[2]
        and posixpath.normpath(posixpath.join(folder, unquote(link.get("Target", "")))).lower() not in members
    ]
    if dangling:
        namespace = links.tag[1:].partition("}")[0]
        links[:] = [link for link in links if link not in dangling]
        for element in links.iter():
            element.tag = element.tag.rpartition("}")[2]
        links.set("xmlns", namespace)
        package.repaired[name] = tostring(links, "utf-8", xml_declaration=True)


def _require_bounded(package: Package) -> None:
    @cache
    def size(key: Key, depth: int) -> tuple[int, int]:
        if depth > MAX_COMPONENT_DEPTH:
            raise InputError(f"its components hold themselves, or nest deeper than {MAX_COMPONENT_DEPTH} levels")
        sizes = [size(child, depth + 1) for child in package.children.get(key, ())]
        pieces, faces = 1 + sum(own for own, _ in sizes), package.triangles[key] + sum(own for _, own in sizes)
        require_at_most(pieces, MAX_COMPONENTS, "components")
        require_at_most(faces, MAX_TRIANGLES, "triangles")
        return pieces, faces

    for key in package.children:
        size(key, 0)
