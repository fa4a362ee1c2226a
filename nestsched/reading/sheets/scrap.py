"""A cell that says which copies of a build are scrap: by their ids, or by a count."""

import re
from collections import Counter
from collections.abc import Container, Mapping, Sequence

from nestsched.model.errors import InputError, quoted, some_of
from nestsched.reading.sheets.cells import is_dash
from nestsched.reading.sheets.columns import key_of
from nestsched.replanning.reports import Content

_NOTHING = ("0", "no", "none", "na", "false", "nein", "kein", "keine", "keiner", "falsch")
_ALL = ("all", "alle", "alles")
_TICKS = ("x", "yes", "y", "true", "ja", "wahr", "✓", "✔", "✗", "✘")
_PIECES = r"(?:[x×*]|pcs\.?|stk\.?|stück)"
_COUNTED = (
    re.compile(rf"(?P<count>\d{{1,6}})(?:[.,]0+)? ?{_PIECES}?(?P<line>)", re.IGNORECASE),
    re.compile(rf"(?P<count>\d{{1,6}}) ?{_PIECES} ?(?P<line>.+)", re.IGNORECASE),
    re.compile(r"(?P<count>\d{1,6}) (?:of )?(?P<line>.+)", re.IGNORECASE),
    re.compile(r"(?P<line>.+?) ?[x×*:=] ?(?P<count>\d{1,6})", re.IGNORECASE),
    re.compile(r"(?P<line>.+?) \(?(?P<count>\d{1,6}) ?[x×]?\)?", re.IGNORECASE),
)
# An id may hold so many commas and semicolons.
MOST_SEPARATORS = 6


class ScrapReader:
    """`labels` has what else each line is called: its name and its order. `copies` are all that are known."""

    def __init__(
        self, build: int, content: Content, labels: Mapping[str, Sequence[str]], copies: Container[str]
    ) -> None:
        self._build, self._content, self._copies = build, content, copies
        self._sizes = Counter(content.values())
        self._ids = {_plain(name): name for name in content}
        self._labels = {line: {_plain(own) for own in (line, *labels.get(line, ()))} for line in self._sizes}

    def read(self, text: str) -> tuple[list[str], Counter[str]]:
        """Entries are apart by commas or semicolons, which an id may hold too: pieces are joined until they fit."""
        ids, counts = list[str](), Counter[str]()
        if text not in self._content and (is_nothing(text) or key_of(text) in _ALL):
            return list(self._content) * (key_of(text) in _ALL), counts
        pieces = re.split(r"([,;\n]\s*)", text)
        while pieces:
            joined = ["".join(pieces[:stop]).strip() for stop in range(1, min(len(pieces), 2 * MOST_SEPARATORS) + 1, 2)]
            at = next((at for at, entry in enumerate(joined) if self._copy(entry) or self._counted(entry)[0]), 0)
            if name := self._copy(joined[at]):
                ids.append(name)
            elif joined[at] and not self._content:
                # Nothing is known of the build, so ids are taken as they are.
                ids.append(joined[at])
            elif joined[at]:
                counts.update(self._count(joined[at]))
            del pieces[: 2 * at + 2]
        return list(dict.fromkeys(ids)), +counts

    def read_beside(self, text: str, part: str) -> tuple[list[str], Counter[str]]:
        """In a row that is about one copy or line, a tick or a count is about that."""
        if not part or text in self._content or is_nothing(text):
            return self.read(text)
        count = int(found["count"]) if (found := _COUNTED[0].fullmatch(text)) else None
        if text.lower() in _TICKS or (self._copy(part) and (count == 1 or key_of(text) in _ALL)):
            return self.read(part)
        if key_of(text) in _ALL and (lines := self._lines(part)):
            count = self._sizes[lines[0]]
        return self.read(text if count is None else f"{count} x {part}")

    def knows(self, text: str) -> bool:
        """Whether it names only what the build holds."""
        entries = [text] if self._copy(text) or self._lines(text) else re.split(r"[,;\n]\s*", text)
        return not self._content or all(self._copy(entry) or self._counted(entry)[0] for entry in entries)

    def _copy(self, entry: str) -> str | None:
        return entry if entry in self._content else self._ids.get(_plain(entry))

    def _lines(self, label: str) -> list[str]:
        if not label or label in self._sizes:
            return [label] if label else list(self._sizes)
        return [
            line for line, own in self._labels.items() if _plain(label) in own or _plain(label).removesuffix("s") in own
        ]

    def _counted(self, entry: str) -> tuple[list[str], int | None]:
        """The lines that an entry could mean, and its count."""
        if entry and entry not in self._copies and (lines := self._lines(entry)):
            return lines, None
        found = (pattern.fullmatch(entry[:600]) for pattern in _COUNTED)
        return next(((own, int(m["count"])) for m in found if m and (own := self._lines(m["line"]))), ([], None))

    def _count(self, entry: str) -> dict[str, int]:
        (lines, count), example = self._counted(entry), quoted(next(iter(self._content)))
        if not lines:
            cause = f"is not in build {self._build}" if entry in self._copies else "is no copy of this plan"
            counted = quoted(f"1 x {next(iter(self._sizes))}")
            raise InputError(f"the scrap {quoted(entry)} {cause}; write ids like {example}, or a count like {counted}")
        if lines[1:]:
            choices = some_of([quoted(f"{count or 1} x {line}") for line in lines])
            raise InputError(
                f"build {self._build} has several lines that {quoted(entry)} could mean; write which: {choices}"
            )
        if count is None and self._sizes[lines[0]] > 1:
            raise InputError(
                f"build {self._build} has several of {quoted(entry)}; write how many, like {quoted(f'1 x {entry}')}"
            )
        return {lines[0]: 1 if count is None else count}


def is_nothing(text: str) -> bool:
    return is_dash(text) or key_of(text) in _NOTHING


def _plain(text: str) -> str:
    """As a person might type it, or copy it from our own lists."""
    return re.sub(r"\s+", "", text.casefold().removeprefix("'"))
