"""An operator who imports, corrects, publishes, decides and restarts in a seeded random order.

A test's id is its seed; INDEXLEDGER_TEST_SEEDS sets how many run. A failure prints the steps.
"""

import os
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from math import prod
from random import Random

import pytest

from indexledger import Ledger, LedgerError
from tests.model.commits import KEYS, day_of
from tests.model.comparison import assert_agrees
from tests.model.history import calculate
from tests.model.markets import INDEX, draw_market
from tests.support import Clock

SEEDS = int(os.environ.get("INDEXLEDGER_TEST_SEEDS", 2))
STEPS = 40
WINDOW_DAYS = 5
FACT_KEYS = KEYS | {"calendars": ("calendar", "date"), "rebalances": ("index", "date")}
AMOUNTS = ("close", "rate", "bid", "ask", "shares", "amount")
REPRICING = {"prices", "fx"}
DECISIONS = ["restate", "fix-forward", "waive"]
DRIFT = 1e-7
"""A few corrections in a row may each move a close by 1e-8 without making it wrong."""


def key_of(kind, row):
    return kind, *(row.get(column) for column in FACT_KEYS[kind])


def by_day(answer):
    days = defaultdict(dict)
    for row in answer:
        days[row.date][row.variant, row.currency] = row
    return dict(days)


def is_wrong(old, new):
    return not (old and new) or any(
        row.level != new[series].level
        or abs(new[series].unrounded / row.unrounded - 1) > 1e-8
        or abs(new[series].divisor / row.divisor - 1) > 1e-8
        for series, row in old.items()
    )


@dataclass
class Carry:
    """What the design says that a case carries, worked out from the calculated levels."""

    ratios: dict  # By wrong day and series. None for a day that appeared or ceased.
    last: date
    days: set  # Those that existed both before and after the correction.
    keeps_ratio: bool  # Whether later days must take the ratio of the last close.
    ends: date = date.max

    def on(self, day):
        """By series; None where only the product's own holdings could tell."""
        if day > self.ends:
            return {}
        if day > self.last:
            return self.ratios.get(self.last, {}) if self.keeps_ratio else None
        return self.ratios.get(day, {}) if day in self.days else None


class Machine:
    def __init__(self, seed, folder):
        self.random, self.folder, self.clock = Random(seed), folder, Clock()
        self.market = draw_market(4 * seed + 1)  # One of the short ones.
        self.base_date = min(row["date"] for row in self.market["rebalances"])
        self.decisions = DECISIONS if seed % 2 else ["restate"]
        self.today = date.min
        self.facts = defaultdict(list)  # Rows by key, as they stand.
        self.definitions = self.market["definitions"]
        self.undoings, self.answers, self.originals = [], {}, {}
        self.carried = {}  # By case.
        self.left_by_void = set()  # Days published between a case and its undoing, which stand.
        self.ledger = Ledger(folder / "ledger.db", clock=self.clock)

    def run(self):
        self.import_through(self.base_date + timedelta(days=3))
        self.publish()
        self.remember()
        steps = {
            self.import_days: 5,
            self.publish: 5,
            self.correct: 5,
            self.retract: 2,
            self.change_calendar: 1.5,
            self.change_rules: 0.4,
            self.undo: 2.5,
            self.decide: 3,
            self.restart: 1,
        }
        for step in self.random.choices(list(steps), list(steps.values()), k=STEPS):
            print(self.today, step.__name__)
            step()
            self.remember()
        self.check_restated_record()
        self.restart()
        self.check_earlier_answers()
        self.check_proofs()
        assert_agrees(self.ledger, INDEX, calculate(INDEX, self.tables()), weights_every=99)

    def levels(self, record="calculated", known_at=None):
        return by_day(
            self.ledger.levels(
                INDEX,
                published=record == "published",
                original=record == "original",
                known_at=known_at,
            )
        )

    def tables(self):
        known = {
            kind: [row for row in rows if day_of(row) <= self.today]
            for kind, rows in self.market.items()
            if kind in ("securities", "changes")
        }
        for (kind, *_), rows in self.facts.items():
            known.setdefault(kind, []).extend(rows)
        return known | {"definitions": self.definitions}

    def import_through(self, day):
        is_first = self.today == date.min

        def is_due(kind, row):
            if kind in ("definitions", "calendars") or day_of(row) == date.min:
                return is_first
            return self.today < day_of(row) <= day

        due = {k: [row for row in rows if is_due(k, row)] for k, rows in self.market.items()}
        self.today, self.clock.now = day, datetime.combine(day, time(22), UTC)
        assert not self.ledger.record(**due).cases
        for kind in FACT_KEYS:
            for row in due.get(kind, []):
                self.facts[key_of(kind, row)].append(row)

    def import_days(self):
        day = self.today + timedelta(days=self.random.randint(1, 4))
        self.import_through(min(day, self.market["prices"][-1]["date"]))

    def publish(self):
        before = self.levels("published")
        through = self.today - timedelta(days=self.random.choice([0, 0, 0, 2]))
        self.ledger.publish(through=through, allow_stale=True)
        after, last = self.levels("published"), max(before, default=date.min)
        due = {day for day in self.levels() if last < day <= through}
        assert after == before | {day: after[day] for day in due}
        self.check_new_closes(before)

    def pick(self, can_change):
        """A fact of a random kind, as likely to be recent as not."""
        since = self.random.choice([self.base_date, self.today - timedelta(days=7)])
        keys = defaultdict(list)
        for key, rows in self.facts.items():
            if rows and day_of(rows[0]) > max(since, self.base_date) and can_change(key[0], rows):
                keys[key[0]].append(key)
        return self.random.choice(self.random.choice(list(keys.values()))) if keys else None

    def correct(self):
        def has_amounts(kind, rows):
            return rows[0].get("action", "dividend") == "dividend" and rows[0].keys() & AMOUNTS

        amendments = {}
        for key in filter(None, [self.pick(has_amounts) for _ in range(self.random.randint(1, 2))]):
            factor = self.random.choice([0.7, 0.99, 1.0001, 1.05])
            row, *others = self.facts[key]
            scaled = {c: f"{float(row[c]) * factor:.7g}" for c in AMOUNTS if c in row}
            amendments[key] = [row | scaled, *others]
        self.amend(amendments)

    def retract(self):
        def can_go(kind, rows):
            is_plain = rows[0].get("action", "split") in ("dividend", "split", "stock_dividend")
            return kind in KEYS and is_plain and not rows[0].get("security", "").startswith("S")

        if key := self.pick(can_go):
            self.amend({key: []})

    def change_calendar(self):
        day = self.today - timedelta(days=self.random.randrange((self.today - self.base_date).days))
        row = {"calendar": "weekdays", "date": day, "open": day not in self.levels()}
        self.amend({key_of("calendars", row): [row]})

    def change_rules(self):
        value = f"base_value = {self.random.choice([100, 500, 1000])}"
        texts = [re.sub(r"base_value = \d+", value, text) for text in self.definitions]
        if self.record_correction({"definitions": texts}):
            self.definitions = texts

    def undo(self):
        if self.undoings:
            self.amend(self.undoings.pop(self.random.choice([-1, -1, 0])), can_undo=False)

    def amend(self, amendments, can_undo=True):
        old = {key: self.facts[key] for key in amendments}
        tables = defaultdict(list)
        for (kind, *key), rows in amendments.items():
            if rows != old[kind, *key]:
                retraction = dict(zip(FACT_KEYS[kind], key, strict=True), retract=True)
                tables[kind] += rows or [retraction]
        if tables and self.record_correction(tables):
            self.facts.update(amendments)
            self.undoings += [old] * can_undo

    def record_correction(self, tables):
        print("   ", dict(tables))
        head = self.ledger.cases().position
        before, published = self.levels(), self.levels("published")
        try:
            preview = self.ledger.record(**tables, reason="Correction", dry_run=True)
        except LedgerError as error:
            print("    refused:", error.message)
            assert error.reason == "CONTRADICTION"
            return False
        assert self.ledger.cases().position == head
        cases = self.ledger.record(**tables, reason="Correction").cases
        print("   ", [(c.case, c.status, str(c.first_day), str(c.last_day)) for c in cases])
        assert [(c.case, c.status) for c in cases] == [(c.case, c.status) for c in preview.cases]
        self.check_cases(cases, before, published, reprices=bool(tables.keys() & REPRICING))
        self.check_new_closes(published)
        return True

    def check_cases(self, cases, before, published, reprices):
        after, last = self.levels(), max(published)
        days = sorted(day for day in before.keys() | after.keys() if day <= last)
        first_of_run = {}
        for previous, day in zip([None, *days], days, strict=False):
            if is_wrong(before.get(day), after.get(day)):
                first_of_run[day] = first_of_run.get(previous, day)
        own = {c.case: {row.date for row in self.ledger.case_days(c.case)} for c in cases}
        assert sorted(day for days in own.values() for day in days) == list(first_of_run)

        restated = set()
        for case in cases:
            if case.status == "void":
                continue
            for day in own[case.case]:
                is_recent = self.age(first_of_run[day]) <= WINDOW_DAYS
                assert case.status == ("restated" if is_recent else "pending"), day
            if case.status == "restated":
                restated |= own[case.case]
                continue
            ratios = dict.fromkeys(own[case.case])
            for day in ratios.keys() & before.keys() & after.keys():
                ratios[day] = {
                    s: float(row.unrounded / before[day][s].unrounded)
                    for s, row in after[day].items()
                }
            keeps_ratio = last in after and not (reprices and last in ratios)
            self.carried[case.case] = Carry(ratios, last, before.keys() & after.keys(), keeps_ratio)
        now = self.levels("published")
        assert {day for day in days if now.get(day) != published.get(day)} <= restated
        for case in self.ledger.cases(INDEX, status="void"):
            if self.carried.pop(case.case, None):
                then = self.levels("published", case.position)
                self.left_by_void |= {day for day in now if now[day] != then.get(day)}

    def age(self, first):
        def is_open(day):
            rows = self.facts.get(("calendars", "weekdays", day))
            return rows[0]["open"] if rows else day.weekday() < 5

        return sum(is_open(first + timedelta(n + 1)) for n in range((self.today - first).days))

    def decide(self):
        if pending := self.ledger.cases(INDEX, status="pending").rows:
            self.record_decision(
                self.random.choice(pending).case, self.random.choice(self.decisions)
            )

    def record_decision(self, case, decision):
        print("   ", case, decision)
        before = self.levels("published")
        self.ledger.decide(case, decision, reason="Committee")
        if decision == "restate":
            del self.carried[case]
            self.check_new_closes(before)
        else:
            assert self.levels("published") == before
        if decision == "fix-forward":
            carry = self.carried[case]
            carry.ends = max(carry.last, *before)

    def restart(self):
        self.ledger.close()
        self.ledger = Ledger(self.folder / "ledger.db", clock=self.clock)

    def check_new_closes(self, before):
        """Each is the calculated one, with the carried ratios in its divisor."""
        calculated = self.levels()
        half_a_digit = 0.501e-9 if "divisor_decimals" in str(self.definitions) else 0
        for day, rows in self.levels("published").items():
            ratios = [carry.on(day) for carry in self.carried.values()]
            if rows == before.get(day) or None in ratios:
                continue
            self.left_by_void.discard(day)
            for series, row in rows.items():
                true = calculated[day][series]
                divisor = float(true.divisor) * prod(ratio.get(series, 1) for ratio in ratios)
                assert float(row.divisor) == pytest.approx(divisor, rel=1e-10, abs=half_a_digit), (
                    row
                )
                value = float(true.unrounded * true.divisor)
                assert float(row.unrounded * row.divisor) == pytest.approx(value, rel=1e-12), row

    def ask(self, known_at):
        levels = [self.levels(r, known_at) for r in ("calculated", "published", "original")]
        return *levels, list(self.ledger.cases(INDEX, known_at=known_at))

    def remember(self):
        position = self.ledger.cases().position
        if position in self.answers:
            return
        _, published, originals, _ = self.answers[position] = self.ask(position)
        assert originals == published | self.originals
        self.originals = originals

    def check_earlier_answers(self):
        for position in self.random.sample(list(self.answers), len(self.answers)):
            assert self.ask(position) == self.answers[position], position

    def check_restated_record(self):
        pending = list(self.ledger.cases(INDEX, status="pending"))
        for case in self.random.sample(pending, len(pending)):
            self.record_decision(case.case, "restate")
            self.remember()
        if self.carried:
            return
        published, calculated = self.levels("published"), self.levels()
        assert list(published) == [day for day in calculated if day <= max(published)]
        for day in published.keys() - self.left_by_void:
            for series, row in published[day].items():
                true = calculated[day][series]
                assert row.level == true.level, row
                assert float(row.unrounded) == pytest.approx(float(true.unrounded), rel=DRIFT), row
                assert float(row.divisor) == pytest.approx(float(true.divisor), rel=DRIFT), row

    def check_proofs(self):
        days, path = sorted(self.originals), self.folder / "evidence"
        versions = {}
        for day in days:
            [*_, (variant, currency)] = self.originals[day]
            proofs = self.ledger.reconstruct(INDEX, on=day, variant=variant, currency=currency)
            assert all(proof.matches for proof in proofs), day
            for proof in filter(lambda proof: proof.members, proofs):
                value = sum(m.index_shares * m.price * m.fx_rate for m in proof.members)
                assert float(value) == pytest.approx(float(proof.market_value), rel=1e-12), day
            versions[day] = self.ledger.versions(INDEX, on=day)[-1].version
            assert len(proofs) == versions[day]
        ranges = [sorted(self.random.choices(days, k=2)) for _ in range(3)]
        for start, end in [(days[0], days[-1]), *ranges]:
            self.ledger.export(path, INDEX, start=start, end=end)
            count = sum(count for day, count in versions.items() if start <= day <= end)
            assert f"All {count} versions" in self.ledger.verify_export(path).summary


@pytest.mark.parametrize("seed", range(SEEDS), ids="seed={}".format)
def test_official_record_holds_whatever_the_operator_does(tmp_path, seed):
    machine = Machine(seed, tmp_path)
    try:
        machine.run()
    finally:
        machine.ledger.close()
