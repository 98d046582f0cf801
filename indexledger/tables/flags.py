"""Reading options that are given as NAME=TEXT, on a command line or in a form."""

from indexledger_ledger.errors import InvalidInput


def pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    """The values of a repeatable NAME=TEXT option."""
    found: dict[str, str] = {}
    for text in texts or []:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InvalidInput("BAD_ARGUMENT", f"{flag} {text} needs a name, = and a value.")
        if found.setdefault(name, value) != value:
            raise InvalidInput("BAD_ARGUMENT", f"{flag} gives {name} twice. Keep one.")
    return found


def wanted_values(conditions: list[str] | None) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for text in conditions or []:
        heading, equals, value = (part.strip() for part in text.partition("="))
        if not (heading and equals):
            raise InvalidInput("BAD_ARGUMENT", f"--where {text} needs a heading, = and a value.")
        wanted.setdefault(heading, []).append(value)
    return wanted
