"""An index beside another source's levels. The client works this out, so no .proto has it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from indexledger.answers.listing import Answer

PartingStatus = Literal["opens", "changes", "persists", "only_ledger", "only_file"]


@dataclass(frozen=True)
class Parting:
    """A day on which the two part. A difference is the ledger's level less the file's."""

    date: date
    index: str
    variant: str
    currency: str
    level: Decimal | None
    file_level: Decimal | None
    difference_points: Decimal | None
    difference_bp: Decimal | None
    status: PartingStatus
    """Look for the cause where a gap `opens` or `changes`. One that `persists` is only carried."""


@dataclass(frozen=True, kw_only=True)
class Reconciliation(Answer[Parting]):
    """The days on which they part. It is empty if they agree."""

    variant: str
    currency: str
    first_day: date
    last_day: date
    days: int
    """How many days of that span either side has."""
    notes: list[str]
    """How the file was read, and which of its days lie outside the span."""
