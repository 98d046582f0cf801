"""The Python API: one class, whether the ledger is in this process or behind a server."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol, Self, TypeVar

from indexledger import answers
from indexledger.answers import Answer
from indexledger.v1 import calculation_pb2, log_pb2
from ledger.errors import InvalidInput

if TYPE_CHECKING:
    from indexledger.records import Records
    from indexledger.tables import Definition, Table

DEFAULT_DATABASE = "indexledger.db"
T = TypeVar("T")
Day = date | str | None
KnownAt = int | datetime | str | None


class _Transport(Protocol):
    def call(self, name: str, request: Any) -> Any: ...
    def close(self) -> None: ...


def _day(day: Day) -> str:
    return str(day.date() if isinstance(day, datetime) else day or "")


def _known_at(known_at: KnownAt) -> str:
    return "" if known_at is None else str(known_at)


class Ledger:
    """An index ledger.

    Every query takes `known_at`, a position or a time, and answers as the ledger would have then.
    Every refusal is a `LedgerError`, and leaves nothing recorded.
    """

    def __init__(
        self,
        db: str | Path | None = None,
        *,
        server: str | None = None,
        actor: str | None = None,
        clock: Callable[[], datetime] | None = None,
    ) -> None:
        """Opens `db`, a file or a PostgreSQL URL, or connects to `server`, as HOST:PORT.

        `actor` and `clock` are for `db` only: a server decides both for itself.
        """
        self._transport: _Transport
        if server and (db or actor or clock):
            raise InvalidInput("BAD_ARGUMENT", "Give a database or a server, not both.")
        if server:
            from indexledger.service.remote import Remote

            self._transport = Remote(server)
        else:
            from indexledger.embedded import Embedded

            self._transport = Embedded(str(db or DEFAULT_DATABASE), actor, clock)

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _one(self, request: Any, _: type[T]) -> T:
        answer: T = self._transport.call(type(request).__name__.removesuffix("Request"), request)
        return answer

    def _rows(self, request: Any, _: type[T], known_at: KnownAt) -> Answer[T]:
        request.known_at = _known_at(known_at)
        return self._one(request, Answer)

    def _submit(
        self,
        tables: "list[Table]",
        definitions: "list[Definition]",
        reason: str,
        dry_run: bool,
        idempotency_key: str,
    ) -> answers.Receipt:
        from indexledger.tables import Submission

        submission = Submission(tables, definitions, reason, dry_run, idempotency_key)
        receipt: answers.Receipt = self._transport.call("Import", submission)
        return receipt

    def import_files(
        self,
        *paths: str | Path,
        reason: str = "",
        dry_run: bool = False,
        idempotency_key: str = "",
        kind: str | None = None,
        security: str | None = None,
        index: str | None = None,
        date: Day = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
    ) -> answers.Receipt:
        """Records files and folders as one commit."""
        from indexledger.files import ReadOptions, read

        options = ReadOptions(
            kind, security, index, _day(date) or None, date_order, decimal, encoding, sheet
        )
        reading = read(paths, options)
        receipt = self._submit(
            reading.tables, reading.definitions, reason, dry_run, idempotency_key
        )
        return replace(receipt, warnings=[*reading.notes, *receipt.warnings])

    def record(
        self,
        *,
        definitions: Iterable[str] = (),
        reason: str = "",
        dry_run: bool = False,
        idempotency_key: str = "",
        **tables: "Records",
    ) -> answers.Receipt:
        """Records rows by kind, as in `record(prices=[{...}])`, and indices as TOML text."""
        from indexledger.records import table_of
        from indexledger.tables import Definition

        texts: Sequence[str] = [definitions] if isinstance(definitions, str) else list(definitions)
        return self._submit(
            [table for kind, rows in tables.items() if len((table := table_of(kind, rows)).rows)],
            [Definition(f"definition {n}", text) for n, text in enumerate(texts, start=1)],
            reason,
            dry_run,
            idempotency_key,
        )

    def retract(
        self, kind: str, *, reason: str, dry_run: bool = False, **key: object
    ) -> answers.Receipt:
        """Withdraws one fact, as in `retract("prices", security="A", date=..., reason=...)`."""
        from indexledger.records import table_of

        table = replace(table_of(kind, [{**key, "retract": True}]), source="retract")
        return self._submit([table], [], reason, dry_run, "")

    def head(self, *, known_at: KnownAt = None) -> answers.Commit:
        """The last commit."""
        return self._one(log_pb2.GetHeadRequest(known_at=_known_at(known_at)), answers.Commit)

    def log(self, *, after: int = 0, known_at: KnownAt = None) -> Answer[answers.Commit]:
        """The commits after a position, oldest first."""
        return self._rows(log_pb2.ListCommitsRequest(after=after), answers.Commit, known_at)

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
        request = log_pb2.ListHistoryRequest(
            security=security, kind=kind, start=_day(start), end=_day(end)
        )
        return self._rows(request, answers.FactVersion, known_at)

    def indices(self, *, known_at: KnownAt = None) -> Answer[answers.IndexSummary]:
        """The indices, and how far each can be calculated."""
        return self._rows(calculation_pb2.ListIndicesRequest(), answers.IndexSummary, known_at)

    def levels(
        self,
        index: str,
        *,
        start: Day = None,
        end: Day = None,
        variant: str = "",
        currency: str = "",
        known_at: KnownAt = None,
    ) -> Answer[answers.Level]:
        """Calculated closes, in all variants and currencies unless narrowed."""
        request = calculation_pb2.ListLevelsRequest(
            index=index, start=_day(start), end=_day(end), variant=variant, currency=currency
        )
        return self._rows(request, answers.Level, known_at)

    def weights(
        self, index: str, *, on: Day = None, known_at: KnownAt = None
    ) -> Answer[answers.Weight]:
        """Holdings at a close; by default the last."""
        request = calculation_pb2.ListWeightsRequest(index=index, on=_day(on))
        return self._rows(request, answers.Weight, known_at)

    def group_weights(
        self, index: str, by: str, *, on: Day = None, known_at: KnownAt = None
    ) -> Answer[answers.GroupWeight]:
        """Weights at a close, grouped by an attribute."""
        request = calculation_pb2.ListGroupWeightsRequest(index=index, on=_day(on), attribute=by)
        return self._rows(request, answers.GroupWeight, known_at)

    def divisors(
        self,
        index: str,
        *,
        start: Day = None,
        end: Day = None,
        variant: str = "",
        currency: str = "",
        known_at: KnownAt = None,
    ) -> Answer[answers.DivisorChange]:
        """Every divisor change, with the events that caused it."""
        request = calculation_pb2.ListDivisorChangesRequest(
            index=index, start=_day(start), end=_day(end), variant=variant, currency=currency
        )
        return self._rows(request, answers.DivisorChange, known_at)

    def contributions(
        self,
        index: str,
        *,
        start: Day = None,
        end: Day = None,
        variant: str = "",
        currency: str = "",
        known_at: KnownAt = None,
    ) -> Answer[answers.Contribution]:
        """Each member's points from the close of `start` to the close of `end`."""
        request = calculation_pb2.ListContributionsRequest(
            index=index, start=_day(start), end=_day(end), variant=variant, currency=currency
        )
        return self._rows(request, answers.Contribution, known_at)

    def turnover(
        self, index: str, *, start: Day = None, end: Day = None, known_at: KnownAt = None
    ) -> Answer[answers.Turnover]:
        """The one-way turnover of each rebalance and change."""
        request = calculation_pb2.ListTurnoversRequest(
            index=index, start=_day(start), end=_day(end)
        )
        return self._rows(request, answers.Turnover, known_at)

    def opening(
        self,
        index: str,
        *,
        after: Day = None,
        variant: str = "",
        currency: str = "",
        known_at: KnownAt = None,
    ) -> Answer[answers.OpeningHolding]:
        """The holdings and divisor on the morning after a close; by default the last."""
        request = calculation_pb2.ListOpeningHoldingsRequest(
            index=index, after=_day(after), variant=variant, currency=currency
        )
        return self._rows(request, answers.OpeningHolding, known_at)

    def verify(self) -> answers.Outcome:
        """Checks every hash. Raises `Damaged`, with the position, if one does not match."""
        return self._one(log_pb2.VerifyRequest(), answers.Outcome)

    def rebuild(self) -> answers.Outcome:
        """Makes every view and cache anew from the log."""
        return self._one(log_pb2.RebuildRequest(), answers.Outcome)

    def migrate(self) -> answers.Outcome:
        """Creates the tables, or upgrades them to this release."""
        return self._one(log_pb2.MigrateRequest(), answers.Outcome)
