"""Calendars: those of the library, their ends, and the years and hours that a user gives."""

from contextlib import closing
from datetime import UTC, date, datetime

import pytest

from indexledger.drafting.calendar_library import library_name, library_names, library_years
from indexledger.drafting.calendars import ending_calendars
from indexledger.engine.context import Context
from indexledger_ledger.commits import from_microseconds
from indexledger_projections.calculation.index import Index
from indexledger_projections.live.sessions import session_on
from tests.support import closes, definition, levels, refused, rows

BASE = date(2026, 8, 4)
HOURS = "calendar date open open_time close_time timezone hours_until"


@pytest.fixture
def market(tmp_path, clock):
    with closing(Context(str(tmp_path / "ledger.db"), clock)) as context:
        yield lambda: context.market("")


def index_on(calendar, base=BASE, tables="", **keys):
    keys |= {"calendar": calendar, "base_date": base, "weighting": "price", "variants": ["price"]}
    return {
        "definitions": [definition(tables=tables, **keys)],
        "securities": rows("security currency country", ("A", "USD", "US")),
        "prices": closes(base, A=10),
        "rebalances": rows("index date security", ("X", base, "A")),
    }


def hours(market, day):
    session = session_on(Index(market(), "X"), day.toordinal())
    return " ".join(f"{from_microseconds(us):%H:%M}" for us in (session.start, session.cutoff))


@pytest.fixture
def end(clock):
    """The year after which the library lacks Singapore. The clock stands 90 days before its end."""
    year = library_years("XSES", 2199, 2199)[0].year
    clock.now = datetime(year, 10, 3, tzinfo=UTC)
    return year


@pytest.mark.parametrize(("name", "base"), [("XDFM", date(2022, 1, 3)), ("XNSE", date(2024, 3, 4))])
def test_dubai_from_its_first_day_and_a_mic_that_shares_a_calendar(ledger, name, base):
    ledger.record(**index_on(name, base), strict=True)
    assert levels(ledger) == ["1000.00"]


def test_a_calendars_end_is_warned_of_until_the_next_year_is_given(ledger, clock, market, end):
    clock.now = datetime(end, 10, 2, tzinfo=UTC)
    assert not ledger.record(**index_on("XSES")).warnings
    clock.now = datetime(end, 10, 3, tzinfo=UTC)
    assert ending_calendars(market(), clock.now.date()) == [("XSES", date(end, 12, 31), ["X"])]
    assert (ledger.status()[-1].kind, ledger.status()[-1].subject) == ("calendar_ending", "XSES")
    [warning] = ledger.record(prices=closes(date(2026, 8, 5), A=11), strict=True).warnings
    assert f"XSES has no trading days after {end}-12-31" in warning
    closure = rows("calendar date open", ("XSES", date(end + 1, 1, 1), False))
    assert not ledger.record(calendars=closure).warnings
    # 09:00 to 17:00 in Singapore.
    assert hours(market, date.fromisocalendar(end + 1, 3, 2)) == "01:00 09:00"


def test_an_index_that_ends_first_needs_no_more_calendar(ledger, end):
    assert not ledger.record(**index_on("XSES", end_date=date(end, 12, 1))).warnings


def test_a_calendar_that_the_library_can_extend_is_not_ending(ledger, market):
    ledger.record(**index_on("XNYS", date(2024, 3, 4)))
    assert ending_calendars(market(), date(2026, 12, 20)) == []


def test_an_index_that_starts_after_the_end_has_the_hours_too(ledger, market, end):
    base, day = (date.fromisocalendar(end + 1, 3, weekday) for weekday in (1, 2))
    closure = rows("calendar date open", ("XSES", date(end + 1, 1, 1), False))
    ledger.record(**index_on("XSES", base), calendars=closure)
    assert hours(market, day) == "01:00 09:00"


def test_a_file_gives_a_calendar_with_its_hours(ledger, market, tmp_path):
    (path := tmp_path / "calendars.csv").write_text(
        f"{HOURS.replace(' ', ',')}\n"
        "OWN,2024-01-01,false,09:00,17:30,Europe/Paris,2024-12-31\n"
        "OWN,2024-12-24,true,09:00,14:00,Europe/Paris,\n"
        "OWN,2025-01-01,false,,,,\n"
    )
    ledger.import_files(path, strict=True)
    live = '[live]\ntimezone = "UTC"\nend = 18:00:00'
    ledger.record(**index_on("OWN", date(2024, 1, 2), live), strict=True)
    assert hours(market, date(2024, 1, 3)) == "08:00 18:00"
    assert hours(market, date(2024, 7, 3)) == "07:00 18:00"
    assert hours(market, date(2024, 12, 24)) == "08:00 14:30"
    assert hours(market, date(2024, 12, 27)) == "08:00 18:00"
    assert hours(market, date(2025, 7, 3)) == "07:00 18:00"


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (("09:00", None, "UTC", None), "Give all three"),
        (("nine", "17:00", "UTC", None), "like 09:30"),
        (("09:00", "17:00", "Paris", None), "time zone"),
        (("09:00", "17:00", "UTC", date(2020, 1, 1)), "on or after"),
        ((None, None, None, None), "no calendar OWN"),
    ],
)
def test_faulty_hours_are_refused(ledger, cells, words):
    with refused("BAD_VALUE", words):
        ledger.record(calendars=rows(HOURS, ("OWN", date(2024, 1, 1), False, *cells)))


@pytest.mark.slow
def test_an_index_imports_on_every_calendar(ledger, clock):
    """Each calendar is built once, for one year, whatever names it goes by."""
    clock.now = datetime(2024, 6, 1, tzinfo=UTC)
    base, names = date(2024, 3, 5), library_names()
    assert all(map(library_name, names))
    facts = index_on("weekdays", base)
    facts["definitions"] = [
        definition(f"X{n}", calendar=name, base_date=base, weighting="price", variants=["price"])
        for n, name in enumerate(names)
    ]
    facts["rebalances"] = [facts["rebalances"][0] | {"index": f"X{n}"} for n in range(len(names))]
    ledger.record(**facts, strict=True)
    assert {levels(ledger, f"X{n}")[0] for n in range(len(names))} == {"1000.00"}
