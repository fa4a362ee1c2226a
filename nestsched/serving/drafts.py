"""What the planner has typed, been asked or found, and that is in no plan yet. It lasts through a restart.

A field's key begins with its form, like `morning/now`. Every tab writes here, and shows what stands here.
"""

import dataclasses
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nestsched.formats.json_syntax import dump_json, fields_of, read_json, without_format
from nestsched.formats.storage import write_text
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.limits import require_at_most
from nestsched.model.questions import MOST_LISTED, Question, QuestionError
from nestsched.results.front import Front
from nestsched.results.front_file import read_front, write_front

FORMAT = "nestsched.drafts/1"
MOST_FIELDS, LONGEST_TEXT = 20_000, 10_000
# These fields of the morning are news that a plan must count.
NEWS = ("morning/build/", "morning/span/", "morning/take-back/", "morning/date/", "morning/unrecorded/")


@dataclass
class Kept:
    """`questions` are by form. The saved front may be taken from while one of the plans `front_of` is in force."""

    typed: dict[str, str] = field(default_factory=dict)
    questions: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    front_of: list[str] = field(default_factory=list)


class Drafts:
    def __init__(self, folder: Path) -> None:
        self._file, self._front_file, self._lock = folder / "drafts.json", folder / "front.json", threading.RLock()
        self.kept = Kept()
        if self._file.exists():
            with located(f"{self._file} is damaged; delete it"):
                document = without_format(read_json(self._file), FORMAT)
                self.kept = Kept(**fields_of(document, ("typed", "questions", "front_of"), ()))

    @contextmanager
    def _changing(self) -> Iterator[Kept]:
        """Readers keep the old one until the new one is whole."""
        with self._lock:
            yield (kept := Kept(**dataclasses.asdict(self.kept)))
            require_at_most(len(kept.typed), MOST_FIELDS, "filled fields")
            write_text(self._file, dump_json({"format": FORMAT, **vars(kept)}))
            self.kept = kept

    def type_in(self, fields: Mapping[str, object]) -> None:
        """None empties a field."""
        with self._changing() as kept:
            for key, text in fields.items():
                if text is None:
                    kept.typed.pop(key, None)
                elif isinstance(text, str) and len(key + text) <= LONGEST_TEXT:
                    kept.typed[key] = text.encode(errors="replace").decode()
                else:
                    raise InputError(f"a field holds a text of up to {LONGEST_TEXT:,} characters, not {quoted(text)}")

    def typed_in(self, *beginnings: str) -> dict[str, str]:
        return {key: text for key, text in self.kept.typed.items() if key.startswith(beginnings)}

    def clear(self, form: str, only_answers: bool = False) -> None:
        with self._changing() as kept:
            kept.questions.pop(form, None)
            for key in self.typed_in(f"{form}/answer/" if only_answers else f"{form}/"):
                del kept.typed[key]

    @contextmanager
    def noting_questions(self, form: str) -> Iterator[None]:
        """A question stays once it has been asked, so that its answer can be changed."""
        try:
            yield
        except QuestionError as error:
            with self._changing() as kept:
                asked = [*kept.questions.get(form, []), *as_fields(error.questions[:MOST_LISTED])]
                kept.questions[form] = list({own["name"]: own for own in asked}.values())
            raise

    def keep_front(self, front: Front, plan: str) -> None:
        with self._changing() as kept:
            write_front(front, self._front_file)
            kept.front_of = [plan]

    def share_front_with(self, plan: str) -> None:
        with self._changing() as kept:
            kept.front_of.append(plan)

    def front(self, plan: str | None) -> Front | None:
        return read_front(self._front_file) if plan in self.kept.front_of else None


def as_fields(questions: Sequence[Question]) -> list[dict[str, Any]]:
    return [
        vars(question) | {"choices": [{"answer": own, "meaning": text} for own, text in question.choices.items()]}
        for question in questions
    ]
