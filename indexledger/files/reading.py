"""Files and folders, read into tables and definitions."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from indexledger.files.options import ReadOptions
from indexledger.tables import LINE, Definition, Table


@dataclass(frozen=True)
class Reading:
    tables: list[Table]
    definitions: list[Definition]
    notes: list[str]


def read(paths: Sequence[str | Path], options: ReadOptions) -> Reading:
    reading = Reading([], [], [])
    for path in map(Path, paths):
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            if file.suffix == ".toml":
                reading.definitions.append(Definition(str(file), file.read_text("utf-8")))
            else:
                rows = pl.read_csv(file, infer_schema=False).with_row_index(LINE, 2)
                reading.tables.append(Table(options.kind or file.stem, str(file), rows))
    return reading
