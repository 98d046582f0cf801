"""Tiny ledgers, and the product as a user's shell runs it."""

import csv
import io
import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from threading import Thread

import pytest

from indexledger import LedgerError

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the validation data is not present")

# Weekdays from Monday 2024-01-01.
DAYS = [date(2024, 1, 1) + timedelta(days=n // 5 * 7 + n % 5) for n in range(120)]
D0, D1, D2, D3, D4 = DAYS[:5]


class Clock:
    def __init__(self, now=datetime(2024, 12, 2, 12, tzinfo=UTC)):
        self.now = now

    def __call__(self):
        return self.now


def rows(header, *lines):
    """`rows("date security close", (D0, "A", 100))` as the records that `Ledger.record` takes."""
    return [dict(zip(header.split(), line, strict=True)) for line in lines]


def closes(day, **by_security):
    return rows("date security close", *((day, *pair) for pair in by_security.items()))


def definition(id="X", tables="", **keys):
    defaults = {
        "base_date": D0,
        "base_value": 1000,
        "calendar": "weekdays",
        "currencies": ["USD"],
        "variants": ["price", "gross", "net"],
        "weighting": "market_cap",
    }
    lines = [
        f"{key} = {value if isinstance(value, date) else repr(value)}"
        for key, value in {"id": id, **defaults, **keys}.items()
    ]
    return "\n".join([*lines, tables])


def two_stocks(calculation="", **keys):
    """A and B hold 100 shares each at 100: level 1000, divisor 20, tax 30%. C is an outsider."""
    return {
        "definitions": [definition(tables=f"[calculation]\n{calculation}", **keys)],
        "securities": rows("security currency country", *((s, "USD", "US") for s in "ABC")),
        "prices": closes(D0, A=100, B=100, C=50),
        "shares": rows("date security shares", *((D0, s, 100) for s in "ABC")),
        "taxes": rows("date country rate", (D0, "US", "0.30")),
        "rebalances": rows("index date security", ("X", D0, "A"), ("X", D0, "B")),
    }


def action(security, name, day=D1, **terms):
    return {"ex_date": day, "security": security, "action": name, **terms}


def levels(ledger, index="X", variant="price", **options):
    return [str(row.level) for row in ledger.levels(index, variant=variant, **options)]


@contextmanager
def refused(reason, *words):
    """Expects a refusal with a reason, whose message has all the words."""
    with pytest.raises(LedgerError) as caught:
        yield
    assert caught.value.reason == reason, caught.value.message
    for word in words:
        assert str(word) in caught.value.message


def read_csv(source):
    text = source if isinstance(source, str) else source.read_text()
    return list(csv.DictReader(io.StringIO(text)))


COMMAND = [sys.executable, "-m", "indexledger"]
ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith("INDEXLEDGER_")}


def run(*words, succeeds=True, env=None, **options):
    result = subprocess.run(
        [*COMMAND, *map(str, words)],
        capture_output=True,
        text=True,
        timeout=120,
        env=ENVIRONMENT | (env or {}),
        **options,
    )
    assert (result.returncode == 0) == succeeds, result.stderr
    assert "Traceback" not in result.stderr
    return result


@contextmanager
def server_process(db, *options):
    """Yields the process and its address."""
    words = [*COMMAND, "--db", str(db), "serve", "--listen", "127.0.0.1:0", *map(str, options)]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT) as process:
        try:
            line = process.stderr.readline()
            assert line.startswith("Serving"), line
            process.log = []  # Read all along, since a full pipe would stall the server.
            process.reader = Thread(target=process.log.extend, args=[process.stderr], daemon=True)
            process.reader.start()
            yield process, line.split()[-1]
        finally:
            process.kill()
            process.wait()
            if hasattr(process, "reader"):
                process.reader.join(10)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
