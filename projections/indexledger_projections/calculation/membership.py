"""Who is in an index when. It needs no prices, so its contradictions show on any import."""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from itertools import groupby
from operator import attrgetter

from indexledger_ledger.actions import EXITS, Action
from indexledger_ledger.entries import Entry
from indexledger_ledger.facts import Change, Rebalance
from indexledger_projections.calculation.index import Index
from indexledger_projections.calculation.provisos import kept_out
from indexledger_projections.catalog import event_of
from indexledger_projections.days import as_date
from indexledger_projections.gaps import Contradiction, Gap

_as_set: Callable[[tuple[str, ...]], frozenset[str]] = lru_cache(maxsize=256)(frozenset)


class Membership:
    def __init__(self, index: Index) -> None:
        self.faults: list[str] = []
        self.first_fault: Gap | None = None
        """A commit with a fault is refused, so only withholding another can bring one about."""
        self.named: set[str] = set()
        """Every security that is ever a member, or that a rebalance lists."""
        self._index = index
        self._members: frozenset[str] = frozenset()
        self._exits: dict[str, Action] = {}
        self._kept_out: dict[str, str] = {}
        self._moments: list[tuple[int, bool]] = []
        self._history: list[frozenset[str]] = []

        done = 0
        for day, entries in index.evenings.items():
            if day <= index.end_day:
                self._mornings(done, day)
                self._evening(day, entries)
                done = day
        self._mornings(done, index.end_day)

    def at_close(self, day: int) -> frozenset[str]:
        return self._at((day, day == self._index.base_day))

    def after_close(self, day: int) -> frozenset[str]:
        return self._at((day, True))

    def _at(self, moment: tuple[int, bool]) -> frozenset[str]:
        count = bisect_right(self._moments, moment)
        return self._history[count - 1] if count else frozenset()

    def _note(self, day: int, after_close: bool) -> None:
        self._moments.append((day, after_close))
        if not self._history or self._members is not self._history[-1]:
            self.named |= self._members
        self._history.append(self._members)
        if not self._members and day < self._index.end_day + (not after_close):
            self._fault(day, "no member is left. Add one, or give the index an end_date")

    def _fault(self, day: int, text: str) -> None:
        self.faults.append(f"{self._index.id} on {as_date(day)}: {text}.")
        # What is dated on a closed day follows the next close, which it leaves calculable.
        first_day = self._index.effective_day(day) + 1
        self.first_fault = self.first_fault or Contradiction("CONTRADICTION", f"{text}.", first_day)

    def _mornings(self, after: int, through: int) -> None:
        index = self._index
        for update in index.market.membership_actions_between(after, through):
            action = event_of(update.entry, Action)
            if action.action == "relisting":
                self._exits.pop(update.security, None)
                continue
            if action.action in EXITS:
                self._exits[update.security] = action
            if update.security not in self._members:
                continue
            settings = index.calculation_for(update.day)
            if action.action in EXITS:
                self._members -= {update.security}
            elif (
                action.other
                and settings.add_spin_offs
                and "spin_off" not in settings.ignore_actions
            ):
                self._members |= {action.other}
            self._note(index.effective_day(update.day), after_close=False)

    def _evening(self, day: int, entries: list[Entry]) -> None:
        if day < self._index.base_day:
            self._fault(
                day,
                f"this is before its base date, {self._index.rules.base_date}. Move the "
                f"{entries[0].kind}, or the base date",
            )
            return
        at_close = self._members
        for (dated, kind), group in groupby(entries, attrgetter("day", "kind")):
            if kind == Rebalance.kind:
                entry = next(group)
                self._members = _as_set(event_of(entry, Rebalance).securities)
                if self._members is not at_close:
                    self.named |= self._members
                self._kept_out = kept_out(self._index.market, entry)
                if self._kept_out:
                    self._members = self._members.difference(self._kept_out)
            elif self.named:  # Until a rebalance arrives, nobody knows who the members are.
                self._change(dated, [event_of(entry, Change) for entry in group], at_close)
        for security in sorted(self._members.intersection(self._exits)):
            exit = self._exits[security]
            self._fault(
                day,
                f"{security} cannot be a member after its {exit.action} on {exit.ex_date}. Leave "
                f"it out, record its relisting, or retract the {exit.action} if that is wrong",
            )
        if self.named:
            self._note(day, after_close=True)

    def _change(self, day: int, changes: list[Change], at_close: frozenset[str]) -> None:
        before = self._members
        leavers = {change.security for change in changes if change.change != "add"}
        self._members -= leavers
        for change in changes:
            security = change.security
            if change.change == "add":
                if security in before:
                    self._fault(
                        day,
                        f"{security} is added, but is already a member. Check the date, or "
                        "retract the change",
                    )
                self._members |= {security}
            elif not change.other and security in self._kept_out:
                continue  # The fact that kept it out of the review came after this change.
            # A leaver that the same evening's rebalance drops may still be given its price.
            elif security not in before and (change.other or security not in at_close):
                self._fault(
                    day,
                    f"{security} is {change.change}d, but is not a member. Check the id and the "
                    "date, or retract the change",
                )
            elif change.other in leavers:
                self._fault(
                    day,
                    f"{change.other} both leaves and replaces {security}. Keep one of the two "
                    "changes",
                )
            elif change.other:
                self._members |= {change.other}
        if sum(change.weight or 0 for change in changes) >= 1:
            self._fault(
                day,
                "the weights of its entrants add up to 1 or more. Record a rebalance instead",
            )
