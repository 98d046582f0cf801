"""One open ledger: its store, its cache, and the one place that resolves `known_at`."""

import os
from collections.abc import Callable, Hashable
from datetime import UTC, date, datetime
from functools import cached_property
from threading import Lock
from typing import TYPE_CHECKING, Any, TypeVar

from indexledger.drafting.circumstances import Actor, Circumstances
from indexledger.engine.all_views import AllViews
from indexledger.engine.arguments import by_ticker, moment_from
from indexledger.engine.known_at import commit_position, settled_position
from indexledger.engine.progress import Progress, no_progress
from indexledger.engine.replay_views import ReplayViews
from indexledger.engine.stored_shelves import StoredShelves
from indexledger_ledger.chain import GENESIS
from indexledger_ledger.commits import Commit
from indexledger_ledger.errors import Damaged
from indexledger_ledger.reader import Reader
from indexledger_ledger.store import Store
from indexledger_ledger.timekeeping import Clock
from indexledger_projections.budget import DEFAULT_MAX_BYTES
from indexledger_projections.calculation.replay import Replay
from indexledger_projections.calculation.replays import Replays
from indexledger_projections.catalog import Catalog
from indexledger_projections.market.state import Market

if TYPE_CHECKING:
    from indexledger.intraday.state import LiveState
    from indexledger.settings import Settings
    from indexledger.signing.keys import SigningKey
    from indexledger_projections.embargo import Embargoes

T = TypeVar("T")
_MARKETS_KEPT = 8
_PROOF_BYTES = 64 * 2**20


def system_clock() -> datetime:
    return datetime.now(UTC)


class LogCache:
    """What a process has read or derived from the log. It can be dropped at any time."""

    def __init__(self, store: Store, max_bytes: int) -> None:
        self.catalog = Catalog(StoredShelves(store), max_bytes)
        self.views = ReplayViews(store.database)
        self.replays = Replays(self.views)
        self._remembered: tuple[int, dict[Hashable, Any]] = 0, {}
        self._markets: dict[int, Market] = {}
        self._hash: bytes | None = GENESIS
        self._is_lost = False
        self._lock = Lock()

    @cached_property
    def embargoes(self) -> "Embargoes":
        from indexledger_projections.embargo import Embargoes

        return Embargoes()

    def market_at(self, position: int, reader: Reader) -> Market:
        with self._lock:
            if position > (read := self.catalog.position):
                self._require(not read or reader.hash_at(read) == self._hash)
                hash = reader.hash_at(position)
                if read:
                    self.catalog.advance(reader.entries(read, position), position)
                else:
                    self.catalog.skip_to(position)
                self._hash = hash
            market = self._markets.pop(position, None) or Market(self.catalog.at(position))
            self._markets[position] = market
            if len(self._markets) > _MARKETS_KEPT:
                del self._markets[next(iter(self._markets))]
            return market

    def latest_market(self) -> Market | None:
        return None if self._is_lost else self._markets.get(self.catalog.position)

    def head(self, reader: Reader, may_be_cut: bool = False) -> int:
        read = self.catalog.position
        head = reader.head_position() if may_be_cut else reader.whole_head_position()
        self._require(head >= read)
        return head

    def _require(self, continues: bool) -> None:
        """Once a backup is restored under a process, this cache would give wrong answers."""
        self._is_lost |= not continues
        if self._is_lost:
            raise Damaged(
                "LOG_REPLACED",
                "The log no longer holds what this process has read from it, as after a restore "
                "from a backup. Restart the process.",
            )

    def remember(self, market: Market, key: Hashable, find: Callable[[], T]) -> T:
        """A small result, kept while only trades and ticks are recorded.

        It is for what asks about every index, whose replays need not fit the cache together.
        """
        snapshot, (position, known) = market.snapshot, self._remembered
        if snapshot.embargoed:
            return find()
        if position != snapshot.position:
            if snapshot.catalog.differs(position, snapshot.position):
                known = {}
            self._remembered = snapshot.position, known
        if key not in known:
            known[key] = find()
        result: T = known[key]
        return result

    def replay(self, market: Market, index: str, through: int = 0) -> Replay:
        return self.replays.of(market, index, through)


class Context:
    is_limited = False
    """Whether it is a limited reader's. `limited.py` says what that hides."""

    def __init__(
        self,
        location: str,
        clock: Clock = system_clock,
        settings: "Settings | None" = None,
        progress: Progress = no_progress,
    ) -> None:
        self.location = location
        self.store = Store(location, AllViews(), None if clock is system_clock else clock)
        self.clock, self.progress = clock, progress
        self._settings = settings
        self.forget()

    def forget(self) -> None:
        self.cache = LogCache(self.store, self.cache_bytes)

    @property
    def cache_bytes(self) -> int:
        is_set = self._settings or "INDEXLEDGER_CACHE_MB" in os.environ
        return self.settings.cache_mb * 2**20 if is_set else DEFAULT_MAX_BYTES

    # These are loaded when first needed, since most commands need none of them.
    @cached_property
    def settings(self) -> "Settings":
        from indexledger.settings import settings_from

        return self._settings or settings_from()

    @cached_property
    def live(self) -> "LiveState":
        from indexledger.intraday.state import LiveState

        return LiveState(self.store)

    @cached_property
    def signing_key(self) -> "SigningKey | None":
        is_set = self._settings or "INDEXLEDGER_SIGNING_KEY" in os.environ
        if not is_set or not self.settings.signing_key:
            return None
        from indexledger.signing.keys import read_signing_key

        return read_signing_key(self.settings.signing_key)

    def close(self) -> None:
        self.store.database.close()

    def today(self) -> date:
        return self.clock().astimezone(UTC).date()

    def last_moment_of(self, position: int) -> datetime:
        """The latest time at which a position was the head."""
        now = self.clock()
        if self.store.is_head(position) or position == self.position():
            return now
        return min(now, self.commit_holding(position + 1).details.recorded_at)

    def last_day_of(self, position: int) -> date:
        return self.last_moment_of(position).astimezone(UTC).date()

    def circumstances(self, actor: Actor, discovered: date | None = None) -> Circumstances:
        # Loading the settings would slow down every command, and few have this one.
        is_set = self._settings or "INDEXLEDGER_FOUR_EYES" in os.environ
        four_eyes = bool(is_set and self.settings.four_eyes)
        return Circumstances(actor, self.today(), discovered, four_eyes, self.commit_holding)

    def commit_holding(self, position: int) -> Commit:
        with self.store.reading() as reader:
            return reader.commit_holding(position)

    def shown(self, commit: Commit) -> Commit:
        """As an answer may give it."""
        return commit

    def market(self, known_at: str = "") -> Market:
        latest = None if known_at else self.cache.latest_market()
        if latest and self.store.is_head(latest.snapshot.position):
            return latest
        with self.store.reading() as reader:
            position, unsettled = self._resolve(reader, known_at)
            if not unsettled:
                return self.cache.market_at(position, reader)
        return self.market(str(settled_position(self.store, unsettled, known_at, position)))

    def replay(self, index: str, known_at: str = "") -> Replay:
        return self.cache.replay(self.market(known_at), index)

    def replay_for(self, request: Any, through: int | None = None) -> Replay:
        """Of a request's `index`, which may be a ticker, at its `known_at`.

        `through` is the last day that will be asked for.
        """
        market = self.market(request.known_at)
        by_ticker(market, request)
        return self.cache.replay(market, request.index, through or 0)

    def fresh_catalog(self, position: int, only: frozenset[str] | None = None) -> Catalog:
        """For a proof: it reads raw events afresh, with nothing from a cache or a stored view.

        `only` are the securities that matter. A proof reads each shelf once, so it keeps few.
        """
        max_bytes = min(self.cache_bytes, _PROOF_BYTES) if only else self.cache_bytes
        catalog = Catalog(StoredShelves(self.store, only), max_bytes)
        catalog.skip_to(position)
        return catalog

    def position(self, known_at: str = "") -> int:
        with self.store.reading() as reader:
            position, unsettled = self._resolve(reader, known_at)
        if unsettled:
            return settled_position(self.store, unsettled, known_at, position)
        return position

    def _resolve(self, reader: Reader, known_at: str) -> tuple[int, datetime | None]:
        """The position so far, and the time asked for if that could still gain a commit."""
        if not known_at:
            return self.cache.head(reader), None
        if known_at.isascii() and known_at.isdigit():
            # What came before the loss of a log's end can still be read, and so be saved.
            head = self.cache.head(reader, may_be_cut=True)
            return commit_position(reader, int(known_at[:30]), head), None
        moment = moment_from(known_at, "known_at", "a position, or ")
        position, is_final = reader.known_at(moment, self.cache.head(reader))
        return position, None if is_final else moment
