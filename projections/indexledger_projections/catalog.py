"""The log as a process reads it, and what was known at any position of it.

Entries lie on *shelves*, such as one security's actions or one period's prices. The `Catalog`
fetches a shelf when it is first needed, so that a question reads only what bears on it. A
`Snapshot` sees each shelf up to one position. Here a tax rate is recorded, and then corrected:

>>> catalog, shelf = Catalog(), ("tax", "US")
>>> catalog.advance([Entry(1, "tax|2024-01-01|US", b"3%")], position=2)
>>> catalog.advance([Entry(3, "tax|2024-01-01|US", b"30%")], position=4)
>>> [entry.body for entry in catalog.at(2).derive(shelf, standing)]
[b'3%']
>>> [entry.body for entry in catalog.at(4).derive(shelf, standing)]
[b'30%']

`standing` is a *fold*: a function from a shelf's entries to something more useful. A shelf only
grows, so looking at the past copies nothing, and a fold's result can be kept and shared by every
snapshot that sees the same entries. A commit of prices therefore leaves the tax rates folded.
"""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import chain
from math import inf
from operator import attrgetter
from threading import Lock, RLock
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from indexledger_ledger.chain import HashedEvent
from indexledger_ledger.commits import Committed
from indexledger_ledger.entries import Entry
from indexledger_ledger.live import Ticks, Trades
from indexledger_ledger.official import Close
from indexledger_projections.budget import Budget, Kept
from indexledger_projections.shelves import (
    ITEM_BYTES,
    Extent,
    Fold,
    ShelfKey,
    Source,
    by_topic,
    shelves_of,
    size_of,
    weight_of,
    widened,
)
from indexledger_projections.snapshot import Snapshot

T = TypeVar("T")

_FOLDS_KEPT = 4
_LARGE_BYTES = 2 * 2**20
"""Most shelves are folded only once. So a larger one's entries are kept from its second fold on."""
_RECENT_SHARE = 1 / 8
_position = attrgetter("position")


def standing(entries: Iterable[Entry]) -> list[Entry]:
    """The entries that were neither superseded nor retracted, by date and then by topic."""
    return sorted((e for e in by_topic(entries).values() if e.body), key=attrgetter("day", "topic"))


def by_day(entries: Iterable[Entry]) -> dict[int, list[Entry]]:
    """In order of the days, each with its entries in the order given."""
    days: dict[int, list[Entry]] = {}
    for entry in entries:
        days.setdefault(entry.day, []).append(entry)
    return dict(sorted(days.items()))


def event_of(entry: Entry, event_type: type[T]) -> T:
    event = entry.event
    assert isinstance(event, event_type)
    return event


def _range(entries: list[Entry], after: int, through: int) -> list[Entry]:
    start = bisect_right(entries, after, key=_position)
    return entries[start : bisect_right(entries, through, key=_position)]


def _within(entries: Iterable[Entry], max_bytes: float) -> list[Entry] | None:
    """None if they weigh more, and then the rest is not read."""
    taken, size = [], 0
    for entry in entries:
        taken.append(entry)
        if (size := size + weight_of([entry])) > max_bytes:
            return None
    return taken


class _Shelf:
    """What is known of one shelf. It lasts for as long as the budget keeps any part of it."""

    __slots__ = (
        "__weakref__",
        "entries",
        "extent",
        "folds",
        "lock",
        "positions",
        "through",
        "was_folded",
    )

    def __init__(self) -> None:
        self.through = 0
        self.was_folded = False
        self.positions = array("q")
        self.entries: Kept[tuple[list[Entry], int]] | None = None
        """With their weight. A fold can outlast them."""
        self.folds: dict[tuple[Fold[Any], int], Kept[Any]] = {}
        self.extent: Kept[tuple[Extent | None, int]] | None = None
        """With the position that it was taken at."""
        self.lock = RLock()


class _Recent:
    """Every entry since some position, which spares asking the source for each shelf's news."""

    def __init__(self, after: int) -> None:
        self.after = after
        self.entries: list[Entry] = []
        self.by_shelf: dict[ShelfKey, list[Entry]] = {}
        self.size_bytes = 0

    def add(self, entries: list[Entry]) -> None:
        for entry in entries:
            for key in shelves_of(entry):
                self.by_shelf.setdefault(key, []).append(entry)
        self.entries += entries
        self.size_bytes += weight_of(entries)


class Catalog:
    """One thread may advance it while others read snapshots. Without a source it keeps all."""

    def __init__(self, source: Source | None = None, max_bytes: float = inf) -> None:
        self.position = 0
        self._source = source
        self._max_recent_bytes = max_bytes * _RECENT_SHARE
        self.budget = Budget(max_bytes * (1 - _RECENT_SHARE))
        self._recent = _Recent(0)
        self._shelves: WeakValueDictionary[ShelfKey, _Shelf] = WeakValueDictionary()
        self._changes: WeakValueDictionary[int, Kept[tuple[int, list[Entry]]]]
        self._changes = WeakValueDictionary()
        self._lock, self._advancing = Lock(), Lock()
        self._too_early = -1
        """What came after this position was too much to recall."""

    @classmethod
    def of(cls, events: Iterable[HashedEvent]) -> "Catalog":
        catalog = cls()
        entries = (Entry(event.position, event.topic, event.body) for event in events)
        kept = [
            entry
            for entry in entries
            if entry.kind not in (Committed.kind, Trades.kind, Ticks.kind)
        ]
        catalog.advance(kept, kept[-1].position if kept else 0)
        return catalog

    @property
    def size_bytes(self) -> int:
        return self.budget.used_bytes + self._recent.size_bytes

    def advance(self, entries: Iterable[Entry], position: int) -> None:
        """Takes in the entries that bring it up to `position`, unless they are too many to keep."""
        taken = _within(entries, self._max_recent_bytes)
        if taken is None:
            self.skip_to(position)
            return
        with self._advancing:
            if self._recent.size_bytes + weight_of(taken) > self._max_recent_bytes:
                self._recent = _Recent(self.position)
            self._recent.add(taken)
            self.position = position

    def skip_to(self, position: int) -> None:
        """Leaves all that lies between to be fetched when it is needed."""
        with self._advancing:
            self._recent, self.position = _Recent(position), position

    def recall(self, position: int) -> bool:
        """Brings all that came after a position to hand, if it fits."""
        recent = self._recent
        if self._too_early < position < recent.after:
            room = self._max_recent_bytes - recent.size_bytes
            older = _within(self.between(position, recent.after), room)
            with self._advancing:
                if older is None:
                    self._too_early = position
                elif self._recent is recent:
                    longer = _Recent(position)
                    longer.add(older + recent.entries)
                    self._recent = longer
        return self.is_recent(position)

    def is_recent(self, position: int) -> bool:
        """Whether all that came after a position is at hand."""
        return position >= self._recent.after

    def at(self, position: int) -> Snapshot:
        return Snapshot(self, position)

    def between(self, after: int, through: int, closes: bool = True) -> Iterator[Entry]:
        recent = self._recent
        newer = (
            e for e in _range(recent.entries, after, through) if closes or e.kind != Close.kind
        )
        if self._source is None or after >= recent.after:
            return newer
        return chain(self._source.between(after, min(through, recent.after), closes), newer)

    def differs(self, one: int, other: int) -> bool:
        """Whether anything but trades and ticks was recorded between two positions."""
        return any(self.between(min(one, other), max(one, other)))

    def changes(self, after: int, through: int) -> list[Entry]:
        """`between`, without the closes, which change no replay. Nobody may change the list."""
        if self.is_recent(after):
            return list(self.between(after, through, closes=False))
        # Each of many reviews asks what followed it, so the longest answer serves the others.
        if (kept := self._changes.get(through)) and (held := kept.held()) and held[0][0] <= after:
            return _range(held[0][1], after, through)
        found = list(self.between(after, through, closes=False))
        self.budget.release(kept)
        self._changes[through] = self.budget.keep((after, found), size_of(None, found), owner=self)
        return found

    def entries(self, key: ShelfKey, through: int) -> list[Entry]:
        shelf = self._shelf(key)
        with shelf.lock:
            count = self._count(key, shelf, through)
            return self._entries(key, shelf)[:count]

    def folded(self, key: ShelfKey, fold: Fold[T], through: int) -> tuple[T, Kept[T]]:
        shelf = self._shelf(key)
        with shelf.lock:
            count = self._count(key, shelf, through)
            if (kept := shelf.folds.get((fold, count))) and (held := kept.held()):
                return held[0], kept
            entries = self._entries(key, shelf)[:count]
            value = fold(entries)
            kept = shelf.folds[fold, count] = self.budget.keep(
                value, size_of(value, entries), owner=shelf, sort=(key[0], type(value))
            )
            if self._source and not shelf.was_folded and weight_of(entries) > _LARGE_BYTES:
                self.budget.release(shelf.entries)
                shelf.entries = None
            shelf.was_folded = True
            if len(shelf.folds) > _FOLDS_KEPT:
                self.budget.release(shelf.folds.pop(next(iter(shelf.folds))))
            return value, kept

    def extent(self, key: ShelfKey) -> Extent | None:
        """At the catalog's own position, without reading the shelf."""
        shelf, position, recent = self._shelf(key), self.position, self._recent
        with shelf.lock:
            held = shelf.extent.held() if shelf.extent else None
            extent, taken = held[0] if held else (None, 0)
            if self._source and taken < recent.after:
                extent, taken = self._source.extent(key, recent.after), recent.after
            extent = widened(extent, _range(recent.by_shelf.get(key, []), taken, position))
            if not held or held[0] != (extent, position):
                self.budget.release(shelf.extent)
                shelf.extent = self.budget.keep((extent, position), ITEM_BYTES, owner=shelf)
            return extent

    def _shelf(self, key: ShelfKey) -> _Shelf:
        with self._lock:
            if (shelf := self._shelves.get(key)) is None:
                shelf = self._shelves[key] = _Shelf()
            return shelf

    def _count(self, key: ShelfKey, shelf: _Shelf, through: int) -> int:
        """How many of a shelf's entries lie up to a position."""
        through = min(through, self.position)
        if shelf.through < through:
            new = self._fetched(key, shelf.through, through)
            held = shelf.entries.held() if shelf.entries else None
            if not shelf.positions and not (held and not new):
                self._keep(shelf, new, weight_of(new))
            elif held and new:
                entries, weight = held[0]
                self._keep(shelf, entries + new, weight + weight_of(new))
            shelf.positions.extend(map(_position, new))
            shelf.through = through
        return bisect_right(shelf.positions, through)

    def _entries(self, key: ShelfKey, shelf: _Shelf) -> list[Entry]:
        if shelf.entries and (held := shelf.entries.held()):
            return held[0][0]
        entries = self._fetched(key, 0, shelf.through) if shelf.positions else []
        self._keep(shelf, entries, weight_of(entries))
        return entries

    def _keep(self, shelf: _Shelf, entries: list[Entry], weight: int) -> None:
        self.budget.release(shelf.entries)
        shelf.entries = self.budget.keep((entries, weight), ITEM_BYTES + weight, owner=shelf)

    def _fetched(self, key: ShelfKey, after: int, through: int) -> list[Entry]:
        recent = self._recent
        newer = _range(recent.by_shelf.get(key, []), after, through)
        if self._source is None or after >= recent.after:
            return newer
        return self._source.shelf(key, after, min(through, recent.after)) + newer
