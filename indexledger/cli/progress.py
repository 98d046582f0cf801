"""A bar for work that takes over a second. It never shows in a pipe."""

import sys
import time
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress

_AFTER_S = 1


class ProgressBar:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._bar: Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        self._bar = None

    def __call__(self, what: str, done: int, total: int) -> None:
        if done == total:
            self.__exit__()
        elif sys.stderr.isatty() and time.monotonic() - self._started > _AFTER_S:
            if self._bar is None:
                from rich.console import Console
                from rich.progress import Progress

                self._bar = Progress(
                    console=Console(stderr=True), transient=True, redirect_stdout=False
                )
                self._bar.add_task(what)
                self._bar.start()
            self._bar.update(self._bar.task_ids[0], description=what, completed=done, total=total)
