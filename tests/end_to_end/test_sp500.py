"""An S&P 500 fund's holdings, held through their real splits and dividends."""

from datetime import date

from tests.support import DATA, action, definition, needs_data, read_csv

pytestmark = needs_data
SP500 = DATA / "sp500"
BASE = date(2023, 4, 6)


def test_the_holdings_track_the_published_index(ledger):
    wide = read_csv(SP500 / "prices_wide.csv")
    held = [row for row in read_csv(SP500 / "sp500_2023-04-06.csv") if wide[0].get(row["ticker"])]
    ids = {row["ticker"] for row in held}
    actions = [
        action(row["ticker"], "dividend", row["ex_date"], amount=row["amount"])
        for row in read_csv(SP500 / "dividends.csv")
    ]
    for row in read_csv(SP500 / "splits.csv"):
        ticker, day, ratio = row["ticker"], row["ex_date"], row["yahoo_ratio"]
        if row["kind"] == "split":
            actions.append(action(ticker, "split", day, held=1, new=ratio))
        else:  # The vendor's price factor gives the value that a spin-off took away.
            close = float([prices for prices in wide if prices["date"] < day][-1][ticker])
            value = round(close * (1 - 1 / float(ratio)), 4)
            actions.append(action(ticker, "spin_off", day, held=1, new=1, price=value))
    ledger.record(
        definitions=[
            definition(
                "SPX",
                base_date=BASE,
                base_value=4105.02,
                calendar="XNYS",
                variants=["price", "gross"],
            )
        ],
        securities=[{"security": id, "currency": "USD", "country": "US"} for id in ids],
        rebalances=[
            {"index": "SPX", "date": BASE, "security": row["ticker"], "shares": row["fund_shares"]}
            for row in held
        ],
        prices=[
            {"date": row["date"], "security": id, "close": row[id]}
            for row in wide
            for id in ids
            if row[id]
        ],
        actions=[row for row in actions if row["security"] in ids],
    )
    ours = {str(row.date): float(row.level) for row in ledger.levels("SPX", variant="price")}
    published = {
        row["date"]: float(row["close"]) for row in read_csv(SP500 / "sp500_published_levels.csv")
    }
    assert ours.keys() == published.keys()
    worst_bp = max(abs(ours[day] / published[day] - 1) for day in published) * 1e4
    print(f"{len(ids)} members, within {worst_bp:.1f} bp")
    assert worst_bp < 50
