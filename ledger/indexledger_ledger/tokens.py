"""Who may call a server. Tokens lie beside the log, not in it, so no export holds one."""

import json
import secrets
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from typing import Literal

import sqlalchemy as sa

from indexledger_ledger.commits import from_microseconds, to_microseconds
from indexledger_ledger.database import Database

Role = Literal["reader", "feed", "operator", "committee"]
_COLUMNS = "id hash name roles indices published_only created_us expires_us revoked_us"
_tokens = sa.table("tokens", *map(sa.column, _COLUMNS.split()))


@dataclass(frozen=True)
class Token:
    id: str
    name: str
    """The actor of its commits."""
    roles: list[str]
    indices: list[str]
    """Empty for all."""
    published_only: bool
    created_at: datetime
    expires_at: datetime
    revoked_at: datetime | None = None

    def is_valid(self, now: datetime) -> bool:
        return not self.revoked_at and now < self.expires_at


def hash_of(secret: str) -> str:
    """A plain hash is enough: the secret is 256 random bits, not a password."""
    return sha256(secret.encode(errors="replace")).hexdigest()


def new_id() -> str:
    return secrets.token_hex(4)


def add(database: Database, token: Token) -> str:
    """Returns the secret, which is not kept."""
    secret = f"il_{token.id}_{secrets.token_urlsafe(32)}"
    row = {
        "id": token.id,
        "hash": hash_of(secret),
        "name": token.name,
        "roles": json.dumps(token.roles),
        "indices": json.dumps(token.indices),
        "published_only": token.published_only,
        "created_us": to_microseconds(token.created_at),
        "expires_us": to_microseconds(token.expires_at),
    }
    with database.writing() as connection:
        connection.execute(sa.insert(_tokens), row)
    return secret


def revoke(database: Database, id: str, now: datetime) -> None:
    update = sa.update(_tokens).where(_tokens.c.id == id, _tokens.c.revoked_us.is_(None))
    with database.writing() as connection:
        connection.execute(update.values(revoked_us=to_microseconds(now)))


def by_hash(database: Database) -> dict[str, Token]:
    """All that were ever made, oldest first."""
    with database.reading() as connection:
        rows = connection.execute(sa.select(_tokens).order_by(_tokens.c.created_us)).all()
    return {
        row.hash: Token(
            row.id,
            row.name,
            json.loads(row.roles),
            json.loads(row.indices),
            bool(row.published_only),
            from_microseconds(row.created_us),
            from_microseconds(row.expires_us),
            None if row.revoked_us is None else from_microseconds(row.revoked_us),
        )
        for row in rows
    }
