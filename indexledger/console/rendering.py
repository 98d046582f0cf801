"""Templates into responses, with the report's filters and a few more."""

from decimal import Decimal
from functools import cache

from jinja2 import Environment
from markupsafe import Markup, escape
from starlette.responses import HTMLResponse

from indexledger.report import wording
from indexledger.report.pages import environment
from indexledger_ledger import errors

_STATUSES = {
    errors.InvalidInput: 400,
    errors.Unauthenticated: 401,
    errors.PermissionDenied: 403,
    errors.NotFound: 404,
    errors.OutOfRange: 404,
    errors.Refused: 409,
    errors.LimitExceeded: 413,
    errors.Unavailable: 503,
    errors.Cancelled: 504,
}


def status_of(error: errors.LedgerError | None) -> int:
    return 200 if error is None else _STATUSES.get(type(error), 500)


def _message(text: str) -> Markup:
    """The ledger's messages put commands between backticks."""
    parts = [escape(wording.visible(part)) for part in text.split("`")]
    if len(parts) % 2 == 0:
        return Markup("`").join(parts)
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(part) if n % 2 else part for n, part in enumerate(parts))


def _signed(value: Decimal | float, decimals: int = 2) -> str:
    return f"{value:+,.{decimals}f}" if value else f"{0:.{decimals}f}"


def _weight(value: Decimal) -> str:
    """A small weight must not read as none."""
    return f"{value * 100:.3f}%" if value >= Decimal("0.00001") or not value else "<0.001%"


@cache
def _environment() -> Environment:
    own = environment(__package__)
    own.filters.update(message=_message, signed=_signed, weight=_weight)
    return own


def render(template: str, status: int = 200, /, **values: object) -> HTMLResponse:
    return HTMLResponse(_environment().get_template(template).render(values), status)
