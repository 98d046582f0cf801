"""The tour. It prints each command, then runs it as the terminal would."""

import shlex
import tempfile
from contextlib import closing
from pathlib import Path

from indexledger.cli.app import app
from indexledger.client import Ledger
from indexledger.demo.market import DAYS, INDEX, LATE_SPLIT_DAY, write_csv, write_market
from indexledger.service.server import in_background
from indexledger.usecases.context import Context
from ledger.errors import Refused


def _step(title: str, target: list[str], *words: object) -> None:
    command = [*target, *map(str, words)]
    print(
        f"\n# {title}" if title else "",
        f"$ indexledger {shlex.join(command)}",
        sep="\n",
        flush=True,
    )
    app(command, standalone_mode=False)


def new_ledger(folder: Path | None, db: str | None) -> tuple[Path, str]:
    """The demo never touches anything that exists."""
    folder = folder or Path(tempfile.mkdtemp(prefix="indexledger-demo-"))
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise Refused("NOT_EMPTY", f"{folder} is not empty. Give --folder a new name.")
    db = db or str(folder / "ledger.db")
    with closing(Context(db)) as context:
        database = context.store.database
        if database.holds_ledger() and context.position():
            raise Refused(
                "NOT_EMPTY", f"{database.name} already holds events. Give --db a new name."
            )
    return folder, db


def run(folder: Path | None, db: str | None) -> None:
    folder, db = new_ledger(folder, db)
    write_market(folder / "input")
    with closing(Context(db)) as context, in_background(context) as address:
        print(f"A server for {context.store.database.name} is running on {address}.")
        _tour(folder, address)


def _tour(folder: Path, address: str) -> None:
    server, day = ["--server", address], DAYS[-1]
    _step(
        "Record half a year of a generated market as one commit", server, "import", folder / "input"
    )
    _step("Ask for the last close, over gRPC", server, "levels", INDEX, "--from", day)
    _step("See what it is made of", server, "weights", INDEX, "--by", "sector")
    with Ledger(server=address) as ledger:
        before = ledger.head().position

    header, row = "ex_date,security,action,held,new", (LATE_SPLIT_DAY, "CEDAR", "split", 1, 2)
    split = write_csv(folder / "actions_late.csv", header, [row])
    _step("Correct it: a split was missed", server, "import", split, "--reason", "Missed split")
    _step("The same day, as known now", server, "levels", INDEX, "--from", day)
    _step("And as known before", server, "levels", INDEX, "--from", day, "--known-at", before)
    _step("Nothing was edited, and the hashes prove it", server, "verify")
