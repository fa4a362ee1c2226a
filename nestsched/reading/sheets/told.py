"""What the user has said about the files."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from typing import Any

from nestsched.formats.storage import PathLike
from nestsched.model import clock, limits, values
from nestsched.model.advice import advice
from nestsched.model.clock import ShopClock, zone_named
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.instance import LATENESSES, Lateness
from nestsched.model.materials import Material
from nestsched.model.questions import FLAGS, LASTING, PASSING
from nestsched.model.stations import Operator, Station, crew_of
from nestsched.reading.sheets import dates
from nestsched.reading.sheets.cells import Habits
from nestsched.reading.sheets.columns import (
    MACHINE_COLUMNS,
    MATERIAL_COLUMNS,
    OPERATOR_COLUMNS,
    ORDER_COLUMNS,
    PROGRESS_COLUMNS,
    STATION_COLUMNS,
    key_of,
)

CHOICES = {
    "date_order": ("dmy", "mdy"),
    "decimal": ("point", "comma"),
    "priority": ("weight", "rank"),
    "hidden_rows": ("plan", "skip"),
    "on_hold": ("skip", "plan"),
    "lateness": LATENESSES,
}
_PASSING = (
    "now",
    "now_is_in_doubt",
    "time_zone",
    "holidays",
    "lateness",
    "operators",
    "stations",
    "materials",
    "late_fee",
    "operator_cost",
)
# These go with an instance in any format.
RISK_FLAGS, MONEY_FLAGS = ("time_spread", "failure_rate"), ("late_fee", "operator_cost")
SHOP_FLAGS = ("lateness", "one_orientation", "operators", "stations", "materials", *RISK_FLAGS, *MONEY_FLAGS)
# In mm, where a list has meshes and a machine gives no spacing.
USUAL_SPACING = 2.0
LIST_COLUMNS = ORDER_COLUMNS + MACHINE_COLUMNS + STATION_COLUMNS + OPERATOR_COLUMNS + MATERIAL_COLUMNS
_COLUMNS = {key_of(column.name): column.name for column in LIST_COLUMNS + PROGRESS_COLUMNS}


@dataclass(frozen=True)
class Told:
    """The fields are the keywords of `read_instance`. `columns` has a header, or '' for none, by column name.

    `attended_changeover`, `spacing`, `time_spread` and `failure_rate` are for the machines whose own cell is empty.
    `answers` are by the names of questions.
    `progress_columns` are those of them that an earlier progress file needed.
    """

    now: datetime | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    time_zone: str | None = None
    priority: str | None = None
    hidden_rows: str | None = None
    sheet: str | None = None
    holidays: Sequence[str] = ()
    overhang: float | None = None
    support_density: float | None = None
    on_hold: str | None = None
    lateness: Lateness | None = None
    one_orientation: bool | None = None
    attended_changeover: bool | None = None
    spacing: float | None = None
    operators: int | PathLike | Sequence[Operator] | None = None
    stations: PathLike | Sequence[Station] | None = None
    materials: PathLike | Sequence[Material] | None = None
    time_spread: float | None = None
    failure_rate: float | None = None
    late_fee: float | None = None
    operator_cost: float | None = None
    answers: Mapping[str, str] = field(default_factory=dict)
    progress_columns: Mapping[str, str] = field(default_factory=dict)
    machine_groups: Mapping[str, Sequence[str]] = field(default_factory=dict)  # those of the latest `Fleet`
    assumes_risk: bool = False  # a machine that gives no spread gets the usual one, and learns from the record
    currency: str | None = None  # the first that a list named
    now_is_in_doubt: bool = False  # it lies in the hour that autumn repeats, and does not say in which

    @classmethod
    def of(cls, **given: Any) -> "Told":
        """Checked, and with `now` and the holidays read."""
        given = with_answers_sorted(given)
        for name in CHOICES.keys() & given.keys():
            values.one_of(name.replace("_", " "), given[name], CHOICES[name])
        for flag, name in (("--unit", "units"), ("--column", "columns"), ("--column", "progress_columns")):
            if not isinstance(pairs := given.get(name, {}), Mapping):
                raise InputError(f"{name} must be a mapping, not {quoted(pairs)}")
            if unknown := [key for key in pairs if key_of(key) not in _COLUMNS]:
                raise InputError(f"{flag}: there is no column {quoted(unknown[0])}; see `nestsched template`")
            given[name] = {_COLUMNS[key_of(key)]: str(value or "").strip() for key, value in pairs.items()}
        if not isinstance(groups := given.get("machine_groups", {}), Mapping):
            raise InputError(f"machine_groups must be a mapping, not {quoted(groups)}")
        given["machine_groups"] = {name: list(values.items(name, ids, str)) for name, ids in groups.items()}
        for name in ("one_orientation", "attended_changeover"):
            values.flag(name, given.get(name, False))
        for name in ("spacing", *MONEY_FLAGS):
            values.non_negative(name.replace("_", " "), given.get(name, 0))
        for name, most in zip(RISK_FLAGS, (limits.MAX_TIME_SPREAD, limits.MAX_FAILURE_RATE), strict=True):
            values.share(name.replace("_", " "), given.get(name, 0), most)
        if not isinstance(given.get("materials", ""), str | os.PathLike):
            values.items("materials", given["materials"], Material)
        if not isinstance(given.get("operators"), str | os.PathLike):
            crew_of("operators", given.get("operators"))
        if not isinstance(given.get("stations", ""), str | os.PathLike):
            values.items("stations", given["stations"], Station)
        if "time_zone" in given:
            zone_named(values.text("the time zone", given["time_zone"]))
        habits = Habits(".", given.get("date_order"), "date_order" in given)
        with located(advice("--holidays", "the holidays")):
            days = given.get("holidays", ())
            days = [days] if isinstance(days, str | date) else days
            given["holidays"] = tuple(day for entry in days for day in dates.parse_days(entry, habits))
        if "now" in given:
            given["now"], given["now_is_in_doubt"] = _moment_of(given["now"], habits, given.get("time_zone"))
            if given["now_is_in_doubt"] and (hour := given["answers"].get("repeated_hour")) in ("first", "second"):
                given["now"], given["now_is_in_doubt"] = given["now"].replace(fold=int(hour == "second")), False
        return cls(**given)

    @property
    def clock(self) -> ShopClock | None:
        return ShopClock(self.now, 3600.0, self.time_zone) if self.now else None

    def given(self, names: Sequence[str]) -> dict[str, Any]:
        return {name: own for name in names if (own := getattr(self, name)) is not None}

    def lasting(self) -> dict[str, Any]:
        """What a later list from the same source needs again."""
        own = dataclasses.asdict(dataclasses.replace(self, operators=None, stations=None, materials=None))
        own["answers"] = {name: answer for name, answer in self.answers.items() if _lasts(name)}
        return {
            name: value
            for name, value in own.items()
            if (value or (name in RISK_FLAGS and value == 0)) and name not in _PASSING
        }


def with_answers_sorted(given: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that are not None. Answers to questions that have a keyword of their own go there."""
    told, others = {name: value for name, value in given.items() if value is not None}, {}
    if not isinstance(answers := told.get("answers", {}), Mapping):
        raise InputError(f"the answers must be a mapping of names to answers, not {quoted(answers)}")
    for name, answer in answers.items():
        kind, _, subject = str(name).partition(".")
        if isinstance(answer, bool) or not isinstance(answer, str | int | float):
            raise InputError(f"the answer to {quoted(name)} must be a text or a number, not {quoted(answer)}")
        if kind in (*LASTING, *PASSING):
            others[name] = str(answer).strip()
        elif kind in ("units", "columns") and subject:
            told[kind] = {**told.get(kind, {}), subject: answer}
        elif name in FLAGS:
            told[name] = answer
        else:
            raise InputError(f"no question is called {quoted(name)}")
    return told | {"answers": others}


def _lasts(name: str) -> bool:
    """An answer for all revised meshes would confirm those of later days unseen."""
    return name.partition(".")[0] in LASTING and name != "revised_mesh"


def _moment_of(now: object, habits: Habits, zone: str | None) -> tuple[datetime, bool]:
    """`--now` on the shop's clock, and whether it could mean two moments."""
    if now == "now":
        return clock.wall_time(zone), False
    with located(advice("--now", "the time given")):
        when = dates.parse_date(now, habits) if isinstance(now, str) else now
        if isinstance(now, str) and isinstance(when, date) and not isinstance(when, datetime):
            when = datetime.combine(when, time())
        if not isinstance(when, datetime) or (when.tzinfo and not zone):
            raise InputError("it must be a date and time on the shop's clock, or with --time-zone on any")
    if when.tzinfo and zone:
        return when.astimezone(UTC).astimezone(zone_named(zone)).replace(tzinfo=None), False
    return when, bool(zone) and not when.fold and 1 < when.year < 9999 and ShopClock(when, 1.0, zone).is_repeated(when)
