"""Recording and retracting facts."""

from collections.abc import Callable
from functools import partial
from hashlib import sha256

from indexledger.answers import Receipt
from indexledger.recording.attributes import draft_attributes
from indexledger.recording.cells import checked
from indexledger.recording.definitions import draft_definitions
from indexledger.recording.draft import Draft
from indexledger.recording.quotes import draft_prices, draft_rates
from indexledger.recording.rows import draft_rebalances, draft_rows
from indexledger.tables import LINE, Submission, Table
from indexledger.usecases.commit import Command, commit
from indexledger.usecases.context import Context
from indexledger.usecases.finishing import finishing
from projections.calculation.replays import Replays

_DRAFTERS: dict[str, Callable[[list[Table], Draft], None]] = {
    "prices": draft_prices,
    "fx": draft_rates,
    "attributes": draft_attributes,
    "rebalances": draft_rebalances,
}


def record(context: Context, submission: Submission, actor: str) -> Receipt:
    command = Command(
        actor,
        submission.reason,
        submission.idempotency_key,
        partial(_digest, submission),
        finishing(context, partial(_fill, submission), submission.discovered),
        submission.validate_only,
    )
    return commit(context, command)


def _fill(submission: Submission, draft: Draft, _: Replays) -> None:
    # Securities and indices first, since the other rows may name those of the same commit.
    _draft_tables([t for t in submission.tables if t.kind == "securities"], draft)
    draft_definitions(submission.definitions, draft)
    _draft_tables([t for t in submission.tables if t.kind != "securities"], draft)


def _draft_tables(tables: list[Table], draft: Draft) -> None:
    by_kind: dict[str, list[Table]] = {}
    for table in tables:
        if usable := checked(table, draft):
            by_kind.setdefault(table.kind, []).append(usable)
    for kind in sorted(by_kind):
        _DRAFTERS.get(kind, draft_rows)(by_kind[kind], draft)


def _digest(submission: Submission) -> str:
    digest = sha256(
        repr(
            (
                submission.reason,
                submission.discovered,
                [(d.toml, sorted(d.rulebooks.items())) for d in submission.definitions],
            )
        ).encode()
    )
    for table in submission.tables:
        digest.update(f"{table.kind}\n{table.rows.drop(LINE).write_csv()}".encode())
    return digest.hexdigest()
