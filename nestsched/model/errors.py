"""The errors that nestsched raises on purpose."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


class NestschedError(Exception):
    """A failure whose message is written for the user."""


class InputError(NestschedError, ValueError):
    """A file, a value or a setting cannot be used. `details` list the faults if there are several."""

    def __init__(self, message: str, details: Sequence[str] = ()) -> None:
        self.lines = [message, *details]
        super().__init__("\n".join(self.lines))

    def at(self, place: object) -> "InputError":
        return InputError(f"{place}: {self.lines[0]}", self.lines[1:])


class NoScheduleError(NestschedError):
    """A method ended without a valid schedule."""


class NoneInTimeError(NoScheduleError):
    """An exact method that ran cold had found no schedule at its limit."""


class ReadingWarning(UserWarning):
    """Something in a file was left out or assumed. The instance's account has it too."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise error.at(place) from None


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    text = repr(value)
    return text if len(text) <= 70 else text[:66] + "..." + text[-1]


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def some_of(names: Collection[object], most: int = 4) -> str:
    """The first few, for a message."""
    return ", ".join(map(str, islice(names, most))) + f" and {len(names) - most:,} more" * (len(names) > most)


def printable(text: str) -> str:
    """A user's text with control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
