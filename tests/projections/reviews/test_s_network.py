import pytest

from tests.projections.reviews.markets import (
    MILLION,
    TRESGUS,
    Methodology,
    attributes,
    exactly,
    left_out,
    numbered,
    selected,
    weights,
)
from tests.support import action, closes, rows


def parent(rulebook, **usual):
    return Methodology(rulebook, "2023-12-15", "2023-11-30", has_parent=False, **usual)


@pytest.mark.parametrize(
    ("rulebook", "home", "abroad"), [("SN500", "US", "CA"), ("SNE500", "DE", "US")]
)
def test_a_parent_takes_the_500_largest_primary_listings_at_home(ledger, rulebook, home, abroad):
    stocks = numbered(501, shares=lambda n: (600 - n) * MILLION)
    stocks["S001"] |= {"free_float": 0.01, "issuer": "first", "traded_value": 9}
    others = {
        "foreign": ({"domicile": abroad}, "region"),
        "listed_abroad": ({"listing_country": abroad}, "region"),
        "fund": ({"type": "Closed-End Fund"}, "structure"),
        "partnership": ({"type": "MLP"}, "structure"),
        "secondary": ({"secondary_listing": True}, "primary"),
        "duplicate": ({"issuer": "first", "traded_value": 1}, "one_listing"),
        "bankrupt": ({"bankrupt": True}, "standing"),
    }
    stocks |= {s: {"shares": 900 * MILLION, **fields} for s, (fields, _) in others.items()}
    review = parent(rulebook, country=home).review(ledger, stocks)
    assert left_out(review) == {s: rule for s, (_, rule) in others.items()} | {"S501": "largest"}
    assert weights(review)["S001"] / weights(review)["S002"] == exactly(5.99 / 598)


@pytest.mark.parametrize(
    ("japanese", "swiss", "expected"),
    [
        # Exactly 99% of the pool, and exactly 70% of Japan, are enough.
        ((693, 297), 10, {"J2": "countries", "CH": "largest"}),
        # Short of either, the one that crosses it is in.
        ((692, 297), 11, {}),
    ],
)
def test_the_99_and_70_percent_cuts(ledger, japanese, swiss, expected):
    stocks = {f"J{n}": {"shares": size * MILLION} for n, size in enumerate(japanese, start=1)}
    stocks["CH"] = {"shares": swiss * MILLION, "country": "CH"}
    abroad = {country: {"country": country} for country in ("US", "CA", "PL", "CN")}
    review = parent("SNDMI", country="JP").review(ledger, stocks | abroad)
    assert left_out(review) == expected | dict.fromkeys(abroad, "region")


def test_a_countrys_70_percent_is_of_float_value(ledger):
    stocks = {"A": {"shares": 9 * MILLION, "free_float": 0.1}, "B": {"shares": 3 * MILLION}}
    assert selected(parent("SNDMI", country="JP").review(ledger, stocks)) == {"B"}


def test_the_top_half_gets_hybrid_weights_within_the_parents_sector_weights(ledger):
    stocks = {
        "E1": {"esg_rating": 90},
        "E2": {"esg_rating": 60, "shares": 6 * MILLION, "free_float": 0.5},
        "E3": {"esg_rating": 59, "shares": 2 * MILLION},  # Half of three is two.
        "B1": {"sector": "banks", "esg_rating": 20},
        "B2": {"sector": "banks", "esg_rating": 10},
    }
    # On the record date B2 has tripled, so energy is 6 of 10. Nothing after it counts.
    review = TRESGUS.review(
        ledger,
        stocks,
        prices=closes("2023-12-07", B2=300) + closes("2023-12-08", E1=500, B2=100),
        actions=[action("E2", "split", "2023-12-11", held=1, new=2)],
    )
    assert weights(review) == exactly(
        {"E1": 0.6 * (1 / 4 + 90 / 150) / 2, "E2": 0.6 * (3 / 4 + 60 / 150) / 2, "B1": 0.4}
    )


def test_the_record_date_can_be_the_second_friday(ledger):
    stocks = {"E": {}, "B": {"sector": "banks"}}
    keys = "reviews.annual.dates.reference.days = 0"
    review = TRESGUS.review(ledger, stocks, keys, prices=closes("2023-12-08", B=300))
    assert weights(review) == exactly({"E": 0.25, "B": 0.75})


def test_a_quarter_keeps_members_and_fills_vacancies_on_novembers_ratings(ledger):
    stocks = numbered(6, "E", esg_rating=lambda n: 100 - 10 * n)
    stocks |= numbered(2, "B", sector="banks", esg_rating=lambda n: 100 - n)
    later = {s: {"esg_rating": 100} for s in ("E006", "B002")}
    TRESGUS.record(ledger, stocks, attributes=attributes("2024-01-02", **later))
    ledger.apply_review("X", on=TRESGUS.on)
    ledger.record(actions=[action("E002", "delisting", "2024-02-01")])
    # Energy is now 5 of 7, with equal sizes and ratings of 90, 70 and 60.
    energy = {"E001": 90, "E003": 70, "E004": 60}
    expected = {s: 5 / 7 * (1 / 3 + rating / 220) / 2 for s, rating in energy.items()}
    assert weights(ledger.review("X", on="2024-03-15")) == exactly(expected | {"B001": 2 / 7})


def test_only_the_parents_members_on_the_snapshot_date_are_candidates(ledger):
    moves = [("2023-11-01", "late", "remove"), ("2023-12-01", "late", "add")]
    changes = rows("index date security change", *(("P", *move) for move in moves))
    review = TRESGUS.review(ledger, {"A": {}, "late": {"esg_rating": 99}}, changes=changes)
    assert [row.security for row in review.candidates] == ["A"]
