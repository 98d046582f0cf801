"""Every change of a divisor, with the events that caused it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ledger.facts import Rebalance
from projections.calculation.index import Series
from projections.calculation.period import Run

_NEGLIGIBLE = 1e-12


class Cause(NamedTuple):
    position: int
    describe: Callable[[], str]


class DivisorChange(NamedTuple):
    day: int
    series: Series
    previous: float | None
    """None on the base date."""
    divisor: float
    causes: list[Cause]


def divisor_changes(run: Run) -> Iterator[DivisorChange]:
    index = run.block.index
    causes = causes_in(run)
    previous = run.start.divisors.tolist() if run.start else [None] * len(index.series)
    for column, divisors in enumerate(run.divisors.tolist()):
        day = run.block.days.item(column)
        for series, old, new in zip(index.series, previous, divisors, strict=True):
            if old != new:
                yield DivisorChange(day, series, old, new, causes[column, series.variant])
        previous = divisors


def causes_in(run: Run) -> dict[tuple[int, str], list[Cause]]:
    """The events that moved the opening value, by the day's column and the variant."""
    block = run.block
    index = block.index
    first = index.version_on(int(block.days[0]))
    if run.start is None:
        base = [e for e in index.evenings[index.base_day] if e.kind == Rebalance.kind]
        before_open = [first, *base]
    else:
        evening = index.evenings.get(run.start.day, [])
        before_open = [e for e in evening if (e.kind, e.day) != (Rebalance.kind, index.base_day)]
        if first is not index.version_on(run.start.day):
            before_open.append(first)

    causes: dict[tuple[int, str], list[Cause]] = defaultdict(list)
    for layer, variant in enumerate(index.variants):
        causes[0, variant] = [Cause(entry.position, entry.describe) for entry in before_open]
        for column, move in block.moves:
            if abs(move.value[layer]) > _NEGLIGIBLE * move.size:
                causes[column, variant].append(Cause(move.step.entry.position, move.step.describe))
        plain = block.dividends
        for entry, column, cash in zip(
            plain.entries, plain.columns, plain.cash[:, layer], strict=True
        ):
            if cash:
                causes[int(column), variant].append(Cause(entry.position, entry.describe))
    return causes
