"""Answers from the official record, and the receipt of a command."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from indexledger.answers.log import Commit
from indexledger.answers.reviews import Proposal


@dataclass(frozen=True)
class Case:
    case: str
    index: str
    status: str
    first_day: date
    discovered: date
    age_days: int
    max_error_bp: Decimal
    material: bool
    last_day: date
    wrong_days: int
    causes: list[str]
    position: int = 0
    actor: str = ""
    reason: str = ""
    decided_position: int | None = None
    decided_by: str = ""
    decision_reason: str = ""


@dataclass(frozen=True)
class Difference:
    date: date
    index: str
    variant: str
    currency: str
    before: Decimal | None
    after: Decimal | None
    error_points: Decimal | None
    error_bp: Decimal | None
    divisor_before: Decimal | None
    divisor_after: Decimal | None
    case: str
    status: str
    commits: list[int]
    reasons: list[str]


class Note(str):
    """Among a receipt's warnings, one that only says how a file was read."""


@dataclass(frozen=True)
class Receipt:
    position: int
    recorded: bool
    events: int
    summary: str
    warnings: list[str] = field(default_factory=list)
    cases: list[Case] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    proposals: list[Proposal] = field(default_factory=list)


@dataclass(frozen=True)
class CloseVersion:
    date: date
    index: str
    variant: str
    currency: str
    version: int
    level: Decimal | None
    divisor: Decimal | None
    status: str
    case: str
    carries: list[str]
    position: int
    recorded_at: datetime
    actor: str
    reason: str


@dataclass(frozen=True)
class ProofMember:
    security: str
    index_shares: Decimal
    shares_positions: list[int]
    price: Decimal
    currency: str
    price_date: date | None
    price_positions: list[int]
    fx_rate: Decimal
    fx_positions: list[int]
    value: Decimal


@dataclass(frozen=True)
class Proof:
    date: date
    index: str
    variant: str
    currency: str
    version: int
    position: int
    matches: bool
    published_level: Decimal | None
    level: Decimal | None
    published_divisor: Decimal | None
    divisor: Decimal | None
    market_value: Decimal | None
    calculated_divisor: Decimal | None
    derivation: list[str]
    calculation_version: int
    rules: str
    rules_position: int
    members: list[ProofMember]


@dataclass(frozen=True)
class CloseNews:
    date: date
    index: str
    variant: str
    currency: str
    level: Decimal | None
    divisor: Decimal | None
    case: str


@dataclass(frozen=True)
class CommitNews:
    commit: Commit
    closes: list[CloseNews]
    cases: list[Case]
    more: bool
