"""The commit sequence, which records everything but ticks and a restored log.

A use case supplies only `fill`, which adds its own events to a draft. `commit` does the rest: it
drafts against the head, adds what follows from the new facts (a corrected price brings its case
and its restated closes), and appends it all at that same head, or nothing.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any
from uuid import uuid4

from indexledger.answers import Case, Receipt
from indexledger.drafting.case_rows import case_row
from indexledger.drafting.circumstances import Actor
from indexledger.drafting.draft import Draft
from indexledger.engine.arguments import bad_argument
from indexledger.engine.consequences import discovery_from, draft_consequences
from indexledger.engine.context import Context, LogCache
from indexledger_ledger import official
from indexledger_ledger.cancellation import stop_if_cancelled
from indexledger_ledger.commits import Commit, Committed
from indexledger_ledger.errors import LedgerError, Refused
from indexledger_ledger.reader import Reader
from indexledger_projections.calculation.replays import Replays
from indexledger_projections.market.state import Market
from indexledger_projections.official.record import case_file_of

Fill = Callable[[Draft, Replays], None]
MAX_KEY_LENGTH = 200
MAX_REASON_LENGTH = 10_000


@dataclass(frozen=True, kw_only=True)
class Command:
    fill: Fill
    """Adds the command's own events to a draft, or refuses. It may be called twice."""
    actor: Actor
    idempotency_key: str
    digest: Callable[[], str]
    """Of the request. Only needed with a key, and costly for a large import."""
    reason: str = ""
    discovered: str = ""
    """The day on which the error that it corrects was found. Blank for today."""
    validate_only: bool = False
    unchanged_since: int | None = None
    """The position of a preview. Any newer event but a trade or a tick refuses the command."""
    warns: bool = True
    """Whether its receipt can hold warnings or proposals, which the log does not keep."""
    may_start_ledger: bool = False
    """Whether it can be a ledger's first commit. Any other is refused where there is no ledger."""
    misses: Callable[[Draft, int], bool] = lambda _draft, _head: False
    """Whether trades up to a newer head outdate a draft. Facts always do."""


def command_for(request: Any, actor: Actor, fill: Fill) -> Command:
    """For a request message with a reason, an idempotency key and `validate_only`."""
    essence, unchanged_since = request, None
    if hasattr(request, "unchanged_since") and request.HasField("unchanged_since"):
        essence, unchanged_since = deepcopy(request), request.unchanged_since
        essence.ClearField("unchanged_since")  # After a newer preview it is still the same request.
    return Command(
        fill=fill,
        actor=actor,
        idempotency_key=request.idempotency_key,
        digest=lambda: sha256(essence.SerializeToString(deterministic=True)).hexdigest(),
        reason=request.reason,
        discovered=getattr(request, "discovered", ""),
        validate_only=request.validate_only,
        unchanged_since=unchanged_since,
    )


def commit(context: Context, command: Command) -> Receipt:
    receipt = _commit(context, command)
    is_only_a_feed = set(command.actor.roles) == {"feed"}
    return _without_levels(receipt) if is_only_a_feed else receipt


def _without_levels(receipt: Receipt) -> Receipt:
    """A preview's cases go too: the size of a made-up error gives a weight, and leaves no trace."""
    cases = receipt.cases if receipt.recorded else []
    return replace(receipt, cases=cases, differences=[], jumps=[])


def _commit(context: Context, command: Command) -> Receipt:
    if not command.may_start_ledger:
        context.store.database.require_ledger()
    _check(command)
    cache = context.cache
    digest = command.digest() if command.idempotency_key else ""

    # Read the head. A request that was recorded before gets its first receipt again.
    market = Market(cache.catalog.at(0))
    if context.store.database.holds_ledger():
        with context.store.reading() as reader:
            market = cache.market_at(cache.head(reader), reader)
            if receipt := _earlier_receipt(context, reader, command, digest):
                return receipt

    # Draft without the lock, since this is the slow part. A preview ends here.
    draft = _drafted(context, command, market)
    if command.validate_only or not draft.size:
        return _receipt(draft, market.snapshot.position, recorded=False)

    with context.store.writing() as writer:
        if receipt := _earlier_receipt(context, writer, command, digest):
            return receipt

        # If other facts came first, draft again under the lock, so that nobody can be starved.
        head = cache.market_at(cache.head(writer), writer)
        is_outdated = cache.catalog.differs(market.snapshot.position, head.snapshot.position)
        if is_outdated or command.misses(draft, head.snapshot.position):
            draft = _drafted(context, command, head)
            if not draft.size:
                return _receipt(draft, head.snapshot.position, recorded=False)

        # Append the events, and the one that says who, when and why.
        stop_if_cancelled()
        details = Committed(
            events=draft.size,
            recorded_at=writer.stamp(),
            actor=command.actor.name,
            reason=draft.reason,
            summary=draft.summary,
            idempotency_key=command.idempotency_key or str(uuid4()),
            request_digest=digest,
        )
        position = writer.append(draft.all_entries(), details, context.progress).position
        if not draft.is_only_live:
            cache.views.write(writer.connection, draft.views, head.snapshot.position, position)
    return _receipt(draft, position, recorded=True)


def _drafted(context: Context, command: Command, market: Market) -> Draft:
    replays, discovered = context.cache.replays, discovery_from(context, command.discovered)
    _require_unchanged(market, command.unchanged_since)
    draft = Draft(market, command.reason.strip(), command.validate_only)
    command.fill(draft, replays)
    if draft.has_facts:
        circumstances = context.circumstances(command.actor, discovered)
        draft_consequences(context, draft, replays, circumstances)
    draft.faults.refuse_if_any()
    return draft


def _require_unchanged(market: Market, since: int | None) -> None:
    if since is None:
        return
    head = market.snapshot.position
    if not 0 <= since <= head or market.snapshot.catalog.differs(since, head):
        raise Refused(
            "LEDGER_CHANGED",
            f"The ledger is no longer as it was at position {since}: its head is at {head}. "
            "Nothing was recorded. Preview it again.",
        )


def _check(command: Command) -> None:
    key = command.idempotency_key
    if len(key) > MAX_KEY_LENGTH or not key.isprintable():
        raise bad_argument(f"An idempotency key is at most {MAX_KEY_LENGTH} printable characters.")
    if len(command.reason) > MAX_REASON_LENGTH:
        raise bad_argument(f"A reason is at most {MAX_REASON_LENGTH:,} characters. Shorten it.")


def _receipt(draft: Draft, position: int, recorded: bool) -> Receipt:
    cases = draft.cases
    if recorded:
        cases = [case if case.position else replace(case, position=position) for case in cases]
    return Receipt(
        position=position,
        recorded=recorded,
        events=draft.size,
        summary=draft.summary,
        warnings=list(dict.fromkeys(draft.warnings)),
        cases=cases,
        differences=draft.differences,
        proposals=draft.proposals,
        jumps=list(draft.jumps.values()),
    )


def _earlier_receipt(
    context: Context, reader: Reader, command: Command, digest: str
) -> Receipt | None:
    cache = context.cache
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
    details, cases = earlier.details, list(_cases_of(cache, reader, earlier))
    receipt = Receipt(earlier.position, True, details.events, details.summary, cases=cases)
    if command.warns:
        with suppress(LedgerError):  # It was recorded, whatever a draft made today would say.
            before = cache.market_at(earlier.first_position - 1, reader)
            draft = _drafted(context, replace(command, unchanged_since=None), before)
            again = _receipt(draft, earlier.position, True)
            receipt = replace(
                receipt, warnings=again.warnings, proposals=again.proposals, jumps=again.jumps
            )
    return receipt


def _cases_of(cache: LogCache, reader: Reader, earlier: Commit) -> Iterator[Case]:
    snapshot = cache.market_at(earlier.position, reader).snapshot
    for entry in snapshot.catalog.between(earlier.first_position - 1, earlier.position):
        if entry.kind not in (official.Case.kind, official.Decision.kind):
            continue
        file = case_file_of(snapshot, entry)
        if entry.kind == official.Case.kind:
            yield replace(case_row(file.case, file.case.status), position=earlier.position)
        else:
            opened = reader.commit_holding(file.opened.position)
            yield replace(case_row(file.case, file.status), position=opened.position)
