"""The tour: record, publish, correct two errors, and prove what was published."""

import shlex
import sys
from contextlib import closing
from pathlib import Path
from shutil import which

from indexledger.cli.demo.market import BAD_PRICE_DAY, DAYS, INDEX, write_market
from indexledger.cli.demo.stage import new_ledger, step
from indexledger.client import Ledger
from indexledger.engine.context import Context
from indexledger.server.serving import in_background


def run(folder: Path | None, db: str | None) -> None:
    folder, db = new_ledger(folder, db)
    write_market(folder)
    with closing(Context(db)) as context, in_background(context) as address:
        print(f"A server for {context.store.database.name} is running on {address}.")
        _tour(folder, address)
        name = context.store.database.name
    # `make demo` runs it from an environment that need not be on the PATH.
    program = (
        "indexledger" if which("indexledger") else shlex.join([sys.executable, "-m", "indexledger"])
    )
    print(f"Or open the console on this ledger: {program} --db {shlex.quote(name)} console")


def _tour(folder: Path, address: str) -> None:
    server, report = ["--server", address], folder / f"{INDEX}-report.html"
    step("Record half a year of a generated market", server, "import", folder / "input")
    step("Ask what the index holds, over gRPC", server, "weights", INDEX, "--by", "sector")
    _correct_early(server, folder / "corrections" / "prices.csv")
    _correct_late(server, folder / "corrections" / "actions.csv")
    _reconstruct(address)
    step("Nothing was edited, and the hashes prove it", server, "verify")
    step("Write it all up for compliance", server, "report", INDEX, "--output", report)
    print(f"\nOpen the report in a browser: {report.resolve().as_uri()}")


def _correct_early(server: list[str], prices: Path) -> None:
    today = DAYS[DAYS.index(BAD_PRICE_DAY) + 2]
    close = ("levels", INDEX, "--published", "--from", BAD_PRICE_DAY, "--to", BAD_PRICE_DAY)
    why = ("--reason", "The vendor sent a wrong close for BIRCH", "--discovered", today)
    step("Publish the official closes", server, "publish", "--through", today)
    step("One of them rests on a wrong price", server, *close)
    step("Found two days later, it is restated at once", server, "import", prices, *why)
    step("The same day, as published now", server, *close)


def _correct_late(server: list[str], actions: Path) -> None:
    today = DAYS[-1]
    why = ("--reason", "The 2-for-1 split of CEDAR was missed", "--discovered", today)
    grounds = ("--reason", "Material, and funds have dealt at these levels")
    step("Publishing goes on", server, "publish", "--through", today)
    step("A split missed five weeks ago waits for the committee", server, "import", actions, *why)
    step("The committee decides", server, "decide", f"{INDEX}-2", "restate", *grounds)


def _reconstruct(address: str) -> None:
    """From Python, since the command's full proofs would be longer than the rest of the tour."""
    day = DAYS[-1]
    print("\n# Replay each version of the last close from the raw events, here from Python")
    print(f'>>> ledger.reconstruct("{INDEX}", on="{day}", variant="price")')
    with Ledger(server=address) as ledger:
        for proof in ledger.reconstruct(INDEX, on=day, variant="price"):
            print(
                f"Version {proof.version}: published as {proof.published_level}, replayed as "
                f"{proof.level}. {'It matches' if proof.matches else 'MISMATCH'}."
            )
