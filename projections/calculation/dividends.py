"""The dividends that need no loop: ordinary, in the quote currency, between two traded closes,
and the payer's only step that day. `morning.advance` gives the same result for one at a time."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ledger.actions import Action
from projections.calculation.arithmetic import round_half_up
from projections.calculation.holdings import Members
from projections.calculation.index import Index
from projections.days import Days, Floats
from projections.gaps import Gap
from projections.market.steps import Step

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
        settings = index.rules_on(int(days[0])).calculation
        rows = np.array([members.row_of[step.security] for step in steps], np.intp)
        dates = np.array([step.day for step in steps], np.int64)
        columns = days.searchsorted(dates)
        amounts = np.array([_amount(step, members) for step in steps])
        previous = closes[rows, columns - 1]
        limit = 1 if settings.special_above is None else float(settings.special_above)
        cells = (rows * len(days) + columns).tolist()
        steps_in = Counter(cells)
        plain = (
            (amounts < previous * limit * _CLEARLY_BELOW)
            & ~np.isnan(closes[rows, columns])
            & np.array([steps_in[cell] == 1 for cell in cells], bool)
            & ("dividend" not in settings.keep_weight + settings.ignore_actions)
        )
        cash = np.zeros((len(steps), len(index.variants)))
        for layer, variant in enumerate(index.variants):
            if variant == "gross":
                cash[:, layer] = amounts
            elif variant == "net":
                cash[:, layer] = amounts * (1 - np.array([_tax(index, step) for step in steps]))
                plain &= ~np.isnan(cash[:, layer])

        cash = cash[plain]
        fall = cash
        if (decimals := settings.adjustment_decimals) is not None:
            before = previous[plain, None]
            rounded = np.vectorize(round_half_up, otypes=[float])(before - cash, decimals)
            fall = np.where(cash > 0, before - rounded, 0.0)
        chosen = [step for step, is_plain in zip(steps, plain.tolist(), strict=True) if is_plain]
        others = [
            step for step, is_plain in zip(steps, plain.tolist(), strict=True) if not is_plain
        ]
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


def _tax(index: Index, step: Step) -> float:
    try:
        return index.market.tax(step.security, step.day)
    except Gap:  # Raised again on its own day, so that the days before it can be calculated.
        return np.nan
