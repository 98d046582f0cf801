"""Members, calendars, identities and rules as they change, and the analysis of it all."""

from datetime import date
from decimal import Decimal

import pytest

from tests.support import (
    D0,
    D1,
    D2,
    D3,
    D4,
    DAYS,
    action,
    closes,
    definition,
    levels,
    refused,
    rows,
    two_stocks,
)

SATURDAY, MONDAY = date(2024, 1, 6), DAYS[5]


def weights(ledger, day):
    return {row.security: pytest.approx(float(row.weight)) for row in ledger.weights("X", on=day)}


def change(security, kind, day=D1, **terms):
    return {"index": "X", "date": day, "security": security, "change": kind, **terms}


def test_a_replacement_takes_the_traded_value_of_a_leaver_at_zero(ledger):
    ledger.record(**two_stocks())
    ledger.record(changes=[change("A", "replace", other="C", price=0)], prices=closes(D2, C=100))
    # C gets 10,000 / 50 shares, and doubles: 500 x 30,000 / 20,000.
    assert levels(ledger) == ["1000.00", "500.00", "750.00"]


def test_an_entrant_with_a_weight_has_that_weight(ledger):
    ledger.record(**two_stocks())
    ledger.record(changes=[change("C", "add", weight=0.2)], prices=closes(D2, A=100))
    assert weights(ledger, D2) == {"A": 0.4, "B": 0.4, "C": 0.2}
    (turnover,) = ledger.turnover("X")
    assert (turnover.date, turnover.kind, turnover.entrants) == (D1, "change", ["C"])
    assert float(turnover.turnover) == pytest.approx(0.2)


def test_weights_struck_at_a_reference_date_drift_and_go_through_a_split(ledger):
    ledger.record(**two_stocks())
    header = "index date security weight reference_date"
    ledger.record(
        rebalances=rows(header, ("X", D3, "A", 0.5, D1), ("X", D3, "C", 0.5, D1)),
        actions=[action("C", "split", D2, held=1, new=2)],
        prices=closes(D3, C=75) + closes(D4, A=100),
    )
    assert weights(ledger, D4) == {"A": 0.25, "C": 0.75}
    assert levels(ledger)[-1] == "1000.00"


def test_a_price_from_a_closed_day_is_adjusted_for_a_later_action(ledger):
    ledger.record(**two_stocks())
    ledger.record(
        prices=closes(SATURDAY, A=120), actions=[action("A", "split", MONDAY, held=1, new=2)]
    )
    assert ledger.levels("X")[-1].date == D4
    ledger.record(prices=closes(MONDAY, B=100))
    assert levels(ledger, start=MONDAY) == ["1100.00"]
    with refused("NOT_A_TRADING_DAY", D4):
        ledger.weights("X", on=SATURDAY)


def test_a_closure_declared_after_the_fact_moves_its_facts_to_the_next_day(ledger):
    ledger.record(
        **two_stocks(calendar="XNYS", base_date=D1)
        | {"rebalances": rows("index date security", ("X", D1, "A"), ("X", D1, "B"))}
    )
    ledger.record(
        actions=[action("A", "dividend", D2, amount=2)],
        prices=closes(D3, A=98) + closes(date(2024, 1, 16), A=98),
    )
    assert date(2024, 1, 15) not in [row.date for row in ledger.levels("X")]  # A US holiday.
    ledger.record(calendars=rows("calendar date open", ("XNYS", D2, False)))
    assert [row.date for row in ledger.divisors("X", variant="gross")] == [D1, D3]
    assert levels(ledger, variant="gross", end=D3) == ["1000.00", "1000.00"]


def test_a_ticker_means_whoever_held_it_on_the_day(ledger):
    ledger.record(**two_stocks())
    header = "security date ticker currency country"
    ledger.record(
        securities=rows(
            header,
            ("A", D0, "OLD", "USD", "US"),
            ("A", D2, "NEW", "USD", "US"),
            ("B", D3, "OLD", "USD", "US"),
        )
    )
    ledger.record(
        prices=rows("date ticker close", (D1, "OLD", 110), (D2, "NEW", 120), (D3, "OLD", 90))
    )
    assert levels(ledger) == ["1000.00", "1050.00", "1100.00", "1050.00"]
    with refused("UNKNOWN_SECURITY", "no security has the ticker OLD"):
        ledger.record(prices=rows("date ticker close", (D2, "OLD", 1)))
    with refused("BAD_ARGUMENT", "A and B"):
        ledger.history("OLD")


def test_a_new_currency_and_country_count_from_their_date(ledger):
    ledger.record(**two_stocks())
    ledger.record(
        securities=rows("security date currency country", ("A", D2, "GBp", "GB")),
        fx=rows("date base quote bid ask", (D0, "GBP", "USD", 1.24, 1.26)),
        taxes=rows("date country rate", (D0, "GB", 0)),
        actions=[action("A", "dividend", D3, amount=2, currency="USD")],
        prices=closes(D3, A=7840),  # 98 dollars, in pence.
    )
    assert ledger.weights("X", on=D2)[0].price == 8000
    assert levels(ledger, variant="net") == ["1000.00"] * 4


def test_the_freshest_route_gives_the_rate(ledger):
    ledger.record(**two_stocks(currencies=["JPY"]))
    fx = [(D0, "USD", "JPY", 100), (D0, "JPY", "USD", 1), (D1, "JPY", "USD", 0.005)]
    fx += [
        (D2, "EUR", "USD", 2),
        (D2, "EUR", "JPY", 600),
        (D3, "GBP", "USD", 1),
        (D1, "GBP", "JPY", 9),
    ]
    ledger.record(fx=rows("date base quote rate", *fx), prices=closes(D3, A=100))
    assert levels(ledger) == ["1000.00", "2000.00", "3000.00", "3000.00"]


def test_earlier_days_keep_the_earlier_rules_and_an_index_can_end(ledger):
    ledger.record(**two_stocks())
    ledger.record(
        actions=[action("A", "dividend", D1, amount=20), action("B", "dividend", D3, amount=20)],
        prices=closes(D1, A=80) + closes(D3, B=80) + closes(D4, B=1),
    )
    later = {
        "tables": "[calculation]\nspecial_above = 0.1\nlevel_decimals = 1",
        "effective_date": D2,
    }
    ledger.record(definitions=[definition(**later, end_date=D3)])
    assert levels(ledger) == ["1000.00", "900.00", "900.0", "900.0"]
    with refused("DATE_OUT_OF_RANGE", "ends on"):
        ledger.opening("X")
    with refused("CONTRADICTION", "base_value"):
        ledger.record(definitions=[definition(effective_date=D4, base_value=100)])


def test_contributions_groups_and_the_next_morning(ledger):
    ledger.record(**two_stocks())
    ledger.record(
        prices=closes(D1, A=130, B=90),
        attributes=rows("date security sector", (D0, "A", "Energy"), (D2, "B", "Energy")),
        actions=[action("A", "special_dividend", D2, amount=20)],
    )
    points = {row.security: row.points for row in ledger.contributions("X")}
    assert points == pytest.approx({"A": Decimal(150), "B": Decimal(-50)})
    groups = {row.group: float(row.weight) for row in ledger.group_weights("X", "sector")}
    assert groups == pytest.approx({"Energy": 13 / 22, "": 9 / 22})
    a, _ = ledger.opening("X")
    assert (a.date, a.price, float(a.divisor)) == (D2, 110, pytest.approx(20_000 / 1100))
    with refused("UNKNOWN_ATTRIBUTE", "Did you mean sector?"):
        ledger.group_weights("X", "sectr")


@pytest.mark.parametrize(("new", "index_shares"), [("0.25", 125), ("0.1", 100)])
def test_shares_issued_to_buy_an_outsider_are_a_single_change(ledger, new, index_shares):
    ledger.record(**two_stocks('share_change_threshold = 0.1\nshare_change_test = "single"'))
    ledger.record(
        actions=[action("C", "merger", other="A", held=1, new=new)],
        shares=rows("date security shares", (D1, "A", 100 + 100 * float(new))),
        prices=closes(D1, A=100),
    )
    assert ledger.weights("X")[0].index_shares == index_shares
