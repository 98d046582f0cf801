"""What a user can say about files that leave something open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line flag of the same name, unless it names another."""

    kind: str | None = None
    security: str | None = None
    index: str | None = None
    date: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    base: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """`--column`: for each name, the heading of the column that holds it."""
    constants: Mapping[str, str] = field(default_factory=dict)
    """`--set`: the value of each column that a file lacks."""
    ignore: Sequence[str] = ()
    """`--ignore`: the headings of columns to drop, whatever they hold."""
    create_securities: bool = False
    currency: str | None = None
    country: str | None = None
    strict: bool = False
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    """For each heading, the value or values of the rows to keep."""
    gaps: Sequence[str] = ()
    """`--gap`: the values that mean no price."""
    negative_as_mid: bool = False
