"""The options that come before any command: which ledger to use."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from indexledger.cli.commands import Commands
from indexledger.cli.progress import ProgressBar
from indexledger.client import Ledger
from indexledger.client.connection import DEFAULT_DATABASE
from indexledger_ledger.errors import InvalidInput, cannot_read

_FOR_SERVER = "For a server"
app = Commands(no_args_is_help=True, pretty_exceptions_enable=False)


@dataclass(frozen=True)
class Target:
    db: str | None
    server: str | None
    scheduler: str | None
    token_file: Path | None
    server_ca: Path | None
    certificate: tuple[Path, Path] | None
    signing_key: Path | None

    def database(self, command: str) -> str:
        if self.server:
            raise InvalidInput(
                "BAD_ARGUMENT", f"{command} needs a database. Give --db, not --server."
            )
        return self.db or DEFAULT_DATABASE

    def open(self, progress: ProgressBar | None = None) -> Ledger:
        return Ledger(
            self.db, scheduler=self.scheduler, signing_key=self.signing_key, progress=progress
        )

    def connect(self, token: str, **patience: Any) -> Ledger:
        return Ledger(
            server=self.server,
            token=token,
            server_ca=self.server_ca,
            certificate=self.certificate,
            scheduler=self.scheduler,
            signing_key=self.signing_key,
            **patience,
        )


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"indexledger {version('indexledger')}")
        raise typer.Exit


@app.callback(
    epilog="New here? Try `indexledger demo`, or `indexledger init` for an index of your own."
)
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
        typer.Option(
            metavar="HOST:PORT",
            help="A running server, after tls:// for TLS. Default: $INDEXLEDGER_SERVER.",
        ),
    ] = None,
    token_file: Annotated[
        Path | None,
        typer.Option(
            envvar="INDEXLEDGER_TOKEN_FILE",
            help="Or set $INDEXLEDGER_TOKEN.",
            rich_help_panel=_FOR_SERVER,
        ),
    ] = None,
    server_ca: Annotated[
        Path | None,
        typer.Option(
            envvar="INDEXLEDGER_SERVER_CA",
            help="Use TLS, and trust this PEM file.",
            rich_help_panel=_FOR_SERVER,
        ),
    ] = None,
    client_cert: Annotated[
        Path | None,
        typer.Option(
            envvar="INDEXLEDGER_CLIENT_CERT",
            help="If the server asks for one.",
            rich_help_panel=_FOR_SERVER,
        ),
    ] = None,
    client_key: Annotated[
        Path | None,
        typer.Option(envvar="INDEXLEDGER_CLIENT_KEY", help="Its key.", rich_help_panel=_FOR_SERVER),
    ] = None,
    version: Annotated[
        bool,
        typer.Option("--version", is_eager=True, callback=_print_version, help="Show the version."),
    ] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="A Dask cluster for mass replays. Default: $INDEXLEDGER_SCHEDULER.",
        ),
    ] = None,
    signing_key: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Signs heads, deliveries and exports. Default: $INDEXLEDGER_SIGNING_KEY.",
        ),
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
    if bool(client_cert) != bool(client_key):
        raise InvalidInput("BAD_ARGUMENT", "Give both --client-cert and --client-key.")
    certificate = (client_cert, client_key) if client_cert and client_key else None
    context.obj = Target(db, server, scheduler, token_file, server_ca, certificate, signing_key)


def _token(file: Path | None) -> str:
    """Never an argument, which other users of the machine could see."""
    try:
        return (
            file.read_text("utf-8-sig", "replace")
            if file
            else os.environ.get("INDEXLEDGER_TOKEN", "")
        )
    except OSError as error:
        raise cannot_read("--token-file", error) from None


def ledger_of(context: typer.Context) -> Ledger:
    target: Target = context.obj
    if target.server:
        ledger = target.connect(_token(target.token_file))
    else:
        ledger = target.open(progress=context.with_resource(ProgressBar()))
    return context.with_resource(ledger)
