"""Commands that query an index."""

from typing import Annotated

from typer import Context, Option

from indexledger.cli.app import ledger_of
from indexledger.cli.chart import chart as chart_of
from indexledger.cli.commands import Commands
from indexledger.cli.options import (
    At,
    Currency,
    End,
    Format,
    Index,
    Indices,
    KnownAt,
    On,
    Start,
    ToFile,
    Variant,
)
from indexledger.cli.output import print_line, show
from indexledger_ledger.errors import InvalidInput

commands = Commands("Query")


@commands.add("indices")
def indices(
    context: Context,
    indices: Indices = None,
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """List the indices, and how far each can be calculated."""
    show(ledger_of(context).indices(*indices or (), known_at=known_at), format, to=output)


@commands.add(
    "levels DEMO --from 2024-06-01 --variant price",
    "levels DEMO --published --chart",
    "levels DEMO --at 2024-06-28T14:30:00Z",
)
def levels(
    context: Context,
    index: Index,
    start: Start = None,
    end: End = None,
    variant: Variant = "",
    currency: Currency = "",
    at: At = None,
    published: Annotated[
        bool, Option("--published", help="The official closes as they stand; with --at, the ticks.")
    ] = False,
    chart: Annotated[bool, Option("--chart", help="Draw them instead.")] = False,
    original: Annotated[
        bool, Option("--original", help="The official closes, as first published.")
    ] = False,
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """Show closes, in all variants and currencies unless narrowed."""
    if published and original:
        raise InvalidInput("BAD_ARGUMENT", "Give --published or --original, not both.")
    if at and (start or end):
        raise InvalidInput("BAD_ARGUMENT", "Give --at, or --from and --to, not both.")
    if chart and (at or output or format != "table"):
        raise InvalidInput("BAD_ARGUMENT", "--chart goes with none of --at, --output and --format.")
    if at:
        ticks = ledger_of(context).levels_at(
            index,
            at,
            published=published or original,
            variant=variant,
            currency=currency,
            known_at=known_at,
        )
        show(ticks, format, to=output)
        return
    answer = ledger_of(context).levels(
        index,
        start=start,
        end=end,
        variant=variant,
        currency=currency,
        published=published,
        original=original,
        known_at=known_at,
    )
    if chart:
        print_line(*chart_of(answer.rows), f"Read at position {answer.position}.")
    else:
        show(answer, format, to=output)


@commands.add("weights DEMO --on 2024-06-28 --output weights.xlsx", "weights DEMO --by sector")
def weights(
    context: Context,
    index: Index,
    on: On = None,
    at: At = None,
    published: Annotated[
        bool, Option("--published", help="With --at: behind the last tick by then.")
    ] = False,
    by: Annotated[
        str | None, Option(metavar="ATTRIBUTE", help="Group by this, such as sector.")
    ] = None,
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """Show the holdings at a close, or at an instant."""
    if (at and (on or by)) or (published and not at):
        raise InvalidInput("BAD_ARGUMENT", "--at goes with --published, and not with --on or --by.")
    ledger = ledger_of(context)
    if at:
        show(
            ledger.weights_at(index, at, published=published, known_at=known_at), format, to=output
        )
    elif by:
        show(ledger.group_weights(index, by, on=on, known_at=known_at), format, to=output)
    else:
        show(ledger.weights(index, on=on, known_at=known_at), format, to=output)


@commands.add("divisors DEMO --variant price")
def divisors(
    context: Context,
    index: Index,
    start: Start = None,
    end: End = None,
    variant: Variant = "",
    currency: Currency = "",
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """Show every divisor change, with the events that caused it."""
    answer = ledger_of(context).divisors(
        index, start=start, end=end, variant=variant, currency=currency, known_at=known_at
    )
    show(answer, format, to=output)


@commands.add("contributions DEMO --from 2024-03-28 --to 2024-06-28")
def contributions(
    context: Context,
    index: Index,
    start: Start = None,
    end: End = None,
    variant: Variant = "",
    currency: Currency = "",
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """Show each member's points between two closes."""
    answer = ledger_of(context).contributions(
        index, start=start, end=end, variant=variant, currency=currency, known_at=known_at
    )
    show(answer, format, to=output)


@commands.add("turnover DEMO")
def turnover(
    context: Context,
    index: Index,
    start: Start = None,
    end: End = None,
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """Show the one-way turnover of each rebalance and change."""
    answer = ledger_of(context).turnover(index, start=start, end=end, known_at=known_at)
    show(answer, format, to=output)


@commands.add("opening DEMO --after 2024-06-28")
def opening(
    context: Context,
    index: Index,
    after: On = None,
    variant: Variant = "",
    currency: Currency = "",
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """Show the holdings and divisor on the morning after a close."""
    answer = ledger_of(context).opening(
        index, after=after, variant=variant, currency=currency, known_at=known_at
    )
    show(answer, format, to=output)


@commands.add("coming DEMO")
def coming(
    context: Context,
    index: Index,
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """List the recorded actions, rebalances and changes that follow the last close."""
    show(ledger_of(context).coming(index, known_at=known_at), format, to=output)
