"""One open ledger: its store, the log in memory, and the one place that resolves `known_at`."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from functools import cached_property
from threading import Lock
from typing import TYPE_CHECKING, Any

from indexledger.usecases.arguments import by_ticker, moment_from
from ledger.chain import checked
from ledger.errors import OutOfRange
from ledger.store import Reader, Store
from projections.calculation.replay import Replay
from projections.calculation.replays import Replays
from projections.catalog import Catalog
from projections.market.state import Market

if TYPE_CHECKING:
    from indexledger.live.state import LiveState
    from indexledger.settings import Settings

Clock = Callable[[], datetime]
_MARKETS_KEPT = 8


def system_clock() -> datetime:
    return datetime.now(UTC)


class Memory:
    """All that is derived from the log. It can be dropped at any time."""

    def __init__(self) -> None:
        self.catalog = Catalog()
        self.replays = Replays()
        self._markets: dict[int, Market] = {}
        self._lock = Lock()

    def market_at(self, position: int, reader: Reader) -> Market:
        with self._lock:
            if position > self.catalog.position:
                self.catalog.extend(list(reader.entries(self.catalog.position, position)), position)
            market = self._markets.pop(position, None) or Market(self.catalog.at(position))
            self._markets[position] = market
            if len(self._markets) > _MARKETS_KEPT:
                del self._markets[next(iter(self._markets))]
            return market

    def replay(self, market: Market, index: str) -> Replay:
        # A query that began before `rebuild` must not mix its catalog with the new one.
        if market.snapshot.catalog is not self.catalog:
            return Replay(market, index)
        return self.replays.of(market, index)


class Context:
    def __init__(
        self, location: str, clock: Clock = system_clock, settings: "Settings | None" = None
    ) -> None:
        self.store = Store(location)
        self.clock = clock
        self.memory = Memory()
        self._settings = settings

    # These two are loaded when first needed, since most commands need neither.
    @cached_property
    def settings(self) -> "Settings":
        from indexledger.settings import settings_from

        return self._settings or settings_from()

    @cached_property
    def live(self) -> "LiveState":
        from indexledger.live.state import LiveState

        return LiveState(self.store)

    def close(self) -> None:
        self.store.database.close()

    def today(self) -> date:
        return self.clock().astimezone(UTC).date()

    def market(self, known_at: str = "") -> Market:
        with self.store.reading() as reader:
            return self.memory.market_at(self._position(reader, known_at), reader)

    def replay(self, index: str, known_at: str = "") -> Replay:
        return self.memory.replay(self.market(known_at), index)

    def replay_for(self, request: Any) -> Replay:
        """Of a request's `index`, which may be a ticker, at its `known_at`."""
        market = self.market(request.known_at)
        by_ticker(market, request)
        return self.memory.replay(market, request.index)

    def checked_catalog(self, position: int) -> Catalog:
        """The log read afresh, with every hash checked, and nothing taken from a cache."""
        return Catalog.of(checked(self.store.links(position)))

    def position(self, known_at: str = "") -> int:
        with self.store.reading() as reader:
            return self._position(reader, known_at)

    def _position(self, reader: Reader, known_at: str) -> int:
        if not known_at:
            return reader.head_position()
        if known_at.isascii() and known_at.isdigit():
            return _commit_position(reader, int(known_at[:30]))
        moment = moment_from(known_at, "known_at", "a position, or ")
        head = reader.head()
        if moment > self.clock() and not (head and moment <= head.details.recorded_at):
            raise OutOfRange(
                "KNOWN_AT_IN_FUTURE",
                f"known_at {known_at} is in the future, so its answer could still change. "
                "Give an earlier time, or leave it out.",
            )
        commit = reader.commit_known_at(moment)
        return commit.position if commit else 0


def _commit_position(reader: Reader, position: int) -> int:
    if position > (head := reader.head_position()):
        raise OutOfRange(
            "KNOWN_AT_BEYOND_HEAD",
            f"known_at {position} is beyond the head, which is at {head}. "
            "Give a position from `indexledger log`.",
        )
    if position and (commit := reader.commit_holding(position)).position != position:
        raise OutOfRange(
            "KNOWN_AT_INSIDE_COMMIT",
            f"known_at {position} is inside a commit. Give {commit.first_position - 1} for just "
            f"before it, or {commit.position} for just after.",
        )
    return position
