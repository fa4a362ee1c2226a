"""How an order list was read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Account:
    """`told` has the flags and answers that a later list needs again.

    The parts in `may_mix` say no to one orientation, and those in `stand_alike` yes. No flag overrules them.
    """

    facts: Sequence[str] = ()
    warnings: Sequence[str] = ()
    told: Mapping[str, Any] = field(default_factory=dict)
    may_mix: Sequence[str] = ()
    stand_alike: Sequence[str] = ()

    def lines(self) -> list[str]:
        return [*self.facts, *(f"Warning: {warning}" for warning in self.warnings)]
