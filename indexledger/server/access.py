"""Who is calling, and whether they may. Whatever is not allowed here is denied."""

import time
from datetime import UTC, datetime
from typing import Any, get_args

from indexledger.drafting.circumstances import Actor
from indexledger.engine.context import Context
from indexledger.usecases.rpc_kinds import AnyRpc, Request, Rpc
from indexledger_ledger import tokens
from indexledger_ledger.errors import LedgerError, PermissionDenied, Unauthenticated
from indexledger_ledger.tokens import Role, Token
from indexledger_projections.calculation.index import without_hint

RELOAD_S = 0.5
_NEVER = datetime.max.replace(tzinfo=UTC)
ANONYMOUS = Token("", "anonymous", list(get_args(Role)), [], False, _NEVER, _NEVER)
"""Everyone, on a server that asks for no token."""


class Access:
    """Tokens are asked for as soon as the ledger has ever had one."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._tokens: dict[str, Token] = {}
        self._loaded = -RELOAD_S
        self.is_locked = False

    def reload(self, if_due: bool = False) -> None:
        if not if_due or time.monotonic() - self._loaded >= RELOAD_S:
            self._tokens = tokens.by_hash(self._context.store.database)
            self._loaded = time.monotonic()
            self.is_locked |= bool(self._tokens)

    def knows(self, secret: str) -> bool:
        return not secret or tokens.hash_of(secret) in self._tokens

    def identify(self, secret: str) -> Token:
        if not (secret or self.is_locked):
            return ANONYMOUS
        if not secret:
            raise Unauthenticated(
                "TOKEN_REQUIRED",
                "This server needs a token. Set INDEXLEDGER_TOKEN, or give --token-file.",
            )
        if (token := self._tokens.get(tokens.hash_of(secret))) is None:
            raise Unauthenticated(
                "BAD_TOKEN", "This server does not know that token. Ask for a new one."
            )
        if not token.is_valid(self._context.clock()):
            state = "was revoked" if token.revoked_at else "has expired"
            raise Unauthenticated("BAD_TOKEN", f"Token {token.id} {state}. Ask for a new one.")
        return token


def actor_of(token: Token) -> Actor:
    return Actor(token.name, tuple(token.roles), tuple(token.indices), token.published_only)


def told_to(actor: Actor, error: LedgerError) -> LedgerError:
    """A limited reader gets no hint, since it is drawn from all that the ledger holds."""
    if not actor.is_limited:
        return error
    return type(error)(error.reason, without_hint(error.message))


def _denied(token: Token, what: str) -> PermissionDenied:
    return PermissionDenied(
        "NOT_ALLOWED", f"{token.name}'s token {what}. Ask for one that allows this."
    )


def admit(token: Token, rpc: AnyRpc) -> None:
    """Before the request is read."""
    if rpc.roles.isdisjoint(token.roles):
        roles = " or ".join(sorted(rpc.roles))
        raise _denied(token, f"lacks the role {roles}, which {rpc.name} needs")
    if not rpc.is_open_to_limits(token.indices, token.published_only):
        raise _denied(token, f"is limited, and does not cover {rpc.name}")


def allow(token: Token, rpc: Rpc[..., Request, Any], request: Request) -> None:
    """Once it has been read."""
    if rpc.objection and (objection := rpc.objection(request, token.roles)):
        raise _denied(token, objection)
    if token.published_only and not (rpc.published and rpc.published(request)):
        raise _denied(token, "covers only published values")
    if token.indices:
        named = set(rpc.indices(request, token.indices) if rpc.indices else ())
        if not named or not named.issubset(token.indices):  # To name none is to ask for all.
            raise _denied(token, f"covers only {', '.join(token.indices)}")
