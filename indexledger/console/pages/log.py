"""The log: its commits, one commit, and the versions of a security's facts."""

from datetime import timedelta

from starlette.responses import Response

from indexledger.answers import Commit
from indexledger.console.visit import Visit, day_from, number_from
from indexledger_ledger.errors import NotFound

_COMMITS_SHOWN = 20
_MOST_EVENTS = 5_000
"""Listing what a commit did reads it whole, and one commit can hold ten years of closes."""


def show_all(visit: Visit) -> Response:
    """Newest first. `before` is the position at which the page starts."""
    visit.ledger.log(limit=1)  # Any token may ask for a head, but not all may read the log.
    commits: list[Commit] = []
    position = visit.position
    if before := visit.query.get("before"):
        position = min(position, visit.ledger.head(known_at=before).position)
    while position and len(commits) < _COMMITS_SHOWN:
        commits.append(visit.ledger.head(known_at=position))
        position = commits[-1].first_position - 1
    return visit.page("commits.html", commits=commits, older=position)


def show(visit: Visit) -> Response:
    """The position may be that of any event in the commit."""
    position, ledger = number_from(visit.named["position"]), visit.ledger
    if not 0 < position <= visit.position:
        raise NotFound(
            "UNKNOWN_FACT",
            f"There is no event at position {position} in a log that ends at {visit.position}. "
            "Check the link, or move to a later moment.",
        )
    [commit] = ledger.log(after=position - 1, limit=1)
    before, effects = commit.first_position - 1, None
    is_large = commit.position - before > _MOST_EVENTS
    if not is_large:
        effects = next(ledger.follow(after=before, until_head=True))
    return visit.page(
        "commit.html",
        commit=commit,
        event=position,
        is_large=is_large,
        effects=effects,
        closes=visit.paged("closes", effects.closes if effects else [], 15),
    )


def history(visit: Visit) -> Response:
    """With `on`, the month up to that day. With `kind`, all of that kind."""
    security, kind = visit.query.get("security", ""), visit.query.get("kind", "")
    end = day_from(visit.query["on"]) if "on" in visit.query and not kind else None
    start = end and end - timedelta(31)
    facts = visit.ledger.history(security, kind=kind, start=start, end=end)
    newest_first = sorted(facts, key=lambda fact: (str(fact.date or ""), fact.position))[::-1]
    return visit.page("history.html", security=security, facts=visit.paged("facts", newest_first))
