"""Commands that record facts."""

from typing import Annotated, Literal

from typer import Argument, Context, Option

from indexledger.cli.app import ledger_of
from indexledger.cli.commands import Commands
from indexledger.cli.options import Discovered, DryRun, Format, IdempotencyKey, Reason
from indexledger.cli.receipts import show_receipt
from indexledger.tables.flags import pairs, wanted_values
from indexledger.tables.kinds import KINDS, RULES
from indexledger_ledger.errors import InvalidInput

commands = Commands("Record")
_RETRACTABLE = {**KINDS, RULES.name: RULES}
_READING, _LACKING, _NEW = "How to read a file", "What a file lacks", "New securities"

DateOrder = Annotated[
    Literal["dmy", "mdy"] | None, Option(help="Settles 01/02/2024.", rich_help_panel=_READING)
]
DecimalMark = Annotated[
    Literal["point", "comma"] | None, Option(help="Settles 1,234.", rich_help_panel=_READING)
]
Encoding = Annotated[
    str | None, Option(help="A code page, such as cp1250.", rich_help_panel=_READING)
]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook.", rich_help_panel=_READING)]
ColumnPairs = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=HEADING",
        help="Which column holds what, as in close=Kurs. Repeatable.",
        rich_help_panel=_READING,
    ),
]


@commands.add(
    "import myindex", "import prices.csv --reason 'Vendor correction' --dry-run", name="import"
)
def import_files(
    context: Context,
    paths: Annotated[
        list[str], Argument(metavar="PATH", help="Files, folders, or - for standard input.")
    ],
    kind: Annotated[str | None, Option(help=f"One of {', '.join(KINDS)}.")] = None,
    reason: Reason = "",
    discovered: Discovered = None,
    dry_run: DryRun = False,
    strict: Annotated[bool, Option("--strict", help="Refuse data that looks wrong.")] = False,
    security: Annotated[
        str | None, Option(help="Default: the file's name.", rich_help_panel=_LACKING)
    ] = None,
    index: Annotated[
        str | None, Option(help="The index of a rebalance or change.", rich_help_panel=_LACKING)
    ] = None,
    date: Annotated[
        str | None, Option(help="The date of every row.", rich_help_panel=_LACKING)
    ] = None,
    base: Annotated[
        str | None, Option(help="The currency that the rates price.", rich_help_panel=_LACKING)
    ] = None,
    constant: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="Any other column, as in action=dividend. Repeatable.",
            rich_help_panel=_LACKING,
        ),
    ] = None,
    create_securities: Annotated[
        bool, Option("--create-securities", help="Add unknown securities.", rich_help_panel=_NEW)
    ] = False,
    currency: Annotated[
        str | None, Option(help="Where the file gives none, such as USD.", rich_help_panel=_NEW)
    ] = None,
    country: Annotated[
        str | None, Option(help="Where the file gives none, such as US.", rich_help_panel=_NEW)
    ] = None,
    column: ColumnPairs = None,
    ignore: Annotated[
        list[str] | None,
        Option(metavar="HEADING", help="A column to drop. Repeatable.", rich_help_panel=_READING),
    ] = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    where: Annotated[
        list[str] | None,
        Option(
            metavar="HEADING=VALUE",
            help="Keep only such rows, as in SERIES=EQ. Repeatable.",
            rich_help_panel=_READING,
        ),
    ] = None,
    gap: Annotated[
        list[str] | None,
        Option(
            metavar="VALUE",
            help="A value that means no price, such as 0. Repeatable.",
            rich_help_panel=_READING,
        ),
    ] = None,
    negative_as_mid: Annotated[
        bool,
        Option(
            "--negative-as-mid",
            help="Take a negative close as a mid-price.",
            rich_help_panel=_READING,
        ),
    ] = False,
    idempotency_key: IdempotencyKey = "",
    format: Format = "table",
) -> None:
    """Record files and folders as one commit."""
    receipt = ledger_of(context).import_files(
        *paths,
        reason=reason,
        discovered=discovered,
        dry_run=dry_run,
        strict=strict,
        idempotency_key=idempotency_key,
        kind=kind,
        security=security,
        index=index,
        date=date,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        base=base,
        columns=pairs("--column", column),
        constants=pairs("--set", constant),
        ignore=ignore or (),
        create_securities=create_securities,
        currency=currency,
        country=country,
        where=wanted_values(where),
        gaps=gap or (),
        negative_as_mid=negative_as_mid,
    )
    show_receipt(receipt, format)


_KEY = "The key, as options"
_KeyPart = Annotated[str | None, Option(rich_help_panel=_KEY)]


@commands.add(
    "retract prices AAPL 2024-01-31 --reason 'Bad print'",
    notes="\n\n".join(
        f"{kind.name} {' '.join(kind.key).upper()}" for kind in _RETRACTABLE.values()
    ),
)
def retract(
    context: Context,
    kind: Annotated[str, Argument(metavar="KIND", help="The kind of table that gave the fact.")],
    key: Annotated[list[str] | None, Argument(help="Its key, in the order shown below.")] = None,
    reason: Reason = "",
    discovered: Discovered = None,
    dry_run: DryRun = False,
    security: _KeyPart = None,
    date: Annotated[str | None, Option("--date", "--ex-date", rich_help_panel=_KEY)] = None,
    index: _KeyPart = None,
    action: _KeyPart = None,
    sequence: _KeyPart = None,
    country: _KeyPart = None,
    base: _KeyPart = None,
    quote: _KeyPart = None,
    calendar: _KeyPart = None,
    time: _KeyPart = None,
    trade_id: _KeyPart = None,
    attribute: Annotated[
        str | None, Option(help="Only this attribute. Default: all of that date.")
    ] = None,
    format: Format = "table",
) -> None:
    """Withdraw a fact. The log keeps both the fact and its retraction."""
    if kind not in _RETRACTABLE:
        raise InvalidInput(
            "BAD_ARGUMENT", f"{kind!r} is not a kind. Use one of {', '.join(_RETRACTABLE)}."
        )
    named = {
        "security": security,
        "ex_date" if kind == "actions" else "date": date,
        "index": index,
        "action": action,
        "sequence": sequence,
        "country": country,
        "base": base,
        "quote": quote,
        "calendar": calendar,
        "time": time,
    }
    if trade_id and kind != "trades":
        raise InvalidInput("BAD_ARGUMENT", f"--trade-id is for trades, not {kind}. Leave it out.")
    cells = _key_of(kind, key or [], {name: value for name, value in named.items() if value})
    if trade_id:
        cells["trade_id"] = trade_id
    if attribute:
        cells[attribute] = ""
    show_receipt(
        ledger_of(context).retract(
            kind, reason=reason, discovered=discovered, dry_run=dry_run, **cells
        ),
        format,
    )


def _key_of(kind: str, words: list[str], named: dict[str, str]) -> dict[str, str]:
    columns = _RETRACTABLE[kind].key
    unnamed = [name for name in columns if name not in named]
    key = named | dict(zip(unnamed, words, strict=False))
    required = set(columns).intersection(_RETRACTABLE[kind].required)
    if len(words) > len(unnamed) or not required <= key.keys() <= set(columns):
        usage = " ".join(
            name.upper() if name in required else f"[{name.upper()}]" for name in columns
        )
        raise InvalidInput(
            "BAD_ARGUMENT",
            f"That is not the key of {kind}. Use: retract {kind} {usage} --reason TEXT",
        )
    return key
