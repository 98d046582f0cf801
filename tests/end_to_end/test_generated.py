"""A market with every priced action, against a separate 50-digit implementation."""

from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.support import DATA, needs_data, read_csv

pytestmark = needs_data
GENERATED = DATA / "generated"


@pytest.mark.parametrize("index", ["CAP", "EQUAL", "PRICE", "TILT"])
def test_levels_divisors_and_weights_match(ledger, index):
    ledger.import_files(GENERATED / "input")
    ours = {(str(row.date), row.variant, row.currency): row for row in ledger.levels(index)}
    expected = [row for row in read_csv(GENERATED / "expected_levels.csv") if row["index"] == index]
    assert len(ours) == len(expected)
    for row in expected:
        close = ours[row["date"], row["variant"], row["currency"]]
        assert close.level == Decimal(row["level"]).quantize(Decimal("0.01"), ROUND_HALF_UP), row
        assert float(close.divisor) == pytest.approx(float(row["divisor"]), rel=1e-8), row

    by_day = {}
    for row in read_csv(GENERATED / "expected_weights.csv"):
        if row["index"] == index:
            by_day.setdefault(row["date"], {})[row["security"]] = float(row["weight"])
    assert by_day
    for day, weights in by_day.items():
        found = {row.security: float(row.weight) for row in ledger.weights(index, on=day)}
        assert found == pytest.approx(weights, abs=1e-9, rel=0), day
