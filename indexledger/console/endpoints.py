"""From a request to a page's function: signing in, reading a form, and wording a failure."""

import logging
import re
from collections.abc import Awaitable, Callable

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import RedirectResponse, Response

from indexledger.console.guard import limited
from indexledger.console.rendering import render, status_of
from indexledger.console.sessions import Session, Sessions, is_same
from indexledger.console.visit import Visit
from indexledger_ledger.errors import (
    Cancelled,
    InvalidInput,
    LedgerError,
    PermissionDenied,
    Unauthenticated,
    Unavailable,
)

View = Callable[[Visit], Response]
Endpoint = Callable[[Request], Awaitable[Response]]
FORM_BYTES = 2**18
log = logging.getLogger("indexledger.console")


class Endpoints:
    def __init__(self, sessions: Sessions, cookie: str) -> None:
        self._sessions, self._cookie = sessions, cookie

    def page(self, show: View, change: View | None = None, upload_bytes: int = 0) -> Endpoint:
        """A form is sent to its own page, so that `show` can draw it again with a refusal."""

        async def endpoint(request: Request) -> Response:
            form, refusal, session = FormData(), None, None
            try:
                session = await run_in_threadpool(self._session_of, request)
                if request.method == "POST":
                    takes_files = upload_bytes and session and session.may("Import")
                    form = await _form_of(request, upload_bytes if takes_files else FORM_BYTES)
            except LedgerError as error:
                refusal = error
            try:
                if session is None:
                    return self._door(request, form, refusal)
                visit = Visit(request, session, form, can_leave=not self._sessions.secret)
                visit.refusal = refusal
                act = change if request.method == "POST" and not refusal else None
                response = await run_in_threadpool(self._respond, request, visit, show, act)
                if request.cookies.get(self._cookie) != session.id:
                    self._set_cookie(request, response, session)
                return response
            finally:
                await form.close()

        return endpoint

    async def sign_in(self, request: Request) -> Response:
        form = FormData()
        try:
            form = await _form_of(request, FORM_BYTES)
            session = await run_in_threadpool(self._sessions.by_token, str(form.get("token", "")))
        except LedgerError as error:
            return self._door(request, form, error)
        response = RedirectResponse(_local(str(form.get("next", ""))), 303)
        self._set_cookie(request, response, session)
        return response

    def sign_out(self, visit: Visit) -> Response:
        self._sessions.end(visit.session)
        response = RedirectResponse("/", 303)
        response.delete_cookie(self._cookie)
        return response

    def _session_of(self, request: Request) -> Session | None:
        known = self._sessions.find(request.cookies.get(self._cookie, ""))
        return known or self._sessions.by_secret(request.query_params.get("secret", ""))

    def _set_cookie(self, request: Request, response: Response, session: Session) -> None:
        # Not strict, so that a link which a colleague sent opens without signing in again.
        is_tls = request.scope["scheme"] == "https"
        response.set_cookie(self._cookie, session.id, secure=is_tls, httponly=True, samesite="lax")

    def _door(self, request: Request, form: FormData, error: LedgerError | None) -> Response:
        """For someone who is not let in. It tells nothing of the ledger."""
        wanted = f"{request.scope['path']}?{request.url.query}".removesuffix("?")
        return render(
            "door.html",
            status_of(error) if error else 401,
            takes_tokens=not self._sessions.secret,
            next=_local(str(form.get("next", wanted))),
            error=error,
            reason=str(form.get("reason", "")),
            decision=str(form.get("decision", "")),
        )

    def _respond(self, request: Request, visit: Visit, show: View, change: View | None) -> Response:
        try:
            if change:
                try:
                    _check_form(visit)
                    return change(visit)
                except (Unavailable, Cancelled):  # It may be recorded, so its key must be kept.
                    raise
                except LedgerError as error:
                    visit.refusal = error
            return show(visit)
        except Unauthenticated as error:
            self._sessions.end(visit.session)
            return self._door(request, visit.form, error)
        except LedgerError as error:
            failure = visit.refusal or error
        except Exception:
            log.exception("The page %s failed.", visit.path)
            failure = LedgerError("INTERNAL", "The console failed. Its log has the cause.")
        return render("failure.html", status_of(failure), visit=visit, failure=failure)


def _check_form(visit: Visit) -> None:
    if not is_same(visit.field("form_token"), visit.session.form_token):
        raise PermissionDenied(
            "NOT_ALLOWED",
            "This form is from another site, or from before you signed in. Nothing was recorded. "
            "Send it again from this page.",
        )


async def _form_of(request: Request, max_bytes: int) -> FormData:
    try:
        return await limited(request, max_bytes).form()
    except (HTTPException, ClientDisconnect) as error:
        cause = getattr(error, "detail", "It broke off.")
        raise InvalidInput(
            "BAD_ARGUMENT", f"The form cannot be read. {cause} Nothing was recorded. Send it again."
        ) from None


def _local(url: str) -> str:
    """Signing in never leads to another site."""
    return url if re.fullmatch(r"/(?![/\\])[!-~]*", url) else "/"
