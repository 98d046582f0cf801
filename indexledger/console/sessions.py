"""Who has been let in. Sessions live in memory, so no token reaches a cookie or a disk."""

import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Lock

from indexledger.answers import Caller, Receipt
from indexledger.client import Ledger
from indexledger.console.uploads import Uploads
from indexledger.usecases.rpcs import RPCS
from indexledger_ledger.errors import Unauthenticated

Access = Ledger | Callable[[str], Ledger]
"""One ledger for whoever has the secret link, or a way to connect with each person's token."""
IDLE_S = 8 * 3600
_MOST_PER_PERSON = 50


def is_same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


@dataclass
class Session:
    ledger: Ledger
    caller: Caller
    id: str = field(default_factory=secrets.token_urlsafe, repr=False)
    form_token: str = field(default_factory=secrets.token_urlsafe, repr=False)
    """In every form that changes something. Another site cannot know it."""
    uploads: Uploads = field(default_factory=Uploads)
    news: Receipt | None = None
    """That of the last change, until a page has shown it."""
    last_seen: float = field(default_factory=time.monotonic)

    def may(self, name: str) -> bool:
        """Only to leave out what would be refused. The server decides."""
        rpc, caller = RPCS[name], self.caller
        has_role = not rpc.roles.isdisjoint(caller.roles)
        return has_role and rpc.is_open_to_limits(caller.indices, caller.published_only)


class Sessions:
    def __init__(self, access: Access) -> None:
        self._access = access
        self.secret = secrets.token_urlsafe() if isinstance(access, Ledger) else ""
        """Empty if people sign in with tokens."""
        self._open: dict[str, Session] = {}
        self._lock = Lock()

    def find(self, id: str) -> Session | None:
        now = time.monotonic()
        for session in self._all():
            if now - session.last_seen > IDLE_S:
                self.end(session)
        if found := self._open.get(id):
            found.last_seen = now
        return found

    def by_secret(self, secret: str) -> Session | None:
        if isinstance(self._access, Ledger) and is_same(secret, self.secret):
            return self._start(self._access)
        return None

    def by_token(self, token: str) -> Session:
        if isinstance(self._access, Ledger):
            raise Unauthenticated("BAD_TOKEN", "This console takes no tokens. Open its link.")
        if not token.strip():
            raise Unauthenticated("TOKEN_REQUIRED", "Paste your token to sign in.")
        ledger = self._access(token)
        try:
            return self._start(ledger)
        except BaseException:
            ledger.close()
            raise

    def end(self, session: Session) -> None:
        with self._lock:
            was_open = self._open.pop(session.id, None)
        if was_open:
            session.uploads.clear()
            if session.ledger is not self._access:
                session.ledger.close()

    def close(self) -> None:
        for session in self._all():
            self.end(session)

    def _all(self) -> list[Session]:
        with self._lock:
            return list(self._open.values())

    def _start(self, ledger: Ledger) -> Session:
        session = Session(ledger, ledger.caller())
        others = [other for other in self._all() if other.caller.name == session.caller.name]
        if len(others) >= _MOST_PER_PERSON:
            self.end(min(others, key=lambda other: other.last_seen))
        with self._lock:
            self._open[session.id] = session
        return session
