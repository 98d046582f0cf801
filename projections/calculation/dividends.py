"""The dividends that need no loop: ordinary, in the quote currency, between two traded closes,
and the payer's only step that day. `morning.advance` gives the same result for one at a time."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ledger.actions import Action
from projections.calculation.arithmetic import round_half_up
from projections.calculation.holdings import Members
from projections.calculation.index import Index
from projections.days import Days, Floats
from projections.market.steps import Step

_NO_ROWS = np.empty(0, np.intp)
_CLEARLY_BELOW = 1 - 1e-9
"""A dividend this near a limit is judged by the exact test, one at a time."""


@dataclass(frozen=True)
class PlainDividends:
    steps: list[Step]
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    cash: Floats
    """Per share, by dividend and variant."""
    fall: Floats
    """What each price falls by: the cash, but for the rounding of adjusted prices."""

    @classmethod
    def split_off(
        cls, index: Index, members: Members, days: Days, closes: Floats, steps: list[Step]
    ) -> tuple["PlainDividends", list[Step]]:
        """The plain dividends among members' steps after the first day, and the other steps."""
        if not steps:
            nothing = np.empty((0, len(index.variants)))
            return cls([], _NO_ROWS, _NO_ROWS, nothing, nothing), []
        settings = index.rules_on(int(days[0])).calculation
        securities = [step.security for step in steps]
        rows = np.fromiter(map(members.row_of.__getitem__, securities), np.intp, len(steps))
        dates = np.array([step.day for step in steps], np.int64)
        columns = days.searchsorted(dates)
        amounts = np.array([_amount(step, members) for step in steps])
        previous = closes[rows, columns - 1]
        limit = 1 if settings.special_above is None else float(settings.special_above)
        _, cell, steps_in = np.unique(
            rows * len(days) + columns, return_inverse=True, return_counts=True
        )
        plain = (
            (amounts < previous * limit * _CLEARLY_BELOW)
            & ~np.isnan(closes[rows, columns])
            & (steps_in[cell] == 1)
            & ("dividend" not in settings.keep_weight + settings.ignore_actions)
        )
        cash = np.zeros((len(steps), len(index.variants)))
        for layer, variant in enumerate(index.variants):
            if variant == "gross":
                cash[:, layer] = amounts
            elif variant == "net":
                # A missing rate is raised on its own day, so that those before it are calculated.
                cash[:, layer] = amounts * (1 - index.market.taxes(securities, dates))
                plain &= ~np.isnan(cash[:, layer])

        cash = cash[plain]
        fall = cash
        if (decimals := settings.adjustment_decimals) is not None:
            before = previous[plain, None]
            rounded = np.vectorize(round_half_up, otypes=[float])(before - cash, decimals)
            fall = np.where(cash > 0, before - rounded, 0.0)
        chosen, others = (list(compress(steps, mask.tolist())) for mask in (plain, ~plain))
        return cls(chosen, rows[plain], columns[plain], cash, fall), others

    def index_shares(self, shares: Floats) -> Floats:
        """The payers' index shares, as a column."""
        held: Floats = shares[self.rows, self.columns if shares.shape[1] > 1 else 0]
        return held[:, None]

    def add_to(self, moved: Floats, paid: Floats, shares: Floats, members: Members) -> None:
        """Adds them, in turn, to totals by quote currency, day and variant."""
        if self.steps:
            held, cells = self.index_shares(shares), (members.group_of_row[self.rows], self.columns)
            np.subtract.at(moved, cells, self.fall * held)
            np.add.at(paid, cells, self.cash * held)


def _amount(step: Step, members: Members) -> float:
    """NaN unless the step is a dividend in the quote currency."""
    fact = step.fact
    if not isinstance(fact, Action) or fact.action != "dividend":
        return np.nan
    in_quote_currency = fact.currency in (None, members.currency_of[step.security])
    return float(fact.amount or 0) if in_quote_currency else np.nan
