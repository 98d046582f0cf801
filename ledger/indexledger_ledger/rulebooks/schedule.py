"""When an index is reviewed, and the dates as of which a review reads its inputs."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from indexledger_ledger.events import Model
from indexledger_ledger.rules import Several

ORDINALS = ("first", "second", "third", "fourth")
WEEKDAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday")
EFFECTIVE, CUTOFF, REFERENCE, ANNOUNCEMENT = "effective", "cutoff", "reference", "announcement"
Month = Annotated[int, Field(ge=1, le=12, strict=True)]


def _check_day(text: str) -> str:
    ordinal, _, weekday = text.lower().partition(" ")
    if text.lower() not in ("first", "last", "end") and not (
        ordinal in ORDINALS and weekday in WEEKDAY_NAMES
    ):
        raise ValueError('must be "first", "last", "end", or like "third friday"')
    return text.lower()


class DateRule(Model):
    """A day of a month, then moved. Without `day`, it starts from the effective date."""

    day: Annotated[str, AfterValidator(_check_day)] | None = None
    months_before: Annotated[int, Field(ge=0, le=24)] = 0
    month: Month | None = None
    """The last such month before the review's."""
    days: Annotated[int, Field(ge=-31, le=31)] = 0
    trading_days_before: Annotated[int, Field(ge=0, le=60)] = 0

    @model_validator(mode="after")
    def _names_one_month(self) -> Self:
        if (self.month and self.months_before) or (
            (self.month or self.months_before) and not self.day
        ):
            raise ValueError("give `day`, with either `month` or `months_before`")
        return self


class ReviewKind(Model):
    name: str
    months: Several[Month]
    dates: dict[str, DateRule]
    """`effective`, and any others. `cutoff`, `reference` and `announcement` default to it."""

    @model_validator(mode="after")
    def _has_an_effective_date(self) -> Self:
        rule = self.dates.get(EFFECTIVE)
        if not rule or rule.day in (None, "end") or rule.month or rule.months_before:
            raise ValueError('needs a date like dates.effective = { day = "third friday" }')
        return self
