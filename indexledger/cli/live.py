"""Commands for the live day."""

import json
import sys
from collections.abc import Iterable
from dataclasses import asdict
from typing import Annotated

from typer import Argument, Context, Option

from indexledger import answers
from indexledger.cli.app import ledger_of
from indexledger.cli.commands import Commands
from indexledger.cli.options import (
    Currency,
    DryRun,
    Format,
    FormatName,
    Index,
    Indices,
    KnownAt,
    Reason,
    ToFile,
    Variant,
)
from indexledger.cli.output import as_text, print_csv, say, show
from indexledger.cli.receipts import show_receipt

commands = Commands("Live")
Day = Annotated[str, Option("--on", metavar="DATE", help="The trading day.")]


@commands.add("watch DEMO")
def watch(
    context: Context,
    indices: Indices = None,
    after: Annotated[
        str | None, Option(metavar="POSITION|TIMESTAMP", help="Start with the ticks since.")
    ] = None,
    until_head: Annotated[bool, Option("--until-head", help="Stop once it has caught up.")] = False,
    format: Format = "table",
) -> None:
    """Show live levels as a server makes them, until Ctrl-C."""
    batches = ledger_of(context).watch(*(indices or []), after=after, until_head=until_head)
    if sys.stderr.isatty() and not until_head:
        say("Waiting for ticks. They come from `indexledger serve`, in an index's [live] hours.")
    show_ticks(batches, format)


def show_ticks(batches: Iterable[answers.TickBatch], format: FormatName) -> None:
    """A board that updates in a terminal, and a line for each tick anywhere else."""
    if format == "table" and sys.stdout.isatty():
        from indexledger.cli.board import show_board

        show_board(batches)
        return
    for number, batch in enumerate(batches):
        if format == "csv":
            print_csv(batch.ticks, answers.Tick, header=not number)
        elif format == "json":
            for tick in batch.ticks:
                print(json.dumps(asdict(tick), default=as_text))
        else:
            for tick in batch.ticks:
                print("  ".join(map(as_text, asdict(tick).values())))
        sys.stdout.flush()


@commands.add("range DEMO --on 2024-07-01", name="range")
def day_range(
    context: Context,
    index: Index,
    on: Day,
    published: Annotated[
        bool, Option("--published", help="From the ticks as disseminated.")
    ] = False,
    variant: Variant = "",
    currency: Currency = "",
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """Show a day's open, high, low and close, from the trades as now known."""
    answer = ledger_of(context).day_range(
        index, on=on, published=published, variant=variant, currency=currency, known_at=known_at
    )
    show(answer, format, to=output)


@commands.add("trades --on 2024-07-01 --alerts")
def trades(
    context: Context,
    on: Annotated[str, Option(metavar="DATE", help="A UTC date.")],
    security: Annotated[
        str, Argument(metavar="[SECURITY]", help="Needed without --alerts.", show_default=False)
    ] = "",
    alerts: Annotated[bool, Option("--alerts", help="Only those ever held or cancelled.")] = False,
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """List a day's trades, with what was disregarded and why."""
    show(
        ledger_of(context).trades(security, on=on, alerts=alerts, known_at=known_at),
        format,
        to=output,
    )


@commands.add("release ALDER 2024-07-01T14:30:00Z --reason 'Confirmed by the exchange'")
def release(
    context: Context,
    security: Annotated[str, Argument(metavar="SECURITY")],
    time: Annotated[str, Argument(metavar="TIMESTAMP", help="The trade's.")],
    trade_id: Annotated[
        str, Option(help="If several are held at that time.", show_default=False)
    ] = "",
    reason: Reason = "",
    format: Format = "table",
) -> None:
    """Let in a trade that the range check held."""
    show_receipt(
        ledger_of(context).release(security, time, trade_id=trade_id, reason=reason), format
    )


@commands.add("close DEMO --on 2024-07-01")
def close(
    context: Context,
    on: Day,
    indices: Indices = None,
    reason: Reason = "",
    dry_run: DryRun = False,
    format: Format = "table",
) -> None:
    """Make last trades the closes of a day. A server does this by itself."""
    show_receipt(
        ledger_of(context).close_day(*(indices or []), on=on, reason=reason, dry_run=dry_run),
        format,
    )
