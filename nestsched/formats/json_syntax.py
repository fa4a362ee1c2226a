"""Strict JSON: limits before parsing, no repeated or unknown fields, and format tags."""

import difflib
import itertools
import json
import re
from collections.abc import Collection
from typing import Any

from nestsched.formats.storage import PathLike, decode, read_bytes
from nestsched.model.errors import InputError, quoted
from nestsched.model.limits import MAX_JSON_DEPTH, MAX_JSON_VALUES, require_at_most

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_STEP = dict.fromkeys(b"[{", 1) | dict.fromkeys(b"]}", -1)


def read_json(path: PathLike) -> Any:
    return parse_json(decode(read_bytes(path)))


def parse_json(text: str) -> Any:
    _check_limits(text)
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cut_off = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file is cut off" if cut_off else f"not valid JSON ({error.msg}); is it damaged or cut off?"
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None


def _check_limits(text: str) -> None:
    """Count values and nesting on the bare punctuation, which costs far less than parsing."""
    marks = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    marks = marks.replace(b'""', b"")
    require_at_most(marks.count(b'"'), MAX_JSON_VALUES, "JSON values")
    marks = re.sub(b'"[^"]*"?', b"", marks)
    require_at_most(len(marks) - marks.count(b"]") - marks.count(b"}"), MAX_JSON_VALUES, "JSON values")
    depths = itertools.accumulate(map(_STEP.__getitem__, marks.replace(b",", b"")))
    if max(depths, default=0) > MAX_JSON_DEPTH:
        raise InputError(f"the JSON is nested deeper than the limit of {MAX_JSON_DEPTH}")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        seen: set[str] = set()
        owner = f" in the entry with id {quoted(result['id'])}" if "id" in result else ""
        for name, _ in pairs:
            if name in seen:
                raise InputError(f"the field {quoted(name)} is given twice{owner}")
            seen.add(name)
    return result


def fields_of(value: Any, required: Collection[str], optional: Collection[str] | None) -> dict[str, Any]:
    """An object's fields, without optional ones that are null. If `optional` is None, any are allowed."""
    if not isinstance(value, dict):
        raise InputError(f"expected an object in braces, not {quoted(value)}")
    for name in value if optional is not None else ():
        if name not in required and name not in (optional or ()):
            known = [*required, *(optional or ())]
            close = difflib.get_close_matches(name[:100].lower(), known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the fields are {', '.join(known)}"
            raise InputError(f"unknown field {quoted(name)}; {hint}")
    for name in required:
        if value.get(name) is None:
            raise InputError(f"the field {name!r} is missing")
    return {name: item for name, item in value.items() if item is not None}


def list_field(owner: dict[str, Any], name: str) -> list[Any]:
    if not isinstance(owner[name], list):
        raise InputError(f"{name} must be a list, not {quoted(owner[name])}")
    return owner[name]


def entry_name(kind: str, entry: Any, number: int) -> str:
    """How a message names an entry of a list: by its id, or else by its position."""
    if isinstance(entry, dict) and isinstance(entry.get("id"), str):
        return f"{kind} {quoted(entry['id'])}"
    return f"{kind} number {number}"


def check_format(document: Any, current: str) -> None:
    """Refuse a document that is tagged as another kind or version. The tag may be left out."""
    tag = document.get("format", current) if isinstance(document, dict) else current
    if tag == current:
        return
    kind, _, version = current.partition("/")
    found = re.fullmatch(rf"{re.escape(kind)}/(\d{{1,9}})", str(tag))
    if found and int(found[1]) > int(version):
        raise InputError(f"format {tag!r} is from a later version of nestsched; this one reads {current!r}")
    raise InputError(f"the format is {quoted(tag)}, but {current!r} is needed here")


def without_format(document: Any, current: str) -> dict[str, Any]:
    check_format(document, current)
    return {name: value for name, value in fields_of(document, (), None).items() if name != "format"}


def dump_json(document: dict[str, Any]) -> str:
    """One line for each entry of a top-level list: easy to read and to compare, and quick to write."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    lines = []
    for name, value in document.items():
        if isinstance(value, list) and value:
            lines.append(f" {encode(name)}: [\n  " + ",\n  ".join(map(encode, value)) + "\n ]")
        else:
            lines.append(f" {encode(name)}: {encode(value)}")
    return "{\n" + ",\n".join(lines) + "\n}\n"
