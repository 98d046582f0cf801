"""What waits for a person, and how each concern ends."""

from contextlib import closing
from urllib.request import urlopen

import pytest

from indexledger.engine.context import Context
from indexledger.server import concerns
from indexledger.server.serving import in_background
from indexledger.settings import Settings
from tests.faults.waiting import until
from tests.live_support import HOURS, at, trade
from tests.projections.official.operating import Desk, calendar, split
from tests.support import D0, D1, DAYS, closes, free_port, read_csv, rows, run, two_stocks


@pytest.fixture
def desk(ledger, clock):
    return Desk(ledger, clock)


def listed(ledger, **options):
    return [(row.kind, row.index, row.subject, row.date) for row in ledger.status(**options)]


def test_a_case_waits_until_it_is_decided_and_the_past_remembers_it(any_ledger, clock):
    desk = Desk(any_ledger, clock)
    desk.miss_split()
    assert listed(any_ledger) == []
    then = desk.correct(actions=split()).position
    [concern] = any_ledger.status()
    assert "2,500.00 bp" in concern.text
    desk.decide(1, "waive")
    desk.wait_until(30)
    assert listed(any_ledger) == [("stale_prices", "X", "", DAYS[9])]
    assert listed(any_ledger, known_at=then) == [("pending_case", "X", "X-1", DAYS[2])]


def test_days_without_prices_wait_from_the_next_day_until_they_are_given_or_closed(desk):
    desk.flat(through=3)
    desk.wait_until(4)
    assert listed(desk.ledger) == []
    desk.wait_until(6)
    assert "2 trading days" in desk.ledger.status()[0].text
    desk.ledger.record(calendars=calendar(DAYS[4], False), prices=closes(DAYS[5], A=300))
    stale, unpublished = desk.ledger.status()
    assert stale.text.startswith(
        f"25.0% of its weight has no price on {DAYS[5]}, and keeps its last: B"
    )
    assert (unpublished.kind, unpublished.date) == ("unpublished_days", DAYS[5])
    desk.ledger.record(prices=closes(DAYS[5], B=100))
    desk.ledger.publish(through=DAYS[5])
    assert listed(desk.ledger) == []


def test_a_day_without_prices_still_waits_once_a_later_day_has_them(desk):
    desk.flat(through=3)
    desk.wait_until(6)
    desk.ledger.record(prices=closes(DAYS[5], A=100, B=100))
    assert listed(desk.ledger)[0] == ("stale_prices", "X", "", DAYS[4])


def test_an_index_that_has_ended_needs_no_more_prices(desk):
    desk.start(end_date=DAYS[2])
    desk.trade(2, A=100)
    desk.wait_until(20)
    assert listed(desk.ledger) == []


def test_an_old_rate_and_a_gap(desk):
    euro = {"fx": rows("date base quote rate", (D0, "USD", "EUR", "0.8"))}
    desk.start(more=euro, currencies=["USD", "EUR"])
    desk.trade(6, A=100, B=100)
    assert listed(desk.ledger) == [("stale_prices", "X", "USD/EUR", DAYS[6])]
    desk.wait_until(7)
    desk.ledger.record(
        securities=rows("security currency country", ("N", "USD", "US")),
        changes=rows("index date security change", ("X", DAYS[6], "N", "add")),
        prices=closes(DAYS[7], A=100, B=100),
    )
    assert listed(desk.ledger)[0] == ("gap", "X", "", DAYS[7])


def test_a_trade_waits_until_it_is_released_or_cancelled(ledger, clock):
    clock.now = at(9)
    ledger.record(**two_stocks(HOURS))
    ledger.publish(through=D0)
    list(ledger.send_trades([[trade(1, "A", 500, "a"), trade(2, "B", 900, "b")]]))
    assert listed(ledger) == [("held_trade", "", "A", D1), ("held_trade", "", "B", D1)]
    ledger.release("A", at(1), reason="A takeover bid")
    assert listed(ledger) == [("held_trade", "", "B", D1)]
    list(ledger.send_trades([[trade(2, "B", None, "b", retract=True)]]))
    assert listed(ledger) == []


def test_the_command_and_the_metrics_give_the_same_list(desk, tmp_path, monkeypatch):
    desk.miss_split()
    then = desk.correct(actions=split()).position
    monkeypatch.setattr(concerns, "PAUSE_S", 0.05)
    address = f"127.0.0.1:{free_port()}"

    def counts(pending):
        with urlopen(f"http://{address}/metrics") as page:
            lines = page.read().decode().splitlines()
        return all(
            f'indexledger_concerns{{kind="{kind}"}} {count}.0' in lines
            for kind, count in (("pending_case", pending), ("gap", 0))
        )

    db = str(tmp_path / "ledger.db")
    with closing(Context(db, desk.clock, Settings(metrics=address))) as own, in_background(own):
        until(lambda: counts(pending=1), "the first count")
        desk.decide(1, "restate")
        until(lambda: counts(pending=0), "the next count")
    [row] = read_csv(run("--db", db, "status", "--known-at", then, "--format", "csv").stdout)
    assert (row["kind"], row["subject"]) == ("pending_case", "X-1")
