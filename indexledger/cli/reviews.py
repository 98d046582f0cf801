"""Commands for rulebooks, reviews and maintenance."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Context, Option

from indexledger import answers
from indexledger.cli.app import ledger_of
from indexledger.cli.commands import Commands
from indexledger.cli.options import (
    Discovered,
    End,
    Format,
    FormatName,
    Index,
    KnownAt,
    Reason,
    Start,
    ToFile,
)
from indexledger.cli.output import (
    print_csv,
    print_json,
    print_line,
    print_rows,
    print_table,
    say,
    show,
)
from indexledger.cli.receipts import receipt_lines, show_receipt
from indexledger_ledger.errors import Damaged, InvalidInput

commands = Commands("Review")
Apply = Annotated[bool, Option("--apply", help="Record it. Without this, it is only a proposal.")]
_PROFORMA_COLUMNS = ("effective_date", "security", "index_shares", "price", "weight", "change")
_OUTCOME_COLUMNS = ("security", "selected", "member", "uncapped_weight", "weight")


@commands.add("rulebooks", "rulebooks NDXESG --template")
def rulebooks(
    context: Context,
    ticker: Annotated[
        str, Argument(metavar="[TICKER]", help="Print this one's rules.", show_default=False)
    ] = "",
    inputs: Annotated[bool, Option("--inputs", help="List the data that it reads.")] = False,
    template: Annotated[
        bool, Option("--template", help="Print the header of its attributes file.")
    ] = False,
    format: Format = "table",
) -> None:
    """List the bundled methodologies, or print one with the data that it needs."""
    ledger = ledger_of(context)
    if not ticker:
        if inputs or template:
            raise InvalidInput(
                "BAD_ARGUMENT", "Name a rulebook, as in `rulebooks NDXESG --template`."
            )
        print_rows(ledger.rulebooks().rows, answers.RulebookSummary, format)
        return
    rulebook = ledger.rulebook(ticker)
    given = (
        row.name for row in rulebook.inputs if row.kind == "attributes" and row.need != "calculated"
    )
    header = ",".join(["date", "security", *given])
    if template:
        print(header)
    elif format == "json" and not inputs:
        print_json(asdict(rulebook))
    elif inputs or format == "csv":
        print_rows(rulebook.inputs, answers.RulebookInput, format)
    else:
        print(
            f"{rulebook.toml}\n# Its attributes file, whose columns --inputs explains:\n# {header}"
        )


@commands.add("schedule MYESG --to 2025-12-31")
def schedule(
    context: Context,
    index: Index,
    start: Start = None,
    end: End = None,
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """List an index's reviews, with their dates, and which are due or out of date."""
    show(
        ledger_of(context).schedule(index, start=start, end=end, known_at=known_at),
        format,
        to=output,
    )


def _refuse_past(apply: bool, in_the_past: bool) -> None:
    if apply and in_the_past:
        raise InvalidInput(
            "BAD_ARGUMENT",
            "--apply works on what is known now. Leave out --known-at and --as-recorded.",
        )


@commands.add("review MYESG --on 2023-12-15", "review MYESG --on 2023-12-15 --apply")
def review(
    context: Context,
    index: Index,
    on: Annotated[str, Option(metavar="DATE", help="It applies after this close.")],
    apply: Apply = False,
    accept: Annotated[
        bool, Option("--accept", help="Keep the recorded review, though it is out of date.")
    ] = False,
    include: Annotated[
        list[str] | None, Option(metavar="SECURITY", help="Select it, whatever the rules say.")
    ] = None,
    exclude: Annotated[list[str] | None, Option(metavar="SECURITY", help="Leave it out.")] = None,
    clear_overrides: Annotated[
        bool, Option("--clear-overrides", help="Drop the recorded --include and --exclude.")
    ] = False,
    as_recorded: Annotated[
        bool, Option("--as-recorded", help="Prove a recorded review, on what was known then.")
    ] = False,
    reason: Reason = "",
    discovered: Discovered = None,
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """Show every candidate of a review, with its outcome and the rule that decided it."""
    if accept:
        others = (
            apply,
            include,
            exclude,
            clear_overrides,
            as_recorded,
            discovered,
            known_at,
            output,
        )
        if any(others):
            raise InvalidInput("BAD_ARGUMENT", "--accept goes only with --reason and --format.")
        show_receipt(ledger_of(context).accept_review(index, on=on, reason=reason), format)
        return
    _refuse_past(apply, bool(known_at) or as_recorded)
    ledger, ins, outs = ledger_of(context), include or [], exclude or []
    warnings: list[str] = []
    if apply:
        receipt = ledger.apply_review(
            index,
            on=on,
            include=ins,
            exclude=outs,
            clear_overrides=clear_overrides,
            reason=reason,
            discovered=discovered,
        )
        known_at, warnings = str(receipt.position), receipt.warnings
        # Even if the file cannot be written, the user must learn that it was recorded.
        context.call_on_close(lambda: say("\n".join(receipt_lines(receipt))))
    result = ledger.review(
        index,
        on=on,
        include=ins,
        exclude=outs,
        clear_overrides=clear_overrides,
        as_recorded=as_recorded,
        known_at=known_at,
    )
    for warning in dict.fromkeys([*warnings, *result.warnings]):
        say(f"Warning: {warning}")
    if output:
        show(
            answers.Answer(result.position, result.candidates, answers.Candidate), format, to=output
        )
    else:
        _show_review(result, format, compare=not apply)
    if as_recorded and result.comparison != "same":
        raise Damaged(
            "REVIEW_MISMATCH",
            f"{index}'s review of {on} does not follow from the events before it. Compare "
            "`weight` with `recorded_weight`.",
        )


def _show_review(result: answers.Review, format: FormatName, compare: bool) -> None:
    if format == "json":
        fields = asdict(result)
        print_json({"rows": fields.pop("candidates"), **fields})
        return
    differs = result.comparison == "different"
    if format == "csv":
        print_csv(result.candidates, answers.Candidate)
    else:
        recorded = ["recorded_weight"] if differs else []
        columns = (*_OUTCOME_COLUMNS, *recorded, "rule", "reason")
        print_table(result.candidates, answers.Candidate, columns, exact=differs)
    selected = sum(row.selected for row in result.candidates)
    parts = [
        f"{selected} of {len(result.candidates)} selected, with inputs as of {result.dates.cutoff}."
    ]
    if result.turnover is not None:
        parts.append(f"One-way turnover {result.turnover:.2%}.")
    if compare and result.comparison != "none":
        parts.append(f"It {'differs from' if differs else 'matches'} the recorded review.")
    (say if format == "csv" else print_line)(
        " ".join([*parts, f"Read at position {result.position}."])
    )


@commands.add("proforma MYESG", "proforma MYESG --on 2023-12-15 --as-of 2023-12-11")
def proforma(
    context: Context,
    index: Index,
    on: Annotated[
        str | None, Option(metavar="DATE", help="It applies after this close. Default: the next.")
    ] = None,
    as_of: Annotated[
        str | None, Option(metavar="DATE", help="Use this day's prices. Default: the latest.")
    ] = None,
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """List the holdings that a recorded rebalance or change will bring."""
    holdings = ledger_of(context).proforma(index, on=on, as_of=as_of, known_at=known_at)
    show(holdings, format, _PROFORMA_COLUMNS, to=output)


@commands.add("maintain MYESG --apply")
def maintain(
    context: Context,
    index: Index,
    on: Annotated[
        str | None,
        Option(metavar="DATE", help="The day of the announcement. Default: the last close."),
    ] = None,
    apply: Apply = False,
    security: Annotated[
        list[str] | None, Option(help="With --apply, only the proposals about this one.")
    ] = None,
    reason: Reason = "",
    discovered: Discovered = None,
    known_at: KnownAt = None,
    output: ToFile = None,
    format: Format = "table",
) -> None:
    """List the changes that are due between reviews, with their notice periods."""
    _refuse_past(apply, bool(known_at))
    if apply and output:
        raise InvalidInput("BAD_ARGUMENT", "Give --apply or --output, not both.")
    ledger = ledger_of(context)
    if apply:
        show_receipt(
            ledger.apply_proposals(
                index, on=on, securities=security or [], reason=reason, discovered=discovered
            ),
            format,
        )
    else:
        show(ledger.proposals(index, on=on, known_at=known_at), format, to=output)


@commands.add("backtest MYESG --to 2024-12-31 --apply")
def backtest(
    context: Context,
    end: Annotated[str, Option("--to", metavar="DATE", help="The last date.")],
    indices: Annotated[
        list[str] | None, Argument(metavar="INDEX", help="Default: all with a rulebook.")
    ] = None,
    start: Start = None,
    apply: Apply = False,
    reviews_only: Annotated[bool, Option("--reviews-only", help="Leave maintenance out.")] = False,
    reason: Reason = "",
    format: Format = "table",
) -> None:
    """Run all reviews and maintenance of a period, parents first, with no look-ahead."""
    receipt = ledger_of(context).backtest(
        *(indices or []),
        start=start,
        end=end,
        reviews_only=reviews_only,
        reason=reason,
        dry_run=not apply,
    )
    show_receipt(receipt, format)
