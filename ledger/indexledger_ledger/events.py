"""What every event has in common.

An event's *topic* is its natural key, written as `kind|date|subject|qualifiers`. A later event
with the same topic supersedes it, and one with an empty body retracts it. So a replay can tell
what an event is about, and whether it still stands, without decoding it. Batches, trades, ticks,
closings and commits are the exception: many share a topic, and none replaces another as a whole.
"""

import re
from abc import abstractmethod
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer

SEPARATOR = "|"
FIRST_DATE = date(1900, 1, 1)
LAST_DATE = date(2199, 12, 31)
MAX_ID_LENGTH = 64
ID_PATTERN = rf"[^|\x00-\x1f\x7f-\x9f]{{1,{MAX_ID_LENGTH}}}"

_MINOR_UNIT_SPELLINGS = {"GBp": "GBX", "ZAc": "ZAC", "ILa": "ILA"}


def check_id(text: str) -> str:
    if not re.fullmatch(ID_PATTERN, text) or text != text.strip():
        raise ValueError(
            f"must be 1 to {MAX_ID_LENGTH} characters, without |, control characters or padding"
        )
    return text


def check_date(day: date) -> date:
    if not FIRST_DATE <= day <= LAST_DATE:
        raise ValueError(f"must lie between {FIRST_DATE} and {LAST_DATE}")
    return day


def check_currency(text: str) -> str:
    # Upper-casing the vendors' "GBp" would turn pence into pounds.
    code = _MINOR_UNIT_SPELLINGS.get(text, text.upper())
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError("must be a three-letter currency code, such as USD")
    return code


def _check_country(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}", text):
        raise ValueError("must be a two-letter ISO 3166 country code, such as US")
    return text.upper()


def _check_size(number: Decimal) -> Decimal:
    if number and not -30 <= number.adjusted() <= 30:
        raise ValueError("must lie between 1e-30 and 1e30")
    return number


def plain(number: Decimal) -> str:
    """A decimal without an exponent."""
    return format(number, "f")


Id = Annotated[str, AfterValidator(check_id)]
Date = Annotated[date, AfterValidator(check_date)]
Currency = Annotated[str, AfterValidator(check_currency)]
Country = Annotated[str, AfterValidator(_check_country)]
Plain = Annotated[Decimal, PlainSerializer(plain, when_used="json")]
Number = Annotated[Plain, AfterValidator(_check_size)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]

Upcaster = Callable[[bytes], bytes]


def topic_of(kind: str, day: date | None, *subject: object) -> str:
    return SEPARATOR.join([kind, day.isoformat() if day else "", *map(str, subject or [""])])


class Model(BaseModel):
    """An immutable record that refuses unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Event(Model):
    """Something that was recorded. Its `kind` is stored, so it never changes."""

    kind: ClassVar[str]
    is_json: ClassVar[bool] = True
    upcasters: ClassVar[tuple[Upcaster, ...]] = ()
    """Each turns a body of one schema version into the next. The first version is 1."""

    @property
    @abstractmethod
    def topic(self) -> str: ...

    def encode(self) -> bytes:
        return self.model_dump_json(exclude_none=True).encode()

    @classmethod
    def decode(cls, body: memoryview) -> Self:
        """A view, so that a batch's arrays can lie in the stored bytes and not in a copy."""
        return cls.model_validate_json(bytes(body))

    def describe(self) -> str:
        """The values in one line, without those that the topic already shows."""
        shown = self.topic.split(SEPARATOR)[1:]
        values: dict[str, Any] = self.model_dump(mode="json", exclude_none=True)
        keys = ("date", "ex_date", "security", "index", "id", "action", "calendar")
        return ", ".join(
            f"{name} {value}"
            for name, value in values.items()
            if not (name in keys and value in shown)
        )


class Retraction(Model):
    """Withdraws whatever stands under a topic."""

    topic: str
