"""What `status` lists, as metrics. It is counted in the background, since a scrape cannot wait."""

import asyncio
import time
from collections import Counter
from threading import Event

import prometheus_client as prometheus

from indexledger.engine.context import Context
from indexledger.server.logs import log
from indexledger.server.metrics import Metrics
from indexledger.usecases.status import KINDS, list_concerns
from indexledger.v1.status_pb2 import ListConcernsRequest
from indexledger_ledger.cancellation import given_up
from indexledger_ledger.errors import LedgerError

PAUSE_S = 15.0
_IDLE_FACTOR = 20
"""On a large ledger the pause grows, so that counting takes at most a twentieth of the time."""


async def keep_counting(context: Context, metrics: Metrics) -> None:
    """No kind has a figure before the first count, since a zero would be believed."""
    gauge = prometheus.Gauge(
        "indexledger_concerns", "What waits for a person.", ["kind"], registry=metrics.registry
    )
    counted_at, stopped = 0.0, Event()
    metrics.gauge("concerns_counted_seconds", "When they were last counted.", lambda: counted_at)

    def count() -> Counter[str]:
        given_up.set(stopped)
        return Counter(row.kind for row in list_concerns(context, ListConcernsRequest()))

    try:
        while True:
            started = time.monotonic()
            try:
                counts = await asyncio.to_thread(count)
            except Exception as error:
                is_fault = not isinstance(error, LedgerError)
                log.warning("Counting the concerns failed: %s", error, exc_info=is_fault)
                started = time.monotonic()
            else:
                for kind in KINDS:
                    gauge.labels(kind).set(counts[kind])
                counted_at = time.time()
            await asyncio.sleep(max(PAUSE_S, _IDLE_FACTOR * (time.monotonic() - started)))
    finally:
        stopped.set()
