"""However its files are saved, a ledger gives the same levels and keeps its ids."""

import csv
import gzip
import io
import re
from datetime import date

import polars as pl
import pytest
import xlsxwriter
from typer.testing import CliRunner

from indexledger import Ledger
from indexledger.cli import app
from tests.support import Clock, definition, read_csv

IDS = ["NA", "TRUE", "0005", "BRK.B"]
DAYS = [date(2024, 1, day) for day in (15, 16, 17, 18)]
TABLES = {
    "securities": [
        ["security", "currency", "country", "name"],
        *([id, "EUR" if id == "NA" else "USD", "US", "Société Générale"] for id in IDS),
    ],
    "prices": [
        ["date", "security", "close"],
        *([d, id, 1200.25 + d.day * (n + 7)] for d in DAYS for n, id in enumerate(IDS)),
    ],
    "fx": [["date", "base", "quote", "rate"], *([d, "EUR", "USD", 1 + d.day / 8] for d in DAYS)],
    "shares": [
        ["date", "security", "shares", "free_float"],
        *([DAYS[0], id, 1000 * n, 0.5 if n % 2 else None] for n, id in enumerate(IDS, 1)),
    ],
    "actions": [
        ["ex_date", "security", "action", "amount", "held", "new"],
        [DAYS[1], "TRUE", "dividend", 12.5, None, None],
        [DAYS[2], "0005", "stock_dividend", None, 20, 1],
    ],
    "taxes": [["date", "country", "rate"], [DAYS[0], "US", 0.3]],
    "rebalances": [["index", "date", "security"], *(["X", DAYS[0], id] for id in IDS)],
    "changes": [["index", "date", "security", "change"], ["X", DAYS[2], "NA", "remove"]],
    "attributes": [["date", "security", "score"], [DAYS[0], "NA", 1234.5]],
    "calendars": [["calendar", "date", "open"], ["weekdays", date(2024, 1, 19), "false"]],
    "trades": [["time", "security", "price"], ["2024-01-22T10:00:00Z", "TRUE", 1350.5]],
}


def text(rows, separator=",", day="%Y-%m-%d", number=str, heading=str, end="\n"):
    def cell(value):
        if isinstance(value, date):
            return value.strftime(day)
        return number(value) if isinstance(value, int | float) else value

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator=end)
    writer.writerows([map(heading, rows[0]), *(map(cell, row) for row in rows[1:])])
    return stream.getvalue()


def workbook(rows):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(
        stream, {"default_date_format": "dd/mm/yy", "in_memory": True}
    ) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([["Quarterly export"], [], *rows]):
            sheet.write_row(line, 0, row)
    return stream.getvalue()


def parquet(rows):
    stream = io.BytesIO()
    pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(stream)
    return stream.getvalue()


def german(value):
    return f"{value:,.3f}0".translate(str.maketrans(",.", ".,"))


WAYS = {
    "german": lambda rows: text(rows, ";", "%d.%m.%Y", german, end="\r\n").encode("cp1252"),
    "american": lambda rows: text(rows, ",", "%m/%d/%Y", "{:,.4f}".format).encode("utf-8-sig"),
    "unicode": lambda rows: text(rows, "\t", "%d %b %Y", heading=str.upper).encode("utf-16"),
    "report": lambda rows: f"Our export\n\n{text(rows, '|')}\nSource: the desk\n".encode(),
    "trimmed": lambda rows: re.sub(",+\n", "\n", text(rows, day="%FT23:00-05:00")).encode(),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "xlsx": workbook,
    "parquet": parquet,
}


def saved(folder, way, encoding="utf-8"):
    (folder / "X.toml").write_text(definition(base_date=DAYS[0]), encoding)
    for kind, rows in TABLES.items():
        (folder / f"{kind}.csv").write_bytes(way(rows))
    return sorted(folder.iterdir())


def outcome(folder, way, encoding="utf-8"):
    paths = saved(folder, way, encoding)
    with Ledger(folder / "ledger.db", clock=Clock()) as ledger:
        summary = ledger.import_files(*paths).summary
        return summary, [(row.date, row.variant, row.level) for row in ledger.levels("X")]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return outcome(tmp_path_factory.mktemp("clean"), lambda rows: text(rows).encode())


@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_saving_gives_the_clean_levels(way, clean, tmp_path):
    assert len({level for *_, level in clean[1]}) == 10
    assert outcome(tmp_path, WAYS[way], "utf-16") == clean


def test_ids_survive_from_file_names_to_csv_output(ledger, tmp_path):
    folder = tmp_path / "downloads"
    folder.mkdir()
    for id in IDS:
        (folder / f"{id}.csv").write_text("Date,Close\n2024-01-01,10\n")
    (folder / "members.csv").write_text(
        "\n".join(["Symbol,Name,Weight", *(f"{id},,25" for id in IDS)])
    )
    ledger.record(definitions=definition(variants=["price"]))
    new = "--create-securities --currency USD --set index=X --country US --date 2024-01-01"
    db = ["--db", str(tmp_path / "ledger.db")]
    imported = CliRunner().invoke(app, [*db, "import", str(folder), *new.split()])
    assert "took the security 0005 from the file's name" in imported.stderr
    output = CliRunner().invoke(app, [*db, "weights", "X", "--format", "csv"]).stdout
    assert sorted(row["security"] for row in read_csv(output)) == sorted(IDS)
