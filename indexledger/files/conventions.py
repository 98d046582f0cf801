"""Settles what a cell alone may leave open: the order of day and month, or the decimal mark.

A value has a reading under one convention, or under both. A value with only one is evidence.
A column follows the option if there is one, else its own evidence, else that of the file's
other columns. If nothing settles it and the readings differ, the file is refused.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from indexledger.files.column import Column
from indexledger.files.faults import Fault, Unreadable, quoted

Readings = Mapping[str, str]
"""A value's canonical text under each convention that can read it."""


@dataclass(frozen=True)
class Choice:
    flag: str
    conventions: tuple[str, str]
    readings: Callable[[str], Readings]


class Survey:
    """The readings of each of a column's values."""

    def __init__(self, column: Column, choice: Choice) -> None:
        self.column = column
        self.choice = choice
        self.readings = {
            value: readings for value in column.values() if (readings := choice.readings(value))
        }
        self.evidence: dict[str, list[str]] = {}
        self.ambiguous: list[str] = []
        for value, readings in self.readings.items():
            if len(readings) == 1:
                self.evidence.setdefault(next(iter(readings)), []).append(value)
            elif len(set(readings.values())) > 1:
                self.ambiguous.append(value)

    def settle(self, option: str | None, fallback: str | None) -> str | None:
        """The column's convention, or None if all its values read the same under both."""
        if len(self.evidence) > 1:
            raise Unreadable(self._mixture())
        for shown, values in self.evidence.items():
            if option not in (None, shown):
                flag = self.choice.flag
                complaint = f"contradicts {flag} {option}. It needs {flag} {shown}."
                raise Unreadable(self.column.fault(values, complaint))
            return shown
        if not self.ambiguous:
            return None
        if convention := option or fallback:
            return convention
        raise Unreadable(self._ambiguity())

    def spellings(self, convention: str | None) -> dict[str, str]:
        convention = convention or self.choice.conventions[0]
        return {value: readings[convention] for value, readings in self.readings.items()}

    def _mixture(self) -> Fault:
        (common, usual), (rare, odd) = sorted(
            self.evidence.items(), key=lambda side: (-len(side[1]), side[0])
        )
        line, value = self.column.first(usual)
        flag = self.choice.flag
        return self.column.fault(
            odd,
            f"needs {flag} {rare}, but {quoted(value)} on line {line} needs {flag} {common}. "
            "Write the whole column one way.",
        )

    def _ambiguity(self) -> Fault:
        _, value = self.column.first(self.ambiguous)
        ways = (
            f"{self.choice.flag} {way} for {text}" for way, text in self.readings[value].items()
        )
        return self.column.fault(self.ambiguous, f"is ambiguous. Add {', or '.join(ways)}.")


def shared_convention(surveys: Mapping[str, Survey]) -> str | None:
    """The convention that the columns show, if they agree on one."""
    shown = {convention for survey in surveys.values() for convention in survey.evidence}
    return shown.pop() if len(shown) == 1 else None
