"""What every request must pass, and what every response says, whoever is asking."""

from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from indexledger_ledger.errors import LimitExceeded

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, hosts: Collection[str]) -> None:
        """`hosts` are the names that the console answers to. One may start with `*.`."""
        self._app, self._hosts = app, hosts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        # An id may hold a slash, so a path is matched before it is decoded.
        scope["path"] = scope["raw_path"].decode("latin-1")
        app = self._refusal(scope) or self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        if not self._answers_to(host):  # Another site may have pointed its own name at this one.
            text = "The console does not answer to this name. Use the link that it printed."
            return PlainTextResponse(text, 421)
        own = f"{scope['scheme']}://{host}"
        is_foreign = (
            headers.get("origin", own) != own
            or headers.get("sec-fetch-site", "same-origin") != "same-origin"
        )
        if is_foreign and scope["method"] not in ("GET", "HEAD"):
            text = "Another site sent this form. Nothing was recorded. Use the console's own page."
            return PlainTextResponse(text, 403)
        return None

    def _answers_to(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return name in self._hosts or f"*.{name.partition('.')[2]}" in self._hosts


def limited(request: Request, max_bytes: int) -> Request:
    """The same request, whose body is refused as soon as it is known to be too long."""
    received = 0

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if max(received, int(request.headers.get("content-length", 0))) > max_bytes:
            raise LimitExceeded(
                "TOO_LARGE",
                f"That is more than the {max_bytes / 2**20:,g} MiB that this form takes. Nothing "
                "was recorded. Send it in parts.",
            )
        return message

    return Request(request.scope, receive)
