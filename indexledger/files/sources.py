"""From paths to bytes: folders, standard input, gzip, zip and the limits on size."""

import gzip
import io
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from indexledger.files.faults import Unreadable

MAX_BYTES = 256 * 2**20
MAX_CELLS = 50_000_000
"""Bounds the formats in which a small file can describe a huge table."""

STDIN = "-"

ZIP_SIGNATURE = b"PK\x03\x04"

_GZIP = b"\x1f\x8b"
_DATA_SUFFIXES = {".csv", ".tsv", ".tab", ".psv", ".txt", ".parquet", ".toml"}
# An xlsb file cannot be read, but refusing it is safer than importing a folder without it.
_WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xls", ".ods", ".xlsb"}
_PROSE_NAMES = {"readme", "license", "licence", "notes", "changelog", "sources"}
_only_folder: ContextVar[Path | None] = ContextVar("only_folder", default=None)


@contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    """For uploads: an index's file can name a rulebook file anywhere on this machine."""
    token = _only_folder.set(folder.resolve())
    try:
        yield
    finally:
        _only_folder.reset(token)


def files_at(path: str | Path, notes: list[str]) -> list[str]:
    """The path itself or, if it is a folder, the data files directly in it."""
    if str(path) == STDIN:
        return [STDIN]
    try:
        if not Path(path).is_dir():
            return [str(path)]
        entries = sorted(Path(path).iterdir())
        files = [entry for entry in entries if _is_data(entry)]
    except OSError as error:
        raise _cannot_open(error) from error
    if left_out := [entry.name for entry in sorted(set(entries).difference(files))]:
        notes.append(f"left out, as not data files: {', '.join(left_out)}.")
    if not files:
        raise Unreadable("the folder holds no CSV, workbook, Parquet or TOML files.")
    return [str(file) for file in files]


def plain_name(file: str | Path) -> Path:
    """A file's name in lower case, without its folder and without `.gz`."""
    return Path(Path(file).name.lower().removesuffix(".gz"))


def load(file: str) -> bytes:
    """A file's content, unpacked."""
    if (folder := _only_folder.get()) and Path(file).resolve().parent != folder:
        raise Unreadable("it is not among the uploaded files. Upload it too, and name no folder.")
    try:
        data = sys.stdin.buffer.read(MAX_BYTES + 1) if file == STDIN else _content(Path(file))
    except OSError as error:
        raise _cannot_open(error) from error
    check_size(len(data))
    if data.startswith(ZIP_SIGNATURE):
        return _only_member(data) or data
    return _gunzip(data) if data.startswith(_GZIP) else data


def check_size(size_bytes: int) -> None:
    if size_bytes > MAX_BYTES:
        raise Unreadable(
            f"the file holds more than {MAX_BYTES // 2**20} MiB, unpacked. Split it into parts."
        )


def check_cells(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise Unreadable(
            f"{rows:,} rows of {columns:,} columns are more than {MAX_CELLS:,} cells. "
            "Split the file into parts."
        )


def _is_data(entry: Path) -> bool:
    name = plain_name(entry)
    return (
        not entry.name.startswith((".", "~$"))
        and name.suffix in _DATA_SUFFIXES | _WORKBOOK_SUFFIXES
        and not (name.suffix == ".txt" and name.stem in _PROSE_NAMES)
        and not entry.is_dir()
    )


def _content(path: Path) -> bytes:
    check_size(path.stat().st_size)
    with path.open("rb") as stream:
        # A pipe reports no size, so the read is bounded too.
        return stream.read(MAX_BYTES + 1)


def _gunzip(packed: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise Unreadable("the gzip file is truncated or damaged. Copy it again.") from error
    check_size(len(data))
    return data


def _only_member(packed: bytes) -> bytes | None:
    """The file in a zip archive of one. Any other archive is left to be tried as a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            if len(members := archive.infolist()) != 1:
                return None
            check_size(members[0].file_size)
            return archive.read(members[0])
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        return None


def _cannot_open(error: OSError) -> Unreadable:
    if isinstance(error, FileNotFoundError):
        return Unreadable("no such file or folder.")
    return Unreadable(f"cannot be opened: {error.strerror}.")
