"""A program's rows become a table."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal

import polars as pl

from indexledger.tables import LINE, Table

Records = Iterable[Mapping[str, object]]


def _text(value: object, column: str) -> str | None:
    if value is None or value != value:  # Frames write a blank as NaN.
        return None
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return (value if column == "time" else value.date()).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float | Decimal):
        return format(Decimal(str(value)), "f")
    return str(value).strip() or None


def table_of(kind: str, records: Records) -> Table:
    rows = list(records)
    names = dict.fromkeys(name for row in rows for name in row)
    columns = [
        pl.Series(name, [_text(row.get(name), name) for row in rows], pl.String) for name in names
    ]
    lines = pl.Series(LINE, range(1, len(rows) + 1), pl.Int64)
    return Table(kind, kind, pl.DataFrame([*columns, lines]))
