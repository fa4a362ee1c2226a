"""The literature's text format (Che et al. 2021, Yu et al. 2022): numbers apart by white space."""

import dataclasses
import re
from collections.abc import Iterator
from contextlib import contextmanager

from nestsched.model import limits, values
from nestsched.model.errors import InputError, counted, quoted
from nestsched.model.instance import Instance, Units
from nestsched.model.machines import Machine
from nestsched.model.parts import Orientation, Part

_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_KEPT_OR_LABELS = ("due", "quantity", "order", "customer", "name", "numbers")


class _Words:
    def __init__(self, text: str) -> None:
        self._text = text
        self._words = re.finditer(r"\S+", text)
        self.next = next(self._words, None)
        self._position = 0

    def skip(self) -> None:
        self._position = self.next.start() if self.next else self._position
        self.next = next(self._words, None)

    def number(self, name: str) -> float:
        if self.next is None:
            raise InputError(f"the file is cut off: {name} is missing")
        word = self.next[0]
        self.skip()
        if len(word) > 100 or not _NUMBER.fullmatch(word):
            raise InputError(f"{name} must be a number, not {quoted(word)}")
        return values.number(name, float(word))

    def count(self, name: str, limit: int, least: int = 1) -> int:
        count = values.whole(f"the number of {name}", self.number(f"the number of {name}"), least)
        limits.require_at_most(count, limit, name)
        return count

    @contextmanager
    def reading(self, what: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            line = self._text.count("\n", 0, self._position) + 1
            raise InputError(f"line {line}, {what}: {error}") from None


def instance_from_text(text: str, name: str) -> Instance:
    words = _Words(text)
    with words.reading("header"):
        machine_types = words.count("machine types", limits.MAX_MACHINES)
        part_types = words.count("part types", limits.MAX_PARTS)
        machine_count = words.count("machines", limits.MAX_MACHINES)
        part_count = words.count("parts", limits.MAX_PARTS)
    machines: list[Machine] = []
    for number in range(1, machine_types + 1):
        with words.reading(f"machine type {number}"):
            machines += _machine_copies(words, len(machines), machine_count)
    parts: list[Part] = []
    orientation_count = 0
    for number in range(1, part_types + 1):
        with words.reading(f"part type {number}"):
            copies = _part_copies(words, len(parts), part_count)
            orientation_count += sum(len(part.orientations) for part in copies)
            limits.require_at_most(orientation_count, limits.MAX_ORIENTATIONS, "orientations")
            parts += copies
    for what, found, stated in (("machines", machines, machine_count), ("parts", parts, part_count)):
        if len(found) != stated:
            raise InputError(f"the header states {stated} {what}, but the copies add up to {len(found)}")
    return Instance(machines, _with_due_dates(words, parts), name=name)


def _copy_ids(words: _Words, what: str, before: int, stated: int) -> list[str]:
    words.number("the id")
    copies = words.count("copies", limits.MAX_PARTS)
    if before + copies > stated:
        raise InputError(f"the copies add up to more than the {stated} {what} that the header states")
    return [str(before + number) for number in range(1, copies + 1)]


def _machine_copies(words: _Words, before: int, stated: int) -> list[Machine]:
    ids = _copy_ids(words, "machines", before, stated)
    names = ("time_per_volume", "time_per_height", "setup_time", "length", "width", "height")
    per_volume, per_height, setup, length, width, height = map(words.number, names)
    return [Machine(name, length, width, height, setup, per_volume, per_height) for name in ids]


def _part_copies(words: _Words, before: int, stated: int) -> list[Part]:
    ids = _copy_ids(words, "parts", before, stated)
    count = words.count("orientations", limits.MAX_ORIENTATIONS_PER_PART)
    volume = values.non_negative("volume", words.number("volume"))
    orientations = [
        Orientation(str(number), *map(words.number, ("length", "width", "height", "support")))
        for number in range(1, count + 1)
    ]
    return [Part(name, volume, orientations) for name in ids]


def _with_due_dates(words: _Words, parts: list[Part]) -> list[Part]:
    if words.next is None:
        return parts
    if words.next[0].lower().rstrip("s:") == "duedate":
        words.skip()
    dated = []
    for part in parts:
        with words.reading(f"part {part.id!r}"):
            dated.append(dataclasses.replace(part, due=words.number("the due date")))
    with words.reading("after the last due date"):
        if extra := words.next:
            words.skip()
            raise InputError(f"{quoted(extra[0])} is left over; the file has {counted(len(parts), 'part')}")
    return dated


def instance_to_text(instance: Instance) -> str:
    """Refuses an instance whose rules the format cannot hold. Ids become numbers."""
    _require_plain(instance)
    lines: list[tuple[object, ...]] = [
        (len(instance.machines), len(instance.parts)),
        (len(instance.machines), len(instance.copies)),
        (),
    ]
    for number, m in enumerate(instance.machines, 1):
        lines.append((number, 1, m.time_per_volume, m.time_per_height, m.setup_time, m.length, m.width, m.height))
    for number, part in enumerate(instance.parts, 1):
        lines += [(), (number, part.quantity, len(part.orientations), part.volume)]
        lines += [(o.length, o.width, o.height, o.support) for o in part.orientations]
    if instance.parts[0].due is not None:
        lines += [(), tuple(part.due for part in instance.copies)]
    return "".join(" ".join(str(word).removesuffix(".0") for word in line) + "\n" for line in lines)


def _require_plain(instance: Instance) -> None:
    lost = "the text format cannot hold {}; write JSON instead"
    if instance.units != Units() or instance.time_zero:
        raise InputError(lost.format("a time_zero, or units other than cm and h"))
    if instance.lateness != "copy" or instance.has_floor:
        raise InputError(lost.format("lateness by order, operators or stations"))
    if instance.pins:
        raise InputError(lost.format("pins"))
    if instance.running:
        raise InputError(lost.format("running builds"))
    items: list[Machine | Part] = [*instance.machines, *instance.parts]
    for item in items:
        for field in dataclasses.fields(item):
            if (
                field.kw_only
                and field.init
                and field.name not in _KEPT_OR_LABELS
                and getattr(item, field.name) != field.default
            ):
                raise InputError(f"{type(item).__name__.lower()} {quoted(item.id)}: {lost.format(field.name)}")
    if drawn := next((part for part in instance.parts if any(o.drawing for o in part.orientations)), None):
        raise InputError(f"part {quoted(drawn.id)}: {lost.format('outline')}")
    if len({part.due is None for part in instance.parts}) > 1:
        raise InputError(lost.format("a mix of parts with and without a due date"))
