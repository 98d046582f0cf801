"""The server's log: a line for each command it records, denial and failure, but no request body."""

import json
import logging
import sys
import time
from datetime import UTC, datetime
from typing import Any

from indexledger.settings import Settings

log = logging.getLogger("indexledger.server")
_PROGRESS_EVERY_S = 5


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        when = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        head = {"time": when, "level": record.levelname.lower(), "message": record.getMessage()}
        fields: dict[str, Any] = dict(getattr(record, "fields", {}))
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        if self._as_json:
            return json.dumps(head | fields)
        words = [*head.values(), *(f"{name}={value}" for name, value in fields.items())]
        return ascii(" ".join(words))[1:-1]  # Users' text cannot forge a line.


def start_logging(settings: Settings) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(settings.log_format == "json"))
    logger = logging.getLogger("indexledger")
    logger.addHandler(handler)
    logger.setLevel(settings.log_level.upper())


class LoggedProgress:
    """Only of work that takes a while."""

    def __init__(self) -> None:
        self._since = 0.0

    def __call__(self, what: str, done: int, total: int) -> None:
        now = time.monotonic()
        if not done:
            self._since = now
        elif now - self._since > _PROGRESS_EVERY_S:
            self._since = now
            log.info(what, extra={"fields": {"done": done, "total": total}})
