"""Trades come in: from a feed, batch by batch, or from a file, whole. An operator releases one."""

from collections.abc import Iterable
from dataclasses import replace
from hashlib import sha256

import numpy as np
import polars as pl

from indexledger.answers import Acknowledgement, Receipt, Rejection
from indexledger.live.tapes import batches_on
from indexledger.recording import trades
from indexledger.recording.cells import place_of
from indexledger.recording.closings import redo_closes
from indexledger.recording.draft import Draft
from indexledger.recording.faults import BAD_VALUE, CONFLICTING_ROWS, UNKNOWN_FACT
from indexledger.recording.trade_rows import COLUMNS, checked_trades
from indexledger.service.submissions import table_from
from indexledger.tables import LINE, Table
from indexledger.usecases.arguments import bad_argument, moment_from
from indexledger.usecases.commit import Command, command_for, commit
from indexledger.usecases.context import Context
from indexledger.usecases.finishing import finishing
from indexledger.usecases.live import trade_row
from indexledger.v1 import live_pb2 as pb
from ledger.commits import from_microseconds, to_microseconds
from ledger.errors import NotFound, Refused
from ledger.live import Trades, TradeStatus, utc_day
from projections.calculation.replays import Replays
from projections.catalog import event_of
from projections.live.closings import closings_on
from projections.live.ranges import Ranges
from projections.live.trades import Key, Trade, rows_of, trades_in

MAX_ALERTS_SHOWN = 20


def _ranges(context: Context) -> Ranges:
    return Ranges(context.settings.price_range, context.settings.rate_range)


def _recorded(context: Context, draft: Draft, day: int, ids: Iterable[str]) -> dict[Key, Trade]:
    wanted = set(ids)
    batches = batches_on(context.store, day, draft.before.snapshot.position)
    return {t.key: t for _, batch in batches for t in trades_in(batch, rows_of(batch, wanted))}


def _unknown_column(table: Table) -> str | None:
    unknown = sorted(set(table.rows.columns) - {LINE, *COLUMNS})
    return f"trades have no column {unknown[0]!r}. Use {', '.join(COLUMNS)}." if unknown else None


def send_trades(context: Context, request: pb.SendTradesRequest, actor: str) -> Acknowledgement:
    """A row with a fault is rejected alone. No reason is asked, since feeds correct all day."""
    context.store.database.require_ledger()
    table = table_from(request.trades)
    if fault := _unknown_column(table):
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
                alerts.extend(trades.draft_trades(draft, day, own, tapes, _ranges(context)))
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
    recorded = _recorded(context, draft, day, rows["id"])
    return [trade for trade in trades.as_trades(rows) if trade.key in recorded]


def draft_trade_files(context: Context, tables: list[Table], draft: Draft) -> None:
    """As with any file: all or nothing, repeats skipped, and a reason for each correction."""
    parts = []
    for table in tables:
        if fault := _unknown_column(table):
            draft.faults.add(BAD_VALUE, table.source, fault)
            continue
        rows, faults = checked_trades(
            _with_times(context, draft, table),
            draft.after.securities,
            to_microseconds(context.clock()),
        )
        for line, text in faults:
            draft.faults.add(BAD_VALUE, place_of(table.source, line), text)
        parts.append(rows.with_columns(file=pl.lit(table.source)))
    if draft.faults or not parts:
        return
    corrected: list[Trade] = []
    for day, own in trades.by_utc_day(pl.concat(parts)):
        if len(own := _new_rows(context, draft, day, own, corrected)):
            held = trades.draft_trades(draft, day, own, context.live.tapes, _ranges(context))
            draft.warnings += map(
                _alert, [t for t in held if t.status == TradeStatus.HELD][:MAX_ALERTS_SHOWN]
            )
    redo_closes(draft, context.store, corrected)


def _with_times(context: Context, draft: Draft, table: Table) -> Table:
    """A retraction may give a trade id alone. The newest trade with it is meant."""
    columns = table.rows.columns
    if not {"trade_id", "retract"} <= set(columns):
        return table
    rows = table.rows.with_columns(
        pl.lit(None, pl.String).alias(n) for n in ("time", "security") if n not in columns
    )
    lacks = (pl.col("retract").str.to_lowercase() == "true") & (
        pl.col("time").is_null() | pl.col("security").is_null()
    )
    wanted = [id.encode() for id in rows.filter(lacks)["trade_id"].drop_nulls()]
    if not wanted or not draft.before.snapshot.position:
        return table
    with context.store.reading() as reader:
        batches = (
            event_of(e, Trades)
            for e in reader.of_kind(Trades.kind, 0, draft.before.snapshot.position)
        )
        found = [
            t for b in batches for t in trades_in(b, np.flatnonzero(np.isin(b.trade_ids, wanted)))
        ]
    cells = rows.to_dicts()
    for row in cells:
        own = [
            t
            for t in found
            if t.trade_id.decode() == row["trade_id"] and row["security"] in (None, t.id)
        ]
        if len({trade.id for trade in own}) == 1 and (row["retract"] or "").lower() == "true":
            row["security"] = own[-1].id
            row["time"] = row["time"] or from_microseconds(own[-1].time_us).isoformat()
    return replace(table, rows=pl.DataFrame(cells, rows.schema))


def _new_rows(
    context: Context, draft: Draft, day: int, rows: pl.DataFrame, corrected: list[Trade]
) -> pl.DataFrame:
    recorded = _recorded(context, draft, day, rows["id"].unique())
    if not recorded and not rows["status"].max() and rows.select(*trades.KEY).is_unique().all():
        return rows
    given: dict[Key, tuple[Trade, str]] = {}
    keep = []
    for trade, file, line in zip(trades.as_trades(rows), rows["file"], rows[LINE], strict=True):
        place, old = place_of(file, line), recorded.get(trade.key)
        what = f"{trade.id}'s trade {trade.trade_id.decode() or _iso(trade)}"
        first, first_place = given.setdefault(trade.key, (trade, place))
        cancels = trade.status == TradeStatus.CANCELLED
        same = old and (old.status == TradeStatus.CANCELLED if cancels else old[:4] == trade[:4])
        keep.append(first is trade and not same)
        if first[:5] != trade[:5]:
            draft.faults.add(
                CONFLICTING_ROWS,
                place,
                f"{what} differs from {first_place}. Keep one, or give each a trade_id",
            )
        elif cancels and not old:
            draft.faults.add(
                UNKNOWN_FACT, place, f"there is no {what} to retract. Check the id and the time"
            )
        elif old and keep[-1]:
            corrected.append(trade)
            was = (
                "was cancelled"
                if old.status == TradeStatus.CANCELLED
                else f"is recorded at {old.price}"
            )
            draft.corrects(
                place, f"{what} {was}; this {'retracts it' if cancels else f'says {trade.price}'}"
            )
    return rows.filter(keep)


def _iso(trade: Trade) -> str:
    return from_microseconds(trade.time_us).isoformat()


def _alert(trade: Trade) -> str:
    return (
        f"{trade.id}'s trade at {trade.price} on {_iso(trade)} is far from its last good value, "
        f"{trade.reference:.10g}, and is held out. `indexledger release` lets it in."
    )


def release_trade(context: Context, request: pb.ReleaseTradeRequest, actor: str) -> Receipt:
    time_us = to_microseconds(moment_from(request.time, "The time"))
    if not request.reason.strip():
        raise Refused("REASON_REQUIRED", "A release needs --reason. Nothing was recorded.")
    context.store.database.require_ledger()

    def fill(draft: Draft, _: Replays) -> None:
        held = [
            trade._replace(status=TradeStatus.RELEASED)
            for trade in _recorded(context, draft, utc_day(time_us), [request.security]).values()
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
