"""Histories side by side under two rows of headings, as `yfinance.download` saves them.

Price,Close,Close,Volume,Volume
Ticker,AAPL,MSFT,AAPL,MSFT
Date,,,,
"""

from dataclasses import replace

import polars as pl

from indexledger.files.column import Column
from indexledger.files.constants import constant
from indexledger.files.headings import bare
from indexledger.files.layouts.history import read_history
from indexledger.files.page import Page, Part


def read_stacked(page: Page) -> list[Part] | None:
    first, *others = page.body.columns
    labels = [bare(cell or "") for cell in first.cells.head(2)]
    if first.key != "price" or labels not in (["ticker", "date"], ["ticker", "datetime"]):
        return None
    by_ticker: dict[str, list[Column]] = {}
    is_data = pl.int_range(len(first.lines), eager=True) >= len(labels)
    for column in others:
        by_ticker.setdefault(column.cells[0], []).append(column.where(is_data))
    dates = replace(first.where(is_data), heading=first.cells[1])
    parts = []
    for ticker, fields in by_ticker.items():
        columns = [dates, constant(first.cells[0], ticker, dates.lines), *fields]
        own = replace(page, body=replace(page.body, columns=columns, lines=dates.lines))
        if (found := read_history(own, is_yfinance=True)) is None:
            raise page.refusal(f"{ticker} has no close. Download prices, and import them as such.")
        parts += found
    page.notes[:] = dict.fromkeys(page.notes)
    return parts
