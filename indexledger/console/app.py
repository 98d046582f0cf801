"""Every path of the console."""

from collections.abc import Collection
from importlib.resources import files

from starlette.responses import Response
from starlette.routing import Route, Router
from starlette.types import ASGIApp

from indexledger.console.endpoints import Endpoints, View
from indexledger.console.guard import Guard
from indexledger.console.pages import case, day, imports, index, log, review, today
from indexledger.console.sessions import Sessions
from indexledger.console.visit import Visit
from indexledger.report.pages import style_sheet
from indexledger_ledger.errors import NotFound


def _unknown(visit: Visit) -> Response:
    raise NotFound("UNKNOWN_PAGE", "There is no such page. Check the link.")


def _static(name: str, media_type: str, before: str = "") -> Route:
    text = before + (files(__package__) / "static" / name).read_text(encoding="utf-8")
    return Route(f"/static/{name}", lambda _: Response(text, media_type=media_type))


def console_app(
    sessions: Sessions, hosts: Collection[str], cookie: str, upload_bytes: int
) -> ASGIApp:
    endpoints = Endpoints(sessions, cookie)

    def page(path: str, show: View, change: View | None = None, upload_bytes: int = 0) -> Route:
        methods = ["GET", "POST"] if change else ["GET"]
        return Route(path, endpoints.page(show, change, upload_bytes), methods=methods)

    routes = [
        page("/", today.show),
        page("/indices/{index}", index.show),
        page("/indices/{index}/ticks", index.ticks),
        page("/indices/{index}/reviews/{on}", review.show, review.change),
        page("/indices/{index}/{on}", day.show),
        page("/indices/{index}/{on}/proof", day.proof),
        page("/indices/{index}/{on}/delivery", day.delivery),
        page("/cases", case.show_all),
        page("/cases/{case}", case.show, case.decide),
        page("/import", imports.show_form, imports.upload, upload_bytes),
        page("/import/{upload}", imports.show, imports.record),
        page("/commits", log.show_all),
        page("/commits/{position}", log.show),
        page("/history", log.history),
        page("/sign-out", lambda visit: visit.go_to("/"), endpoints.sign_out),
        Route("/sign-in", endpoints.sign_in, methods=["POST"]),
        _static("console.css", "text/css", before=style_sheet()),
        _static("console.js", "text/javascript"),
        _static("icon.svg", "image/svg+xml"),
        page("/{rest:path}", _unknown),
    ]
    return Guard(Router(routes), hosts)
