"""Recording and retracting facts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from indexledger import answers
from indexledger.client.connection import Connection, Day, as_text
from ledger.errors import NotFound

if TYPE_CHECKING:
    from indexledger.records import Records
    from indexledger.tables import Definition, Table


class Recording(Connection):
    def _submit(
        self,
        tables: "list[Table]",
        definitions: "list[Definition]",
        reason: str,
        dry_run: bool,
        idempotency_key: str,
        discovered: Day,
        strict: bool = False,
    ) -> answers.Receipt:
        from indexledger.tables import Submission

        submission = Submission(
            tables, definitions, reason, dry_run, idempotency_key, as_text(discovered), strict
        )
        receipt: answers.Receipt = self._transport.call("Import", submission)
        return receipt

    def import_files(
        self,
        *paths: str | Path,
        reason: str = "",
        discovered: Day = None,
        dry_run: bool = False,
        strict: bool = False,
        idempotency_key: str = "",
        kind: str | None = None,
        security: str | None = None,
        index: str | None = None,
        date: Day = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        base: str | None = None,
        columns: Mapping[str, str] | None = None,
        constants: Mapping[str, str] | None = None,
        create_securities: bool = False,
        currency: str | None = None,
        country: str | None = None,
    ) -> answers.Receipt:
        """Records files and folders as one commit. The warnings say how each file was read.

        `columns` gives the heading for a column's name, and `constants` the value of a column
        that a file lacks. `currency` and `country` are defaults for new securities.
        """
        from indexledger.files import ReadOptions, read

        options = ReadOptions(
            kind=kind,
            security=security,
            index=index,
            date=as_text(date) or None,
            date_order=date_order,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            base=base,
            columns=columns or {},
            constants=constants or {},
            create_securities=create_securities,
            currency=currency,
            country=country,
            strict=strict,
        )
        reading = read(paths, options)
        try:
            receipt = self._submit(
                reading.tables,
                reading.definitions,
                reason,
                dry_run,
                idempotency_key,
                discovered,
                strict,
            )
        except NotFound as error:
            if error.reason != "UNKNOWN_SECURITY" or create_securities:
                raise
            remedy = "--create-securities, with --currency and --country, adds those that are new."
            raise NotFound(error.reason, f"{error.message} {remedy}") from None
        return replace(receipt, warnings=[*reading.notes, *receipt.warnings])

    def record(
        self,
        *,
        definitions: Iterable[str] = (),
        reason: str = "",
        discovered: Day = None,
        dry_run: bool = False,
        strict: bool = False,
        idempotency_key: str = "",
        **tables: "Records",
    ) -> answers.Receipt:
        """Records rows or frames by kind, as in `record(prices=[{...}])`.

        `definitions` are indices, as TOML text.
        """
        from indexledger.records import table_of
        from indexledger.tables import Definition

        texts: Sequence[str] = [definitions] if isinstance(definitions, str) else list(definitions)
        return self._submit(
            [table for kind, rows in tables.items() if len((table := table_of(kind, rows)).rows)],
            [Definition(f"definition {n}", text) for n, text in enumerate(texts, start=1)],
            reason,
            dry_run,
            idempotency_key,
            discovered,
            strict,
        )

    def retract(
        self,
        kind: str,
        *,
        reason: str,
        discovered: Day = None,
        dry_run: bool = False,
        **key: object,
    ) -> answers.Receipt:
        """Withdraws one fact, as in `retract("prices", security="A", date=..., reason=...)`."""
        from indexledger.records import table_of

        table = replace(table_of(kind, [{**key, "retract": True}]), source="retract")
        return self._submit([table], [], reason, dry_run, "", discovered)
