"""The market as known in one snapshot."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from operator import attrgetter, itemgetter

from indexledger_ledger.actions import Action
from indexledger_ledger.batches import Attributes, Prices, Shares
from indexledger_ledger.entries import Entry
from indexledger_ledger.facts import Security, Tax
from indexledger_ledger.rules import WEEKDAYS
from indexledger_projections.catalog import event_of, standing
from indexledger_projections.days import as_date, periods_between
from indexledger_projections.gaps import Gap
from indexledger_projections.market.attributes import AttributeBook
from indexledger_projections.market.calendars import (
    Calendar,
    any_open,
    exchange_calendar,
    weekday_calendar,
)
from indexledger_projections.market.dividends import Dividends, DividendTable
from indexledger_projections.market.fx import Exchange, exchange_in
from indexledger_projections.market.hours import Timetable
from indexledger_projections.market.quotes import SECOND_COLUMN, QuoteBook
from indexledger_projections.market.securities import Directory
from indexledger_projections.market.updates import (
    Turn,
    Update,
    action_updates,
    block_updates,
    by_turn,
    currency_update,
    other_than_dividends,
    share_updates,
)
from indexledger_projections.shelves import ALL, CALENDAR, DIVIDEND, MEMBERSHIP_ACTIONS
from indexledger_projections.snapshot import Snapshot

DESCRIPTION_FIELDS = tuple(name for name in Security.model_fields if name not in ("date", "kept"))
_day = attrgetter("day")


def _tax_rates(entries: Sequence[Entry]) -> list[tuple[int, float]]:
    return [(entry.day, float(event_of(entry, Tax).rate)) for entry in standing(entries)]


def _by_acquirer(entries: Sequence[Entry]) -> dict[str, list[Update]]:
    mergers: dict[str, list[Update]] = {}
    for update in action_updates(entries):
        action = event_of(update.entry, Action)
        if action.action == "merger" and action.other and action.new:
            mergers.setdefault(action.other, []).append(update)
    return mergers


def _by_child(entries: Sequence[Entry]) -> dict[str, list[Update]]:
    spin_offs: dict[str, list[Update]] = {}
    for update in action_updates(entries):
        action = event_of(update.entry, Action)
        if action.action == "spin_off" and action.other:
            spin_offs.setdefault(action.other, []).append(update)
    return spin_offs


def _dated(updates: list[Update], after: int, through: int) -> list[Update]:
    return updates[
        bisect_right(updates, after, key=_day) : bisect_right(updates, through, key=_day)
    ]


class Market:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.prices = QuoteBook(snapshot, Prices.kind)
        self.volumes = QuoteBook(snapshot, Prices.kind, SECOND_COLUMN)
        self.shares = QuoteBook(snapshot, Shares.kind)
        self.free_floats = QuoteBook(snapshot, Shares.kind, SECOND_COLUMN)
        self._calendars: dict[tuple[str, ...], Calendar] = {}

    @property
    def fx(self) -> Exchange:
        return self.snapshot.remember(exchange_in)

    @property
    def securities(self) -> Directory:
        return self.snapshot.derive((Security.kind, ALL), Directory)

    @property
    def attributes(self) -> AttributeBook:
        return self.snapshot.derive((Attributes.kind, ""), AttributeBook)

    def attribute(self, name: str, security: str, day: int) -> str | None:
        """A recorded attribute, or else the field of that name in the security's description."""
        if (given := self.attributes.value(name, security, day)) is not None:
            return given
        if name not in DESCRIPTION_FIELDS:
            return None
        details = self.securities.on(security, day)
        defaults = {
            "listing_country": details.country,
            "domicile": details.country,
            "issuer": security,
        }
        value: str | None = getattr(details, name) or defaults.get(name)
        return value

    def calendar(self, names: tuple[str, ...]) -> Calendar:
        """Open when any of the named calendars is."""
        if names not in self._calendars:
            self._calendars[names] = any_open(
                [
                    self.snapshot.derive(
                        (CALENDAR, name),
                        weekday_calendar if name == WEEKDAYS else exchange_calendar,
                    )
                    for name in names
                ]
            )
        return self._calendars[names]

    def timetable(self, calendar: str) -> Timetable:
        return self.snapshot.derive((CALENDAR, calendar), Timetable)

    def tax_rates(self, country: str) -> list[tuple[int, float]]:
        return self.snapshot.derive((Tax.kind, country), _tax_rates)

    def tax(self, security: str, day: int) -> float:
        country = self.securities.on(security, day).country
        rates = self.tax_rates(country)
        if count := bisect_right(rates, day, key=itemgetter(0)):
            return rates[count - 1][1]
        raise Gap(
            "MISSING_TAX_RATE",
            f"there is no tax rate for {country} on or before {as_date(day)}, which "
            f"{security} needs. Import one in a taxes file, even if it is 0.",
        )

    def actions_of(self, security: str) -> list[Update]:
        return self.snapshot.derive((Action.kind, security), action_updates)

    def price_updates(self, security: str, after: int, before: Turn) -> list[Update]:
        """The actions and changes of currency that a price dated `after` has yet to go through."""
        actions = self.actions_of(security)
        start = bisect_right(actions, after, key=_day)
        updates = actions[start : bisect_left(actions, before, key=by_turn)]
        changes = [
            update
            for update in self.currency_updates
            if update.security == security and after < update.day and update.turn < before
        ]
        return sorted(updates + changes, key=by_turn) if changes else updates

    def last_share_record(self, security: str, before: Turn) -> tuple[int, float] | None:
        """The date and the count of the last share record before a turn.

        Share records apply last on their day, so that is always a record of an earlier day.
        """
        return self.shares.latest(security, int(before[0]) - 1)

    def count_updates(self, security: str) -> list[Update]:
        """The actions that may change its count: its own, and the mergers that it paid for."""
        own = self.snapshot.derive((Action.kind, security), other_than_dividends)
        mergers = self.acquisitions(security)
        return sorted(own + mergers, key=by_turn) if mergers else own

    def recounted_between(self, after: int, through: int) -> Iterator[tuple[int, str]]:
        """The days on which an action may change a security's count."""
        for update in self.actions_between(after, through):
            yield update.day, update.security
            if other := event_of(update.entry, Action).other:
                yield update.day, other

    def acquisitions(self, security: str) -> list[Update]:
        """The mergers that a security paid for in shares."""
        return self.snapshot.derive(MEMBERSHIP_ACTIONS, _by_acquirer).get(security, [])

    def spin_offs_of(self, child: str) -> list[Update]:
        """Those that hand out a security."""
        return self.snapshot.derive(MEMBERSHIP_ACTIONS, _by_child).get(child, [])

    @property
    def membership_actions(self) -> list[Update]:
        return self.snapshot.derive(MEMBERSHIP_ACTIONS, action_updates)

    @cached_property
    def currency_updates(self) -> list[Update]:
        return sorted(map(currency_update, self.securities.currency_changes), key=by_turn)

    def actions_between(self, after: int, through: int) -> list[Update]:
        """All but ordinary dividends."""
        return self._between(Action.kind, action_updates, after, through)

    def dividends_between(self, after: int, through: int, ids: tuple[str, ...]) -> list[Dividends]:
        """Those of some securities, for each period that has any."""
        found = []
        for period in periods_between(after, through):
            table = self.snapshot.derive((DIVIDEND, period), DividendTable)
            if len(table.days) and len((own := table.paid_by(ids).between(after, through)).days):
                found.append(own)
        return found

    def share_updates_between(self, after: int, through: int) -> list[Update]:
        return self._between(Shares.kind, share_updates, after, through)

    def block_updates_between(self, attribute: str, after: int, through: int) -> list[Update]:
        updates = self.snapshot.derive((Attributes.kind, ""), block_updates(attribute))
        return _dated(updates, after, through)

    def currency_updates_between(self, after: int, through: int) -> list[Update]:
        return _dated(self.currency_updates, after, through)

    def membership_actions_between(self, after: int, through: int) -> list[Update]:
        return _dated(self.membership_actions, after, through)

    def _between(
        self, kind: str, fold: Callable[[Sequence[Entry]], list[Update]], after: int, through: int
    ) -> list[Update]:
        updates: list[Update] = []
        for period in periods_between(after, through):
            updates += _dated(self.snapshot.derive((kind, period), fold), after, through)
        return updates
