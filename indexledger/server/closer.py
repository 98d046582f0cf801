"""A server closes each live index at its cut-off time and, if told to, publishes it."""

from collections.abc import Callable

from indexledger.answers import Receipt
from indexledger.drafting.circumstances import Actor
from indexledger.engine.context import Context
from indexledger.intraday.tapes import Tapes, trades_topic
from indexledger.usecases.end_of_day import close_day
from indexledger.usecases.publish import publish
from indexledger.usecases.unattended import log, log_receipt
from indexledger.v1.live_pb2 import CloseDayRequest
from indexledger.v1.official_pb2 import PublishRequest
from indexledger_ledger.errors import LedgerError, is_infrastructure, some
from indexledger_ledger.live import utc_day
from indexledger_projections.calculation.index import Index, index_ids
from indexledger_projections.days import as_date
from indexledger_projections.live.provenance import closed_indices, closings_on
from indexledger_projections.live.sessions import Session
from indexledger_projections.market.state import Market
from indexledger_projections.official.record import OfficialRecord

ACTOR = Actor("server", roles=("operator",))
CATCH_UP_DAYS = 31
_DONE = {"close": "closed", "publish": "published"}


class Closer:
    def __init__(
        self, context: Context, tapes: Tapes, sessions: Callable[[int], dict[Session, list[str]]]
    ) -> None:
        self._context, self._tapes, self._sessions = context, tapes, sessions
        self._left_open: set[tuple[str, int]] = set()
        """Indices, each with a day that only an operator may close."""
        self._told: set[str] = set()
        """The warnings of attempts that recorded nothing, which would come again every minute."""

    def catch_up(self, now_us: int) -> None:
        for day in range(utc_day(now_us) - CATCH_UP_DAYS, utc_day(now_us) + 2):
            if not self._has_trades(day - 1, day, day + 1):
                continue
            sessions = self._sessions(day)
            due = [s for s in sessions if s.cutoff <= now_us and self._has_trades(*s.utc_days)]
            # All close before any is published, or a later cut-off could restate it at once.
            for session in sorted(due, key=lambda session: session.cutoff):
                self._close(sessions[session], day)
            if due and self._context.settings.publish:
                self._publish([id for session in due for id in sessions[session]], day)

    def _has_trades(self, *days: int) -> bool:
        with self._context.store.reading() as reader:
            return reader.has_topic(*map(trades_topic, days))

    def _close(self, ids: list[str], day: int) -> None:
        """Also those that were published by hand: that is then corrected, as by any late price."""

        def close(ids: list[str], validate_only: bool = False) -> Receipt:
            request = CloseDayRequest(
                indices=ids, on=str(as_date(day)), validate_only=validate_only
            )
            return close_day(self._context, request, ACTOR, self._tapes)

        def close_unless_it_restates(ids: list[str]) -> Receipt:
            if not (preview := close(ids, validate_only=True)).cases:
                return close(ids)
            self._left_open.update((id, day) for id in ids)
            text = (
                f"{as_date(day)} was published for {some(ids)} without a live close, which would "
                f"change published closes. To make it, run `indexledger close --on {as_date(day)}`."
            )
            return Receipt(preview.position, recorded=False, events=0, summary="", warnings=[text])

        market = self._context.market()
        closed = closed_indices(market, day)
        ids = [id for id in ids if id not in closed and (id, day) not in self._left_open]
        past = _published_as_history(market, ids, day)
        self._attempt("close", close, [id for id in ids if id not in past], day)
        self._attempt("close", close_unless_it_restates, past, day)

    def _publish(self, ids: list[str], day: int) -> None:
        def publish_some(ids: list[str]) -> Receipt:
            request = PublishRequest(indices=ids, through=str(as_date(day)))
            return publish(self._context, request, ACTOR)

        market = self._context.market()
        closed = filter(closed_indices(market, day).__contains__, ids)
        unpublished = [id for id in closed if OfficialRecord(market.snapshot, id).last_day < day]
        self._attempt("publish", publish_some, unpublished, day)

    def _attempt(
        self, verb: str, work: Callable[[list[str]], Receipt], ids: list[str], day: int
    ) -> None:
        """One index that fails must not hold up the others."""
        if not ids:
            return
        on = str(as_date(day))
        try:
            receipt = work(ids)
        except LedgerError as error:
            if is_infrastructure(error):
                raise
            if len(ids) > 1:
                self._attempt(verb, work, ids[: len(ids) // 2], day)
                self._attempt(verb, work, ids[len(ids) // 2 :], day)
            else:
                text = "Cannot %s %s on %s, and will try again in a minute: %s"
                log.warning(text, verb, ids[0], on, error.message)
            return
        if receipt.recorded:
            log_receipt(_DONE[verb], receipt, actor=ACTOR.name, on=on, indices=some(ids))
        else:
            for warning in (warning for warning in receipt.warnings if warning not in self._told):
                log.warning("%s", warning, extra={"fields": {"actor": ACTOR.name, "on": on}})
                self._told.add(warning)


def _published_as_history(market: Market, ids: list[str], day: int) -> list[str]:
    """Those whose day was published by release 0.1.0, or that went live after others had closed it.

    Neither an upgrade nor the launch of an index may restate a month of closes by itself.
    """
    closings = closings_on(market, day)
    then = Market(market.snapshot.catalog.at(closings[0][0])) if closings else market
    existing = set(index_ids(then))
    return [
        id
        for id in ids
        if (close := OfficialRecord(market.snapshot, id).close(day))
        and (close.version == 1 or id not in existing or not Index(then, id).rules_on(day).live)
    ]
