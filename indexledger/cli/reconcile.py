"""The command that compares an index with another source."""

from typing import Annotated

from typer import Argument, Context, Exit, Option

from indexledger.cli.app import ledger_of
from indexledger.cli.commands import Commands
from indexledger.cli.options import Currency, Format, Index, KnownAt, ToFile, Variant
from indexledger.cli.output import print_line, say, show
from indexledger.cli.recording import ColumnPairs, DateOrder, DecimalMark, Encoding, Sheet
from indexledger.client.reconcile import DEFAULT_TOLERANCE_POINTS
from indexledger.tables.flags import pairs

commands = Commands("Query")
_BRIEF = ("date", "level", "file_level", "difference_points", "difference_bp", "status")


@commands.add("reconcile DJIA fred.csv --tolerance 0.05")
def reconcile(
    context: Context,
    index: Index,
    file: Annotated[
        str, Argument(metavar="FILE", help="Dates and levels, a delivery, or - for standard input.")
    ],
    variant: Variant = "",
    currency: Currency = "",
    published: Annotated[bool, Option("--published", help="Compare the official closes.")] = False,
    tolerance: Annotated[
        str, Option(metavar="POINTS", help="The largest difference that counts as none.")
    ] = DEFAULT_TOLERANCE_POINTS,
    known_at: KnownAt = None,
    column: ColumnPairs = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    format: Format = "table",
    output: ToFile = None,
) -> None:
    """List the days on which an index and another source's levels part. Exits 1 if any do."""
    answer = ledger_of(context).reconcile(
        index,
        file,
        variant=variant,
        currency=currency,
        published=published,
        tolerance=tolerance,
        known_at=known_at,
        columns=pairs("--column", column),
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    for note in answer.notes:
        say(note)
    if answer.rows or output or format != "table":
        show(answer, format, _BRIEF, output)
    verdict = f"part on {len(answer):,} of" if answer.rows else "agree on all"
    summary = (
        f"{index} ({answer.variant}, {answer.currency}) and the file {verdict} {answer.days:,} "
        f"days from {answer.first_day} to {answer.last_day}, at a tolerance of {tolerance} points."
    )
    (print_line if format == "table" else say)(summary)
    if answer.rows:
        raise Exit(1)
