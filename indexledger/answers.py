"""What the ledger answers. Each class has the fields of its namesake in the .proto files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Generic, TypeVar

Row = TypeVar("Row")


@dataclass(frozen=True)
class Answer(Generic[Row]):
    """Rows, and the position of the log at which they were read."""

    position: int
    rows: Sequence[Row]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, number: int) -> Row:
        return self.rows[number]


@dataclass(frozen=True)
class Receipt:
    position: int
    recorded: bool
    events: int
    summary: str
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Commit:
    position: int
    recorded_at: datetime | None
    hash: str
    first_position: int
    actor: str
    reason: str
    summary: str
    idempotency_key: str


@dataclass(frozen=True)
class Outcome:
    position: int
    hash: str
    summary: str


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
class FactVersion:
    date: date | None
    security: str
    kind: str
    key: str
    value: str
    status: str
    position: int
    recorded_at: datetime
    actor: str
    reason: str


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
