"""The ledger as a limited reader sees it. Use cases run on it unchanged."""

from indexledger.engine.context import Context
from indexledger_ledger.commits import Commit
from indexledger_projections.market.state import Market

NOT_SHOWN = "(not shown to a limited reader)"


class LimitedContext(Context):
    """Its markets lack what is not announced, and its commits their free text."""

    is_limited = True

    def __init__(self, whole: Context, indices: tuple[str, ...]) -> None:
        loaded = {name: getattr(whole, name) for name in ("settings", "live", "signing_key")}
        vars(self).update(vars(whole) | loaded)
        self._whole, self._indices = whole, indices

    def market(self, known_at: str = "") -> Market:
        market = self._whole.market(known_at)
        # By today's date, a past position would give away a plan that was put off unannounced.
        now = self.last_moment_of(market.snapshot.position) if known_at else self.clock()
        return self.cache.embargoes.public(market, self._indices, now)

    def commit_holding(self, position: int) -> Commit:
        return self.shown(self._whole.commit_holding(position))

    def shown(self, commit: Commit) -> Commit:
        details = commit.details
        texts = {name: NOT_SHOWN for name in ("reason", "summary") if getattr(details, name)}
        keys = {"idempotency_key": "", "request_digest": ""}
        return commit._replace(details=details.model_copy(update=texts | keys))
