"""The cases, and one of them with its decisions side by side."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from starlette.responses import Response

from indexledger.answers import Answer, DecisionPreview, Difference, Jump
from indexledger.console.changes import Preview, record_as_previewed
from indexledger.console.pages.series import Series, chosen, series_in
from indexledger.console.visit import Visit, part
from indexledger.drafting.amendment import MAX_PREVIEW_ROWS


class Column(NamedTuple):
    """What one decision would publish, in one series."""

    preview: DecisionPreview
    replaced: dict[date, Decimal | None]
    known_before: date
    """A preview has a greatest length, and says nothing of the days from this one on."""
    jump: Jump | None


def show_all(visit: Visit) -> Response:
    ledger, own = visit.ledger, visit.session.caller.indices
    if own and visit.may("ListCases"):
        cases = [case for id in own for case in part(partial(ledger.cases, id)).rows]
    else:
        cases = list(ledger.cases())
    cases.sort(key=lambda case: (case.status != "pending", -case.position))
    return visit.page("cases.html", cases=visit.paged("cases", cases))


def show(visit: Visit) -> Response:
    id, ledger = visit.named["case"], visit.ledger
    [case] = ledger.cases(case=id)
    days, previews = ledger.case_days(id).rows, ledger.decision_previews(id)
    choices = series_in([*days, *(jump for preview in previews for jump in preview.jumps)])
    series = chosen(visit, choices)
    touched = {
        row.date: row
        for rows in (*(preview.differences for preview in previews), days)
        for row in rows
        if series.holds(row)
    }
    return visit.page(
        "case.html",
        case=case,
        choices=choices,
        series=series,
        columns=[_column(preview, days, series) for preview in previews],
        days=visit.paged("levels", [touched[day] for day in sorted(touched, reverse=True)], 15),
        preview=_preview(previews),
    )


def _column(preview: DecisionPreview, restated: Sequence[Difference], series: Series) -> Column:
    rows = restated if preview.decision == "restate" else preview.differences
    is_cut = rows is not restated and len(rows) >= MAX_PREVIEW_ROWS
    return Column(
        preview,
        {row.date: row.after for row in rows if series.holds(row)},
        rows[-1].date if is_cut else date.max,
        next(filter(series.holds, preview.jumps), None),
    )


def _preview(previews: Answer[DecisionPreview]) -> Preview:
    return Preview.of(previews.position, *previews)


def decide(visit: Visit) -> Response:
    id, ledger = visit.named["case"], visit.session.ledger
    receipt = record_as_previewed(
        visit,
        lambda: _preview(ledger.decision_previews(id)),
        lambda key, position: ledger.decide(
            id,
            visit.field("decision"),
            reason=visit.field("reason"),
            idempotency_key=key,
            unchanged_since=position,
        ),
    )
    return visit.go_to(visit.here(), receipt)
