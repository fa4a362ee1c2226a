"""A pin: a planner's decision about one build, which every job keeps."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any, TypeVar

from nestsched.model import values
from nestsched.model.builds import Placement
from nestsched.model.errors import InputError, located, quoted, some_of
from nestsched.model.notes import Fault

T = TypeVar("T")


@dataclass(frozen=True)
class Pin:
    """These copies share one build: on `machine` and from `start`, if those are given. A `closed` one takes no others.

    An entry of `parts` is the id of a copy, or a `Placement`, which keeps its orientation and any place too.
    `print_time` stands in place of the build's times for volume and height; the setup comes on top.
    """

    parts: Sequence[str | Placement]
    _: KW_ONLY
    machine: str | None = None
    start: float | None = None
    closed: bool = False
    print_time: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", tuple(map(_entry, values.items("parts", self.parts, object))))
        object.__setattr__(self, "start", values.optional(values.non_negative)("start", self.start))
        object.__setattr__(self, "closed", values.flag("closed", self.closed))
        values.optional(values.text)("machine", self.machine)
        if not self.parts:
            raise InputError("it has no parts")
        object.__setattr__(self, "print_time", values.optional(values.positive)("print_time", self.print_time))
        if self.print_time and not (self.closed and self.machine):
            raise InputError("a print_time is that of one build on one machine, so give the machine and close the pin")

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(part if isinstance(part, str) else part.id for part in self.parts)

    @cached_property
    def placements(self) -> dict[str, Placement]:
        return {part.id: part for part in self.parts if isinstance(part, Placement)}

    def __str__(self) -> str:
        return f"the pin of {some_of(list(map(quoted, self.ids)), 2)}"


class PinError(InputError):
    """A pin cannot be kept."""

    def __init__(self, pin: Pin, reason: Fault) -> None:
        super().__init__(f"{pin} cannot be kept: {reason}")
        self.pin, self.reason = pin, reason


def pins_of(entries: Any) -> tuple[Pin, ...]:
    """Each is a pin, or its fields as in JSON."""
    pins = []
    for number, entry in enumerate(values.items("pins", entries, object), 1):
        with located(f"pin {number}"):
            pins.append(entry if isinstance(entry, Pin) else _made(Pin, entry, ("parts",)))
    return tuple(pins)


def _entry(entry: Any) -> str | Placement:
    return entry if isinstance(entry, str | Placement) else _made(Placement, entry, ("id", "orientation"))


def _made(kind: type[T], entry: Any, needed: Sequence[str]) -> T:
    known = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    if not isinstance(entry, Mapping) or any(name not in entry for name in needed):
        raise InputError(f"{quoted(entry)} must be an object with {' and '.join(needed)}")
    if unknown := [name for name in entry if name not in known]:
        raise InputError(f"there is no field {quoted(unknown[0])}; there are {', '.join(known)}")
    return kind(**entry)
