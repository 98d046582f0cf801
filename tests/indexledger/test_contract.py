"""What holds on SQLite and PostgreSQL, embedded and over gRPC."""

from datetime import timedelta
from decimal import Decimal

import pytest

from indexledger import InvalidInput, NotFound, OutOfRange, Refused
from tests.support import D0, D1, D2, DAYS, action, closes, levels, refused, rows, two_stocks


@pytest.fixture
def ledger(any_ledger):
    any_ledger.record(**two_stocks())
    any_ledger.record(prices=closes(D1, A=110, B=100))
    return any_ledger


def test_queries_answer_with_their_position(ledger):
    head = ledger.head().position
    ledger.record(
        actions=[action("A", "special_dividend", D2, amount=10)], prices=closes(D2, A=100)
    )

    assert levels(ledger) == ["1000.00", "1050.00", "1050.00"]
    assert ledger.levels("X").position == ledger.head().position > head
    weights = ledger.weights("X", on=D1, known_at=head)
    assert weights.position == head
    assert [(w.security, w.index_shares, w.price) for w in weights] == [
        ("A", 100, 110),
        ("B", 100, 100),
    ]
    assert float(weights[0].weight) == pytest.approx(11 / 21)
    base, special = ledger.divisors("X", variant="price")
    assert (base.previous_divisor, base.divisor, special.previous_divisor) == (None, 20, 20)
    assert float(special.divisor) == pytest.approx(20 * 200 / 210)
    assert special.causes == ["special_dividend A 2024-01-03 (amount 10)"]
    assert special.positions == [ledger.history("A", kind="actions")[0].position]
    (index,) = ledger.indices()
    assert (index.index, index.base_date, index.last_date, index.gap) == ("X", D0, D2, "")
    assert ledger.opening("X", after=D1)[0].price == 100
    assert ledger.contributions("X")[0].points == pytest.approx(Decimal(50))
    assert ledger.group_weights("X", "country")[0].members == 2
    assert not ledger.turnover("X")


def test_a_correction_supersedes_and_the_past_stays_as_it_was(ledger, clock):
    before, earlier = ledger.head(), ledger.levels("X")
    clock.now += timedelta(hours=1)
    with refused("REASON_REQUIRED", "line 1", "A already has close 110 on 2024-01-02", "--reason"):
        ledger.record(prices=closes(D1, A=120))
    ledger.record(prices=closes(D1, A=120), reason="Vendor correction")

    assert levels(ledger) == ["1000.00", "1100.00"]
    ledger.rebuild()
    for known_at in (before.position, before.recorded_at, clock.now - timedelta(seconds=1)):
        assert ledger.levels("X", known_at=known_at) == earlier
    versions = ledger.history("A", kind="prices", start=D1)
    assert [(v.value, v.status, v.reason) for v in versions] == [
        ("close 110", "superseded", ""),
        ("close 120", "current", "Vendor correction"),
    ]


def test_a_retraction_withdraws_a_fact_and_can_be_repeated(ledger):
    assert ledger.retract("prices", security="A", date=D1, reason="Not traded").recorded
    assert levels(ledger) == ["1000.00", "1000.00"]
    assert not ledger.retract("prices", security="A", date=D1, reason="Again").recorded
    with refused("UNKNOWN_FACT", "A", D2):
        ledger.retract("prices", security="A", date=D2, reason="Never given")


def test_repeats_and_previews_record_nothing(ledger):
    head = ledger.head()
    assert not ledger.record(**two_stocks()).recorded
    assert not ledger.record(prices=closes(D1, A="110.000")).recorded
    preview = ledger.record(prices=closes(D2, A=1), dry_run=True)
    assert (preview.recorded, preview.events, preview.summary) == (False, 1, "prices 1")
    assert ledger.head() == head


def test_an_idempotency_key_stops_a_retry_from_undoing_a_later_correction(ledger):
    request = {"prices": closes(D1, A=111), "reason": "First", "idempotency_key": "k"}
    first = ledger.record(**request)
    ledger.record(prices=closes(D1, A=112), reason="Second")
    assert ledger.record(**request) == first
    assert levels(ledger)[-1] == "1060.00"
    with refused("IDEMPOTENCY_KEY_REUSED", first.position):
        ledger.record(prices=closes(D2, A=1), idempotency_key="k")


def test_a_retry_gets_the_warnings_of_the_first_receipt(ledger):
    request = {"prices": closes(D1, A=11_000), "reason": "Pence", "idempotency_key": "k"}
    first = ledger.record(**request)
    assert "pence mixed with pounds" in first.warnings[0]
    ledger.record(prices=closes(D1, A=110), reason="Pounds")
    assert ledger.record(**request) == first


def test_the_log_is_gapless_and_its_time_rises_when_the_clock_steps_back(ledger, clock):
    clock.now -= timedelta(days=1)
    ledger.record(prices=closes(D2, A=1))
    first, second, third = ledger.log()
    assert (first.first_position, second.first_position) == (1, first.position + 1)
    assert first.recorded_at < second.recorded_at < third.recorded_at
    assert ledger.head(known_at=third.recorded_at) == third
    assert list(ledger.log(after=second.position)) == [third]
    assert (ledger.verify().position, ledger.verify().hash) == (third.position, third.hash)
    assert "already" in ledger.migrate().summary


def test_bad_queries_raise_typed_errors_with_stable_reasons(ledger, clock):
    head = ledger.head().position
    for error, reason, query in [
        (NotFound, "UNKNOWN_INDEX", lambda: ledger.levels("Y")),
        (NotFound, "UNKNOWN_INDEX", lambda: ledger.levels("X", known_at=0)),
        (NotFound, "UNKNOWN_SECURITY", lambda: ledger.history("Z")),
        (NotFound, "UNKNOWN_SERIES", lambda: ledger.levels("X", currency="EUR")),
        (InvalidInput, "BAD_ARGUMENT", lambda: ledger.levels("X", start="yesterday")),
        (InvalidInput, "BAD_ARGUMENT", lambda: ledger.levels("X", start=D1, end=D0)),
        (InvalidInput, "BAD_ARGUMENT", lambda: ledger.levels("X", known_at="2024-01-01T10:00")),
        (InvalidInput, "BAD_ARGUMENT", lambda: ledger.levels("X", known_at=-1)),
        (OutOfRange, "DATE_OUT_OF_RANGE", lambda: ledger.weights("X", on="2023-12-29")),
        (OutOfRange, "DATE_OUT_OF_RANGE", lambda: ledger.levels("X", start=D2)),
        (OutOfRange, "KNOWN_AT_BEYOND_HEAD", lambda: ledger.levels("X", known_at=head + 1)),
        (OutOfRange, "KNOWN_AT_INSIDE_COMMIT", lambda: ledger.levels("X", known_at=head - 1)),
        (OutOfRange, "KNOWN_AT_IN_FUTURE", lambda: ledger.head(known_at="2025-01-01T00:00Z")),
    ]:
        with pytest.raises(error) as caught:
            query()
        assert caught.value.reason == reason


def test_an_import_lists_all_its_faults_and_records_none_of_its_rows(ledger):
    head = ledger.head()
    prices = rows(
        "date security close",
        *[(D2, "A", "abc"), (D2, "B", -5), (D2, "Z", 1), ("2024-02-30", "A", 1)],
        *[(D2, "C", 1), (D2, "C", 2), (DAYS[9], "A", 100)],
    )
    words = ["line 1: close 'abc'", "line 2: close '-5'", "line 3: there is no security 'Z'"]
    with refused("BAD_VALUE", *words, "line 4: date", "line 6: C", "shares '-1'"):
        ledger.record(prices=prices, shares=rows("date security shares", (D1, "A", -1)))
    assert ledger.head() == head


def test_a_member_without_a_price_is_a_warning_and_then_named_by_the_query(ledger):
    receipt = ledger.record(
        securities=rows("security currency country", ("N", "USD", "US")),
        changes=rows("index date security change shares", ("X", D1, "N", "add", 10)),
        prices=closes(D2, A=110),
    )
    assert "N has no price on or before 2024-01-02" in receipt.warnings[0]
    with pytest.raises(Refused, match="from 2024-01-03: N has no price"):
        ledger.levels("X")
    assert levels(ledger, end=D1) == ["1000.00", "1050.00"]


@pytest.mark.slow
def test_large_imports_and_long_answers_travel_in_parts(ledger):
    days = [D2 + timedelta(days=n) for n in range(9_000)]
    prices = [row for n, day in enumerate(days) for row in closes(day, A=100 + n % 7, B=100, C=5)]
    assert ledger.record(prices=prices).summary == "prices 27,000"
    answer = ledger.levels("X", start=D2)
    expected = [(day, 1000 + 5 * (n % 7)) for n, day in enumerate(days) if day.weekday() < 5]
    assert len(answer) == 3 * len(expected)
    assert [(row.date, row.level) for row in answer if row.variant == "net"] == expected


def test_a_command_can_insist_that_nothing_was_recorded_since_its_preview(ledger):
    request = {"prices": closes(D1, A=111), "reason": "Typo", "idempotency_key": "k"}
    previewed = ledger.record(**request, dry_run=True).position
    head = ledger.record(prices=closes(D2, A=1)).position
    for position in (previewed, 0, head + 1):
        with refused("LEDGER_CHANGED", position, head):
            ledger.record(**request, unchanged_since=position)
    receipt = ledger.record(**request, unchanged_since=head)
    assert ledger.record(**request, unchanged_since=previewed) == receipt
    with refused("LEDGER_CHANGED"):
        ledger.decide("X-1", "waive", reason="Small", unchanged_since=head)


def test_the_caller_an_events_commit_and_coming_events(ledger):
    first, second = ledger.log()
    assert list(ledger.log(after=first.position - 2, limit=1)) == [first]
    caller = ledger.caller(known_at=first.position)
    assert (caller.position, caller.name, len(caller.roles)) == (first.position, second.actor, 4)
    ledger.record(
        actions=[action(s, "dividend", DAYS[day], amount=1) for s in "BC" for day in (1, 3, 4)],
        changes=rows(
            "index date security change", ("X", DAYS[3], "B", "remove"), ("X", DAYS[3], "C", "add")
        ),
    )
    assert [row.text for row in ledger.coming("X")] == [
        f"dividend B {DAYS[3]} (amount 1)",
        f"change X B {DAYS[3]} (remove)",
        f"change X C {DAYS[3]} (add)",
        f"dividend C {DAYS[4]} (amount 1)",
    ]
    with refused("UNKNOWN_INDEX"):
        ledger.indices("X", "Y")
