"""Validation of single values, shared by the model's types."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

from nestsched.model.errors import InputError, quoted
from nestsched.model.limits import MAX_NUMBER, MAX_TEXT_LENGTH, MIN_SIZE

T = TypeVar("T")


def finite(name: str, value: Any) -> float:
    if type(value) is not float:
        if isinstance(value, bool) or not isinstance(value, int | Real):
            raise InputError(f"{name} must be a number, not {quoted(value)}")
        try:
            value = float(value)
        except OverflowError:
            value = math.inf
    if not math.isfinite(value):
        raise InputError(f"{name} must be finite, not {value}")
    return value


def number(name: str, value: Any) -> float:
    # These rules run a million times on a long list, so the usual case comes first.
    if type(value) is float and -MAX_NUMBER <= value <= MAX_NUMBER:
        return value
    result = finite(name, value)
    if abs(result) > MAX_NUMBER:
        raise InputError(f"{name} is {result:g}, beyond the limit of {MAX_NUMBER:g}")
    return result


def non_negative(name: str, value: Any) -> float:
    if type(value) is float and 0 <= value <= MAX_NUMBER:
        return value
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name} must not be negative, but is {result:g}")
    return result


def positive(name: str, value: Any) -> float:
    if type(value) is float and MIN_SIZE <= value <= MAX_NUMBER:
        return value
    result = non_negative(name, value)
    if result < MIN_SIZE:
        raise InputError(f"{name} must be positive (at least {MIN_SIZE:g}), but is {result:g}")
    return result


def share(name: str, value: Any, most: float = 1.0) -> float:
    if (result := non_negative(name, value)) > most:
        raise InputError(f"{name} is a share of at most {most:g}, such as 0.05 for 5%, not {result:g}")
    return result


def whole(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {quoted(value)}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    # By name, to take NumPy's booleans too without importing it.
    if type(value).__name__ not in ("bool", "bool_"):
        raise InputError(f"{name} must be true or false, not {quoted(value)}")
    return bool(value)


def text(name: str, value: Any, longest: int = MAX_TEXT_LENGTH) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be a string, not {quoted(value)}")
    if not value.strip():
        raise InputError(f"{name} must not be empty")
    if len(value) > longest:
        raise InputError(f"{name} is longer than the limit of {longest} characters")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise InputError(f"{name} is not valid Unicode: {quoted(value)}") from None
    return value


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {quoted(value)}")
    return value


def items(name: str, value: Any, kind: type[T]) -> tuple[T, ...]:
    if type(value) not in (list, tuple) and (
        isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable)
    ):
        raise InputError(f"{name} must be a list, not {quoted(value)}")
    result = tuple(value)
    for item in result:
        if not isinstance(item, kind):
            raise InputError(f"{name} must hold only {kind.__name__} values, not {quoted(item)}")
    return result


def names(name: str, value: Any, if_empty: str) -> tuple[str, ...]:
    if not (result := tuple(text(f"an entry of {name}", item) for item in items(name, value, str))):
        raise InputError(f"{name} is empty; {if_empty}")
    return result


def pairs(name: str, value: Any) -> tuple[tuple[float, float], ...]:
    result = [items(f"an entry of {name}", pair, object) for pair in items(name, value, object)]
    if any(len(pair) != 2 for pair in result):
        raise InputError(f"each entry of {name} must be two numbers")
    return tuple((number(name, one), number(name, other)) for one, other in result)


def require_unique(what: str, ids: list[str]) -> None:
    if len(set(ids)) < len(ids):
        repeated = Counter(ids).most_common(1)[0][0]
        raise InputError(f"{what} {quoted(repeated)}: the id is repeated")


def settle(owner: object, place: str, **rules: Any) -> None:
    """Replace fields of a frozen dataclass by their validated values; errors name `place`."""
    try:
        for name, rule in rules.items():
            if (settled := rule(name, value := getattr(owner, name))) is not value:
                object.__setattr__(owner, name, settled)
    except InputError as error:
        identity = f" {quoted(owner.id)}" if hasattr(owner, "id") else ""
        raise InputError(f"{place}{identity}: {error}") from None


def optional(rule: Any) -> Any:
    return lambda name, value: None if value is None else rule(name, value)


def list_of(kind: type) -> Any:
    return lambda name, value: items(name, value, kind)
