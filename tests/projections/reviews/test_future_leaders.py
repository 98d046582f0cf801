import pytest

from tests.projections.reviews.markets import (
    MILLION,
    NQFGSL,
    at_limits,
    exactly,
    held,
    left_out,
    numbered,
    selected,
    weights,
)
from tests.support import action, closes, refused

COUNTRIES = "AT BE CA DK FI FR DE HK IE IT JP LU NL NZ NO PT SG ES SE CH GB US"
NONE = """fossil_fuel_direct gambling_operations gambling_equipment tobacco_production
    uranium_mining nuclear_production armaments environmental_destruction animal_cruelty
    chemicals_of_concern detention_centres adult_production"""
UP_TO_5 = """fossil_fuel_services gambling_distribution tobacco_retail nuclear_services
    military_services adult_distribution"""
FLAGS = """fossil_fuel_reserves fossil_fuel_financier fossil_fuel_heavy_use human_rights_violation
    committee_excluded pending_deal bankrupt"""
LIMITS = [
    *((name, 0, 0.001) for name in NONE.split()),
    *((name, 0.05, 0.051) for name in UP_TO_5.split()),
    *((name, False, True) for name in FLAGS.split()),
    ("alcohol_production", 0.20, 0.201),
    ("alcohol_retail", 0.20, 0.201),
    ("junk_food", 0.33, 0.331),
    ("women_on_board", 1, 0),
    ("shares", 30 * MILLION, 30 * MILLION - 1),
    ("traded_value", MILLION, MILLION - 1),
    ("type", "REIT", "preferred"),
]
OTHERS = numbered(25)


def by_size(count):
    return numbered(count, shares=lambda n: (500 - n) * MILLION)


def test_every_screen_at_its_limit(ledger):
    passing, failing = at_limits(LIMITS)
    passing |= {c: {"listing_country": c, "country": "BM"} for c in COUNTRIES.split()}
    failing |= {c: {"listing_country": c} for c in ("AU", "IL", "KR", "GR")}
    passing["green"] = {"fossil_fuel_heavy_use": True, "green_revenue": 0.501}
    failing["half_green"] = {"fossil_fuel_heavy_use": True, "green_revenue": 0.5}
    failing["green_miner"] = {"fossil_fuel_direct": 0.01, "green_revenue": 0.9}
    failing["brewer"] = {"alcohol_production": 0.11, "alcohol_retail": 0.10}
    passing["A1"] = {"issuer": "A", "traded_value": 3 * MILLION}
    failing["A2"] = {"issuer": "A", "shares": 900 * MILLION}
    # 24 million shares at 100 euros are 3 billion dollars.
    passing["euro"] = {"currency": "EUR", "shares": 24 * MILLION}
    assert selected(NQFGSL.review(ledger, passing | failing)) == passing.keys()


def test_a_leader_is_60_percent_better_than_its_industry_and_a_member_50(ledger):
    # Per 10 billion of market cap, they average 100.
    emissions = {"at_60": 40, "short": 41, "member_at_50": 50, "member_short": 51, "scope4": 318}
    stocks = {
        s: {"relative_emissions": None, "industry": "steel", "emissions": tonnes}
        for s, tonnes in emissions.items()
    }
    stocks["at_60"] |= {"emissions": 80, "shares": 200 * MILLION}
    stocks["scope4"]["scope4_leader"] = True
    stocks["silent"] = {"relative_emissions": None, "industry": "steel"}
    review = NQFGSL.review(ledger, OTHERS | stocks, members=["member_at_50", "member_short"])
    assert left_out(review) == dict.fromkeys(["short", "member_short", "silent"], "climate_leader")


def test_a_member_stays_at_rank_120_and_leaves_at_121(ledger):
    stocks = by_size(122)
    stocks["S001"]["free_float"] = 0.01  # The rank is by full market cap.
    review = NQFGSL.review(ledger, stocks, members=["S120", "S121"])
    assert selected(review) == {*by_size(99), "S120"}


@pytest.mark.parametrize(
    ("leaders", "entering", "leaving"),
    [
        ([1, 2, 100, 102, 103, 104], [102, 103], [98, 99]),
        ([104], [104], [100]),
        ([1, 2, 3, 4, 5, 101], [], []),
    ],
)
def test_scope_4_leaders_replace_the_smallest_others_up_to_five(ledger, leaders, entering, leaving):
    stocks = by_size(104)
    for n in leaders:
        stocks[f"S{n:03}"]["scope4_leader"] = True
    ranks = {*range(1, 101), *entering} - {*leaving}
    assert selected(NQFGSL.review(ledger, stocks)) == {f"S{n:03}" for n in ranks}


def test_the_cap_comes_first_and_then_the_floor_draws_on_all_the_others(ledger):
    # The cap leaves 96% for 30 x 100 + 1. The floor then scales all others alike, to 99.5%.
    stocks = numbered(30) | {"big": {"shares": 900 * MILLION}, "tiny": {"free_float": 0.01}}
    scale = 0.995 / (1 - 0.96 / 3001)
    expected = dict.fromkeys(stocks, 96 / 3001 * scale) | {"big": 0.04 * scale, "tiny": 0.005}
    assert weights(NQFGSL.review(ledger, stocks)) == exactly(expected)


def test_march_prices_set_the_shares_which_follow_an_april_split(ledger):
    NQFGSL.record(
        ledger,
        OTHERS,
        actions=[action("S001", "split", "2024-04-10", held=1, new=4)],
        prices=closes("2024-04-30", S001=25, S002=200) + closes("2024-05-01", S001=25),
    )
    ledger.apply_review("X", on=NQFGSL.on)
    shares = held(ledger, "2024-05-01")
    assert [shares[s] / shares["S003"] for s in ("S001", "S002")] == exactly([4, 1])


def test_24_members_cannot_meet_the_cap(ledger):
    with refused("UNREACHABLE_LIMITS", "24 weights of at most 4.00%", "[steps.cap]"):
        NQFGSL.review(ledger, numbered(24))
