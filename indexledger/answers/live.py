"""Answers about the live day."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal


@dataclass(frozen=True)
class Trade:
    time: datetime
    security: str
    price: Decimal | None
    trade_id: str
    source: str
    status: str
    stands: bool
    reference: Decimal | None
    position: int
    actor: str
    reason: str


@dataclass(frozen=True)
class Rejection:
    line: int
    reason: str


@dataclass(frozen=True)
class Acknowledgement:
    idempotency_key: str
    position: int
    accepted: int
    rejections: list[Rejection]
    alerts: list[Trade]


@dataclass(frozen=True)
class Tick:
    time: datetime
    index: str
    variant: str
    currency: str
    level: Decimal
    position: int


@dataclass(frozen=True)
class TickBatch:
    position: int
    ticks: list[Tick]


@dataclass(frozen=True)
class DayRange:
    date: date
    index: str
    variant: str
    currency: str
    open: Decimal
    high: Decimal
    low: Decimal
    close: Decimal
