"""The plain job in other libraries. It runs in their own environment, given NAME FILE RUNS."""

import json
import logging
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.processes import memory_mb

Calculation = Callable[[], Any]


def _weights(closes: Any, shares: Any) -> Any:
    values = closes.loc[shares.index] * shares
    return values.div(values.sum(axis=1), axis=0)


def with_vectorbt(closes: Any, shares: Any) -> Calculation:
    import vectorbt

    targets = _weights(closes, shares).reindex(closes.index)

    def calculate() -> Any:
        return vectorbt.Portfolio.from_orders(
            closes,
            targets,
            size_type="targetpercent",
            group_by=True,
            cash_sharing=True,
            call_seq="auto",
            init_cash=1e9,
            freq="D",
        ).value()

    calculate()  # Compiles it.
    return calculate


def with_bt(closes: Any, shares: Any) -> Calculation:
    import bt

    def calculate() -> Any:
        strategy = bt.Strategy("index", [bt.algos.WeighTarget(weights), bt.algos.Rebalance()])
        test = bt.Backtest(strategy, closes, integer_positions=False, progress_bar=False)
        test.run()
        return test.strategy.prices.iloc[1:]

    weights = _weights(closes, shares)
    return calculate


def with_beacon(closes: Any, shares: Any) -> Calculation:
    from beacon.data import DataFetcher, MarketData, ReferenceData
    from beacon.index import IndexCalculator, IndexDefinition, MarketCapWeighted

    logging.getLogger("beacon").setLevel(logging.ERROR)
    columns = {
        "CLOSE": closes.stack(),
        "SHARES_OUTSTANDING": shares.reindex(closes.index).ffill().stack(),
    }
    prices = pd.DataFrame(columns).rename_axis(["DATE", "IDENTIFIER"]).reset_index()
    ids = list(closes.columns)
    listings = pd.DataFrame(
        {
            "IDENTIFIER": ids,
            "NAME": ids,
            "CURRENCY": "USD",
            "EXCHANGE": "XNYS",
            "DATE_FROM": "2000-01-01",
        }
    )
    data = DataFetcher(MarketData.from_dataframe(prices), ReferenceData.from_dataframe(listings))
    first, last = (str(day.date()) for day in closes.index[[0, -1]])
    definition = IndexDefinition(
        "BENCH",
        "BENCH",
        first,
        1000.0,
        "USD",
        [],
        MarketCapWeighted(),
        "QUARTERLY",
        "XNYS",
        universe_identifiers=ids,
    )
    return lambda: IndexCalculator(definition, data).run(end_date=last).index_levels


def main(name: str, path: str, runs: str) -> None:
    job = np.load(path)
    closes = pd.DataFrame(job["closes"], pd.DatetimeIndex(job["dates"]).as_unit("ns")).add_prefix(
        "S"
    )
    shares = pd.DataFrame(job["shares"], closes.index[job["rebalances"]], closes.columns)
    calculate = {"vectorbt": with_vectorbt, "bt": with_bt, "py-beacon-kit": with_beacon}[name](
        closes, shares
    )
    seconds = []
    for _ in range(int(runs)):
        started = time.perf_counter()
        values = calculate()
        seconds.append(time.perf_counter() - started)
    peak_mb = memory_mb(os.getpid())
    print(
        json.dumps(
            {"levels": list(values * 1000 / values.iloc[0]), "seconds": seconds, "peak_mb": peak_mb}
        )
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
