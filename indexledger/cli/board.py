"""Live levels as a table that updates in place."""

from collections import deque
from collections.abc import Iterable
from decimal import Decimal

from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from indexledger.answers import Tick, TickBatch
from indexledger.cli.chart import sparkline

_TREND = 30


def show_board(batches: Iterable[TickBatch]) -> None:
    first: dict[str, Decimal] = {}
    recent: dict[str, deque[Tick]] = {}
    with Live(auto_refresh=False) as live:
        for batch in batches:
            for tick in batch.ticks:
                series = f"{tick.index} {tick.variant} {tick.currency}"
                first.setdefault(series, tick.level)
                recent.setdefault(series, deque(maxlen=_TREND)).append(tick)
            numbers = (Column(name, justify="right", no_wrap=True) for name in ("level", "change"))
            table = Table(
                "series",
                "time (UTC)",
                *numbers,
                "trend",
                box=None,
                caption="Change since watching began",
            )
            for series, ticks in recent.items():
                change = ticks[-1].level / (first[series] or 1) - 1
                table.add_row(
                    Text(series),
                    f"{ticks[-1].time:%H:%M:%S}",
                    f"{ticks[-1].level:,}",
                    Text(f"{change:+.2%}", "green" if change >= 0 else "red"),
                    sparkline([tick.level for tick in ticks], _TREND),
                )
            live.update(table, refresh=True)
