"""A file's cells as text, whatever its format, before anything is known of their meaning."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from indexledger.tables.submission import LINE

Row = tuple[str | None, ...]

_PADDING = " \t\n\r\u00a0\u2007\u2009\u200b\u200e\u200f\u202f\u3000"


@dataclass(frozen=True)
class Grid:
    cells: pl.DataFrame
    """`LINE`, then a text column for each column of the file. A blank cell is null."""
    separator: str | None = None
    widths: Mapping[int, int] = field(default_factory=dict)
    """The number of cells on each line. It is empty if all lines are known to be equally wide."""
    stored_numbers: Mapping[str, pl.Series] = field(default_factory=dict)
    """By column, the lines whose cell is stored as a number, and so has no local spelling."""
    ends_mid_line: bool = False
    """Whether the text stops without a line end, as a truncated file does."""

    def top(self, count: int) -> list[Row]:
        return self.cells.drop(LINE).head(count).rows()


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    text = pl.col(pl.String).str.strip_chars(_PADDING).str.replace_all("\u00a0", " ", literal=True)
    return cells.with_columns(text.replace("", None))


def float_text(numbers: pl.Series) -> pl.Series:
    """The shortest text that gives the same float. A whole number has no `.0`: it may be an id."""
    return numbers.cast(pl.String).str.strip_suffix(".0")
