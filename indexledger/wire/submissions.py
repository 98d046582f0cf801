"""A submission to and from the messages of `Record` and `Import`."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from indexledger.tables.submission import LINE, Definition, Submission, Table
from indexledger.v1 import record_pb2 as pb
from indexledger_ledger.errors import InvalidInput

_CELLS_PER_MESSAGE, _BYTES_PER_MESSAGE = 100_000, 2**20


def to_messages(submission: Submission) -> Iterator[pb.ImportRequest]:
    yield pb.ImportRequest(
        part=pb.RecordRequest(
            definitions=[
                pb.Definition(source=d.source, toml=d.toml, rulebooks=d.rulebooks)
                for d in submission.definitions
            ],
            reason=submission.reason,
            validate_only=submission.validate_only,
            idempotency_key=submission.idempotency_key,
            discovered=submission.discovered,
            strict=submission.strict,
            unchanged_since=submission.unchanged_since,
        )
    )
    for table in submission.tables:
        parts = max(
            table.rows.height * table.rows.width // _CELLS_PER_MESSAGE,
            int(table.rows.estimated_size()) // _BYTES_PER_MESSAGE,
        )
        size = table.rows.height // (parts + 1) + 1
        for offset in range(0, max(len(table.rows), 1), size):
            rows = table.rows.slice(offset, size)
            part = message_for(replace(table, rows=rows))
            yield pb.ImportRequest(part=pb.RecordRequest(tables=[part]))


def message_for(table: Table) -> pb.Table:
    columns = [
        pb.Column(name=c.name, values=c.fill_null("").to_list()) for c in table.rows.drop(LINE)
    ]
    lines = table.rows[LINE].to_list()
    return pb.Table(kind=table.kind, source=table.source, columns=columns, lines=lines)


class Assembly:
    """Joins the parts of a request. A table that continues the one before it is appended to it."""

    def __init__(self) -> None:
        self._submission: Submission | None = None

    @property
    def submission(self) -> Submission:
        return self._submission or Submission([], [])

    def add(self, part: pb.RecordRequest) -> None:
        if self._submission is None:
            self._submission = Submission(
                [],
                [],
                part.reason,
                part.validate_only,
                part.idempotency_key,
                part.discovered,
                part.strict,
                part.unchanged_since if part.HasField("unchanged_since") else None,
            )
        self._submission.definitions.extend(
            Definition(d.source or "definition", d.toml, dict(d.rulebooks))
            for d in part.definitions
        )
        tables = self._submission.tables
        for message in part.tables:
            table = table_from(message)
            if tables and _heading(tables[-1]) == _heading(table):
                rows = table.rows
                if not message.lines:
                    rows = rows.with_columns(pl.col(LINE) + len(tables[-1].rows))
                tables[-1] = replace(table, rows=tables[-1].rows.vstack(rows))
            else:
                tables.append(table)


def _heading(table: Table) -> tuple[str, str, list[str]]:
    return table.kind, table.source, table.rows.columns


def table_from(message: pb.Table) -> Table:
    source = message.source or message.kind or "table"
    names = [column.name for column in message.columns]
    lengths = {len(column.values) for column in message.columns}
    lengths |= {len(message.lines)} if message.lines else set()
    if len(lengths) != 1 or len(set(names)) < len(names) or any(n[:1] in "#^*" for n in names):
        raise InvalidInput(
            "BAD_VALUE",
            f"{source}: a table needs columns of one length, each with a plain name of its own. "
            "Nothing was recorded.",
        )
    rows = pl.DataFrame([pl.Series(c.name, c.values[:], pl.String) for c in message.columns])
    texts = (pl.col(name).str.strip_chars() for name in names)
    lines = (
        pl.lit(pl.Series(message.lines[:], dtype=pl.Int64))
        if message.lines
        else pl.int_range(1, pl.len() + 1)
    )
    rows = rows.with_columns(*(pl.when(text != "").then(text) for text in texts), lines.alias(LINE))
    return Table(message.kind, source, rows)
