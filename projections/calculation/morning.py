"""Before an open: the day's corporate actions, then its share records."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ledger.actions import EXITS, Action
from ledger.entries import Entry
from ledger.facts import Security
from ledger.rules import Calculation, Rules
from projections.calculation.arithmetic import comparable
from projections.calculation.holdings import Holding, Holdings
from projections.calculation.index import Index
from projections.calculation.pricer import Pricer, ratio_of
from projections.market.steps import Record, Step, action_steps, by_turn


class Move(NamedTuple):
    """What one step did to one member, in its quote currency, for each variant."""

    step: Step
    security: str
    currency: str
    size: float
    """Its market value before the step, in the price variant."""
    value: Sequence[float]
    """The change in its market value."""
    dividends: Sequence[float]
    """The ordinary dividend cash on its index shares."""


def steps_between(index: Index, after: int, through: int) -> list[Step]:
    """Every security's steps but its ordinary dividends, in turn.

    Without a threshold, share records wait for a rebalance.
    """
    market = index.market
    steps = market.actions_between(after, through)
    others = market.currency_steps_between(after, through)
    if index.follows_share_records:
        others += market.records_between(after, through)
    return sorted(steps + others, key=by_turn) if others else steps


def with_dividends(steps: list[Step], dividends: list[Entry]) -> list[Step]:
    return sorted(steps + action_steps(dividends), key=by_turn) if dividends else steps


def changes_members(step: Step, settings: Calculation) -> bool:
    """Whether a member's step changes who the members are, or the order of summing."""
    if not isinstance(fact := step.fact, Action):
        return isinstance(fact, Security)
    joins = settings.add_spin_offs and fact.action not in settings.ignore_actions
    return fact.action in EXITS or (fact.action == "spin_off" and joins and fact.other is not None)


def advance(
    pricer: Pricer, step: Step, old: Holding, currency: str, settings: Calculation
) -> tuple[Holding, Move]:
    """One member's holding after one of its own steps."""
    dividends: Sequence[float] = [0.0] * len(old.prices)
    if isinstance(step.fact, Record):
        new = _after_record(pricer, step, step.fact, old, settings)
    else:
        effect = pricer.effect(step, old.prices)
        shares = old.shares if old.fixed else old.shares * effect.index_factor
        new = Holding(shares, effect.prices, old.basis * effect.count_factor, old.fixed)
        if effect.dividends:
            dividends = [cash * old.shares for cash in effect.dividends]
    value = [new.shares * b - old.shares * a for a, b in zip(old.prices, new.prices, strict=True)]
    size = old.shares * old.prices[0]
    return new, Move(step, step.security, currency, size, value, dividends)


def _after_record(
    pricer: Pricer, step: Step, record: Record, holding: Holding, settings: Calculation
) -> Holding:
    count = record.shares * (record.free_float if settings.free_float else 1.0)
    if holding.fixed or math.isnan(holding.basis):
        return holding._replace(basis=count)
    if settings.share_change_threshold is None:
        return holding
    if not holding.basis:  # With no float it had no index shares to move in proportion.
        return holding._replace(shares=holding.shares or count, basis=count)
    threshold = float(settings.share_change_threshold)
    if settings.share_change_test == "single":
        before = pricer.float_shares(step.security, step.turn, settings)
        applies = not before or comparable(abs(count / before - 1)) > threshold
        # The count before includes shares issued to buy an outsider, which the index lacks.
        if pricer.acquired_since_record(step):
            applies |= comparable(abs(count / holding.basis - 1)) > threshold
    else:
        applies = comparable(abs(count / holding.basis - 1)) >= threshold
    if not applies:
        return holding
    return holding._replace(shares=holding.shares / holding.basis * count, basis=count)


class Morning:
    """Takes holdings through one day's steps, including those that change the members."""

    def __init__(self, index: Index, pricer: Pricer, holdings: Holdings, after: int, day: int):
        tables = index.market.dividends_between(after, day)
        dividends = [entry for table in tables for entry in table.entries]
        steps = with_dividends(steps_between(index, after, day), dividends)
        self.holdings = holdings.copy() if steps else holdings
        self.moves: list[Move] = []
        self._pricer = pricer
        self._previous_day = after
        self._rules: Rules = index.rules_on(day)
        for step in steps:
            if step.security in self.holdings:
                self._take(step)

    def _take(self, step: Step) -> None:
        settings = self._rules.calculation
        security, fact = step.security, step.fact
        old, currency = self.holdings[security], self.holdings.members.currency_of[security]
        if isinstance(fact, Action) and fact.action in EXITS:
            self._leave(step, fact, old)
            value = [-old.shares * price for price in old.prices]
            nothing = [0.0] * len(value)
            self.moves.append(Move(step, security, currency, -value[0], value, nothing))
            return
        self.holdings[security], move = advance(self._pricer, step, old, currency, settings)
        self.moves.append(move)
        if isinstance(fact, Security):
            self.holdings = self.holdings.joined_by(security, fact.currency)
        elif isinstance(fact, Action) and changes_members(step, settings):
            self._spin_off(step, fact, old)

    def _leave(self, step: Step, action: Action, target: Holding) -> None:
        self.holdings = self.holdings.without(step.security)
        grows = self._rules.calculation.merger == "grow" and self._rules.weighting == "market_cap"
        if grows and action.other and action.other in self.holdings:
            self._receive(action.other, target, ratio_of(action))

    def _spin_off(self, step: Step, action: Action, parent: Holding) -> None:
        child, pricer = action.other, self._pricer
        assert child is not None
        if child not in self.holdings:
            currency = pricer.currency(child, step.day)
            given_in = action.currency or pricer.currency(step.security, step.day)
            price = float(action.price or 0) * pricer.rate(given_in, currency, self._previous_day)
            self.holdings = self.holdings.joined_by(child, currency)
            self.holdings[child] = Holding(0.0, [price] * len(parent.prices))
        # The child's own count is not the parent's, so its next record becomes its basis.
        self._receive(child, parent._replace(basis=0.0), ratio_of(action))

    def _receive(self, security: str, source: Holding, ratio: float) -> None:
        holding = self.holdings[security]
        taken_in = 0.0 if math.isnan(source.basis) else source.basis * ratio
        self.holdings[security] = holding._replace(
            shares=holding.shares + source.shares * ratio, basis=holding.basis + taken_in
        )
