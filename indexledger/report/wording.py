"""Numbers, times and users' text, as the page writes them."""

import re
from datetime import UTC, datetime
from decimal import Decimal

from markupsafe import Markup

_ABSENT = "\N{EM DASH}"
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def visible(value: object) -> object:
    """Spells out control characters, which could hide or reorder the text around them."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], value)
    return value


def number(value: Decimal | int | None) -> str:
    """With every decimal that it has."""
    return _ABSENT if value is None else f"{Decimal(value):,f}"


def significant(value: Decimal | None, digits: int = 12) -> str:
    return _ABSENT if value is None else number(Decimal(f"{value:.{digits}g}").normalize())


def basis_points(value: Decimal | float | None, sign: str = "+") -> str:
    if value is None:
        return _ABSENT
    if not value:
        return "0.00"
    # An error that is small must not read as none.
    return f"{value:{sign},.{2 if abs(float(value)) >= 0.01 else 4}f}"


def percent(value: Decimal | float) -> str:
    return f"{value * 100:.2f}%"


def moment(value: datetime) -> str:
    return f"{value.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
