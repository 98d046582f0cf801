"""A page token holds a position and an offset, so every page reads the same state."""

from typing import Any

from indexledger.answers import Answer
from indexledger.usecases.arguments import bad_argument

DEFAULT_PAGE_SIZE = 5_000
MAX_PAGE_SIZE = 20_000


def resume(request: Any) -> int:
    """Pins a request to its token's position, and returns the offset."""
    if request.page_size < 0:
        raise bad_argument("page_size must not be negative. Leave it 0 for the default.")
    if not request.page_token:
        return 0
    position, _, offset = request.page_token.partition(":")
    if not all(part.isascii() and part.isdigit() and len(part) < 19 for part in (position, offset)):
        raise bad_argument("page_token is not one of ours. Pass on next_page_token unchanged.")
    request.known_at = position
    return int(offset)


def page_of(answer: Answer[Any], offset: int, size: int) -> tuple[list[Any], str]:
    """The rows, and the token of the next page."""
    end = offset + min(size or DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE)
    return list(answer.rows[offset:end]), f"{answer.position}:{end}" if end < len(answer) else ""
