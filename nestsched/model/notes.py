"""What a result tells its reader, and why a pin cannot be kept. Code goes by a note's kind and a fault's rule."""

from typing import Literal, NamedTuple

# What has happened on the floor since the earlier plan; that a longer search would gain; a solver's licence;
# what the pins cost; why a rush has left the plan as it was.
NoteKind = Literal["floor", "outlook", "licence", "pins", "unchanged"]


class Note(str):
    """A sentence that code has to find again among a result's notes. To users it is a string like the others."""

    kind: NoteKind

    @classmethod
    def of(cls, kind: NoteKind, text: str) -> "Note":
        note = cls(text)
        note.kind = kind
        return note


def is_about(note: str, kind: NoteKind) -> bool:
    return isinstance(note, Note) and note.kind == kind


class Fault(NamedTuple):
    """`rule` is the checker's name for what would be broken."""

    rule: str | None
    text: str

    def __str__(self) -> str:
        return f"{self.text} [{self.rule}]" if self.rule else self.text
