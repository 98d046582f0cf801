"""Small markets for one review. Every price is 100, so `shares` sets a security's size."""

from datetime import date

import pytest

from tests.support import definition, rows

START = date(2022, 12, 1)
DESCRIPTION = {"currency": "USD", "country": "US", "exchange": "XNAS", "type": "common"}
_DESCRIBED = (*DESCRIPTION, "issuer", "listing_country", "domicile")
MILLION = 1_000_000


def numbered(count, prefix="S", **fields):
    """S001 and so on. A field may be a function of the number."""
    return {
        f"{prefix}{n:03}": {k: v(n) if callable(v) else v for k, v in fields.items()}
        for n in range(1, count + 1)
    }


def attributes(day, **by_security):
    """A value of None is left out."""
    names = dict.fromkeys(name for fields in by_security.values() for name in fields)
    return [
        {"date": day, "security": security, **names, **fields}
        for security, fields in by_security.items()
    ]


def market(stocks, usual, priced_on=()):
    """Tables for `Ledger.record`, with a parent P that holds every security."""
    stocks = {s: {"shares": MILLION, "free_float": 1, **usual, **f} for s, f in stocks.items()}
    given = {
        s: {k: v for k, v in f.items() if k not in (*_DESCRIBED, "shares", "free_float")}
        for s, f in stocks.items()
    }
    return {
        "definitions": [definition("P", base_date=START, variants=["price"])],
        "securities": [
            {"security": s} | {k: f.get(k, DESCRIPTION.get(k)) for k in _DESCRIBED}
            for s, f in stocks.items()
        ],
        "prices": rows(
            "date security close", *((d, s, 100) for d in (START, *priced_on) for s in stocks)
        ),
        "shares": rows(
            "date security shares free_float",
            *((START, s, f["shares"], f["free_float"]) for s, f in stocks.items()),
        ),
        "attributes": attributes(START, **given) if any(given.values()) else [],
        "fx": rows(
            "date base quote rate",
            *((START, "USD", *pair) for pair in (("EUR", 0.8), ("AUD", 1.6), ("CAD", 1))),
        ),
        "taxes": rows("date country rate", (START, "US", 0.3)),
        "rebalances": rows("index date security", *(("P", START, s) for s in stocks)),
    }


class Methodology:
    """An index X on a bundled rulebook, and the fields with which a security passes it."""

    def __init__(self, rulebook, on, cutoff, has_parent=True, **usual):
        self.rulebook, self.usual, self.has_parent = rulebook, usual, has_parent
        self.on, self.cutoff = date.fromisoformat(on), date.fromisoformat(cutoff)

    def toml(self, keys="", base=None):
        """On weekdays, since exchange calendars are slow to build and tested on their own."""
        return (
            f'id = "X"\nrulebook = "{self.rulebook}"\nbase_date = {base or self.on}\n'
            + 'parent = "P"\n' * self.has_parent
            + f'base_value = 1000\ncalendar = "weekdays"\n{keys}'
        )

    def record(self, ledger, stocks, keys="", members=(), **more):
        """With `members`, X holds them from the start. Without, `on` is its first review."""
        tables = market(stocks, self.usual, [self.cutoff])
        tables["definitions"].append(self.toml(keys, START if members else None))
        tables["rebalances"] += rows("index date security", *(("X", START, s) for s in members))
        for kind, extra in more.items():
            both = [*tables.get(kind, ()), *extra]
            if kind != "definitions":
                blank = dict.fromkeys(name for row in both for name in row)
                both = [blank | row for row in both]
            tables[kind] = both
        ledger.record(**tables)

    def review(self, ledger, stocks, keys="", members=(), **more):
        self.record(ledger, stocks, keys, members, **more)
        return ledger.review("X", on=self.on)


NDXESG = Methodology("NDXESG", "2023-09-15", "2023-08-31", esg_risk=20)
QCRD = Methodology(
    "QCRD",
    "2024-05-17",
    "2024-04-30",
    has_parent=False,
    shares=200 * MILLION,
    traded_value=2 * MILLION,
    smartview_score=50,
    sustainability_report=True,
    gri_disclosure=True,
    environmental_indicators=0.5,
    social_indicators=0.5,
    financial_indicators=0.9,
)
NQFGSL = Methodology(
    "NQFGSL",
    "2024-04-30",
    "2024-03-29",
    shares=100 * MILLION,
    traded_value=2 * MILLION,
    relative_emissions=0.1,
)
DJSINA = Methodology(
    "DJSINA",
    "2023-09-15",
    "2023-08-31",
    djsi_sector="BNK",
    sustainability_score=60,
    sector_best_score=100,
    maximum_score=100,
    error_margin=0,
)
TRESGUS = Methodology("TRESGUS", "2023-12-15", "2023-11-30", sector="energy", esg_rating=50)


def weights(review):
    return {row.security: float(row.weight) for row in review.candidates if row.selected}


def selected(review):
    return set(weights(review))


def left_out(review):
    """The rule that decided it, by security."""
    return {row.security: row.rule for row in review.candidates if not row.selected}


def row_of(review, security):
    return next(row for row in review.candidates if row.security == security)


def held(ledger, on, index="X"):
    return {row.security: float(row.index_shares) for row in ledger.weights(index, on=on)}


def exactly(expected):
    """But for the last digits of a float."""
    return pytest.approx(expected, rel=1e-12)


def at_limits(limits):
    """From (input, the last value that passes, the first that fails): a security for each."""
    passing = {f"in_{name}": {name: value} for name, value, _ in limits}
    failing = {f"out_{name}": {name: value} for name, _, value in limits}
    return passing, failing
