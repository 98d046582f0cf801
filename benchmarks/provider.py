"""A provider's evening: a wide universe and many indices. The sizing starts from these figures."""

import gc
import tracemalloc
from functools import partial

import numpy as np
import polars as pl

from benchmarks.jobs import BASE_VALUE, INDEX, Job, assert_agree
from benchmarks.timing import Timing, line, timed
from indexledger import Ledger


def run(job: Job, db: str, indices: int, members: int, runs: int) -> None:
    (definition, tables), random = job.plain(), np.random.default_rng(9)
    chosen = [np.sort(random.choice(job.stocks, members, replace=False)) for _ in range(indices)]
    tables["rebalances"] = pl.concat(
        pl.DataFrame({"index": f"I{n}", "date": job.dates[0], "security": job.ids[stocks]})
        for n, stocks in enumerate(chosen)
    )
    prices, first = tables["prices"], job.days - runs
    tables["prices"] = prices.head(first * job.stocks)
    definitions = [definition.replace(INDEX, f"I{n}") for n in range(indices)]
    recording, publishing = [], []
    with Ledger(db) as ledger:
        ledger.record(definitions=definitions, **tables)  # type: ignore[arg-type]
        ledger.publish(through=job.dates[first - 1])
        for row in range(first, job.days):
            today, day = prices.slice(row * job.stocks, job.stocks), job.dates[row]
            recording += timed(partial(ledger.record, prices=today), 1).seconds
            publishing += timed(partial(ledger.publish, through=day), 1).seconds
        values = job.closes[:, chosen[0]] @ job.shares[0, chosen[0]]
        found = [close.unrounded for close in ledger.levels("I0")]
        assert_agree("I0", found, BASE_VALUE * values / values[0])
    line(f"A day's {job.stocks:,} prices, for {indices} indices of {members}", Timing(recording))
    line("… publishing them", Timing(publishing))
    line(f"… a new process's memory, with {job.days} days", f"{_held_mb(db):.0f} MB")


def _held_mb(db: str) -> float:
    gc.collect()
    tracemalloc.start()
    with Ledger(db) as ledger:
        ledger.indices()
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return held / 2**20
