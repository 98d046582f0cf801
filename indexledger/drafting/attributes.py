"""Attribute tables: every cell is a fact of its own, and one date's cells share an event."""

from datetime import date

from indexledger.drafting.cells import FAULTY, place_of
from indexledger.drafting.draft import Draft
from indexledger.drafting.faults import BAD_VALUE, CONFLICTING_ROWS, UNKNOWN_FACT, quoted
from indexledger.tables.submission import LINE, Table
from indexledger_ledger.batches import Attributes
from indexledger_projections.market.attributes import AttributeBook

_NOT_ATTRIBUTES = (LINE, FAULTY, "date", "security", "retract")
MAX_VALUE_LENGTH = 1_000


def draft_attributes(tables: list[Table], draft: Draft) -> None:
    """A blank cell says nothing. A retracting row withdraws the columns that its table has."""
    book = draft.before.attributes
    given: dict[tuple[date, str, str], tuple[str | None, str]] = {}
    repeats: dict[str, str] = {}
    for table in tables:
        names = [name for name in table.rows.columns if name not in _NOT_ATTRIBUTES]
        for row in table.rows.iter_rows(named=True):
            if row[FAULTY]:
                continue
            place, day, security = place_of(table.source, row[LINE]), row["date"], row["security"]
            cells = {name: row[name] for name in names if row[name] is not None}
            if row["retract"]:
                named = cells or names or book.names
                cells = {
                    name: None for name in named if book.was_given(name, security, day.toordinal())
                }
                if not cells:
                    text = (
                        f"{security} has no such attribute dated {day} to retract. Check the date"
                    )
                    draft.faults.add(UNKNOWN_FACT, place, text)
            for name, value in cells.items():
                first, first_place = given.setdefault((day, name, security), (value, place))
                if not _same(first, value):
                    text = f"{security}'s {name} on {day} differs from {first_place}. Keep one"
                    draft.faults.add(CONFLICTING_ROWS, place, text)
                elif value and len(value) > MAX_VALUE_LENGTH:
                    text = f"{name} {quoted(value)} is over {MAX_VALUE_LENGTH:,} characters long"
                    draft.faults.add(BAD_VALUE, place, text)
            firsts = [given[day, name, security][1] for name in cells]
            if firsts and place not in firsts:
                repeats[place] = firsts[0]
    if repeats:
        draft.note_repeats(*next(iter(repeats.items())), len(repeats), "attributes")
    _append_new(given, book, draft)


def _append_new(
    given: dict[tuple[date, str, str], tuple[str | None, str]], book: AttributeBook, draft: Draft
) -> None:
    batches: dict[date, dict[str, dict[str, str | None]]] = {}
    for (day, name, security), (value, place) in sorted(given.items()):
        dated, old = book.latest(name, security, day.toordinal()) or (0, None)
        old = old if dated == day.toordinal() else None
        if _same(old, value):
            continue
        batches.setdefault(day, {}).setdefault(name, {})[security] = value
        if old is not None:
            says = "retracts it" if value is None else f"says {quoted(value)}"
            draft.corrects(
                place, f"{security} already has {name} {quoted(old)} on {day}; this {says}"
            )
    for day, values in batches.items():
        count = sum(map(len, values.values()))
        draft.append(Attributes(date=day, values=values), "attributes", count)


def _same(one: str | None, other: str | None) -> bool:
    """A spreadsheet that saves 12.50 as 12.5 has changed nothing."""
    return one == other or (one is not None and other is not None and _bare(one) == _bare(other))


def _bare(text: str) -> str:
    is_decimal = "." in text and text.removeprefix("-").replace(".", "", 1).isdigit()
    return text.rstrip("0").removesuffix(".") if is_decimal else text
