"""Scales from values to a chart's coordinates, with marks at round numbers and dates."""

from collections.abc import Iterable
from datetime import date
from math import ceil, floor, log10
from typing import NamedTuple

_MAX_DATE_MARKS = 8
_UNITS = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))


class Mark(NamedTuple):
    at: float
    label: str


class Axis(NamedTuple):
    """Values from `low` to `high`, drawn from `start` to `stop`."""

    low: float
    high: float
    start: float
    stop: float
    labels: list[tuple[float, str]]

    def at(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(self.start + share * (self.stop - self.start), 1)

    @property
    def marks(self) -> list[Mark]:
        return [Mark(self.at(value), label) for value, label in self.labels]


def number_axis(values: Iterable[float], start: float, stop: float, steps: int) -> Axis:
    """It covers the values in about so many round steps."""
    ordered = sorted(values)
    low, high = ordered[0], ordered[-1]
    if high - low <= abs(high) * 1e-9:
        margin = abs(high) / 100 or 1
        low, high = low - margin, high + margin
    rough = (high - low) / steps
    power = 10.0 ** floor(log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= rough)
    marks = [n * step for n in range(floor(low / step), ceil(high / step) + 1)]
    unit, suffix = next((u for u in _UNITS if max(-low, high) >= u[0]), (1.0, ""))
    decimals = max(0, -floor(log10(step / unit) + 1e-9))
    labels = [(mark, f"{mark / unit:,.{decimals}f}{suffix}") for mark in marks]
    return Axis(marks[0], marks[-1], start, stop, labels)


def date_axis(first: date, last: date, start: float, stop: float) -> Axis:
    """Its values are ordinals. Half a day's margin gives a single day a width."""
    low, high = first.toordinal(), last.toordinal()
    labels = [(float(day.toordinal()), label) for day, label in _round_dates(first, last)]
    return Axis(low - 0.5, high + 0.5, start, stop, labels)


def _round_dates(first: date, last: date) -> list[tuple[date, str]]:
    # ISO labels, since the names of months would depend on the locale.
    span = (last - first).days + 1
    if span <= 14 * _MAX_DATE_MARKS:
        step = next(days for days in (1, 2, 7, 14) if span <= days * _MAX_DATE_MARKS)
        days = (date.fromordinal(first.toordinal() + n) for n in range(0, span, step))
        return [(day, day.isoformat()) for day in days]
    months = range(first.year * 12 + first.month - (first.day == 1), last.year * 12 + last.month)
    steps = (1, 2, 3, 6, 12, 24, 36, 60, 120, 240, 600)
    step = next((n for n in steps if len(months) <= n * _MAX_DATE_MARKS), 1200)
    days = (date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0)
    return [(day, day.isoformat()[: 7 if step < 12 else 4]) for day in days]
