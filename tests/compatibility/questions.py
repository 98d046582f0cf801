"""Puts a frozen question to a ledger, and compares its answer with the frozen one."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import fields, is_dataclass
from decimal import Decimal

VIEWS = ("published_levels", "published_divisors", "cases", "view_positions")
WORDING = ("derivation", "rules", "text", "warnings")
"""Fields that are sentences for a person, and may be reworded."""


def _plain(value):
    if is_dataclass(value):
        names = (field.name for field in fields(value) if not field.name.startswith("_"))
        return {name: getattr(value, name) for name in names if name not in WORDING}
    if isinstance(value, Iterator):
        return list(value)
    return format(value, "f") if isinstance(value, Decimal) else value.isoformat()


def ask(ledger, method, arguments, options):
    return json.loads(json.dumps(getattr(ledger, method)(*arguments, **options), default=_plain))


def view_rows(path, view):
    with closing(sqlite3.connect(path)) as connection:
        connection.row_factory = sqlite3.Row
        order = "position" if view == "view_positions" else "1, 2, 3, 4"
        return [dict(row) for row in connection.execute(f"SELECT * FROM {view} ORDER BY {order}")]


def differences(old, new, where="answer"):
    """A new field is no difference. A new row is."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from differences(value, new[key], f"{where}.{key}")
            else:
                yield f"{where}.{key} is gone"
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{where} had {len(old)} rows, and has {len(new)}"
        for number, pair in enumerate(zip(old, new, strict=False)):
            yield from differences(*pair, f"{where}[{number}]")
    elif old != new:
        yield f"{where} was {old!r}, and is {new!r}"
