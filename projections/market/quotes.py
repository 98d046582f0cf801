"""Prices and FX rates as matrices: a row for each id, a column for each date, NaN for no value."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ledger.batches import Prices, Quotes
from ledger.entries import Entry
from projections.catalog import Fold, Snapshot, event_of
from projections.days import Days, Floats, count_through, period_of, periods_between


class Rows:
    """Where each id lies in a matrix. Periods with the same ids share one, and its look-ups."""

    def __init__(self, layouts: tuple[str, ...]) -> None:
        ids = dict.fromkeys(id for layout in layouts for id in layout.split("\n"))
        self.of = {id: row for row, id in enumerate(ids)}
        self.find = lru_cache(maxsize=64)(self._find)

    def _find(self, ids: tuple[str, ...]) -> NDArray[np.intp]:
        """An unknown id gets the last row, which is kept blank."""
        return np.array([self.of.get(id, -1) for id in ids], np.intp)


rows_for = lru_cache(maxsize=256)(Rows)


class Matrix:
    """One period's values, after all corrections."""

    def __init__(self, days: Days, rows: Rows, values: Floats) -> None:
        self.days, self.rows, self.values = days, rows, values

    @classmethod
    def of(cls, batches: Sequence[Quotes], values: Sequence[Floats]) -> "Matrix":
        days = [batch.date.toordinal() for batch in batches]
        column_of = {day: column for column, day in enumerate(sorted(set(days)))}
        layouts = tuple(dict.fromkeys(batch.ids for batch in batches))
        rows = rows_for(layouts)
        by_day = np.full((len(column_of), len(rows.of) + 1), np.nan)
        rows_of = {ids: rows.find(tuple(ids.split("\n"))) for ids in layouts}
        for batch, day, batch_values in zip(batches, days, values, strict=True):
            by_day[column_of[day], rows_of[batch.ids]] = batch_values
        return cls(np.array(list(column_of), np.int64), rows, np.ascontiguousarray(by_day.T))


def _values(entries: Sequence[Entry]) -> Matrix:
    batches = [event_of(entry, Quotes) for entry in entries]
    return Matrix.of(batches, [batch.values() for batch in batches])


def _volumes(entries: Sequence[Entry]) -> Matrix:
    batches = [event_of(entry, Quotes) for entry in entries]
    return Matrix.of(batches, [batch.column(1).floats() for batch in batches])


def _periods(entries: Sequence[Entry]) -> list[int]:
    return sorted({period_of(entry.day) for entry in entries})


class QuoteBook:
    """Every value of one kind."""

    def __init__(self, snapshot: Snapshot, kind: str, fold: Fold[Matrix] = _values) -> None:
        self._snapshot = snapshot
        self._kind = kind
        self._fold = fold

    @classmethod
    def of_volumes(cls, snapshot: Snapshot) -> "QuoteBook":
        return cls(snapshot, Prices.kind, _volumes)

    def _matrix(self, period: int) -> Matrix:
        return self._snapshot.derive((self._kind, period), self._fold)

    def matrices(self) -> Iterator[Matrix]:
        return map(self._matrix, self._snapshot.derive((self._kind, ""), _periods))

    def _backwards(self, through: int) -> Iterator[Matrix]:
        last = period_of(through)
        if len((matrix := self._matrix(last)).days):
            yield matrix
        periods = self._snapshot.derive((self._kind, ""), _periods)
        yield from (self._matrix(period) for period in reversed(periods) if period < last)

    def between(self, ids: tuple[str, ...], after: int, through: int) -> tuple[Days, Floats]:
        """The dates with any value, and a new matrix of those dates for `ids`."""
        days, values = [], []
        for period in periods_between(after, through):
            matrix = self._matrix(period)
            span = slice(count_through(matrix.days, after), count_through(matrix.days, through))
            if span.start < span.stop:
                days.append(matrix.days[span])
                values.append(matrix.values[matrix.rows.find(ids), span])
        if len(days) == 1:
            return days[0], values[0]
        return (
            np.concatenate([np.empty(0, np.int64), *days]),
            np.concatenate([np.empty((len(ids), 0)), *values], axis=1),
        )

    def latest(self, id: str, through: int) -> tuple[int, float] | None:
        """The date and value of the last quote on or before a day."""
        for matrix in self._backwards(through):
            if (row := matrix.rows.of.get(id)) is not None:
                values = matrix.values[row]
                for column in reversed(range(count_through(matrix.days, through))):
                    if (value := values.item(column)) == value:
                        return matrix.days.item(column), value
        return None

    def last_day(self, ids: tuple[str, ...], through: int) -> int:
        """The last date on which any of `ids` has a value; 0 if there is none."""
        for matrix in self._backwards(through):
            count = count_through(matrix.days, through)
            quoted = ~np.isnan(matrix.values[matrix.rows.find(ids), :count]).all(axis=0)
            if quoted.any():
                return int(matrix.days[:count][quoted][-1])
        return 0

    def batches(self, day: int) -> list[Entry]:
        """The events dated on a day, oldest first."""
        return [e for e in self._snapshot.entries((self._kind, period_of(day))) if e.day == day]

    def source(self, id: str, day: int) -> Entry:
        """The event that gave the value which stands for an id and date."""
        batches = reversed(self.batches(day))
        return next(e for e in batches if event_of(e, Quotes).row(id) is not None)
