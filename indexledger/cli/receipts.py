"""What a command did, or would do."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

from indexledger.answers import Difference, Proposal, Receipt
from indexledger.answers.official import Note
from indexledger.cli.options import FormatName
from indexledger.cli.output import ERROR_COLUMNS, print_csv, print_line, print_table, say, show_one


def show_receipt(receipt: Receipt, format: FormatName) -> None:
    for warning in receipt.warnings:
        say(warning if isinstance(warning, Note) else f"Warning: {warning}")
    if format == "csv" and receipt.proposals:
        print_csv(receipt.proposals, Proposal)
    elif format == "csv" and receipt.differences:
        print_csv(receipt.differences, Difference)
    elif format != "table":
        show_one(receipt, format)
    else:
        if receipt.proposals:
            print_table(receipt.proposals, Proposal)
        if published := [row for row in receipt.differences if row.case]:
            print_table(published, Difference, ("index", *ERROR_COLUMNS, "status"))
        for line in receipt_lines(receipt):
            print_line(line)


def receipt_lines(receipt: Receipt) -> Iterator[str]:
    unpublished = (row for row in receipt.differences if not row.case)
    for index, group in groupby(unpublished, attrgetter("index")):
        rows = list(group)
        largest = max(abs(float(row.error_bp or 0)) for row in rows)
        yield (
            f"{index}'s unpublished closes from {rows[0].date} to {rows[-1].date} would change by "
            f"up to {largest:.2f} bp."
        )
    if receipt.recorded:
        yield f"Recorded at position {receipt.position}: {receipt.summary}."
    elif receipt.events:
        yield f"Would record: {receipt.summary}. Nothing was recorded."
    else:
        yield f"Nothing new to record. The head is still at position {receipt.position}."
    for case in receipt.cases:
        yield (
            f"Case {case.case} {'is' if receipt.recorded else 'would be'} {case.status}: "
            f"{case.first_day} to {case.last_day}, age {case.age_days}, up to "
            f"{case.max_error_bp:.2f} bp, {'material' if case.material else 'not material'}."
        )
    if receipt.recorded and any(case.status == "pending" for case in receipt.cases):
        yield "Published closes stand until the committee decides: see `indexledger decide --help`."
