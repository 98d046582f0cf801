"""Runs the use cases in this process."""

import getpass
from typing import Any

from indexledger.answers import Answer
from indexledger.rpcs import RPCS
from indexledger.usecases.context import Clock, Context, system_clock


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"


class Embedded:
    def __init__(self, location: str, actor: str | None, clock: Clock | None) -> None:
        self._context = Context(location, clock or system_clock)
        self._actor = actor or _user()

    def call(self, name: str, request: Any) -> Any:
        rpc = RPCS[name]
        answer = rpc.use_case(self._context, request, *([self._actor] if rpc.records else []))
        return Answer(answer.position, answer.rows[:]) if isinstance(answer, Answer) else answer

    def close(self) -> None:
        self._context.close()
