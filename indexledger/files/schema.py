"""Settles a file's kind, and which of its columns is which of the kind's."""

import re
from collections.abc import Collection

from indexledger.files.body import Body
from indexledger.files.column import Column
from indexledger.files.faults import Fault, Unreadable, quoted
from indexledger.files.headings import bare, is_adjusted_close, is_near_miss, snake_case, synonyms
from indexledger.files.options import ReadOptions
from indexledger.kinds import KINDS, Kind

# Any table of dates and securities would pass for attributes, so it takes one of these too.
_ATTRIBUTE = re.compile(r"(^|_)(sector|industry|esg|controversy|ungc|rating|score)(_|$)")


def settle_kind(file_name: str, body: Body, options: ReadOptions, notes: list[str]) -> Kind:
    if options.kind is not None:
        return KINDS[options.kind]
    named = set(re.findall(r"[a-z]+", snake_case(file_name))) & KINDS.keys()
    if len(named) == 1:
        return KINDS[named.pop()]
    fits = {kind: _fit(kind, body, options) for kind in KINDS.values()}
    best = [kind for kind, fit in fits.items() if fit and fit == max(fits.values())]
    if len(best) == 1:
        notes.append(f"read as {best[0].name}, going by its columns.")
        return best[0]
    headings = ", ".join(quoted(column.heading) for column in body.columns[:12])
    choices = ", ".join(kind.name for kind in best or KINDS.values())
    text = (
        f"neither the file's name nor its columns ({headings}) tell its kind. Add --kind with "
        f"one of {choices}; --security, --index and --date supply a missing column."
    )
    raise Unreadable(Fault(text, body.header_line))


def supplied(kind: Kind, options: ReadOptions) -> dict[str, tuple[str, str]]:
    """The flag and the value for each of the kind's columns that an option gives."""
    date_column = "ex_date" if "ex_date" in kind.columns else "date"
    given = {
        "security": ("--security", options.security),
        "index": ("--index", options.index),
        date_column: ("--date", options.date),
    }
    return {
        name: (flag, value)
        for name, (flag, value) in given.items()
        if value is not None and name in kind.columns
    }


def name_columns(kind: Kind, body: Body, notes: list[str]) -> dict[str, Column]:
    """The columns to keep, by the name that each has in a table."""
    claims = _claims(kind, body.columns)
    claimed = {column.heading for columns in claims.values() for column in columns}
    unknown = [column for column in body.columns if column.heading not in claimed]
    if kind.open_ended:
        for column in unknown:
            claims.setdefault(snake_case(column.heading) or column.heading, []).append(column)
        unknown = []
    faults = [_duplicate(name, columns) for name, columns in claims.items() if len(columns) > 1]
    faults += filter(None, (_missed(column.heading, kind, claims) for column in unknown))
    if faults:
        raise Unreadable(*(Fault(text, body.header_line) for text in faults))
    named = {name: columns[0] for name, columns in claims.items()}
    if renamed := [
        f"{quoted(column.heading)} as {name}"
        for name, column in named.items()
        if bare(column.heading) != bare(name)
    ]:
        notes.append(f"read column {', '.join(renamed)}.")
    if unknown:
        notes.append(f"ignored column {', '.join(quoted(column.heading) for column in unknown)}.")
    return named


def _claims(kind: Kind, columns: list[Column]) -> dict[str, list[Column]]:
    """For each name, the columns that have it or, failing that, a synonym of it."""

    def claim(name: str) -> list[Column]:
        own = [column for column in columns if bare(column.heading) == bare(name)]
        return own or [column for column in columns if bare(column.heading) in synonyms(kind, name)]

    claims = {name: claim(name) for name in kind.columns}
    if "security" in claims:
        has_own_id = any(bare(column.heading) == "security" for column in columns)
        # Beside a ticker, a plain `id` is as likely to number the rows as to name a security.
        if not has_own_id and (tickers := claim("ticker")):
            claims["ticker"] = tickers
            claims["security"] = [c for c in claims["security"] if bare(c.heading) != "id"]
        if claims["security"] and "ticker" not in kind.columns:
            claims.pop("ticker", None)
    return {name: found for name, found in claims.items() if found}


def _fit(kind: Kind, body: Body, options: ReadOptions) -> int:
    """How many of the file's columns the kind explains; 0 if it needs one that is missing."""
    found = _claims(kind, body.columns).keys()
    present = (
        found | supplied(kind, options).keys() | ({"security"} if "ticker" in found else set())
    )
    if not present.issuperset(kind.key if "retract" in found else kind.required):
        return 0
    headings = (snake_case(column.heading) for column in body.columns)
    if kind.open_ended and not any(map(_ATTRIBUTE.search, headings)):
        return 0
    return len(found)


def _duplicate(name: str, columns: list[Column]) -> str:
    headings = " and ".join(quoted(column.heading) for column in columns)
    return f"columns {headings} both stand for {name}. Remove or rename one."


def _missed(heading: str, kind: Kind, found: Collection[str]) -> str | None:
    """Why an unknown column cannot simply be dropped, if it cannot."""
    absent = [name for name in kind.columns if name not in found]
    if "close" in absent and "retract" in absent and is_adjusted_close(heading):
        return (
            f"column {quoted(heading)} is adjusted, and there is no close. "
            "Export closes as traded; actions are recorded separately."
        )
    for name in absent:
        if is_near_miss(heading, name):
            return (
                f"column {quoted(heading)} is unknown, but resembles {name}. "
                f"Rename it to {name} if it holds just that, or else remove it."
            )
    return None
