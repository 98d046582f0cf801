"""How a call reaches the ledger: in this process, or through a server."""

from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

from indexledger.answers import Answer
from indexledger.service import wire
from ledger.errors import InvalidInput

DEFAULT_DATABASE = "indexledger.db"
T = TypeVar("T")
Day = date | str | None
KnownAt = int | datetime | str | None


class _Transport(Protocol):
    def call(self, name: str, request: Any) -> Any: ...
    def close(self) -> None: ...


def as_text(day: Day) -> str:
    return str(day.date() if isinstance(day, datetime) else day or "")


class Connection:
    def __init__(
        self,
        db: str | Path | None = None,
        *,
        server: str | None = None,
        actor: str | None = None,
        clock: Callable[[], datetime] | None = None,
    ) -> None:
        """Opens `db`, a file or a PostgreSQL URL, or connects to `server`, as HOST:PORT.

        `actor` and `clock` are for `db` only: a server decides both for itself.
        """
        self._transport: _Transport
        if server and (db or actor or clock):
            raise InvalidInput("BAD_ARGUMENT", "Give a database or a server, not both.")
        if server:
            from indexledger.service.remote import Remote

            self._transport = Remote(server)
        else:
            from indexledger.embedded import Embedded

            self._transport = Embedded(str(db or DEFAULT_DATABASE), actor, clock)

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _known_at(self, known_at: KnownAt) -> str:
        return "" if known_at is None else str(known_at)

    def _send(self, name: str, **fields: Any) -> Any:
        texts = {key: as_text(v) if isinstance(v, date) else v for key, v in fields.items()}
        return self._transport.call(name, wire.request_type(name)(**texts))

    def _call(self, name: str, _: type[T], **fields: Any) -> T:
        answer: T = self._send(name, **fields)
        return answer

    def _list(self, name: str, _: type[T], known_at: KnownAt, **fields: Any) -> Answer[T]:
        answer: Answer[T] = self._send(name, known_at=self._known_at(known_at), **fields)
        return answer
