"""A line of levels, small enough for a terminal."""

from collections.abc import Sequence
from decimal import Decimal

_BARS = "▁▂▃▄▅▆▇█"


def sparkline(levels: Sequence[Decimal], width: int) -> str:
    if len(levels) > width:
        levels = [levels[round(n * (len(levels) - 1) / (width - 1))] for n in range(width)]
    low, span = min(levels), max(levels) - min(levels)
    return "".join(_BARS[round((level - low) / (span or 1) * (len(_BARS) - 1))] for level in levels)
