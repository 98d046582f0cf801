"""A currency that a file states is checked against the security's, or becomes the action's."""

from decimal import Decimal
from pathlib import Path

import pytest

from indexledger.files import ReadOptions, read
from tests.support import D0, D1, D2, refused, rows, two_stocks

# Each security is named after its quote currency, in a way that no layout takes for a rate.
CODES = ("USD", "CAD", "GBP", "GBX", "EUR", "JPY", "CNY", "NOK", "ZAR", "ZAC", "THB")
SECURITIES = rows("security currency country", *((f"{code}1", code, "US") for code in CODES))

LAYOUTS = {
    "plain": ("prices.csv", "date,security,Close{unit}\n2024-01-02,{id},{cell}\n", 2),
    "history": ("{id}.csv", "Date,Close{unit}\n2024-01-01,null\n2024-01-02,{cell}\n", 3),
    "wide": ("closes.csv", "Date,THB1,{id}{unit}\n2024-01-01,9,\n2024-01-02,9,{cell}\n", 3),
    "stacked": (
        "download.csv",
        "Price,Close,Close{unit}\nTicker,THB1,{id}\nDate,,\n2024-01-02,9,{cell}\n",
        4,
    ),
}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def market(ledger):
    ledger.record(securities=SECURITIES)
    return ledger


def load(ledger, name, text, **options):
    Path(name).write_text(text, "utf-8")
    return ledger.import_files(name, **options)


def holds(ledger, **facts):
    """Whether just these facts are recorded already: any other would count, or need a reason."""
    position = ledger.head().position
    ledger.record(**facts)
    return ledger.head().position == position


def close(security, value):
    return rows("date security close", (D1, security, Decimal(value)))


def dividend(security, amount, currency):
    line = (D1, security, "dividend", Decimal(amount), currency)
    return rows("ex_date security action amount currency", line)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("unit", "cell", "sign", "wrong", "right"),
    [
        (" (GBp)", "123.4", "GBp", "GBP", "GBX"),
        (" (GBP)", "123.4", "GBP", "GBX", "GBP"),
        (" [p]", "123.4", "p", "GBP", "GBX"),
        ("", "123.4p", "p", "GBP", "GBX"),
        ("", "£123.4", "£", "GBX", "GBP"),
        ("", "123.4 €", "€", "USD", "EUR"),
        ("", "$123.4", "$", "EUR", "CAD"),
        (" ($)", "US$123.4", "US$", "CAD", "USD"),
    ],
)
def test_price_is_recorded_only_in_its_currency(market, layout, unit, cell, sign, wrong, right):
    name, text, line = LAYOUTS[layout]

    def given(id):
        return name.format(id=id), text.format(id=id, unit=unit, cell=cell)

    place = f"{given(f'{wrong}1')[0]}, line {line}"
    with refused("BAD_VALUE", f"{place}: {wrong}1 is quoted in {wrong}, not in {sign!r}. Convert"):
        load(market, *given(f"{wrong}1"))
    load(market, *given(f"{right}1"))
    assert holds(market, prices=close(f"{right}1", "123.4"))


@pytest.mark.parametrize(
    ("heading", "cell", "right"),
    [
        ("Close", "¥5", "JPY CNY"),
        ("Close", "\uffe55", "JPY CNY"),
        ("Close", "\uff04\uff15", "USD CAD"),
        ("Close", "5 kr.", "NOK"),
        ("Close", "ZAc 5", "ZAC"),
        ("Price $", "5", "USD CAD"),
        ("close_gbp", "5", "GBP"),
        ("CloseEUR", "5", "EUR"),
        ("Kurs in €", "5", "EUR"),
        ("Price (pence)", "5", "GBX"),
        ("Price (cents)", "5", "ZAC"),
        ("Close (THB)", "5", "THB"),
        ("Close (USD)", "€5", ""),
        ("S&P price per unit", "5e0", " ".join(CODES)),
    ],
)
def test_sign_agrees_with_each_currency_that_has_it(market, heading, cell, right):
    for code in CODES:
        text = f"date,security,{heading}\n2024-01-02,{code}1,{cell}\n"
        if code in right:
            load(market, "prices.csv", text, columns={"close": heading})
            assert holds(market, prices=close(f"{code}1", 5))
        else:
            with refused("BAD_VALUE", f"is quoted in {code}"):
                load(market, "prices.csv", text, columns={"close": heading})


def test_row_of_units_states_each_column_s_currency(market):
    text = "Date,USD1,EUR1\n,$,{}\n2024-01-02,5,6\n"
    with refused("BAD_VALUE", "line 3: EUR1 is quoted in EUR, not in 'USD'"):
        load(market, "prices.csv", text.format("(USD)"))
    load(market, "prices.csv", text.format("(EUR)"))
    assert holds(market, prices=close("USD1", 5) + close("EUR1", 6))


def test_ticker_that_looks_like_a_currency_states_none(ledger):
    ledger.record(securities=rows("security currency country", ("X-EUR", "USD", "US")))
    load(ledger, "prices.csv", "Date,X-EUR\n2024-01-02,5\n")
    assert holds(ledger, prices=close("X-EUR", 5))


def test_price_goes_by_the_currency_of_its_day(market):
    changes = ((D1, "NOK1", "EUR", "US"), (D2, "NOK1", "USD", "US"))
    market.record(securities=rows("date security currency country", *changes))
    text = "date,security,close\n2024-01-01,NOK1,5 kr\n2024-01-02,NOK1,{}\n2024-01-03,NOK1,$5\n"
    with refused("BAD_VALUE", "line 3: NOK1 is quoted in EUR, not in 'kr'"):
        load(market, "prices.csv", text.format("5 kr"))
    assert load(market, "prices.csv", text.format("€5")).summary == "prices 3"


def test_file_that_was_misread_can_retract_its_rows(market):
    market.record(prices=close("USD1", 10))
    text = "date,security,close,retract\n2024-01-02,USD1,€10,true\n"
    load(market, "prices.csv", text, reason="In euros")
    assert not holds(market, prices=close("USD1", 10))


def test_leaver_s_price_is_checked_too(ledger):
    ledger.record(**two_stocks())
    text = "index,date,security,change,price\nX,2024-01-02,A,remove,{}\n"
    with refused("BAD_VALUE", "changes.csv, line 2: A is quoted in USD, not in '€'"):
        load(ledger, "changes.csv", text.format("€9"))
    assert load(ledger, "changes.csv", text.format("$9")).summary == "changes 1"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("actions.csv", "ex_date,security,action,Amount{unit}\n2024-01-02,{id},dividend,{cell}\n"),
        ("dividends.csv", "Ex-Date,Ticker,Dividend{unit}\n2024-01-02,{id},{cell}\n"),
        ("history.csv", "Date,Ticker,Close,Dividend{unit}\n2024-01-02,{id},90,{cell}\n"),
    ],
)
def test_dividend_takes_a_sign_that_names_one_currency(market, name, text):
    with refused("BAD_VALUE", f"{name}, line 2", "'$' stands for several", "GBX", "code"):
        load(market, name, text.format(id="GBX1", unit="", cell="$0.10"))
    for id, unit, cell, currency in (
        ("GBX1", "", "US$0.10", "USD"),
        ("GBP1", "", "0.10p", "GBX"),
        ("USD1", " (EUR)", "0.10", "EUR"),
        ("ZAR1", " (ZAc)", "0.10", "ZAC"),
        ("EUR1", " (CAD)", "$0.10", "CAD"),
        ("CAD1", "", "$0.10", None),
    ):
        load(market, name, text.format(id=id, unit=unit, cell=cell))
        assert holds(market, actions=dividend(id, "0.10", currency))


def test_currency_column_settles_a_shared_sign_but_must_not_contradict_one(market):
    text = "Date,Dividend\n2024-01-02,$0.10\n"
    with refused("BAD_VALUE", "line 2", "both '$' and 'EUR'"):
        load(market, "GBX1.csv", text, constants={"currency": "EUR"})
    load(market, "GBX1.csv", text, constants={"currency": "USD"})
    assert holds(market, actions=dividend("GBX1", "0.10", "USD"))


def test_history_s_currency_yields_to_its_dividend_s(market):
    load(market, "GBX1.csv", "Date,Close,Currency,Dividend (USD)\n2024-01-02,650,GBp,0.10\n")
    assert holds(market, prices=close("GBX1", 650), actions=dividend("GBX1", "0.10", "USD"))


def test_amount_and_price_share_a_currency_and_a_blank_has_none(market):
    text = (
        "ex_date,security,action,held,new,Price (EUR),amount\n"
        "2024-01-02,USD1,rights,4,1,7,{}\n2024-01-02,CAD1,split,1,2,,\n"
    )
    with refused("BAD_VALUE", "line 2", "'EUR'", "'£'", "in one currency"):
        load(market, "actions.csv", text.format("£1"))
    load(market, "actions.csv", text.format("€1"))
    actions = rows(
        "ex_date security action held new price amount currency",
        (D1, "USD1", "rights", 4, 1, 7, 1, "EUR"),
        (D1, "CAD1", "split", 1, 2, None, None, None),
    )
    assert holds(market, actions=actions)


def test_signs_reach_a_server(any_ledger):
    any_ledger.record(securities=SECURITIES)
    text = "Date,Close,Dividend\n2024-01-01,640,\n2024-01-02,{},US$0.10\n"
    with refused("BAD_VALUE", "GBX1.csv, line 3: GBX1 is quoted in GBX, not in '£'"):
        load(any_ledger, "GBX1.csv", text.format("£6.50"))
    load(any_ledger, "GBX1.csv", text.format("650p"))
    prices = rows("date security close", (D0, "GBX1", 640), (D1, "GBX1", 650))
    assert holds(any_ledger, prices=prices, actions=dividend("GBX1", "0.10", "USD"))


def test_pence_are_not_dropped_from_what_is_not_checked(market):
    with refused("BAD_VALUE", "rate '85p'"):
        load(market, "fx.csv", "date,base,quote,rate\n2024-01-02,EUR,GBP,85p\n")
    with refused("UNREADABLE_FILE", "'Rate (p)' is unknown"):
        load(market, "fx.csv", "date,base,quote,Rate (p)\n2024-01-02,EUR,GBP,85\n")
    Path("a.csv").write_text("date,security,price\n2024-01-02,A,720p\n")
    assert read(["a.csv"], ReadOptions(kind="attributes")).tables[0].rows["price"][0] == "720p"


def test_sign_on_a_trade_is_suspect(market):
    text = "time,security,price\n2024-01-02T10:00:00Z,GBX1,£1.23\n"
    with refused("SUSPECT_DATA", "trades.csv: its prices say £", "unchecked"):
        load(market, "trades.csv", text, strict=True)
