"""The order lines, carried forward: through what was built, a new list, revised meshes and an enquiry.

Each step changes only facts. How many copies are still to be built follows from those, in `LedgerLine.left`.
"""

import dataclasses
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import PureWindowsPath

from nestsched.model.errors import quoted, some_of
from nestsched.model.instance import Instance
from nestsched.model.ledger import LedgerLine, Listed
from nestsched.model.parts import Part, copy_id
from nestsched.model.questions import Interview, Question
from nestsched.model.timing import ready_to_ship
from nestsched.replanning.deliveries import Recount
from nestsched.replanning.matching import Known, matches
from nestsched.replanning.statuses import Statuses


@dataclass(slots=True)
class Carried:
    """A line with its part, if that is known. `numbers` are those of its copies that are planned and not built."""

    line: LedgerLine
    part: Part | None
    numbers: Sequence[int] = ()

    def change(self, **facts: object) -> None:
        self.line = dataclasses.replace(self.line, **facts)  # type: ignore[arg-type]


@dataclass
class Said:
    """What is to be said, and of which lines."""

    lines: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def __call__(self, what: str, line: object) -> None:
        self.lines[what].append(str(line))

    def notes(self) -> list[str]:
        return [f"{what}: {some_of(ids)}." for what, ids in self.lines.items()]


class OrderBook:
    """All times count from `now`. `running` has the ids of the copies in builds that still run."""

    def __init__(
        self, instance: Instance, now: float, statuses: Statuses, running: Collection[str], interview: Interview
    ) -> None:
        self._instance, self._now, self._running, self._interview = instance, now, running, interview
        self._ends = {place.id: build.finished for build in statuses.waiting for place in build.parts}
        self.say, self.renamed = Said(), dict[str, str]()
        self._pending: list[tuple[Carried, Part]] = []  # new parts, whose shapes are still to be confirmed
        parts = {part.id: part for part in instance.known_parts}
        planned = {part.id: part.copy_numbers for part in instance.parts}
        self.lines = [
            Carried(line, parts.get(line.id or ""), planned.get(line.id or "", ()))
            for line in instance.ledger.lines_with(instance.parts)
        ]
        self._finishing = Counter(
            line
            for build in statuses.record
            for line, _ in build.good
            if line in parts and ready_to_ship(instance, parts[line], build.finished) > now
        )
        self._follow_edits()
        self._count_built(statuses)
        for own in self.lines if now else ():
            own.change(due=_earlier(own.line.due, now), promised=_earlier(own.line.promised, now))
            own.part = own.part and dataclasses.replace(
                own.part, due=_earlier(own.part.due, now), release=max(0.0, own.part.release - now)
            )

    def _follow_edits(self) -> None:
        """An instance's file may have been edited since its ledger was written."""
        began = Counter(
            self._instance.line_of[place.id].id for build in self._instance.running for place in build.parts
        )
        idle = {part.id for part in self._instance.ledger.idle_parts}
        for own in (line for line in self.lines if line.line.is_wanted and line.line.id not in idle):
            if own.part is None and own.line.left:
                own.change(missing=True)
            elif own.numbers and len(own.numbers) != max(own.line.left, began[own.line.id or ""]):
                own.change(ordered=own.line.delivered + own.line.stock + len(own.numbers))

    def _count_built(self, statuses: Statuses) -> None:
        returned, stood = defaultdict(list), defaultdict[str, Counter[str]](Counter)
        for name, number in statuses.returned:
            returned[name].append(number)
        for place in (place for build in statuses.done for place in build.parts):
            stood[self._instance.line_of[place.id].id][place.orientation] += 1
        recovered = Counter(name for name, _ in statuses.recovered)
        for own in (line for line in self.lines if line.line.id):
            name = own.line.id or ""
            unbuilt = [number for number in own.numbers if copy_id(name, number) not in statuses.built]
            if gain := stood.get(name, Counter()).total() + recovered[name] - len(returned.get(name, ())):
                # Scrap from before the record was never counted as built.
                built = own.line.built + gain
                own.change(built=max(0, built), elsewhere=own.line.elsewhere + min(0, built))
            if name in stood:
                own.change(orientation=stood[name].most_common(1)[0][0])
            own.numbers = sorted({*unbuilt, *returned.get(name, ())})

    def running_of(self, own: Carried) -> int:
        return sum(copy_id(own.line.id or "", number) in self._running for number in own.numbers)

    def take_list(self, listed: Sequence[Listed], place: str) -> None:
        """Lines keep their ids. One that the list does not have keeps its facts, and a quoted one stays planned."""
        old, taken, gone = self.lines, self._ids(), set[str | None]()
        known = [
            Known(own.line, self.running_of(own), not own.line.unbuilt and not self._finishing[own.line.id or ""])
            for own in old
        ]
        found = matches(known, listed, lambda line, rows: self._ask_which(line, rows, place, gone))
        self.lines = []
        for row, at in zip(listed, found, strict=True):
            if at is None or old[at].line.id is None:
                self.lines.append(self._opened(row, taken))
                if row.part:
                    self.say("New lines", self.lines[-1].line.id)
            else:
                self.lines.append(self._relisted(old[at], row, known[at].running, f"{place}: row {row.row}"))
        for own in (old[at] for at in sorted(set(range(len(old))) - set(found)) if old[at].line.id):
            if own.line.state == "quoted":
                if own.line.left:
                    self.say("Promised, and kept though the list does not have them yet", self._label(own.line))
            else:
                if own.line.left:
                    self.say("No longer on the list, and not planned further", self._label(own.line))
                own.change(missing=True, state="closed" if own.line.id in gone else own.line.state)
            self.lines.append(own)

    def _ids(self) -> set[str]:
        return {line.line.id for line in self.lines if line.line.id}

    def _opened(self, row: Listed, taken: set[str]) -> Carried:
        part = row.part and under_free_id(row.part, taken)
        self.renamed |= {row.part.id: part.id} if row.part and part else {}
        return Carried(LedgerLine.opened(row._replace(part=part)), part, part.copy_numbers if part else ())

    def _relisted(self, own: Carried, row: Listed, running: int, place: str) -> Carried:
        was, name = own.line, own.line.id or ""
        if was.state == "quoted" and row.state == "held":
            return own
        knew = self._instance.ledger.counts_deliveries
        own.line = Recount(was, row, self._finishing[name], running, knew, self._interview, place).line_now()
        is_same_date = row.due is not None and was.due is not None and abs(row.due - was.due) < 1e-3
        promised = was.promised if row.due is None or (is_same_date and was.state != "quoted") else None
        own.change(
            identity=row.identity, due=row.due, state=row.state, missing=False, promised=promised, at_once=row.due == 0
        )
        if None not in (was.identity.order, row.identity.order) and was.identity.order != row.identity.order:
            orders = f"{was.identity.order} is {row.identity.order}"
            self.say("These go on under a new number, with their copies", f"{was.identity.name} ({orders})")
        elif row.part and not was.is_wanted:
            self.say("Back on the list", name)
        elif was.left and not row.part:
            self.say(f"{'On hold' if row.state == 'held' else 'Closed'}, and not planned further", self._label(was))
        if not row.part:
            return own
        if row.delivered is None and own.line.stock > own.line.sent_out:
            self.say("The quantity still counts copies that are built, so they were subtracted, for", name)
        self.renamed[row.part.id], own_name = name, row.identity.name
        due = row.due if promised is None else promised
        part = dataclasses.replace(row.part, id=name, name=None if own_name == name else own_name, due=due)
        self._pending.append((own, part))
        return own

    def _ask_which(self, line: LedgerLine, rows: Sequence[Listed], place: str, gone: set[str | None]) -> Listed | None:
        by_answer = {f"row-{row.row}": row for row in rows}
        choices = {
            answer: f"it is {self._described(row, row.wanted + (row.delivered or 0))}"
            for answer, row in by_answer.items()
        }
        if line.state == "quoted":
            doubt, choices["none"] = "was promised", "it is not ordered yet, and stays planned"
        else:
            doubt, choices["none"] = (
                "has copies that are built or running",
                "it has gone, and its copies count for no other",
            )
        text = f"{quoted(line.id)} ({self._described(line, line.ordered)}) {doubt}, and is not in the list as it was."
        answer = self._interview.ask(Question(f"line.{line.id}", f"{text} Which row is it now?", choices, place=place))
        gone.update([line.id] * (answer == "none"))
        return by_answer.get(answer or "")

    def _described(self, own: LedgerLine | Listed, ordered: int) -> str:
        clock, due = self._instance.clock, "no date" if own.due is None else f"due {own.due:g}"
        if clock and own.due is not None and abs(own.due) < 1e6:
            due = f"due {clock.date_of(own.due + self._now) - timedelta(seconds=1):%Y-%m-%d}"
        order, position, customer, _, _ = own.identity
        labels = (order, position and f"position {position}", customer, f"{ordered:,} ordered", due)
        return ", ".join(filter(None, labels))

    @staticmethod
    def _label(line: LedgerLine) -> str:
        order = line.identity.order
        return f"{line.id} of {order}" if order and order not in (line.id or "") else line.id or ""

    def take_shapes(self, redrawn: Mapping[str, Part], have_one_shape: Callable[[Part, Part], bool]) -> None:
        """Lines get the parts of the new list, and the others those that are `redrawn`. A new shape is confirmed."""
        listed = {id(own) for own, _ in self._pending}
        for own in self.lines:
            if own.part and id(own) not in listed and (new := redrawn.get(own.part.id)):
                self._pending.append((own, _shaped_like(own.part, new)))
        revised: dict[tuple[str | None, ...], list[tuple[Carried, Part]]] = defaultdict(list)
        for own, new in self._pending:
            digest = own.part.mesh_digest if own.part else own.line.mesh_digest
            is_same = None in (digest, new.mesh_digest) or digest == new.mesh_digest
            if is_same or (own.part and have_one_shape(own.part, new)):
                own.part = new
            else:
                revised[new.mesh, digest, new.mesh_digest].append((own, new))
        taken = self._ids()
        for (file, *digests), group in revised.items():
            answer = self._ask_revision(PureWindowsPath(file or "").name, digests, [own for own, _ in group])
            for own, new in group:
                self._revise(own, new, answer, taken)

    def _ask_revision(self, file: str, digests: Sequence[str | None], lines: Sequence[Carried]) -> str | None:
        made = sum(max(0, line.line.stock - line.line.sent_out) + self.running_of(line) for line in lines)
        choices = {"use": "build the rest from the new file" + f"; the {made:,} old copies count" * bool(made)}
        choices |= {"again": f"build all from the new file, and those {made:,} again"} if made else {}
        choices |= {"keep": "go on with the old shape"} if all(line.part for line in lines) else {}
        name = f"revised_mesh.{file}.{''.join((own or '')[:4] for own in digests)}"
        text = f"it is another shape than {some_of([self._label(line.line) for line in lines])} had. Is it a revision?"
        if not made and self._interview.known(name) == "again":
            return "use"
        return self._interview.ask(Question(name, text, choices, place=file))

    def _revise(self, own: Carried, new: Part, answer: str | None, taken: set[str]) -> None:
        if answer == "again" and own.line.stock - own.line.sent_out + self.running_of(own) > 0:
            line, part = own.line, under_free_id(new, taken)
            # What was sent out and has not come back is still awaited.
            awaited = min(line.sent_out, max(0, line.stock))
            fresh = dataclasses.replace(line, id=part.id, built=0, sent_out=awaited, elsewhere=line.delivered)
            self.lines.append(Carried(dataclasses.replace(fresh, last_number=0, orientation=None), part))
            former = line.identity._replace(name=f"{line.identity.name} (old shape)")
            own.change(identity=former, sent_out=0, promised=None)
            own.change(state="closed", missing=True)
        elif answer in ("use", "again") or own.part is None:
            own.part = new
            own.change(orientation=None)
        else:
            own.part = _shaped_like(new, own.part)
            return
        self.say("These are planned from a revised mesh", self._label(own.line))

    def take_enquiry(self, listed: Sequence[Listed], place: str) -> list[str]:
        """Returns the ids of its lines."""
        wanted, taken, ids = defaultdict(list), self._ids(), []
        for own in (line for line in self.lines if line.line.is_wanted):
            wanted[own.line.identity].append(own)
        for row in (row for row in listed if row.part):
            twins = [own for own in wanted[row.identity] if row.identity.order or own.line.state == "quoted"]
            if twins and self._is_asked_anew(row, twins, place):
                for own in twins:
                    own.change(state="cancelled", missing=True, promised=None)
            self.lines.append(own := self._opened(row, taken))
            own.change(state="quoted")
            ids.append(own.line.id or "")
        return ids

    def _is_asked_anew(self, row: Listed, twins: Sequence[Carried], place: str) -> bool:
        name = row.identity.order or row.identity.name
        may_replace = all(own.line.state == "quoted" and not own.line.stock + self.running_of(own) for own in twins)
        choices = {"instead": "quote it anew, in place of the earlier promise"} if may_replace else {}
        choices["more"] = "it is a further order, and comes on top"
        text = f"{quoted(name)} is in this plan already."
        return (
            self._interview.ask(Question(f"enquiry.{name}", text, choices, place=f"{place}: row {row.row}"))
            == "instead"
        )

    def number_copies(self) -> None:
        """As many as are left. Running copies stay even if they are not wanted, and then those planned soonest."""
        for own in (line for line in self.lines if line.line.id):
            name, last = own.line.id or "", own.line.last_number
            if len(own.numbers) != (left := own.line.left):
                copies = [(copy_id(name, number), number) for number in own.numbers]
                copies.sort(key=lambda copy: (copy[0] not in self._running, self._ends.get(copy[0], math.inf)))
                kept = max(left, self.running_of(own))
                if lost := sum(copy not in self._ends for copy, _ in copies[kept:]):
                    self.say("Not printed again, since the order list no longer asks for them", f"{lost:,} of {name}")
                own.numbers = sorted(number for _, number in copies[:kept])
                own.numbers += range(last + 1, last + 1 + left - len(own.numbers))
            digest = own.part.mesh_digest if own.part else own.line.mesh_digest
            if (highest := max([last, *own.numbers])) > last or digest != own.line.mesh_digest:
                own.change(last_number=highest, mesh_digest=digest)


def _earlier(time: float | None, now: float) -> float | None:
    return None if time is None else time - now


def _shaped_like(part: Part, model: Part) -> Part:
    shape = {name: getattr(model, name) for name in ("volume", "orientations", "mesh", "mesh_digest", "mesh_item")}
    return dataclasses.replace(part, **shape)


def under_free_id(part: Part, taken: set[str]) -> Part:
    """`taken` gets the id."""
    name, count = part.id, 1
    order_helps = part.order and not part.id.endswith(f"({part.order})")
    while name in taken:
        count += 1
        name = f"{part.id[:300]} ({part.order:.150})" if count == 2 and order_helps else f"{part.id[:480]} [{count}]"
    taken.add(name)
    return part if name == part.id else dataclasses.replace(part, id=name, name=part.name or part.id)
