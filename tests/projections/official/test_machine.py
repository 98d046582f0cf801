"""An operator who imports, errs, corrects, publishes, decides and restarts in a seeded order.

After every step the ledger is compared with the exact model in `model/`. That takes one thing
from the product: its verdict on which commits depend on each other.

A test's id is its seed; INDEXLEDGER_TEST_SEEDS sets how many run. A failure prints the steps.
"""

import os
import re
from datetime import UTC, datetime, time
from math import isclose
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest

from indexledger import Ledger
from tests.projections.official.model.record import OPEN, STATUS_AFTER, Record
from tests.projections.official.model.replay import Commit, Gap
from tests.projections.official.stories import Story
from tests.support import DAYS, Clock, refused

SEEDS = int(os.environ.get("INDEXLEDGER_TEST_SEEDS", 40))
RARE_SEEDS = (
    550,  # Corrections leave a divisor too small for its decimals.
    1208,  # A removal of a non-member, dated on a closed today.
    1368,  # A removal dated on a closed day, of a member whose entry is withheld.
    1668,  # A withheld commit leaves a removal on the evening of a rebalance that drops it.
    1883,  # A removal dated on a closed day, and a rebalance on the same evening.
    1879,  # A case that becomes void leaves an earlier one without effect.
)
STEPS = 14
IN_MEMORY = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
NUMBER = {day: number for number, day in enumerate(DAYS)}


def by_day_and_series(rows):
    return {(NUMBER[row.date], (row.variant, row.currency)): row for row in rows}


def flat(closes_by_day):
    return {(n, s): close for n, day in closes_by_day.items() for s, close in (day or {}).items()}


def assert_same_closes(rows, closes):
    assert rows.keys() == closes.keys()
    for key, row in rows.items():
        close = closes[key]
        assert row.level == close.reported, (row, float(close.level))
        assert isclose(row.unrounded, close.level, rel_tol=1e-11), (row, float(close.level))
        assert isclose(row.divisor, close.divisor, rel_tol=1e-11), (row, float(close.divisor))


def jumps_in(record):
    """By series: the last close, and the next if prices stay."""
    last, start = record.published[record.last], record.next_closes()
    return {series: (close.reported, start[series].reported) for series, close in last.items()}


def cases_in(record):
    return [(id, c.status, c.days[0], c.days[-1], len(c.days)) for id, c in record.cases.items()]


def own(rows, index):
    return [row for row in rows if row.index == index]


class Machine:
    def __init__(self, seed, folder):
        self.random, self.folder, self.clock = Random(seed), folder, Clock()
        self.story = Story(self.random)
        self.models = {rules.id: Record(rules) for rules in self.story.indices}
        self.closes = {id: {} for id in self.models}  # As the ledger last gave them.
        self.promised = {}  # By index and series: the next close, as last shown.
        self.ledger = Ledger(folder / "ledger.db", clock=self.clock)

    def run(self):
        self.feed(dict(self.story.truth) | self.story.trading(7))
        self.publish()
        story = self.story
        steps = {
            self.trade: 3,
            self.stand_still: 2,
            lambda: self.correct(story.mistake()): 6,
            lambda: self.correct(story.second_thought()): 1.5,
            lambda: self.correct(story.undoing()): 2.5,
            lambda: self.correct(story.mending()): 2,
            self.move_date: 2.5,
            self.list_security: 0.7,
            self.decide_any: 6,
            self.restart: 0.7,
        }
        for step in self.random.choices(list(steps), list(steps.values()), k=STEPS):
            step()
        self.put_all_right()
        self.check_proofs()

    # Steps.

    def feed(self, facts):
        print("day", self.story.today, facts)
        self.clock.now = datetime.combine(DAYS[self.story.today], time(22), UTC)
        assert not self.ledger.record(**self.story.tables(facts)).cases
        self.story.told(facts)
        commit = Commit(facts)
        self.models = {id: model.with_commit(commit) for id, model in self.models.items()}

    def publish(self):
        print("publish")
        self.ledger.publish(through=DAYS[self.story.today], allow_stale=True)
        for model in self.models.values():
            self.adopt(model.publish(self.story.today))
        self.promised.clear()

    def trade(self):
        self.feed(self.story.trading(self.random.choice([1, 1, 2, 4])))
        if self.random.random() < 0.85:
            self.publish()

    def stand_still(self):
        """No price moves, so the close must be the one that the last preview promised."""
        today, promised = self.story.today, dict(self.promised)
        models = [
            m for m in self.models.values() if m.last == today and m.replay(today)[-1].is_open
        ]
        self.feed(self.story.standstill())
        self.publish()
        for model in models:
            rounding = 0.011 if model.rules.divisor_decimals else 0
            for series, level in promised.get(model.rules.id, {}).items():
                assert abs(self.closes[model.rules.id][today + 1, series].level - level) <= rounding

    def move_date(self):
        for facts in self.story.moved_date():
            self.correct(facts)

    def list_security(self):
        """Along with a false split, so that it is often withheld. Then an index takes it in."""
        story = self.story
        listing = story.new_security()
        if not self.correct(listing | {(self.random.randint(1, story.today), "split", "B"): 2}):
            self.correct(listing)
        entry = self.random.choice("XY"), list(story.prices)[-1]
        self.correct({(story.a_day(), "change", entry): "add"})

    def correct(self, facts):
        """Returns False, and records nothing, if the facts are known or incalculable."""
        story = self.story
        commit = Commit(facts := story.news(facts))
        # A change dated on a closed today follows tomorrow's close, and shows the day after.
        replays = (m.with_commit(commit).replay(story.today + 2) for m in self.models.values())
        if not facts or any(days[-1].gap for days in replays):
            return False
        print("correct", facts)
        tables = story.tables(facts)
        preview = self.ledger.record(**tables, reason="Correction", dry_run=True)
        receipt = self.ledger.record(**tables, reason="Correction")
        story.undoings.append({key: story.recorded.get(key) for key in facts if key[0]})
        story.told(facts)
        for id, model in self.models.items():
            before = self.closes[id]
            self.settle(self.corrected(model, commit, receipt), preview, receipt)
            for day, _ in self.moved_since(id, before):
                age = sum(d.is_open for d in self.models[id].replay(story.today)[day + 1 :])
                assert age <= model.rules.window_days, f"{id} moved on day {day}"
        return True

    def corrected(self, model, commit, receipt):
        id, today = model.rules.id, self.story.today
        for warning in receipt.warnings:
            if verdict := re.match(rf"{id}-\d+ depends on the facts that (.*) withholds", warning):
                needs = frozenset(verdict[1].split(" and "))
                assert any(are_related(commit, model.cases[other].commit) for other in needs)
                return model.correct_depending(commit, needs)
        voided = {case.case for case in own(receipt.cases, id) if case.status == "void"}
        if voided and len(voided) == len(own(receipt.cases, id)):
            after = model.with_commit(commit)
            if after.wrong_days() or after.cannot_go_on():
                return model.correct_depending(commit, voided)
        return model.correct(commit, today)

    def open_cases(self):
        cases = (item for model in self.models.values() for item in model.cases.items())
        return {id: case for id, case in cases if case.status in OPEN}

    def decide_any(self):
        if cases := self.open_cases():
            id = self.random.choice(list(cases))
            decisions = [d for d, status in STATUS_AFTER.items() if status != cases[id].status]
            weights = [1 if decision == "restate" else 2 for decision in decisions]
            self.decide(id, *self.random.choices(decisions, weights))

    def decide(self, id, decision):
        print("decide", id, decision)
        model, status = self.models[id[0]], STATUS_AFTER[decision]
        if self.random.random() < 0.3:
            previews = {row.decision: row for row in self.ledger.decision_previews(id)}
            preview = previews.get(decision)
        else:
            preview = None
        if decision == "waive" and not model.can_waive(id):
            print("    refused")
            assert preview is None
            with refused("CONTRADICTION", id):
                self.ledger.decide(id, decision, reason="Committee")
            return
        preview = preview or self.ledger.decide(id, decision, reason="", dry_run=True)
        receipt = self.ledger.decide(id, decision, reason="Committee")
        together = {id} if decision == "waive" else model.needed_by(id)
        together = {other for other in together if model.cases[other].status != status}
        if (decided := {c.case for c in receipt.cases if c.status == status}) != together:
            assert decided > together
            with pytest.raises(Gap):
                model.decide(together, status)
        self.settle(model.decide(decided, status), preview, receipt)

    def restart(self):
        print("restart")
        self.ledger.close()
        self.ledger = Ledger(self.folder / "ledger.db", clock=self.clock)

    def put_all_right(self):
        self.correct(self.story.all_mendings())
        assert self.story.recorded == self.story.truth
        while cases := self.open_cases():
            self.decide(self.random.choice(list(cases)), "restate")
        self.publish()
        for id, model in self.models.items():
            true = Record(model.rules).with_commit(Commit(self.story.truth))
            closes = flat(true.publish(self.story.today).published)
            assert_same_closes(by_day_and_series(self.ledger.levels(id)), closes)
            assert self.closes[id].keys() == closes.keys()
            for key, row in self.closes[id].items():
                assert row.level == closes[key].reported, row
                assert isclose(row.divisor, closes[key].divisor, rel_tol=1e-8), row

    # Checks.

    def adopt(self, model):
        """The invariant holds in the model, and the ledger has published what the model has."""
        id = model.rules.id
        self.models[id] = model
        self.closes[id] = by_day_and_series(self.ledger.levels(id, published=True))
        assert not model.wrong_days()
        assert_same_closes(self.closes[id], flat(model.published))

    def settle(self, model, preview, receipt):
        """Checks a correction or a decision, in one index."""
        id = model.rules.id
        earlier, before = self.models[id], self.closes[id]
        cases = [
            (c.case, c.status, NUMBER[c.first_day], NUMBER[c.last_day], c.wrong_days)
            for c in own(receipt.cases, id)
        ]
        print("   ", cases, [text for text in receipt.warnings if "depends" in text])
        standing = {case[0]: case for case in (*cases_in(earlier), *cases)}
        assert list(standing.values()) == cases_in(model)
        self.adopt(model)
        self.check_preview(id, before, preview, receipt)
        jumps = {(j.variant, j.currency): (j.level, j.next_level) for j in own(receipt.jumps, id)}
        if jumps or cases or jumps_in(model) != jumps_in(earlier):
            assert jumps == jumps_in(model)
            self.promised[id] = {series: level for series, (_, level) in jumps.items()}

    def moved_since(self, id, before):
        now = self.closes[id]
        return {key for key in before | now if before.get(key) != now.get(key)}

    def check_preview(self, id, before, preview, receipt):
        assert (preview.jumps, preview.warnings) == (receipt.jumps, receipt.warnings)
        waiting = ("pending", "unpublished")
        shown = by_day_and_series(
            d for d in own(preview.differences, id) if d.status not in waiting
        )
        assert shown.keys() >= self.moved_since(id, before)
        for key, row in shown.items():
            old, new = before.get(key), self.closes[id].get(key)
            assert (row.before, row.divisor_before) == (old and old.level, old and old.divisor)
            assert (row.after, row.divisor_after) == (new and new.level, new and new.divisor)

    def check_proofs(self):
        self.restart()
        for id, model in self.models.items():
            stored = [(case.case, case.status) for case in self.ledger.cases(id)]
            assert stored == [(id, case.status) for id, case in model.cases.items()]
        self.ledger.verify(closes=True)
        if self.random.random() < 0.3:
            start, end = sorted(self.random.choices(DAYS[: self.story.today + 1], k=2))
            path = self.folder / "evidence"
            self.ledger.export(path, self.random.choice("XY"), start=start, end=end)
            self.ledger.verify_export(path)


def are_related(commit, other):
    """Whether one could depend on the other at all: both are about more than prices and rates."""
    return all(len(c.facts) > len(c.prices_and_rates.facts) for c in (commit, other))


@pytest.mark.parametrize("seed", sorted({*range(SEEDS), *RARE_SEEDS}), ids="seed={}".format)
def test_official_record_holds_whatever_the_operator_does(seed):
    with TemporaryDirectory(dir=IN_MEMORY) as folder:
        machine = Machine(seed, Path(folder))
        try:
            machine.run()
        finally:
            machine.ledger.close()
