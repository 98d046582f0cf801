"""What an index's licensees may know, on the evening of a close, of the days to come."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from indexledger_ledger.actions import Action
from indexledger_ledger.entries import Entry
from indexledger_ledger.errors import LedgerError, is_infrastructure
from indexledger_projections.announcements import announced_on
from indexledger_projections.calculation.index import Index, index_ids
from indexledger_projections.calculation.proforma import Line, coming_days, proforma
from indexledger_projections.calculation.provisos import followed_parents
from indexledger_projections.calculation.replay import Replay
from indexledger_projections.catalog import event_of
from indexledger_projections.days import as_date, count_through
from indexledger_projections.market.state import Market
from indexledger_projections.official.holdings import OfficialHoldings

HORIZON_DAYS = 5
"""Trading days."""


class Coming(NamedTuple):
    """An action on its ex-date, or a rebalance or change with the close that it follows."""

    day: int
    entry: Entry
    announced: int = 0
    """An action has no such day."""


class Outlook(NamedTuple):
    events: Sequence[Coming]
    proformas: dict[int, list[Line]]
    """By the close that they follow."""
    warnings: Sequence[str]


NO_OUTLOOK = Outlook((), {}, ())


def outlook(morning: OfficialHoldings, day: int) -> Outlook:
    """`morning` is the one after the close of `day`."""
    replay = _as_announced(morning.replay, day)
    index, evenings = replay.index, coming_days(replay, day)
    ahead = index.days[count_through(index.days, day) :][:HORIZON_DAYS]
    horizon = min(ahead.item(-1), index.end_day)
    members = replay.membership.after_close(day) | replay.membership.at_close(morning.day)
    events = _actions(index, members, day, horizon) + [
        Coming(evening, entry, announced_on(morning.replay.index.market, entry))
        for evening in evenings
        if evening <= horizon
        for entry in _following_close(index, evening)
    ]
    proformas, warnings = {}, []
    for evening in evenings:
        try:
            proformas[evening] = proforma(replay, evening, as_of=day)
        except LedgerError as error:  # An entrant may have no price yet.
            if is_infrastructure(error):
                raise
            warnings.append(f"proforma.csv lacks the holdings after {as_date(evening)}. {error}")
    return Outlook(sorted(events, key=lambda coming: coming.day), proformas, warnings)


def coming_events(replay: Replay, day: int, through: int) -> list[Coming]:
    """All that is recorded for the time after a close, with the actions of coming entrants."""
    index, membership = replay.index, replay.membership
    evenings = [evening for evening in coming_days(replay, day) if evening <= through]
    members = frozenset().union(*map(membership.after_close, [day, *evenings]))
    actions = [
        coming
        for coming in _actions(index, members, day, through)
        if coming.entry.subject in membership.after_close(index.day_before(coming.day))
    ]
    own = (
        Coming(evening, entry) for evening in evenings for entry in _following_close(index, evening)
    )
    return sorted([*actions, *own], key=lambda coming: coming.day)


def _following_close(index: Index, day: int) -> list[Entry]:
    """A day's rebalances and changes, but for the first rebalance, which precedes its close."""
    return index.evenings[day][1:] if day == index.base_day else index.evenings[day]


def _actions(index: Index, members: Collection[str], after: int, through: int) -> list[Coming]:
    """In the order in which they apply. Read by period, since a member's own shelf is long."""
    market = index.market
    entries = [u.entry for u in market.actions_between(after, through) if u.security in members]
    for dividends in market.dividends_between(after, through, tuple(sorted(members))):
        entries += dividends.entries
    entries.sort(key=lambda entry: (entry.day, event_of(entry, Action).turn))
    return [Coming(entry.day, entry) for entry in entries]


def _as_announced(replay: Replay, day: int) -> Replay:
    """Without any version of the rebalances and changes that are still secret on a day.

    Those of its parents go too, since their leavers drop out of a review that is already public.
    """
    id, market = replay.index.id, replay.index.market
    snapshot, hidden = market.snapshot, set()
    for own in {id, *followed_parents(snapshot, id)}.intersection(index_ids(market)):
        for evening, entries in Index(market, own).evenings.items():
            for entry in entries:
                if evening > day and announced_on(market, entry) > day:
                    shelf = snapshot.entries((entry.kind, own))
                    hidden |= {version for version in shelf if version.topic == entry.topic}
    if not hidden:
        return replay
    return Replay(Market(snapshot.under_embargo(snapshot.embargoed | hidden)), id, replay, day)
