"""Answers about the present: who is asking, and what waits for a person."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Concern:
    """Something that waits for a person."""

    kind: str
    """`pending_case`, `gap`, `stale_prices`, `held_trade`, `unpublished_days`, `review_due`,
    `review_out_of_date` or `calendar_ending`. Later releases may add kinds.
    """
    index: str
    """The index's id. Empty for a trade or a calendar."""
    subject: str
    """The case, security, currency pair or calendar that it is about, if any."""
    date: date
    """The first day concerned, a review's effective date, or a calendar's last day."""
    text: str
    """What is the matter and what to do, in words."""


@dataclass(frozen=True)
class Caller:
    """Who is calling, and what their token allows. Whoever opens a database has every role."""

    position: int
    """The position of the log that `known_at` means."""
    name: str
    """The actor of their commits."""
    roles: list[str]
    """Any of `reader`, `feed`, `operator` and `committee`."""
    indices: list[str]
    """The indices to which the token is limited. Empty for all."""
    published_only: bool
    """Whether it is limited to published values."""
