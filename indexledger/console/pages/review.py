"""One review: who enters and leaves and why, its weights and holdings, and applying it."""

from collections.abc import Sequence
from datetime import date
from functools import partial

from starlette.responses import Response

from indexledger.answers import ProformaHolding, Receipt, Review
from indexledger.client import Ledger
from indexledger.console.changes import Preview, record_as_previewed
from indexledger.console.paging import Page
from indexledger.console.visit import Part, Visit, day_from, part


def show(visit: Visit) -> Response:
    id, on, ledger = visit.named["index"], day_from(visit.named["on"]), visit.ledger
    if not visit.may("GetReview"):  # A limited reader sees only what was announced.
        proforma = _paged_holdings(visit, ledger.proforma(id, on=on).rows)
        return visit.page("review.html", id=id, on=on, review=None, proforma=proforma)
    review = ledger.review(id, on=on)
    candidates = review.candidates
    can_apply = visit.may("ApplyReview") and not visit.is_past and review.comparison != "same"
    effect = _effect(ledger, id, on) if can_apply else Part()
    return visit.page(
        "review.html",
        id=id,
        on=on,
        review=review,
        status=next((row.status for row in ledger.schedule(id, start=on, end=on)), ""),
        entrants=visit.paged("entrants", [c for c in candidates if c.selected > c.member], 15),
        leavers=visit.paged("leavers", [c for c in candidates if c.member > c.selected], 15),
        weights=visit.paged(
            "weights", [c for c in candidates if c.selected or c.recorded_weight], 15
        ),
        others=visit.paged("others", [c for c in candidates if not (c.selected or c.member)], 15),
        proforma=_paged_holdings(visit, review.proforma),
        can_apply=can_apply,
        effect=effect,
        preview=_preview(review, effect),
    )


def _paged_holdings(visit: Visit, rows: Sequence[ProformaHolding]) -> Page[ProformaHolding]:
    return visit.paged("proforma", sorted(rows, key=lambda row: -row.weight), 15)


def _effect(ledger: Ledger, id: str, on: date) -> Part[Receipt]:
    return part(lambda: [ledger.apply_review(id, on=on, dry_run=True)])


def _preview(review: Review, effect: Part[Receipt]) -> Preview:
    return Preview.of(review.position, review.candidates, *effect.rows)


def change(visit: Visit) -> Response:
    id, on, ledger = visit.named["index"], day_from(visit.named["on"]), visit.session.ledger
    command = ledger.accept_review if visit.field("action") == "accept" else ledger.apply_review
    record = partial(command, id, on=on, reason=visit.field("reason"))
    receipt = record_as_previewed(
        visit,
        lambda: _preview(ledger.review(id, on=on), _effect(ledger, id, on)),
        lambda key, position: record(idempotency_key=key, unchanged_since=position),
    )
    return visit.go_to(visit.here(), receipt)
