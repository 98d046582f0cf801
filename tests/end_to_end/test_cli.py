import json
from decimal import Decimal
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from indexledger import Ledger, LedgerError
from indexledger.cli import app
from indexledger.cli.output import print_table
from tests.support import D1, D2, action, closes, levels, read_csv, run, two_stocks


@pytest.fixture
def cli(ledger, tmp_path):
    ledger.record(**two_stocks())
    ledger.record(prices=closes(D1, A=55, B=100), actions=[action("A", "split", held=1, new=2)])
    runner = CliRunner(env={"INDEXLEDGER_DB": str(tmp_path / "ledger.db")})

    def invoke(*words):
        result = runner.invoke(app, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return result

    return invoke


def test_every_format_names_the_position(cli, ledger):
    position = ledger.head().position
    query = ("levels", "X", "--from", D1, "--variant", "price", "--format")
    assert cli(*query, "table").stdout.endswith(f"Read at position {position}.\n")
    as_csv = cli(*query, "csv")
    assert as_csv.stdout.splitlines()[1] == "2024-01-02,X,price,USD,1050.00,20,1050"
    assert as_csv.stderr == f"Read at position {position}.\n"
    as_json = json.loads(cli(*query, "json").stdout)
    assert (as_json["position"], as_json["rows"][0]["level"]) == (position, "1050.00")


def test_only_a_table_rounds(cli):
    # A is worth 11,000 of 21,000.
    assert cli("weights", "X").stdout.splitlines()[1].split()[2:6] == ["A", "200", "55", "0.523810"]
    in_csv = read_csv(cli("weights", "X", "--format", "csv").stdout)[0]
    in_json = json.loads(cli("weights", "X", "--format", "json").stdout)["rows"][0]
    assert in_csv["weight"] == in_json["weight"] == repr(11 / 21)


def test_a_proof_keeps_every_digit(cli, ledger):
    ledger.record(prices=closes(D2, A="55.123456789", B=100))
    ledger.publish(through=D2)
    assert " 55.12345679 " in cli("weights", "X").stdout
    table = cli("reconstruct", "X", "--on", D2).stdout
    assert "55.123456789" in next(line for line in table.splitlines() if line.startswith("A "))


@pytest.mark.parametrize(
    ("column", "value", "shown"),
    [
        ("level", "1050.00", "1050.00"),
        ("level", "38150.123456789012", "38150.123456789012"),
        ("after", "38150.123456789012", "38150.123456789012"),
        ("weight", "0.6", "0.600000"),
        ("weight", "0", "0.000000"),
        ("uncapped_weight", "0.19833087874324987", "0.198331"),
        ("weight", "0.00000001234", "0.000000012"),
        ("unrounded", "1011.0330992978937", "1011.033099"),
        ("unrounded", "999.9999999999999", "1000"),
        ("previous_divisor", "0.15172752595384", "0.151727526"),
        ("index_shares", "1234567890123.75", "1234567890124"),
        ("index_shares", "5000000000000", "5000000000000"),
        ("fx_rate", "0.00006451612903225806", "0.00006451612903"),
        ("points", "-1.4999999999999998", "-1.5"),
        ("error_points", "-12.500000", "-12.500000"),
        ("price", "51.50", "51.50"),
    ],
)
def test_how_a_table_shows_a_number(capsys, column, value, shown):
    print_table([SimpleNamespace(**{column: Decimal(value)})], object, [column])
    assert capsys.readouterr().out.split() == [column, shown]


def test_retract_takes_its_key_as_words_or_as_options(cli, ledger):
    with pytest.raises(LedgerError, match="--reason"):
        cli("retract", "actions", "A", D1, "split")
    with pytest.raises(LedgerError, match="SECURITY DATE"):
        cli("retract", "prices", "A", "--reason", "x")
    cli("retract", "actions", "A", D1, "split", "--reason", "Cancelled")
    assert levels(ledger)[-1] == "775.00"
    cli("retract", "prices", "--date", D1, "--security", "A", "--reason", "Not traded")
    assert levels(ledger)[-1] == "1000.00"


def test_a_trades_key_may_mix_words_and_options(cli, ledger):
    time = f"{D2}T15:00:00Z"
    ledger.record(trades=[{"time": time, "security": "A", "price": 56, "trade_id": "T1"}])
    cli("retract", "trades", time, "--security", "A", "--trade-id", "T1", "--reason", "Busted")
    assert ledger.trades("A", on=D2)[-1].status == "cancelled"


def test_users_text_stays_text_in_a_spreadsheet_and_a_terminal(cli, ledger):
    ledger.record(prices=closes(D2, A=1), reason="=HYPERLINK(1)\x1b[2J'); DROP TABLE events;--")
    reason = read_csv(cli("log", "--format", "csv").stdout)[-1]["reason"]
    assert reason == "'=HYPERLINK(1)\\x1b[2J'); DROP TABLE events;--"
    assert "\x1b" not in cli("log").stdout


@pytest.mark.slow
def test_the_demo_shows_one_day_before_and_after_a_correction(tmp_path):
    output = run("demo", "--folder", "tour", cwd=tmp_path).stdout
    with Ledger(tmp_path / "tour" / "ledger.db") as ledger:
        early, late = ledger.cases("DEMO")
        wrong = ledger.case_days(early.case)[0]
    assert (early.status, early.decided_position, late.status) == ("restated", None, "restated")
    assert output.index(str(wrong.before)) < output.index(str(wrong.after))
    assert "DEMO-2 is pending" in output and output.count("It matches") == 2
    assert "--server 127.0.0.1" in output
    report = tmp_path / "tour" / "DEMO-report.html"
    assert f"{report.as_uri()}\n" in output and "DEMO-2" in report.read_text("utf-8")
    assert output.endswith("indexledger --db tour/ledger.db console\n")
    assert "not empty" in run("demo", "--folder", "tour", cwd=tmp_path, succeeds=False).stderr
