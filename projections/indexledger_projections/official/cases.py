"""A case with its decision, and the size of its error.

A *frozen* case carries the ratios that it opened with. Calculation version 1 treated every case
so, and its closes still prove that way. Later versions freeze only a case with no commit to
withhold.
"""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from indexledger_ledger.entries import Entry
from indexledger_ledger.official import Case, Decision, Figure, Ratios, Status, WrongDay, case_id
from indexledger_projections.catalog import event_of
from indexledger_projections.days import as_date

_RATIO_NOISE = 1e-12


def without_ones(ratios: Ratios) -> Ratios:
    return {series: ratio for series, ratio in ratios.items() if abs(ratio - 1) > _RATIO_NOISE}


def level_ratios(day: WrongDay) -> Ratios:
    return without_ones(
        {
            series: day.after[series].unrounded / before.unrounded
            for series, before in day.before.items()
            if series in day.after and before.unrounded and day.after[series].unrounded
        }
    )


def error_bp(before: Figure, after: Figure) -> float:
    """How far the old level lay above the corrected one."""
    return (before.unrounded - after.unrounded) / (after.unrounded or before.unrounded or 1) * 1e4


def max_error_bp(days: Sequence[WrongDay]) -> float:
    errors = (
        abs(error_bp(before, day.after[series]))
        for day in days
        for series, before in day.before.items()
        if series in day.after
    )
    return max(errors, default=0.0)


class CaseFile(NamedTuple):
    """A case, and its latest decision if it has had one."""

    opened: Entry
    decided: Entry | None = None

    @property
    def case(self) -> Case:
        return event_of(self.opened, Case)

    @property
    def number(self) -> int:
        return int(self.opened.qualifiers[0])

    @property
    def id(self) -> str:
        return case_id(self.opened.subject, self.number)

    @property
    def status(self) -> Status:
        return event_of(self.decided, Decision).status if self.decided else self.case.status

    @property
    def is_carried(self) -> bool:
        return self.status not in ("restated", "void")

    @property
    def fixed_forward_after(self) -> date | None:
        """The last close that was published when it was fixed forward, if that is its status."""
        if self.decided and self.status == "fixed_forward":
            return event_of(self.decided, Decision).last_published
        return None

    @property
    def disputed_days(self) -> list[int]:
        """The days that it made appear or cease."""
        return [day.date.toordinal() for day in self.case.days if not (day.before and day.after)]

    def frozen_ratios(self, day: int) -> Ratios:
        case, on = self.case, as_date(day)
        if on > case.last_published:
            ended = self.fixed_forward_after
            return {} if ended and on > ended else case.onward
        for run in case.runs:
            if run[0].date <= on <= run[-1].date:
                # A day that was opened later takes the ratio of the day before it.
                count = bisect_right(run, on, key=attrgetter("date"))
                both = (run[n] for n in reversed(range(count)) if run[n].before and run[n].after)
                return next(map(level_ratios, both), {})
        return {}
