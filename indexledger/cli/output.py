"""Results as a table, CSV or JSON. Users' text stays text in a terminal and in a spreadsheet."""

import csv
import json
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import asdict, fields, replace
from datetime import date, datetime
from decimal import Decimal
from io import StringIO
from pathlib import Path
from typing import Any

from indexledger.answers import Answer, Case
from indexledger.answers.listing import row_type_of
from indexledger.answers.text import harmless, one_line
from indexledger.cli.options import FormatName
from indexledger.client.saving import saving
from indexledger_ledger.errors import InvalidInput

ERROR_COLUMNS = ("date", "variant", "currency", "before", "after", "error_points", "error_bp")
_FORMULA_STARTS = ("=", "+", "-", "@")
# What a table rounds, by the last word of a column's name. Any other column keeps every digit, so
# that a reported level always has its index's decimals.
_DECIMALS = {"weight": 6, "turnover": 6}
_TO_SIGNIFICANT_DIGITS = {"divisor", "points", "price", "rate", "shares", "unrounded"}
_SIGNIFICANT_DIGITS = 10


def say(message: str) -> None:
    print(harmless(message), file=sys.stderr, flush=True)


def print_line(*lines: str) -> None:
    """Each stays one line, whatever text of a user's it holds."""
    print("\n".join(map(one_line, lines)))


def as_text(value: object) -> str:
    if isinstance(value, str):
        return harmless(value)
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime):
        return value.isoformat(timespec="microseconds").replace("+00:00", "Z")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Case):
        return harmless(f"{value.case} {value.status}")
    if isinstance(value, list):
        return "; ".join(map(as_text, value))
    return "" if value is None else str(value).lower()


def _for_the_eye(column: str, value: object) -> str:
    """Never drops a whole digit, and never shows as zero what is not."""
    last_word = column.rpartition("_")[2]
    if isinstance(value, Decimal) and last_word in _DECIMALS:
        text = f"{value:.{_DECIMALS[last_word]}f}"
        return _significant(value, 2) if value and not Decimal(text) else text
    if isinstance(value, Decimal) and last_word in _TO_SIGNIFICANT_DIGITS:
        return _significant(value, _SIGNIFICANT_DIGITS)
    return as_text(value)


def _significant(number: Decimal, digits: int) -> str:
    rounded = Decimal(f"{number:.{max(digits - 1 - number.adjusted(), 0)}f}")
    if len(number.as_tuple().digits) <= digits:
        return as_text(number)  # With its own zeros, as in a price of 51.50.
    return as_text(rounded.normalize())


def _csv_cell(value: object) -> str:
    text = as_text(value)
    is_formula = isinstance(value, str | list) and text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if is_formula else text


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, default=as_text))


def print_csv(
    rows: Sequence[Any], row_type: type, only: Sequence[str] = (), header: bool = True
) -> None:
    names = only or [field.name for field in fields(row_type)]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    if header:
        writer.writerow(names)
    writer.writerows([_csv_cell(getattr(row, name)) for name in names] for row in rows)


def print_table(
    rows: Sequence[Any], row_type: type, only: Sequence[str] = (), exact: bool = False
) -> None:
    """Rounds unless `exact`. It never wraps or cuts a cell, since a cut number is a wrong one."""
    columns = []
    for name in only or [field.name for field in fields(row_type)]:
        values = [getattr(row, name) for row in rows]
        texts = (as_text(value) if exact else _for_the_eye(name, value) for value in values)
        cells = [name, *map(one_line, texts)]
        numeric = any(type(value) in (Decimal, int) for value in values)
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    print("\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True)))


def print_rows(rows: Sequence[Any], row_type: type, format: FormatName) -> None:
    """For rows that come from no position of the log."""
    if format == "json":
        print_json({"rows": [asdict(row) for row in rows]})
    elif format == "csv":
        print_csv(rows, row_type)
    else:
        print_table(rows, row_type)


def show(
    answer: Answer[Any], format: FormatName, brief: Sequence[str] = (), to: Path | None = None
) -> None:
    """`brief` are the columns that fit a terminal. CSV and JSON always have them all."""
    for warning in answer.warnings:
        say(f"Warning: {warning}")
    if to:
        _save(answer, to)
        say(f"Wrote {len(answer):,} rows to {to}, read at position {answer.position}.")
    elif format == "json":
        print_json({"position": answer.position, "rows": [asdict(row) for row in answer]})
    elif format == "csv":
        print_csv(answer.rows, row_type_of(answer))
        say(f"Read at position {answer.position}.")
    else:
        print_table(answer.rows, row_type_of(answer), brief)
        print(f"Read at position {answer.position}.")


def _save(answer: Answer[Any], path: Path) -> None:
    if (ending := path.suffix.lower()) not in (".csv", ".json", ".parquet", ".xlsx"):
        raise InvalidInput(
            "BAD_ARGUMENT", f"--output {path} must end in .csv, .json, .parquet or .xlsx."
        )
    with saving(path) as file:
        if ending == ".parquet":
            answer.to_polars().write_parquet(file)
        elif ending == ".xlsx":
            from indexledger.answers.dataframes import write_xlsx

            write_xlsx(answer.to_polars(), file)
        else:
            with redirect_stdout(StringIO()) as text:
                if ending == ".csv":
                    print_csv(answer.rows, row_type_of(answer))
                else:
                    show(replace(answer, warnings=()), "json")
            file.write(text.getvalue().encode())


def show_one(row: Any, format: FormatName) -> None:
    if format == "json":
        print_json(asdict(row))
    elif format == "csv":
        print_csv([row], type(row))
    else:
        width = max(len(field.name) for field in fields(row))
        for field in fields(row):
            print_line(f"{field.name:<{width}}  {as_text(getattr(row, field.name))}".rstrip())
