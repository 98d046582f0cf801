"""Rulebooks, reviews and maintenance."""

from collections.abc import Sequence

from indexledger import answers, usecases
from indexledger.answers import Answer
from indexledger.client.connection import Connection, Day, KnownAt, day_text


def _ids(ids: Sequence[str]) -> list[str]:
    return [ids] if isinstance(ids, str) else list(ids)


class Reviews(Connection):
    def rulebooks(self) -> Answer[answers.RulebookSummary]:
        """The rulebooks that come with the release."""
        return self._list(usecases.rpcs.ListRulebooks, None)

    def rulebook(self, ticker: str) -> answers.Rulebook:
        """The bundled rulebook with a `ticker`, as TOML, and the data that it needs."""
        return self._call(usecases.rpcs.GetRulebook, rulebook=ticker)

    def schedule(
        self, index: str, *, start: Day = None, end: Day = None, known_at: KnownAt = None
    ) -> Answer[answers.ScheduledReview]:
        """An index's review dates, by default up to a year after its last rebalance or `start`."""
        return self._list(
            usecases.rpcs.ListSchedule,
            known_at,
            index=index,
            start=day_text(start),
            end=day_text(end),
        )

    def review(
        self,
        index: str,
        *,
        on: Day,
        include: Sequence[str] = (),
        exclude: Sequence[str] = (),
        as_recorded: bool = False,
        known_at: KnownAt = None,
        clear_overrides: bool = False,
    ) -> answers.Review:
        """Runs the review that takes effect after the close of `on`, and records nothing.

        `include` and `exclude` are securities that the committee puts in or keeps out, whatever the
        rules say. `as_recorded` runs a recorded review on what was known when it was recorded, to
        prove it: check the result's `comparison`. A recorded review keeps its overrides, unless you
        give others or `clear_overrides`.
        """
        return self._call(
            usecases.rpcs.GetReview,
            index=index,
            on=day_text(on),
            include=_ids(include),
            exclude=_ids(exclude),
            as_recorded=as_recorded,
            clear_overrides=clear_overrides,
            known_at=self._known_at(known_at),
        )

    def apply_review(
        self,
        index: str,
        *,
        on: Day,
        include: Sequence[str] = (),
        exclude: Sequence[str] = (),
        reason: str = "",
        discovered: Day = None,
        dry_run: bool = False,
        idempotency_key: str = "",
        clear_overrides: bool = False,
        unchanged_since: int | None = None,
    ) -> answers.Receipt:
        """Runs a review, and records it with its rebalance.

        `include`, `exclude` and `clear_overrides` are as in `review`. They need a reason, and so
        does changing a review that is already recorded.
        """
        return self._call(
            usecases.rpcs.ApplyReview,
            index=index,
            on=day_text(on),
            include=_ids(include),
            exclude=_ids(exclude),
            clear_overrides=clear_overrides,
            unchanged_since=unchanged_since,
            reason=reason,
            discovered=day_text(discovered),
            validate_only=dry_run,
            idempotency_key=idempotency_key,
        )

    def accept_review(
        self,
        index: str,
        *,
        on: Day,
        reason: str,
        dry_run: bool = False,
        idempotency_key: str = "",
        unchanged_since: int | None = None,
    ) -> answers.Receipt:
        """Keeps a recorded review that is out of date, until its result would change again."""
        return self._call(
            usecases.rpcs.AcceptReview,
            index=index,
            on=day_text(on),
            unchanged_since=unchanged_since,
            reason=reason,
            validate_only=dry_run,
            idempotency_key=idempotency_key,
        )

    def proforma(
        self, index: str, *, on: Day = None, as_of: Day = None, known_at: KnownAt = None
    ) -> Answer[answers.ProformaHolding]:
        """The holdings that a recorded rebalance or change will bring after the close of `on`.

        By default that is the next one. They are at the latest prices, or at those of `as_of`.
        """
        return self._list(
            usecases.rpcs.ListProformaHoldings,
            known_at,
            index=index,
            on=day_text(on),
            as_of=day_text(as_of),
        )

    def proposals(
        self, index: str, *, on: Day = None, known_at: KnownAt = None
    ) -> Answer[answers.Proposal]:
        """The maintenance to be announced on a day, by default that of the last close."""
        return self._list(usecases.rpcs.ListProposals, known_at, index=index, on=day_text(on))

    def apply_proposals(
        self,
        index: str,
        *,
        on: Day = None,
        securities: Sequence[str] = (),
        reason: str = "",
        discovered: Day = None,
        dry_run: bool = False,
        idempotency_key: str = "",
    ) -> answers.Receipt:
        """Records the proposals that are ready, or only those about some `securities`."""
        return self._call(
            usecases.rpcs.ApplyProposals,
            index=index,
            on=day_text(on),
            securities=_ids(securities),
            reason=reason,
            discovered=day_text(discovered),
            validate_only=dry_run,
            idempotency_key=idempotency_key,
        )

    def backtest(
        self,
        *indices: str,
        end: Day,
        start: Day = None,
        reviews_only: bool = False,
        reason: str = "",
        dry_run: bool = False,
        idempotency_key: str = "",
    ) -> answers.Receipt:
        """Records all reviews and maintenance of a period that are not recorded yet, as one commit.

        The parents of the indices are included, and go first. `reviews_only` leaves maintenance
        out.
        """
        return self._call(
            usecases.rpcs.Backtest,
            indices=indices,
            start=day_text(start),
            end=day_text(end),
            reviews_only=reviews_only,
            reason=reason,
            validate_only=dry_run,
            idempotency_key=idempotency_key,
        )
