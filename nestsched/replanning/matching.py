"""Which line of a new order list is which of the ledger's.

Lines that agree beyond doubt are paired by keys, in linear time. What is left is looked at only among its kin, and
where that would change the number of copies, the planner is asked.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import Literal, NamedTuple

from nestsched.model.ledger import Identity, LedgerLine, Listed

# A line is held against so many rows of each kind of kin, and a question offers so many.
MOST_COMPARED, MOST_OFFERED = 40, 8


class Known(NamedTuple):
    """A line of the ledger. It `may_have_shipped` if all of it is built and through its finishing."""

    line: LedgerLine
    running: int
    may_have_shipped: bool


# It is given a line, and the rows that may be it. It returns one of those, or None for 'the line has gone'.
Ask = Callable[[LedgerLine, Sequence[Listed]], Listed | None]


class _Traits(NamedTuple):
    identity: Identity
    due: float | None
    ordered: int
    delivered: int
    is_closed: bool


def matches(known: Sequence[Known], listed: Sequence[Listed], ask: Ask) -> list[int | None]:
    """For each row, the place of its line in `known`."""
    matching = _Matching(known, listed)
    matching.pair_by_keys()
    matching.pair_among_kin(ask)
    return matching.found


@cache
def _plain(text: str | None) -> str | None:
    """A spreadsheet drops leading zeros, and people type names in either case."""
    return text and (" ".join(text.casefold().split()).lstrip("0") or "0")


def _agree(one: str | None, other: str | None) -> bool:
    return one is None or other is None or one == other


class _Matching:
    def __init__(self, known: Sequence[Known], listed: Sequence[Listed]) -> None:
        self._known, self._listed = known, listed
        self.found: list[int | None] = [None] * len(listed)
        self._free = set(range(len(known)))
        # A column that only one side has tells nothing apart.
        sides = [own.line.identity for own in known if own.line.state != "quoted"], [own.identity for own in listed]
        shared = [all(any(own[at] for own in side) for side in sides) for at in range(len(Identity._fields))]
        shared[Identity._fields.index("name")] = True
        # A line that is wanted at once is due at each new time zero.
        has_urgent = any(own.due == 0 for own in listed)

        def traits(own: LedgerLine | Listed, due: float | None, ordered: int, delivered: int) -> _Traits:
            texts = (
                _plain(text) if keeps or own.state == "quoted" else None
                for text, keeps in zip(own.identity, shared, strict=True)
            )
            is_closed = own.state in ("closed", "cancelled")
            return _Traits(Identity(*texts), due and round(due, 3), ordered, delivered, is_closed)  # type: ignore[arg-type]

        def of_line(line: LedgerLine) -> _Traits:
            gone = 0 if counts_deliveries else line.delivered
            return traits(
                line, 0 if line.at_once and has_urgent else line.due, line.ordered - gone, line.delivered - gone
            )

        counts_deliveries = any(own.delivered is not None for own in listed)
        self._lines = [of_line(own.line) for own in known]
        self._rows = [traits(own, own.due, own.wanted + (own.delivered or 0), own.delivered or 0) for own in listed]
        _plain.cache_clear()

    def _pair(self, row: int, line: int) -> None:
        self.found[row] = line
        self._free.remove(line)

    def _stake(self, line: int) -> int:
        """The copies that a row would gain by being this line."""
        return self._known[line].line.stock + self._known[line].running

    def pair_by_keys(self) -> None:
        def dated(own: _Traits) -> Hashable:
            return own.identity, own.due

        def sized(own: _Traits) -> Hashable:
            return own.identity, own.ordered

        def placed(own: _Traits) -> Hashable:
            return own.identity if own.identity.position else None

        def sized_anywhere(own: _Traits) -> Hashable:
            return own.identity._replace(position=None), own.ordered

        def is_present(own: Known) -> bool:
            return not own.line.missing

        def goes_on(own: Known) -> bool:
            return own.line.state != "closed" and not own.line.missing

        self._pair_by(lambda own: own, is_present)
        self._pair_by(lambda own: own[:3], is_present)
        self._pair_by(lambda own: own[:3], lambda own: True)
        self._pair_by(dated, goes_on, sized_anywhere)
        self._pair_by(placed, lambda own: own.line.state != "closed", sized_anywhere)
        self._pair_by(sized, lambda own: goes_on(own) and not own.may_have_shipped)

    def _pair_by(
        self,
        key: Callable[[_Traits], Hashable],
        takes: Callable[[Known], bool],
        rival_key: Callable[[_Traits], Hashable] | None = None,
    ) -> None:
        """A row is left alone if its line differs from it in the `rival_key`, and another line does not."""
        if not (free_rows := [row for row, line in enumerate(self.found) if line is None]):
            return
        lines, rows = defaultdict[Hashable, list[int]](list), defaultdict[Hashable, list[int]](list)
        for line in sorted(self._free):
            if takes(self._known[line]) and self._known[line].line.state != "quoted":
                lines[key(self._lines[line])].append(line)
        for row in free_rows:
            rows[key(self._rows[row])].append(row)
        present = (line for line in self._free if rival_key and not self._known[line].line.missing)
        rivals = {rival_key(self._lines[line]) for line in present if rival_key}
        for name, own_rows in rows.items():
            own_lines = lines.get(name, []) if name is not None else []
            if len(own_lines) > len(own_rows) and len({*map(self._stake, own_lines)}) > 1:
                continue
            if own_lines[1:] or own_rows[1:]:
                # Twins: what is delivered comes from the one that is built, and a cancelled one is the other.
                own_lines.sort(key=lambda line: -self._lines[line].delivered - self._stake(line))
                own_rows.sort(key=lambda row: (-self._rows[row].delivered, _RANKS[self._listed[row].state]))
            for row, line in zip(own_rows, own_lines, strict=False):
                other = rival_key and rival_key(self._rows[row])
                if not (rival_key and other in rivals and other != rival_key(self._lines[line])):
                    self._pair(row, line)

    def pair_among_kin(self, ask: Ask) -> None:
        self._kin: dict[Hashable, OrderedDict[int, None]] = defaultdict(OrderedDict)
        for row in (row for row, line in enumerate(self.found) if line is None):
            for key in self._keys(self._rows[row]):
                self._kin[key][row] = None
        lines = [line for line in sorted(self._free) if self._kin and self._known[line].line.id]
        matter = dict.fromkeys(line for line in lines if self._stake(line) or self._known[line].line.state == "quoted")
        for line in matter:
            self._take(next((row for row, kin in self._candidates(line) if kin == "sure"), None), line)
        for line in (line for line in matter if line in self._free):
            rows = [row for row, _ in self._candidates(line)][:MOST_OFFERED]
            if self._known[line].line.state == "quoted" or not all(self._rows[row].is_closed for row in rows):
                chosen = ask(self._known[line].line, [self._listed[row] for row in rows]) if rows else None
                self._take(next((row for row in rows if self._listed[row] is chosen), None), line)
        # These make no difference to the count. A row that takes one over keeps its builds.
        for line in (line for line in lines if line not in matter and self._known[line].line.left):
            rows = [
                row for row, _ in self._candidates(line, 4) if self._rows[row].delivered >= self._lines[line].delivered
            ]
            self._take(next(iter(rows), None), line)

    def _take(self, row: int | None, line: int) -> None:
        if row is not None:
            self._pair(row, line)
            for key in self._keys(self._rows[row]):
                del self._kin[key][row]

    @staticmethod
    def _keys(own: _Traits) -> list[Hashable]:
        """From the nearest kin to the farthest."""
        order, _, customer, name, _ = own.identity
        return [
            (name, 0, order),
            (name, 1, own.due, own.ordered),
            (name, 2, customer, own.ordered),
            (name, 3, customer),
            name,
        ]

    def _candidates(self, line: int, most: int = MOST_COMPARED) -> Iterator[tuple[int, str]]:
        own = self._lines[line]
        rows = dict.fromkeys(chain.from_iterable(islice(self._kin.get(key, ()), most) for key in self._keys(own)))
        for row in sorted(
            rows, key=lambda row: (self._rows[row].due != own.due, self._rows[row].ordered != own.ordered)
        ):
            if kin := self._kinship(line, row):
                yield row, kin

    def _kinship(self, line: int, row: int) -> Literal["sure", "maybe"] | None:
        known, old, new = self._known[line], self._lines[line], self._rows[row]
        one, other, state, is_missing = old.identity, new.identity, known.line.state, known.line.missing
        same_date, same_size = old.due == new.due, old.ordered == new.ordered
        same_customer = _agree(one.customer, other.customer)
        if not _agree(one.material, other.material):
            return None
        if state == "quoted":
            is_it = same_size and (not new.is_closed or self._stake(line))
            return (
                None if not same_customer else "sure" if is_it or (one.order and one.order == other.order) else "maybe"
            )
        if not _agree(one.order, other.order):
            # It may have a new number, unless it has had time to ship.
            is_alike = same_customer and same_size and (same_date or not known.may_have_shipped)
            return "maybe" if is_alike and not is_missing and state != "closed" else None
        if not same_customer:
            return "maybe" if not is_missing and same_date and (one.order or same_size) else None
        if not _agree(one.position, other.position):
            return "maybe" if not is_missing and (same_date or same_size) and state != "closed" else None
        if state == "closed":
            return "maybe" if same_date or (one.position and other.position) else None
        is_unchanged = same_date and same_size and one != other
        goes_on = not (is_missing or known.may_have_shipped) and (same_date or same_size) and one != other
        return "sure" if is_unchanged or goes_on or (new.delivered > old.delivered > 0 and not is_missing) else "maybe"


_RANKS = {"closed": 0, "open": 1, "held": 2, "cancelled": 3}
