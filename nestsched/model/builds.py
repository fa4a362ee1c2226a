"""A build, and each part's place in it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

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
class Visit:
    """A plate's time at a station. The plates whose visits have the same times and `load` are in it together.

    A visit that has begun names its `step`, since its station may leave the list.
    """

    station: str
    start: float
    end: float
    load: int = field(default=0, compare=False)
    step: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        values.settle(
            self,
            "load",
            station=values.text,
            start=values.finite,
            end=values.finite,
            load=partial(values.whole, least=0),
            step=values.optional(values.text),
        )


@dataclass(frozen=True, slots=True)
class Build:
    """One run of a machine. Without a `number`, it goes by its place in the schedule, from 1.

    One that is `held` waits for a reason that the instance does not state, so retiming never moves it earlier.
    `changeover_start` is when the attended changeover before it begins; one that is not attended is its first part.
    Its plate then takes the `route`. On a floor, a replan marks the builds that are `frozen`.
    If it began after its `latest_start`, some shipment would be late, or later. `cost` includes its share of loads.
    """

    machine: str
    start: float
    end: float
    parts: Sequence[Placement]
    number: int | None = None
    changeover_start: float | None = field(default=None, compare=False, kw_only=True)
    route: Sequence[Visit] = field(default=(), kw_only=True)
    latest_start: float | None = field(default=None, compare=False, repr=False, kw_only=True)
    cost: float | None = field(default=None, compare=False, repr=False, kw_only=True)
    held: bool = field(default=False, compare=False, repr=False, kw_only=True)
    frozen: bool = field(default=False, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        values.settle(
            self, "build", machine=values.text, start=values.finite, end=values.finite, parts=values.list_of(Placement)
        )
        if self.number is not None or self.changeover_start is not None:
            values.settle(self, "build", number=values.optional(values.whole), changeover_start=_optional_number)
        if self.latest_start is not None or self.cost is not None:
            values.settle(self, "build", latest_start=_optional_number, cost=_optional_number)
        if self.route != ():
            values.settle(self, "build", route=values.list_of(Visit))

    @property
    def finished(self) -> float:
        """When its plate's last step ends."""
        return max(self.end, self.route[-1].end) if self.route else self.end

    @property
    def has_left(self) -> bool:
        """Whether its plate was off the machine at time zero."""
        return self.start < 0 and self.end <= 0

    @property
    def bare(self) -> "Build":
        """Without the figures that hold only within its plan."""
        return self if self.cost is self.latest_start is None else replace(self, cost=None, latest_start=None)

    def shifted(self, by: float) -> "Build":
        changeover_start = None if self.changeover_start is None else self.changeover_start + by
        route = tuple(replace(visit, start=visit.start + by, end=visit.end + by) for visit in self.route)
        return replace(self, start=self.start + by, end=self.end + by, changeover_start=changeover_start, route=route)


class Load(NamedTuple):
    """The plates that a station treats together, by the numbers of their builds."""

    station: str
    start: float
    end: float
    builds: tuple[int, ...]


def loads_of(builds: Sequence[Build], by_index: bool = False) -> list[Load]:
    """By start. During a search only old builds have numbers, so there a load names its builds `by_index`."""
    members = defaultdict(list)
    for place, build in enumerate(builds, 1):
        for position, visit in enumerate(build.route):
            name = place - 1 if by_index else build.number or place
            members[visit.start, visit.end, visit.station, visit.load].append((position, name))
    # Loads that take no time keep the order of their plates' routes.
    ordered = sorted(members.items(), key=lambda item: (*item[0][:2], max(item[1])[0], item[0][2:]))
    return [Load(station, start, end, tuple(n for _, n in own)) for (start, end, station, _), own in ordered]


def by_start(builds: Iterable[Build]) -> list[Build]:
    return sorted(builds, key=lambda build: (build.start, build.end))


def ends_of(builds: Iterable[Build]) -> Iterator[tuple[str, float]]:
    """The id of each copy, with the time at which its plate is finished."""
    return ((place.id, end) for build in builds for end in [build.finished] for place in build.parts)
