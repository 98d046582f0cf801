"""`--column NAME=HEADING`: the user says which column holds what."""

from collections.abc import Mapping
from dataclasses import replace

from indexledger.files.body import Body
from indexledger.files.faults import Suspicion, quoted
from indexledger.files.headings import bare, is_adjusted_close, snake_case


def mapped(body: Body, headings: Mapping[str, str], notes: list[str]) -> Body:
    """A heading that this file lacks may be meant for another file of the import."""
    chosen = [
        replace(column, role=name)
        for name, heading in headings.items()
        for column in [c for c in body.columns if c.heading == heading]
        or [c for c in body.columns if snake_case(c.heading) == snake_case(heading)]
    ]
    if not chosen:
        return body
    for column in chosen:
        if column.role == "close" and is_adjusted_close(column.heading):
            text = (
                f"took the adjusted column {quoted(column.heading)} for the close, as asked. "
                "Any split or dividend recorded for these days will count twice."
            )
            notes.append(Suspicion(text))
    columns = []
    for column in body.columns:
        if roles := [other for other in chosen if other.heading == column.heading]:
            columns += roles
        elif any(bare(column.heading) == other.key for other in chosen):
            notes.append(f"ignored column {quoted(column.heading)}, which --column replaces.")
        else:
            columns.append(column)
    return replace(body, columns=columns)
