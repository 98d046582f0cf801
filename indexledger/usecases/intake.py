"""A feed sends trades, batch by batch. An operator releases one that was held."""

from hashlib import sha256

import polars as pl

from indexledger.answers import Acknowledgement, Receipt, Rejection
from indexledger.live.tapes import latest_versions
from indexledger.recording import trades
from indexledger.recording.closings import redo_closes
from indexledger.recording.draft import Draft
from indexledger.recording.trade_rows import checked_trades, unknown_column
from indexledger.service.submissions import table_from
from indexledger.tables import LINE
from indexledger.usecases.arguments import bad_argument, moment_from
from indexledger.usecases.commit import Command, command_for, commit
from indexledger.usecases.context import Context
from indexledger.usecases.finishing import finishing
from indexledger.usecases.trades import trade_row
from indexledger.v1 import live_pb2 as pb
from ledger.commits import to_microseconds
from ledger.errors import NotFound, Refused
from ledger.live import TradeStatus, utc_day
from projections.calculation.replays import Replays
from projections.live.closings import closings_on
from projections.live.ranges import Ranges
from projections.live.trades import Trade


def ranges_of(context: Context) -> Ranges:
    return Ranges(context.settings.price_range, context.settings.rate_range)


def send_trades(context: Context, request: pb.SendTradesRequest, actor: str) -> Acknowledgement:
    """A row with a fault is rejected alone. No reason is asked, since feeds correct all day."""
    context.store.database.require_ledger()
    table = table_from(request.trades)
    if fault := unknown_column(table):
        raise bad_argument(fault.capitalize())
    if len(table.rows) > trades.MAX_BATCH:
        raise bad_argument(f"A batch holds at most {trades.MAX_BATCH:,} trades. Split it.")
    rows, rejected = checked_trades(
        table, context.market().securities, to_microseconds(context.clock())
    )
    overtaken: list[tuple[int, str]] = []
    alerts: list[Trade] = []

    def fill(draft: Draft, replays: Replays) -> None:
        del overtaken[:], alerts[:]
        tapes, corrected = context.live.tapes, []
        for day, own in trades.by_utc_day(rows):
            with tapes.lock:
                late = trades.after_cancellation(own, tapes.at(day, draft.before.snapshot.position))
            overtaken.extend((line, "it was already cancelled.") for line in own[LINE].filter(late))
            if len(own := own.filter(~late)):
                corrected += _correcting_closed_days(context, draft, day, own)
                alerts.extend(trades.draft_trades(draft, day, own, tapes, ranges_of(context)))
        count = len(draft.entries)
        redo_closes(draft, context.store, corrected)
        if len(draft.entries) > count:
            finishing(context, lambda *_: None)(draft, replays)

    def digest() -> str:
        return sha256(request.trades.SerializeToString(deterministic=True)).hexdigest()

    receipt = commit(context, Command(actor, "", request.idempotency_key, digest, fill))
    rejections = [Rejection(line, text) for line, text in sorted(rejected + overtaken)]
    return Acknowledgement(
        request.idempotency_key,
        receipt.position,
        len(table.rows) - len(rejections),
        rejections,
        [trade_row(trade, receipt.position) for trade in alerts],
    )


def _correcting_closed_days(
    context: Context, draft: Draft, day: int, rows: pl.DataFrame
) -> list[Trade]:
    """A trade that is merely late has missed the cut-off. Only such rows need the log read."""
    cutoffs = (
        c.cutoff_us for d in (day - 1, day, day + 1) for _, c in closings_on(draft.before, d)
    )
    if not len(rows := rows.filter(pl.col("time_us") <= max(cutoffs, default=-(2**62)))):
        return []
    recorded = latest_versions(context.store, day, draft.before.snapshot.position, rows["id"])
    return [trade for trade in trades.as_trades(rows) if trade.key in recorded]


def release_trade(context: Context, request: pb.ReleaseTradeRequest, actor: str) -> Receipt:
    time_us = to_microseconds(moment_from(request.time, "The time"))
    if not request.reason.strip():
        raise Refused("REASON_REQUIRED", "A release needs --reason. Nothing was recorded.")
    context.store.database.require_ledger()

    def fill(draft: Draft, _: Replays) -> None:
        position = draft.before.snapshot.position
        recorded = latest_versions(context.store, utc_day(time_us), position, [request.security])
        held = [
            trade._replace(status=TradeStatus.RELEASED)
            for trade in recorded.values()
            if (trade.time_us, trade.status) == (time_us, TradeStatus.HELD)
            and request.trade_id in ("", trade.trade_id.decode())
        ]
        if not held:
            raise NotFound(
                "UNKNOWN_FACT",
                f"{request.security} has no held trade at {request.time}. `indexledger trades "
                "--alerts` lists them.",
            )
        if len(held) > 1:
            raise bad_argument(
                f"{len(held)} trades are held at that time. Choose one with --trade-id."
            )
        trades.append_batches(draft, utc_day(time_us), trades.as_rows(held))
        redo_closes(draft, context.store, held)

    return commit(context, command_for(request, actor, finishing(context, fill)))
