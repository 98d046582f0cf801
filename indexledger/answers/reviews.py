"""Answers about rulebooks, reviews and maintenance."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal


@dataclass(frozen=True)
class RulebookSummary:
    id: str
    name: str
    parent: str
    tickers: list[str]


@dataclass(frozen=True)
class RulebookInput:
    name: str
    kind: str
    type: str
    need: str
    about: str


@dataclass(frozen=True)
class Rulebook:
    id: str
    toml: str
    inputs: list[RulebookInput]


@dataclass(frozen=True)
class ScheduledReview:
    index: str
    review: str
    cutoff: date
    reference: date
    announcement: date
    effective: date
    other_dates: list[str]
    recorded: bool


@dataclass(frozen=True)
class Candidate:
    security: str
    selected: bool
    weight: Decimal
    reason: str
    rule: str
    figure: str
    uncapped_weight: Decimal
    member: bool
    recorded_weight: Decimal | None


@dataclass(frozen=True)
class Review:
    position: int
    dates: ScheduledReview
    turnover: Decimal | None
    comparison: str
    warnings: list[str]
    candidates: list[Candidate]


@dataclass(frozen=True)
class Proposal:
    index: str
    announced: date
    effective: date
    notice_days: int
    rule: str
    security: str
    status: str
    changes: list[str]
    reason: str
