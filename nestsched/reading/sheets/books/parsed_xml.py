"""XML by the standard library's quick parser, once the slow defusedxml has found no entities declared in it."""

from collections.abc import Iterator
from typing import IO, Any
from xml.etree import ElementTree

import defusedxml.ElementTree


def iterparse(source: IO[bytes], events: Any = None) -> Iterator[tuple[str, ElementTree.Element]]:
    # Declarations stand before the first element.
    next(defusedxml.ElementTree.iterparse(source, ("start",)))
    source.seek(0)
    return ElementTree.iterparse(source, events)
