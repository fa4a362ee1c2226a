"""A plan's id. It follows from the plan, so that whoever draws its lists again gives them the same."""

import hashlib
from collections.abc import Iterable, Sequence

from nestsched.model.builds import Build, loads_of
from nestsched.model.fixing import numbered
from nestsched.model.instance import Instance

# No digits, which a spreadsheet might take for a number or a date, and no vowels, which would make words.
_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"


def _digest(texts: Iterable[object], length: int) -> str:
    digest = hashlib.sha256("\n".join(map(str, texts)).encode(errors="replace")).digest()
    return "".join(_LETTERS[byte % len(_LETTERS)] for byte in digest[:length])


def plan_id(instance: Instance, builds: Sequence[Build]) -> str:
    lines = [(part.id, part.order, part.material, part.due, part.mesh_digest) for part in instance.parts]
    pins = [(pin.ids, pin.machine, pin.start, pin.closed, len(pin.placements)) for pin in instance.pins]
    contents = [
        (b.number, b.machine, b.start, b.end, sorted((p.id, p.orientation, p.x, p.y, p.angle) for p in b.parts))
        for b in sorted(numbered(builds), key=lambda build: build.number or 0)
    ]
    loads = [load[:3] + tuple(sorted(load.builds)) for load in loads_of(builds)]
    letters = _digest((instance.time_zero, lines, pins, contents, *sorted(loads)), 8)
    return f"{letters[:4]}-{letters[4:]}"


def content_id(build: Build) -> str:
    """The same for the same copies."""
    return _digest(sorted(place.id for place in build.parts), 6)
