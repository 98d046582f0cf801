"""After a close: that date's rebalance, then its changes, at its prices."""

from collections.abc import Sequence
from functools import cached_property
from itertools import groupby
from operator import attrgetter

import numpy as np

from indexledger_ledger.entries import Entry
from indexledger_ledger.facts import Change, Rebalance
from indexledger_ledger.rules import Rules
from indexledger_projections.calculation.arithmetic import ordered_sum
from indexledger_projections.calculation.holdings import Holding, Holdings, Members
from indexledger_projections.calculation.index import Index
from indexledger_projections.calculation.pricer import Pricer, missing_count
from indexledger_projections.calculation.provisos import Counts, in_effect
from indexledger_projections.catalog import event_of
from indexledger_projections.days import Floats, as_date
from indexledger_projections.gaps import Gap
from indexledger_projections.market.listings import Absence, absences
from indexledger_projections.market.updates import end_of


class Evening:
    """Values here are in the index's first currency. `rules` are those of the next day."""

    def __init__(self, index: Index, pricer: Pricer, day: int, rules: Rules) -> None:
        self._index = index
        self._pricer = pricer
        self._day = day
        self._rules = rules

    def apply(self, holdings: Holdings, market_value: float) -> Holdings:
        entries = self._index.evenings.get(self._day, [])
        for (_, kind), group in groupby(entries, attrgetter("day", "kind")):
            if kind == Change.kind:
                changes = [event_of(entry, Change) for entry in group]
                holdings = self._change(holdings, changes, market_value)
            elif self._day != self._index.base_day:  # The first rebalance precedes its close.
                holdings = self.rebalance(holdings, next(group), market_value)
        return holdings

    def rebalance(self, old: Holdings, entry: Entry, market_value: float) -> Holdings:
        rebalance, members = in_effect(self._index.market, entry), old.members
        if not rebalance.securities:  # Only that evening's changes can bring members.
            return old.among({})
        if rebalance.securities == members.by_id:
            new = old.copy()
        else:
            known, currency = members.currency_of, self._pricer.currency
            new = old.among(
                {s: known.get(s) or currency(s, self._day) for s in rebalance.securities}
            )
            self._price_entrants(new)
        ids, given = new.members.ids, rebalance.shares or rebalance.weights
        weighting = "given" if given else self._rules.weighting
        new.fixed[:] = weighting == "price"
        new.basis[:] = self._bases(new.members, required=weighting == "market_cap")
        amounts = np.array(given, float)[new.members.rows_by_id.argsort()] if given else None

        if rebalance.shares:
            new.shares[:] = amounts
            if rebalance.counted_on:
                new.shares[new.members.rows_by_id] *= self._count_factors(entry, rebalance)
        elif weighting == "market_cap":
            new.shares[:] = new.basis
        elif weighting == "price":
            new.shares[:] = 1
        else:
            weights = np.ones(len(ids)) if amounts is None else amounts
            reference = rebalance.reference_date
            if reference and reference.toordinal() != self._day:
                new.shares[:] = weights * [self._per_unit(s, reference.toordinal()) for s in ids]
            else:
                _check_priced(new, self._day)
                new.shares[:] = 1
                new.shares[:] = weights / self.values(new)
            new.shares *= market_value / ordered_sum(self.values(new))
        return new

    def _count_factors(self, entry: Entry, entering: Rebalance) -> list[float]:
        index = self._index
        settings = index.rules_on(entry.day).calculation
        counts = Counts(index.market, self._pricer, event_of(entry, Rebalance), settings)
        return list(map(counts.factor, entering.securities, entering.counted_on or ()))

    def values(self, holdings: Holdings) -> Floats:
        days, currencies = np.array([self._day]), self._index.currencies[:1]
        return holdings.values(holdings.members.rates(self._pricer, currencies, days)[:, 0, 0])

    def _price_entrants(self, holdings: Holdings) -> None:
        """Most traded today, and so have no action to be adjusted for."""
        ids, prices = holdings.members.ids, holdings.prices
        days, closes = self._index.market.prices.between(ids, self._day - 1, self._day)
        if len(days):
            np.copyto(prices, closes, where=np.isnan(prices))
        for row in np.flatnonzero(np.isnan(prices[:, 0])):
            prices[row] = self._entry_prices(ids[row], self._day)

    @cached_property
    def _absences(self) -> dict[str, Absence]:
        return absences(self._index.market.membership_actions_between(0, self._day))

    def _entry_prices(self, security: str, day: int) -> Sequence[float]:
        """A close from before a relisting is not one that anybody could buy at."""
        absence = self._absences.get(security)
        if (
            absence
            and absence.relisted
            and absence.exit.ex_date.toordinal() <= day
            and not absence.is_over(self._index.market, day)
        ):
            raise Gap(
                "MISSING_PRICE",
                f"{security} is relisted on {as_date(absence.relisted)}, and has no close since by "
                f"{as_date(day)}. Import one in a prices file, or take it in at a later close.",
            )
        return self._pricer.prices(security, day)

    def _bases(self, members: Members, required: bool) -> Floats | float:
        """Float shares. Unless they set the weights, only later share records need them."""
        if not (required or self._index.follows_share_records):
            return np.nan
        settings = self._rules.calculation
        bases = self._pricer.float_shares_of(members.row_of, members.ids, self._day, settings)
        if required and np.isnan(bases).any():
            raise missing_count(members.ids[np.isnan(bases).argmax()], self._day)
        return bases

    def _per_unit(self, security: str, reference: int) -> float:
        """The index shares today that one unit of money bought at the reference date's close."""
        pricer, market, tonight = self._pricer, self._index.market, end_of(self._day)
        updates = market.price_updates(security, reference, tonight)
        spin_off = pricer.first_spin_off(security, tonight)
        if spin_off and market.prices.latest(security, reference):
            spin_off = None
        if spin_off and spin_off.day > reference:  # It did not exist yet, and counts at S.
            price, quoted_on = pricer.spun_off_price(spin_off), spin_off.day
            updates = [update for update in updates if update.turn > spin_off.turn]
        else:
            price, quoted_on = self._entry_prices(security, reference)[0], reference
        quote = pricer.currency(security, quoted_on)
        shares = 1 / (price * pricer.rate(quote, self._index.currencies[0], reference))
        for update in updates:
            priced = spin_off or market.prices.latest(security, self._index.day_before(update.day))
            before = pricer.prices_before(update) if priced else pricer.prices(security, reference)
            shares *= pricer.effect(update, before).index_factor
        return shares

    def _change(self, old: Holdings, changes: list[Change], market_value: float) -> Holdings:
        """Leavers, then replacements, then entrants, so that the order of the rows is no matter."""
        old_values = self.values(old)
        new = old.without(*(change.security for change in changes if change.change != "add"))
        for change in changes:
            if change.other:
                new = self._enter(new, change.other)
                self._buy(new, change.other, old_values.item(old.members.row_of[change.security]))

        adds = [change for change in changes if change.change == "add"]
        if not adds:
            return new
        stayers = self.values(new)
        average = (
            float(ordered_sum(stayers)) / len(stayers) if len(stayers) else market_value / len(adds)
        )
        for add in adds:
            new = self._enter(new, add.security, counted=not (add.weight or add.shares))
            holding = new[add.security]
            if add.weight:
                continue
            if add.shares:
                new[add.security] = holding._replace(shares=float(add.shares))
            elif self._rules.weighting == "market_cap":
                new[add.security] = holding._replace(shares=holding.basis)
            elif self._rules.weighting == "price":
                new[add.security] = holding._replace(shares=1.0, fixed=True)
            else:
                self._buy(new, add.security, average)
        if weights := {add.security: float(add.weight) for add in adds if add.weight}:
            others = float(ordered_sum(self.values(new))) or market_value
            total = others / (1 - float(sum(add.weight or 0 for add in adds)))
            for security, weight in weights.items():
                self._buy(new, security, total * weight)
        return new

    def _enter(self, holdings: Holdings, security: str, counted: bool = False) -> Holdings:
        """Makes a security a member, with no shares yet."""
        if security in holdings:
            return holdings
        holdings = holdings.joined_by(security, self._pricer.currency(security, self._day))
        holdings[security] = Holding(0.0, self._entry_prices(security, self._day))
        row = holdings.members.row_of[security]
        required = counted and self._rules.weighting == "market_cap"
        holdings.basis[row : row + 1] = self._bases(Members({security: ""}), required)
        return holdings

    def _buy(self, holdings: Holdings, security: str, value: float) -> None:
        holding = holdings[security]
        quote = holdings.members.currency_of[security]
        price = holding.prices[0] * self._pricer.rate(quote, self._index.currencies[0], self._day)
        if not price:
            raise _stands_at_0(security, self._day)
        holdings[security] = holding._replace(shares=holding.shares + value / price, fixed=False)


def _check_priced(holdings: Holdings, day: int) -> None:
    if not (prices := holdings.prices[:, 0]).all():
        raise _stands_at_0(holdings.members.ids[prices.argmin()], day)


def _stands_at_0(security: str, day: int) -> Gap:
    """No number of shares gives a weight to a spin-off that joined at 0."""
    return Gap(
        "MISSING_PRICE",
        f"{security} stands at 0 on {as_date(day)}, so it cannot be given a weight. Import a "
        "close, give its spin_off a price, or leave it out.",
    )
