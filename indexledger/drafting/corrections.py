"""A commit's facts make published closes wrong: the recent are restated, the older referred."""

from collections.abc import Iterator, Sequence
from itertools import islice

from indexledger.drafting.amendment import Amendment
from indexledger.drafting.four_eyes import windows_for
from indexledger_ledger.entries import Entry
from indexledger_ledger.errors import OutOfRange
from indexledger_ledger.official import Case, Hold
from indexledger_projections.calculation.reach import Reach, earliest_effect, first_date
from indexledger_projections.calculation.replay import Replay
from indexledger_projections.days import FOR_EVER, as_date
from indexledger_projections.official.dependence import is_torn, movable_shelves, with_needed
from indexledger_projections.official.levels import Official
from indexledger_projections.official.triage import Triage
from indexledger_projections.official.wrong_days import WrongRun, as_runs, wrong_days

MAX_CAUSES = 20


def bad_discovery(cause: str) -> OutOfRange:
    return OutOfRange(
        "DATE_OUT_OF_RANGE",
        f"--discovered {cause}. Give a date from the last published close to today. "
        "Nothing was recorded.",
    )


class Correction:
    """`first` is the first day of the index that the facts could change."""

    def __init__(self, amendment: Amendment, facts: list[Entry], after: Replay, first: int) -> None:
        self._amendment, self._facts, self._first = amendment, facts, first
        self._before = amendment.official
        self._after = self._before.with_facts(after, first)

    def draft(self) -> None:
        amendment = self._amendment
        amendment.official = self._after
        needs = self._needed_cases()
        runs = self._wrong_runs(needs)
        if needs and runs:
            self._refer(runs, self._triage(runs), needs)
        elif needs:  # Together they leave every close as it is.
            amendment.decide(needs, "void")
        elif runs:
            triage = self._triage(runs)
            if older := [run for run in runs if not triage.is_recent(run[0].date)]:
                self._refer(older, triage)
            if runs := runs[len(older) :]:
                recent = amendment.open_case("restated", runs, triage, self._causes()).case
                amendment.restate(recent.days, recent.number)
        amendment.conclude(self._first)

    def _released(self, cases: Sequence[int]) -> Official:
        return self._after.decided(self._amendment.decisions(cases, "restated"))

    def _wrong_runs(self, released: Sequence[int]) -> list[WrongRun]:
        first = min(self._first, self._after.first_day_of(released))
        return as_runs(wrong_days(self._before, self._released(released), first))

    def _needed_cases(self) -> list[int]:
        """The withheld cases that these facts make no sense without."""
        after, shelves = self._after, movable_shelves(self._facts)
        reached = [hold for hold in after.holds if hold.seam.toordinal() >= self._first]
        if not reached:
            return []
        torn = [hold.case for hold in reached if is_torn(after, hold, shelves)]
        if after.is_sound(self._first) and not (torn and self._wrong_runs([])):
            return []
        return with_needed(after, torn, lambda cases: self._released(cases).is_sound())

    def _triage(self, runs: list[WrongRun]) -> Triage:
        amendment = self._amendment
        circumstances, last = amendment.circumstances, amendment.last_published
        if (discovered := circumstances.discovered) and discovered < last:
            raise bad_discovery(
                f"{discovered} is before {amendment.index}'s last published close, {last}"
            )
        amendment.draft.needs_reason(
            amendment.index, f"this changes its published closes from {runs[0][0].date}"
        )
        old, new = self._before.calculated.index, self._after.calculated.index
        today = max(circumstances.today, last)
        if circumstances.four_eyes:  # Neither an early date nor a late closure makes it younger.
            return Triage(windows_for(old, circumstances), today, [old, new])
        until = discovered or today
        return Triage([old.rules_on(until.toordinal()).corrections], until, [new])

    def _refer(self, runs: list[WrongRun], triage: Triage, needs: Sequence[int] = ()) -> None:
        """Opens a pending case, which withholds the commit."""
        amendment = self._amendment
        case = amendment.open_case("pending", runs, triage, self._causes()).case
        # One that depends on others must stay out of every replay that leaves them out.
        seam = case.last_published if needs else runs[-1][-1].date
        hold = Hold(
            case=case.number,
            after=amendment.draft.before.snapshot.position,
            earliest=first_date(self._facts),
            seam=seam,
            is_linked=seam == case.last_published,
            needs=tuple(needs),
        )
        amendment.official = amendment.official.with_hold(hold)
        if needs:
            others = " and ".join(map(amendment.id_of, needs))
            amendment.draft.warnings.append(
                f"{amendment.id_of(case.number)} depends on the facts that {others} withholds, so "
                f"it waits for the committee. Restating it also restates {others}."
            )
        else:
            self._warn_of_hidden(case, triage)

    def _reaching(self) -> Iterator[Entry]:
        reaches = [self._before.calculated.reach, self._after.calculated.reach]
        if any(hold.seam.toordinal() >= self._first for hold in self._after.holds):
            index = self._after.calculated.index
            reaches = [Reach.ever(index.market.snapshot, index.id)]
        published = (e for e in self._facts if earliest_effect(e) <= self._before.record.last_day)
        return (entry for entry in published if any(reach.includes(entry) for reach in reaches))

    def _causes(self) -> tuple[str, ...]:
        causes = [entry.describe() for entry in islice(self._reaching(), MAX_CAUSES + 1)]
        if len(causes) > MAX_CAUSES:
            causes[MAX_CAUSES - 1 :] = ["and more"]
        return tuple(causes)

    def _warn_of_hidden(self, case: Case, triage: Triage) -> None:
        start, end = case.runs[-1][0].date, case.runs[-1][-1].date
        days = {entry.day for entry in self._reaching()}
        within = (day for day in days if start.toordinal() <= day <= end.toordinal())
        recent = (day for day in within if triage.is_recent(as_date(day)))
        if (first := min(recent, default=FOR_EVER)) < FOR_EVER:
            self._amendment.draft.warnings.append(
                f"{self._amendment.id_of(case.number)}: an error from {start} lasts to {end}, and "
                f"hides any in the facts dated from {as_date(first)}. They wait for the committee "
                "too. To have them restated at once, record them first, in a commit of their own."
            )
