"""Calculated closes become official, unless they rest on stale inputs."""

from collections import Counter
from functools import partial

from indexledger.drafting.amendment import Amendment
from indexledger.drafting.calendars import market_was_open
from indexledger.drafting.draft import Draft
from indexledger.drafting.faults import STALE_INPUTS
from indexledger_ledger.errors import some
from indexledger_projections.calculation.arithmetic import comparable
from indexledger_projections.calculation.replay import Replay
from indexledger_projections.days import as_date, count_through
from indexledger_projections.official.figures import encoded_closes
from indexledger_projections.official.staleness import (
    MAX_STALE_WEIGHT,
    doubtful_segments,
    stale_days,
    stale_rates,
)

_some = partial(some, limit=10)


def draft_closes(amendment: Amendment, through: int, allow_stale: bool) -> None:
    draft, official, record = amendment.draft, amendment.official, amendment.record
    replay = official.calculated
    index, days = replay.index, replay.history.days
    amendment.finish()
    rows = range(count_through(days, record.last_day), count_through(days, through))
    due = count_through(index.days, min(through, index.end_day))
    if due > len(days):
        draft.warnings.append(
            f"{index.id} has no prices after {as_date(days[-1])}, so it is published only that far."
        )
    if not rows:
        return
    _check_staleness(draft, replay, days.item(rows[0]), days.item(rows[-1]), allow_stale)
    if not (official.holds or official.frozen):
        draft.extend(encoded_closes(replay, rows, official.version))
        draft.counts["closes"] += len(rows)
        return
    amendment.note_jumps()
    for day in days[rows.start : rows.stop].tolist():
        if (close := official.close_on(day)).figures:  # A withheld commit may have opened the day.
            draft.append(close, "closes")


def _check_staleness(draft: Draft, replay: Replay, first: int, last: int, allow: bool) -> None:
    id, was_open = replay.index.id, partial(market_was_open, replay.index.market)
    # The first day of each cause tells of it, and its later days are only counted.
    faults: dict[object, tuple[str, list[int]]] = {}
    unpriced: Counter[str] = Counter()
    for segment in doubtful_segments(replay, first, last):  # Both checks share its one replay.
        span = max(first, segment.block.days.item(0)), min(last, segment.block.days.item(-1))
        for day, members, weight in stale_days(replay, *span, was_open):
            unpriced.update(members)
            if comparable(weight) > MAX_STALE_WEIGHT:
                text = f"{weight:.1%} of its weight has no price, though its market was open"
                faults.setdefault(tuple(members), (f"{text}: {_some(members)}", []))[1].append(day)
        for day, pair, dated in stale_rates(replay, *span):
            text = f"its {pair} rate dates from {as_date(dated)}, over a week before"
            faults.setdefault((pair, dated), (text, []))[1].append(day)
    if unpriced:
        names = [f"{s} ({n:,} day{'s' * (n > 1)})" for s, n in unpriced.most_common()]
        draft.warnings.append(f"{id} has stale members, at their last prices: {_some(names)}.")
    in_order = sorted((days, text) for text, days in faults.values())
    if allow and in_order:
        draft.counts["stale closes allowed"] += len({day for days, _ in in_order for day in days})
        draft.warnings.append(f"{id} {_on(in_order[0][0])}: {in_order[0][1]}.")
    for days, text in [] if allow else in_order:
        draft.faults.add(STALE_INPUTS, f"{id} {_on(days)}", text)


def _on(days: list[int]) -> str:
    more = f" (and on {len(days) - 1:,} more, to {as_date(days[-1])})" if len(days) > 1 else ""
    return f"on {as_date(days[0])}{more}"
