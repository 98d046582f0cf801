"""Which events can change an index, and from which day. A replay redoes nothing earlier."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ledger.actions import Action
from ledger.batches import Prices, Quotes, Rates, Shares
from ledger.entries import UNDATED, Entry
from ledger.facts import CalendarDay, CalendarYear, Change, Rebalance, Security, Tax
from ledger.rules import Rules
from projections.calculation.index import Index
from projections.calculation.membership import Membership
from projections.catalog import event_of

OWN_KINDS = frozenset({Rules.kind, Rebalance.kind, Change.kind})
CALENDAR_KINDS = frozenset({CalendarYear.kind, CalendarDay.kind})
_UNDATED_KINDS = frozenset({Security.kind, Rules.kind})
"""A first description covers earlier days too, and later rules can need an earlier basis."""
MEMBERSHIP_KINDS = OWN_KINDS | CALENDAR_KINDS | {Action.kind}


@dataclass(frozen=True)
class Reach:
    index: str
    calendars: frozenset[str]
    members: frozenset[str]
    targets: frozenset[str]
    """Outsiders that a member bought for shares, so that their counts became part of its own."""
    uses_fx: bool = False

    @classmethod
    def of(cls, index: Index, membership: Membership) -> "Reach":
        found, queue = set(membership.named), list(membership.named)
        while queue:
            for merger in index.market.acquisitions(queue.pop()):
                if merger.security not in found:
                    found.add(merger.security)
                    queue.append(merger.security)
        members = frozenset(membership.named)
        return cls(index.id, frozenset(index.calendars), members, frozenset(found - members))

    @cached_property
    def securities(self) -> frozenset[str]:
        return self.members | self.targets

    def includes(self, entry: Entry) -> bool:
        kind = entry.kind
        if kind in OWN_KINDS:
            return entry.subject == self.index
        if kind in CALENDAR_KINDS:
            return entry.subject in self.calendars
        if kind == Action.kind and entry.qualifiers[0] == "merger" and entry.body:
            return not self.securities.isdisjoint((entry.subject, event_of(entry, Action).other))
        if kind in (Action.kind, Security.kind):
            return entry.subject in self.securities
        if kind in (Prices.kind, Shares.kind):
            return not self.securities.isdisjoint(event_of(entry, Quotes).id_set)
        return kind == Tax.kind or (kind == Rates.kind and self.uses_fx)

    def first_day(self, entries: Iterable[Entry]) -> int | None:
        """The earliest day that any of the entries can change; None if they change nothing."""
        first = None
        for entry in entries:
            could_be_earlier = first is None or entry.day < first or entry.kind in _UNDATED_KINDS
            if could_be_earlier and self.includes(entry):
                first = earliest_effect(entry)
        return first


def earliest_effect(entry: Entry) -> int:
    return UNDATED if entry.kind in _UNDATED_KINDS else entry.day


def can_change_members(entry: Entry, reach: Reach) -> bool:
    if entry.kind == Action.kind:
        return entry.qualifiers[0] in ("merger", "delisting", "spin_off")
    return entry.kind in MEMBERSHIP_KINDS and reach.includes(entry)
