"""What a warm page of the console takes, against the queries behind it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch
from urllib.parse import urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

from benchmarks.timing import Timing, against, line, timed
from indexledger import Ledger
from indexledger.client.embedded import Embedded
from indexledger.console.serving import running


@contextmanager
def _timing_queries() -> Iterator[list[float]]:
    seconds, call = [], Embedded.call

    def timed_call(*arguments: Any) -> Any:
        started = time.perf_counter()
        try:
            return call(*arguments)
        finally:
            seconds.append(time.perf_counter() - started)

    with patch.object(Embedded, "call", timed_call):
        yield seconds


def run(db: str, index: str, label: str, runs: int) -> None:
    """On the database itself, where the queries are quickest. The index needs a pending case."""
    client = build_opener(ProxyHandler({}), HTTPCookieProcessor())
    with Ledger(db) as ledger, running(ledger) as link, _timing_queries() as seconds:

        def fetch(path: str) -> tuple[float, float]:
            seconds.clear()
            page = timed(lambda: client.open(urljoin(link, path)).read(), runs=1)
            return page.median, sum(seconds)

        line(f"Console: Today in a new process, {label}", Timing([fetch(link)[0]]))
        last, case = ledger.indices(index)[0].last_date, ledger.cases(index, status="pending")[0]
        pages = {
            "Today": "/",
            "an index": f"/indices/{index}",
            "a day": f"/indices/{index}/{last}",
            "a case": f"/cases/{case.case}",
        }
        for name, path in pages.items():
            _, *warm = (fetch(path) for _ in range(runs + 1))
            page, queries = (Timing(list(own)) for own in zip(*warm, strict=True))
            against(f"Console: {name}, warm, {label}", page, "its queries", queries, 2)
