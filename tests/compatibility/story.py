"""A month in a small ledger, which records every kind of event, and what to ask of it afterwards.

X is kept by hand, corrected and ticks. Y follows a rulebook.
"""

from contextlib import closing
from datetime import timedelta

from indexledger import Ledger
from indexledger_ledger import tokens
from tests.live_support import HOURS, Day, at, trade
from tests.support import D0, D1, DAYS, Clock, action, definition, rows

LAST, LIVE = DAYS[19], DAYS[20]
RULEBOOK = """
[reviews.yearly]
months = [6]
dates.effective = { day = "third friday" }

[steps]
universe = { step = "universe", source = "all" }
clean = { step = "screen", limits.emissions.at_most = 50 }
weight = { step = "weight", by = "float_cap" }
cap = { step = "cap", limit = 0.4 }

[maintenance]
dirty = { rule = "ineligible", notice_days = 2 }
"""


def _close(security, number):
    """A splits in two on the tenth day."""
    cents = 10_000 + 137 * (number * (3 + "ABCDE".index(security)) % 11)
    return f"{cents / (200 if security == 'A' and number >= 9 else 100):.3f}"


def _facts():
    days = list(enumerate(DAYS[:20]))
    return {
        "definitions": [
            definition("X", HOURS, currencies=["USD", "EUR"]),
            definition("Y", RULEBOOK, base_date=D1, calendar="XNYS", variants=["price"]),
        ],
        "securities": rows(
            "security currency country", *((s, "USD", "US") for s in "ABDE"), ("C", "EUR", "DE")
        ),
        "prices": rows(
            "date security close volume",
            *((day, s, _close(s, n), 1_000 + n) for n, day in days for s in "ABCDE"),
        ),
        "fx": rows("date base quote rate", *((d, "EUR", "USD", f"1.{100 + n}") for n, d in days)),
        "shares": rows(
            "date security shares free_float",
            *((D0, s, 100 * n, "0.9") for n, s in enumerate("ABCDE", start=1)),
        ),
        "taxes": rows("date country rate", (D0, "US", "0.30"), (D0, "DE", "0.26375")),
        "attributes": rows(
            "date security emissions sector",
            *((D0, s, 10, "energy" if s in "AB" else "food") for s in "ABCDE"),
            (DAYS[12], "D", 90, "food"),
        ),
        "actions": [
            action("A", "split", DAYS[9], held=1, new=2),
            action("B", "dividend", DAYS[6], amount="1.25"),
            action("C", "dividend", DAYS[18], amount="2"),
        ],
        "calendars": rows(
            "calendar date open open_time close_time timezone",
            ("XNYS", DAYS[40], False, None, None, None),
            ("XNYS", DAYS[41], True, "09:30", "13:00", "America/New_York"),
        ),
        "rebalances": rows("index date security", *(("X", D0, s) for s in "ABC")),
        "changes": rows(
            "index date security change announced", ("X", DAYS[14], "E", "add", DAYS[11])
        ),
    }


def _correct(ledger, committee):
    """One case is restated at once, three are decided, and one stays pending."""
    ledger.retract("actions", security="C", ex_date=DAYS[18], action="dividend", reason="Not paid")
    for number, decision in enumerate(("restate", "fix-forward", "waive", ""), start=2):
        receipt = ledger.record(
            prices=rows("date security close", (DAYS[number], "B", "90.5")), reason="Bad close"
        )
        [case] = (case.case for case in receipt.cases if case.index == "X")
        if decision:
            committee.decide(case, decision, reason="As minuted")


def _trade(day):
    day.clock.now = at(0, LIVE)
    day.send(trade(0, "A", "52.5", "1", LIVE), trade(0, "EUR/USD", "1.121", day=LIVE))
    day.run(1, 2, LIVE)
    day.send(trade(2, "B", "150", "2", LIVE), trade(2, "C", "101", "3", LIVE, source="feed"))
    day.run(3, 4, LIVE)
    day.ledger.release("B", at(2, LIVE), trade_id="2", reason="A bid was announced")
    day.send(trade(2, "C", None, "3", LIVE, retract=True), trade(4, "E", "103", "4", LIVE))
    day.run(29, 35, LIVE)
    day.ledger.publish("X", through=LIVE)


def write(path):
    """Returns the secret of a reader's token that covers X, and a time at which it is valid."""
    clock = Clock(at(12 * 3600, LAST))
    with (
        Ledger(path, actor="operator", clock=clock) as ledger,
        Ledger(path, actor="committee", clock=clock) as committee,
    ):
        ledger.record(**_facts())
        ledger.apply_review("Y", on=D1)
        ledger.apply_proposals("Y", on=DAYS[12])
        ledger.publish(through=LAST)
        _correct(ledger, committee)
        ledger.record(attributes=rows("date security emissions", (D0, "E", 60)), reason="Restated")
        committee.accept_review("Y", on=D1, reason="Already traded")
        day = Day(ledger, path, clock)
        with closing(day.context):
            _trade(day)
            expiry = clock.now + timedelta(days=1)
            token = tokens.Token("00000000", "client", ["reader"], ["X"], False, clock.now, expiry)
            return tokens.add(day.context.store.database, token), clock.now


def questions(ledger):
    """Each is a method of `Ledger`, its arguments and its options."""

    def question(method, *arguments, **options):
        return {"method": method, "arguments": arguments, "options": options}

    reviewed, _, published = (commit.position for commit in ledger.log().rows[1:4])
    corrected, live, instant = str(DAYS[2]), str(LIVE), at(4, LIVE).isoformat()
    series = {"variant": "net", "currency": "EUR"}
    return [
        *map(question, ("head", "log", "indices", "cases", "status")),
        *(question(m, id) for id in "XY" for m in ("levels", "weights", "divisors", "turnover")),
        *(question("levels", "X", **{r: True}, **series) for r in ("published", "original")),
        question("levels", "X", known_at=published, **series),
        question("group_weights", "X", "sector"),
        question("contributions", "X", **series),
        question("opening", "X", after=str(DAYS[8]), **series),
        *(question("history", security) for security in "BC"),
        question("case_days", "X-2"),
        question("decision_previews", "X-5"),
        question("coming", "X"),
        question("diff", "X", before=published, **series),
        question("versions", "X", on=corrected),
        question("reconstruct", "X", on=corrected, **series),
        question("schedule", "Y", end="2024-12-31"),
        question("review", "Y", on=str(D1), as_recorded=True),
        question("proposals", "Y", on=str(DAYS[12]), known_at=reviewed),
        *(question("trades", security, on=live) for security in "ABC"),
        question("watch", "X", after=0, until_head=True),
        *(question("levels_at", "X", instant, published=flag) for flag in (False, True)),
        question("weights_at", "X", instant),
        question("day_range", "X", on=live),
        question("follow", after=published, official_only=True, until_head=True),
    ]
