"""The JavaScript example, with its packages freshly installed."""

import shutil
import subprocess

from indexledger import Ledger
from tests.support import DAYS, ROOT, closes, server_process, two_stocks


def test_it_pages_through_levels_and_names_a_refusal(tmp_path):
    for folder in ("proto", "examples/javascript"):
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("node_modules")
        )
    example = tmp_path / "examples" / "javascript"
    subprocess.run(
        ["npm", "install", "--no-package-lock", "--no-audit", "--no-fund"], cwd=example, check=True
    )
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.record(**two_stocks())
        ledger.record(prices=[row for day in DAYS[1:40] for row in closes(day, A=110)])
    with server_process(tmp_path / "ledger.db") as (_, address):
        found, missing = (
            subprocess.run(
                ["node", "levels.js", address, index], cwd=example, capture_output=True, text=True
            )
            for index in "XY"
        )
    assert found.stdout.splitlines() == [
        f"{day} {variant} USD {'1050.00' if day > DAYS[0] else '1000.00'}"
        for day in DAYS[:40]
        for variant in ("price", "gross", "net")
    ]
    assert (missing.returncode, missing.stderr.split(":")[0]) == (1, "UNKNOWN_INDEX")
