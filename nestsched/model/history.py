"""What an instance remembers beyond the problem: how it was read, and what earlier plans have built."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Account:
    """How an order list was read.

    `told` has the flags that it was read with, and `delivered` the count that the list gave, by part id.
    """

    facts: Sequence[str] = ()
    warnings: Sequence[str] = ()
    told: Mapping[str, Any] = field(default_factory=dict)
    delivered: Mapping[str, int] = field(default_factory=dict)

    def lines(self) -> list[str]:
        return [*self.facts, *(f"Warning: {warning}" for warning in self.warnings)]


@dataclass(frozen=True)
class Tally:
    """An order line across plans. `stock` counts its copies that are built, but that the order list still asks for."""

    id: str
    name: str
    order: str | None
    due: float | None
    listed: int  # its open quantity in the latest list
    delivered: int | None  # in that list, if it said
    stock: int
    last_number: int  # the highest that a copy has had


@dataclass(frozen=True)
class Ledger:
    """`loaded` has the material that the latest machine list gave for each machine."""

    tallies: Sequence[Tally] = ()
    last_build: int = 0
    loaded: Mapping[str, str | None] = field(default_factory=dict)
