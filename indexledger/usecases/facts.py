"""Recording and retracting facts."""

from hashlib import sha256

from indexledger.answers import Receipt
from indexledger.drafting.calendars import extend_calendars
from indexledger.drafting.circumstances import Actor
from indexledger.drafting.definitions import draft_definitions
from indexledger.drafting.draft import Draft
from indexledger.drafting.tables import draft_new_securities, draft_tables
from indexledger.drafting.traps import note_traps
from indexledger.engine.commit import Command, commit
from indexledger.engine.context import Context
from indexledger.tables.submission import LINE, Submission
from indexledger_projections.calculation.replays import Replays

_APART = ("securities", "new_securities", "trades")


def record_facts(context: Context, submission: Submission, actor: Actor) -> Receipt:
    command = Command(
        fill=lambda draft, replays: _fill(context, submission, draft, replays),
        actor=actor,
        idempotency_key=submission.idempotency_key,
        digest=lambda: _digest(submission),
        reason=submission.reason,
        discovered=submission.discovered,
        validate_only=submission.validate_only,
        unchanged_since=submission.unchanged_since,
        may_start_ledger=True,
    )
    return commit(context, command)


def _fill(context: Context, submission: Submission, draft: Draft, replays: Replays) -> None:
    # Securities and indices first, since the other rows may name those of the same commit.
    draft_tables([t for t in submission.tables if t.kind == "securities"], draft)
    for table in (table for table in submission.tables if table.kind == "new_securities"):
        draft_new_securities(table, draft)
    draft_definitions(submission.definitions, draft)
    draft_tables([t for t in submission.tables if t.kind not in _APART], draft)
    if draft.has_facts and not draft.faults.unsound:
        extend_calendars(draft, context.today())  # Closes are checked against them.
        note_traps(draft, replays, context.today(), submission.strict)
    if trades := [table for table in submission.tables if table.kind == "trades"]:
        from indexledger.usecases.trade_files import draft_trade_files

        draft_trade_files(context, trades, draft)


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
