"""One spelling for each material."""

import re
import unicodedata
from collections.abc import Iterable

from nestsched.model.errors import quoted


def _key(name: str) -> str:
    """Other marks stay, since PA12 and PA12+ are two powders."""
    return re.sub(r"[-‐-–_\s]", "", unicodedata.normalize("NFKC", name).casefold()) or name


class Spellings:
    """Names that differ only in case, spaces and hyphens are one material. Its first spelling stands."""

    def __init__(self, known: Iterable[str | None] = ()) -> None:
        self._known: dict[str, list[str]] = {}
        for name in dict.fromkeys(filter(None, known)):
            self._known.setdefault(_key(name), []).append(name)
        self._taken: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        if name not in self._taken:
            known = self._known.setdefault(_key(name), [name])
            self._taken[name] = name if name in known else known[0]
        return self._taken[name]

    def all_of(self, name: str) -> list[str]:
        """All its spellings, which a stored plan may hold."""
        return self._known[_key(self(name))]

    def facts(self) -> list[str]:
        merged = [f"{quoted(name)} = {quoted(own)}" for name, own in self._taken.items() if name != own]
        return [f"  materials: {', '.join(merged[:12])}{', ...' * bool(merged[12:])}"] * bool(merged)
