"""The official level, which is a replay too.

A case that is not restated *withholds* its commit from the days up to its *seam*, which is its
last wrong day. Later commits still count on those days. After the seam the commit counts, and a
*link* in the divisor keeps the level continuous:

    official(day) = the replay without the commits withheld on that day
                    / the links of all seams before it

A split is missed, 750 is published instead of 1000, and the case is waived. Up to the seam the
replay lacks the split, and gives 750. After it the replay gives 1000, and the link is 4/3.
If the split is later retracted, both replays agree, and the link is 1 without anyone's doing.

The invariant: after every commit, each published close equals `official(day)`.
"""

import sys
from bisect import bisect_left
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from indexledger_ledger.entries import Entry
from indexledger_ledger.official import (
    Close,
    Decision,
    Figures,
    Hold,
    Ratios,
    SeamLink,
    Withholding,
)
from indexledger_projections.calculation.arithmetic import VERSION
from indexledger_projections.calculation.index import Series
from indexledger_projections.calculation.period import Segment
from indexledger_projections.calculation.replay import Replay
from indexledger_projections.days import FOR_EVER, as_date, count_through
from indexledger_projections.gaps import Gap
from indexledger_projections.official.cases import CaseFile
from indexledger_projections.official.figures import Factor, Scaling, figures_on
from indexledger_projections.official.links import VALUATION_KINDS, derive_link
from indexledger_projections.official.record import OfficialRecord
from indexledger_projections.snapshot import Span


class _LinkKey(NamedTuple):
    """All that a link depends on besides the facts. `SeamLink` explains the fields."""

    seam: date
    cases: tuple[int, ...]
    later: tuple[int, ...]


Links = dict[_LinkKey, Ratios]


class _Active(NamedTuple):
    """The cases that bear on a day."""

    withheld: list[Hold]
    linked: list[Hold]


class _Era(NamedTuple):
    """What holds on each day of a stretch in which no case begins or ends."""

    withheld: list[Hold]
    links: list[Factor]


@dataclass(frozen=True)
class Official:
    """One index's official levels in one snapshot, under some set of cases.

    Its methods raise a `Gap` where withholding a commit leaves a day incalculable.
    """

    calculated: Replay
    record: OfficialRecord
    holds: tuple[Hold, ...] = ()
    frozen: tuple[CaseFile, ...] = ()
    is_version_1: bool = False
    _links: Links = field(default_factory=dict)
    """Shared with every other set of cases, since a link depends on the facts alone."""

    @classmethod
    def recorded(cls, calculated: Replay, links: Links | None = None) -> "Official":
        """Under the cases that the log holds. `links` stand in for those that it holds."""
        record = OfficialRecord(calculated.index.market.snapshot, calculated.index.id)
        if record.awaits_handover:
            carried = tuple(file for file in record.cases if file.is_carried)
            return cls(calculated, record, frozen=carried, is_version_1=True)
        if (withholding := record.withholding) is None:
            return cls(calculated, record)
        if links is None:
            links = {_LinkKey(k.seam, k.cases, k.later): k.ratios for k in withholding.links}
        frozen = tuple(record.cases[number - 1] for number in withholding.frozen)
        return cls(calculated, record, withholding.holds, frozen, _links=links)

    @property
    def version(self) -> int:
        return 1 if self.is_version_1 else VERSION

    def with_facts(self, calculated: Replay, first: int) -> "Official":
        """The same cases over other facts, which differ from the day `first` on."""
        return replace(self, calculated=calculated, _links=self.links_before(first))

    def links_before(self, day: int) -> Links:
        """Those derived so far that facts from that day on cannot change."""
        return {key: ratios for key, ratios in self._links.items() if key.seam.toordinal() < day}

    def with_hold(self, hold: Hold) -> "Official":
        return replace(self, holds=(*self.holds, hold))

    def ending_on(self, last: date) -> "Official":
        """With no case reaching past that day, since the closes after it were withdrawn."""
        holds = (
            hold.model_copy(
                update={"seam": min(hold.seam, last), "until": hold.until and min(hold.until, last)}
            )
            for hold in self.holds
        )
        return replace(self, holds=tuple(holds))

    def decided(self, decisions: Iterable[Decision]) -> "Official":
        holds = {hold.case: hold for hold in self.holds}
        frozen = {file.number: file for file in self.frozen}
        for decision in decisions:
            number = decision.number
            if decision.status in ("restated", "void"):
                holds.pop(number, None)
                frozen.pop(number, None)
            elif number in holds:
                until = decision.last_published if decision.status == "fixed_forward" else None
                holds[number] = holds[number].model_copy(update={"until": until})
            elif number in frozen:
                frozen[number] = frozen[number]._replace(decided=Entry.of(0, decision))
        return replace(self, holds=tuple(holds.values()), frozen=tuple(frozen.values()))

    def first_day_of(self, cases: Container[int]) -> int:
        """The first day that any of those cases bears on."""
        withheld = (hold.earliest for hold in self.holds if hold.case in cases)
        frozen = (file.case.days[0].date for file in self.frozen if file.number in cases)
        return min((day.toordinal() for day in (*withheld, *frozen)), default=FOR_EVER)

    def span_of(self, hold: Hold) -> Span:
        """A case that is still being drafted withholds the whole draft."""
        cases = self.record.cases
        is_recorded = hold.case <= len(cases)
        return Span(
            hold.after, cases[hold.case - 1].opened.position if is_recorded else sys.maxsize
        )

    @cached_property
    def era_ends(self) -> list[int]:
        """The days after which other commits are withheld, or other links apply."""
        ends = {FOR_EVER}
        for hold in self.holds:
            last = hold.until or hold.seam
            ends |= {hold.earliest.toordinal() - 1, hold.seam.toordinal(), last.toordinal()}
        return sorted(ends)

    def replay_on(self, day: int) -> Replay:
        """The replay behind a day's official close."""
        return self._replay_without(self._era(day).withheld, day)

    def scaling_on(self, day: int) -> Scaling:
        frozen = (Factor((file.number,), file.frozen_ratios(day)) for file in self.frozen)
        factors = [factor for factor in (*self._era(day).links, *frozen) if factor.ratios]
        return Scaling(factors, always_rounds=self.is_version_1)

    def figures_on(self, day: int) -> Figures:
        """Empty if the day has no official close."""
        return figures_on(self.replay_on(day), day, self.scaling_on(day))

    def withheld_on(self, day: int) -> list[int]:
        return [hold.case for hold in self._era(day).withheld]

    def carried_on(self, day: int) -> tuple[int, ...]:
        scaled = (case for factor in self.scaling_on(day).factors for case in factor.cases)
        return tuple(sorted({*self.withheld_on(day), *scaled}))

    def close_on(self, day: int, restates: int | None = None) -> Close:
        return Close(
            index=self.record.index,
            date=as_date(day),
            figures=self.figures_on(day),
            version=self.version,
            carries=self.carried_on(day),
            restates=restates,
        )

    def figures_after(self, day: int) -> Figures:
        """Where the next close starts from: `day` valued as the day after it will be."""
        replay = self._replay_without(self._era(day + 1).withheld, day)
        if not (count := count_through(replay.history.days, day)):
            return {}
        return figures_on(replay, replay.history.days.item(count - 1), self.scaling_on(day + 1))

    def divisor_for(self, segment: Segment, series: Series, calculated: float) -> float:
        """What a day's calculated opening holdings are divided by to give the official level."""
        block, day = segment.block, segment.block.days.item(0)
        if (replay := self.replay_on(day)) is not self.calculated:
            own, true = (
                figures_on(r, block.previous_day).get(series.key) for r in (replay, self.calculated)
            )
            if own and true and own.unrounded:
                calculated *= true.unrounded / own.unrounded
        value = segment.values.opening.item(0, block.index.series.index(series))
        return self.scaling_on(day).divisor(series.key, calculated, value, block.settings)

    def is_sound(self, first: int = 0) -> bool:
        """Whether every day from `first` on can be calculated, of those that a case bears on."""
        try:
            for end in self.era_ends[bisect_left(self.era_ends, first) :]:
                if withheld := self._era(end).withheld:
                    self._replay_without(withheld, end)
        except Gap:
            return False
        return True

    def withholding(self) -> Withholding:
        """The event that records these cases, with every link that some day needs."""
        keys = sorted({key for end in self.era_ends for key, _ in self._seams(self._active(end))})
        for end in self.era_ends:
            self._era(end)
        links = (SeamLink(**key._asdict(), ratios=self._links[key]) for key in keys)
        return Withholding(
            index=self.record.index,
            holds=self.holds,
            links=tuple(links),
            frozen=tuple(file.number for file in self.frozen),
        )

    @cached_property
    def _eras(self) -> dict[int, _Era]:
        return {}

    def _era(self, day: int) -> _Era:
        end = self.era_ends[bisect_left(self.era_ends, day)]
        if end not in self._eras:
            active = self._active(end)
            links = []
            for key, withheld in self._seams(active):
                if key not in self._links:
                    self._links[key] = self._derived(key.seam, withheld)
                links.append(Factor(key.cases, self._links[key]))
            self._eras[end] = _Era(active.withheld, links)
        return self._eras[end]

    def _active(self, day: int) -> _Active:
        on = as_date(day)
        holds = [h for h in self.holds if h.earliest <= on and not (h.until and h.until < on)]
        # Past its seam, a case without a link is as good as restated.
        return _Active(
            [hold for hold in holds if hold.seam >= on],
            [hold for hold in holds if hold.seam < on and hold.is_linked],
        )

    @staticmethod
    def _seams(active: _Active) -> Iterator[tuple[_LinkKey, list[Hold]]]:
        """Each seam that was passed, with what is withheld on it: its own cases, and later ones."""
        holds = sorted([*active.linked, *active.withheld], key=lambda hold: hold.case)
        for seam in sorted({hold.seam for hold in active.linked}):
            withheld = [hold for hold in holds if hold.earliest <= seam <= hold.seam]
            own = tuple(hold.case for hold in withheld if hold.seam == seam)
            later = tuple(hold.case for hold in withheld if hold.seam > seam)
            yield _LinkKey(seam, own, later), withheld

    def _derived(self, seam: date, withheld: list[Hold]) -> Ratios:
        day = seam.toordinal()
        later = [hold for hold in withheld if hold.seam > seam]
        spans = {
            self.span_of(hold)._replace(spared=() if hold.seam > seam else VALUATION_KINDS)
            for hold in withheld
        }
        return derive_link(
            without=self._replay_without(withheld, day),
            with_=self._replay_without(later, day),
            revalued=lambda: self.calculated.without(frozenset(spans), day),
            seam=day,
        )

    def _replay_without(self, holds: Sequence[Hold], day: int) -> Replay:
        if not holds:
            return self.calculated
        until = min(hold.seam for hold in holds).toordinal()
        replay = self.calculated.without(frozenset(map(self.span_of, holds)), until)
        if replay.gap and replay.gap.day <= day:
            raise Gap(replay.gap.reason, replay.gap.message, replay.gap.day)
        return replay
