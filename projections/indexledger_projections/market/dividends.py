"""Ordinary dividends as columns, since there are too many to make an update of each."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from indexledger_ledger.actions import Action
from indexledger_ledger.entries import Entry
from indexledger_ledger.events import SEPARATOR
from indexledger_projections.days import Days, Floats

Positions = NDArray[np.intp]
_AMOUNT = re.compile(rb'"amount":"([^"]+)"')


class _Codes:
    """A number for each security, the same in all tables, so an index looks its own up once."""

    def __init__(self) -> None:
        self._code_of: dict[str, int] = defaultdict(count().__next__)
        self._last: tuple[tuple[str, ...], Positions] = (), np.full(1, -1)

    def of(self, ids: Sequence[str]) -> Positions:
        return np.fromiter(map(self._code_of.__getitem__, ids), np.intp, len(ids))

    def rows_among(self, ids: tuple[str, ...], codes: Positions) -> Positions:
        """Where each code's security lies among `ids`, or -1."""
        last = self._last
        if last[0] is not ids:
            own = self.of(ids)
            row_of_code = np.full(own.max(initial=0) + 2, -1)  # Higher codes fall on the last cell.
            row_of_code[own] = np.arange(len(ids))
            last = self._last = ids, row_of_code
        return last[1].take(codes, mode="clip")


_CODES = _Codes()


class _Packed:
    """Entries end to end, in under a third of their memory. Few are ever needed again."""

    def __init__(self, topics: list[str], entries: list[Entry]) -> None:
        bodies = [entry.body for entry in entries]
        self.topics, self.bodies = "".join(topics), b"".join(bodies)
        self._positions = np.array([entry.position for entry in entries], np.int64)
        self._topic_starts, self._body_starts = _starts(topics), _starts(bodies)
        self.size_bytes = len(self.topics) + len(self.bodies) + 24 * len(entries)

    def topic(self, number: int) -> str:
        return self.topics[self._topic_starts.item(number) : self._topic_starts.item(number + 1)]

    def entry(self, number: int) -> Entry:
        body = self.bodies[self._body_starts.item(number) : self._body_starts.item(number + 1)]
        return Entry(self._positions.item(number), self.topic(number), body)

    @property
    def schema_versions(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.bodies, np.uint8)[self._body_starts[:-1]]


def _starts(parts: Sequence[str] | Sequence[bytes]) -> Positions:
    starts = np.zeros(len(parts) + 1, np.intp)
    np.cumsum(np.fromiter(map(len, parts), np.intp, len(parts)), out=starts[1:])
    return starts


def _terms(packed: _Packed, entries: list[Entry]) -> tuple[Floats, NDArray[np.str_] | None]:
    """The amounts, and the currencies if any is named. As events they would take far longer."""
    is_current = (packed.schema_versions == len(Action.upcasters) + 1).all()
    if is_current and b'"currency"' not in packed.bodies:
        amounts = _AMOUNT.findall(packed.bodies)
        if len(amounts) == len(entries):
            return np.fromiter(map(float, amounts), float, len(amounts)), None
    terms = from_json(b"[" + b",".join(entry.json for entry in entries) + b"]")
    return (
        np.array([float(own["amount"]) for own in terms]),
        np.array([own.get("currency") or "" for own in terms], str),
    )


class DividendTable:
    """One period's dividends, by date and then by topic. All indices share it."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        latest = {entry.topic: entry for entry in entries}
        kept = [entry for entry in latest.values() if entry.body]
        kept.sort(key=attrgetter("topic"))
        self.packed = _Packed([entry.topic for entry in kept], kept)
        self.days: Days = np.array([entry.day for entry in kept], np.int64)
        self.amounts, self.currencies = _terms(self.packed, kept)
        self._payers = _CODES.of([entry.subject for entry in kept])
        self._last: tuple[tuple[str, ...], Positions, Positions, Days] | None = None
        self.size_bytes = self.packed.size_bytes + 48 * len(kept)

    def paid_by(self, ids: tuple[str, ...]) -> "Dividends":
        """Those of some securities. A replay asks with one tuple again and again."""
        last = self._last
        if last is None or last[0] is not ids:
            rows = _CODES.rows_among(ids, self._payers)
            numbers = (rows >= 0).nonzero()[0]
            last = self._last = ids, numbers, rows[numbers], self.days[numbers]
        return Dividends(self, *last[1:])


class Dividends(NamedTuple):
    """Some of a table's dividends, in its order."""

    table: DividendTable
    numbers: Positions
    """Where each lies in the table."""
    rows: Positions
    """Where each payer lies among the securities that were asked for."""
    days: Days

    def between(self, after: int, through: int) -> "Dividends":
        return self.only(slice(*self.days.searchsorted((after, through), "right").tolist()))

    def only(self, wanted: slice | NDArray[np.bool_]) -> "Dividends":
        return Dividends(self.table, self.numbers[wanted], self.rows[wanted], self.days[wanted])

    @property
    def amounts(self) -> Floats:
        return self.table.amounts[self.numbers]

    @property
    def currencies(self) -> list[str]:
        """Blank where none is named."""
        named = self.table.currencies
        return [""] * len(self.numbers) if named is None else list(named[self.numbers].tolist())

    @property
    def entries(self) -> list[Entry]:
        return list(map(self.table.packed.entry, self.numbers.tolist()))

    @property
    def has_sequence(self) -> bool:
        """Whether any has been given its own turn among the actions of its day."""
        topics = map(self.table.packed.topic, self.numbers.tolist())
        return not all(topic.endswith(f"{SEPARATOR}0") for topic in topics)
