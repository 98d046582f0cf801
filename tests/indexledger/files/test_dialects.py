"""A table written in any dialect reads back as the same values."""

import csv
import gzip
import io
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

from hypothesis import given, settings
from hypothesis import strategies as st

from indexledger.files import ReadOptions, read

Price = tuple[date, str, Decimal]

IDS = ["NA", "TRUE", "0005", "BRK.B", "1E5", "Total", "Café", 'A "B"', "X,Y;Z|"]
DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%b %d, %Y", "%Y%m%d", "%FT23:00Z"]
MARKS = [("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\u00a0", ",")]
HEADERS = [("date", "security", "close"), ("Trade Date", "SECURITY_ID", " Closing Price ")]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]

# This row leaves no doubt about the order of day and month, or about the decimal mark.
TELLING = (date(2024, 1, 31), "A", Decimal("0.5"))

prices = st.tuples(
    st.dates(date(1990, 1, 1), date(2050, 1, 1)),
    st.sampled_from(IDS),
    st.builds(
        lambda n, places: Decimal(n).scaleb(-places), st.integers(1, 10**9), st.integers(0, 6)
    ),
)


def saved(rows: list[Price], data: st.DataObject) -> bytes:
    def one_of(choices):
        return data.draw(st.sampled_from(choices))

    date_format, (group, mark), money = one_of(DATE_FORMATS), one_of(MARKS), one_of(["{}", "{} €"])
    marks = str.maketrans({",": group, ".": mark})
    table = [one_of(HEADERS)] + [
        (day.strftime(date_format), security, money.format(f"{close:,f}".translate(marks)))
        for day, security, close in rows
    ]
    order = data.draw(st.permutations(range(3)))
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=one_of(",;\t|"),
        lineterminator=one_of(["\n", "\r\n", "\r"]),
        quoting=one_of([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(one_of([[], [["Closing prices, daily"], []]]))
    writer.writerows([row[position] for position in order] for row in table)
    writer.writerows(one_of([[], [[]], [["", "", ""]], [[], ["Source: the exchange"]]]))
    content = text.getvalue().encode(one_of(ENCODINGS))
    return one_of([content, gzip.compress(content, mtime=0)])


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(prices, max_size=6), st.data())
def test_any_dialect_reads_back_the_same_values(rows: list[Price], data: st.DataObject) -> None:
    rows = data.draw(st.permutations([*rows, TELLING]))
    with TemporaryDirectory() as folder:
        path = Path(folder, "export.csv")
        path.write_bytes(saved(rows, data))
        (table,) = read([path], ReadOptions()).tables
    assert table.kind == "prices"
    assert table.rows.select("date", "security", "close").rows() == [
        (day.isoformat(), security, f"{close:f}") for day, security, close in rows
    ]
