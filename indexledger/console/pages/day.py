"""Why a close is what it is, its proof, and its delivery."""

from datetime import timedelta
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote
from zipfile import ZIP_DEFLATED, ZipFile

from starlette.responses import Response

from indexledger.console.pages.series import Move, chosen, series_in
from indexledger.console.visit import Visit, day_from, number_from, part
from indexledger_ledger.errors import NotFound

_NEARBY = timedelta(days=60)
_LARGEST = 5


def show(visit: Visit) -> Response:
    id, on, ledger = visit.named["index"], day_from(visit.named["on"]), visit.ledger
    levels = partial(ledger.levels, id, start=on - _NEARBY)
    published = list(levels(end=on + _NEARBY, published=True))
    calculation = part(partial(levels, end=on))
    later = part(partial(levels, start=on + timedelta(1), end=on + _NEARBY))
    all_versions = part(partial(ledger.versions, id, on=on)).rows
    choices = series_in(
        [*all_versions, *(r for r in (*published, *calculation.rows) if r.date == on)]
    )
    days = sorted({row.date for row in (*published, *calculation.rows, *later.rows)})
    previous = max((day for day in days if day < on), default=None)
    if not choices:
        hint = f"Its previous one is on {previous}." if previous else "Choose another day."
        raise NotFound("NOT_PUBLISHED", calculation.refusal or f"{id} has no close on {on}. {hint}")

    series = chosen(visit, choices)
    one = {"variant": series.variant, "currency": series.currency}
    official, calculated = (
        [row for row in rows if series.holds(row) and row.date <= on]
        for rows in (published, calculation.rows)
    )
    moves = [Move.to_last(r) if r and r[-1].date == on else None for r in (official, calculated)]
    versions = [row for row in all_versions if series.holds(row)]
    # Only a proof has the holdings behind a published close. Under a case they are not calculated.
    proofs = list(ledger.reconstruct(id, on=on, **one)) if versions else []
    wanted = [proof for proof in proofs if str(proof.version) == visit.query.get("version")]
    proof = next(iter(wanted or proofs[-1:]), None)
    is_only_calculated = moves[1] and not proof
    points = []
    if moves[1] and len(calculated) > 1:
        points = list(ledger.contributions(id, start=calculated[-2].date, end=on, **one))
    weights = ledger.weights(id, on=on) if is_only_calculated else ()
    cases = part(partial(ledger.cases, id)).rows
    return visit.page(
        "day.html",
        id=id,
        on=on,
        choices=choices,
        series=series,
        previous=previous,
        following=min((day for day in days if day > on), default=None),
        published=moves[0],
        calculated=moves[1],
        gap=calculation.refusal,
        unrestated=[c for c in cases if c.first_day <= on and c.status not in ("restated", "void")],
        versions=versions,
        mismatches=[proof.version for proof in proofs if not proof.matches],
        proof=proof,
        members=sorted(proof.members, key=lambda row: -row.value) if proof else [],
        weights=sorted(weights, key=lambda row: -row.weight),
        changes=list(ledger.divisors(id, start=on, end=on, **one)) if is_only_calculated else [],
        up=[row for row in points[:_LARGEST] if row.points > 0],
        down=[row for row in points[::-1][:_LARGEST] if row.points < 0],
    )


def proof(visit: Visit) -> Response:
    id, on = visit.named["index"], day_from(visit.named["on"])
    return visit.page("proof.html", id=id, on=on, proofs=visit.ledger.reconstruct(id, on=on).rows)


def delivery(visit: Visit) -> Response:
    id, on, packed = visit.named["index"], day_from(visit.named["on"]), BytesIO()
    version = visit.query.get("version", "0")
    with TemporaryDirectory() as temporary, ZipFile(packed, "w", ZIP_DEFLATED) as archive:
        folder = Path(temporary) / "delivery"
        delivered = visit.ledger.deliver(folder, id, on=on, version=number_from(version))
        for name in delivered.files:
            archive.write(folder / name, name)
    name = quote(f"{id}-{on}-v{delivered.version}.zip", safe="")
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}
    return Response(packed.getvalue(), headers=headers, media_type="application/zip")
