"""Replays kept for reuse. They are only a cache: any of them can be dropped at any time."""

from dataclasses import replace
from threading import Lock

from projections.calculation.index import Index
from projections.calculation.membership import Membership
from projections.calculation.reach import Reach
from projections.calculation.replay import Replay
from projections.market.state import Market

_KEPT_PER_INDEX = 3


class Replays:
    def __init__(self) -> None:
        self._kept: dict[str, list[Replay]] = {}
        self._lock = Lock()

    def of(self, market: Market, index: str) -> Replay:
        kept = self._kept.get(index, [])
        for replay in kept:
            if replay.index.market is market:
                return replay
        nearest = min(kept, key=lambda replay: _distance(replay.index.market, market), default=None)
        replay = Replay(market, index, nearest)
        with self._lock:
            self._kept[index] = [*self._kept.get(index, []), replay][-_KEPT_PER_INDEX:]
        return replay

    def reach(self, market: Market, index: str) -> Reach:
        """What can change an index, without replaying it if it has not been replayed yet."""
        if index in self._kept:
            return self.of(market, index).reach
        unreplayed = Index(market, index)
        return replace(Reach.of(unreplayed, Membership(unreplayed)), uses_fx=True)


def _distance(one: Market, other: Market) -> int:
    a, b = one.snapshot, other.snapshot
    return abs(a.position - b.position) + (
        len(a.differences(b)) if a.position == b.position else len(a.drafts)
    )
