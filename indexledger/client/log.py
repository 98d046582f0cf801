"""The log itself, and its upkeep."""

from collections.abc import Iterator
from pathlib import Path

from indexledger import answers, usecases
from indexledger.answers import Answer
from indexledger.client.connection import Connection, Day, KnownAt, day_text
from indexledger_ledger.errors import InvalidInput


class Log(Connection):
    def head(self, *, known_at: KnownAt = None) -> answers.Commit:
        """The last commit. Its position and its hash identify the whole log."""
        return self._call(usecases.rpcs.GetHead, known_at=self._known_at(known_at))

    def signed_head(self, *, since: int = 0, known_at: KnownAt = None) -> answers.SignedHead:
        """The size and the root hash of the log's Merkle tree, signed with the ledger's key.

        With the position of an earlier head as `since`, it comes with the proof that it extends
        that one.
        """
        return self._call(
            usecases.rpcs.GetSignedHead, since=since, known_at=self._known_at(known_at)
        )

    def log(
        self, *, after: int = 0, limit: int = 0, known_at: KnownAt = None
    ) -> Answer[answers.Commit]:
        """The commits that end after the position `after`, oldest first, and at most `limit`.

        So `log(after=p - 1, limit=1)` gives the commit that holds the event at position p.
        """
        return self._list(usecases.rpcs.ListCommits, known_at, after=after, limit=limit)

    def history(
        self,
        security: str,
        *,
        kind: str = "",
        start: Day = None,
        end: Day = None,
        known_at: KnownAt = None,
    ) -> Answer[answers.FactVersion]:
        """Every version of the facts about a `security`, including those superseded or retracted.

        `kind` narrows them to one kind of table, such as `prices`.
        """
        return self._list(
            usecases.rpcs.ListHistory,
            known_at,
            security=security,
            kind=kind,
            start=day_text(start),
            end=day_text(end),
        )

    def follow(
        self, *, after: KnownAt = None, official_only: bool = False, until_head: bool = False
    ) -> Iterator[answers.CommitNews]:
        """Yields each commit as it is made, with the closes and the cases that it changed.

        It starts from the head, or from behind the position `after`: 0 gives the whole log.
        `official_only` skips commits without closes or cases. With `until_head`, the stream ends
        once it has caught up.
        """
        start = "" if after is None else str(after)
        return self._call(
            usecases.rpcs.Follow, after=start, official_only=official_only, until_head=until_head
        )

    def verify(
        self, *, expect: str = "", closes: bool = False, ticks: Day = None
    ) -> answers.Outcome:
        """Checks every hash in the log, and the SQL views. `Damaged` names the first fault.

        `expect` is a `POSITION:HASH` noted earlier, and catches a log that was cut short or
        rewritten. `closes` also replays every published close, and `ticks` the ticks of that UTC
        day.
        """
        return self._call(usecases.rpcs.Verify, expect=expect, closes=closes, ticks=day_text(ticks))

    def verify_signed(
        self,
        path: str | Path,
        key: str,
        *other_keys: str,
        since: str | Path | None = None,
        proof: str | Path | None = None,
    ) -> list[answers.Claim]:
        """Checks the delivery or the signed head at `path`, or raises `Damaged`.

        It runs in this process, and needs no database. `key` is the provider's verifier key, and
        `other_keys` are those from before or after a rotation. `since` is an earlier head or
        delivery, which this one must extend. `proof` is the file of the consistency proof between
        them, unless `path` holds it.
        """
        from indexledger.checking.delivery import check_delivery
        from indexledger.checking.heads import check_head
        from indexledger.signing.keys import verifier_key_from

        keys = [verifier_key_from(text) for text in (key, *other_keys)]
        if proof and not since:
            raise InvalidInput("BAD_ARGUMENT", "--proof needs the earlier head. Give --since too.")
        check = check_delivery if Path(path).is_dir() else check_head
        return check(
            Path(path), keys, Path(since) if since else None, Path(proof) if proof else None
        )

    def rebuild(self) -> answers.Outcome:
        """Makes every SQL view and cache anew from the log."""
        return self._call(usecases.rpcs.Rebuild)

    def migrate(self) -> answers.Outcome:
        """Creates the database's tables, or upgrades them to this release."""
        return self._call(usecases.rpcs.Migrate)
