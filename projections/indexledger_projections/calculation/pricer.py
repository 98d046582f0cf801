"""One security at a time: its price, its share count, and what an action does to them.

Everything here follows from the facts alone, member or not, so a replay needs to carry no state
for the securities that it does not hold.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple, Protocol

import numpy as np

from indexledger_ledger.actions import LISTING_CHANGES, Action
from indexledger_ledger.facts import Security
from indexledger_ledger.rules import Calculation, Variant
from indexledger_projections.calculation.arithmetic import comparable, round_half_up
from indexledger_projections.calculation.formulas import (
    COMBINED,
    FORMULAS,
    KEEP_COUNT,
    PAY_CASH,
    Part,
    Terms,
    adjusted_by,
    parts_of,
)
from indexledger_projections.catalog import event_of
from indexledger_projections.days import Days, Floats, as_date
from indexledger_projections.gaps import Contradiction, Gap
from indexledger_projections.market.free_float import after_blocks
from indexledger_projections.market.fx import major, missing_rate
from indexledger_projections.market.state import Market
from indexledger_projections.market.taxes import Taxes
from indexledger_projections.market.updates import (
    BlockChange,
    ShareRecord,
    Turn,
    Update,
    by_turn,
    end_of,
)

_RESCALE = frozenset({"split", "stock_dividend"})


class Viewpoint(Protocol):
    """What adjusting a price depends on, besides the market. An index is one."""

    market: Market
    variants: tuple[Variant, ...]

    def day_before(self, day: int) -> int: ...
    def calculation_for(self, day: int) -> Calculation: ...


@dataclass
class AnyHolder:
    """Sees a security as its shareholders do, outside any index."""

    market: Market
    variants: tuple[Variant, ...] = ("gross",)
    settings = Calculation()

    def day_before(self, day: int) -> int:
        return day - 1

    def calculation_for(self, day: int) -> Calculation:
        return self.settings


class Effect(NamedTuple):
    prices: Sequence[float]
    """Adjusted, for each variant."""
    count_factor: float = 1.0
    index_factor: float = 1.0
    dividends: Sequence[float] | None = None
    """The ordinary dividend, or adjustment, that each variant reinvests, per share held before."""


class Pricer:
    def __init__(self, viewpoint: Viewpoint) -> None:
        self._view = viewpoint
        self._market = viewpoint.market
        self._counts: dict[tuple[str, int, int], tuple[float, float]] = {}
        self._taxes: Taxes | None = None
        self.used_fx = False
        """Whether any answer so far rested on an FX rate, so that others can ignore new rates."""

    def rate(self, source: str, target: str, day: int) -> float:
        if source == target:
            return 1.0
        self.used_fx |= major(source) != major(target)
        return self._market.fx.rate(source, target, day)

    def rates(self, source: str, target: str, days: Days) -> Floats:
        self.used_fx |= major(source) != major(target)
        rates = self._market.fx.rates(source, target, days)
        if np.isnan(rates[0]):  # A rate that is known stays known.
            raise missing_rate(source, target, int(days[0]))
        return rates

    def rate_table(self, sources: Sequence[str], targets: Sequence[str], days: Days) -> Floats:
        """By source, day and target."""
        currencies = {*sources, *targets}
        if len(currencies) == 1 or not sources:
            return np.ones((len(sources), len(days), len(targets)))
        self.used_fx = self.used_fx or len(set(map(major, currencies))) > 1
        table = self._market.fx.table(sources, targets, days)
        if (missing := np.isnan(table[:, 0])).any():  # A rate that is known stays known.
            row, column = np.argwhere(missing)[0]
            raise missing_rate(sources[row], targets[column], int(days[0]))
        return table

    def taxes(self, ids: tuple[str, ...]) -> Taxes:
        taxes = self._taxes
        if taxes is None or taxes.ids is not ids:
            taxes = self._taxes = Taxes(self._market, ids)
        return taxes

    def currency(self, security: str, day: int) -> str:
        return self._market.securities.on(security, day).currency

    def prices(self, security: str, day: int) -> Sequence[float]:
        """The last close on or before a day, adjusted for every action since, by variant."""
        return self._carried(security, day, end_of(day))

    def prices_before(self, update: Update) -> Sequence[float]:
        """The price that an update adjusts: the last, after that morning's earlier updates."""
        return self._carried(update.security, self._view.day_before(update.day), update.turn)

    def _carried(self, security: str, traded_by: int, before: Turn) -> Sequence[float]:
        trade = self._market.prices.latest(security, traded_by)
        if trade:
            return self.adjusted(security, *trade, before)
        if not (spin_off := self.first_spin_off(security, before)):
            raise Gap(
                "MISSING_PRICE",
                f"{security} has no price on or before {as_date(traded_by)}. "
                "Import one in a prices file.",
            )
        prices: Sequence[float] = [self.spun_off_price(spin_off)] * len(self._view.variants)
        for update in self._market.price_updates(security, spin_off.day - 1, before):
            if update.turn > spin_off.turn:
                prices = self.effect(update, prices).prices
        return prices

    def first_spin_off(self, child: str, before: Turn) -> Update | None:
        """The one whose price a company stands at until its first close. A price of 0 is none."""
        earlier = (update for update in self._market.spin_offs_of(child) if update.turn < before)
        return next((update for update in earlier if event_of(update.entry, Action).price), None)

    def spun_off_price(self, spin_off: Update) -> float:
        """S, in the new company's quote currency."""
        action, day = event_of(spin_off.entry, Action), spin_off.day
        assert action.other
        quote = self.currency(action.other, day)
        given_in = action.currency or self.currency(action.security, day)
        return float(action.price or 0) * self.rate(given_in, quote, self._view.day_before(day))

    def adjusted(
        self, security: str, traded_on: int, close: float, before: Turn
    ) -> Sequence[float]:
        """A close after the updates since its day, by variant."""
        prices: Sequence[float] = [close] * len(self._view.variants)
        for update in self._market.price_updates(security, traded_on, before):
            # A close from a holiday is adjusted, but the index judged the action without it.
            from_holiday = traded_on > self._view.day_before(update.day)
            judged_at = self._previous_close(update) if from_holiday else None
            prices = self.effect(update, prices, judged_at).prices
        return prices

    def _previous_close(self, update: Update) -> float | None:
        traded = self._market.prices.latest(update.security, self._view.day_before(update.day))
        return self.prices_before(update)[0] if traded else None

    def effect(
        self, update: Update, prices: Sequence[float], judged_at: float | None = None
    ) -> Effect:
        """What an update does to prices. `judged_at` replaces P wherever it is compared."""
        action = update.fact
        if isinstance(action, Security):
            old = self.currency(update.security, update.day - 1)
            rate = self.rate(old, action.currency, self._view.day_before(update.day))
            return Effect([price * rate for price in prices])
        if isinstance(action, ShareRecord | BlockChange) or action.action in LISTING_CHANGES:
            return Effect(prices)
        try:
            return self._action_effect(update, action, prices, judged_at or prices[0])
        except ZeroDivisionError:  # A spin-off that joined at 0, and has not traded yet.
            raise Gap(
                "MISSING_PRICE",
                f"{update.security} stands at 0 before its {action.action} on {action.ex_date}. "
                "Import an earlier close, or give its spin_off a price.",
            ) from None

    def _action_effect(
        self, update: Update, action: Action, prices: Sequence[float], judged_at: float
    ) -> Effect:
        settings = self._view.calculation_for(update.day)
        name = action.action
        if name in _RESCALE and name not in settings.treated:  # The commonest, made quick.
            terms = Terms(float(action.held or 1), float(action.new or 1), 0, 0, 0, 0, None)
            formula = FORMULAS[name]
            untaxed, factor = formula(prices[0], 0.0, terms)
            adjusted = [untaxed if prices[0] == P else formula(P, 0.0, terms)[0] for P in prices]
            return Effect(_settled(update, prices, adjusted, untaxed, settings)[0], factor, factor)
        amount = self.in_quote_currency(update, float(action.amount or 0))
        if name == "dividend" and is_special(amount / judged_at, settings):
            name = "special_dividend"
        if parts := self._parts_treated_apart(update, action, settings):
            return self._effect_of_parts(update, parts, prices, amount, settings)
        if name in settings.ignore_actions:
            return Effect(prices, self._ignored_factor(update))
        if name == "dividend_adjustment":
            cash = [
                self._cash(update, "dividend", amount, v, settings) for v in self._view.variants
            ]
            return Effect(prices, dividends=cash)
        terms = self._terms(update, action, amount)
        if name == "rights" and comparable(terms.S / judged_at) >= 1:
            return Effect(prices)

        formula = FORMULAS[name]
        cash = [self._cash(update, name, amount, v, settings) for v in self._view.variants]
        adjusted = [formula(P, paid, terms)[0] for P, paid in zip(prices, cash, strict=True)]
        untaxed_terms = terms
        if name == "rights" and amount:
            untaxed_terms = terms._replace(S=self._price_term(update, action) + amount)
        untaxed, factor = formula(prices[0], amount if name in PAY_CASH else 0.0, untaxed_terms)
        adjusted, untaxed = _settled(update, prices, adjusted, untaxed, settings)
        if name in settings.keep_weight:
            index_factor = prices[0] / untaxed
        else:
            index_factor = 1.0 if name in settings.keep_shares else factor
        return Effect(adjusted, factor, index_factor, cash if name == "dividend" else None)

    def _parts_treated_apart(
        self, update: Update, action: Action, settings: Calculation
    ) -> list[Part]:
        """Empty if the action applies as a whole."""
        if not settings.treat_parts or action.action not in COMBINED:
            return []
        parts = parts_of(action.action, self._terms(update, action, 0.0))
        names = {name for name, _ in parts}
        is_named_whole = action.action in settings.treated and action.action not in names
        return [] if is_named_whole or names.isdisjoint(settings.treated) else parts

    def _effect_of_parts(
        self,
        update: Update,
        parts: list[Part],
        prices: Sequence[float],
        amount: float,
        settings: Calculation,
    ) -> Effect:
        applied = [part for part in parts if part[0] not in settings.ignore_actions]
        payer = next((name for name, _ in applied if name in PAY_CASH), "")
        adjusted = [
            adjusted_by(applied, price, self._cash(update, payer, amount, variant, settings))[0]
            for price, variant in zip(prices, self._view.variants, strict=True)
        ]
        exact = adjusted_by(applied, prices[0], amount)[0]
        adjusted, untaxed = _settled(update, prices, adjusted, exact, settings)
        price, index_factor = prices[0], 1.0
        for name, terms in applied:
            before, (price, factor) = price, adjusted_by([(name, terms)], price, amount)
            if name in settings.keep_weight:
                index_factor *= before / price
            elif name not in settings.keep_shares:
                index_factor *= factor
        if any(name in settings.keep_weight for name, _ in applied):
            index_factor *= exact / untaxed  # The weight is kept at the rounded price.
        return Effect(adjusted, self.count_factor(update), index_factor)

    def in_quote_currency(self, update: Update, money: float) -> float:
        currency = event_of(update.entry, Action).currency
        if not currency or not money:
            return money
        quote = self.currency(update.security, update.day)
        return money * self.rate(currency, quote, self._view.day_before(update.day))

    def _price_term(self, update: Update, action: Action) -> float:
        return self.in_quote_currency(update, float(action.price or 0))

    def _terms(self, update: Update, action: Action, amount: float) -> Terms:
        S = self._price_term(update, action)
        if action.action == "rights" and amount:
            S += amount * (1 - self._market.tax(update.security, update.day))
        N = n = 0.0
        if action.tendered:
            N, n = self.count(update.security, update.turn)[0], float(action.tendered)
            if comparable(n / N) >= 1:
                raise Contradiction(
                    "IMPOSSIBLE_ACTION",
                    f"{update.security}'s tender on {action.ex_date} takes {n:,.0f} shares, but "
                    f"only {N:,.0f} exist. Check `tendered` and the share count.",
                )
        A, B, C = float(action.held or 1), float(action.new or 1), float(action.rights or 0)
        return Terms(A, B, C, S, N, n, action.order)

    def _cash(
        self, update: Update, name: str, amount: float, variant: Variant, settings: Calculation
    ) -> float:
        if name not in PAY_CASH or (name == "dividend" and variant == "price"):
            return 0.0
        if variant == "net" or (variant == "price" and settings.price_variant_net):
            return amount * (1 - self._market.tax(update.security, update.day))
        return amount

    def _ignored_factor(self, update: Update) -> float:
        """An ignored action still changes the count, if there is a count to change."""
        known = self._market.last_share_record(update.security, update.turn)
        return self.count_factor(update) if known else 1.0

    def count_factor(self, update: Update) -> float:
        action = event_of(update.entry, Action)
        if action.action in KEEP_COUNT or action.action in LISTING_CHANGES:
            return 1.0
        amount = float(action.amount or 0) if action.action == "rights" else 0.0
        terms = self._terms(update, action, self.in_quote_currency(update, amount))
        if action.action == "rights" and comparable(terms.S / self.prices_before(update)[0]) >= 1:
            return 1.0
        return FORMULAS[action.action](1.0, 0.0, terms)[1]

    def count(self, security: str, before: Turn) -> tuple[float, float]:
        """Shares outstanding and free float: the last share record, through actions since."""
        share_record = self._market.last_share_record(security, before)
        if share_record is None:
            raise missing_count(security, int(before[0]) - (len(before) == 1))
        dated, count = share_record
        updates = self._market.count_updates(security)
        updates = updates[
            bisect_right(updates, dated, key=attrgetter("day")) : bisect_left(
                updates, before, key=by_turn
            )
        ]
        if (key := (security, dated, len(updates))) not in self._counts:
            for update in updates:
                if update.security == security:
                    count *= self.count_factor(update)
                else:
                    count += self.count(update.security, update.turn)[0] * ratio_of(
                        event_of(update.entry, Action)
                    )
            self._counts[key] = (
                count,
                (self._market.free_floats.latest(security, dated) or (0, 1.0))[1],
            )
        return self._counts[key]

    def acquired_since_share_record(self, update: Update) -> bool:
        known = self._market.last_share_record(update.security, update.turn)
        mergers = self._market.acquisitions(update.security)
        return any(known and known[0] < merger.day <= update.day for merger in mergers)

    def float_shares(self, security: str, before: Turn, settings: Calculation) -> float:
        count, free_float = self.count(security, before)
        if not settings.free_float:
            return count
        left = after_blocks(self._market, settings.block_holdings, security, int(before[0]) - 1)
        return count * (free_float if left is None else left)

    def float_shares_of(
        self, row_of: Mapping[str, int], ids: tuple[str, ...], day: int, settings: Calculation
    ) -> Floats:
        """The float shares of many securities after a day; NaN for one without a share record."""
        market = self._market
        dated, counts = market.shares.latest_of(ids, day)
        if settings.free_float:
            counts *= market.free_floats.latest_of(ids, day)[1]
        oldest, recounted = int(dated.min(initial=day, where=dated > 0)), set()
        for on, security in market.recounted_between(oldest, day) if oldest < day else ():
            if (row := row_of.get(security)) is not None and 0 < dated.item(row) < on:
                recounted.add(row)
        if rule := settings.block_holdings:
            held = (row for row, id in enumerate(ids) if market.attribute(rule.attribute, id, day))
            recounted.update(row for row in held if dated[row])
        for row in sorted(recounted):
            counts[row] = self.float_shares(ids[row], end_of(day), settings)
        return counts


def _settled(
    update: Update,
    before: Sequence[float],
    adjusted: list[float],
    untaxed: float,
    settings: Calculation,
) -> tuple[list[float], float]:
    """The adjusted prices by variant, and the one before tax, rounded and found to be possible."""
    if (decimals := settings.adjustment_decimals) is not None:
        adjusted = [
            new if new == old else round_half_up(new, decimals)
            for old, new in zip(before, adjusted, strict=True)
        ]
        untaxed = round_half_up(untaxed, decimals)
    if comparable(min(untaxed, *adjusted) / before[0]) <= 0:
        action = event_of(update.entry, Action)
        raise Contradiction(
            "IMPOSSIBLE_ACTION",
            f"{update.security}'s {action.action} on {action.ex_date} would leave nothing of "
            f"its price of {before[0]:.10g}. Check the amount, its currency and that price.",
        )
    return adjusted, untaxed


def missing_count(security: str, day: int) -> Gap:
    return Gap(
        "MISSING_SHARE_COUNT",
        f"{security} has no share count by {as_date(day)}. Import one in a shares file.",
    )


def ratio_of(action: Action) -> float:
    """B/A, or 0 for a merger that pays no shares."""
    return float(action.new or 0) / float(action.held or 1)


def is_special(dividend_yield: float, settings: Calculation) -> bool:
    limit = settings.special_above
    return limit is not None and comparable(dividend_yield) > float(limit)
