"""What a morning can bring a security: an action, a share record, block holdings or a currency."""

from collections.abc import Callable, Sequence
from functools import cache
from math import isnan
from operator import attrgetter
from typing import NamedTuple, cast

from indexledger_ledger.actions import Action
from indexledger_ledger.batches import Attributes, Shares
from indexledger_ledger.entries import Entry
from indexledger_ledger.events import plain
from indexledger_ledger.facts import Security
from indexledger_projections.catalog import event_of
from indexledger_projections.days import as_date
from indexledger_projections.market.securities import Description

Turn = tuple[int | str, ...]
"""Sorts updates as they apply: by date, and within it new currencies, actions, share records."""
by_turn = attrgetter("turn")


class ShareRecord(NamedTuple):
    """One security's row in a batch of share counts."""

    shares: float
    free_float: float


class BlockChange(NamedTuple):
    """One security's new block holdings, which may change its free float."""

    attribute: str
    holdings: str


class Update(NamedTuple):
    """One such fact about one security, with its place in the order of application."""

    turn: Turn
    day: int
    security: str
    fact: Security | Action | ShareRecord | BlockChange
    entry: Entry

    def describe(self) -> str:
        if isinstance(self.fact, BlockChange):
            return (
                f"{self.fact.attribute} {self.security} {as_date(self.day)} ({self.fact.holdings})"
            )
        if not isinstance(self.fact, ShareRecord):
            return self.entry.describe()
        row = event_of(self.entry, Shares).row(self.security) or {}
        values = ", ".join(f"{name} {plain(value)}" for name, value in row.items())
        return f"shares {self.security} {as_date(self.day)} ({values})"


def end_of(day: int) -> Turn:
    """A turn after every update of a day."""
    return (day + 1,)


def currency_update(change: Description) -> Update:
    security = change.details.security
    return Update((change.day, 0, security), change.day, security, change.details, change.entry)


def action_updates(entries: Sequence[Entry]) -> list[Update]:
    latest = {entry.topic: entry for entry in entries}.values()
    actions = ((entry, cast(Action, entry.event)) for entry in latest if entry.body)
    return sorted(
        (Update((e.day, 1, *a.turn), e.day, e.subject, a, e) for e, a in actions), key=by_turn
    )


def other_than_dividends(entries: Sequence[Entry]) -> list[Update]:
    """Only these can change a count, and they are few."""
    return action_updates([entry for entry in entries if entry.qualifiers[0] != "dividend"])


@cache
def block_updates(attribute: str) -> Callable[[Sequence[Entry]], list[Update]]:
    """The fold for one attribute. It stays the same object, so that its results are shared."""

    def fold(entries: Sequence[Entry]) -> list[Update]:
        latest = {
            (entry.day, id): (text, entry)
            for entry in entries
            for id, text in event_of(entry, Attributes).values.get(attribute, {}).items()
        }
        return [
            Update((day, 2, id), day, id, BlockChange(attribute, text), entry)
            for (day, id), (text, entry) in sorted(latest.items())
            if text is not None
        ]

    return fold


def share_updates(entries: Sequence[Entry]) -> list[Update]:
    updates: dict[tuple[int, str], Update] = {}
    for entry in entries:
        batch, day = event_of(entry, Shares), entry.day
        columns = (batch.column(number).floats().tolist() for number in (0, 1))
        for id, *numbers in zip(batch.ids.split("\n"), *columns, strict=True):
            updates[day, id] = Update((day, 2, id), day, id, ShareRecord(*numbers), entry)
    return [
        update
        for _, update in sorted(updates.items())
        if not isnan(cast(ShareRecord, update.fact).shares)
    ]
