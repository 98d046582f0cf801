"""Timings, and the lines of the result."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median, quantiles


def _figure(value: float) -> str:
    return f"{value:.3g}" if value < 999 else f"{value:,.0f}"


@dataclass(frozen=True)
class Timing:
    seconds: list[float]

    @property
    def median(self) -> float:
        return median(self.seconds)

    def __str__(self) -> str:
        """The median, with the quartiles if there are many runs and else the extremes."""
        low, high = (
            quantiles(self.seconds)[::2]
            if len(self.seconds) > 9
            else (min(self.seconds), max(self.seconds))
        )
        scale, unit = (1, "s") if self.median >= 1 else (1e3, "ms")
        middle, *spread = (_figure(value * scale) for value in (self.median, low, high))
        return f"{middle} {unit}" + (f" ({'-'.join(spread)})" if len(self.seconds) > 1 else "")


def timed(work: Callable[[], object], runs: int) -> Timing:
    gc.collect()
    seconds = []
    for _ in range(runs):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return Timing(seconds)


def line(
    work: str,
    measured: object,
    yardstick: str = "",
    ratio: float | None = None,
    at_most: float | None = None,
) -> None:
    verdict = (
        "" if ratio is None or at_most is None else "met" if ratio <= at_most else "**missed**"
    )
    ratios = ("" if value is None else _figure(value) for value in (ratio, at_most))
    print("| " + " | ".join([work, str(measured), yardstick, *ratios, verdict]) + " |", flush=True)


def against(work: str, own: Timing, name: str, other: Timing, at_most: float | None = None) -> None:
    line(work, own, f"{name}: {other}", own.median / other.median, at_most)
