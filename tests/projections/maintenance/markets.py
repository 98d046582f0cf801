"""A small market for each family. Every stock closes at 100 unless a test says otherwise."""

from datetime import date

from tests.support import DAYS, definition

BASE = date(2024, 2, 20)
SHARES = 3_600_000_000


def feb(day):
    return date(2024, 2, day)


def mar(day):
    return date(2024, 3, day)


def given(day, security, **values):
    return {"date": day, "security": security, **values}


def described(security, **fields):
    usual = {"currency": "USD", "country": "US", "exchange": "XNAS", "type": "common"}
    return {"security": security, **usual, **fields}


def change(index, day, security, name, **terms):
    return {"index": index, "date": day, "security": security, "change": name, **terms}


class Market:
    """`stocks` has each one's attributes. `indices` lists the bundled ones, parents first."""

    def __init__(self, stocks, indices, parent=None, overrides="", end=date(2024, 3, 4)):
        self.stocks, self.indices, self.parent = stocks, indices, parent
        self.overrides, self.end = overrides, end

    def facts(self, end, closes=(), counts=(), countries=(), outside=(), **more):
        """`closes` gives a stock's price from each date on, and None while it does not trade."""
        closes, counts, countries = dict(closes), dict(counts), dict(countries)
        head = f"base_date = {BASE}\nbase_value = 1000\n{self.overrides}"
        definitions = [f'id = "{id}"\nrulebook = "{id}"\n{head}' for id in self.indices]
        members = [s for s in self.stocks if self.parent and s not in outside]
        if self.parent:
            definitions.append(definition(self.parent, base_date=BASE, variants=["price"]))
        prices = []
        for security in {**self.stocks, **closes}:
            close = 100 if security in self.stocks else None
            for day in (day for day in DAYS if BASE <= day <= end):
                if close := closes.get(security, {}).get(day, close):
                    prices.append(given(day, security, close=close, volume=10**6))
        facts = {
            "definitions": definitions,
            "securities": [described(s, country=countries.get(s, "US")) for s in self.stocks],
            "attributes": [given(BASE, s, **values) for s, values in self.stocks.items()],
            "shares": [given(BASE, s, shares=counts.get(s, SHARES)) for s in self.stocks],
            "rebalances": [given(BASE, s, index=self.parent) for s in members],
            "prices": prices,
            "taxes": [{"date": BASE, "country": c, "rate": 0} for c in ("US", "CA", "JP")],
            "fx": [{"date": BASE, "base": c, "quote": "USD", "rate": 1} for c in ("EUR", "AUD")],
        }
        return facts | {kind: facts.get(kind, []) + rows for kind, rows in more.items()}


_REPORTS = {"sustainability_report": True, "gri_disclosure": True} | {
    f"{kind}_indicators": 0.7 for kind in ("environmental", "social", "financial")
}
# Cut to four members: A to D. E and then F are next in rank.
CRD = Market(
    {s: {"smartview_score": 90 - n, **_REPORTS} for n, s in enumerate("ABCDEF")},
    ["QCRD"],
    overrides="steps.rank.top = 4",
)

# L0 to L24 at 4% each. DIRTY is what makes them climate leaders.
LEADERS = Market(
    {f"L{n}": {"emissions": 1, "industry": "all"} for n in range(25)}
    | {"DIRTY": {"emissions": 1000, "industry": "all"}},
    ["NQFGSL"],
    "NQDM",
)

# N0 to N24 at 4% each.
NASDAQ_100 = Market({f"N{n}": {"esg_risk": 20} for n in range(25)}, ["NDXESG"], "NDX")


def assessed(sector, score, best=100):
    return {
        "djsi_sector": sector,
        "sustainability_score": score,
        "sector_best_score": best,
        "maximum_score": 100,
        "error_margin": 0,
    }


# A fifth of each sector: B0, B1, S0 and M0. Next among the banks is B2. Next in technology is M1,
# at 70 / 80 of its sector's best, ahead of S1, at 80 / 100.
_ASSESSED = (
    {f"B{n}": assessed("BNK", 95 - 5 * n) for n in range(10)}
    | {f"S{n}": assessed("SOF", 85 - 5 * n) for n in range(5)}
    | {f"M{n}": assessed("SEM", 75 - 5 * n, best=80) for n in range(5)}
)
DOW_JONES = Market(_ASSESSED, ["DJSINA"], "DJWGI")
DOW_JONES_FAMILY = Market(_ASSESSED, ["DJSINA", "DJSIUS", "DJSINAX", "DJSIUSX"], "DJWGI")

# The top half of two equal sectors: E0, E1, T0 and T1, at 25% each.
S_NETWORK = Market(
    {
        f"{sector[0]}{n}": {"sector": sector, "esg_rating": rating}
        for sector in ("Energy", "Technology")
        for n, rating in enumerate((80, 80, 40, 20))
    },
    ["SN500", "TRESGUS"],
)
