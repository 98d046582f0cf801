"""Commands that run and maintain a ledger."""

import shlex
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from indexledger.cli.app import ledger_of
from indexledger.cli.commands import Commands
from indexledger.cli.options import Format, KnownAt, ToFile
from indexledger.cli.output import print_line, say, show, show_one

commands = Commands("Operate")


@commands.add("status")
def status(
    context: Context, known_at: KnownAt = None, output: ToFile = None, format: Format = "table"
) -> None:
    """List what waits for a person: cases, gaps, stale prices, reviews and more."""
    show(ledger_of(context).status(known_at=known_at), format, to=output)


@commands.add("serve --listen 0.0.0.0:50051 --tls-cert server.pem --tls-key server.key")
def serve(
    context: Context,
    listen: Annotated[
        str | None,
        Option(metavar="HOST:PORT", help="Default: 127.0.0.1:50051. Port 0 picks a free one."),
    ] = None,
    tls_cert: Annotated[Path | None, Option(help="The server's certificate chain, as PEM.")] = None,
    tls_key: Annotated[Path | None, Option(help="Its key.")] = None,
    tls_client_ca: Annotated[
        Path | None, Option(help="Ask clients for a certificate signed by this.")
    ] = None,
    insecure: Annotated[
        bool | None, Option(help="Listen beyond loopback without TLS and tokens.")
    ] = None,
    four_eyes: Annotated[
        bool | None, Option(help="No one person can restate a close older than the window.")
    ] = None,
    publish: Annotated[bool | None, Option(help="Publish each live index at its cut-off.")] = None,
    deliveries: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Write each published close's delivery into this folder."),
    ] = None,
    metrics: Annotated[
        str | None,
        Option(metavar="HOST:PORT", help="Serve /metrics, /livez and /readyz over HTTP."),
    ] = None,
    log_format: Annotated[str | None, Option(help="json (the default) or text.")] = None,
    log_level: Annotated[
        str | None, Option(help="debug, info (the default), warning or error.")
    ] = None,
) -> None:
    """Serve the ledger over gRPC, until SIGTERM or Ctrl-C.

    Each option is also a variable, like INDEXLEDGER_TLS_CERT.
    """
    from indexledger.engine.context import Context as LedgerContext
    from indexledger.server import serving
    from indexledger.server.logs import LoggedProgress
    from indexledger.settings import settings_from

    settings = settings_from(
        **context.params, scheduler=context.obj.scheduler, signing_key=context.obj.signing_key
    )
    db = context.obj.database("serve")
    with closing(LedgerContext(db, settings=settings, progress=LoggedProgress())) as opened:
        name = opened.store.database.name
        serving.serve(opened, lambda address: say(f"Serving {name} on {address}"))


@commands.add("rebuild")
def rebuild(context: Context, format: Format = "table") -> None:
    """Make every view and cache anew from the log."""
    show_one(ledger_of(context).rebuild(), format)


@commands.add("migrate")
def migrate(context: Context, format: Format = "table") -> None:
    """Create the tables, or upgrade them to this release."""
    show_one(ledger_of(context).migrate(), format)


@commands.add("demo --folder demo", "demo --live --speed 600")
def demo(
    context: Context,
    folder: Annotated[
        Path | None, Option(help="A new folder for its files. Default: a temporary one.")
    ] = None,
    methodologies: Annotated[
        bool, Option("--methodologies", help="Build every bundled index instead, over three years.")
    ] = False,
    securities: Annotated[int, Option(min=400, max=5_000, help="The size of that market.")] = 1_500,
    live: Annotated[bool, Option("--live", help="Play a trading day instead.")] = False,
    speed: Annotated[float, Option(min=1, help="How many times faster than life.")] = 1_000,
) -> None:
    """Fill a new ledger with a generated market, and walk through the product."""
    context.obj.database("demo")
    if methodologies:
        from indexledger.cli.demo import methodologies as all_indices

        all_indices.run(folder, context.obj.db, securities)
    elif live:
        from indexledger.cli.demo import live as trading_day

        trading_day.run(folder, context.obj.db, speed)
    else:
        from indexledger.cli.demo import tour

        tour.run(folder, context.obj.db)


@commands.add("init myindex", panel="Record")
def init(folder: Annotated[Path, Argument(metavar="[FOLDER]")] = Path("myindex")) -> None:
    """Write a starter folder: a three-stock index, to edit into your own."""
    from indexledger.cli.demo.starter import write_starter

    write_starter(folder)
    print_line(
        f"Wrote {folder}. Edit its files, then run:",
        f"  indexledger import {shlex.quote(str(folder))}",
        "  indexledger levels MYINDEX",
    )
