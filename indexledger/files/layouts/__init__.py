"""The shapes in which data is published. Each is one module, with a function in `_LAYOUTS`.

A layout returns None for a table that is not of its shape, and otherwise the tables that it holds.
It only says which column means what: `files/cells.py` reads the dates and numbers. Start with
`rates.py`, a short one. `plain.py` takes the tables that no other layout claims. `actions.py` and
`adjustment.py` are no layouts: they hold what several share.
"""

from collections.abc import Callable

from indexledger.files.layouts.history import read_history
from indexledger.files.layouts.holdings import read_holdings
from indexledger.files.layouts.payouts import read_payouts
from indexledger.files.layouts.plain import read_plain
from indexledger.files.layouts.rates import read_rates
from indexledger.files.layouts.stacked import read_stacked
from indexledger.files.layouts.wide import read_wide
from indexledger.files.page import Page, Part
from indexledger.files.qualifiers import qualified
from indexledger.files.unadjusted import as_traded

# Wide tables come early, because a ticker such as DIV or LOW would pass for a known heading.
_LAYOUTS: tuple[Callable[[Page], list[Part] | None], ...] = (
    read_stacked,
    read_rates,
    read_wide,
    read_history,
    read_payouts,
    read_holdings,
)


def parts_of(page: Page) -> list[Part]:
    parts = qualified(page, _laid_out(as_traded(page)))
    page.note_unused()
    return parts


def _laid_out(page: Page) -> list[Part]:
    if not page.has("retract"):
        for layout in _LAYOUTS:
            if (parts := layout(page)) is not None:
                return parts
    return [read_plain(page)]
