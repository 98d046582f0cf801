"""Answers from the official record, and the receipt of a command."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from indexledger.answers.log import Commit
from indexledger.answers.reviews import Proposal


@dataclass(frozen=True)
class Case:
    """The published days of one index that one commit made wrong."""

    case: str
    """Its id, such as `WORLD-3`."""
    index: str
    """The index's id."""
    status: str
    """`pending`, `restated`, `fixed_forward`, `waived` or `void`."""
    first_day: date
    """Its first wrong day."""
    discovered: date
    """The day on which the error was found."""
    age_days: int
    """The days after `first_day`, up to and including `discovered`, or `recorded` under four
    eyes. They are trading days, unless the index's rules say otherwise.
    """
    max_error_bp: Decimal
    """The largest error of any level, in basis points and without its sign."""
    material: bool
    """Whether that reaches the index's `materiality_bp`, or a trading day appeared or ceased."""
    last_day: date
    """Its last wrong day."""
    wrong_days: int
    """How many days are wrong."""
    causes: list[str]
    """Up to 20 of the commit's facts that affect the index, in words."""
    position: int = 0
    """The position of the commit that opened it. 0 if a dry run would open it."""
    actor: str = ""
    """Who recorded the correction. Empty in a receipt."""
    reason: str = ""
    """The reason given with the correction."""
    decided_position: int | None = None
    """The position of the commit that decided it, or None without a decision."""
    decided_by: str = ""
    """Who decided it."""
    decision_reason: str = ""
    """The reason given with the decision."""
    recorded: date | None = None
    """The day on which the correction was recorded, in UTC."""


@dataclass(frozen=True)
class Difference:
    """The close of one series on one day, before and after a correction."""

    date: date
    """The trading day."""
    index: str
    """The index's id."""
    variant: str
    """`price`, `gross` or `net`."""
    currency: str
    """The currency of the series."""
    before: Decimal | None
    """The level before, or None if the day had no close. In a case, it is the published one."""
    after: Decimal | None
    """The level after, or None if the day no longer has a close."""
    error_points: Decimal | None
    """The unrounded level before, minus that after. None unless both exist."""
    error_bp: Decimal | None
    """The same error, in basis points of the level after."""
    divisor_before: Decimal | None
    """The divisor that goes with `before`."""
    divisor_after: Decimal | None
    """The divisor that goes with `after`."""
    case: str
    """The id of the case that the day belongs to, if any."""
    status: str
    """That case's status. A dry run gives the status that it would get, or `unpublished` for a day
    that needs no case.
    """
    commits: list[int]
    """The positions of the commits that changed the close. Empty in a dry run."""
    reasons: list[str]
    """The reasons of those commits, in the same order."""


@dataclass(frozen=True)
class Jump:
    """How far the next close of one series will move although no price does."""

    index: str
    """The index's id."""
    variant: str
    """`price`, `gross` or `net`."""
    currency: str
    """The currency of the series."""
    after: date
    """The last day that was published before."""
    level: Decimal
    """That day's close, as it will stand."""
    next_level: Decimal
    """The next close, if prices and rates stay at that day's, as they are now known."""
    jump_bp: Decimal
    """From `level` to `next_level`, in basis points."""


@dataclass(frozen=True)
class DecisionPreview:
    """What one decision on a case would publish."""

    decision: str
    """`restate`, `fix-forward` or `waive`."""
    differences: list[Difference]
    """Up to 10,000 of the closes that it would replace."""
    jumps: list[Jump]
    """The jump of the next close, for each series."""
    warnings: list[str]
    """Such as that it would decide other cases too."""


class Note(str):
    """Among a receipt's warnings, one that only says how a file was read."""


@dataclass(frozen=True)
class Receipt:
    """What a command recorded or, in a dry run, would record."""

    position: int
    """The position of the commit, or the head if nothing was recorded."""
    recorded: bool
    """False in a dry run, and if nothing was new."""
    events: int
    """How many events it recorded, or would record."""
    summary: str
    """What those events hold, in words."""
    warnings: list[str] = field(default_factory=list)
    """Missing inputs, suspect data, and notes on how files were read. None of them stopped it."""
    cases: list[Case] = field(default_factory=list)
    """The cases that it opened or decided, or would open."""
    differences: list[Difference] = field(default_factory=list)
    """In a dry run, up to 10,000 of the closes that would change."""
    proposals: list[Proposal] = field(default_factory=list)
    """The reviews and maintenance that it applied, or would apply."""
    jumps: list[Jump] = field(default_factory=list)
    """The jump of the next close, in each index whose cases it changes or carries."""


@dataclass(frozen=True)
class CloseVersion:
    """One version of a published close, in one series. Each restatement adds a version."""

    date: date
    """The trading day."""
    index: str
    """The index's id."""
    variant: str
    """`price`, `gross` or `net`."""
    currency: str
    """The currency of the series."""
    version: int
    """Its number. The close as first published is 1."""
    level: Decimal | None
    """The official level, or None if this version withdraws the close."""
    divisor: Decimal | None
    """The official divisor, or None if this version withdraws the close."""
    status: str
    """`current`, `superseded` or `withdrawn`; or `withdrawal` for the version that withdrew it."""
    case: str
    """The id of the case for which it was published again, if any."""
    carries: list[str]
    """The ids of the cases that withhold a commit from it, or whose link is in its divisor."""
    position: int
    """The position of the commit that published it."""
    recorded_at: datetime
    """When the commit was made, in UTC."""
    actor: str
    """Who made the commit."""
    reason: str
    """The reason given with the commit."""


@dataclass(frozen=True)
class ProofMember:
    """One member's part in a published close, with the events that each figure came from."""

    security: str
    """The security's permanent id."""
    index_shares: Decimal
    """How many of its shares the index held at the close."""
    shares_positions: list[int]
    """The positions of the rebalance, changes, share records and actions behind them."""
    price: Decimal
    """Its last closing price, adjusted for actions since, in its quote currency."""
    currency: str
    """The currency that the security is quoted in."""
    price_date: date | None
    """The date of that price. None for a spin-off that has not traded yet."""
    price_positions: list[int]
    """The position of the event that gave the price, then of those that adjusted it."""
    fx_rate: Decimal
    """The rate from its quote currency to that of the series."""
    fx_positions: list[int]
    """The positions of the quotes behind it: two for a cross rate, none within a currency."""
    value: Decimal
    """Index shares times price times FX rate."""


@dataclass(frozen=True)
class Proof:
    """One version of a published close in one series, replayed from the raw events."""

    date: date
    """The trading day."""
    index: str
    """The index's id."""
    variant: str
    """`price`, `gross` or `net`."""
    currency: str
    """The currency of the series."""
    version: int
    """Its number. The close as first published is 1."""
    position: int
    """The position of the commit that published it."""
    matches: bool
    """Whether the replay gave the published level and divisor, to the last bit."""
    published_level: Decimal | None
    """The level as published, or None if this version withdraws the close."""
    level: Decimal | None
    """The level as replayed: `market_value` / `divisor`, rounded. None if the day has no close."""
    published_divisor: Decimal | None
    """The divisor as published, or None if this version withdraws the close."""
    divisor: Decimal | None
    """The official divisor as replayed: `calculated_divisor` times any links, and rounded."""
    market_value: Decimal | None
    """The sum of the members' values."""
    calculated_divisor: Decimal | None
    """The divisor of the replay without the withheld commits, before any link."""
    derivation: list[str]
    """The arithmetic from the previous divisor to the level, line by line."""
    calculation_version: int
    """The version of the arithmetic under which it was published."""
    rules: str
    """The index's rules on that day, as JSON."""
    rules_position: int
    """The position of the event that gave those rules."""
    members: list[ProofMember]
    """Each member's part, in order of id."""


@dataclass(frozen=True)
class CloseNews:
    """The close of one series that a commit published, restated or withdrew."""

    date: date
    """The trading day."""
    index: str
    """The index's id."""
    variant: str
    """`price`, `gross` or `net`. Empty for a withdrawal, which covers every series."""
    currency: str
    """The currency of the series. Empty for a withdrawal."""
    level: Decimal | None
    """The official level, or None for a withdrawal."""
    divisor: Decimal | None
    """The official divisor, or None for a withdrawal."""
    case: str
    """The id of the case for which it was restated, if any."""


@dataclass(frozen=True)
class CommitNews:
    """A commit, with what it did to the official record."""

    commit: Commit
    """The commit. Save its position, to resume from it."""
    closes: list[CloseNews]
    """The closes that it published, restated or withdrew."""
    cases: list[Case]
    """The cases that it opened or decided, as they stood then."""
    more: bool
    """Whether more closes of this commit follow. Save the position only once this is false."""
