"""What a question costs among a provider's many indices, against the same index alone."""

import resource
import time
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from random import Random
from statistics import median
from typing import NamedTuple

import grpc
import numpy as np
import polars as pl

from benchmarks import console
from benchmarks.ledgers import NewLedger
from benchmarks.processes import ledger_server, memory_mb, run_command, serving
from benchmarks.provider_market import FIRST_INDEX, ProviderMarket
from benchmarks.queries import stub
from benchmarks.timing import Timing, against, line
from indexledger import Ledger

_LOAD_MB, _SERVER_MB = 1_500, 900
_POSITIONS = 12
"""More than a server keeps markets or replays for."""


class Cost(NamedTuple):
    output: str
    cpu_s: float
    peak_mb: float


def cost_of(db: str, *words: str) -> Cost:
    """Of a new process. PostgreSQL's own work is not in it."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output, peak_mb = run_command("--db", db, *words)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Cost(output, sum(after[:2]) - sum(before[:2]), peak_mb)


def _dates(db: str) -> list[str]:
    with Ledger(db) as ledger:
        rows = ledger.levels(FIRST_INDEX, variant="price", currency="USD")
        return [str(row.date) for row in rows]


def _load(market: ProviderMarket, db: str, folder: Path) -> list[Cost]:
    market.record_facts(db)
    market.write_indices(folder)
    return [
        cost_of(db, "import", str(folder)),
        cost_of(db, "publish", "--through", str(market.dates[-1])),
    ]


def _compare(work: str, costs: list[list[Cost]], time: float, memory: float) -> None:
    """`costs` has a pair for each run: among many, then alone."""
    among, alone = (Timing([c.cpu_s for c in own]) for own in zip(*costs, strict=True))
    most, least = (median(c.peak_mb for c in own) for own in zip(*costs, strict=True))
    against(work, among, "alone", alone, time)
    line("… its peak memory", f"{most:.0f} MB", f"{least:.0f} MB", most / least, memory)


def new_processes(among: str, alone: str, label: str, folder: Path, runs: int) -> None:
    dates = _dates(alone)
    last, past = dates[-1], dates[len(dates) // 2]
    one_day = "levels", FIRST_INDEX, "--from", last, "--to", last
    questions = {
        "The last level": (one_day, 1.5, 1.5),
        "The last weights": (("weights", FIRST_INDEX, "--on", last), 1.5, 1.5),
        "Past weights": (("weights", FIRST_INDEX, "--on", past), 1.5, 1.5),
        "One published close": ((*one_day, "--published"), 1.5, 1.5),
        "`reconstruct` of the last close": (("reconstruct", FIRST_INDEX, "--on", last), 4, 2),
    }
    for work, (words, *targets) in questions.items():
        costs = [
            [cost_of(db, *words, "--format", "csv") for db in (among, alone)] for _ in range(runs)
        ]
        _compare(f"{work}, {label}", costs, *targets)

    def correct(db: str, run: int) -> Cost:
        path = folder / "prices.csv"
        path.write_text(f"date,security,close\n{dates[-5]},S00000,{1_000 + run}\n")
        return cost_of(db, "import", str(path), "--reason", "Typo", "--discovered", last)

    costs = [[correct(db, run) for db in (among, alone)] for run in range(runs)]
    with Ledger(among) as ledger:
        reached = len({case.index for case in ledger.cases()})
    _compare(f"A corrected price in {reached} indices, {label}", costs, 3, 2)


def _require_agreement(among: str, alone: str) -> None:
    words = "levels", FIRST_INDEX, "--format", "csv"
    one, other = (pl.read_csv(cost_of(db, *words).output.encode()) for db in (among, alone))
    if not one["unrounded"].equals(other["unrounded"]):
        raise SystemExit(f"{FIRST_INDEX} has other levels among many indices than alone.")


def random_questions(db: str, indices: int, label: str, count: int) -> None:
    """Levels, published closes and weights in equal shares, of any index, date and position."""
    random, dates = Random(14), _dates(db)
    with Ledger(db) as ledger:
        rows = (
            {"date": dates[-2], "security": f"S{n:05}", "close": 500} for n in range(_POSITIONS)
        )
        positions = [ledger.record(prices=[row], reason="Typo").position for row in rows]
    with serving(*ledger_server(db)) as (pid, address), grpc.insecure_channel(address) as channel:
        levels, weights = stub(channel, "ListLevels"), stub(channel, "ListWeights")
        kinds: dict[str, Callable[..., object]] = {
            "levels": lambda on, **own: levels(start=on, end=on, **own).levels,
            "published closes": lambda on, **own: (
                levels(start=on, end=on, record="published", **own).levels
            ),
            "weights": lambda **own: weights(**own).weights,
        }
        seconds: dict[str, list[float]] = {kind: [] for kind in kinds}
        for number in range(count):
            kind, index = list(kinds)[number % len(kinds)], f"I{random.randrange(indices):04}"
            on, position = random.choice(dates), random.choice(positions)
            started = time.perf_counter()
            assert kinds[kind](index=index, on=on, known_at=str(position))
            seconds[kind].append(time.perf_counter() - started)
        peak_mb = memory_mb(pid)
    line(f"{count:,} random questions to a server, {label}", _spread([*chain(*seconds.values())]))
    for kind, own in seconds.items():
        line(f"… the {kind}", _spread(own))
    line("… its peak memory", f"{peak_mb:.0f} MB", f"{_SERVER_MB} MB", peak_mb / _SERVER_MB, 1)


def _spread(seconds: list[float]) -> str:
    middle, slow = np.percentile(seconds, [50, 99]) * 1e3
    return f"{middle:.3g} ms; 99th percentile {slow:.0f} ms"


def run(
    market: ProviderMarket,
    new_ledger: NewLedger,
    label: str,
    folder: Path,
    runs: int,
    questions: int,
) -> None:
    folder.mkdir()
    among, alone = new_ledger(), new_ledger()
    loads = _load(market, among, folder / "among"), _load(market.alone, alone, folder / "alone")
    for work, many, one in zip(("Importing", "Publishing"), *loads, strict=True):
        name = f"{work} {market.indices} indices, {label}"
        against(name, Timing([many.cpu_s]), "one alone", Timing([one.cpu_s]))
        line(
            "… its peak memory",
            f"{many.peak_mb:.0f} MB",
            f"{_LOAD_MB:,} MB",
            many.peak_mb / _LOAD_MB,
            1,
        )
    _require_agreement(among, alone)
    new_processes(among, alone, label, folder, runs)
    random_questions(among, market.indices, label, questions)
    console.run(among, FIRST_INDEX, label, runs)
