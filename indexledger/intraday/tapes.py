"""Trades as the log holds them: batch by batch, or as tapes that follow it."""

from collections.abc import Iterable, Iterator, Set
from functools import lru_cache
from threading import RLock
from typing import TYPE_CHECKING

import numpy as np

from indexledger_ledger.entries import Entry
from indexledger_ledger.events import topic_of
from indexledger_ledger.live import Trades, TradeStatus
from indexledger_ledger.store import Store
from indexledger_projections.catalog import event_of
from indexledger_projections.days import as_date
from indexledger_projections.live.tape import END_OF_TIME, Register, Tape
from indexledger_projections.live.trades import Key, Trade, rows_of, trades_in

if TYPE_CHECKING:
    from indexledger.intraday.layout import Layout

_DAYS_KEPT = 4


def trades_topic(day: int) -> str:
    return topic_of(Trades.kind, as_date(day))


def batches_on(
    store: Store, day: int, through: int, after: int = 0
) -> Iterator[tuple[int, Trades]]:
    """A UTC day's, with their positions."""
    if through > after:
        with store.reading() as reader:
            for entry in reader.with_topic(trades_topic(day), after, through):
                yield entry.position, event_of(entry, Trades)


def versions_on(store: Store, day: int, through: int, ids: Set[str]) -> Iterator[tuple[int, Trade]]:
    """Every version of some securities' trades, oldest first. It reads the whole UTC day."""
    for position, batch in batches_on(store, day, through) if ids else ():
        yield from ((position, trade) for trade in trades_in(batch, rows_of(batch, ids)))


def latest_versions(store: Store, day: int, through: int, ids: Iterable[str]) -> dict[Key, Trade]:
    return {trade.key: trade for _, trade in versions_on(store, day, through, set(ids))}


def still_held(store: Store, day: int, through: int) -> list[Trade]:
    """The trades of a UTC day whose last version is held. It reads the whole day."""
    held: dict[Key, Trade] = {}
    for _, batch in batches_on(store, day, through):
        rows = np.flatnonzero(batch.status == TradeStatus.HELD)
        if held:
            rows = np.union1d(rows, rows_of(batch, {id for id, _ in held}))
        for trade in trades_in(batch, rows) if len(rows) else ():
            held.pop(trade.key, None)
            if trade.status == TradeStatus.HELD:
                held[trade.key] = trade
    return list(held.values())


class Tapes:
    def __init__(self, store: Store) -> None:
        self.register = Register()
        self.lock = RLock()
        """Held by whoever uses a tape that other threads share."""
        self.layout: Layout | None = None
        """That of the last batch that was drafted."""
        self._store = store
        self._tapes: dict[int, Tape] = {}
        self._load = lru_cache(maxsize=16)(self._batch_at)

    def _batch_at(self, position: int) -> Trades:
        with self._store.reading() as reader:
            [batch] = reader.at([position])
        return event_of(Entry(position, batch.topic, batch.body), Trades)

    def forget(self) -> None:
        self._tapes = {}

    def at(self, day: int, position: int, time_us: int = END_OF_TIME) -> Tape:
        """A tape only moves forward, so an earlier time starts it anew."""
        tape = self._tapes.pop(day, None)
        if tape is None or tape.time_us > time_us:
            tape = Tape(self.register, self._load, time_us)
        tape.advance(time_us)
        for at, batch in batches_on(self._store, day, position, tape.position):
            tape.add(at, batch)
        tape.position = max(tape.position, position)
        self._tapes = dict([*self._tapes.items(), (day, tape)][-_DAYS_KEPT:])
        return tape
