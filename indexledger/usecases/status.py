"""What waits for a person. It is worked out when asked for, so nothing has to be dismissed."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from operator import attrgetter

from indexledger.answers import Answer, Concern
from indexledger.drafting.calendars import ending_calendars, market_was_open
from indexledger.engine.context import Context
from indexledger.intraday.tapes import still_held
from indexledger.usecases.reviews import reviews_to_attend
from indexledger.v1 import status_pb2 as pb
from indexledger_ledger.cancellation import stop_if_cancelled
from indexledger_ledger.commits import from_microseconds
from indexledger_ledger.errors import some
from indexledger_projections.calculation.index import index_ids
from indexledger_projections.calculation.replay import Replay
from indexledger_projections.days import as_date, count_through
from indexledger_projections.market.state import Market
from indexledger_projections.official.cases import max_error_bp
from indexledger_projections.official.record import OfficialRecord
from indexledger_projections.official.staleness import doubtful_segments, stale_days, stale_rates

KINDS = (
    "pending_case",
    "gap",
    "stale_prices",
    "held_trade",
    "unpublished_days",
    "review_due",
    "review_out_of_date",
    "calendar_ending",
)
_UNPUBLISHED_DAYS_CHECKED = 20
"""A history that was never published would have all its prices read."""


def list_concerns(context: Context, request: pb.ListConcernsRequest) -> Answer[Concern]:
    market = context.market(request.known_at)
    position = market.snapshot.position
    today = context.last_day_of(position).toordinal()
    find = partial(_from_facts, context, market, today)
    rows = list(context.cache.remember(market, ("concerns", today), find))
    for day in (today - 1, today):  # A session can span midnight in UTC.
        rows += _held_trades(context, day, position)
    return Answer(position, sorted(rows, key=lambda row: KINDS.index(row.kind)))


def _from_facts(context: Context, market: Market, today: int) -> list[Concern]:
    cache, snapshot = context.cache, market.snapshot
    rows = [
        Concern("calendar_ending", "", ending.calendar, ending.last_day, str(ending))
        for ending in ending_calendars(market, as_date(today))
    ]
    for id in index_ids(market):
        stop_if_cancelled()
        replay, record = cache.replay(market, id), OfficialRecord(snapshot, id)
        rows += _pending_cases(record)
        rows += _missing_inputs(replay, today)
        rows += _stale_inputs(replay, record, today)
        rows += _unpublished_days(replay, record, today)
        rows += _reviews(context, market, id, today)
    return rows


def _pending_cases(record: OfficialRecord) -> Iterator[Concern]:
    for file in record.cases:
        if file.status == "pending":
            days = file.case.days
            text = (
                f"It was published up to {max_error_bp(days):,.2f} bp wrong on "
                f"{_days([day.date.toordinal() for day in days])}. The committee must decide."
            )
            yield Concern("pending_case", record.index, file.id, days[0].date, text)


def _missing_inputs(replay: Replay, today: int) -> Iterator[Concern]:
    """A gap, or whole trading days without a price. Today's prices may yet come."""
    index = replay.index
    if (gap := replay.gap) and gap.day <= today:
        yield Concern("gap", index.id, "", as_date(gap.day), gap.explain(index.id))
        return
    due = count_through(index.days, min(today - 1, index.end_day))
    if missing := index.days[len(replay.history.days) : due].tolist():
        text = f"No member has a price on {_days(missing)}. Import them, or the closures."
        yield Concern("stale_prices", index.id, "", as_date(missing[0]), text)


def _stale_inputs(replay: Replay, record: OfficialRecord, today: int) -> Iterator[Concern]:
    """Those of the latest closes that wait to be published, or else of a living index's last."""
    index, days = replay.index, replay.history.days
    first = max(count_through(days, record.last_day), len(days) - _UNPUBLISHED_DAYS_CHECKED)
    if today <= index.end_day:
        first = min(first, len(days) - 1)
    if not len(days := days[first:]):
        return
    span, was_open = (days.item(0), days.item(-1)), partial(market_was_open, index.market)
    if not any(doubtful_segments(replay, *span)):
        return
    if stale := list(stale_days(replay, *span, was_open)):
        day, members, weight = max(reversed(stale), key=attrgetter("weight"))
        others = f" That is the worst of {len(stale)} days." if stale[1:] else ""
        text = (
            f"{weight:.1%} of its weight has no price on {as_date(day)}, and keeps its last: "
            f"{some(members)}.{others} Import the prices, if there were trades."
        )
        yield Concern("stale_prices", index.id, "", as_date(stale[0].day), text)
    first_by_pair = {rate.pair: rate for rate in sorted(stale_rates(replay, *span), reverse=True)}
    for pair, (day, _, dated) in sorted(first_by_pair.items()):
        on = as_date(day)
        text = f"Its close of {on} uses the {pair} rate of {as_date(dated)}. Import a newer one."
        yield Concern("stale_prices", index.id, pair, on, text)


def _unpublished_days(replay: Replay, record: OfficialRecord, today: int) -> Iterator[Concern]:
    days = replay.history.days
    if waiting := days[count_through(days, record.last_day) : count_through(days, today)].tolist():
        text = (
            f"It is calculated but not published on {_days(waiting)}. Run `indexledger publish "
            f"{record.index} --through {as_date(waiting[-1])}`."
        )
        yield Concern("unpublished_days", record.index, "", as_date(waiting[0]), text)


def _held_trades(context: Context, day: int, position: int) -> Iterator[Concern]:
    held = sorted(still_held(context.store, day, position), key=attrgetter("id", "time_us"))
    for security, group in groupby(held, attrgetter("id")):
        *earlier, last = group
        more = f", with {len(earlier):,} before it" if earlier else ""
        text = (
            f"The range check holds its trade at {last.price} of "
            f"{from_microseconds(last.time_us):%Y-%m-%d %H:%M:%S} UTC{more}. Let it in with "
            "`indexledger release`, or cancel it."
        )
        yield Concern("held_trade", "", security, as_date(day), text)


def _reviews(context: Context, market: Market, index: str, today: int) -> Iterator[Concern]:
    for row in reviews_to_attend(context, market, index, today):
        if row.status == "due":
            text = f"Its {row.review} review was to be announced on {row.announcement}. Apply it."
            yield Concern("review_due", index, "", row.effective, text)
        else:
            text = f"On the facts as now known, {'; '.join(row.differences)}. Apply or accept it."
            yield Concern("review_out_of_date", index, "", row.effective, text)


def _days(days: list[int]) -> str:
    if len(days) == 1:
        return str(as_date(days[0]))
    return f"{len(days):,} trading days, from {as_date(days[0])} to {as_date(days[-1])}"
