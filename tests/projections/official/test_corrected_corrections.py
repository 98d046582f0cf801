"""Corrections of corrections, worked by hand. `operating` describes the index."""

import pytest

from tests.projections.official.operating import calendar, jumps, priced, spans, split
from tests.support import D0, DAYS, action, closes, refused, rows


def replaced(answer):
    own = (row for row in answer.differences if row.variant == "price")
    return [(DAYS.index(row.date), float(row.before), float(row.after)) for row in own]


@pytest.mark.parametrize(("price", "level"), [(100, 1000), (101, 1005)])
def test_prices_put_back_under_a_pending_case(desk, price, level):
    desk.flat()
    desk.correct(prices=priced(2, 9, A=10))
    preview = desk.correct(prices=priced(6, 9, A=price), dry_run=True)
    desk.correct(prices=priced(6, 9, A=price))
    assert desk.levels() == [1000] * 6 + [level] * 4
    assert replaced(preview) == [(day, 1000, level) for day in range(6, 10) if level != 1000]
    assert desk.statuses() == ["pending"] + ["restated"] * (level != 1000)


def test_restating_the_second_of_two_prices_voids_the_first(desk):
    desk.flat()
    desk.correct(prices=closes(DAYS[1], A=11))
    desk.correct(prices=closes(DAYS[1], A=110))
    [day] = (row for row in desk.ledger.case_days("X-2") if row.variant == "price")
    assert (day.before, day.after) == (1000, 1050)
    desk.decide(2, "restate")
    assert (desk.statuses(), desk.levels()[:3]) == (["void", "restated"], [1000, 1050, 1000])


def test_restating_a_superseded_price_warns(desk):
    desk.flat()
    desk.correct(prices=closes(DAYS[1], A=11))
    desk.correct(prices=closes(DAYS[1], A=110))
    [warning] = desk.decide(1, "restate").warnings
    assert "X-2 is not restated" in warning
    assert desk.levels()[1] == 555
    assert [(r.before, r.after) for r in desk.ledger.case_days("X-2")] == [(555, 1050)] * 3


def test_waived_false_split_that_is_retracted_leaves_no_trace(desk):
    desk.flat()
    desk.correct(actions=split(day=1))
    desk.decide(1, "waive")
    assert not desk.correct(actions=split(day=1, retract=True)).cases
    desk.trade(11, A=100, B=100)
    assert (desk.levels(), desk.rows()[-1].divisor) == ([1000] * 12, 20)


def test_close_published_on_a_false_split_is_restated_when_that_is_retracted(desk):
    desk.flat()
    desk.correct(actions=split(day=1))
    desk.trade(10, A=60, B=100)
    assert desk.levels()[10] == 733.33  # 5 x (120 + 100) x 1000/1500
    desk.correct(actions=split(day=1, retract=True))
    assert (desk.statuses(), desk.levels()) == (["void", "restated"], [1000] * 10 + [800])


def test_price_corrected_under_a_waived_split_keeps_to_its_neighbours(desk):
    desk.miss_split(through=9)
    desk.correct(actions=split())
    desk.decide(1, "waive")
    desk.correct(prices=closes(DAYS[8], B=110))
    assert desk.levels()[7:] == [750, 800, 750]
    desk.decide(1, "restate")
    assert desk.levels()[7:] == [1000, 1050, 1000]


def test_link_follows_a_price_corrected_on_its_seam(desk):
    desk.miss_split()
    desk.correct(actions=split())
    desk.trade(9, A=50, B=100)
    desk.correct(prices=closes(DAYS[8], B=110))
    assert desk.levels()[8:] == [800, 761.90]  # 1000 x 800/1050


def test_security_that_only_a_withheld_replay_holds_is_still_corrected(desk):
    desk.flat()
    desk.correct(rebalances=rows("index date security", ("X", D0, "A"), ("X", D0, "C")))
    assert spans(desk.correct(prices=closes(DAYS[8], B=110))) == [("restated", 8, 8)]
    assert desk.levels()[7:] == [1000, 1050, 1000]


def test_wrong_prices_that_the_divisor_absorbed_cause_no_jump(desk):
    """A was in cents from the base date. Its right price over that divisor would give 19.80."""
    desk.start(more={"prices": closes(D0, A=10_000, B=100)})
    desk.trade(9, A=10_000, B=100)
    assert jumps(desk.correct(prices=priced(0, 9, A=100))) == [(1000, 1000)]
    desk.trade(10, A=110, B=100)
    assert (desk.statuses(), desk.levels()[9:]) == (["pending"], [1000, 1050])


def test_case_shows_what_each_decision_publishes(desk):
    desk.miss_split()
    desk.correct(actions=split())
    desk.trade(9, A=60, B=100)
    previews = {row.decision: row for row in desk.ledger.decision_previews("X-1")}
    restated = [(day, 750, 1000) for day in range(2, 9)] + [(9, 825, 1100)]
    assert {name: (replaced(row), jumps(row)) for name, row in previews.items()} == {
        "restate": (restated, [(1100, 1100)]),
        "fix-forward": ([], [(825, 1100)]),
        "waive": ([], [(825, 825)]),
    }
    for name, row in previews.items():
        preview = desk.ledger.decide("X-1", name, reason="", dry_run=True)
        assert (preview.differences, preview.jumps) == (row.differences, row.jumps)


def test_preview_shows_the_jump_after_a_bad_price(desk):
    desk.start()
    desk.trade(9, A=10, B=100)
    assert jumps(desk.correct(prices=priced(1, 9, A=100), dry_run=True)) == [(550, 1000)]
    desk.correct(prices=priced(1, 9, A=100))
    desk.wait_until(10)
    desk.ledger.record(prices=closes(DAYS[10], A=100, B=100))
    assert jumps(desk.ledger.publish(through=DAYS[10], dry_run=True)) == [(550, 1000)]


def test_correction_without_a_case_shows_that_it_cancels_a_jump(desk):
    desk.flat()
    desk.correct(actions=split(day=1))
    assert jumps(desk.decide(1, "fix-forward")) == [(1000, 1500)]
    receipt = desk.correct(actions=split(day=1, retract=True))
    assert (receipt.cases, jumps(receipt)) == ([], [(1000, 1000)])


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("waive", "restate", [1000, 1000, 1000]),
        ("waive", "fix-forward", [750, 750, 1000]),
        ("fix-forward", "restate", [1000, 1000, 1000]),
        ("fix-forward", "waive", [750, 750, 750]),
    ],
)
def test_a_case_is_decided_again(desk, first, second, expected):
    desk.miss_split()
    desk.correct(actions=split())
    desk.decide(1, first)
    desk.trade(9, A=50, B=100)
    assert [row.decision for row in desk.ledger.decision_previews("X-1")] == [
        name for name in ("restate", "fix-forward", "waive") if name != first
    ]
    desk.decide(1, second)
    desk.trade(10, A=50, B=100)
    assert desk.levels()[8:] == expected


def moved_split(desk):
    """A halves on day 7. Its split was dated day 2, so days 2 to 6 were published at 1500."""
    desk.start(more={"actions": split(day=2)})
    desk.trade(6, A=100, B=100)
    desk.trade(9, A=50, B=100)


def test_change_to_an_action_that_a_withheld_commit_moved_waits_with_it(desk):
    desk.start(more={"actions": split(day=2, held=1, new=4)})
    desk.trade(6, A=100, B=100)
    desk.trade(9, A=50, B=100)
    published = desk.levels()
    desk.correct(actions=split(day=2, retract=True) + split(day=7, held=1, new=3))
    preview = desk.correct(actions=split(day=7), dry_run=True)
    assert "Restating it also restates X-1" in preview.warnings[-1]
    desk.correct(actions=split(day=7))
    assert (desk.statuses(), desk.levels()) == (["pending"] * 2, published)
    assert "X-2 depends on X-1" in desk.decide(2, "restate").warnings[0]
    assert (desk.statuses(), desk.levels()) == (["restated"] * 2, [1000] * 10)


def test_action_moved_in_two_commits_never_counts_twice(desk):
    moved_split(desk)
    desk.correct(actions=split(day=2, retract=True))
    desk.correct(actions=split(day=7))
    assert (desk.statuses(), desk.levels()[6:]) == (["pending"] * 2, [1500] + [1000] * 3)
    desk.trade(10, A=50, B=100)
    desk.decide(2, "restate")
    assert desk.levels() == [1000] * 11


def test_action_moved_in_two_commits_never_goes_missing(desk):
    desk.start(more={"actions": split(day=7)})
    desk.trade(1, A=100, B=100)
    desk.trade(9, A=50, B=100)
    desk.correct(actions=split(day=2))
    desk.correct(actions=split(day=7, retract=True))
    assert (desk.statuses(), desk.levels()[6:]) == (["pending"] * 2, [750] + [1000] * 3)
    desk.decide(2, "restate")
    assert desk.levels() == [1000] * 10


def test_use_of_a_security_that_a_withheld_commit_created_waits_with_it(desk):
    desk.flat()
    desk.correct(
        securities=rows("security currency country", ("N", "USD", "US")),
        actions=[action("B", "split", DAYS[1], held=1, new=2)],
    )
    receipt = desk.correct(
        prices=priced(7, 8, N=100) + closes(DAYS[9], N=130),
        changes=rows("index date security change shares", ("X", DAYS[7], "N", "add", 100)),
    )
    assert ([case.status for case in receipt.cases], desk.levels()) == (["pending"], [1000] * 10)
    desk.trade(10, A=100, B=100, N=130)
    desk.decide(2, "fix-forward")
    assert desk.statuses() == ["fixed_forward"] * 2
    with refused("CONTRADICTION", "X-2", "X-1"):
        desk.decide(1, "waive")
    desk.trade(11, A=100, B=100, N=130)
    assert desk.levels()[9:] == [1000, 1000, 1612.50]  # 1500 x 43,000 / 40,000
    desk.decide(2, "restate")
    assert desk.levels() == desk.levels("calculated")


def test_removal_dated_on_a_closed_day_waits_for_the_next_close_beside_a_withheld_entry(desk):
    desk.start(more={"calendars": calendar(DAYS[8], False)})
    desk.trade(9, A=100, B=100, C=50)
    entry = rows("index date security", *(("X", DAYS[1], s) for s in "ABC"))
    assert spans(desk.correct(rebalances=entry)) == [("pending", 2, 9)]
    removal = rows("index date security change", ("X", DAYS[8], "C", "remove"))
    before_entry = [action("C", "special_dividend", DAYS[1], amount=1)]
    # C leaves after day 9, the last close, so neither fact changes a published one.
    assert not desk.correct(changes=removal, actions=before_entry).cases
    desk.trade(10, A=110, B=100, C=70)
    assert desk.levels()[-1] == 1050
