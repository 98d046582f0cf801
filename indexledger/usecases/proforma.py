"""The holdings that a recorded rebalance or change will bring."""

from indexledger.answers import Answer, ProformaHolding
from indexledger.engine.arguments import day_from
from indexledger.engine.context import Context
from indexledger.v1 import reviews_pb2 as pb
from indexledger_ledger.errors import NotFound
from indexledger_projections.calculation.arithmetic import as_decimal
from indexledger_projections.calculation.proforma import coming_days, last_priced_day, proforma
from indexledger_projections.calculation.replay import Replay
from indexledger_projections.days import FOR_EVER, as_date


def _next_day(replay: Replay, as_of: int) -> int:
    if days := coming_days(replay, as_of):
        return days[0]
    raise NotFound(
        "UNKNOWN_FACT",
        f"{replay.index.id} has no rebalance or change to come. Record one or apply its next "
        "review, or choose an earlier one with --on.",
    )


def list_proforma_holdings(
    context: Context, request: pb.ListProformaHoldingsRequest
) -> Answer[ProformaHolding]:
    replay, as_of = context.replay_for(request), day_from(request.as_of, "--as-of")
    day = day_from(request.on, "--on") or _next_day(replay, as_of or last_priced_day(replay))
    return Answer(replay.position, proforma_rows(replay, day, as_of or FOR_EVER))


def proforma_rows(replay: Replay, day: int, as_of: int = FOR_EVER) -> list[ProformaHolding]:
    day = replay.index.effective_day(day)
    lines = proforma(replay, day, as_of)
    priced_on = as_date(last_priced_day(replay, min(as_of, day)))
    return [
        ProformaHolding(
            effective_date=as_date(day),
            index=replay.index.id,
            security=line.security,
            index_shares=as_decimal(line.shares),
            price=as_decimal(line.price),
            weight=as_decimal(line.weight),
            change=line.move,
            previous_shares=as_decimal(line.previous_shares),
            currency=line.currency,
            fx_rate=as_decimal(line.rate),
            priced_on=priced_on,
        )
        for line in lines
    ]
