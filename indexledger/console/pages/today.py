"""What needs a person, and every index with its last close."""

from collections import Counter
from datetime import timedelta
from functools import partial
from typing import NamedTuple

from starlette.responses import Response

from indexledger.answers import IndexSummary, Level
from indexledger.console.pages.series import Move, series_in
from indexledger.console.visit import Visit, part

_RECENT = timedelta(days=10)


class Line(NamedTuple):
    id: str
    summary: IndexSummary | None
    """None for a reader who is limited to published values."""
    move: Move | None
    is_published: bool


def show(visit: Visit) -> Response:
    ledger, own = visit.ledger, visit.session.caller.indices
    concerns = part(ledger.status)
    # A token's own are asked for one at a time, since any of them may not exist yet.
    listings = [part(partial(ledger.indices, id)) for id in own] or [part(ledger.indices)]
    summaries = {row.index: row for listing in listings for row in listing.rows}
    is_denied = listings[0].is_denied
    words = visit.query.get("find", "")
    if is_denied and words and not own:  # This token cannot list them, but may read any.
        return visit.go_to(visit.link("indices", words))
    found = [
        id
        for id in (own if is_denied else summaries)
        if words.casefold() in f"{id} {summaries[id].name if summaries else ''}".casefold()
    ]
    page, kind = visit.paged("indices", found), visit.query.get("kind")
    return visit.page(
        "today.html",
        status=concerns,
        counts=Counter(row.kind for row in concerns.rows),
        concerns=visit.paged("concerns", [c for c in concerns.rows if kind in (None, c.kind)], 8),
        cannot_list=is_denied and not own,
        indices=page,
        lines=[_line(visit, id, summaries.get(id)) for id in page.rows],
    )


def _line(visit: Visit, id: str, summary: IndexSummary | None) -> Line:
    """The last published close. Only an index that has none shows a calculated one."""
    move = Move.to_last(_last_closes(visit, id, summary, published=True))
    if move or not (summary and summary.last_date):
        return Line(id, summary, move, is_published=True)
    move = Move.to_last(_last_closes(visit, id, summary, published=False))
    return Line(id, summary, move, is_published=False)


def _last_closes(
    visit: Visit, id: str, summary: IndexSummary | None, published: bool
) -> list[Level]:
    last = summary.last_date if summary else None
    levels = partial(visit.ledger.levels, id, published=published, end=None if published else last)
    for start in (last - _RECENT, last - 10 * _RECENT, None) if last else (None,):
        rows = part(partial(levels, start=start)).rows
        closes = [row for series in series_in(rows)[:1] for row in rows if series.holds(row)]
        if len(closes) > 1:
            break
    return closes
