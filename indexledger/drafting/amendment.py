"""What one commit adds to one index's official record: cases, decisions and closes.

Corrections, decisions and publishing all go through it, in a preview as in a commit. So what is
previewed is what is published.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import islice

from indexledger.drafting.case_rows import case_row, difference_rows, jump_rows
from indexledger.drafting.circumstances import Circumstances
from indexledger.drafting.draft import Draft
from indexledger_ledger.events import FIRST_DATE, Retraction, topic_of
from indexledger_ledger.official import Case, Close, Decision, Hold, Status, WrongDay, case_id
from indexledger_projections.calculation.replay import Replay
from indexledger_projections.days import FOR_EVER, as_date
from indexledger_projections.gaps import Gap
from indexledger_projections.official.cases import CaseFile
from indexledger_projections.official.figures import closes_differ
from indexledger_projections.official.handover import handed_over, remaining_offset
from indexledger_projections.official.levels import Official
from indexledger_projections.official.triage import Triage
from indexledger_projections.official.wrong_days import WrongRun, as_runs, stray_days, wrong_days

MAX_PREVIEW_ROWS = 10_000
_OLD_RULE = "the frozen ratios of calculation version 1"


def preview(draft: Draft, index: str, days: Iterable[WrongDay], case: str, status: str) -> None:
    if draft.is_preview:
        rows = (row for day in days for row in difference_rows(index, day, case, status))
        draft.differences += islice(rows, MAX_PREVIEW_ROWS - len(draft.differences))


class Amendment:
    def __init__(self, draft: Draft, before: Official, circumstances: Circumstances) -> None:
        self.draft, self.circumstances = draft, circumstances
        self.record, self.index = before.record, before.record.index
        self.official = before
        """As amended so far."""
        self.files = {file.number: file for file in self.record.cases}
        self._last_day = self.record.last_day
        """The last close that stands, as amended so far."""
        self._withholding = self.record.withholding
        """The latest, recorded or drafted."""
        self._restated: list[tuple[WrongDay, int]] = []
        self._decided_from = FOR_EVER
        """The first day that the commits of the cases decided so far bear on."""
        self._shows_jumps = False

    @classmethod
    def of(cls, draft: Draft, replay: Replay, circumstances: Circumstances) -> "Amendment":
        """`replay` is of the facts before the draft. An old record is handed over first."""
        amendment = cls(draft, Official.recorded(replay), circumstances)
        if amendment.record.awaits_handover:
            amendment._hand_over()
        return amendment

    @property
    def last_published(self) -> date:
        return as_date(self._last_day or self.official.calculated.index.base_day)

    def id_of(self, number: int) -> str:
        return case_id(self.index, number)

    def open_case(
        self,
        status: Status,
        runs: Sequence[WrongRun],
        triage: Triage,
        causes: tuple[str, ...],
        onward: dict[str, float] | None = None,
    ) -> CaseFile:
        today = max(self.circumstances.today, self.last_published)
        case = Case(
            index=self.index,
            number=len(self.files) + 1,
            status=status,
            discovered=self.circumstances.discovered or today,
            recorded=self.circumstances.today,
            age_days=triage.age(runs[0][0].date),
            materiality_bp=triage.windows[0].materiality_bp,
            last_published=self.last_published,
            causes=causes,
            runs=tuple(runs),
            onward=onward or {},
        )
        self.draft.append(case, "cases")
        self.draft.cases.append(case_row(case, status))
        if status == "pending":  # A restated one is previewed as its closes are drafted.
            preview(self.draft, self.index, case.days, self.id_of(case.number), status)
        file = self.files[case.number] = CaseFile(self.draft.entries[-1])
        self._shows_jumps = True
        return file

    def decisions(self, numbers: Iterable[int], status: Status) -> list[Decision]:
        last = self.last_published
        return [
            Decision(index=self.index, number=number, status=status, last_published=last)
            for number in numbers
        ]

    def decide(self, numbers: Sequence[int], status: Status) -> None:
        decisions = self.decisions(numbers, status)
        for decision in decisions:
            self.draft.append(decision, "void cases" if status == "void" else "decisions")
            file = self.files[decision.number]
            self.files[file.number] = file._replace(decided=self.draft.entries[-1])
            row = case_row(file.case, status)
            if file.number <= len(self.record.cases):
                opened = self.circumstances.commit_holding(file.opened.position)
                row = replace(row, position=opened.position)
            self.draft.cases.append(row)
        self._decided_from = min(self._decided_from, self.official.first_day_of(numbers))
        self.official = self.official.decided(decisions)
        self._shows_jumps = True

    def restate(self, days: Sequence[WrongDay], case: int) -> None:
        """Has `conclude` publish those days again, or withdraw them."""
        self._restated += ((day, case) for day in days)

    def conclude(self, first: int) -> None:
        """Drafts what follows from facts or decisions that bear on the days from `first` on."""
        self._void_needless(first)
        # Even without a case, facts can change the jump that a fix-forward has yet to make.
        self._shows_jumps |= bool(self.official.holds or self.official.frozen)
        self.finish(first)
        # A close is proved by the events before it, so it comes after what is withheld.
        for day, case in self._restated:
            self._publish_again(day, self.files[case])
        last = self.record.last_day_after([day for day, _ in self._restated])
        if last < self._last_day:
            self._last_day = last
            self.official = self.official.ending_on(as_date(last) if last else FIRST_DATE)
            self._void_needless(last)
            self.finish(last)

    def _void_needless(self, first: int) -> None:
        """Closes the pending cases that something from the day `first` on has left no effect."""
        while needless := next(filter(self._is_needless, self._pending_from(first)), None):
            self.decide([needless.case], "void")

    def _pending_from(self, first: int) -> list[Hold]:
        first = min(first, self._decided_from)  # A released commit may undo an earlier case's.
        holds = (hold for hold in self.official.holds if hold.seam.toordinal() >= first)
        return [hold for hold in holds if self.files[hold.case].status == "pending"]

    def _is_needless(self, hold: Hold) -> bool:
        official, last = self.official, self._last_day
        released = official.decided(self.decisions([hold.case], "void"))
        try:
            changes = wrong_days(official, released, hold.earliest.toordinal(), is_published=False)
            return not any(changes) and not closes_differ(
                official.figures_after(last), released.figures_after(last)
            )
        except Gap:
            return False

    def finish(self, first: int = FOR_EVER) -> None:
        """Records what is withheld now, if the cases or the facts from `first` on changed it."""
        official, recorded = self.official, self._withholding
        reaches_a_link = any(hold.seam.toordinal() >= first for hold in official.holds)
        was = (recorded.holds, recorded.frozen) if recorded else ((), ())
        now = official.holds, tuple(file.number for file in official.frozen)
        may_differ = self.record.awaits_handover or reaches_a_link or was != now
        if may_differ and (withholding := official.withholding()) != recorded:
            self.draft.append(withholding, "", count=0)
            self._withholding, self._shows_jumps = withholding, True
        if self._shows_jumps:
            self.note_jumps()

    def note_jumps(self) -> None:
        official, last = self.official, self._last_day
        figures = official.figures_on(last), official.figures_after(last)
        rows = jump_rows(self.index, self.last_published, *figures)
        self.draft.jumps |= {(row.index, row.variant, row.currency): row for row in rows}

    def _publish_again(self, day: WrongDay, file: CaseFile) -> None:
        if day.after:
            close = self.official.close_on(day.date.toordinal(), restates=file.number)
            self.draft.append(close, "restated closes")
            # A case that became void meanwhile can have moved the last digits.
            day = day.model_copy(update={"after": close.figures})
        else:
            topic = topic_of(Close.kind, day.date, self.index)
            self.draft.append(Retraction(topic=topic), "withdrawn closes")
        preview(self.draft, self.index, [day], file.id, file.status)

    def _hand_over(self) -> None:
        old, commit_holding = self.official, self.circumstances.commit_holding
        new = self.official = handed_over(old, lambda at: commit_holding(at).first_position - 1)
        self.draft.counts["records handed over"] += 1
        if not (runs := as_runs(stray_days(new))):
            return
        index, today = new.calculated.index, max(self.circumstances.today, self.last_published)
        triage = Triage([index.rules_on(today.toordinal()).corrections], today, [index])
        reaches_the_end = runs[-1][-1].date == self.last_published
        offset = remaining_offset(old, new) if reaches_the_end else {}
        file = self.open_case("pending", runs, triage, (_OLD_RULE,), offset)
        # Restating a case alone would scale these closes anew, and leave them wrong.
        holds = tuple(
            hold.model_copy(update={"needs": (file.number,)})
            if any(_bears_on(hold, day.date) for day in file.case.days)
            else hold
            for hold in new.holds
        )
        self.official = replace(new, holds=holds, frozen=(*new.frozen, file))
        self.draft.warnings.append(
            f"{len(file.case.days):,} closes of {self.index} from {runs[0][0].date} are wrong "
            f"through {_OLD_RULE}. They stand until the committee decides {file.id}."
        )


def _bears_on(hold: Hold, day: date) -> bool:
    return hold.earliest <= day and (day <= hold.seam or hold.is_linked)
