"""A market is maintained by proposals, and a copy of it by a back-test. The two must agree."""

import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from indexledger import Ledger
from tests.projections.maintenance.markets import BASE


def _changes(proposals, index):
    return [
        (row.announced, row.effective, ", ".join(row.changes))
        for row in proposals
        if row.index == index and row.security and row.changes and row.status == "ready"
    ]


class Run:
    def __init__(self, ledger, folder, clock):
        self.ledger, self._folder, self._clock = ledger, folder, clock

    def __call__(self, market, *days, end=None, in_parts=False, **facts):
        """An operator looks on `days`. With `in_parts`, a second back-test is cut after each."""
        self._market, self._end = market, end or market.end
        self.ledger.record(**market.facts(self._end, **facts))
        backtests = [self._backtest(cuts) for cuts in ([(), days] if in_parts else [()])]
        self._proposals = [row for index in market.indices for row in self._operate(index, days)]
        for outcome in backtests:
            assert outcome == self._outcome(self.ledger, self._proposals)
        return self.changes()

    def _backtest(self, cuts):
        path, start, proposals = self._folder / f"copy{len(cuts)}.db", None, []
        with (
            closing(sqlite3.connect(self._folder / "ledger.db")) as source,
            closing(sqlite3.connect(path)) as copy,
        ):
            source.backup(copy)
        with Ledger(path, clock=self._clock) as ledger:
            for last in sorted({*cuts, self._end}):
                proposals += ledger.backtest(start=start, end=last).proposals
                start = last + timedelta(days=1)
            assert not ledger.backtest(end=self._end).recorded
            return self._outcome(ledger, proposals)

    def _operate(self, index, days):
        ledger = self.ledger
        reviews = [row.effective for row in ledger.schedule(index, end=self._end)]
        for day in days:
            while reviews and reviews[0] <= day:
                ledger.apply_review(index, on=reviews.pop(0))
            listed = list(ledger.proposals(index, on=day))
            if any("comes first" in row.reason for row in listed):
                ledger.apply_review(index, on=reviews.pop(0))
                listed = list(ledger.proposals(index, on=day))
            assert ledger.apply_proposals(index, on=day).proposals == listed
            assert not (listed and ledger.apply_proposals(index, on=day).recorded)
            yield from listed
        for day in reviews:
            ledger.apply_review(index, on=day)

    def _outcome(self, ledger, proposals):
        return [
            (_changes(proposals, index), list(ledger.levels(index)), list(ledger.weights(index)))
            for index in self._market.indices
        ]

    def changes(self, index=None):
        """The date of each announcement, the close after which it applies, and what it does."""
        return _changes(self._proposals, index or self._market.indices[-1])

    def waiting(self):
        return {row.reason for row in self._proposals if row.status == "waiting"}

    def level(self, day=None, index=None):
        index, day = index or self._market.indices[-1], day or self._end
        return str(self.ledger.levels(index, start=day, end=day, variant="price")[0].level)

    def weights(self, day=None, index=None):
        rows = self.ledger.weights(index or self._market.indices[-1], on=day or self._end)
        return {row.security: float(row.weight) for row in rows}

    def assert_holds(self, day=None, index=None, **parts):
        """The weights must be in these proportions."""
        expected = {security: part / sum(parts.values()) for security, part in parts.items()}
        assert self.weights(day, index) == pytest.approx(expected, abs=1e-12)


@pytest.fixture
def run(ledger, tmp_path, clock):
    return Run(ledger, tmp_path, clock)


@pytest.fixture
def opened(ledger):
    """Records a market with its first reviews, and leaves the maintenance to the test."""

    def open_market(market, end=None, **facts):
        ledger.record(**market.facts(end or market.end, **facts))
        ledger.backtest(end=BASE)

    return open_market
