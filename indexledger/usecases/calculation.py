"""Queries of an index's calculated history."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from math import fsum

from indexledger.answers import (
    Answer,
    ComingEvent,
    Contribution,
    DivisorChange,
    GroupWeight,
    IndexSummary,
    Level,
    OpeningHolding,
    Turnover,
    Weight,
)
from indexledger.engine.arguments import bad_argument, day_from, range_from, series_from
from indexledger.engine.context import Context
from indexledger.usecases.rows import TextRows, lazy_rows
from indexledger.usecases.versions import official_levels
from indexledger.v1 import calculation_pb2 as pb
from indexledger_ledger.errors import NotFound
from indexledger_projections.calculation import analysis
from indexledger_projections.calculation.arithmetic import as_decimal, as_texts, reported
from indexledger_projections.calculation.causes import divisor_changes
from indexledger_projections.calculation.index import Index, did_you_mean, index_ids
from indexledger_projections.calculation.replay import Replay
from indexledger_projections.days import FOR_EVER, as_date
from indexledger_projections.gaps import refusing
from indexledger_projections.market.state import DESCRIPTION_FIELDS
from indexledger_projections.official.levels import Official
from indexledger_projections.official.outlook import coming_events

_COMING_DAYS = 366


def list_indices(context: Context, request: pb.ListIndicesRequest) -> Answer[IndexSummary]:
    market = context.market(request.known_at)
    ids = sorted({Index(market, id).id for id in request.indices}) or index_ids(market)

    def summary(number: int) -> IndexSummary:
        id = ids[number]
        row = context.cache.remember(
            market, ("summary", id), lambda: _summary(context.cache.replay(market, id))
        )
        # Copies, since a caller may change its lists.
        return replace(row, variants=list(row.variants), currencies=list(row.currencies))

    return Answer(market.snapshot.position, lazy_rows(len(ids), summary))


def _summary(replay: Replay) -> IndexSummary:
    rules, days = replay.index.rules_on(FOR_EVER), replay.history.days
    return IndexSummary(
        rules.id,
        rules.name,
        rules.base_date,
        rules.base_value,
        as_date(days[-1]) if len(days) else None,
        list(rules.variants),
        list(rules.currencies),
        rules.weighting,
        replay.gap.explain(rules.id) if replay.gap else "",
    )


def list_levels(context: Context, request: pb.ListLevelsRequest) -> Answer[Level]:
    if request.record in ("published", "original"):
        return official_levels(context, request)
    if request.record not in ("", "calculated"):
        raise bad_argument(
            f"{request.record!r} is no record. Use calculated, published or original."
        )
    replay = context.replay_for(request, range_from(request.start, request.end)[1])
    index, history = replay.index, replay.history
    wanted = [
        (index.series.index(s), s) for s in series_from(index, request.variant, request.currency)
    ]
    rows = replay.rows_between(*range_from(request.start, request.end))

    def level(number: int) -> Level:
        row, (column, series) = rows.start + number // len(wanted), wanted[number % len(wanted)]
        day, divisor = history.days.item(row), history.divisors.item(row, column)
        exact = history.values.item(row, column) / divisor
        rounded = reported(exact, index.rules_on(day).calculation.level_decimals)
        return Level(
            as_date(day), index.id, *series, rounded, as_decimal(divisor), as_decimal(exact)
        )

    return Answer(replay.position, lazy_rows((rows.stop - rows.start) * len(wanted), level))


def _close_from(replay: Replay, text: str) -> int:
    """The day asked for, or else the last."""
    return day_from(text, "The date") or _days_from(replay, "", "")[1]


def _days_from(replay: Replay, start: str, end: str) -> tuple[int, int]:
    """A range, cut to the index's life."""
    first, last = range_from(start, end)
    replay.rows_between(first, last)
    days = replay.history.days
    return max(first or 0, days.item(0)), min(last or FOR_EVER, days.item(-1))


def list_weights(context: Context, request: pb.ListWeightsRequest) -> Answer[Weight]:
    replay = context.replay_for(request, day_from(request.on, "The date"))
    day = _close_from(replay, request.on)
    return Answer(replay.position, weight_rows(analysis.at_close(replay, day), request.index, day))


def weight_rows(valuation: analysis.Valuation, index: str, day: int) -> TextRows[Weight]:
    on, members = as_date(day), valuation.members
    order, count = members.rows_by_id, len(members.ids)
    columns: dict[str, Sequence[str]] = {
        "date": [str(on)] * count,
        "index": [index] * count,
        "security": members.by_id,
        "index_shares": as_texts(valuation.shares[order]),
        "price": as_texts(valuation.prices[order]),
        "weight": as_texts(valuation.weights[order]),
        "currency": list(map(members.currency_of.__getitem__, members.by_id)),
        "fx_rate": as_texts(valuation.rates[order]),
    }

    def build(
        _: str, index: str, id: str, shares: str, price: str, weight: str, currency: str, rate: str
    ) -> Weight:
        return Weight(
            on, index, id, Decimal(shares), Decimal(price), Decimal(weight), currency, Decimal(rate)
        )

    return TextRows(columns, build)


def list_group_weights(
    context: Context, request: pb.ListGroupWeightsRequest
) -> Answer[GroupWeight]:
    replay = context.replay_for(request)
    market, name, day = replay.index.market, request.attribute, _close_from(replay, request.on)
    known = [*market.attributes.names, *DESCRIPTION_FIELDS]
    if name not in known:
        hint = did_you_mean(name, known) or " Import it in an attributes file."
        raise NotFound("UNKNOWN_ATTRIBUTE", f"No security has the attribute {name!r}.{hint}")
    groups: dict[str, list[float]] = {}
    for security, weight in analysis.at_close(replay, day).weight_of().items():
        groups.setdefault(market.attribute(name, security, day) or "", []).append(weight)
    rows = [
        GroupWeight(
            as_date(day), request.index, name, group, len(weights), as_decimal(fsum(weights))
        )
        for group, weights in groups.items()
    ]
    return Answer(replay.position, sorted(rows, key=lambda row: (-row.weight, row.group)))


def list_divisor_changes(
    context: Context, request: pb.ListDivisorChangesRequest
) -> Answer[DivisorChange]:
    replay = context.replay_for(request)
    wanted = series_from(replay.index, request.variant, request.currency)
    first, last = _days_from(replay, request.start, request.end)
    changes = [
        change
        for segment in replay.segments_between(first, last)
        for change in divisor_changes(segment)
        if change.series in wanted and first <= change.day <= last
    ]

    def row(number: int) -> DivisorChange:
        day, series, previous, divisor, causes = changes[number]
        return DivisorChange(
            as_date(day),
            request.index,
            *series,
            None if previous is None else as_decimal(previous),
            as_decimal(divisor),
            [entry.describe() for entry in causes],
            [entry.position for entry in causes],
        )

    return Answer(replay.position, lazy_rows(len(changes), row))


def list_contributions(
    context: Context, request: pb.ListContributionsRequest
) -> Answer[Contribution]:
    replay = context.replay_for(request)
    series = series_from(replay.index, request.variant, request.currency)[0]
    start = range_from(request.start, request.end)[0] or replay.index.base_day
    points = analysis.contributions(replay, start, _close_from(replay, request.end), series)
    rows = [Contribution(request.index, *series, id, as_decimal(p)) for id, p in points.items()]
    return Answer(replay.position, sorted(rows, key=lambda row: (-row.points, row.security)))


def list_turnovers(context: Context, request: pb.ListTurnoversRequest) -> Answer[Turnover]:
    replay = context.replay_for(request)
    rows = [
        Turnover(
            as_date(day),
            request.index,
            "rebalance" if whole else "change",
            as_decimal(one_way),
            *moved,
        )
        for day, whole, one_way, *moved in analysis.turnovers(
            replay, *_days_from(replay, request.start, request.end)
        )
    ]
    return Answer(replay.position, rows)


def list_opening_holdings(
    context: Context, request: pb.ListOpeningHoldingsRequest
) -> Answer[OpeningHolding]:
    replay = context.replay_for(request)
    series = series_from(replay.index, request.variant, request.currency)[0]
    segment = replay.segment_after(_close_from(replay, request.after))
    opening, divisor = analysis.at_open(segment, series)
    day = as_date(segment.block.days[0])
    with refusing(request.index, day.toordinal()):
        official = Official.recorded(replay).divisor_for(segment, series, divisor)
    rows = [
        OpeningHolding(
            day,
            request.index,
            *series,
            id,
            *map(as_decimal, (shares, price, rate, weight, divisor, official)),
        )
        for id, _, rate, shares, price, weight in opening.rows()
    ]
    return Answer(replay.position, rows)


def list_coming_events(
    context: Context, request: pb.ListComingEventsRequest
) -> Answer[ComingEvent]:
    replay = context.replay_for(request)
    index, days = replay.index, replay.history.days
    day = days.item(-1) if len(days) else index.base_day
    rows = [
        ComingEvent(as_date(coming.day), index.id, coming.entry.describe(), coming.entry.position)
        for coming in coming_events(replay, day, min(day + _COMING_DAYS, index.end_day))
    ]
    return Answer(replay.position, rows)
