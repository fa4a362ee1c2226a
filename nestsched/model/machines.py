"""A printer, and what it can hold."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any

from nestsched.model import limits, values
from nestsched.model.chamber import FIT_TOLERANCE, Chamber, fits
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.hours import CALENDAR_RULES
from nestsched.model.parts import Orientation, Part
from nestsched.model.plates import Plate, Zone, keep_out
from nestsched.model.rates import Rates

# These fields have a default only so that a round plate can leave out the first two.
_NEEDED: Any = None
NEEDED_FIELDS = ("length", "width", "height", "setup_time", "time_per_volume", "time_per_height")
# A bias is no field: it is worked into the rates.
LEARNABLE = ("time_bias", "time_spread", "failure_rate")
# What a machine list means where it gives no spread.
USUAL_SPREAD = 0.05


@dataclass(frozen=True, slots=True)
class Machine:
    """A printer: its build chamber, its times and its shop rules.

    A round plate has a `diameter` in place of `length` and `width`, which then are those of the square around it.
    With `holidays_by_shift`, a holiday closes the shifts that begin on it, and not the calendar day.
    `weekly_downtime` is written as shifts are. An instance writes it out into `downtime`. A changeover that began
    before time zero takes an operator in the shift hours up to `attended_until`.

    `time_spread` is the standard deviation of a build's true time, as a share of its estimate, and `failure_rate` the
    share of builds that fail. A machine list left those in `assumed` unsaid, so a plan's record may replace them.
    """

    id: str
    length: float = _NEEDED
    width: float = _NEEDED
    height: float = _NEEDED
    setup_time: float = _NEEDED
    time_per_volume: float = _NEEDED
    time_per_height: float = _NEEDED
    _: KW_ONLY
    materials: Sequence[str] | None = None
    spacing: float = 0.0
    margin: float = 0.0
    available_from: float = 0.0
    shifts: str | None = None
    changeover_time: float = 0.0
    loaded_material: str | None = None
    attended_time: float = 0.0
    holidays: Sequence[str] = ()
    downtime: Sequence[Sequence[float]] = ()
    rates: Mapping[str, Mapping[str, float]] | None = field(default=None, hash=False)
    attended_changeover: bool = False
    extra_shifts: Sequence[Sequence[float]] = ()
    diameter: float | None = None
    keep_out: Sequence[Mapping[str, float]] = field(default=(), hash=False)
    holidays_by_shift: bool = False
    weekly_downtime: str | None = None
    attended_until: float = 0.0
    time_spread: float = 0.0
    failure_rate: float = 0.0
    assumed: Sequence[str] = field(default=(), compare=False)
    cost_per_hour: float = 0.0
    cost_per_build: float = 0.0
    plate: Plate = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        size, amount = values.positive, values.non_negative
        if self.diameter is not None:
            values.settle(self, "machine", diameter=size)
            values.settle(self, "machine", length=self._side_of_circle, width=self._side_of_circle)
        values.settle(
            self,
            "machine",
            id=values.text,
            length=size,
            width=size,
            height=size,
            setup_time=amount,
            time_per_volume=amount,
            time_per_height=amount,
            materials=values.optional(
                partial(values.names, if_empty="leave it out for a machine that prints them all")
            ),
            spacing=amount,
            margin=amount,
            available_from=amount,
            changeover_time=amount,
            loaded_material=values.optional(values.text),
            rates=values.optional(_rates),
            attended_changeover=values.flag,
            keep_out=keep_out,
            attended_until=amount,
            time_spread=partial(values.share, most=limits.MAX_TIME_SPREAD),
            failure_rate=partial(values.share, most=limits.MAX_FAILURE_RATE),
            assumed=lambda name, own: tuple(
                values.one_of(name, one, LEARNABLE) for one in values.items(name, own, str)
            ),
            cost_per_hour=amount,
            cost_per_build=amount,
            **CALENDAR_RULES,
        )
        zones = tuple(map(Zone.of, self.keep_out))
        plate = Plate(self.length, self.width, self.diameter is not None, self.margin, self.spacing, zones)
        object.__setattr__(self, "plate", plate)
        for number, zone in enumerate(zones, 1):
            if not plate.has(zone):
                raise InputError(f"machine {quoted(self.id)}: zone {number} of keep_out lies off the plate")
        if 2 * self.margin >= min(self.length, self.width):
            raise InputError(f"machine {quoted(self.id)}: a margin of {self.margin:g} leaves no plate")
        if unprinted := [material for material in self.rates or () if not self.prints(material)]:
            raise InputError(
                f"machine {quoted(self.id)}: it has rates for {quoted(unprinted[0])}, but does not print it"
            )

    def _side_of_circle(self, name: str, value: Any) -> float | None:
        if value not in (None, self.diameter):
            raise InputError(f"a round plate has a diameter in place of its {name}; give only one of them")
        return self.diameter

    @property
    def padded_plate(self) -> tuple[float, float]:
        return self.chamber[:2]

    @property
    def chamber(self) -> Chamber:
        change = self.spacing - 2 * self.margin
        return Chamber(self.length + change, self.width + change, self.height, self.spacing)

    def rates_for(self, material: str | None) -> Rates:
        own = Rates(self.setup_time, self.time_per_volume, self.time_per_height)
        return own._replace(**self.rates[material]) if self.rates and material and material in self.rates else own

    def slowed(self, factor: float) -> "Machine":
        """With so many times its times for volume and height."""

        def scaled(rates: Mapping[str, float]) -> dict[str, Any]:
            return {name: rate if name == "setup_time" else rate * factor for name, rate in rates.items()}

        by_material = self.rates and {material: scaled(own) for material, own in self.rates.items()}
        return replace(self, rates=by_material, **scaled(self.rates_for(None)._asdict()))

    def start_work(self, material: str | None) -> float:
        """How long an operator is busy from a build's start."""
        return self.attended_time or self.rates_for(material).setup_time

    def prints(self, material: str | None) -> bool:
        return material is None or self.materials is None or material in self.materials

    def admits(self, part: Part) -> bool:
        """Whether it may build a part, if that fits."""
        return self.prints(part.material) and (part.machines is None or self.id in part.machines)

    def holds(self, orientation: Orientation, rotatable: bool) -> bool:
        """Whether a part in this orientation fits the empty chamber as a box, were its plate plain."""
        return fits(self.chamber, orientation, rotatable, FIT_TOLERANCE)

    def takes(self, part: Part) -> bool:
        """Under some packing."""
        from nestsched.model.footprints import takes

        return takes(self, part)


def with_risk(machine: Machine, said: Mapping[str, Any]) -> Machine:
    """With a spread or a failure rate that the planner gives, and that no record replaces."""
    return replace(machine, assumed=[name for name in machine.assumed if name not in said], **said)


def _rates(name: str, value: Any) -> dict[str, dict[str, float]] | None:
    if not isinstance(value, Mapping) or not all(isinstance(own, Mapping) for own in value.values()):
        raise InputError(f'{name} must look like {{"Ti64": {{"time_per_volume": 0.05}}}}, not {quoted(value)}')
    limits.require_at_most(len(value), limits.MAX_MATERIALS, "materials with rates")
    rates = {}
    for material, own in value.items():
        with located(f"{name} for {quoted(values.text(f'a material in {name}', material))}"):
            if unknown := [key for key in own if key not in Rates._fields]:
                raise InputError(f"there is no rate {quoted(unknown[0])}; there are {', '.join(Rates._fields)}")
            rates[material] = {key: values.non_negative(key, rate) for key, rate in own.items()}
    return rates or None
