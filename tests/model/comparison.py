"""Holds the product's answers against the model's."""

TOLERANCE = 1e-11


def assert_agrees(ledger, index, model, weights_every=1):
    """Returns the largest difference: relative in levels and divisors, absolute in weights."""
    rows = {(row.date, row.variant, row.currency): row for row in ledger.levels(index)}
    assert rows.keys() == model.levels.keys()
    differences = {}
    for key, level in model.levels.items():
        differences[*key, "divisor"] = float(rows[key].divisor) / float(model.divisors[key]) - 1
        differences[*key, "level"] = float(rows[key].unrounded) / float(level) - 1
    for day in list(model.weights)[::-weights_every]:
        weights = {row.security: float(row.weight) for row in ledger.weights(index, on=day)}
        assert weights.keys() == model.weights[day].keys(), day
        for security, weight in model.weights[day].items():
            differences[day, security, "weight"] = weights[security] - float(weight)
    too_large = sorted(pair for pair in differences.items() if not abs(pair[1]) <= TOLERANCE)
    assert not too_large, too_large[:6]
    return max(map(abs, differences.values()))
