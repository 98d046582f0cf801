"""Answers from an index's calculated history."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal


@dataclass(frozen=True)
class IndexSummary:
    """An index, and how far it can be calculated."""

    index: str
    """The index's id."""
    name: str
    """Its latest name."""
    base_date: date
    """The day of its first close."""
    base_value: Decimal
    """Its level on that day."""
    last_date: date | None
    """The day of its last calculated close, or None if it has none."""
    variants: list[str]
    """Its variants, in the order of its rules."""
    currencies: list[str]
    """Its currencies, in the order of its rules."""
    weighting: str
    """`market_cap`, `equal` or `price`, by its latest rules."""
    gap: str
    """The missing or impossible input that stops its calculation. Empty if nothing does."""


@dataclass(frozen=True)
class Level:
    """The close of one series on one day."""

    date: date
    """The trading day."""
    index: str
    """The index's id."""
    variant: str
    """`price`, `gross` or `net`."""
    currency: str
    """The currency of the series."""
    level: Decimal
    """In points, rounded half up to the index's `level_decimals`."""
    divisor: Decimal
    """The market value divided by the unrounded level."""
    unrounded: Decimal
    """The level before rounding."""


@dataclass(frozen=True)
class Weight:
    """One member's holding. At a close, it is from before any rebalance of that evening."""

    date: date
    """The trading day."""
    index: str
    """The index's id."""
    security: str
    """The security's permanent id."""
    index_shares: Decimal
    """How many of its shares the index holds."""
    price: Decimal
    """In its quote currency. Without a trade, the last price adjusted for actions since."""
    weight: Decimal
    """Its part of the market value, as a fraction."""
    currency: str
    """The currency that the security is quoted in."""
    fx_rate: Decimal
    """What one unit of that currency costs in the index's first currency."""


@dataclass(frozen=True)
class DivisorChange:
    """A day on which the divisor of a series differs from that of the day before."""

    date: date
    """The trading day."""
    index: str
    """The index's id."""
    variant: str
    """`price`, `gross` or `net`."""
    currency: str
    """The currency of the series."""
    previous_divisor: Decimal | None
    """The divisor of the day before, or None on the base date."""
    divisor: Decimal
    """The divisor at this day's close."""
    causes: list[str]
    """The events that changed it, in words."""
    positions: list[int]
    """The positions of those events, in the same order."""


@dataclass(frozen=True)
class Contribution:
    """One member's part in the move of a series between two closes."""

    index: str
    """The index's id."""
    variant: str
    """`price`, `gross` or `net`."""
    currency: str
    """The currency of the series."""
    security: str
    """The security's permanent id."""
    points: Decimal
    """Index points. Those of all members add up to the move of the unrounded level."""


@dataclass(frozen=True)
class GroupWeight:
    """The members that have the same value of an attribute, taken together."""

    date: date
    """The trading day."""
    index: str
    """The index's id."""
    attribute: str
    """The attribute's name, such as `sector`."""
    group: str
    """Its value. Empty for the members that have none."""
    members: int
    """How many members have it."""
    weight: Decimal
    """Their part of the market value, as a fraction."""


@dataclass(frozen=True)
class Turnover:
    """How far the rebalance and changes of one evening moved the weights."""

    date: date
    """The day after whose close they applied."""
    index: str
    """The index's id."""
    kind: str
    """`rebalance`, or `change` if the evening had only changes."""
    turnover: Decimal
    """One-way turnover, as a fraction: half the sum of the absolute changes in weight."""
    entrants: list[str]
    """The securities that came in."""
    leavers: list[str]
    """The securities that went out."""


@dataclass(frozen=True)
class OpeningHolding:
    """One member's holding before an open, after that morning's corporate actions."""

    date: date
    """The trading day that opens."""
    index: str
    """The index's id."""
    variant: str
    """`price`, `gross` or `net`."""
    currency: str
    """The currency of the series."""
    security: str
    """The security's permanent id."""
    index_shares: Decimal
    """How many of its shares the index holds."""
    price: Decimal
    """Its previous closing price, adjusted for the actions, in its quote currency."""
    fx_rate: Decimal
    """The previous day's rate from its quote currency to that of the series."""
    weight: Decimal
    """Its part of the opening market value, as a fraction."""
    divisor: Decimal
    """The divisor with which these holdings give the previous calculated level."""
    official_divisor: Decimal
    """What gives these holdings the official level. It differs while a case is not restated."""


@dataclass(frozen=True)
class ComingEvent:
    """A recorded corporate action, rebalance or change that no close reflects yet."""

    date: date
    """An action's ex-date, or the day after whose close a rebalance or change applies."""
    index: str
    """The index's id."""
    text: str
    """The fact, in words."""
    position: int
    """The position of its event."""
