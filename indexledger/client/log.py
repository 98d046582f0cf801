"""The log itself, and its upkeep."""

from indexledger import answers
from indexledger.answers import Answer
from indexledger.client.connection import Connection, Day, KnownAt


class Log(Connection):
    def head(self, *, known_at: KnownAt = None) -> answers.Commit:
        """The last commit."""
        return self._call("GetHead", answers.Commit, known_at=self._known_at(known_at))

    def log(self, *, after: int = 0, known_at: KnownAt = None) -> Answer[answers.Commit]:
        """The commits after a position, oldest first."""
        return self._list("ListCommits", answers.Commit, known_at, after=after)

    def history(
        self,
        security: str,
        *,
        kind: str = "",
        start: Day = None,
        end: Day = None,
        known_at: KnownAt = None,
    ) -> Answer[answers.FactVersion]:
        """Every version of a security's facts."""
        return self._list(
            "ListHistory",
            answers.FactVersion,
            known_at,
            security=security,
            kind=kind,
            start=start,
            end=end,
        )

    def verify(self, *, expect: str = "", ticks: Day = None) -> answers.Outcome:
        """Checks every hash. Raises `Damaged`, with the position, if one does not match.

        `expect` is a `POSITION:HASH` noted earlier. It catches a log cut short or rewritten.
        `ticks` is a UTC date whose ticks are replayed too.
        """
        return self._call("Verify", answers.Outcome, expect=expect, ticks=ticks)

    def rebuild(self) -> answers.Outcome:
        """Makes every view and cache anew from the log."""
        return self._call("Rebuild", answers.Outcome)

    def migrate(self) -> answers.Outcome:
        """Creates the tables, or upgrades them to this release."""
        return self._call("Migrate", answers.Outcome)
