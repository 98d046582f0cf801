"""What several pages need of an index's closes: one series of them, and the last move."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple, Protocol

from indexledger.answers import Level
from indexledger.console.visit import Visit
from indexledger_ledger.errors import NotFound


class _OfSeries(Protocol):
    @property
    def variant(self) -> str: ...
    @property
    def currency(self) -> str: ...


class Series(NamedTuple):
    variant: str
    currency: str

    def __str__(self) -> str:
        return f"{self.variant}-{self.currency}"

    def holds(self, row: _OfSeries) -> bool:
        return (row.variant, row.currency) == self


def series_in(rows: Iterable[_OfSeries]) -> list[Series]:
    return list(dict.fromkeys(Series(row.variant, row.currency) for row in rows))


def chosen(visit: Visit, choices: Sequence[Series]) -> Series:
    """By default the first. Without any, it is blank, which the ledger takes for all."""
    wanted = visit.query.get("series")
    if not (wanted and choices):
        return choices[0] if choices else Series("", "")
    if found := next((series for series in choices if str(series) == wanted), None):
        return found
    raise NotFound(
        "UNKNOWN_SERIES", f"There is no series {wanted} here. Use {', '.join(map(str, choices))}."
    )


class Move(NamedTuple):
    """A close, against the one before it in the same record."""

    close: Level
    points: Decimal | None
    percent: float | None

    @classmethod
    def to_last(cls, closes: Sequence[Level]) -> "Move | None":
        if len(closes) < 2 or not closes[-2].level:
            return cls(closes[-1], None, None) if closes else None
        before, close = closes[-2], closes[-1]
        points = close.level - before.level
        return cls(close, points, float(points / before.level) * 100)
