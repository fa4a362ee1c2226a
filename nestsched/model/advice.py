"""Advice in the terms of whoever reads it: a command has flags, and the page has fields."""

from collections.abc import Iterator
from contextlib import contextmanager

# Not by thread, because jobs run in threads of their own.
_pages: list[None] = []


@contextmanager
def for_the_page() -> Iterator[None]:
    _pages.append(None)
    try:
        yield
    finally:
        _pages.pop()


def advice(by_flag: str, on_the_page: str) -> str:
    return on_the_page if _pages else by_flag
