"""A spin-off that joined at 0 has no price for an action or a weight to work on."""

import pytest

from tests.support import D1, D2, D3, action, closes, levels, refused, rows, two_stocks


@pytest.mark.parametrize(
    "facts",
    [
        {"actions": [action("N", "split", D2, held=1, new=2)]},
        {"actions": [action("N", "reference_price", D2, price=5)]},
        {"actions": [action("N", "dividend", D2, amount=1)]},
        {"actions": [action("N", "special_dividend", D2, amount=1)]},
        {"changes": rows("index date security change other", ("X", D2, "B", "replace", "N"))},
    ],
)
def test_it_is_a_gap_until_a_close_arrives(ledger, facts):
    ledger.record(**two_stocks("add_spin_offs = true"))
    ledger.record(
        securities=rows("security currency country", ("N", "USD", "US")),
        actions=[action("A", "spin_off", held=1, new=1, price=0, other="N")],
        prices=[row for day in (D1, D2, D3) for row in closes(day, A=100, B=100)],
    )
    ledger.record(**facts)
    with refused("MISSING_PRICE", "N stands at 0", "give its spin_off a price"):
        ledger.levels("X")
    ledger.record(prices=closes(D1, N=10))
    assert levels(ledger)[1] == "1050.00"  # 100 shares of N at 10, over a divisor of 20.
