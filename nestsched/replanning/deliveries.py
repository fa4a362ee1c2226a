"""What a line's row in a new order list says of its counts. Where that has two readings, the planner is asked."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

from nestsched.model.errors import counted, quoted
from nestsched.model.ledger import LedgerLine, Listed
from nestsched.model.questions import Interview, Question

_MEANINGS = {
    "delivered": "built copies have been delivered: the list shows what is still open",
    "cut": "the order was cut: the list shows what is ordered",
    "each": "it may be either: ask for each line",
}


@dataclass(frozen=True)
class Recount:
    """`finishing` and `running` count the line's copies that cannot have been delivered, by the plan."""

    line: LedgerLine
    row: Listed
    finishing: int
    running: int
    knew_deliveries: bool
    interview: Interview
    place: str

    def line_now(self) -> LedgerLine:
        line, row = self.line, self.row
        if row.state != "open":
            # Nothing is planned for it, so no doubt matters yet.
            if row.delivered is None or row.delivered <= line.delivered:
                return line
            excess = max(0, row.delivered - line.delivered - max(0, line.stock) - self.running)
            return dataclasses.replace(line, delivered=row.delivered, elsewhere=line.elsewhere + excess)
        later = self._by_quantity() if row.delivered is None else self._by_deliveries(row.delivered)
        return self._with_replacements(later)

    def _ask(self, kind: str, text: str, choices: Mapping[str, str]) -> str | None:
        return self.interview.ask(Question(f"{kind}.{self.line.id}", text, choices, place=self.place))

    def _shipped(self, most: int, doubt: str) -> int:
        text = f"{doubt} How many of its {most:,} built copies have been delivered since the last list?"
        choices = {"0": "none", str(most): "all"}
        question = Question(f"delivered.{self.line.id}", text, choices, "1" if most > 1 else None, self.place)
        answer = self.interview.ask_number(question, most, is_whole=True)
        return int(answer or 0)

    def _by_quantity(self) -> LedgerLine:
        line, wanted, shipped = self.line, self.row.wanted, 0
        if self.knew_deliveries and wanted == line.ordered:
            return line
        fall = 0 if line.state == "quoted" else line.ordered - line.delivered - wanted
        if (most := min(fall, line.stock - self.finishing)) > 0:
            doubt = f"the quantity of {quoted(line.id)} has fallen by {fall:,}, and the list does not say why."
            is_told = f"delivered.{line.id}" in self.interview.answers
            question = Question(
                "lower_quantity", f"{doubt} What does that mean in such a list?", _MEANINGS, place=self.place
            )
            meaning = "each" if is_told else self.interview.ask(question)
            shipped = self._shipped(most, doubt) if meaning == "each" else most * (meaning == "delivered")
        return dataclasses.replace(line, delivered=line.delivered + shipped, ordered=line.delivered + shipped + wanted)

    def _by_deliveries(self, delivered: int) -> LedgerLine:
        line, name = self.line, quoted(self.line.id)
        rise, stock, ordered = delivered - line.delivered, max(0, line.stock), self.row.wanted + delivered
        if rise > 0 and stock and not self.knew_deliveries and ordered > line.ordered and line.state != "quoted":
            doubt = f"the last list did not say how many of {name} were delivered, and this one says {delivered:,}."
            elsewhere = rise - self._shipped(min(rise, stock), doubt)
        elif rise >= 0:
            elsewhere = max(0, rise - stock)
            if early := min(elsewhere, self.running + min(0, line.stock)) * (self.running + line.stock > 0):
                doubt = f"the list counts {elsewhere:,} more of {name} as made or delivered than have been built."
                choices = {"running": "they are those of a build that counts as running", "other": "from elsewhere"}
                elsewhere -= early * (self._ask("delivered", f"{doubt} Where are they from?", choices) == "running")
        else:
            # Scrap that was told explains as many.
            fall = max(0, -rise + min(0, line.stock))
            ours = min(fall, line.delivered - max(0, line.elsewhere))
            doubt = f"{counted(ours, 'copy', 'copies')} of {name} had been delivered, and now the list asks for them."
            choices = {"again": "build them again", "stock": "they are here, and good"}
            is_lost = ours > 0 and self._ask("returned", doubt, choices) == "again"
            elsewhere = -(fall - max(0, ours) * (not is_lost))
        return dataclasses.replace(line, ordered=ordered, delivered=delivered, elsewhere=line.elsewhere + elsewhere)

    def _with_replacements(self, later: LedgerLine) -> LedgerLine:
        """Delivered copies that turned out to be scrap are built again anyway."""
        if (count := min(later.ordered - self.line.ordered, -later.stock - self.running)) <= 0:
            return later
        doubt = f"{quoted(later.id)} asks for {count:,} more, and as many delivered copies are scrap."
        choices = {"yes": "they replace the scrap", "no": "they come on top"}
        is_same = self._ask("replacement", f"{doubt} Are they the same?", choices) == "yes"
        return dataclasses.replace(later, elsewhere=later.elsewhere + count * is_same)
