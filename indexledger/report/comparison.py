"""Published closes against calculated ones."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from indexledger.answers import Level
from indexledger.report.contents import SeriesHistory

# A close is wrong from 1e-8 of its value. Less is the noise of arithmetic, and not worth a chart.
_NOISE_BP = 1e-4

Points = list[tuple[date, float]]


def errors_bp(closes: Sequence[Level], calculated: Sequence[Level]) -> Points:
    """How far each close lies above the calculated one, on the days that have both."""
    true = {row.date: float(row.unrounded) for row in calculated}
    errors = (
        (row.date, (float(row.unrounded) / level - 1) * 1e4)
        for row in closes
        if (level := true.get(row.date))
    )
    return [(day, error if abs(error) > _NOISE_BP else 0.0) for day, error in errors]


def restated_days(series: SeriesHistory) -> set[date]:
    """The days whose first close no longer stands, since it was replaced or withdrawn."""
    standing = {row.date: row for row in series.published}
    return {row.date for row in series.original if standing.get(row.date) != row}


class Comparison(NamedTuple):
    series: SeriesHistory
    original_errors: Points
    published_errors: Points
    restated: set[date]

    @classmethod
    def of(cls, series: SeriesHistory) -> "Comparison":
        return cls(
            series,
            errors_bp(series.original, series.calculated),
            errors_bp(series.published, series.calculated),
            restated_days(series),
        )

    @property
    def differing(self) -> set[date]:
        return {day for day, error in self.published_errors if error}

    @property
    def largest_original_bp(self) -> float | None:
        return max((error for _, error in self.original_errors), key=abs, default=None)

    @property
    def largest_published_bp(self) -> float | None:
        return max((error for _, error in self.published_errors), key=abs, default=None)
