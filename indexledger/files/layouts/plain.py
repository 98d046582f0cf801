"""A table with the columns of one kind."""

from indexledger.files.cells import canonical_cells
from indexledger.files.page import Page, Part
from indexledger.files.schema import kind_by_columns, name_columns
from indexledger.kinds import KINDS


def read_plain(page: Page) -> Part:
    body, options, notes = page.body, page.options, page.notes
    kind = KINDS[page.kind] if page.kind else kind_by_columns(body, options, notes)
    columns = name_columns(kind, body, notes)
    return Part(
        kind.name, canonical_cells(kind, columns, body.separator, options, notes), body.lines
    )
