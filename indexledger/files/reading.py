"""Takes each file through the stages, and gathers the faults of all of them.

bytes (`sources`) -> grid of text (`delimited`, `workbook`, `parquet`) -> header and body (`body`)
-> kind and columns (`schema`) -> canonical cells (`cells`)
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from indexledger.files.body import find_body
from indexledger.files.cells import Columns, canonical_cells
from indexledger.files.column import Column
from indexledger.files.dates import date_readings
from indexledger.files.definitions import read_definition
from indexledger.files.delimited import read_delimited
from indexledger.files.faults import Unreadable, quoted
from indexledger.files.grid import Grid
from indexledger.files.options import ReadOptions
from indexledger.files.parquet import PARQUET_SIGNATURE, read_parquet
from indexledger.files.schema import name_columns, settle_kind, supplied
from indexledger.files.sources import STDIN, files_at, load, plain_name
from indexledger.files.text import to_utf8
from indexledger.files.workbook import ZIP_SIGNATURE, read_workbook
from indexledger.kinds import KINDS, Kind
from indexledger.tables import LINE, Definition, Table
from ledger.errors import InvalidInput, listed

_TOML_START = re.compile(rb"""(?:[ \t]*(?:#.*)?\n)*+[ \t]*(?!sep=)[\w"-]+[ \t]*=[ \t]*["'\[\d]""")


@dataclass(frozen=True)
class Reading:
    tables: list[Table]
    definitions: list[Definition]
    notes: list[str]
    """How a file was read, where that is not the plain form, and what was left out."""


def read(paths: Sequence[str | Path], options: ReadOptions) -> Reading:
    """Reads files, the files in folders, and standard input for `-`. Values are not validated."""
    options = _checked(options)
    reading = Reading([], [], [])
    faults: list[str] = []

    @contextmanager
    def reporting(source: str) -> Iterator[list[str]]:
        notes: list[str] = []
        try:
            yield notes
        except Unreadable as error:
            faults.extend(fault.message(source) for fault in error.faults)
        reading.notes.extend(f"{source}: {note}" for note in notes)

    files: list[str] = []
    for path in paths:
        with reporting(str(path)) as notes:
            files += files_at(path, notes)
    rulebooks: set[Path] = set()
    for file in files:
        with reporting(_source(file)) as notes:
            match _read_file(file, options, notes):
                case Table() as table:
                    reading.tables.append(table)
                case str(toml):
                    definition, used = read_definition(
                        _source(file), Path(file).parent, toml, options.encoding
                    )
                    reading.definitions.append(definition)
                    rulebooks |= used
    # A rulebook that lies in the same folder as its index is no index itself.
    reading.definitions[:] = [
        d for d in reading.definitions if Path(d.source).resolve() not in rulebooks
    ]
    if faults:
        raise _refusal(faults)
    return reading


def _checked(options: ReadOptions) -> ReadOptions:
    """The options, with `date` in ISO form."""
    if options.kind is not None and options.kind not in KINDS:
        raise _refusal([f"--kind {quoted(options.kind)} is not one of {', '.join(KINDS)}."])
    if options.date is None:
        return options
    readings = date_readings(options.date)
    days = {day for order, day in readings.items() if options.date_order in (None, order)}
    if len(days) != 1:
        raise _refusal([f"--date {quoted(options.date)} is no clear date. Write YYYY-MM-DD."])
    return replace(options, date=days.pop())


def _read_file(file: str, options: ReadOptions, notes: list[str]) -> Table | str:
    """A table, or the text of a TOML file."""
    data = load(file)
    if data.startswith(ZIP_SIGNATURE):
        grid = read_workbook(data, options.sheet, notes)
    elif data.startswith(PARQUET_SIGNATURE):
        grid = read_parquet(data)
    else:
        text = to_utf8(data, options.encoding, notes)
        suffix = plain_name(file).suffix
        if suffix == ".toml" or (suffix in ("", ".txt") and _TOML_START.match(text)):
            return text.decode()
        grid = read_delimited(text)
    return _table(file, grid, options, notes)


def _table(file: str, grid: Grid, options: ReadOptions, notes: list[str]) -> Table:
    body = find_body(grid, notes)
    kind = settle_kind(Path(file).name, body, options, notes)
    columns = name_columns(kind, body, notes)
    columns = canonical_cells(kind, columns, grid.separator, options, notes)
    columns = _completed(kind, columns, body.lines, options)
    cells = {name: column.cells for name, column in columns.items()}
    return Table(kind.name, _source(file), pl.DataFrame({LINE: body.lines, **cells}))


def _completed(kind: Kind, columns: Columns, lines: pl.Series, options: ReadOptions) -> Columns:
    """Adds the columns that options supply. A column that is there must agree with its option."""
    columns = dict(columns)
    if "security" not in columns and "ticker" in columns:
        if "ticker" not in kind.columns:
            if options.security is not None:
                columns["security"] = columns.pop("ticker")
        elif options.security is None:
            columns["security"] = columns["ticker"]
    faults = []
    for name, (flag, value) in supplied(kind, options).items():
        if name not in columns:
            cells = pl.repeat(value, len(lines), dtype=pl.String, eager=True)
            columns[name] = Column(flag, cells, lines)
        elif others := set(columns[name].values()) - {value}:
            complaint = f"contradicts {flag} {value}. That option is for files without the column."
            faults.append(columns[name].fault(others, complaint))
    if faults:
        raise Unreadable(*faults)
    return columns


def _source(file: str) -> str:
    return "standard input" if file == STDIN else file


def _refusal(faults: list[str]) -> InvalidInput:
    return InvalidInput("UNREADABLE_FILE", listed(faults))
