"""Who makes a commit, when, and under which controls."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from indexledger_ledger.commits import Commit


class Actor(NamedTuple):
    name: str
    roles: tuple[str, ...] = ("reader", "feed", "operator", "committee")
    """Whoever opens the database itself has them all."""
    indices: tuple[str, ...] = ()
    """Those to which a reader is limited. Empty for all."""
    published_only: bool = False

    @property
    def is_operator(self) -> bool:
        return "operator" in self.roles

    @property
    def is_committee(self) -> bool:
        return "committee" in self.roles

    @property
    def is_limited(self) -> bool:
        return bool(self.indices) or self.published_only


class Circumstances(NamedTuple):
    actor: Actor
    today: date
    discovered: date | None
    """The day on which the error was found, if the actor gave one."""
    four_eyes: bool
    commit_holding: Callable[[int], Commit]
    """The commit of a recorded event."""
