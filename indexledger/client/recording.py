"""Recording and retracting facts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from indexledger import answers, usecases
from indexledger.client.connection import Connection, Day, day_text
from indexledger_ledger.errors import NotFound

if TYPE_CHECKING:
    from indexledger.tables.from_python import Records
    from indexledger.tables.submission import Submission


class Recording(Connection):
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
        ignore: Sequence[str] = (),
        create_securities: bool = False,
        currency: str | None = None,
        country: str | None = None,
        where: Mapping[str, str | Sequence[str]] | None = None,
        gaps: Sequence[str] = (),
        negative_as_mid: bool = False,
        unchanged_since: int | None = None,
    ) -> answers.Receipt:
        """Records the files and folders in `paths` as one commit. Rows already recorded are
        skipped.

        The receipt's warnings say how each file was read. With `strict`, suspect data is refused
        instead of warned of. The other arguments settle what a file leaves open:

        - `kind` is the kind of table, such as `prices`, and `sheet` is the sheet of a workbook.
        - `columns` says which heading holds a column, as in `{"close": "Kurs"}`.
          `ignore` lists the headings of columns to drop.
        - `security`, `index`, `date` and `base` give the value of a column that a file lacks.
          `constants` does so for any other column, as in `{"action": "split"}`.
        - `date_order` is `"dmy"` or `"mdy"`, `decimal` is `"point"` or `"comma"`, and `encoding` is
          a name such as `"cp1250"`.
        - `create_securities` adds the securities that the ledger does not know. `currency` and
          `country` are the defaults for those.
        - `where` keeps only some rows, as in `{"SERIES": "EQ"}` or `{"SERIES": ["EQ", "BE"]}`.
        - `gaps` are values that mean no price, as in `["0"]`. `negative_as_mid` takes a negative
          close as a mid-price.

        The folders of deliveries keep a shadow index. `index` is then its id, and `currency` and
        `constants={"variant": "gross"}` choose its series.
        """
        from indexledger.deliveries.folder import is_delivery
        from indexledger.files import ReadOptions, read
        from indexledger.tables.submission import Submission

        options = ReadOptions(
            kind=kind,
            security=security,
            index=index,
            date=day_text(date) or None,
            date_order=date_order,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            base=base,
            columns=columns or {},
            constants=constants or {},
            ignore=[ignore] if isinstance(ignore, str) else ignore,
            create_securities=create_securities,
            currency=currency,
            country=country,
            strict=strict,
            where=where or {},
            gaps=gaps,
            negative_as_mid=negative_as_mid,
        )
        if any(map(is_delivery, paths)):
            from indexledger.client.shadows import read_shadows

            reading = read_shadows(self, paths, options)
        else:
            reading = read(paths, options)
        submission = Submission(
            reading.tables,
            reading.definitions,
            reason=reason,
            validate_only=dry_run,
            idempotency_key=idempotency_key,
            discovered=day_text(discovered),
            strict=strict,
            unchanged_since=unchanged_since,
        )
        try:
            receipt = self._submit(submission)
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
        unchanged_since: int | None = None,
        **tables: "Records",
    ) -> answers.Receipt:
        """Records `tables` as one commit, each under its kind, as in `record(prices=[{...}])`.

        A table is a list of dicts, or a polars or pandas frame, with the kind's exact column names.
        `definitions` are indices, as TOML text. With `strict`, suspect data is refused instead of
        warned of.
        """
        from indexledger.tables.from_python import table_of
        from indexledger.tables.submission import Definition, Submission

        texts = [definitions] if isinstance(definitions, str) else list(definitions)
        given = [table_of(kind, rows) for kind, rows in tables.items()]
        submission = Submission(
            [table for table in given if len(table.rows)],
            [Definition(f"definition {n}", text) for n, text in enumerate(texts, start=1)],
            reason=reason,
            validate_only=dry_run,
            idempotency_key=idempotency_key,
            discovered=day_text(discovered),
            strict=strict,
            unchanged_since=unchanged_since,
        )
        return self._submit(submission)

    def retract(
        self,
        kind: str,
        *,
        reason: str,
        discovered: Day = None,
        dry_run: bool = False,
        **key: object,
    ) -> answers.Receipt:
        """Withdraws the fact of a `kind` that has a `key`. It stays in the log, but no longer
        counts.

        For example: `retract("prices", security="A", date="2024-01-04", reason="Not traded")`.
        """
        from indexledger.tables.from_python import table_of
        from indexledger.tables.submission import Submission

        table = replace(table_of(kind, [{**key, "retract": True}]), source="retract")
        return self._submit(
            Submission([table], [], reason, validate_only=dry_run, discovered=day_text(discovered))
        )

    def _submit(self, submission: "Submission") -> answers.Receipt:
        return self._transport.call(usecases.rpcs.Import, submission)
