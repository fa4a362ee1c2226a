"""The rest of the floor: the stations that a plate passes after its printer, and the people who work them all."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, ClassVar

from nestsched.model import limits, values
from nestsched.model.errors import InputError, quoted
from nestsched.model.hours import CALENDAR_RULES, SHIFT_RULES, spans
from nestsched.model.machines import Machine

_ITS_ID: Any = None


@dataclass(frozen=True, slots=True)
class Station:
    """It does one `step`, for a load of up to so many `plates` of one material.

    A load takes `time`, or its material's entry of `times`, and `time_per_part` for each copy in it. One that is done
    `by_hand` takes that in shift hours. The other fields mean what they do on a machine.
    """

    id: str
    _: KW_ONLY
    step: str = _ITS_ID
    materials: Sequence[str] | None = None
    time: float = 0.0
    times: Mapping[str, float] | None = field(default=None, hash=False)
    time_per_part: float = 0.0
    plates: int = 1
    by_hand: bool = False
    attended_time: float = 0.0
    shifts: str | None = None
    extra_shifts: Sequence[Sequence[float]] = ()
    holidays: Sequence[str] = ()
    holidays_by_shift: bool = False
    downtime: Sequence[Sequence[float]] = ()
    weekly_downtime: str | None = None
    cost_per_load: float = 0.0

    def __post_init__(self) -> None:
        values.settle(
            self,
            "station",
            id=values.text,
            step=lambda name, step: self.id if step is None else values.text(name, step),
            materials=values.optional(partial(values.names, if_empty="leave it out for a station that takes them all")),
            time=values.non_negative,
            times=values.optional(_times),
            time_per_part=values.non_negative,
            plates=lambda name, count: int(values.number(name, values.whole(name, count))),
            by_hand=values.flag,
            cost_per_load=values.non_negative,
            **CALENDAR_RULES,
        )
        if untaken := [material for material in self.times or () if not self.takes(material)]:
            raise InputError(f"station {quoted(self.id)}: it has a time for {quoted(untaken[0])}, but does not take it")

    def takes(self, material: str | None) -> bool:
        return self.materials is None or material in self.materials

    def load_time(self, material: str | None, copies: int = 0) -> float:
        return (self.times or {}).get(material or "", self.time) + self.time_per_part * copies

    def longest_time(self, copies: int) -> float:
        return max(self.load_time(material, copies) for material in (None, *(self.times or ())))


@dataclass(frozen=True, slots=True)
class Operator:
    """One person, who is there in the `shifts` and `extra_shifts` unless `absent`. Without shifts, that is always."""

    id: str
    _: KW_ONLY
    shifts: str | None = None
    extra_shifts: Sequence[Sequence[float]] = ()
    absent: Sequence[Sequence[float]] = ()
    cost_per_hour: float = 0.0
    # A holiday closes the machines and the stations, so there is no work then.
    holidays: ClassVar[Sequence[str]] = ()
    holidays_by_shift: ClassVar[bool] = False

    def __post_init__(self) -> None:
        absences = partial(spans, what="absence", limit=limits.MAX_DOWNTIMES)
        values.settle(
            self, "operator", id=values.text, absent=absences, cost_per_hour=values.non_negative, **SHIFT_RULES
        )


Workplace = Machine | Station


def named(owner: Workplace | Operator) -> str:
    return f"{type(owner).__name__.lower()} {quoted(owner.id)}"


def steps_ahead(stations: Sequence[Station], material: str | None, begun: Collection[str | None] = ()) -> list[str]:
    """The steps that a plate needs, after all those that it has `begun`."""
    order = list(dict.fromkeys(station.step for station in stations))
    passed, needed = max((at + 1 for at, step in enumerate(order) if step in begun), default=0), set[str]()
    needed.update(station.step for station in stations if station.takes(material))
    return [step for step in order[passed:] if step in needed]


def crew_of(name: str, value: Any) -> int | tuple[Operator, ...] | None:
    """A number of people who are always there, or a list of them."""
    if not isinstance(value, list | tuple):
        return None if value is None else int(values.number(name, values.whole(name, value)))
    if not (people := values.items(name, value, Operator)):
        raise InputError(f"{name} is empty; leave it out for a shop that is never short of hands")
    limits.require_at_most(len(people), limits.MAX_OPERATORS, name)
    values.require_unique("operator", [person.id for person in people])
    return people


def _times(name: str, value: Any) -> dict[str, float] | None:
    if not isinstance(value, Mapping):
        raise InputError(f'{name} must look like {{"Ti64": 14}}, not {quoted(value)}')
    limits.require_at_most(len(value), limits.MAX_MATERIALS, "materials with times")
    return {
        values.text(f"a material in {name}", material): values.non_negative(f"the time for {quoted(material)}", time)
        for material, time in value.items()
    } or None
