"""One page of a long table."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import Generic, TypeVar

Row = TypeVar("Row")


@dataclass(frozen=True)
class Page(Generic[Row]):
    name: str
    """That of its section. The query's `NAME_page` holds its number."""
    rows: Sequence[Row]
    number: int
    last: int
    offset: int
    total: int


def page_of(name: str, rows: Sequence[Row], wanted: str, size: int) -> Page[Row]:
    """A number past the end gives the last page, as a table may be shorter in the past."""
    last = max(ceil(len(rows) / size), 1)
    number = min(max(int(wanted[:9]), 1), last) if wanted.isdecimal() else 1
    offset = (number - 1) * size
    return Page(name, rows[offset : offset + size], number, last, offset, len(rows))
