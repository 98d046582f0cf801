"""A recorded review knows when it is out of date."""

from datetime import date

import pytest

from indexledger import Ledger
from indexledger_projections.reviews import review
from tests.projections.reviews.markets import (
    DJSINA,
    MILLION,
    NDXESG,
    NQFGSL,
    QCRD,
    START,
    TRESGUS,
    attributes,
    numbered,
)
from tests.support import action, closes, refused, rows, run

SCORES = {s: {"smartview_score": n} for s, n in {"A": 90, "B": 80, "C": 70, "D": 60}.items()}
C_FOR_B = ["C would be selected", "B would be left out"]
UNCAPPED = "".join(f"steps.stage_{n} = false\n" for n in range(1, 5))


@pytest.fixture
def runs(monkeypatch):
    """The days of the reviews that were run."""
    days, run = [], review.run

    def counted(family, occasion, *rest):
        days.append(date.fromordinal(occasion.day))
        return run(family, occasion, *rest)

    monkeypatch.setattr(review, "run", counted)
    return days


def apply_top_two(ledger):
    QCRD.record(ledger, SCORES, "steps.rank.top = 2")
    ledger.apply_review("X", on=QCRD.on)


def notices(receipt):
    return [warning for warning in receipt.warnings if "out of date:" in warning]


def score(ledger, dry_run=False, **scores):
    table = attributes(START, **{s: {"smartview_score": n} for s, n in scores.items()})
    return notices(ledger.record(attributes=table, reason="Corrected", dry_run=dry_run))


def standing(ledger, on=QCRD.on, **options):
    [row] = ledger.schedule("X", start=on, end=on, **options)
    return row.status, row.differences


def test_a_correction_says_what_would_differ_until_the_review_is_applied_again(any_ledger):
    ledger = any_ledger
    apply_top_two(ledger)
    position = ledger.head().position
    [preview] = score(ledger, C=85, dry_run=True)
    assert "X's review of 2024-05-17 out of date: C would be selected; B would be left" in preview
    assert standing(ledger) == ("applied", [])
    assert score(ledger, C=85) == [preview]
    assert score(ledger, D=61) == []
    assert standing(ledger) == ("out of date", C_FOR_B)
    assert standing(ledger, known_at=position) == ("applied", [])
    assert ledger.accept_review("X", on=QCRD.on, reason="Announced").recorded
    assert standing(ledger) == ("accepted", C_FOR_B)
    ledger.apply_review("X", on=QCRD.on, reason="On second thoughts")
    assert standing(ledger) == ("applied", [])


def test_an_acceptance_covers_only_what_was_accepted(ledger):
    apply_top_two(ledger)
    with refused("NOT_OUT_OF_DATE"):
        ledger.accept_review("X", on=QCRD.on, reason="In advance")
    with refused("UNKNOWN_FACT"):
        ledger.accept_review("X", on="2024-08-16", reason="Never applied")
    score(ledger, C=85)
    with refused("REASON_REQUIRED"):
        ledger.accept_review("X", on=QCRD.on, reason="")
    ledger.accept_review("X", on=QCRD.on, reason="Announced")
    assert not ledger.accept_review("X", on=QCRD.on, reason="Announced").recorded
    assert (score(ledger, D=61), standing(ledger)[0]) == ([], "accepted")
    assert len(score(ledger, D=88)) == 1
    assert standing(ledger) == ("out of date", ["D would be selected", "B would be left out"])
    assert (score(ledger, D=60), standing(ledger)[0]) == ([], "accepted")
    assert (score(ledger, C=70), standing(ledger)) == ([], ("applied", []))


def test_a_value_that_the_review_would_refuse_is_recorded_all_the_same(ledger):
    apply_top_two(ledger)
    [notice] = score(ledger, C="high")
    assert "it would be refused: C's smartview_score" in notice
    ledger.accept_review("X", on=QCRD.on, reason="Queried")
    assert standing(ledger)[0] == "accepted"


def test_a_change_in_the_parent_counts(ledger):
    NDXESG.record(ledger, {"A": {}, "B": {}}, UNCAPPED)
    ledger.apply_review("X", on=NDXESG.on)
    holdings = rows("index date security shares", ("P", START, "A", 3), ("P", START, "B", 1))
    [notice] = notices(ledger.record(rebalances=holdings, reason="Wrong file"))
    assert "A would weigh 75.0000% and not 50.0000%, the largest of 2 changes" in notice


def test_a_corrected_price_counts(ledger):
    stocks = {s: {"esg_rating": rating} for s, rating in zip("ABCD", (50, 50, 1, 1), strict=True)}
    TRESGUS.record(ledger, stocks, prices=closes("2023-12-07", A=100, B=100))
    ledger.apply_review("X", on=TRESGUS.on)
    [notice] = notices(ledger.record(prices=closes("2023-12-07", A=300), reason="Bad close"))
    assert "A would weigh 62.5000% and not 50.0000%" in notice  # (3/4 + 1/2) / 2


def test_a_late_share_record_counts(ledger):
    stocks = {s: {"esg_rating": rating} for s, rating in zip("ABCD", (50, 50, 1, 1), strict=True)}
    TRESGUS.record(ledger, stocks, prices=closes("2023-12-07", A=100, B=100))
    ledger.apply_review("X", on=TRESGUS.on)
    late = rows("date security shares", ("2023-11-01", "A", 3 * MILLION))
    [notice] = notices(ledger.record(shares=late, reason="Late"))
    assert "A would weigh 62.5000% and not 50.0000%" in notice


def test_the_overrides_still_hold(ledger):
    QCRD.record(ledger, SCORES, "steps.rank.top = 2")
    ledger.apply_review("X", on=QCRD.on, exclude=["A"], reason="Minuted")
    assert (score(ledger, A=99), standing(ledger)) == ([], ("applied", []))


@pytest.mark.parametrize("rules", [QCRD, NQFGSL, NDXESG, DJSINA, TRESGUS], ids=lambda r: r.rulebook)
def test_an_ordinary_evening_runs_no_review(ledger, runs, rules):
    stocks = numbered(30)
    rules.record(ledger, stocks)
    ledger.apply_review("X", on=rules.on)
    runs.clear()
    after = date.fromordinal(rules.on.toordinal() + 3)
    for day in (rules.on, after):
        ledger.record(
            prices=closes(day, **dict.fromkeys(stocks, 101)),
            fx=rows("date base quote rate", (day, "USD", "EUR", 0.9)),
            actions=[action("S001", "dividend", day, amount=1)],
        )
    ledger.record(securities=rows("security currency country", ("NEW", "USD", "US")))
    assert (standing(ledger, rules.on), runs) == (("applied", []), [])


def test_actions_after_the_announcement_are_left_to_the_replay(ledger):
    NDXESG.record(ledger, numbered(30, shares=lambda n: n * MILLION))
    ledger.apply_review("X", on=NDXESG.on)
    actions = [
        action("S001", "split", "2023-09-12", held=1, new=4),
        action("S002", "special_dividend", "2023-09-12", amount=30),
    ]
    assert notices(ledger.record(actions=actions)) == []
    # This has the review run again, on a market that has those actions.
    unread = attributes(NDXESG.cutoff, S003={"colour": "green"})
    assert notices(ledger.record(attributes=unread)) == []
    assert standing(ledger, NDXESG.on) == ("applied", [])


@pytest.mark.parametrize(
    "late",
    [
        action("A", "split", "2023-08-15", held=1, new=4),
        action("A", "split", "2023-09-01", held=1, new=4),
        action("A", "delisting", "2023-09-12"),
    ],
    ids=["split before the cut-off", "split on the announcement date", "delisting"],
)
def test_what_the_replay_follows_is_not_out_of_date(ledger, late):
    NDXESG.record(ledger, {s: {} for s in "ABC"}, UNCAPPED)
    ledger.apply_review("X", on=NDXESG.on)
    assert notices(ledger.record(actions=[late], reason="Late")) == []
    assert standing(ledger, NDXESG.on) == ("applied", [])


def test_an_action_that_would_have_moved_a_capped_weight_counts(ledger):
    cap = 'steps.most = { step = "cap", limit = 0.5 }'
    NDXESG.record(ledger, {"A": {"shares": 8 * MILLION}, "B": {}, "C": {}}, UNCAPPED + cap)
    ledger.apply_review("X", on=NDXESG.on)
    late = action("B", "special_dividend", "2023-09-01", amount=75)
    [notice] = notices(ledger.record(actions=[late], reason="Late"))
    assert "and not 25.0000%, the largest of 2 changes" in notice  # B 10% and C 40%


def test_a_block_sale_after_the_announcement_has_the_review_checked(ledger, runs):
    DJSINA.record(ledger, numbered(30))
    ledger.apply_review("X", on=DJSINA.on)
    runs.clear()
    ledger.record(attributes=attributes(DJSINA.on, S001={"sustainability_score": 1}))
    assert runs == []
    ledger.record(attributes=attributes(DJSINA.on, S001={"block_holdings": "family 0.5"}))
    assert set(runs) == {DJSINA.on}


def test_an_old_count_of_a_class_outside_the_universe_is_an_input(ledger):
    usual = {"relative_emissions": None, "industry": "steel"}
    stocks = {s: usual | {"emissions": n} for s, n in {"A": 300, "B": 10, "C": 1000}.items()}
    other_class = [{"security": "A2", "currency": "USD", "country": "US", "issuer": "A"}]

    def count(shares):
        return rows("date security shares", (START, "A2", shares))

    more = {"securities": other_class, "shares": count(1), "prices": closes(START, A2=100)}
    NQFGSL.record(ledger, stocks, "steps.cap = false", **more)
    ledger.apply_review("X", on=NQFGSL.on)
    [notice] = notices(ledger.record(shares=count(900 * MILLION), reason="Corrected"))
    assert "A would be selected" in notice  # From 300 / 437 of the mean to 30 / 347.


def test_a_change_before_a_recorded_review_is_told_once(ledger):
    QCRD.record(
        ledger, SCORES, "steps.rank.top = 2", prices=closes("2024-07-31", A=100, B=100, C=100)
    )
    for on in (QCRD.on, "2024-08-16"):
        ledger.apply_review("X", on=on)
    ledger.record(attributes=attributes("2024-08-05", B={"bankrupt": True}), reason="Filed")
    receipt = ledger.apply_proposals("X", on="2024-08-05", reason="Bankrupt")
    [notice] = [warning for warning in receipt.warnings if "2024-08-16" in warning]
    assert "out of date: C would be selected; B would be left out" in notice


def test_a_process_that_did_not_apply_the_review_is_told_too(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        apply_top_two(ledger)
    with Ledger(tmp_path / "ledger.db") as ledger:
        [notice] = score(ledger, C=85)
    assert "; ".join(C_FOR_B) in notice


def test_a_correction_runs_only_the_reviews_that_read_it(ledger, runs):
    later = attributes("2024-06-03", **SCORES)
    prices = closes("2024-07-31", A=100, B=100) + closes("2024-10-31", A=100, B=100)
    QCRD.record(ledger, SCORES, "steps.rank.top = 2", attributes=later, prices=prices)
    ledger.backtest("X", end="2024-11-29", reviews_only=True)
    runs.clear()
    score(ledger, C=85)
    assert set(runs) == {QCRD.on}


def test_the_list_of_reviews_to_attend_to(ledger):
    apply_top_two(ledger)
    score(ledger, C=85)
    statuses = [row.status for row in ledger.schedule("X", end="2025-03-01")]
    assert statuses == ["out of date", "due", "due", "upcoming"]
    found = [row for row in ledger.status() if row.kind.startswith("review")]
    assert [(row.date.month, row.kind) for row in found] == [
        (8, "review_due"),
        (11, "review_due"),
        (5, "review_out_of_date"),
    ]


@pytest.mark.slow
def test_an_applied_review_is_reported_even_if_its_file_cannot_be_written(ledger, tmp_path):
    QCRD.record(ledger, SCORES)
    words = "review", "X", "--on", QCRD.on, "--apply", "--output", tmp_path / "review.txt"
    said = run("--db", tmp_path / "ledger.db", *words, succeeds=False).stderr
    assert f"Recorded at position {ledger.head().position}" in said
