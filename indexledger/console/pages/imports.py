"""Uploading files, seeing how they were read and what they would change, and recording them."""

import os
from dataclasses import replace
from typing import Any, NamedTuple

from starlette.datastructures import UploadFile
from starlette.responses import Response

from indexledger.answers import Receipt
from indexledger.answers.official import Note
from indexledger.console.changes import Preview, record_as_previewed
from indexledger.console.rendering import status_of
from indexledger.console.visit import Visit
from indexledger.files.sources import confined_to
from indexledger.tables.flags import pairs, wanted_values
from indexledger.tables.kinds import KINDS
from indexledger_ledger import errors


class Option(NamedTuple):
    """An argument of `import_files`, under the flag by which the ledger's messages know it."""

    argument: str
    flag: str
    hint: str
    form: str = "text"
    """`text`, `lines` or `switch`."""
    choices: tuple[str, ...] = ()


OPTIONS = (
    Option("discovered", "--discovered", "When the error was found. Default: today"),
    Option("kind", "--kind", "What the files hold", choices=tuple(KINDS)),
    Option("date_order", "--date-order", "Settles 01/02/2024", choices=("dmy", "mdy")),
    Option("decimal", "--decimal", "Settles 1,234", choices=("point", "comma")),
    Option("encoding", "--encoding", "A code page, such as cp1250"),
    Option("sheet", "--sheet", "The sheet of a workbook"),
    Option("security", "--security", "If a file names none"),
    Option("index", "--index", "If a file names none"),
    Option("date", "--date", "If a file gives none"),
    Option("base", "--base", "The currency that rates price"),
    Option("currency", "--currency", "Of new securities"),
    Option("country", "--country", "Of new securities"),
    Option("columns", "--column", "One a line, as in close=Kurs", "lines"),
    Option("constants", "--set", "One a line, as in action=dividend", "lines"),
    Option("where", "--where", "Rows to keep, as in SERIES=EQ", "lines"),
    Option("ignore", "--ignore", "Headings to drop, one a line", "lines"),
    Option("gaps", "--gap", "Values that mean no price, one a line", "lines"),
    Option("create_securities", "--create-securities", "Add unknown securities", "switch"),
    Option("negative_as_mid", "--negative-as-mid", "A negative close is a mid-price", "switch"),
    Option("strict", "--strict", "Refuse data that looks wrong", "switch"),
)


def show_form(visit: Visit) -> Response:
    _require_right(visit)
    return visit.page("upload.html")


def upload(visit: Visit) -> Response:
    _require_right(visit)
    files = [f for f in visit.form.getlist("files") if isinstance(f, UploadFile) and f.filename]
    return visit.go_to(visit.link("import", visit.session.uploads.add(files), known_at=None))


def _require_right(visit: Visit) -> None:
    if not visit.may("Import"):
        raise errors.PermissionDenied(
            "NOT_ALLOWED", "Your token records nothing. Ask for one with the role operator or feed."
        )


def show(visit: Visit) -> Response:
    if visit.is_pinned:  # An import is always previewed at the head.
        return visit.go_to(visit.here(known_at=None))
    folder, receipt, fault = visit.session.uploads.folder(visit.named["upload"]), None, None
    try:
        receipt = _import(visit, dry_run=True)
    except (errors.Unavailable, errors.Unauthenticated):
        raise
    except errors.LedgerError as error:
        fault = error
    response = visit.page(
        "import.html",
        files=[(path.name, path.stat().st_size) for path in sorted(folder.iterdir())],
        options=OPTIONS,
        fault=fault,
        receipt=receipt,
        notes=[text for text in receipt.warnings if isinstance(text, Note)] if receipt else [],
        preview=receipt and _preview(receipt),
    )
    response.status_code = status_of(visit.refusal or fault)
    return response


def record(visit: Visit) -> Response:
    receipt = record_as_previewed(
        visit,
        lambda: _preview(_import(visit, dry_run=True)),
        lambda key, position: _import(
            visit, reason=visit.field("reason"), idempotency_key=key, unchanged_since=position
        ),
    )
    path = ("commits", receipt.position) if visit.may("ListCommits") else ("import",)
    return visit.go_to(visit.link(*path, known_at=None), receipt)


def _preview(receipt: Receipt) -> Preview:
    return Preview.of(receipt.position, receipt)


def _import(visit: Visit, **arguments: Any) -> Receipt:
    """Messages name each file as its sender does, without the console's folder."""
    folder = visit.session.uploads.folder(visit.named["upload"])
    prefix, paths = f"{folder}{os.sep}", sorted(folder.iterdir())
    try:
        with confined_to(folder):
            receipt = visit.session.ledger.import_files(*paths, **_options(visit), **arguments)
    except errors.LedgerError as error:
        raise type(error)(error.reason, error.message.replace(prefix, "")) from None
    return replace(receipt, warnings=[type(w)(w.replace(prefix, "")) for w in receipt.warnings])


def _options(visit: Visit) -> dict[str, Any]:
    """They are in the link, so the form that records cannot have others than the preview had."""
    given: dict[str, Any] = {}
    for option in OPTIONS:
        if not (text := visit.query.get(option.argument)):
            continue
        if option.choices and text not in option.choices:
            raise errors.InvalidInput(
                "BAD_ARGUMENT", f"{option.flag} {text}: use one of {', '.join(option.choices)}."
            )
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        if option.argument in ("columns", "constants"):
            given[option.argument] = pairs(option.flag, lines)
        elif option.argument == "where":
            given[option.argument] = wanted_values(lines)
        else:
            given[option.argument] = {"text": text, "lines": lines, "switch": True}[option.form]
    return given
