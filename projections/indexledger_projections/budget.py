"""One limit on all that a process keeps: shelves, folds and replays. Any of it can be made again.

Eviction is by second chance, so that using an item takes no lock: it only sets `is_used`.

A replay goes back and forth between one period's prices, dividends and securities. If they could
not be kept together, each step would read them again. So however small the limit, there is room for
two of the largest item of each *sort*.
"""

from collections import OrderedDict, deque
from threading import Lock
from typing import Generic, TypeVar
from weakref import ref

T = TypeVar("T")
DEFAULT_MAX_BYTES = 512 * 2**20


class Kept(Generic[T]):
    """A value, until its budget needs the room."""

    __slots__ = ("__weakref__", "_held", "is_used", "owner")

    def __init__(self, value: T, owner: object) -> None:
        self._held: tuple[T] | None = (value,)
        self.is_used = False
        self.owner = owner
        """What must live for as long as the value is kept."""

    def held(self) -> tuple[T] | None:
        """The value in a tuple, since it may itself be None. None once it was evicted."""
        self.is_used = True
        return self._held

    def evict(self) -> None:
        self._held = self.owner = None


class Budget:
    def __init__(self, max_bytes: float) -> None:
        self.max_bytes = max_bytes
        self.used_bytes = 0
        self._largest: dict[object, int] = {}
        self._sizes: OrderedDict[ref[Kept[object]], int] = OrderedDict()
        self._owned: set[object] = set()
        self._dead: deque[ref[Kept[object]]] = deque()
        self._lock = Lock()

    def keep(self, value: T, size_bytes: int, owner: object = None, sort: object = None) -> Kept[T]:
        """With an owner it stays until it is evicted. Without, also only while someone holds it."""
        kept = Kept(value, owner)
        with self._lock:
            while self._dead:
                self.used_bytes -= self._sizes.pop(self._dead.popleft(), 0)
            if sort and size_bytes > self._largest.get(sort, 0):
                self._largest[sort] = size_bytes
                self.max_bytes = max(self.max_bytes, 2 * sum(self._largest.values()))
            # Before it is added, so that one item larger than the budget is still of use.
            self._make_room(size_bytes)
            self._sizes[ref(kept, self._dead.append)] = size_bytes  # type: ignore[arg-type]
            self.used_bytes += size_bytes
            if owner is not None:
                self._owned.add(kept)
        return kept

    def release(self, kept: Kept[T] | None) -> None:
        """It was superseded, so it goes with the last snapshot that holds it."""
        self._owned.discard(kept)

    def _make_room(self, size_bytes: int) -> None:
        chances = len(self._sizes)
        while self._sizes and self.used_bytes + size_bytes > self.max_bytes:
            reference, size = self._sizes.popitem(last=False)
            kept, chances = reference(), chances - 1
            if kept and kept.is_used and chances >= 0:
                kept.is_used, self._sizes[reference] = False, size
                continue
            self.used_bytes -= size
            if kept:
                kept.evict()
                self._owned.discard(kept)
