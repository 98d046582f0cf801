"""One index: its levels, members, divisor and coming events, and its ticks while it trades."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from starlette.responses import Response

from indexledger.answers import Case, ScheduledReview
from indexledger.console.pages.series import Move, Series, chosen, series_in
from indexledger.console.paging import Page
from indexledger.console.rendering import render
from indexledger.console.visit import Visit, day_from, part
from indexledger.report import charts
from indexledger.report.comparison import Comparison
from indexledger.report.contents import SeriesHistory

SPANS = {"month": 31, "year": 366, "all": 200 * 366}
_RECENT_CLOSES = 10


def show(visit: Visit) -> Response:
    id, ledger = visit.named["index"], visit.ledger
    if on := visit.query.get("on"):
        url = visit.link("indices", id, day_from(on), series=visit.query.get("series"))
        return visit.go_to(url)
    summary = ledger.indices(id)[0] if visit.may("ListIndices") else None
    if summary:
        choices = [Series(v, c) for v in summary.variants for c in summary.currencies]
    else:
        choices = series_in(ledger.levels(id, published=True))
    series, last = chosen(visit, choices), summary.last_date if summary else None
    history = _history(visit, id, series, last)
    span = visit.query["span"] if visit.query.get("span") in SPANS else "year"
    cases = part(partial(ledger.cases, id))
    return visit.page(
        "index.html",
        id=id,
        summary=summary,
        choices=choices,
        series=series,
        spans=SPANS,
        span=span,
        published=Move.to_last(history.published),
        calculated=Move.to_last(history.calculated),
        chart=_chart(history, SPANS[span], cases.rows),
        recent=_recent(history),
        cases=visit.paged("cases", cases.rows[::-1], 5),
        **_holdings(visit, id, history, last) if last else {"weights": None},
        coming=part(partial(ledger.coming, id)),
        reviews=_reviews(visit, id),
    )


def _history(visit: Visit, id: str, series: Series, last: date | None) -> SeriesHistory:
    levels = partial(visit.ledger.levels, id, variant=series.variant, currency=series.currency)
    return SeriesHistory(
        *series,
        original=list(levels(original=True)),
        published=list(levels(published=True)),
        calculated=list(levels(end=last)) if last else [],
        divisor_changes=[],
    )


def _chart(history: SeriesHistory, days: int, cases: Sequence[Case]) -> charts.TimeChart | None:
    records = history.original, history.published, history.calculated
    if not any(records):
        return None
    end = max(rows[-1].date for rows in records if rows)
    start = max(min(rows[0].date for rows in records if rows), end - timedelta(days))
    original, published, calculated = ([r for r in rows if r.date >= start] for rows in records)
    shown = replace(history, original=original, published=published, calculated=calculated)
    return charts.level_chart(Comparison.of(shown), cases, start, end)


def _recent(history: SeriesHistory) -> list[tuple[date, list[Decimal | None]]]:
    """The last days, newest first, each with its level in the three records."""
    records = history.original, history.published, history.calculated
    days = sorted({row.date for rows in records for row in rows[-_RECENT_CLOSES:]})
    days = days[-_RECENT_CLOSES:]
    tails = [{r.date: r.level for r in rows[-_RECENT_CLOSES:]} for rows in records]
    return [(day, [tail.get(day) for tail in tails]) for day in reversed(days)]


def _holdings(visit: Visit, id: str, history: SeriesHistory, last: date) -> dict[str, object]:
    ledger, by = visit.ledger, visit.query.get("by", "country")
    weights = sorted(ledger.weights(id, on=last), key=lambda row: -row.weight)
    groups = part(partial(ledger.group_weights, id, by, on=last))
    changes = ledger.divisors(
        id,
        start=last - timedelta(366),
        end=last,
        variant=history.variant,
        currency=history.currency,
    )
    return {
        "weights": visit.paged("members", weights, 15),
        "by": by,
        "groups": groups,
        "group_page": visit.paged("groups", groups.rows, 15),
        "divisors": visit.paged("divisors", list(changes)[::-1], 8),
    }


def _reviews(visit: Visit, id: str) -> Page[ScheduledReview]:
    """Newest first, and of those to come only the next."""
    rows = part(partial(visit.ledger.schedule, id)).rows
    upcoming = [row for row in rows if row.status == "upcoming"]
    return visit.paged("reviews", [row for row in rows[::-1] if row not in upcoming[1:]], 5)


def ticks(visit: Visit) -> Response:
    """The newest tick after a position, as a part of the page. Its script asks again and again."""
    position, after = visit.head, visit.query.get("after") or visit.head
    stream = visit.session.ledger.watch(visit.named["index"], after=after, until_head=True)
    newest = deque(stream, maxlen=1)
    response = render("ticks.html", ticks=newest[0].ticks) if newest else Response(status_code=204)
    response.headers["Ledger-Position"] = str(position)
    return response
