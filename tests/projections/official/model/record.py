"""docs/official-record.md for one index, in fractions. Nothing is stored but closes and cases."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import inf

from tests.projections.official.model.replay import Commit, Day, Gap, moves_level, rounded

STATUS_AFTER = {"restate": "restated", "fix-forward": "fixed_forward", "waive": "waived"}
OPEN = ("pending", "waived", "fixed_forward")
TOLERANCE = Fraction(1, 10**8)


@dataclass(frozen=True)
class Close:
    level: Fraction
    divisor: Fraction

    @cached_property
    def reported(self):
        return rounded(self.level, 2)


@dataclass(frozen=True)
class Case:
    commit: Commit
    status: str
    days: tuple  # The wrong ones.
    seam: int = -1
    has_link: bool = False
    needs: frozenset = frozenset()  # The ids of the cases that it depends on.
    ends: float = inf  # If fixed forward, the last day published before that.

    def ending_on(self, last):
        """No case reaches past the last close that stands."""
        ends = min(self.ends, last) if self.status == "fixed_forward" else inf
        return replace(self, seam=min(self.seam, last), ends=ends)


def differ(old, new):
    """Whether a day is wrong. Each side is its closes by series, None, or a gap."""
    if old is new or old == new:
        return False
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return True
    return any(
        close.reported != new[series].reported
        or abs(new[series].level / close.level - 1) > TOLERANCE
        or abs(new[series].divisor / close.divisor - 1) > TOLERANCE
        for series, close in old.items()
    )


class Record:
    """The official record of an index. A command returns a new one."""

    def __init__(self, rules):
        self.rules, self.eve = rules, Day(rules)
        self.commits, self.cases, self.published = (), {}, {}
        self.known_links, self.known_closes = {}, {}

    def but(self, **changes):
        other = copy(self)
        vars(other).update(changes)
        return other

    @property
    def last(self):
        return max(self.published, default=-1)

    # The official level.

    def holds_on(self, day):
        return [c for c in self.cases.values() if c.status in OPEN and day <= c.ends]

    def replay(self, through, without=(), but_for_prices=()):
        commits = (c.prices_and_rates if c in but_for_prices else c for c in self.commits)
        return self.eve.replay([c for c in commits if c not in without], through)

    def links_before(self, day):
        """The product of the links, by series."""
        holds = [case for case in self.holds_on(day) if case.has_link or case.seam >= day]
        links = dict.fromkeys(self.rules.series, 1)
        for seam in {case.seam for case in holds if case.seam < day}:
            own = {case.commit for case in holds if case.seam == seam}
            later = {case.commit for case in holds if case.seam > seam}
            for series, link in self.link(seam, own, later).items():
                links[series] *= link
        return links

    def link(self, seam, own, later):
        replays = (
            self.replay(seam, without=later),
            self.replay(seam, without=later | own),
            self.replay(seam, without=later, but_for_prices=own),
        )
        for days in replays:
            if days[-1].gap:
                raise days[-1].gap
        days = next(
            d for d in zip(*map(reversed, replays), strict=True) if all(x.is_open for x in d)
        )
        if days not in self.known_links:
            self.known_links[days] = {s: link_of(s, *days) for s in self.rules.series}
        return self.known_links[days]

    def official(self, through):
        """For each day: its closes by series, None if the index is closed, or its gap."""
        days, plan = [], None
        for number in range(through + 1):
            holds = self.holds_on(number)
            if plan != (plan := [(case.commit, case.seam < number) for case in holds]):
                replay = self.replay(through, {c for c, counts in plan if not counts})
                try:
                    links = self.links_before(number)
                except Gap as gap:
                    links = gap
            day = replay[number]
            if gap := day.gap or (isinstance(links, Gap) and links):
                days.append(gap)
            else:
                days.append(self.closes(day, links) if day.is_open else None)
        return days

    def closes(self, day, links):
        key = day, *links.values()
        if key not in self.known_closes:
            closes = self.known_closes[key] = {}
            for series, value in day.values.items():
                exact = day.divisors[series] * links[series]
                divisor = rounded(exact, self.rules.divisor_decimals)
                if moves_level(value, exact, divisor):
                    divisor = exact
                closes[series] = Close(value / divisor, divisor)
        return self.known_closes[key]

    def next_closes(self):
        """What would follow the last close if prices and rates stayed as they are."""
        day = next(day for day in reversed(self.replay(self.last)) if day.is_open)
        return self.closes(day, self.links_before(self.last + 1))

    def cannot_go_on(self):
        return isinstance(self.official(self.last + 1)[-1], Gap)

    def wrong_days(self):
        """The days on which the invariant does not hold, with what it asks for."""
        official = enumerate(self.official(self.last))
        return {n: closes for n, closes in official if differ(self.published.get(n), closes)}

    # Commands.

    def publish(self, through):
        official = enumerate(self.official(through))
        return self.republish({n: closes for n, closes in official if n > self.last})

    def republish(self, days):
        for closes in days.values():
            if isinstance(closes, Gap):
                raise closes
        published = {n: closes for n, closes in (self.published | days).items() if closes}
        last = max(published)
        cases = {id: case.ending_on(last) for id, case in self.cases.items()}
        return self.but(published=published, cases=cases)

    def with_commit(self, commit):
        return self.but(commits=(*self.commits, commit))

    def correct(self, commit, today):
        after = self.with_commit(commit)
        wrong, calendar = after.wrong_days(), after.replay(today)
        old, recent, run = [], [], None
        for day in range(self.last + 1):
            if day in wrong:
                if run is None:
                    age = sum(later.is_open for later in calendar[day + 1 :])
                    run = old if age > self.rules.window_days else recent
                run.append(day)
            elif day in self.published:
                run = None
        if old:
            case = Case(commit, "pending", tuple(old), old[-1], has_link=old[-1] == self.last)
            after = after.with_case(case)
        if recent:
            after = after.with_case(Case(commit, "restated", tuple(recent)))
        return after.republish({day: wrong[day] for day in recent}).voided()

    def correct_depending(self, commit, needs):
        """`needs` are the ids of the cases whose commits this one makes no sense without."""
        after = self.with_commit(commit)
        together = after.with_status(needs, "void")
        if wrong := together.wrong_days():
            case = Case(commit, "pending", tuple(wrong), self.last, has_link=True, needs=needs)
            return after.with_case(case).voided()
        return together.voided()

    def with_case(self, case):
        return self.but(cases=self.cases | {f"{self.rules.id}-{len(self.cases) + 1}": case})

    def with_status(self, ids, status):
        ends = self.last if status == "fixed_forward" else inf
        changed = {id: replace(self.cases[id], status=status, ends=ends) for id in ids}
        return self.but(cases=self.cases | changed)

    def decide(self, ids, status):
        after = self.with_status(ids, status)
        after.next_closes()  # It must be calculable too.
        return after.republish(after.wrong_days()).voided()

    def needed_by(self, id):
        """A case, and the open ones that it depends on."""
        needs = (other for other in self.cases[id].needs if self.cases[other].status in OPEN)
        return {id}.union(*map(self.needed_by, needs))

    def can_waive(self, id):
        """Not if the closes after a fix-forward need the commit that would be withheld again."""
        relies = any(id in c.needs and c.status == "fixed_forward" for c in self.cases.values())
        after = self.with_status([id], "waived")
        has_gap = any(isinstance(day, Gap) for day in after.official(self.last + 1))
        return self.cases[id].status != "fixed_forward" or not (relies or has_gap)

    def voided(self):
        for id, case in self.cases.items():
            if case.status == "pending":
                void = self.with_status([id], "void")
                with suppress(Gap):
                    if not (void.wrong_days() or differ(self.next_closes(), void.next_closes())):
                        return void.voided()
        return self


def link_of(series, corrected, uncorrected, rightly_priced):
    """From the seam's day: with the commits, without them, and with only their prices and rates."""
    published, right = uncorrected.level(series), rightly_priced.level(series)
    repriced = rightly_priced.value(uncorrected.shares, *series) / uncorrected.divisors[series]
    if abs(repriced - right) > abs(published - right):
        repriced = published
    return corrected.level(series) / repriced
