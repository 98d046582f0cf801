"""Trading days are recorded as events, so upgrading the calendar library cannot change a replay."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from indexledger.drafting.calendar_library import library_names, library_years
from indexledger.drafting.draft import Draft
from indexledger.drafting.faults import BAD_VALUE
from indexledger_ledger.entries import Entry
from indexledger_ledger.events import FIRST_DATE, LAST_DATE, topic_of
from indexledger_ledger.facts import CalendarDay, CalendarYear
from indexledger_ledger.rules import WEEKDAYS, Rules
from indexledger_projections.calculation.index import Index, did_you_mean, index_ids
from indexledger_projections.catalog import event_of, standing
from indexledger_projections.days import as_date, runs_of
from indexledger_projections.market.state import Market
from indexledger_projections.shelves import ALL

NOTICE_DAYS = 90
"""How long before its end a calendar is warned of, and so how far past today it is recorded."""
_AHEAD_DAYS = 45
"""Far enough for the next morning, and for a case's age, around the turn of a year."""
_STRAY_DAYS = 366
"""A date so far past all others may be mistyped, and a recorded year stays for good."""


class Ending(NamedTuple):
    """A calendar that indices will outlive."""

    calendar: str
    last_day: date
    indices: list[str]

    def __str__(self) -> str:
        more = f" and {len(self.indices) - 1:,} more" if self.indices[1:] else ""
        return (
            f"The calendar {self.calendar} has no trading days after {self.last_day}, so "
            f"{self.indices[0]}{more} will have no later level. Import all the closures of "
            f"{self.last_day.year + 1} in a calendars file, or upgrade exchange-calendars."
        )


def extend_calendars(draft: Draft, today: date) -> None:
    """Covers every index from its base year to a little past today and the newest fact."""
    market = draft.after
    days = {entry.day for entry in draft.entries if entry.kind != CalendarYear.kind}
    for name, first_year in sorted(first_years(market).items()):
        covered = draft.before.calendar((name,)).last_covered(date(first_year, 1, 1).toordinal())
        known = max(today.toordinal(), covered, date(first_year, 12, 31).toordinal())
        reached = runs_of([known, *(day for day in days if day > known)], _STRAY_DAYS)[0][-1]
        newest = max((day for day in days if day <= reached), default=0)
        last_day = max(newest + _AHEAD_DAYS, today.toordinal() + NOTICE_DAYS)
        last_year = min(as_date(last_day), LAST_DATE).year
        years = range(min(first_year, last_year), last_year + 1)
        if missing := [year for year in years if not _recorded(market, name, year)]:
            for year in library_years(name, missing[0], missing[-1]):
                if not _recorded(market, name, year.year):
                    draft.append(year, "calendar years")


def ending_calendars(market: Market, today: date) -> list[Ending]:
    """Those that end within `NOTICE_DAYS`, or have ended, and that the library cannot extend."""
    horizon = today.toordinal() + NOTICE_DAYS
    endings: dict[tuple[str, int], list[str]] = {}
    if any(_last_day(market, name, today.toordinal()) < horizon for name in first_years(market)):
        for id in index_ids(market):
            for ending in _ends_before(Index(market, id), today.toordinal(), horizon):
                endings.setdefault(ending, []).append(id)
    return [Ending(name, as_date(last), ids) for (name, last), ids in sorted(endings.items())]


def _ends_before(index: Index, today: int, horizon: int) -> Iterator[tuple[str, int]]:
    for name in index.calendars - {WEEKDAYS}:
        last = _last_day(index.market, name, today)
        if last < min(horizon, index.end_day) and name in index.rules_on(last + 1).calendar:
            yield name, last


def _last_day(market: Market, name: str, today: int) -> int:
    """Of the cover that reaches or last reached today. It is not followed past the notice."""
    years = market.calendar((name,)).years
    year = max(as_date(today).year, first_years(market)[name])
    year = max((covered for covered in years if covered <= year), default=year - 1)
    while year < as_date(today + NOTICE_DAYS).year and (
        year + 1 in years or _from_library(name, year + 1)
    ):
        year += 1
    return date(year, 12, 31).toordinal()


def first_years(market: Market) -> dict[str, int]:
    """The exchange calendars that indices use, with the year from which each is needed."""
    return market.snapshot.derive((Rules.kind, ALL), _first_years)


def _first_years(entries: Sequence[Entry]) -> dict[str, int]:
    years: dict[str, int] = {}
    for rules in (event_of(entry, Rules) for entry in standing(entries)):
        # A first review reads inputs from the year before.
        first = max(rules.base_date.year - bool(rules.rulebook), FIRST_DATE.year)
        years |= {
            name: min(years.get(name, first), first) for name in rules.calendar if name != WEEKDAYS
        }
    return years


def _recorded(market: Market, name: str, year: int) -> Entry | None:
    return market.snapshot.latest(topic_of(CalendarYear.kind, date(year, 1, 1), name))


def _from_library(name: str, year: int) -> CalendarYear | None:
    # Loading ten years takes little longer than one, and a history asks for each in turn.
    first = year - year % 10
    return next((y for y in library_years(name, first, first + 9) if y.year == year), None)


def exchange_is_open(market: Market, name: str, day: date) -> bool | None:
    """By the recorded calendar, or else by the library's. None if neither knows."""
    given = market.snapshot.latest(topic_of(CalendarDay.kind, day, name))
    if given and given.body:
        return event_of(given, CalendarDay).open
    if name == WEEKDAYS:
        return day.weekday() < 5
    recorded = _recorded(market, name, day.year)
    if year := event_of(recorded, CalendarYear) if recorded else _from_library(name, day.year):
        return day not in year.holidays if day.weekday() < 5 else day in year.weekend_days
    return day.weekday() < 5 if day.year in market.calendar((name,)).years else None


def market_was_open(market: Market, security: str, day: int) -> bool:
    """Without a known exchange, a security's market counts as open."""
    exchange = market.securities.on(security, day).exchange
    return not exchange or exchange_is_open(market, exchange, as_date(day)) is not False


def index_is_open(index: Index, day: int) -> bool:
    """Also before its base date, and past its recorded calendar."""
    if index.base_day <= day <= index.last_covered:
        return index.is_open(day)
    on = as_date(day)
    known = (exchange_is_open(index.market, name, on) for name in index.rules_on(day).calendar)
    return any(on.weekday() < 5 if is_open is None else is_open for is_open in known)


def refuse_unknown_calendars(draft: Draft) -> None:
    """A row with hours starts a calendar of the user's own. Any other new name may be mistyped."""
    facts = [(e, e.event) for e in draft.entries if e.kind in (Rules.kind, CalendarDay.kind)]
    own = {fact.calendar for _, fact in facts if isinstance(fact, CalendarDay) and fact.timezone}
    for entry, fact in facts:
        if not isinstance(fact, Rules | CalendarDay):
            continue
        for name in fact.calendar if isinstance(fact, Rules) else [fact.calendar]:
            if name in own or draft.before.calendar((name,)).years or name in library_names():
                continue
            text = (
                f"there is no calendar {name}.{did_you_mean(name, library_names())} Use a MIC such "
                f'as XNYS, or "{WEEKDAYS}", or give its closures and hours in a calendars file'
            )
            draft.faults.add(BAD_VALUE, draft.places[entry.topic], text)
