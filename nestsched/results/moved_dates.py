"""Which orders are sooner and which later than in the plan before, on the clock."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nestsched.formats.tables import Sheet
from nestsched.model.builds import Build
from nestsched.model.errors import some_of
from nestsched.model.instance import Instance
from nestsched.results.built_lines import built_lines
from nestsched.results.facts import a_minute, amount, due_cell, moment, promise_cell, promised_times, rounded
from nestsched.results.lateness import order_of

SHEET, ORDERS_NAMED = "Promised dates that moved", 3


class Move(NamedTuple):
    """An order is ready when its last line is."""

    order: str
    was: float
    now: float
    became_late: bool


def ready_times(instance: Instance, builds: Sequence[Build]) -> dict[str, float]:
    """By line, also for those that are built."""
    return {line.part.id: line.ready for line in built_lines(instance)} | promised_times(instance, builds)


def order_times(instance: Instance, times: Mapping[str, float]) -> dict[str, float]:
    """From the times of lines."""
    orders: dict[str, float] = {}
    for part in (part for part in instance.known_parts if part.id in times):
        orders[order_of(part)] = max(times[part.id], orders.get(order_of(part), times[part.id]))
    return orders


class MovedDates:
    """`now` is the new time zero in the old times. Every time here counts from it."""

    def __init__(
        self, before: Instance, old: Sequence[Build], now: float, instance: Instance, builds: Sequence[Build]
    ) -> None:
        self._instance, self._times, old_times = instance, ready_times(instance, builds), ready_times(before, old)
        self._was = {name: time - now for name, time in old_times.items()}
        self._was_late, self._is_late = _late_lines(before, old_times), _late_lines(instance, self._times)
        was, is_now = order_times(before, self._was), order_times(instance, self._times)
        late = {order_of(part) for part in instance.known_parts if part.id in self._is_late}
        late -= {order_of(part) for part in before.known_parts if part.id in self._was_late}
        moves = (Move(order, was[order], time, order in late) for order, time in is_now.items() if order in was)
        self.moves = [own for own in moves if own.became_late or abs(own.now - own.was) >= a_minute(instance)]
        self.moves.sort(key=lambda own: (not own.became_late, -abs(own.now - own.was)))

    @property
    def made_late(self) -> list[str]:
        return [own.order for own in self.moves if own.became_late]

    def told(self, move: Move) -> str:
        instance, by = self._instance, amount(abs(move.now - move.was))
        was, now = (moment(instance, time, True) for time in (move.was, move.now))
        return f"{move.order} by {by} {instance.units.time} (was {was}, is {now})"

    def sentences(self) -> list[str]:
        groups = {
            "Later, and now late": [own for own in self.moves if own.became_late],
            "Sooner": [own for own in self.moves if own.now < own.was and not own.became_late],
            "Later": [own for own in self.moves if own.now > own.was and not own.became_late],
        }
        told = {title: list(map(self.told, moves)) for title, moves in groups.items() if moves}
        lines = [f"{title}: {some_of(moves, ORDERS_NAMED)}." for title, moves in told.items()]
        return lines or ["No order is sooner or later than in the plan before."]

    def sheets(self) -> tuple[Sheet, ...]:
        instance, rows = self._instance, []
        for part in instance.parts:
            time, earlier = self._times[part.id], self._was.get(part.id)
            is_late, was_late = part.id in self._is_late, part.id in self._was_late
            if (is_late and not was_late) or (earlier is not None and abs(time - earlier) >= a_minute(instance)):
                turned = "new, and late" if earlier is None else "became late"
                verdict = ("still late" if was_late else turned) if is_late else "on time now" if was_late else None
                cells = (due_cell(instance, part), promise_cell(instance, earlier), promise_cell(instance, time))
                by = None if earlier is None else rounded(time - earlier)
                rows.append((part.order, part.name or part.id, *cells, by, verdict))
        rows.sort(key=lambda row: (row[-1] not in ("became late", "new, and late"), -abs(row[-2] or 0.0)))
        header = ("Order", "Part", "Due", "Was promised", "Promised", f"Moved by ({instance.units.time})", "Note")
        return (Sheet(SHEET, header, rows),) * bool(rows)


def _late_lines(instance: Instance, times: Mapping[str, float]) -> set[str]:
    return {p.id for p in instance.known_parts if p.due is not None and times.get(p.id, p.due) > p.due + 1e-9}
