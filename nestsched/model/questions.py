"""Questions. Where two readings of the input give different plans, nothing is planned until the user has chosen."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from nestsched.model.errors import InputError, counted, quoted

MOST_LISTED = 200
# A question's name is its kind, and after a dot what it is about. An answer to the kind alone holds for all of it.
# These have flags of their own.
FLAGS = {
    **{kind: f"--{kind.replace('_', '-')}" for kind in ("now", "time_zone", "date_order", "decimal", "priority")},
    **{"hidden_rows": "--hidden-rows", "sheet": "--sheet", "units": "--unit", "columns": "--column"},
}
# These are about how a shop writes its files, so their answers hold for the next export.
LASTING = (
    *("column", "other_sheet", "status", "machine_status", "sales_unit", "struck_rows", "doubled_rows", "midnight"),
    *("old_dates", "volume", "plate", "shift", "half_day", "working_week", "lower_quantity", "station_material"),
    *("mesh_unit", "mesh_items", "mesh_file", "mesh_folder", "coarse_mesh", "revised_mesh"),
    *("exchange_rate", "priced_material"),
)
# These are about one day's news.
PASSING = ("repeated_hour", "line", "delivered", "returned", "replacement", "after_failure", "enquiry")


@dataclass(frozen=True)
class Question:
    """`name` is the key of its answer, and `choices` says what each possible answer means.

    With an `example`, any text of that form is an answer too. `place` names the file, and the row and column.
    """

    name: str
    text: str
    choices: Mapping[str, str] = field(default_factory=dict)
    example: str | None = None
    place: str = ""

    def flag(self, answer: str) -> str:
        """How a command is given that answer."""
        kind, _, subject = self.name.partition(".")
        words = f"{self.name}={answer}" if kind not in FLAGS else f"{subject}={answer}" if subject else answer
        quote = "" if re.fullmatch(r"[\w.=:/+-]*", words) else "'" if re.search(r'["$`!]', words) else '"'
        return f"{FLAGS.get(kind, '--answer')} {quote}{words}{quote}"

    def lines(self) -> list[str]:
        others = [f"    {self.flag(self.example)}   or the like"] if self.example else []
        choices = [f"    {self.flag(answer)}   {meaning}".rstrip() for answer, meaning in self.choices.items()]
        return [f"{self.place}: {self.text}" if self.place else self.text, *choices, *others]


class QuestionError(InputError):
    """Nothing was planned, since `questions` are open. `faults` are what must be mended in the files as well."""

    def __init__(self, questions: Sequence[Question], faults: Sequence[str] = ()) -> None:
        self.questions, self.faults = tuple(questions), tuple(faults)
        count = " and ".join([counted(len(questions), "question"), *[counted(len(faults), "problem")] * bool(faults)])
        lines = [line for question in questions[:MOST_LISTED] for line in question.lines()]
        lines += [f"... and {len(questions) - MOST_LISTED:,} more"] * (len(questions) > MOST_LISTED)
        super().__init__(f"nothing is planned yet, because of {count}:", [*_listed(faults), *lines])

    def at(self, place: object) -> "QuestionError":
        placed = [
            dataclasses.replace(question, place=f"{place}: {question.place}".removesuffix(": "))
            for question in self.questions
        ]
        return QuestionError(placed, [f"{place}: {fault}" for fault in self.faults])

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return QuestionError, (self.questions, self.faults)


def _listed(faults: Sequence[str]) -> list[str]:
    return [*faults[:MOST_LISTED], *[f"... and {len(faults) - MOST_LISTED:,} more"] * (len(faults) > MOST_LISTED)]


@dataclass
class Interview:
    """Gives the answers that are known, and gathers the other questions, so that all are asked at once."""

    answers: Mapping[str, str] = field(default_factory=dict)
    open: dict[str, Question] = field(default_factory=dict)

    def known(self, name: str) -> str | None:
        return self.answers.get(name, self.answers.get(name.partition(".")[0]))

    def ask(self, question: Question) -> str | None:
        answer = self.known(question.name)
        if answer is not None and (answer in question.choices or question.example):
            return answer
        if typed := [choice for choice in question.choices if choice.casefold() == (answer or "").strip().casefold()]:
            return typed[0]
        self.leave_open(question, answer)
        return None

    def ask_number(self, question: Question, most: float = math.inf, is_whole: bool = False) -> float | str | None:
        """One of the choices that is a word, or a number from 0 to `most`."""
        if (answer := self.ask(question)) is None:
            return None
        with suppress(ValueError):
            if 0 <= (number := float(answer.replace(",", "."))) <= min(most, 1e12) and (
                number.is_integer() or not is_whole
            ):
                return number
        if answer in question.choices:
            return answer
        self.leave_open(question, answer)
        return None

    def leave_open(self, question: Question, wrong: str | None = None) -> None:
        if wrong is not None:
            question = dataclasses.replace(question, text=f"{question.text} ({quoted(wrong)} is no answer to that.)")
        self.open.setdefault(question.name, question)

    def conclude(self, faults: Sequence[str] = (), where: str = "") -> None:
        """Raise all that is open, together with the faults that were found meanwhile."""
        if self.open:
            raise QuestionError(list(self.open.values()), faults)
        if faults[1:]:
            raise InputError(f"{len(faults):,} problems in the {where}:", _listed(faults))
        if faults:
            raise InputError(faults[0])
