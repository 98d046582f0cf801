import pytest

from tests.projections.reviews.markets import (
    MILLION,
    NDXESG,
    Methodology,
    at_limits,
    exactly,
    held,
    left_out,
    numbered,
    row_of,
    weights,
)
from tests.support import action, closes, rows

BELOW_5 = """adult_production adult_distribution alcohol_production alcohol_services alcohol_retail
    cannabis_retail gambling_operations gambling_equipment gambling_services military_services
    nuclear_production nuclear_services oil_gas_production oil_gas_services oil_gas_generation
    small_arms_components small_arms_assault_retail small_arms_other_retail thermal_coal_extraction
    thermal_coal_generation tobacco_services tobacco_retail"""
NONE = """arctic_oil_gas arctic_oil_gas_ownership cannabis_production cannabis_production_ownership
    controversial_weapons_ownership controversial_weapons_components_ownership military_weapons
    oil_sands shale_energy small_arms_assault small_arms_military small_arms_other
    tobacco_production"""
OWNING_BELOW_10 = """military_weapons oil_sands riot_control shale_energy small_arms_assault
    small_arms_military small_arms_other tobacco_production"""
NOT_INVOLVED = "controversial_weapons controversial_weapons_components riot_control"
APPENDIX_A = [
    *((name, 0.049, 0.05) for name in BELOW_5.split()),
    *((name, 0, 0.001) for name in NONE.split()),
    *((f"{name}_ownership", 0.099, 0.10) for name in OWNING_BELOW_10.split()),
    *((name, False, True) for name in NOT_INVOLVED.split()),
]
OTHERS = numbered(30)


def test_every_line_of_appendix_a_at_its_limit(ledger):
    passing, failing = at_limits(APPENDIX_A)
    assert len(failing) == 46
    review = NDXESG.review(ledger, passing | failing)
    assert left_out(review) == dict.fromkeys(failing, "involvement")


def test_the_compact_controversies_and_risk_at_their_limits(ledger):
    passing, failing = at_limits(
        [("ungc_non_compliant", False, True), ("controversy", 4, 5), ("esg_risk", 39.99, 40)]
    )
    review = NDXESG.review(ledger, OTHERS | passing | failing | {"unrated": {"esg_risk": None}})
    assert left_out(review) == {
        "out_ungc_non_compliant": "global_compact",
        "out_controversy": "controversies",
        "out_esg_risk": "risk",
        "unrated": "risk",
    }
    row = row_of(review, "out_esg_risk")
    assert (row.figure, row.reason) == ("40", "esg_risk is 40, not below 40")


@pytest.mark.parametrize(
    ("on", "cutoff", "needs_data"),
    [("2023-06-16", "2023-05-31", True), ("2023-09-15", "2023-08-31", False)],
)
def test_before_july_2023_a_security_needed_data_to_pass(ledger, on, cutoff, needs_data):
    known = {"ungc_non_compliant": False, "controversy": 1, "oil_sands": 0}
    rules = Methodology("NDXESG", on, cutoff, esg_risk=20, **known)
    review = rules.review(ledger, OTHERS | {name: {name: None} for name in known})
    assert left_out(review).keys() == (known.keys() if needs_data else set())


def test_risk_tilts_the_parents_market_value(ledger):
    # Factors of 30/40, 10/40 and 20/40, on 1, 2 and 30 x 1: 0.75 + 0.5 + 15 = 16.25.
    stocks = OTHERS | {"A": {"esg_risk": 10}, "B": {"esg_risk": 30, "shares": 2 * MILLION}}
    expected = {"A": 0.75 / 16.25, "B": 0.5 / 16.25} | dict.fromkeys(OTHERS, 0.5 / 16.25)
    assert weights(NDXESG.review(ledger, stocks)) == exactly(expected)


# Percentages before and after. A1 and A2 are one issuer's; 50 others share the rest equally.
STAGES = {
    "an issuer at 24 stays": ({"A1": 12, "A2": 12}, {"A1": 12, "A2": 12}),
    "above 24 it goes to 20": ({"A1": 15, "A2": 10}, {"A1": 12, "A2": 8}),
    "a group at 48 stays, and 4.5 is outside it": (
        dict.fromkeys("BCDEFGHI", 6) | {"J": 4.5},
        dict.fromkeys("BCDEFGHI", 6) | {"J": 4.5},
    ),
    # J would rise to 4 x 60/51 = 4.71.
    "above 48 it goes to 40, and others stop at 4.5": (
        dict.fromkeys("BCDEFGH", 7) | {"J": 4},
        dict.fromkeys("BCDEFGH", 40 / 7) | {"J": 4.5},
    ),
    "or at the group's smallest, with an issuer's classes together": (
        dict.fromkeys("BCDEFG", 7.5) | {"A1": 2.5, "A2": 2.5, "J": 4},
        dict.fromkeys("BCDEFG", 6) | {"A1": 2, "A2": 2, "J": 4},
    ),
    "a security at 15 stays": ({"B": 15}, {"B": 15}),
    "above 15 it goes to 14": ({"B": 15.01}, {"B": 14}),
    "five below 40 stay": (dict.fromkeys("BCDEF", 7.99), dict.fromkeys("BCDEF", 7.99)),
    "five at 40 go to 38.5, and others stop at 4.4": (
        dict.fromkeys("BCDEF", 8) | {"J": 4.4},
        dict.fromkeys("BCDEF", 7.7) | {"J": 4.4},
    ),
    "or at the fifth": (
        dict.fromkeys("BCDE", 10) | {"F": 4, "J": 3.9},
        dict.fromkeys("BCDE", 8.75) | {"F": 3.5, "J": 3.5},
    ),
}


@pytest.mark.parametrize(("before", "after"), STAGES.values(), ids=STAGES)
def test_the_four_stages(ledger, before, after):
    others = numbered(50, shares=round((100 - sum(before.values())) * MILLION / 50))
    heavy = {s: {"shares": round(p * MILLION), "issuer": s[0]} for s, p in before.items()}
    review = NDXESG.review(ledger, heavy | others)
    after = after | dict.fromkeys(others, (100 - sum(after.values())) / 50)
    assert weights(review) == exactly({s: percent / 100 for s, percent in after.items()})
    uncapped = {s: float(row_of(review, s).uncapped_weight) * 100 for s in before}
    assert uncapped == exactly(before)


def test_it_takes_the_parents_new_shares_at_the_month_ends_prices_adjusted_for_a_split(ledger):
    # The parent drops S030 and doubles S002. S001 splits, then triples in price.
    counts = dict.fromkeys(list(OTHERS)[:29], MILLION) | {"S001": 2 * MILLION, "S002": 2 * MILLION}
    review = NDXESG.review(
        ledger,
        OTHERS,
        actions=[action("S001", "split", "2023-09-05", held=1, new=2)],
        prices=closes("2023-09-15", S001=150) + closes("2023-09-18", S001=150),
        rebalances=rows(
            "index date security shares", *(("P", NDXESG.on, *pair) for pair in counts.items())
        ),
    )
    assert weights(review) == exactly(dict.fromkeys(counts, 1 / 30) | {"S002": 2 / 30})
    ledger.apply_review("X", on=NDXESG.on)
    assert held(ledger, "2023-09-18") == counts
