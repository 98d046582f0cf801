"""Every command is drafted against the head, and appended at that head."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any
from uuid import uuid4

from indexledger.answers import Case, Receipt
from indexledger.recording.case_rows import case_row
from indexledger.recording.draft import Draft
from indexledger.usecases.arguments import bad_argument
from indexledger.usecases.context import Context, Memory
from ledger import official
from ledger.cancellation import stop_if_cancelled
from ledger.commits import Commit, Committed
from ledger.errors import LedgerError, Refused
from ledger.store import Reader
from projections.calculation.replays import Replays
from projections.market.state import Market
from projections.official.record import case_file_of

Fill = Callable[[Draft, Replays], None]
MAX_KEY_LENGTH = 200
MAX_REASON_LENGTH = 10_000


@dataclass(frozen=True)
class Command:
    actor: str
    reason: str
    idempotency_key: str
    digest: Callable[[], str]
    """Of the request. Only needed with a key, and costly for a large import."""
    fill: Fill
    """Adds the command's events to a draft, or refuses. It may be called twice."""
    validate_only: bool = False
    warns: bool = False
    """Whether its receipt can hold warnings or proposals, which the log does not keep."""


def command_for(request: Any, actor: str, fill: Fill) -> Command:
    """For a request message with a reason, an idempotency key and `validate_only`."""

    def digest() -> str:
        return sha256(request.SerializeToString(deterministic=True)).hexdigest()

    key = request.idempotency_key
    return Command(actor, request.reason, key, digest, fill, request.validate_only, warns=True)


def commit(context: Context, command: Command) -> Receipt:
    _check(command)
    memory = context.memory
    digest = command.digest() if command.idempotency_key else ""
    market = Market(memory.catalog.at(0))
    if context.store.database.holds_ledger():
        with context.store.reading() as reader:
            market = memory.market_at(memory.head(reader), reader)
            if receipt := _earlier_receipt(memory, reader, command, digest):
                return receipt
    draft = _drafted(market, command, memory.replays)
    if command.validate_only or not draft.entries:
        return _receipt(draft, market.snapshot.position, recorded=False)

    with context.store.writing() as writer:
        if receipt := _earlier_receipt(memory, writer, command, digest):
            return receipt
        head = memory.market_at(memory.head(writer), writer)
        if head.snapshot.differences(market.snapshot):
            # Drafted again under the lock, so that busy writers cannot starve a slow one.
            draft = _drafted(head, command, memory.replays)
            if not draft.entries:
                return _receipt(draft, head.snapshot.position, recorded=False)
        stop_if_cancelled()
        details = Committed(
            events=len(draft.entries),
            recorded_at=context.clock(),
            actor=command.actor,
            reason=draft.reason,
            summary=draft.summary,
            idempotency_key=command.idempotency_key or str(uuid4()),
            request_digest=digest,
        )
        position = writer.append(draft.entries, details).position
    return _receipt(draft, position, recorded=True)


def _check(command: Command) -> None:
    key = command.idempotency_key
    if len(key) > MAX_KEY_LENGTH or not key.isprintable():
        raise bad_argument(f"An idempotency key is at most {MAX_KEY_LENGTH} printable characters.")
    if len(command.reason) > MAX_REASON_LENGTH:
        raise bad_argument(f"A reason is at most {MAX_REASON_LENGTH:,} characters. Shorten it.")


def _drafted(market: Market, command: Command, replays: Replays) -> Draft:
    draft = Draft(market, command.reason.strip(), command.validate_only)
    command.fill(draft, replays)
    return draft


def _receipt(draft: Draft, position: int, recorded: bool) -> Receipt:
    cases = draft.cases
    if recorded:
        cases = [case if case.position else replace(case, position=position) for case in cases]
    events = len(draft.entries)
    return Receipt(
        position,
        recorded,
        events,
        draft.summary,
        list(dict.fromkeys(draft.warnings)),
        cases,
        draft.differences,
        draft.proposals,
    )


def _earlier_receipt(
    memory: Memory, reader: Reader, command: Command, digest: str
) -> Receipt | None:
    earlier = reader.commit_with_key(command.idempotency_key) if command.idempotency_key else None
    if earlier is None:
        return None
    if earlier.details.request_digest != digest:
        raise Refused(
            "IDEMPOTENCY_KEY_REUSED",
            f"The idempotency key {command.idempotency_key} was used for another request, at "
            f"position {earlier.position}. Nothing was recorded. Give this one a new key.",
        )
    # A client that tries again may never have seen the first receipt.
    details, cases = earlier.details, list(_cases_of(memory, reader, earlier))
    receipt = Receipt(earlier.position, True, details.events, details.summary, cases=cases)
    if command.warns:
        with suppress(LedgerError):  # It was recorded, whatever a draft made today would say.
            before = memory.market_at(earlier.first_position - 1, reader)
            again = _receipt(_drafted(before, command, memory.replays), earlier.position, True)
            receipt = replace(receipt, warnings=again.warnings, proposals=again.proposals)
    return receipt


def _cases_of(memory: Memory, reader: Reader, earlier: Commit) -> Iterator[Case]:
    snapshot = memory.market_at(earlier.position, reader).snapshot
    for entry in snapshot.catalog.between(earlier.first_position - 1, earlier.position):
        if entry.kind not in (official.Case.kind, official.Decision.kind):
            continue
        file = case_file_of(snapshot, entry)
        if entry.kind == official.Case.kind:
            yield replace(case_row(file.case, file.case.status), position=earlier.position)
        elif file.status != "void":  # Nobody decided that: a case of the same commit undid it.
            opened = reader.commit_holding(file.opened.position)
            yield replace(case_row(file.case, file.status), position=opened.position)
