"""What contradicts known facts is refused. What is merely missing stops one index, by name."""

import pytest

from tests.support import D0, D1, D2, action, closes, definition, levels, refused, rows, two_stocks


def changes(*lines):
    return {"changes": rows("index date security change", *(("X", D1, *line) for line in lines))}


def actions(*items):
    return {"actions": list(items)}


def weights(*values):
    lines = (("X", D1, security, weight) for security, weight in zip("AB", values, strict=True))
    return {"rebalances": rows("index date security weight", *lines)}


REFUSED = [
    (actions(action("A", "dividend", amount=100)), "CONTRADICTION", "A's dividend on 2024-01-02"),
    (actions(action("C", "dividend", amount=51)), "CONTRADICTION", "C's dividend on 2024-01-02"),
    (actions(action("A", "spin_off", held=1, new=1, price=100)), "CONTRADICTION", "leave nothing"),
    (actions(action("A", "split", held=0, new=2)), "BAD_VALUE", "(A on 2024-01-02): held '0'"),
    (actions(action("A", "split", new=2)), "BAD_VALUE", "needs held"),
    (actions(action("A", "split", held=1, new=2, amount=3)), "BAD_VALUE", "does not use amount"),
    (actions(action("A", "splitt", held=1, new=2)), "BAD_VALUE", "must be one of dividend"),
    (actions(action("A", "merger", other="Z")), "UNKNOWN_SECURITY", "'Z'"),
    (actions(action("A", "tender", tendered=101, price=1)), "CONTRADICTION", "only 100 exist"),
    (
        actions(action("A", "dividend", amount=1), action("A", "dividend", amount=2)),
        "CONFLICTING_ROWS",
        "sequence",
    ),
    (
        actions(action("A", "delisting"), action("B", "merger")),
        "CONTRADICTION",
        "no member is left",
    ),
    (weights(0.5, 0.3), "BAD_VALUE", "(X on 2024-01-02): its weights add up to 0.8"),
    (weights(60, 40), "BAD_VALUE", "0.05 for 5%"),
    (weights(1, None), "BAD_VALUE", "every member a weight"),
    (
        changes(("C", "remove")),
        "CONTRADICTION",
        "X on 2024-01-02: C is removed, but is not a member",
    ),
    (changes(("A", "add")), "CONTRADICTION", "already a member"),
    (changes(("A", "remove"), ("B", "remove")), "CONTRADICTION", "no member is left"),
    (
        changes(("C", "add")) | actions(action("C", "delisting")),
        "CONTRADICTION",
        "after its delisting",
    ),
    ({"taxes": rows("date country rate", (D1, "US", 30))}, "BAD_VALUE", "0.05 for 5%"),
    ({"prices": closes(D1, A=0)}, "BAD_VALUE", "above 0"),
    ({"prices": closes(D1, A="NaN", B="1.2.3")}, "BAD_VALUE", "line 2: close '1.2.3'"),
    ({"prices": closes(D1, A="1.0000000000000000001")}, "BAD_VALUE", "18 digits"),
    (
        {"prices": rows("date security close currency", (D1, "A", 1, "EUR"))},
        "BAD_VALUE",
        "quoted in USD",
    ),
    (
        {"fx": rows("date base quote bid ask", (D1, "EUR", "USD", 2, 1))},
        "BAD_VALUE",
        "above the ask",
    ),
    ({"fx": rows("date base quote rate", (D1, "GBp", "USD", 1))}, "BAD_VALUE", "minor unit"),
    ({"rebalances": rows("index date security", ("Y", D1, "A"))}, "UNKNOWN_INDEX", "no index Y"),
    ({"definitions": [definition("Y", calendar="XNYZ")]}, "BAD_VALUE", "Did you mean XN"),
    ({"definitions": [definition("Y", calendar="XNYS")]}, "CONTRADICTION", "not a trading day"),
    (
        {"definitions": [definition("Y", "[calculation]\nreinvst = 1")]},
        "BAD_VALUE",
        "Did you mean reinvest?",
    ),
    ({"definitions": ["id = "]}, "BAD_VALUE", "not valid TOML"),
    (
        {"securities": rows("security retract", ("A", True)), "reason": "x"},
        "CONTRADICTION",
        "still has",
    ),
]


@pytest.mark.parametrize(("facts", "reason", "words"), REFUSED)
def test_it_is_refused_and_nothing_is_recorded(ledger, facts, reason, words):
    position = ledger.record(**two_stocks()).position
    with refused(reason, words, "Nothing was recorded"):
        ledger.record(**facts)
    assert ledger.head().position == position


def test_a_price_that_makes_a_recorded_dividend_impossible_is_refused(ledger):
    ledger.record(**two_stocks(), actions=[action("A", "dividend", D2, amount=5)])
    with refused("CONTRADICTION", "A's dividend on 2024-01-03"):
        ledger.record(prices=closes(D1, A=4))


def test_a_divisor_too_coarse_for_its_level_is_refused(ledger):
    facts = two_stocks("divisor_decimals = 0", base_value=900)
    with refused("CONTRADICTION", "22.2", "Raise divisor_decimals"):
        ledger.record(**facts)


@pytest.mark.parametrize(
    ("missing", "reason", "words"),
    [
        ("prices", "MISSING_PRICE", "A has no price"),
        ("shares", "MISSING_SHARE_COUNT", "A has no share count"),
        ("fx", "MISSING_FX_RATE", "no USD/EUR rate"),
        ("taxes", "MISSING_TAX_RATE", "no tax rate for US"),
        ("rebalances", "MISSING_REBALANCE", "no rebalance on its base date"),
    ],
)
def test_a_missing_input_stops_only_the_index_that_needs_it(ledger, missing, reason, words):
    facts = two_stocks(currencies=["EUR"])
    facts["fx"] = rows("date base quote rate", (D0, "EUR", "USD", 1.1))
    facts["actions"] = [action("A", "dividend", D2, amount=1)]
    facts["prices"] += closes(D1, A=100) + closes(D2, A=100)
    late = {missing: facts.pop(missing)}
    assert words in ledger.record(**facts).warnings[0]

    ledger.record(
        definitions=[definition("Y", weighting="price")],
        securities=rows("security currency country", ("N", "USD", "US")),
        rebalances=rows("index date security", ("Y", D0, "N")),
        prices=closes(D0, N=5) + closes(D1, N=6),
    )
    assert levels(ledger, "Y") == ["1000.00", "1200.00"]
    with refused(reason, words):
        ledger.levels("X")
    assert not ledger.record(**late).warnings
    assert levels(ledger) == ["1000.00"] * 3
