"""Steps are what happens to a security before an open: actions, share records, a new currency."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from ledger.actions import Action
from ledger.entries import Entry
from ledger.facts import Security, Shares
from projections.catalog import event_of, standing
from projections.market.securities import Description

Turn = tuple[int | str, ...]
"""Sorts steps into the order in which they apply: by date, then currency, actions and records."""
by_turn = attrgetter("turn")


class Step(NamedTuple):
    turn: Turn
    day: int
    security: str
    fact: Security | Action | Shares
    entry: Entry


def end_of(day: int) -> Turn:
    """A turn after every step of a day."""
    return (day + 1,)


def currency_step(change: Description) -> Step:
    security = change.details.security
    return Step((change.day, 0, security), change.day, security, change.details, change.entry)


def action_steps(entries: Sequence[Entry]) -> list[Step]:
    actions = ((entry, event_of(entry, Action)) for entry in standing(entries))
    steps = (Step((e.day, 1, *a.turn), e.day, e.subject, a, e) for e, a in actions)
    return sorted(steps, key=by_turn)


def record_steps(entries: Sequence[Entry]) -> list[Step]:
    return [
        Step((e.day, 2, e.subject), e.day, e.subject, event_of(e, Shares), e)
        for e in standing(entries)
    ]
