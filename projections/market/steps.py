"""Steps are what happens to a security before an open: actions, share records, a new currency."""

from collections.abc import Sequence
from math import isnan
from operator import attrgetter
from typing import NamedTuple, cast

from ledger.actions import Action
from ledger.batches import Shares
from ledger.entries import Entry
from ledger.events import plain
from ledger.facts import Security
from projections.catalog import event_of
from projections.days import as_date
from projections.market.securities import Description

Turn = tuple[int | str, ...]
"""Sorts steps into the order in which they apply: by date, then currency, actions and records."""
by_turn = attrgetter("turn")


class Record(NamedTuple):
    """One security's row in a batch of share counts."""

    shares: float
    free_float: float


class Step(NamedTuple):
    turn: Turn
    day: int
    security: str
    fact: Security | Action | Record
    entry: Entry

    def describe(self) -> str:
        if not isinstance(self.fact, Record):
            return self.entry.describe()
        row = event_of(self.entry, Shares).row(self.security) or {}
        values = ", ".join(f"{name} {plain(value)}" for name, value in row.items())
        return f"shares {self.security} {as_date(self.day)} ({values})"


def end_of(day: int) -> Turn:
    """A turn after every step of a day."""
    return (day + 1,)


def currency_step(change: Description) -> Step:
    security = change.details.security
    return Step((change.day, 0, security), change.day, security, change.details, change.entry)


def action_steps(entries: Sequence[Entry]) -> list[Step]:
    latest = {entry.topic: entry for entry in entries}.values()
    actions = ((entry, cast(Action, entry.event)) for entry in latest if entry.body)
    return sorted(
        (Step((e.day, 1, *a.turn), e.day, e.subject, a, e) for e, a in actions), key=by_turn
    )


def other_than_dividends(entries: Sequence[Entry]) -> list[Step]:
    """Only these can change a count, and they are few."""
    return action_steps([entry for entry in entries if entry.qualifiers[0] != "dividend"])


def record_steps(entries: Sequence[Entry]) -> list[Step]:
    steps: dict[tuple[int, str], Step] = {}
    for entry in entries:
        batch, day = event_of(entry, Shares), entry.day
        columns = (batch.column(number).floats().tolist() for number in (0, 1))
        for id, *record in zip(batch.ids.split("\n"), *columns, strict=True):
            steps[day, id] = Step((day, 2, id), day, id, Record(*record), entry)
    return [step for _, step in sorted(steps.items()) if not isnan(cast(Record, step.fact).shares)]
