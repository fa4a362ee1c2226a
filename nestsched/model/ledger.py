"""The ledger: facts that outlast a plan. No list erases one; only the planner takes it back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

from nestsched.model.parts import Part, copy_id

# The id of a line, and the number of one of its copies.
Copy = tuple[str, int]
# Every other whole number here is at least 0.
Signed = Annotated[int, "signed"]
Status = Literal["done", "running", "failed", "not started"]
# A quoted line has been promised, and no order list has had it yet.
State = Literal["open", "quoted", "held", "closed", "cancelled"]


class Identity(NamedTuple):
    """What makes an order line the same line in the next export."""

    order: str | None
    position: str | None
    customer: str | None
    name: str
    material: str | None

    @classmethod
    def of(cls, part: Part) -> "Identity":
        return cls(part.order, part.position, part.customer, part.name or part.id, part.material)


class Listed(NamedTuple):
    """A line as one order list has it. Only an open one has its `part`.

    It asks for `wanted` more copies. `delivered` counts those that it no longer asks for, if it says.
    """

    identity: Identity
    due: float | None
    state: State
    wanted: int
    delivered: int | None
    part: Part | None
    row: int

    @classmethod
    def of(cls, part: Part, row: int = 0) -> "Listed":
        return cls(Identity.of(part), part.due, "open", part.quantity, None, part, row)


@dataclass(frozen=True, slots=True)
class LedgerLine:
    """An order line across plans. `due`, `ordered` and `delivered` are from the latest list that had it.

    `built` counts the good copies of our builds, and `elsewhere` the delivered ones that were neither built nor sent
    out. That is negative if copies of ours have come back as bad. A line that was never planned has no `id`.
    """

    id: str | None
    identity: Identity
    due: float | None
    state: State
    ordered: int
    delivered: int = 0
    built: int = 0
    sent_out: int = 0
    elsewhere: Signed = 0
    missing: bool = False  # the latest list does not have it
    promised: float | None = None  # a date that goes before the list's
    at_once: bool = False  # it was due at its list's time zero
    last_number: int = 0  # the highest that a copy has had
    orientation: str | None = None  # in which most of its latest copies were built
    mesh_digest: str | None = None

    @classmethod
    def opened(cls, listed: Listed) -> "LedgerLine":
        part, delivered = listed.part, listed.delivered or 0
        return cls(
            part.id if part else None,
            listed.identity,
            listed.due,
            listed.state,
            listed.wanted + delivered,
            delivered,
            elsewhere=delivered,
            at_once=listed.due == 0,
            last_number=max(1, *part.copy_numbers) if part else 0,
            mesh_digest=part.mesh_digest if part else None,
        )

    @property
    def is_wanted(self) -> bool:
        return self.state in ("open", "quoted") and not self.missing

    @property
    def stock(self) -> int:
        """The copies that are built or sent out, and not yet delivered. It is negative if delivered ones are scrap."""
        return self.built + self.sent_out + self.elsewhere - self.delivered

    @property
    def unbuilt(self) -> int:
        return max(0, self.ordered - self.delivered - self.stock)

    @property
    def left(self) -> int:
        """The copies that are still to be built. Those in running builds are among them."""
        return self.unbuilt if self.is_wanted else 0


@dataclass(frozen=True)
class PastBuild:
    """A build that is done or has failed; or one that the operators have seen running, until `end`.

    `copies` has its copies' numbers by line. It is `vouched` for if the operators have said how it went. Without a
    machine, no more is known of it than its scrap.
    """

    number: int
    machine: str | None
    status: Status
    start: float
    end: float
    copies: Mapping[str, Sequence[int]]
    scrap: Sequence[str]
    vouched: bool
    left_floor: float | None = None  # when its plate's last step ended, if it had any
    estimate: float | None = None  # its time by the machine list, where that can be held against what it `took`
    took: float | None = None  # if the operators have given its end

    @property
    def finished(self) -> float:
        return self.end if self.left_floor is None else self.left_floor

    @property
    def by_id(self) -> dict[str, Copy]:
        return {copy_id(line, number): (line, number) for line, numbers in self.copies.items() for number in numbers}

    @property
    def good(self) -> list[Copy]:
        scrap = set(self.scrap)
        return [copy for name, copy in self.by_id.items() if self.status == "done" and name not in scrap]


@dataclass(frozen=True)
class MachineChange:
    """A remedy that was adopted, and that the machine list may not know of.

    The machine may print the material `subject`; or it was added, like the machine `subject`; or its downtime from
    `since` was moved. Or it is a station or an operator that was added, like `subject`.
    """

    kind: Literal["material", "machine", "moved", "station", "operator"]
    machine: str
    subject: str | None = None
    since: float | None = None


class ListedBuild(NamedTuple):
    """What the lists of an earlier plan show of a build. `content` is a digest of its copies."""

    number: int
    machine: str
    start: float
    end: float
    pin: str | None
    content: str


@dataclass(frozen=True)
class Ledger:
    """A part of the plan that is not among the `lines` has no more to it than the part says.

    `idle_parts` are wanted, but have no copy in the plan: all are built or sent out, or no machine can take them.
    `builds` is the record, in which none is missing from the number `recorded_from` on. `plans` has the builds of the
    latest plans that led to this one, by their ids. `loaded` has the material that the machine list gave for each.
    """

    lines: Sequence[LedgerLine] = ()
    idle_parts: Sequence[Part] = ()
    counts_deliveries: bool = False  # the latest order list does
    last_build: int = 0
    builds: Sequence[PastBuild] = ()
    recorded_from: int = 1
    plans: Mapping[str, Sequence[ListedBuild]] = field(default_factory=dict)
    loaded: Mapping[str, str | None] | None = None
    machine_changes: Sequence[MachineChange] = ()
    # How many times the list's rates the machines have, by what the record has shown.
    biases: Mapping[str, float] = field(default_factory=dict)

    def lines_with(self, parts: Sequence[Part]) -> list[LedgerLine]:
        """All lines, those of these parts first."""
        known = {line.id: line for line in self.lines if line.id}
        planned = [known.pop(part.id) if part.id in known else LedgerLine.opened(Listed.of(part)) for part in parts]
        return planned + [line for line in self.lines if line.id is None or line.id in known]
