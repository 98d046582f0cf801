"""Last trades become closes, unless an official close was given."""

from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from itertools import chain

from indexledger.live.tapes import batches_on
from indexledger.recording.draft import Draft
from indexledger.recording.tables import draft_tables
from indexledger.records import table_of
from ledger.live import Closing, Trades, utc_day
from ledger.store import Store
from projections.catalog import event_of
from projections.live.closings import closings_on, official_ids
from projections.live.trades import Trade, rows_of, trades_in
from projections.market.state import Market


def unofficial(market: Market, day: int, ids: Iterable[str]) -> list[str]:
    """An official rate also settles its inverse."""
    pairs = official_ids(market, market.fx.book, day)
    official = (
        official_ids(market, market.prices, day) | pairs | {f"{p[4:]}/{p[:3]}" for p in pairs}
    )
    return sorted(set(ids) - official)


def draft_closing(draft: Draft, closing: Closing, last: Mapping[str, Decimal]) -> None:
    """A close from an earlier closing is withdrawn if its trades are all gone."""
    market, day = draft.after, closing.date.toordinal()
    rows: dict[str, list[dict[str, object]]] = {"prices": [], "fx": []}
    for id in closing.ids:
        is_security = id in market.securities
        book = market.prices if is_security else market.fx.book
        if id in last or (book.latest(id, day) or (0,))[0] == day:
            cells: dict[str, object] = (
                {"security": id, "close": last.get(id)}
                if is_security
                else {"base": id[:3], "quote": id[4:], "rate": last.get(id)}
            )
            rows["prices" if is_security else "fx"].append(
                {"date": closing.date, "retract": id not in last, **cells}
            )
    draft_tables([table_of(kind, own) for kind, own in rows.items() if own], draft)
    draft.append(closing, "closings")


def redo_closes(draft: Draft, store: Store, corrected: Collection[Trade]) -> None:
    """After the cut-off, a corrected, cancelled or released trade still corrects its close."""
    market, new = draft.after, [event_of(e, Trades) for e in draft.entries if e.kind == Trades.kind]
    for day in sorted(
        {utc_day(trade.time_us) + shift for trade in corrected for shift in (-1, 0, 1)}
    ):
        pending = (
            set(unofficial(market, day, (trade.id for trade in corrected)))
            if closings_on(market, day)
            else set()
        )
        for _, closing in reversed(closings_on(market, day)):
            own = pending.intersection(closing.ids)
            pending -= own
            if not own:
                continue
            days = range(utc_day(closing.start_us), utc_day(closing.cutoff_us) + 1)
            recorded = (
                b for d in days for _, b in batches_on(store, d, draft.before.snapshot.position)
            )
            last = _last_prices(chain(recorded, new), own, closing)
            if changed := [id for id in sorted(own) if _differs(market, id, day, last.get(id))]:
                draft.reason = draft.reason or "A trade behind a close was corrected"
                draft_closing(
                    draft, closing.model_copy(update={"ids": tuple(changed), "indices": ()}), last
                )


def _differs(market: Market, id: str, day: int, price: Decimal | None) -> bool:
    dated, value = (market.prices if id in market.securities else market.fx.book).latest(
        id, day
    ) or (0, None)
    return (value if dated == day else None) != (None if price is None else float(price))


def _last_prices(batches: Iterable[Trades], ids: set[str], closing: Closing) -> dict[str, Decimal]:
    versions: dict[object, Trade] = {}
    for batch in batches:
        for trade in trades_in(batch, rows_of(batch, ids)):
            versions.pop((batch.date, trade.key), None)
            versions[batch.date, trade.key] = trade
    standing = (
        t
        for t in versions.values()
        if t.counts and closing.start_us <= t.time_us <= closing.cutoff_us
    )
    return {trade.id: trade.price for trade in sorted(standing, key=lambda trade: trade.time_us)}
