"""What trials say of a shipment. A trial plays a plan through with random build times and failures."""

from dataclasses import dataclass
from typing import Literal

# A safe date is kept in this share of the trials.
CONFIDENCE = 0.9


@dataclass(frozen=True)
class Threat:
    """The mishap behind most trials in which a shipment is late. It befalls the build that has this `copy`.

    That fails, overruns, or misses the shift in which it is to start: on its machine, or else at a `station`.
    """

    kind: Literal["failure", "overrun", "shift"]
    copy: str
    station: str | None = None


@dataclass(frozen=True)
class Shipment:
    """It is `ready` then without mishap, and by the `safe` time in most trials. `chance` is the share on time."""

    order: str
    due: float | None
    ready: float
    chance: float
    safe: float
    threat: Threat | None = None

    @property
    def is_late(self) -> bool:
        return self.due is not None and self.ready > self.due + 1e-9 * (1 + abs(self.due))

    @property
    def is_at_risk(self) -> bool:
        """On time on paper, but not safely."""
        return not self.is_late and self.due is not None and self.safe > self.due + 1e-9 * (1 + abs(self.due))
