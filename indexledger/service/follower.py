"""One follower of the log for the whole server. It polls, since a notification can be lost."""

import asyncio
from contextlib import suppress

from indexledger.usecases.context import Context
from indexledger.waiting import POLL_S, Wait
from ledger.errors import LedgerError, Unavailable


class Follower:
    def __init__(self, context: Context) -> None:
        self._frames = context.live.frames
        self._reached = {"ticks": 0, "commits": 0}
        self._moved = {on: asyncio.Condition() for on in self._reached}
        self._woken = asyncio.Event()
        self._is_stopped = False

    def wake(self) -> None:
        """Spares subscribers the wait for the next poll."""
        self._woken.set()

    async def until(self, wait: Wait) -> None:
        moved = self._moved[wait.on]
        async with moved:
            await moved.wait_for(lambda: self._is_stopped or self._reached[wait.on] > wait.after)
        if self._is_stopped:
            raise Unavailable(
                "SERVER_UNAVAILABLE", "The server is stopping. Resume from the last position."
            )

    async def stop(self) -> None:
        """Ends the endless streams, which would otherwise use up the time to stop."""
        self._is_stopped = True
        for moved in self._moved.values():
            async with moved:
                moved.notify_all()

    async def run(self) -> None:
        while True:
            self._woken.clear()
            with suppress(LedgerError):  # The database is away, and health says so.
                head = await asyncio.to_thread(self._frames.refresh)
                for on, position in (("ticks", self._frames.newest), ("commits", head)):
                    if position > self._reached[on]:
                        self._reached[on] = position
                        async with self._moved[on]:
                            self._moved[on].notify_all()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), POLL_S)
