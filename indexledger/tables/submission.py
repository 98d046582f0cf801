"""What an import hands to the ledger, whether it came from a file, a program or an RPC."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # Every call loads this module, and most need no polars.
    import polars as pl

LINE = "#line"


@dataclass(frozen=True)
class Table:
    """Rows of one kind, as text in canonical form.

    Dates are ISO, numbers plain decimals and flags `true` or `false`; a blank cell is null.
    The integer column `LINE` holds each row's line in `source`, for messages.
    """

    kind: str
    source: str
    rows: "pl.DataFrame"


@dataclass(frozen=True)
class Definition:
    """An index, as the text of its TOML file."""

    source: str
    toml: str
    rulebooks: Mapping[str, str] = field(default_factory=dict)
    """The texts of the rulebook files that it builds on, by the names that it uses for them."""


@dataclass(frozen=True)
class Submission:
    """Everything for one commit."""

    tables: list[Table]
    definitions: list[Definition]
    reason: str = ""
    validate_only: bool = False
    idempotency_key: str = ""
    discovered: str = ""
    strict: bool = False
    unchanged_since: int | None = None
