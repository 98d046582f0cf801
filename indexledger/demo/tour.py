"""The tour. It prints each command, then runs it as the terminal would."""

import shlex
import tempfile
from contextlib import closing
from pathlib import Path

from indexledger.cli.app import app
from indexledger.client import Ledger
from indexledger.demo.market import BAD_PRICE_DAY, DAYS, INDEX, write_market
from indexledger.service.server import in_background
from indexledger.usecases.context import Context
from ledger.errors import Refused


def step(title: str, target: list[str], *words: object) -> None:
    command = [*target, *map(str, words)]
    if title:
        print(f"\n# {title}")
    print(f"$ indexledger {shlex.join(command)}", flush=True)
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
    write_market(folder)
    with closing(Context(db)) as context, in_background(context) as address:
        print(f"A server for {context.store.database.name} is running on {address}.")
        _tour(folder, address)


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
