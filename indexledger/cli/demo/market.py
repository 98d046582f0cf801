"""A small seeded market, written as the files that a user would import."""

import csv
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from random import Random

from indexledger_projections.days import as_date
from indexledger_projections.market.calendars import weekdays_of

INDEX = "DEMO"
_SEED = 7
DAYS = [as_date(day) for day in weekdays_of(2024, 2024)[:130]]
BAD_PRICE_DAY = DAYS[78]
LATE_SPLIT_DAY = DAYS[105]
_NAMES = "ALDER BIRCH CEDAR ELM FIR HAZEL LARCH MAPLE OAK PINE ROWAN YEW"
SECURITIES = _NAMES.split()
_MARKETS = (("USD", "US", 1), ("USD", "US", 1), ("EUR", "DE", 1), ("GBX", "GB", 20))
_SECTORS = ("Energy", "Health", "Industry", "Software", "Banks")
_DEFINITION = f"""\
id = "{INDEX}"
name = "Demo World Index"
base_date = {DAYS[0]}
base_value = 1000
calendar = "weekdays"
currencies = ["USD"]
variants = ["price", "gross"]
weighting = "market_cap"
"""


def _write_csv(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])


def _walk(random: Random, start: float, volatility: float, drift: float = 0) -> list[float]:
    values = [start]
    while len(values) < len(DAYS):
        values.append(values[-1] * (1 + random.gauss(drift, volatility)))
    return values


def write_market(root: Path) -> None:
    """`input` has two errors, and `corrections` a file for each.

    One close of BIRCH is a quarter too high. CEDAR's price halves, but its split is left out.
    """
    random = Random(_SEED)
    corrections, folder = root / "corrections", root / "input"
    folder.mkdir(parents=True)
    corrections.mkdir()
    (folder / f"{INDEX}.toml").write_text(_DEFINITION, encoding="utf-8")
    splits = {"ALDER": DAYS[40], "CEDAR": LATE_SPLIT_DAY}
    securities, shares, sectors, prices = [], [], [], []
    actions: list[Sequence[object]] = [(splits["ALDER"], "ALDER", "split", "", 1, 2)]
    for number, security in enumerate(SECURITIES):
        currency, country, scale = _MARKETS[number % len(_MARKETS)]
        securities.append((security, currency, country, f"{security.title()} Group"))
        shares.append((DAYS[0], security, random.randrange(200, 900) * 10**6))
        sectors.append((DAYS[0], security, _SECTORS[number % len(_SECTORS)]))
        closes = _walk(random, random.uniform(40, 160) * scale, 0.012, drift=0.0006)
        for day, close in zip(DAYS, closes, strict=True):
            price = close / (1 + (day >= splits.get(security, date.max)))
            if (day, security) == (BAD_PRICE_DAY, "BIRCH"):
                right = (day, security, f"{price:.2f}")
                _write_csv(corrections / "prices.csv", "date,security,close", [right])
                price *= 1.25
            prices.append((day, security, f"{price:.2f}"))
        actions.append(
            (DAYS[10 + 7 * number], security, "dividend", f"{closes[0] / 120:.2f}", "", "")
        )
    rates = [
        (day, base, "USD", f"{rate:.4f}")
        for base, start in (("EUR", 1.10), ("GBP", 1.27))
        for day, rate in zip(DAYS, _walk(random, start, 0.003), strict=True)
    ]
    members = [(INDEX, DAYS[0], security) for security in SECURITIES[:10]]
    members += [(INDEX, DAYS[64], security) for security in SECURITIES[:8] + SECURITIES[10:]]
    _write_csv(folder / "securities.csv", "security,currency,country,name", securities)
    _write_csv(folder / "shares.csv", "date,security,shares", shares)
    _write_csv(folder / "attributes.csv", "date,security,sector", sectors)
    _write_csv(folder / "prices.csv", "date,security,close", sorted(prices))
    _write_csv(folder / "actions.csv", "ex_date,security,action,amount,held,new", actions)
    _write_csv(folder / "fx.csv", "date,base,quote,rate", rates)
    _write_csv(folder / "rebalances.csv", "index,date,security", members)
    missed = (LATE_SPLIT_DAY, "CEDAR", "split", 1, 2)
    _write_csv(corrections / "actions.csv", "ex_date,security,action,held,new", [missed])
