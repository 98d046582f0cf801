"""Why a file cannot be read. The stages say what and where; `read` adds the file's name."""

from dataclasses import dataclass

MAX_QUOTED_CHARS = 60


@dataclass(frozen=True)
class Fault:
    text: str
    line: int | None = None

    def message(self, source: str) -> str:
        place = source if self.line is None else f"{source}, line {self.line}"
        return f"{place}: {self.text}"


class Unreadable(Exception):
    def __init__(self, *faults: Fault | str) -> None:
        super().__init__(*faults)
        self.faults = [Fault(fault) if isinstance(fault, str) else fault for fault in faults]


class Suspicion(str):
    """A note of something that looks wrong but could be right. `strict` makes it a refusal."""


def quoted(text: str) -> str:
    """Text from a file, made short and printable for a message."""
    return repr(text if len(text) <= MAX_QUOTED_CHARS else text[:MAX_QUOTED_CHARS] + "...")
