"""Whether a history's closes already hold its splits and dividends, which must not count twice."""

from dataclasses import dataclass

import polars as pl

from indexledger.files.faults import quoted
from indexledger.files.headings import is_adjusted_close
from indexledger.files.page import Page, Part

# A day's move could hide a smaller split.
_SMALLEST_SPLIT = 1.2
_FINER_THAN_TRADED = r"\.\d{4,}[1-9]"
_CALCULATED = r"\.\d{9,}[1-9]"


@dataclass(frozen=True)
class Adjustment:
    splits: bool = False
    dividends: bool = False


def adjustment_of(page: Page, prices: Part, splits: Part | None, is_yfinance: bool) -> Adjustment:
    """The closes around a split are the best evidence, and the file's shape the next."""
    close = prices.columns["close"]
    heading = quoted(close.heading)
    if close.role:  # The user has chosen the column, and answers for it.
        is_adjusted = is_adjusted_close(close.heading)
        return Adjustment(splits=is_adjusted, dividends=is_adjusted)
    shows_splits = _shows_splits(prices, splits) if splits and len(splits.lines) else None
    if shows_splits:
        return Adjustment()
    keys = [column.key for column in page.body.columns]
    adjusted = [key for key in keys if key.startswith("adj") or is_adjusted_close(key)]
    vouch = f"If it is as traded, say so with --column {quoted(f'close={close.heading}')}."
    if is_yfinance and not adjusted:
        page.suspect(
            f"this is the shape of yfinance's data, whose {heading} is adjusted for later splits "
            "and dividends. Recorded with them, they count twice. auto_adjust=False gives closes "
            f"without the dividends. {vouch}"
        )
        is_scaled = bool(close.cells.str.contains(_FINER_THAN_TRADED).any())
        return Adjustment(splits=True, dividends=is_scaled)
    if shows_splits is False:
        page.suspect(f"{heading} does not move with the file's splits, so it is adjusted. {vouch}")
        return Adjustment(splits=True)
    # Vendors that adjust every column, or that give a split column, leave the close as traded.
    if len(adjusted) == 1 and page.has("open") and (is_yfinance or splits is None):
        page.suspect(
            f"this is the shape of Yahoo's data, whose {heading} is adjusted for later splits. A "
            f"split recorded for these days counts twice. {vouch}"
        )
        return Adjustment(splits=True)
    if not adjusted and close.cells.str.contains(_CALCULATED).any():
        page.suspect(f"{heading} has so many decimals that it looks adjusted. {vouch}")
    return Adjustment()


def only_adjusted(heading: str) -> str:
    return (
        f"column {quoted(heading)} is adjusted, and there is no close. Export closes as traded, "
        f"or take it all the same with --column {quoted(f'close={heading}')}."
    )


def _shows_splits(prices: Part, splits: Part) -> bool | None:
    """Whether the close moves with the splits; None if there is none by which to tell."""
    closes = _frame(prices, "date", "close").sort("date")
    moves = closes.with_columns(move=pl.col("close") / pl.col("close").shift().over("id"))
    factor = pl.col("new") / pl.col("held")
    found = (
        _frame(splits, "ex_date", "new", "held")
        .filter((factor >= _SMALLEST_SPLIT) | (factor <= 1 / _SMALLEST_SPLIT))
        .join(moves, on=["id", "date"])
        .select((pl.col("move") * factor).log().abs() < pl.col("move").log().abs())
        .to_series()
        .drop_nulls()
    )
    return None if found.is_empty() else bool(found.any())


def _frame(part: Part, dated: str, *numbers: str) -> pl.DataFrame:
    columns = part.columns
    return pl.DataFrame(
        {
            "id": (columns.get("security") or columns["ticker"]).cells,
            "date": columns[dated].cells,
            **{name: columns[name].cells.cast(pl.Float64, strict=False) for name in numbers},
        }
    )
