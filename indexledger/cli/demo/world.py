"""A seeded global market with all that the bundled rulebooks read, and what befalls its stocks."""

from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path
from random import Random

import numpy as np
import polars as pl

from indexledger.rulebooks import library
from indexledger_projections.days import Floats, as_date
from indexledger_projections.market.calendars import weekdays_of

_SEED = 11
BASE_DATE, LAST_DATE = date(2021, 12, 17), date(2024, 12, 31)
DAYS = [as_date(day) for day in weekdays_of(2020, 2024)[-1_050:]]
# Each country's currency, its price in dollars, its exchange, and its part of the securities.
_COUNTRIES = {
    "US": ("USD", 1.0, "XNAS", 20),
    "CA": ("CAD", 0.78, "XTSE", 2),
    "GB": ("GBP", 1.3, "XLON", 3),
    "DE": ("EUR", 1.1, "XETR", 3),
    "FR": ("EUR", 1.1, "XPAR", 3),
    "CH": ("CHF", 1.1, "XSWX", 1),
    "JP": ("JPY", 0.008, "XTKS", 4),
    "AU": ("AUD", 0.7, "XASX", 1),
    "IN": ("INR", 0.012, "XBOM", 3),
}
_SECTORS = {
    "Energy": "OIX",
    "Materials": "STL",
    "Industrials": "IDD",
    "Cyclicals": "AUT",
    "Staples": "FOA",
    "Financials": "BNK",
    "Health": "DRG",
    "Technology": "SOF",
    "Telecoms": "FTS",
    "Utilities": "ELC",
}
_RATINGS = ("esg_rating", "environmental_rating", "social_rating", "governance_rating")
_INVOLVEMENTS = ("tobacco_production", "alcohol_production", "armaments", "fossil_fuel_direct")
_CLEAN_RECORD = (
    "bankrupt",
    "worthless",
    "committee_excluded",
    "secondary_listing",
    "suspended",
    "pending_deal",
    "audit_opinion_withdrawn",
    "human_rights_violation",
)
_FATES = ("bankruptcy", "merger", "delisting", "halt", "conversion", "split", "offering")
_PARENT_RULES = f"""\
base_date = {DAYS[1]}
calendar = "weekdays"
currencies = ["USD"]
weighting = "market_cap"
"""
Row = dict[str, object]


class World:
    def __init__(self, count: int) -> None:
        self._random, self._numbers = Random(_SEED), np.random.default_rng(_SEED)
        self.tables: dict[str, list[Row]] = defaultdict(list)
        parts = [part for *_, part in _COUNTRIES.values()]
        countries = self._random.choices(list(_COUNTRIES), parts, k=count)
        self._country = {f"{country}{n:04}": country for n, country in enumerate(countries)}
        self._closes: dict[str, Floats] = {}
        self._shares: dict[str, int] = {}
        for security, country in self._country.items():
            self._list(security, country)
            self._rate(security)
        self._befall(self._random.sample(list(self._country), count // 12))
        self._parents()
        self._currencies()

    def _add(self, kind: str, **cells: object) -> None:
        self.tables[kind].append(cells)

    def _walk(self, start: float, volatility: float) -> Floats:
        return start * np.cumprod(1 + self._numbers.normal(volatility / 50, volatility, len(DAYS)))

    def _list(self, security: str, country: str) -> None:
        random, (currency, dollars, exchange, _) = self._random, _COUNTRIES[country]
        price = random.uniform(30, 200)
        self._closes[security] = self._walk(price / dollars, 0.012)
        self._shares[security] = shares = round(random.lognormvariate(23.6, 0.9) / price)
        self._add(
            "securities",
            security=security,
            currency=currency,
            country=country,
            exchange=exchange,
            type="common",
        )
        self._add(
            "shares",
            date=DAYS[0],
            security=security,
            shares=shares,
            free_float=round(random.uniform(0.6, 1), 2),
        )
        for day in range(random.randrange(1, 260), len(DAYS), 260):
            amount = round(self._closes[security][day] / 100, 2)
            self._add(
                "actions", ex_date=DAYS[day], security=security, action="dividend", amount=amount
            )

    def _rate(self, security: str) -> None:
        """Each score drifts from year to year, around a quality of the company's own."""
        random, sector = self._random, self._random.choice(list(_SECTORS))
        quality, carbon = random.uniform(15, 85), random.lognormvariate(0, 1.6)
        lasting: Row = {
            "sector": sector,
            "industry": sector,
            "djsi_sector": _SECTORS[sector],
            "scope4_leader": random.random() < 0.03,
            "women_on_board": random.choices(range(4), (1, 9, 9, 9))[0],
            "sustainability_report": random.random() < 0.95,
            "gri_disclosure": True,
            "ungc_non_compliant": random.random() < 0.02,
            "maximum_score": 100,
            "sector_best_score": 95,
            "error_margin": 0.5,
            "monitoring_passed": random.random() < 0.8,
            "management_control": random.random() < 0.5,
        }
        lasting |= dict.fromkeys(_CLEAN_RECORD, False)
        lasting |= {name: 0.3 * (random.random() < 0.02) for name in _INVOLVEMENTS}
        lasting |= {
            f"{name}_indicators": round(random.uniform(0.68, 1), 2)
            for name in ("environmental", "social", "financial")
        }
        self._add("attributes", date=DAYS[0], security=security, **lasting)
        for year in range(2021, 2025):
            scores: Row = {
                name: round(quality + random.uniform(-10, 10), 1)
                for name in (*_RATINGS, "smartview_score", "sustainability_score")
            }
            risk = round((100 - quality) / 2 + random.uniform(-3, 3), 1)
            emissions = round(carbon * random.uniform(0.8, 1.2) * self._shares[security] / 100)
            self._add(
                "attributes",
                date=date(year, 2, 1),
                security=security,
                esg_risk=risk,
                controversy=random.choices(range(6), (9, 9, 9, 5, 2, 1))[0],
                emissions=emissions,
                **scores,
            )

    def _befall(self, unlucky: list[str]) -> None:
        spared = [security for security in self._country if security not in unlucky]
        for number, security in enumerate(unlucky):
            fate, at = _FATES[number % len(_FATES)], self._random.randrange(290, len(DAYS) - 30)
            closes, day = self._closes[security], DAYS[at]
            action: Row = {"ex_date": day, "security": security, "action": fate}
            if fate in ("merger", "delisting", "bankruptcy"):
                closes[at:] = np.nan
            if fate == "merger":
                buyer = self._random.choice([s for s in spared if s[:2] == security[:2]])
                ratio = round(closes[at - 1] / self._closes[buyer][at - 1], 4)
                self._add("actions", **action, other=buyer, held=1, new=ratio)
            elif fate == "delisting":
                self._add("actions", **action)
            elif fate == "bankruptcy":
                self._add("attributes", date=day, security=security, bankrupt=True, worthless=True)
                self._add(
                    "actions",
                    ex_date=day + timedelta(days=21),
                    security=security,
                    action="delisting",
                )
            elif fate == "halt":
                closes[at : at + 14] = np.nan
            elif fate == "conversion":
                country = self._country[security]
                self._add(
                    "securities",
                    date=day,
                    security=security,
                    currency=_COUNTRIES[country][0],
                    country=country,
                    type="mlp",
                )
            elif fate == "split":
                closes[at:] /= 2
                self._add("actions", **action, held=1, new=2)
            else:
                self._add(
                    "shares", date=day, security=security, shares=self._shares[security] * 5 // 4
                )

    def _parents(self) -> None:
        """The indices that the methodologies take as given."""
        by_size = sorted(self._country, key=lambda s: -self._shares[s] * self._closes[s][0])
        self.parents = {
            "NDX": [s for s in by_size if self._country[s] == "US"][:100],
            "NQDM": [s for s in by_size if self._country[s] != "IN"],
            "DJWGI": by_size,
            "EM": [s for s in by_size if self._country[s] == "IN"],
        }
        for index, members in self.parents.items():
            for security in members:
                self._add("rebalances", index=index, date=DAYS[1], security=security)
            # Each loses a member between two reviews.
            leaver = next(s for s in members[3:] if not np.isnan(self._closes[s]).any())
            self._add(
                "changes", index=index, date=date(2023, 7, 12), security=leaver, change="remove"
            )

    def _currencies(self) -> None:
        rates = {code: dollars for code, dollars, *_ in _COUNTRIES.values() if code != "USD"}
        for currency, dollars in rates.items():
            for day, rate in zip(DAYS, self._walk(dollars, 0.003), strict=True):
                self._add("fx", date=day, base=currency, quote="USD", rate=round(rate, 6))
        for country in _COUNTRIES:
            self._add("taxes", date=DAYS[0], country=country, rate=0.15)

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True)
        for kind, rows in self.tables.items():
            texts = [{name: str(value) for name, value in row.items()} for row in rows]
            pl.DataFrame(texts, infer_schema_length=None).write_csv(folder / f"{kind}.csv")
        prices = (
            pl.DataFrame({"date": DAYS, "close": closes.round(2)})
            .drop_nans()
            .with_columns(security=pl.lit(s), volume=self._shares[s] // 300)
            for s, closes in self._closes.items()
        )
        pl.concat(prices).write_csv(folder / "prices.csv")
        keys = dict.fromkeys(self.parents, _PARENT_RULES)
        keys |= {
            id: f'base_date = {BASE_DATE}\nrulebook = "{id}"\n' for id in library.bundled_ids()
        }
        for id, text in keys.items():
            (folder / f"{id}.toml").write_text(f'id = "{id}"\n{text}base_value = 1000\n', "utf-8")
