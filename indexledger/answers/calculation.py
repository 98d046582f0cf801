"""Answers from an index's calculated history."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal


@dataclass(frozen=True)
class IndexSummary:
    index: str
    name: str
    base_date: date
    base_value: Decimal
    last_date: date | None
    variants: list[str]
    currencies: list[str]
    weighting: str
    gap: str


@dataclass(frozen=True)
class Level:
    date: date
    index: str
    variant: str
    currency: str
    level: Decimal
    divisor: Decimal
    unrounded: Decimal


@dataclass(frozen=True)
class Weight:
    date: date
    index: str
    security: str
    index_shares: Decimal
    price: Decimal
    weight: Decimal
    currency: str
    fx_rate: Decimal


@dataclass(frozen=True)
class DivisorChange:
    date: date
    index: str
    variant: str
    currency: str
    previous_divisor: Decimal | None
    divisor: Decimal
    causes: list[str]
    positions: list[int]


@dataclass(frozen=True)
class Contribution:
    index: str
    variant: str
    currency: str
    security: str
    points: Decimal


@dataclass(frozen=True)
class GroupWeight:
    date: date
    index: str
    attribute: str
    group: str
    members: int
    weight: Decimal


@dataclass(frozen=True)
class Turnover:
    date: date
    index: str
    kind: str
    turnover: Decimal
    entrants: list[str]
    leavers: list[str]


@dataclass(frozen=True)
class OpeningHolding:
    date: date
    index: str
    variant: str
    currency: str
    security: str
    index_shares: Decimal
    price: Decimal
    fx_rate: Decimal
    weight: Decimal
    divisor: Decimal
    official_divisor: Decimal
