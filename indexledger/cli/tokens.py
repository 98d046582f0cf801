"""Tokens are managed on the database itself, so that no token can make another."""

from contextlib import closing
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, get_args

from typer import Argument, Context, Option

from indexledger.cli.commands import Commands
from indexledger.cli.options import Format
from indexledger.cli.output import print_rows, say
from indexledger_ledger.errors import InvalidInput, LedgerError, NotFound

if TYPE_CHECKING:
    from indexledger_ledger.database import Database

commands = Commands()
group = Commands(
    no_args_is_help=True, help="Create, list and revoke the tokens of a server's callers."
)
commands.add_typer(group, name="token", rich_help_panel="Operate")
_RESERVED = ("anonymous", "server")


def _database(context: Context) -> "Database":
    from indexledger_ledger.database import Database

    return context.with_resource(closing(Database(context.obj.database("token"))))


def warn_of_valid_tokens(context: Context) -> None:
    """A backup cannot know what was revoked after it, so whoever checks one is told who gets in."""
    from indexledger_ledger import tokens

    try:
        made = tokens.by_hash(_database(context)).values()
    except LedgerError:  # An auditor's database role may not read them.
        say("Warning: The tokens could not be read. After a restore, check `token list`.")
        return
    now = datetime.now(UTC)
    if valid := [token for token in made if token.is_valid(now)]:
        holders = ", ".join(f"{t.id} ({t.name}: {' and '.join(t.roles)})" for t in valid)
        say(
            f"Warning: No hash covers the tokens, and these are valid: {holders}. If this is a "
            "restored backup, those revoked since it was taken are among them. Revoke them again "
            "before you serve it."
        )


@group.add(
    "token create ann --role operator",
    "token create fund --role reader --index DEMO --published-only",
)
def create(
    context: Context,
    name: Annotated[
        str, Argument(metavar="NAME", help="Who holds it: the actor of their commits.")
    ],
    role: Annotated[
        list[str], Option(help="reader, feed, operator or committee. Repeat it for several.")
    ],
    index: Annotated[list[str] | None, Option(help="Limit a reader to these indices.")] = None,
    published_only: Annotated[
        bool, Option("--published-only", help="Limit a reader to published values.")
    ] = False,
    days: Annotated[int, Option(min=1, max=3_650, help="Until it expires.")] = 90,
) -> None:
    """Print a new token, once. From the first on, every call to a server needs one."""
    from indexledger_ledger import tokens

    if unknown := set(role) - set(get_args(tokens.Role)):
        raise InvalidInput(
            "BAD_ARGUMENT", f"{unknown.pop()!r} is no role. Use {', '.join(get_args(tokens.Role))}."
        )
    if (index or published_only) and set(role) != {"reader"}:
        raise InvalidInput(
            "BAD_ARGUMENT",
            "--index and --published-only are for a token whose only role is reader.",
        )
    if (
        name in _RESERVED
        or name != name.strip()
        or not name.isprintable()
        or not 0 < len(name) <= 64
    ):
        raise InvalidInput(
            "BAD_ARGUMENT",
            f"A name is 1 to 64 printable characters, and not {' or '.join(_RESERVED)}.",
        )
    database, now = _database(context), datetime.now(UTC)
    if not database.holds_ledger():
        database.migrate()
    token = tokens.Token(
        tokens.new_id(),
        name,
        sorted(set(role)),
        index or [],
        published_only,
        now,
        now + timedelta(days=days),
    )
    print(tokens.add(database, token))
    say(f"Token {token.id} expires on {token.expires_at.date()}. Only its hash is kept.")


@group.add("token list", name="list")
def list_tokens(context: Context, format: Format = "table") -> None:
    """List every token ever made, without its secret."""
    from indexledger_ledger import tokens

    (database := _database(context)).require_ledger()
    print_rows(list(tokens.by_hash(database).values()), tokens.Token, format)


@group.add("token revoke 3f9a1c07")
def revoke(
    context: Context, id: Annotated[str, Argument(metavar="ID", help="As `token list` shows it.")]
) -> None:
    """Revoke a token. Every server stops accepting it within a second, on open streams too."""
    from indexledger_ledger import tokens

    (database := _database(context)).require_ledger()
    if not any(token.id == id for token in tokens.by_hash(database).values()):
        raise NotFound(
            "UNKNOWN_TOKEN", "No token has that id. `indexledger token list` shows them."
        )
    tokens.revoke(database, id, datetime.now(UTC))
    print(f"Token {id} is revoked.")
