"""Closes before and after a change, as tables with a row for each day."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from indexledger.answers import Difference

# More would not fit across a sheet of paper.
_SERIES_PER_TABLE = 3


class DayRow(NamedTuple):
    date: date
    cells: list[Difference | None]
    follows_omission: bool


class DayTable(NamedTuple):
    series: list[tuple[str, str]]
    rows: list[DayRow]


class DayTables(NamedTuple):
    tables: list[DayTable]
    shown: int
    days: int


def day_tables(differences: Sequence[Difference], limit: int | None) -> DayTables:
    """Beyond `limit` days, it keeps the first, the last and the one with the largest error."""
    cells = {(row.date, row.variant, row.currency): row for row in differences}
    days = sorted({row.date for row in differences})
    kept = set(range(len(days)))
    if limit and len(days) > limit:
        worst = max(differences, key=lambda row: abs(float(row.error_bp or 0)))
        half = limit // 2
        kept = {*range(half), days.index(worst.date), *range(len(days) - half + 1, len(days))}
    series = list(dict.fromkeys((row.variant, row.currency) for row in differences))
    tables = []
    for at in range(0, len(series), _SERIES_PER_TABLE):
        group = series[at : at + _SERIES_PER_TABLE]
        rows = [
            DayRow(days[n], [cells.get((days[n], *s)) for s in group], n > 0 and n - 1 not in kept)
            for n in sorted(kept)
        ]
        tables.append(DayTable(group, rows))
    return DayTables(tables, len(kept), len(days))
