"""One request of someone who was let in. All its queries are answered at one position."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Generic, TypeVar
from urllib.parse import quote, unquote, urlencode

from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from indexledger.answers import Commit, Receipt
from indexledger.client import Ledger
from indexledger.console.paging import Page, page_of
from indexledger.console.rendering import render, status_of
from indexledger.console.sessions import Session
from indexledger_ledger.errors import (
    InvalidInput,
    LedgerError,
    NotFound,
    OutOfRange,
    PermissionDenied,
    Refused,
)

Row = TypeVar("Row")
_DAY, _TIME = r"\d{4}-\d\d-\d\d", r"\d\d:\d\d(?::\d\d(?:\.\d+)?)?"


@dataclass(frozen=True)
class Part(Generic[Row]):
    """The rows of one section of a page, or why it has none."""

    rows: Sequence[Row] = ()
    refusal: str = ""
    is_denied: bool = False


def part(query: Callable[[], Iterable[Row]]) -> Part[Row]:
    """A refusal costs only its section. A lost server or damage still costs the page."""
    try:
        return Part(list(query()))
    except PermissionDenied as error:
        if error.reason != "NOT_ALLOWED":
            raise
        return Part(is_denied=True)
    except (NotFound, OutOfRange, Refused) as error:
        return Part(refusal=error.message)


def day_from(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not 1000 < day.year < 9000:
        raise InvalidInput("BAD_ARGUMENT", f"{text!r} is not a date. Write it like 2024-01-31.")
    return day


def number_from(text: str) -> int:
    if not (text.isdecimal() and len(text) < 19):
        raise InvalidInput("BAD_ARGUMENT", f"{text!r} is no position or version. Check the link.")
    return int(text)


def _in_utc(known_at: str) -> str:
    """The pages give all times in UTC, so one that is typed needs no zone."""
    if re.fullmatch(_DAY, known_at):
        return f"{known_at}T23:59:59.999999Z"
    match = re.fullmatch(f"({_DAY})[T ]({_TIME})(?: UTC)?", known_at)
    return f"{match[1]}T{match[2]}Z" if match else known_at


class Visit:
    def __init__(self, request: Request, session: Session, form: FormData, can_leave: bool) -> None:
        self.session, self.form, self.can_leave = session, form, can_leave
        self.may, self.path = session.may, request.scope["path"]
        self.named = {name: unquote(text) for name, text in request.path_params.items()}
        """The parts of the path."""
        given = request.query_params.items()
        self.query = {name: text.strip() for name, text in given if text.strip()}
        self.query.pop("secret", None)
        self.refusal: LedgerError | None = None
        """That of the form which was just sent."""

    # The position.

    @cached_property
    def head(self) -> int:
        return self.session.ledger.caller().position

    @cached_property
    def position(self) -> int:
        if known_at := self.query.get("known_at"):
            return self.session.ledger.caller(known_at=_in_utc(known_at)).position
        return self.head

    @cached_property
    def ledger(self) -> Ledger:
        return self.session.ledger.pinned(self.position)

    @property
    def is_pinned(self) -> bool:
        return "known_at" in self.query

    @property
    def is_past(self) -> bool:
        return self.position < self.head

    @cached_property
    def commit(self) -> Commit | None:
        return self.ledger.head() if self.position and self.may("GetHead") else None

    @cached_property
    def next_commit(self) -> Commit | None:
        if self.is_past and self.may("ListCommits"):
            return self.session.ledger.log(after=self.position, limit=1)[0]
        return None

    # Links, which keep the position.

    def link(self, *parts: object, **query: object) -> str:
        path = "/" + "/".join(quote(str(part), safe="") for part in parts)
        return _url(path, {"known_at": self.query.get("known_at"), **query})

    def here(self, **changes: object) -> str:
        return _url(self.path, self.query | changes)

    # Answering.

    def field(self, name: str) -> str:
        text = self.form.get(name)
        return text.replace("\r\n", "\n") if isinstance(text, str) else ""

    def paged(self, name: str, rows: Sequence[Row], size: int = 25) -> Page[Row]:
        return page_of(name, rows, self.query.get(f"{name}_page", ""), size)

    def page(self, template: str, /, **values: object) -> Response:
        news = self.session.news
        response = render(template, status_of(self.refusal), visit=self, news=news, **values)
        self.session.news = None
        return response

    def go_to(self, url: str, news: Receipt | None = None) -> Response:
        self.session.news = news
        return RedirectResponse(url, 303)


def _url(path: str, query: dict[str, object]) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path
