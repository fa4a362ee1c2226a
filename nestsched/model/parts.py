"""A part and the ways in which it can stand."""

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import partial
from itertools import compress
from operator import attrgetter, is_not
from typing import Any

from nestsched.model import limits, outlines, values
from nestsched.model.account import Account
from nestsched.model.errors import InputError, quoted


@dataclass(frozen=True, slots=True)
class Orientation:
    """One way for a part to stand: its bounding box and the volume of its supports.

    Its `outline` is what it covers of the box, seen from above: rings of points. A `silhouette` is a rough one, which
    is drawn while the box is nested. One from a mesh has the `pose` that takes the mesh, in mm, into the box.
    """

    id: str
    length: float
    width: float
    height: float
    support: float = 0.0
    _: KW_ONLY
    pose: Sequence[float] | None = field(default=None, hash=False, repr=False)
    outline: Sequence[Sequence[Sequence[float]]] | None = field(default=None, hash=False, repr=False)
    silhouette: Sequence[Sequence[Sequence[float]]] | None = field(default=None, hash=False, repr=False)

    def __post_init__(self) -> None:
        size = values.positive
        values.settle(
            self, "orientation", id=values.text, length=size, width=size, height=size, support=values.non_negative
        )
        if not (self.pose is self.outline is self.silhouette is None):
            sound = values.optional(partial(outlines.sound_rings, length=self.length, width=self.width))
            rough = values.optional(outlines.rings)
            values.settle(self, "orientation", pose=values.optional(_pose), outline=sound, silhouette=rough)

    @property
    def drawing(self) -> outlines.Rings | None:
        """What pictures show, and what a placement at an angle gives the corner of."""
        return self.outline or self.silhouette


@dataclass(frozen=True, slots=True)
class Part:
    """A part to print, `quantity` times. Without a `due` date it is never late.

    `name` is what the part is called where its id must say more, as when it stands on several orders. `numbers` are
    those of its copies, if they do not count from 1; the number 0 stands for the bare id. `position` is the line's
    position or call-off within its order. `mesh_item` counts from 1, in a mesh file that holds several parts.
    `price` is what the customer pays for a copy.
    """

    id: str
    volume: float
    orientations: Sequence[Orientation]
    _: KW_ONLY
    due: float | None = None
    release: float = 0.0
    rotatable: bool = True
    weight: float = 1.0
    quantity: int = 1
    material: str | None = None
    machines: Sequence[str] | None = None
    finishing_time: float = 0.0
    order: str | None = None
    customer: str | None = None
    name: str | None = None
    numbers: Sequence[int] | None = None
    mesh: str | None = None
    mesh_digest: str | None = None
    one_orientation: bool = False
    finishing_days: float = 0.0
    angles: Sequence[float] | None = None
    position: str | None = None
    mesh_item: int | None = None
    price: float | None = None
    # How long before the due date its finishing days must begin. That depends on the shop, so an instance sets it.
    _days_ahead: float = field(default=0.0, init=False, compare=False, repr=False)
    # Instances that differ only in their machines share them.
    _copies: tuple["Part", ...] = field(default=(), init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        # Most fields of most parts have their defaults, and a long list has many parts.
        values.settle(self, "part", **dict(compress(_RULES, map(is_not, _VALUES(self), _DEFAULTS))))
        if self.numbers is not None and len(self.numbers) != self.quantity:
            raise InputError(f"part {quoted(self.id)}: numbers must have one entry for each of its copies")
        if not self.rotatable and self.angles not in (None, (0.0,)):
            raise InputError(f"part {quoted(self.id)}: it is not rotatable, so its only angle is 0")

    def box_angle(self, rotated: bool) -> float | None:
        """The allowed quarter turn that a straight or a rotated box stands for."""
        if self.angles is None:
            return (90.0 if self.rotatable else None) if rotated else 0.0
        return next((angle for angle in ((90.0, 270.0) if rotated else (0.0, 180.0)) if angle in self.angles), None)

    @property
    def may_turn(self) -> bool:
        """Whether its box may be rotated."""
        return self.rotatable if self.angles is None else self.box_angle(True) is not None

    @property
    def may_lie_straight(self) -> bool:
        return self.angles is None or self.box_angle(False) is not None

    @property
    def latest_end(self) -> float | None:
        """When its build must end for it to be on time."""
        return None if self.due is None else self.due - self._days_ahead - self.finishing_time

    @property
    def lead_time(self) -> float:
        """How long before its due date that is."""
        return self._days_ahead + self.finishing_time

    @property
    def copy_numbers(self) -> Sequence[int]:
        return self.numbers or ((0,) if self.quantity == 1 else range(1, self.quantity + 1))

    def copy_ids(self) -> list[str]:
        """The ids under which a schedule lists this part."""
        return [copy_id(self.id, number) for number in self.copy_numbers]

    def copies(self) -> tuple["Part", ...]:
        if self.quantity == 1 and self.numbers is None:
            return (self,)
        if not self._copies:
            # Nothing needs checking again, and `copy.copy` is slow on slots.
            shared = {own.name: getattr(self, own.name) for own in fields(self)} | {"quantity": 1, "numbers": None}
            copies, put = tuple(object.__new__(type(self)) for _ in range(self.quantity)), object.__setattr__
            for single, name in zip(copies, self.copy_ids(), strict=True):
                for attribute, value in (shared | {"id": name}).items():
                    put(single, attribute, value)
            put(self, "_copies", copies)
        return self._copies


def with_days_ahead(part: Part, time: float) -> Part:
    if time != part._days_ahead:
        object.__setattr__(part := copy.copy(part), "_days_ahead", time)
        object.__setattr__(part, "_copies", ())
    return part


def with_one_orientation(parts: Sequence[Part], wanted: bool, account: Account) -> list[Part]:
    """But for the parts that have said otherwise themselves."""
    exempt = set(account.may_mix if wanted else account.stand_alike)
    return [
        part if part.id in exempt or part.one_orientation == wanted else replace(part, one_orientation=wanted)
        for part in parts
    ]


def copy_id(line: str, number: int) -> str:
    return f"{line}#{number}" if number else line


def _orientations(name: str, value: Any) -> tuple[Orientation, ...]:
    orientations = values.items(name, value, Orientation)
    if not orientations:
        raise InputError("needs at least one orientation")
    limits.require_at_most(len(orientations), limits.MAX_ORIENTATIONS_PER_PART, name)
    values.require_unique("orientation", [o.id for o in orientations])
    return orientations


def _quantity(name: str, value: Any) -> int:
    if type(value) is int and 1 <= value <= limits.MAX_PARTS:
        return value
    values.number(name, value)
    return values.whole(name, value)


def _finishing_days(name: str, value: Any) -> float:
    if (days := values.non_negative(name, value)) > limits.MAX_FINISHING_DAYS:
        raise InputError(f"{name} is {days:g}, beyond the limit of {limits.MAX_FINISHING_DAYS:,}")
    return days


def _numbers(name: str, value: Any) -> tuple[int, ...]:
    return tuple(values.whole(name, number, 0) for number in values.items(name, value, object))


def _angles(name: str, value: Any) -> tuple[float, ...]:
    angles = {values.number(f"an entry of {name}", angle) % 360 % 360 for angle in values.items(name, value, object)}
    if not angles:
        raise InputError(f"{name} is empty; leave it out for a part that may lie at any angle")
    limits.require_at_most(len(angles), limits.MAX_ANGLES, name)
    return tuple(sorted(angles))


def _pose(name: str, value: Any) -> tuple[float, ...]:
    pose = tuple(values.number(name, number) for number in values.items(name, value, object))
    if len(pose) != 12:
        raise InputError(f"{name} must be 12 numbers: three rows of a rotation, each followed by its shift")
    return pose


_RULE_OF = {
    "id": values.text,
    "orientations": _orientations,
    "due": values.number,
    "quantity": _quantity,
    "finishing_days": _finishing_days,
    **dict.fromkeys(("volume", "release", "weight", "finishing_time", "price"), values.non_negative),
    **dict.fromkeys(("rotatable", "one_orientation"), values.flag),
    **dict.fromkeys(("material", "order", "customer", "name", "mesh_digest", "position"), values.text),
    "mesh_item": values.whole,
    "machines": partial(values.names, if_empty="leave it out for a part that any machine may build"),
    "numbers": _numbers,
    "angles": _angles,
    "mesh": partial(values.text, longest=limits.MAX_PATH_LENGTH),
}
_RULES = [(own.name, _RULE_OF[own.name]) for own in fields(Part) if own.init]
_VALUES, _DEFAULTS = attrgetter(*dict(_RULES)), [own.default for own in fields(Part) if own.init]
