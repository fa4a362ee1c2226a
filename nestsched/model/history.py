"""What an instance remembers beyond the problem: how it was read, and what earlier plans have built."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from nestsched.model.parts import Part
from nestsched.model.parts import copy_id as copy_id

# The id of a line, and the number of one of its copies.
Copy = tuple[str, int]


@dataclass(frozen=True)
class Account:
    """How an order list was read.

    `told` has the flags that it was read with, and `delivered` the count that the list gave, by part id.
    """

    facts: Sequence[str] = ()
    warnings: Sequence[str] = ()
    told: Mapping[str, Any] = field(default_factory=dict)
    delivered: Mapping[str, int] = field(default_factory=dict)
    may_mix: Sequence[str] = ()  # the parts that say no to one orientation, which a flag must not overrule

    def lines(self) -> list[str]:
        return [*self.facts, *(f"Warning: {warning}" for warning in self.warnings)]


@dataclass(frozen=True)
class Tally:
    """An order line across plans. `stock` counts its copies that are built, but that the order list still asks for.

    It is negative if copies that the list has written off turn out to be scrap.
    """

    id: str
    name: str
    order: str | None
    due: float | None
    listed: int  # its open quantity in the latest list that had it
    delivered: int | None  # in that list, if it said
    stock: int
    last_number: int  # the highest that a copy has had
    customer: str | None = None
    material: str | None = None
    quoted: bool = False  # it came from a quote, and no order list has had it yet
    off_list: bool = False  # the latest list does not ask for it
    at_once: bool = False  # it was due at its list's time zero
    orientation: str | None = None  # in which most of its latest copies were built


@dataclass(frozen=True)
class PastBuild:
    """A build that is done or has failed; or one that the operators have seen running, until `end`.

    `copies` has its copies' numbers by line. It is `vouched` for if the operators have said how it went. Without a
    machine, no more is known of it than its scrap.
    """

    number: int
    machine: str | None
    status: str
    start: float
    end: float
    copies: Mapping[str, Sequence[int]]
    scrap: Sequence[str]
    vouched: bool

    @property
    def by_id(self) -> dict[str, Copy]:
        return {copy_id(line, number): (line, number) for line, numbers in self.copies.items() for number in numbers}

    @property
    def good(self) -> list[Copy]:
        scrap = set(self.scrap)
        return [copy for name, copy in self.by_id.items() if self.status == "done" and name not in scrap]


@dataclass(frozen=True)
class Ledger:
    """`loaded` has the material that the latest machine list gave for each machine.

    `builds` is the record, and `built_lines` has the parts of which no copy is left to plan, in case one is scrap.
    """

    tallies: Sequence[Tally] = ()
    last_build: int = 0
    loaded: Mapping[str, str | None] = field(default_factory=dict)
    builds: Sequence[PastBuild] = ()
    recorded_from: int = 0
    built_lines: Sequence[Part] = ()

    @property
    def first_recorded(self) -> int:
        """No build from this number on has ended without a record. Earlier releases kept none."""
        return self.recorded_from or (self.last_build + 1 if self.tallies else 1)
