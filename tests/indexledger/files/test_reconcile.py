"""An index beside another source's levels."""

from decimal import Decimal

import pytest
from typer.testing import CliRunner

from indexledger.cli import app
from tests.support import DAYS, closes, read_csv, refused, two_stocks


@pytest.fixture
def source(ledger, tmp_path):
    """X closes at 1000, 1100, 1200... on eight days. Returns what writes the other source."""
    ledger.record(**two_stocks())
    prices = [closes(day, A=100 + 10 * n, B=100 + 10 * n) for n, day in enumerate(DAYS[:8])]
    ledger.record(prices=[row for day in prices for row in day])

    def write(*levels, header="observation_date,OTHER", more=""):
        rows = "".join(f"{day},{level}\n" for day, level in zip(DAYS, levels, strict=False))
        (tmp_path / "other.csv").write_text(f"{header}\n{rows}{more}")
        return tmp_path / "other.csv"

    return write


def test_days_are_marked_where_a_gap_opens_or_changes_or_a_side_is_missing(ledger, source):
    path = source(1000, 1089, 1188, 1280, "", 1500.01, 1601, more="2024-01-06,1\n2023-12-29,1\n")
    answer = ledger.reconcile("X", path)
    assert [(row.date.day, row.status, row.difference_points) for row in answer] == [
        (2, "opens", 11),
        (3, "persists", 12),
        (4, "changes", 20),
        (5, "only_ledger", None),
        (6, "only_file", None),
        (9, "opens", -1),
    ]
    assert answer[0].difference_bp == Decimal("101.01")
    assert "outside" in answer.notes[-1]


def test_tolerance_record_and_position_choose_what_is_compared(ledger, source):
    path = source(1000, 1100.04, 1200)
    assert not ledger.reconcile("X", path, tolerance=0.05)
    ledger.publish("X", through=DAYS[1])
    assert ledger.reconcile("X", path, published=True).last_day == DAYS[1]
    before = ledger.head().position
    ledger.record(prices=closes(DAYS[2], A=121), reason="Corrected")
    assert [len(ledger.reconcile("X", path, known_at=at)) for at in (before, None)] == [1, 2]


def test_unclear_files_are_refused(ledger, source):
    with refused("UNREADABLE_FILE", "line 3", "'x'"):
        ledger.reconcile("X", source(1000, "x"))
    with refused("UNREADABLE_FILE", "--column level="):
        ledger.reconcile("X", source("1,2", header="date,P,Q"))
    with refused("NOTHING_TO_COMPARE", "2020-01-02"):
        ledger.reconcile("X", source(more="2020-01-02,1\n"))
    with refused("BAD_ARGUMENT", "--tolerance"):
        ledger.reconcile("X", source(1000), tolerance="-1")


def test_command_exits_non_zero_if_they_part(source, tmp_path):
    path = source("1000,1", "1099,1", header="date,P,Q")
    words = ("reconcile", "X", path, "--column", "level=P", "--format", "csv")
    result = CliRunner().invoke(app, ["--db", str(tmp_path / "ledger.db"), *map(str, words)])
    assert result.exit_code == 1
    assert [row["difference_points"] for row in read_csv(result.stdout)] == ["1.00"]
    assert "part on 1 of 2 days" in result.stderr
