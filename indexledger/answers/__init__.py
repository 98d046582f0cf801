"""What the ledger answers: frozen dataclasses, the same in this process and through a server.

A class that travels over gRPC has the fields of the message with its name in the .proto files.
Nothing here calculates. Start with `listing.py`, since most queries give an `Answer` of rows.

These docstrings become docs/python.md, so run `make reference` after you change one.
"""

from indexledger.answers.calculation import (
    ComingEvent,
    Contribution,
    DivisorChange,
    GroupWeight,
    IndexSummary,
    Level,
    OpeningHolding,
    Turnover,
    Weight,
)
from indexledger.answers.deliveries import Delivery, DeliveryPart
from indexledger.answers.listing import Answer
from indexledger.answers.live import Acknowledgement, DayRange, Rejection, Tick, TickBatch, Trade
from indexledger.answers.log import Chunk, Claim, Commit, FactVersion, Outcome, SignedHead
from indexledger.answers.official import (
    Case,
    CloseNews,
    CloseVersion,
    CommitNews,
    DecisionPreview,
    Difference,
    Jump,
    Proof,
    ProofMember,
    Receipt,
)
from indexledger.answers.reconcile import Parting, Reconciliation
from indexledger.answers.reviews import (
    Candidate,
    ProformaHolding,
    Proposal,
    Review,
    Rulebook,
    RulebookInput,
    RulebookSummary,
    ScheduledReview,
)
from indexledger.answers.status import Caller, Concern

__all__ = [
    "Acknowledgement",
    "Answer",
    "Caller",
    "Candidate",
    "Case",
    "Chunk",
    "Claim",
    "CloseNews",
    "CloseVersion",
    "ComingEvent",
    "Commit",
    "CommitNews",
    "Concern",
    "Contribution",
    "DayRange",
    "DecisionPreview",
    "Delivery",
    "DeliveryPart",
    "Difference",
    "DivisorChange",
    "FactVersion",
    "GroupWeight",
    "IndexSummary",
    "Jump",
    "Level",
    "OpeningHolding",
    "Outcome",
    "Parting",
    "ProformaHolding",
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
    "SignedHead",
    "Tick",
    "TickBatch",
    "Trade",
    "Turnover",
    "Weight",
]
