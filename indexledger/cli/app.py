"""The options that come before any command: which ledger to use."""

import os
from dataclasses import dataclass
from typing import Annotated

import typer

from indexledger.client import Ledger
from indexledger.client.connection import DEFAULT_DATABASE
from ledger.errors import InvalidInput

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)


@dataclass(frozen=True)
class Target:
    db: str | None
    server: str | None

    def database(self, command: str) -> str:
        if self.server:
            raise InvalidInput(
                "BAD_ARGUMENT", f"{command} needs a database. Give --db, not --server."
            )
        return self.db or DEFAULT_DATABASE


@app.callback()
def choose_ledger(
    context: typer.Context,
    db: Annotated[
        str | None,
        typer.Option(
            metavar="PATH|URL",
            help="A SQLite file or a PostgreSQL URL. "
            f"Default: $INDEXLEDGER_DB, else {DEFAULT_DATABASE}.",
        ),
    ] = None,
    server: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="A running server. Default: $INDEXLEDGER_SERVER."),
    ] = None,
) -> None:
    """An event-sourced ledger for equity indices."""
    if not db and not server:  # A flag outranks both variables.
        db, server = os.environ.get("INDEXLEDGER_DB"), os.environ.get("INDEXLEDGER_SERVER")
        if context.invoked_subcommand == "serve":
            server = None
    if db and server:
        raise InvalidInput(
            "BAD_ARGUMENT",
            "Both a database and a server are set. Choose one with --db or --server.",
        )
    context.obj = Target(db, server)


def ledger_of(context: typer.Context) -> Ledger:
    target: Target = context.obj
    return context.with_resource(Ledger(target.db, server=target.server))
