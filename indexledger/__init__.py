"""An event-sourced ledger for equity indices. Only the names in `__all__` are public."""

from indexledger import answers
from indexledger.client import Ledger
from ledger.errors import (
    Damaged,
    InvalidInput,
    LedgerError,
    NotFound,
    OutOfRange,
    Refused,
    Unavailable,
)

__all__ = [
    "Damaged",
    "InvalidInput",
    "Ledger",
    "LedgerError",
    "NotFound",
    "OutOfRange",
    "Refused",
    "Unavailable",
    "answers",
]
