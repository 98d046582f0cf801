"""Replays kept for reuse. They are only a cache: any of them can be dropped at any time."""

from collections import OrderedDict
from dataclasses import replace
from threading import Lock

from projections.calculation.index import Index
from projections.calculation.membership import Membership
from projections.calculation.reach import Reach
from projections.calculation.replay import Replay
from projections.market.state import Market

DEFAULT_MAX_BYTES = 512 * 2**20
_KEPT_PER_INDEX = 3


class Replays:
    def __init__(self, max_bytes: int = DEFAULT_MAX_BYTES) -> None:
        self.max_bytes = max_bytes
        self.size_bytes = 0
        self._kept: OrderedDict[str, list[Replay]] = OrderedDict()
        self._sizes: dict[str, int] = {}
        self._lock = Lock()

    def __contains__(self, index: str) -> bool:
        return index in self._kept

    def of(self, market: Market, index: str) -> Replay:
        with self._lock:
            if kept := self._kept.get(index, []):
                self._kept.move_to_end(index)
        for replay in kept:
            if replay.index.market is market:
                return replay
        nearest = min(kept, key=lambda replay: _distance(replay.index.market, market), default=None)
        replay = Replay(market, index, nearest)
        with self._lock:
            kept = self._kept[index] = [*self._kept.get(index, []), replay][-_KEPT_PER_INDEX:]
            size = sum(own.size_bytes for own in kept)
            self.size_bytes += size - self._sizes.get(index, 0)
            self._sizes[index] = size
            while self.size_bytes > self.max_bytes and len(self._kept) > 1:
                self.size_bytes -= self._sizes.pop(self._kept.popitem(last=False)[0])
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
