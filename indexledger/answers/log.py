"""Answers about the log itself."""

from dataclasses import dataclass
from datetime import date, datetime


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
class Chunk:
    position: int
    data: bytes
