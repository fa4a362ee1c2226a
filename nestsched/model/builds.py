"""A build, and each part's place in it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from nestsched.model import values
from nestsched.model.errors import InputError, quoted
from nestsched.model.limits import MAX_TEXT_LENGTH

# Longer than a part's id, to leave room for the number of a copy.
_copy_id = partial(values.text, longest=MAX_TEXT_LENGTH + 10)
_optional_number = values.optional(values.finite)


@dataclass(frozen=True, slots=True)
class Placement:
    """A part in a build. `x` and `y` are its lower left corner, or None in an area schedule.

    In an outline schedule it has an `angle`, and the corner is that of the box around its turned outline.
    """

    id: str
    orientation: str
    rotated: bool = False
    x: float | None = None
    y: float | None = None
    angle: float | None = None

    def __post_init__(self) -> None:
        values.settle(
            self,
            "part",
            id=_copy_id,
            orientation=values.text,
            rotated=values.flag,
            x=_optional_number,
            y=_optional_number,
        )
        if (self.x is None) != (self.y is None):
            raise InputError(f"part {quoted(self.id)}: x and y must both be numbers or both be null")
        if self.angle is not None:
            values.settle(self, "part", angle=values.number)
            if self.rotated and self.angle % 180 != 90:
                raise InputError(f"part {quoted(self.id)}: it is rotated, but its angle is {self.angle:g}")


@dataclass(frozen=True, slots=True)
class Build:
    """One run of a machine. Without a `number`, it goes by its place in the schedule, from 1.

    One that is `held` waits for a reason that the instance does not state, so retiming never moves it earlier.
    `changeover_start` is when the attended changeover before it begins; one that is not attended is its first part.
    """

    machine: str
    start: float
    end: float
    parts: Sequence[Placement]
    number: int | None = None
    changeover_start: float | None = field(default=None, compare=False, kw_only=True)
    held: bool = field(default=False, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        values.settle(
            self, "build", machine=values.text, start=values.finite, end=values.finite, parts=values.list_of(Placement)
        )
        if self.number is not None or self.changeover_start is not None:
            values.settle(self, "build", number=values.optional(values.whole), changeover_start=_optional_number)

    def shifted(self, by: float) -> "Build":
        changeover_start = None if self.changeover_start is None else self.changeover_start + by
        return replace(self, start=self.start + by, end=self.end + by, changeover_start=changeover_start)


def by_start(builds: Iterable[Build]) -> list[Build]:
    return sorted(builds, key=lambda build: (build.start, build.end))


def ends_of(builds: Iterable[Build]) -> Iterator[tuple[str, float]]:
    """The id of each copy, with the end of its build."""
    return ((place.id, build.end) for build in builds for place in build.parts)
