"""The geometry of the charts. The templates turn it into SVG."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from indexledger.answers import Case, Level, Weight
from indexledger.report.axes import Axis, date_axis, number_axis
from indexledger.report.comparison import Comparison, Points

WIDTH = 760
MAX_BARS = 20
_LEFT, _RIGHT, _TOP = 76, WIDTH - 30, 22
_BARS_LEFT, _BAR_PITCH = 130, 19
_BETWEEN_PANELS = 30
_LETTER_WIDTH = 6.5

Pixel = tuple[float, float]


class Panel(NamedTuple):
    title: str
    y: Axis
    paths: dict[str, str]
    """By the line's style, the lowest first."""


class Band(NamedTuple):
    x: float
    width: float
    label: str
    label_x: float


class TimeChart(NamedTuple):
    """Panels above one another, which share their dates."""

    x: Axis
    panels: list[Panel]
    bands: list[Band]


class Bar(NamedTuple):
    y: float
    end: float
    weight: Weight


class BarChart(NamedTuple):
    x: Axis
    bars: list[Bar]
    bottom: float


def thinned(pixels: Sequence[Pixel]) -> list[Pixel]:
    """Each column's first, lowest, highest and last point: they draw the same line as all do."""
    kept: list[Pixel] = []
    for _, group in groupby(pixels, key=lambda pixel: int(pixel[0])):
        column = list(group)
        ends = {column[0], min(column, key=itemgetter(1)), max(column, key=itemgetter(1))}
        kept += (pixel for pixel in column[:-1] if pixel in ends)
        kept.append(column[-1])
    return kept


def _path(points: Points, x: Axis, y: Axis, stepped: bool) -> str:
    first, *rest = thinned([(x.at(day.toordinal()), y.at(value)) for day, value in points])
    move = "H{:g}V{:g}" if stepped else "L{:g} {:g}"
    # Without a segment, a single close would not be drawn.
    return "M{:g} {:g}".format(*first) + ("".join(move.format(*p) for p in rest) or "m-4 0h8")


def _panel(
    title: str,
    lines: dict[str, Points],
    x: Axis,
    top: float,
    height: int,
    *,
    stepped: bool = False,
    from_zero: bool = False,
) -> Panel:
    values = [value for points in lines.values() for _, value in points]
    y = number_axis([*values, 0] if from_zero else values, top + height, top, height // 30)
    paths = {style: _path(points, x, y, stepped) for style, points in lines.items() if points}
    return Panel(title, y, paths)


def _bands(cases: Sequence[Case], x: Axis) -> list[Band]:
    bands, taken = [], 0.0
    for case in sorted(cases, key=lambda case: case.first_day):
        low = max(case.first_day.toordinal() - 0.5, x.low)
        high = min(case.last_day.toordinal() + 0.5, x.high)
        if low < high:
            left, length = x.at(low), _LETTER_WIDTH * len(case.case)
            label_x = min(left, WIDTH - length)
            label = case.case if label_x >= max(taken, _LEFT) else ""
            taken = label_x + length + 6 if label else taken
            bands.append(Band(left, round(max(x.at(high) - left, 1.5), 1), label, label_x))
    return bands


def _levels(rows: Sequence[Level]) -> Points:
    return [(row.date, float(row.unrounded)) for row in rows]


def level_chart(
    comparison: Comparison, cases: Sequence[Case], start: date, end: date
) -> TimeChart | None:
    series, x = comparison.series, date_axis(start, end, _LEFT, _RIGHT)
    levels = {
        "calculated": _levels(series.calculated),
        "original": _levels(series.original),
        "published": _levels(series.published),
    }
    if not any(levels.values()):
        return None
    panels = [_panel("Level, points", levels, x, _TOP, 180)]
    if comparison.largest_original_bp or comparison.largest_published_bp:
        errors = {"original": comparison.original_errors, "published": comparison.published_errors}
        top = panels[0].y.start + _BETWEEN_PANELS
        panels.append(_panel("Error, bp", errors, x, top, 90, from_zero=True))
    return TimeChart(x, panels, _bands(cases, x))


def divisor_chart(rows: Sequence[Level], start: date, end: date) -> TimeChart | None:
    if not rows:
        return None
    x = date_axis(start, end, _LEFT, _RIGHT)
    lines = {"published": [(row.date, float(row.divisor)) for row in rows]}
    return TimeChart(x, [_panel("Divisor", lines, x, _TOP, 100, stepped=True)], [])


def weight_chart(weights: Sequence[Weight]) -> BarChart:
    """The first few of them, in per cent."""
    shown = [(row, float(row.weight) * 100) for row in weights[:MAX_BARS]]
    x = number_axis([0, *(percent for _, percent in shown)], _BARS_LEFT, _RIGHT - 20, 8)
    bars = [Bar(6 + n * _BAR_PITCH, x.at(percent), row) for n, (row, percent) in enumerate(shown)]
    return BarChart(x, bars, 6 + len(bars) * _BAR_PITCH)
