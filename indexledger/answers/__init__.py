"""What the ledger answers. Each class has the fields of its namesake in the .proto files."""

from indexledger.answers.calculation import (
    Contribution,
    DivisorChange,
    GroupWeight,
    IndexSummary,
    Level,
    OpeningHolding,
    Turnover,
    Weight,
)
from indexledger.answers.listing import Answer
from indexledger.answers.live import Acknowledgement, DayRange, Rejection, Tick, TickBatch, Trade
from indexledger.answers.log import Chunk, Commit, FactVersion, Outcome
from indexledger.answers.official import (
    Case,
    CloseNews,
    CloseVersion,
    CommitNews,
    Difference,
    Proof,
    ProofMember,
    Receipt,
)
from indexledger.answers.reconcile import Parting, Reconciliation
from indexledger.answers.reviews import (
    Candidate,
    Proposal,
    Review,
    Rulebook,
    RulebookInput,
    RulebookSummary,
    ScheduledReview,
)

__all__ = [
    "Acknowledgement",
    "Answer",
    "Candidate",
    "Case",
    "Chunk",
    "CloseNews",
    "CloseVersion",
    "Commit",
    "CommitNews",
    "Contribution",
    "DayRange",
    "Difference",
    "DivisorChange",
    "FactVersion",
    "GroupWeight",
    "IndexSummary",
    "Level",
    "OpeningHolding",
    "Outcome",
    "Parting",
    "Proof",
    "ProofMember",
    "Proposal",
    "Receipt",
    "Reconciliation",
    "Rejection",
    "Review",
    "Rulebook",
    "RulebookInput",
    "RulebookSummary",
    "ScheduledReview",
    "Tick",
    "TickBatch",
    "Trade",
    "Turnover",
    "Weight",
]
