"""Answers about rulebooks, reviews and maintenance."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal


@dataclass(frozen=True)
class RulebookSummary:
    """A rulebook that comes with the release."""

    id: str
    """The id of the index that it defines."""
    name: str
    """That index's name."""
    parent: str
    """The id of the parent index that it expects. Empty if it needs none."""
    tickers: list[str]
    """Its tickers, each with its variant, such as `QCRX gross`."""


@dataclass(frozen=True)
class RulebookInput:
    """Something that a rulebook needs to know about each security."""

    name: str
    """The name of its column."""
    kind: str
    """The kind of table that gives it: `attributes` or `securities`."""
    type: str
    """`number`, `fraction`, `flag` or `text`."""
    need: str
    """`required`, `optional`, or `calculated` if the ledger works it out unless you give it."""
    about: str
    """What it means, its valid range, and the steps that read it."""


@dataclass(frozen=True)
class Rulebook:
    """A bundled rulebook in full."""

    id: str
    """The id of the index that it defines."""
    toml: str
    """Its text, with all that it inherits. You can save it, edit it and follow your copy."""
    inputs: list[RulebookInput]
    """The data that it reads, in order of name."""


@dataclass(frozen=True)
class ScheduledReview:
    """The dates of one review."""

    index: str
    """The index's id."""
    review: str
    """Its kind, by the name that the rulebook gives it."""
    cutoff: date
    """The date as of which it reads attributes."""
    reference: date
    """The date of the prices that turn its weights into index shares."""
    announcement: date
    """The day on which its result is to be announced."""
    effective: date
    """The day after whose close it applies."""
    other_dates: list[str]
    """Any other dates that the rulebook defines, each with its name."""
    recorded: bool
    """Whether the index already has a rebalance on the effective date."""
    status: str = ""
    """`upcoming`, `due`, `missed`, `applied`, `out of date` or `accepted`. Empty in a `Review`."""
    differences: list[str] = field(default_factory=list)
    """If it is out of date or accepted, what applying it again would change, in words."""


@dataclass(frozen=True)
class Candidate:
    """What a review decided about one security, and why."""

    security: str
    """The security's permanent id."""
    selected: bool
    """Whether it is in the index after the review."""
    weight: Decimal
    """Its weight at the reference date's prices, as a fraction. 0 if it is not selected."""
    reason: str
    """Why it is in or out, in words."""
    rule: str
    """The name of the step that decided it. Empty if no step had anything against it."""
    figure: str
    """The value that decided it, such as its score."""
    uncapped_weight: Decimal
    """Its weight before any cap or floor."""
    member: bool
    """Whether it was in the index before the review."""
    recorded_weight: Decimal | None
    """Its weight in the review that is recorded for that date, or None without one."""


@dataclass(frozen=True)
class ProformaHolding:
    """One security after a recorded rebalance or change, in the price variant."""

    effective_date: date
    """The day after whose close it applies."""
    index: str
    """The index's id."""
    security: str
    """The security's permanent id."""
    index_shares: Decimal
    """What the index will hold. 0 for a security that leaves."""
    price: Decimal
    """Its latest close, adjusted for the actions that go ex up to the effective date."""
    weight: Decimal
    """Its weight at those prices, as a fraction."""
    change: str
    """`entering`, `leaving`, or whether its index shares are `changed` or `unchanged`."""
    previous_shares: Decimal
    """Its index shares at the effective date's close. 0 for a security that enters."""
    currency: str
    """The currency of its price."""
    fx_rate: Decimal
    """The rate from that currency into the index's first."""
    priced_on: date
    """The date of the latest prices that were used."""


@dataclass(frozen=True)
class Review:
    """The result of running a review. Nothing is recorded until it is applied."""

    position: int
    """The position of the log at which it was run."""
    dates: ScheduledReview
    """The dates that it used."""
    turnover: Decimal | None
    """One-way turnover at the effective date's close, or at the last close if that is earlier. None
    for a first review.
    """
    comparison: str
    """`same` as the review recorded for that date, `different`, or `none` without one."""
    warnings: list[str]
    """What you should check, such as a screen for which no security has data."""
    candidates: list[Candidate]
    """Every security that it considered, the heaviest first."""
    proforma: list[ProformaHolding] = field(default_factory=list)
    """The holdings that it would bring. Empty, with a warning, if they cannot be valued."""


@dataclass(frozen=True)
class Proposal:
    """What one maintenance rule would change for one security. In a receipt, also a review."""

    index: str
    """The index's id."""
    announced: date
    """The day on which it is to be announced."""
    effective: date
    """The day after whose close it applies."""
    notice_days: int
    """The notice that its rule requires, in trading days."""
    rule: str
    """The name of the maintenance rule, or the kind of review."""
    security: str
    """The security that it is about. Empty for a review."""
    status: str
    """`ready`; `waiting` for an input or a review; or `coming`, for a delisting or merger that
    takes a member out by itself. Only what is ready is applied."""
    changes: list[str]
    """In words, such as `remove A at 0`. Empty if the index stays as it is."""
    reason: str
    """Why the rule proposes this, in words."""
