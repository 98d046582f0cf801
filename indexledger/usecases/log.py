"""Queries of the log itself: its commits and a security's facts. Also of who is calling."""

from collections.abc import Iterable

from indexledger.answers import Answer, Caller, Commit, FactVersion
from indexledger.drafting.circumstances import Actor
from indexledger.engine.arguments import bad_argument, range_from, security_from
from indexledger.engine.context import Context
from indexledger.usecases.rows import PagedRows
from indexledger.v1 import log_pb2 as pb
from indexledger.v1.status_pb2 import GetCallerRequest
from indexledger_ledger import commits
from indexledger_ledger.chain import GENESIS
from indexledger_ledger.facts import Security
from indexledger_projections.days import FOR_EVER, as_date
from indexledger_projections.market.history import KINDS, versions_of


def commit_row(commit: commits.Commit) -> Commit:
    details = commit.details
    return Commit(
        commit.position,
        details.recorded_at,
        commit.hash.hex(),
        commit.first_position,
        details.actor,
        details.reason,
        details.summary,
        details.idempotency_key,
    )


def commits_holding(context: Context, positions: Iterable[int]) -> dict[int, commits.Commit]:
    found: dict[int, commits.Commit] = {}
    commit = None
    with context.store.reading() as reader:
        for position in sorted(set(positions)):
            if commit is None or position > commit.position:
                commit = context.shown(reader.commit_holding(position))
            found[position] = commit
    return found


def get_head(context: Context, request: pb.GetHeadRequest) -> Commit:
    if position := context.position(request.known_at):
        return commit_row(commits_holding(context, [position])[position])
    return Commit(0, None, GENESIS.hex(), 0, "", "", "", "")


def get_caller(context: Context, request: GetCallerRequest, actor: Actor) -> Caller:
    position = context.position(request.known_at) if context.store.database.holds_ledger() else 0
    return Caller(
        position, actor.name, list(actor.roles), list(actor.indices), actor.published_only
    )


def list_commits(context: Context, request: pb.ListCommitsRequest) -> Answer[Commit]:
    position = context.position(request.known_at)
    with context.store.reading() as reader:
        count = reader.count_commits(request.after, position, max(request.limit, 0))

    def page(offset: int, size: int) -> list[Commit]:
        with context.store.reading() as reader:
            return [commit_row(c) for c in reader.commits(request.after, position, offset, size)]

    return Answer(position, PagedRows(count, page))


def list_history(context: Context, request: pb.ListHistoryRequest) -> Answer[FactVersion]:
    market = context.market(request.known_at)
    security = request.security
    if not market.snapshot.entries((Security.kind, security)):  # Even if retracted.
        security = security_from(market.securities, security)
    if request.kind not in ("", *KINDS):
        raise bad_argument(f"{request.kind!r} is not a kind. Use one of {', '.join(KINDS)}.")
    first, last = range_from(request.start, request.end)
    versions = [
        version
        for version in versions_of(market.snapshot, security)
        if request.kind in ("", version.kind) and (first or 0) <= version.day <= (last or FOR_EVER)
    ]

    def page(offset: int, size: int) -> list[FactVersion]:
        shown = versions[offset : offset + size]
        commit_of = commits_holding(context, (version.position for version in shown))
        return [
            FactVersion(
                as_date(day) if day else None,
                security,
                kind,
                key,
                value or "",
                status,
                position,
                commit_of[position].details.recorded_at,
                commit_of[position].details.actor,
                commit_of[position].details.reason,
            )
            for day, kind, key, position, value, status in shown
        ]

    return Answer(market.snapshot.position, PagedRows(len(versions), page))
