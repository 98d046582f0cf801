"""The part of docs/calculation.md that the stories need, in fractions.

Days are weekdays, numbered from the base date. A commit maps `(day, kind, subject)` to a value, or
to None for a retraction. The model imports nothing from the product.
"""

from collections import defaultdict
from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import floor

ACTIONS = ("dividend", "special_dividend", "split")  # In order of application.
KINDS = ("security", "base_value", "closed", *ACTIONS, "shares", "price", "fx")
KINDS += ("rebalance", "change")


class Gap(Exception):
    """The day cannot be calculated."""


def rounded(number, decimals):
    if decimals is None:
        return number
    return Fraction(floor(number * 10**decimals + Fraction(1, 2)), 10**decimals)


def moves_level(value, exact_divisor, rounded_divisor):
    """By half of its last decimal, or more."""
    return abs(value / rounded_divisor - value / exact_divisor) >= Fraction(1, 200)


@dataclass(frozen=True)
class Rules:
    id: str
    weighting: str
    variants: tuple
    currencies: tuple
    window_days: int
    divisor_decimals: int | None = None

    @cached_property
    def series(self):
        return list(product(self.variants, self.currencies))


class Commit:
    def __init__(self, facts):
        self.facts = facts
        self.by_day = defaultdict(dict)
        for (day, kind, subject), value in facts.items():
            self.by_day[day][kind, subject] = value

    @cached_property
    def prices_and_rates(self):
        return Commit({key: v for key, v in self.facts.items() if key[1] in ("price", "fx")})


class Day:
    """An index at the end of a weekday. `Day(rules)` is the eve of the base date."""

    def __init__(self, rules):
        self.rules, self.number, self.is_open, self.gap = rules, -1, False, None
        self.currency, self.counts, self.shares = {}, {}, {}  # By security.
        self.prices = {}  # By variant and security: the last close, adjusted for actions since.
        self.newer = {}  # The same, for prices dated after that close.
        self.rate = self.newer_rate = None  # Dollars for a euro.
        self.evenings = []  # The rebalance and changes of each date that waits for a close.
        self.values, self.divisors = {}, {}  # By series.
        self.base_value = None
        self.followers = {}

    def replay(self, commits, through):
        """Each day from the base date. Replays share the days before their facts first differ."""
        touching = defaultdict(tuple)
        for commit in commits:
            for number in commit.by_day:
                touching[number] += (commit,)
        days = [self]
        for number in range(through + 1):
            days.append(days[-1].followed_by(touching[number]))
        return days[1:]

    def followed_by(self, commits):
        if commits not in self.followers:
            day = self.followers[commits] = copy(self)
            day.number, day.followers = self.number + 1, {}
            for name in ("currency", "counts", "shares", "prices", "newer", "evenings"):
                setattr(day, name, copy(getattr(self, name)))
            facts = {k: v for commit in commits for k, v in commit.by_day[day.number].items()}
            try:
                if not day.gap:
                    day.live_through({k: v for k, v in facts.items() if v is not None})
            except Gap as gap:
                day.gap = gap
        return self.followers[commits]

    def live_through(self, facts):
        if self.is_open:
            self.evening()
        rebalance, changes = None, {}
        for (kind, subject), value in sorted(facts.items(), key=lambda f: KINDS.index(f[0][0])):
            if kind == "security":
                self.currency[subject] = value
            elif kind in ACTIONS:
                self.act(kind, subject, value)
            elif kind == "shares":
                self.counts[subject] = value
            elif kind == "price":
                self.newer |= {(variant, subject): value for variant in self.rules.variants}
            elif kind == "fx":
                self.newer_rate = value
            elif kind == "base_value" and subject == self.rules.id:
                self.base_value = value
            elif kind == "rebalance" and subject == self.rules.id:
                rebalance = value
            elif kind == "change" and subject[0] == self.rules.id:
                changes[subject[1]] = value
        self.evenings.append((rebalance, changes))
        self.is_open = ("closed", None) not in facts
        if self.is_open:
            self.close()

    def act(self, kind, security, amount):
        for prices, variant in product((self.prices, self.newer), self.rules.variants):
            if (variant, security) not in prices:
                continue
            if kind == "split":
                prices[variant, security] /= Fraction(amount)
            elif kind == "special_dividend" or variant == "gross":
                prices[variant, security] -= amount
            if prices[variant, security] <= 0:
                raise Gap(f"{security} is worth nothing")
        for counts in (self.counts, self.shares):
            if kind == "split" and security in counts:
                counts[security] *= amount

    def close(self):
        opening = {series: self.value(self.shares, *series) for series in self.values}
        self.prices, self.newer, self.rate = self.prices | self.newer, {}, self.newer_rate
        if self.number == 0:
            [(members, changes)] = self.evenings
            self.rebalance(members, self.base_value * 10**9)
            self.evenings = [(None, changes)]
        values = {series: self.value(self.shares, *series) for series in self.rules.series}
        divisors = {
            series: self.divisors[series] * opening[series] / self.values[series]
            if opening
            else Fraction(value, self.base_value)
            for series, value in values.items()
        }
        self.values = values
        self.divisors = {s: rounded(d, self.rules.divisor_decimals) for s, d in divisors.items()}
        if any(moves_level(values[s], divisors[s], self.divisors[s]) for s in values):
            raise Gap("the divisor is too coarse")

    def evening(self):
        closing_value, at_close = self.value(self.shares), set(self.shares)
        for members, changes in self.evenings:
            if members:
                self.rebalance(members, closing_value)
            for security, change in changes.items():
                may_leave = security in self.shares or security in at_close
                if not (may_leave if change == "remove" else security not in self.shares):
                    raise Gap(f"cannot {change} {security}")
            self.shares = {s: count for s, count in self.shares.items() if s not in changes}
            if entrants := [s for s, change in changes.items() if change == "add"]:
                mean = Fraction(self.value(self.shares), len(self.shares))
                self.shares |= {s: self.entry_shares(s, mean) for s in entrants}
        self.evenings = []

    def rebalance(self, members, value):
        self.shares = {s: self.entry_shares(s, Fraction(value, len(members))) for s in members}

    def entry_shares(self, security, equal_value):
        if self.rules.weighting == "equal":
            return equal_value / self.value({security: 1})
        if security not in self.counts:
            raise Gap(f"{security} has no count")
        return self.counts[security]

    def value(self, shares, variant="price", currency="USD"):
        """Of any holdings, at this day's prices and rate."""
        quoted = {"USD": 0, "EUR": 0}
        for security, count in shares.items():
            if security not in self.currency or (variant, security) not in self.prices:
                raise Gap(f"{security} has no price")
            quoted[self.currency[security]] += count * self.prices[variant, security]
        dollars = quoted["USD"] + quoted["EUR"] * self.rate
        return dollars if currency == "USD" else dollars / self.rate

    def level(self, series):
        return self.values[series] / self.divisors[series]
