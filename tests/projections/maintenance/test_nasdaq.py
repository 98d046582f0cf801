"""Maintenance of the three Nasdaq families, which give no notice."""

from datetime import date

import pytest

from tests.projections.maintenance.markets import (
    CRD,
    LEADERS,
    NASDAQ_100,
    Market,
    change,
    described,
    feb,
    given,
    mar,
)
from tests.support import action

DAY, NEXT = feb(26), feb(27)
MAY_16, MAY_REVIEW, MAY_20 = (date(2024, 5, day) for day in (16, 17, 20))


def test_the_next_in_rank_takes_a_leavers_weight(run):
    closes = {"A": {feb(22): 200}, "E": {feb(22): 50, NEXT: 55}}
    changes = run(CRD, DAY, closes=closes, attributes=[given(DAY, "A", pending_deal=True)])
    assert changes == [(DAY, DAY, "replace A by E")]
    # A's 250 points had doubled. E takes those 500, and gains a tenth.
    assert (run.level(DAY), run.level(NEXT)) == ("1250.00", "1300.00")
    run.assert_holds(B=250, C=250, D=250, E=550)


def test_a_halted_worthless_member_leaves_at_zero_and_hands_on_its_last_weight(run):
    closes = {"A": {feb(22): 40, DAY: None}}
    changes = run(CRD, DAY, closes=closes, attributes=[given(DAY, "A", worthless=True)])
    assert changes == [(DAY, DAY, "replace A at 0 by E")]
    assert [run.level(day) for day in (feb(23), DAY, NEXT)] == ["850.00", "750.00", "750.00"]
    run.assert_holds(B=100, C=100, D=100, E=40)


def test_a_worthless_member_that_still_trades_leaves_at_its_close(run):
    changes = run(CRD, DAY, closes={"A": {DAY: 4}}, attributes=[given(DAY, "A", worthless=True)])
    assert changes == [(DAY, DAY, "replace A by E")]
    assert run.level() == "760.00"


def test_reporting_is_tested_between_reviews_and_size_is_not(run):
    attributes = [
        given(DAY, "A", social_indicators=0.20),
        given(DAY, "B", social_indicators=0.199),
        given(DAY, "C", average_market_cap=1, traded_value=1),
        given(feb(22), "E", bankrupt=True),
    ]
    assert run(CRD, DAY, attributes=attributes) == [(DAY, DAY, "replace B by F")]


@pytest.mark.parametrize(
    ("score", "limit"),
    [('over = "assets"', 50 / 100), ('relative_to = "sector"', 50 * 6 / (50 + 5 * 10))],
    ids=["ratio", "relative"],
)
def test_a_screen_on_a_score_is_tested_when_what_it_rests_on_changes(run, score, limit):
    steps = f"""
        steps.gearing = {{ step = "score", before = "rank", input = "debt", {score} }}
        steps.solvent = {{ step = "screen", before = "rank", limits.gearing.below = {limit} }}
    """
    accounts = {"debt": 10, "assets": 100, "sector": "all"}
    stocks = {security: values | accounts for security, values in CRD.stocks.items()}
    market = Market(stocks, CRD.indices, overrides=CRD.overrides + steps)
    assert run(market, DAY, attributes=[given(DAY, "A", debt=50)]) == [(DAY, DAY, "replace A by E")]


def test_two_leavers_of_one_day_get_a_replacement_each(run):
    changes = run(
        CRD,
        DAY,
        securities=[described("A", date=DAY, exchange="OTCM")],
        actions=[action("B", "merger", NEXT, other="C", held=1, new=1)],
    )
    assert changes == [(DAY, DAY, "replace A by E"), (DAY, DAY, "replace B by F")]
    run.assert_holds(C=1, D=1, E=1, F=1)


def test_the_last_full_review_gives_the_reserve_even_if_it_is_over_a_year_old(ledger, opened):
    later = """
        id = "QCRD"
        rulebook = "QCRD"
        base_date = 2024-02-20
        effective_date = 2024-05-01
        reviews.evaluation.months = [4]
    """
    opened(CRD, definitions=[later], attributes=[given("2025-03-03", "A", pending_deal=True)])
    [proposal] = ledger.proposals("QCRD", on="2025-03-03")
    assert proposal.changes == ["replace A by E"]


def test_without_a_reserve_the_weight_is_spread(run):
    attributes = [given(DAY, s, audit_opinion_withdrawn=True) for s in "AEF"]
    assert run(CRD, DAY, attributes=attributes) == [(DAY, DAY, "remove A")]
    run.assert_holds(B=1, C=1, D=1)


def test_an_entrant_that_failed_after_the_cutoff_is_replaced_on_the_review_day(run):
    attributes = [given(mar(1), "E", smartview_score=99), given(MAY_16, "E", bankrupt=True)]
    changes = run(CRD, MAY_16, MAY_REVIEW, end=MAY_20, attributes=attributes)
    assert changes == [(MAY_REVIEW, MAY_REVIEW, "replace E by D")]
    run.assert_holds(A=1, B=1, C=1, D=1)


def test_a_worthless_member_that_the_review_drops_still_leaves_at_zero(run):
    attributes = [given(mar(1), "A", smartview_score=1), given(MAY_REVIEW, "A", worthless=True)]
    closes = {"A": {MAY_16: None}}
    changes = run(CRD, MAY_REVIEW, end=MAY_20, closes=closes, attributes=attributes)
    assert changes == [(MAY_REVIEW, MAY_REVIEW, "remove A at 0")]
    assert run.level() == "750.00"
    run.assert_holds(B=1, C=1, D=1, E=1)


def test_future_leaders_removes_without_replacing(run):
    changes = run(
        LEADERS,
        DAY,
        closes={"L2": {DAY: None}},
        attributes=[
            given(DAY, "L0", tobacco_retail=0.05, emissions=10**6, market_cap=1),
            given(DAY, "L1", tobacco_retail=0.051),
            given(DAY, "L2", worthless=True),
        ],
        changes=[change("NQDM", DAY, "L3", "remove")],
    )
    assert changes == [(DAY, DAY, text) for text in ("remove L1", "remove L2 at 0", "remove L3")]
    assert (run.level(DAY), run.level()) == ("960.00", "960.00")
    run.assert_holds(**{f"L{n}": 1 for n in (0, *range(4, 25))})


def test_nasdaq_100_esg_follows_its_parents_deletions_and_nothing_else(run):
    changes = run(
        NASDAQ_100,
        DAY,
        outside=["N24"],
        counts={"N0": 1_800_000_000, "N1": 5_400_000_000},
        attributes=[given(DAY, "N2", esg_risk=40, controversy=5)],
        changes=[
            change("NDX", DAY, "N0", "remove", price=0),
            change("NDX", DAY, "N1", "replace", other="N24"),
        ],
    )
    assert changes == [(DAY, DAY, "remove N0 at 0"), (DAY, DAY, "remove N1")]
    assert run.level() == "979.17"  # N0 was half of one part in 24.
    run.assert_holds(**{f"N{n}": 1 for n in range(2, 24)})


def test_a_parents_deletion_at_zero_on_the_review_day_is_at_zero_here_too(run):
    deletion = change("NDX", mar(15), "N0", "remove", price=0)
    changes = run(NASDAQ_100, mar(15), end=mar(18), changes=[deletion])
    assert changes == [(mar(15), mar(15), "remove N0 at 0")]
    assert run.level() == "960.00"
