"""Suspect data is recorded with a warning, and refused under `strict`."""

import pytest

from tests.support import D0, D1, D2, D3, DAYS, action, closes, refused, rows, two_stocks


def path(*prices):
    return [
        row
        for day, price in zip(DAYS[1:], prices, strict=False)
        if price
        for row in closes(day, A=price)
    ]


SPLIT = action("A", "split", D2, held=1, new=4)
SUSPECT = {
    "adjusted already": {"prices": path(101, 102), "actions": [SPLIT]},
    "2024-01-04, which looks like a split": {"prices": path(101, None, 50)},
    "looks like a split": {"prices": path(101, 67)},
    "pence mixed with pounds": {"prices": path(101, "1.02")},
    "given twice": {"actions": [action("A", "dividend", day, amount="0.5") for day in (D1, D3)]},
    "stale": {"prices": path(101, 101, 101, 101, 101)},
}


@pytest.mark.parametrize("words", SUSPECT)
def test_a_trap_is_a_warning_or_a_refusal(ledger, words):
    head = ledger.record(**two_stocks()).position
    with refused("SUSPECT_DATA", words, "--strict"):
        ledger.record(**SUSPECT[words], strict=True)
    assert ledger.head().position == head
    [warning] = ledger.record(**SUSPECT[words]).warnings
    assert words in warning
    assert ledger.record(prices=closes(DAYS[8], B=99), strict=True).warnings == []


def test_adjusted_prices_are_noticed_whichever_comes_first(ledger):
    ledger.record(**two_stocks())
    assert ledger.record(actions=[SPLIT], prices=path(101)).warnings == []
    assert "adjusted already" in ledger.record(prices=closes(D2, A=102)).warnings[0]


def test_ordinary_data_passes(ledger):
    ledger.record(**two_stocks())
    dividends = [action("A", "dividend", day, amount="0.5") for day in (D1, DAYS[22])]
    receipt = ledger.record(
        prices=path(101, 26, 26, 26, 26, 20), actions=[SPLIT, *dividends], strict=True
    )
    assert receipt.warnings == []


def test_new_securities_leave_the_known_ones_alone(ledger):
    ledger.record(**two_stocks())
    new = rows("security currency country", ("A", "EUR", "DE"), ("D", "EUR", "DE"))
    assert (
        ledger.record(new_securities=new, prices=closes(D1, D=5)).summary
        == "securities 1, prices 1"
    )
    assert ledger.weights("X")[0].currency == "USD"


def test_a_member_that_enters_at_an_old_close_is_named(ledger):
    ledger.record(**two_stocks())
    day = DAYS[40]
    ledger.record(prices=closes(day, A=100, B=100))
    warning = f"X takes in C on {day} at its close of {D0}."
    for facts in (
        {"rebalances": rows("index date security", ("X", day, "A"), ("X", day, "C"))},
        {"changes": rows("index date security change", ("X", day, "C", "add"))},
    ):
        [text] = ledger.record(**facts, dry_run=True).warnings
        assert text.startswith(warning)
        assert not ledger.record(**facts, prices=closes(DAYS[39], C=51), dry_run=True).warnings
