"""What a process keeps of the live day, shared by all its calls."""

from indexledger.live.frames import Frames
from indexledger.live.tapes import Tapes
from ledger.store import Store


class LiveState:
    def __init__(self, store: Store) -> None:
        self.tapes = Tapes(store)
        self.frames = Frames(store)
