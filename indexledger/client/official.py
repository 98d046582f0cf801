"""The official record: publishing, cases and proofs."""

from datetime import datetime

from indexledger import answers, usecases
from indexledger.answers import Answer
from indexledger.client.connection import Connection, Day, KnownAt, day_text


class Official(Connection):
    def publish(
        self,
        *indices: str,
        through: Day,
        allow_stale: bool = False,
        reason: str = "",
        dry_run: bool = False,
        idempotency_key: str = "",
    ) -> answers.Receipt:
        """Makes the closes up to the day `through` official. Those that already are stay as they
        are.

        It refuses a day on which over half the weight has no price, or an FX rate is over seven
        days old, unless you pass `allow_stale`.
        """
        return self._call(
            usecases.rpcs.Publish,
            indices=indices,
            through=day_text(through),
            allow_stale=allow_stale,
            reason=reason,
            validate_only=dry_run,
            idempotency_key=idempotency_key,
        )

    def cases(
        self, index: str = "", *, status: str = "", case: str = "", known_at: KnownAt = None
    ) -> Answer[answers.Case]:
        """The correction cases: all, or those of one index, with one `status`, or with the id
        `case`.
        """
        return self._list(usecases.rpcs.ListCases, known_at, index=index, status=status, case=case)

    def case_days(self, case: str, *, known_at: KnownAt = None) -> Answer[answers.Difference]:
        """The closes that restating `case` would replace. Once closed, its days as it opened."""
        return self._list(usecases.rpcs.ListCaseDays, known_at, case=case)

    def decision_previews(
        self, case: str, *, known_at: KnownAt = None
    ) -> Answer[answers.DecisionPreview]:
        """What each possible decision on `case` would publish, and the next close's jump."""
        return self._list(usecases.rpcs.ListDecisionPreviews, known_at, case=case)

    def audit(
        self, *indices: str, reason: str = "", dry_run: bool = False, idempotency_key: str = ""
    ) -> answers.Receipt:
        """Opens pending cases for the closes that release 0.1.0 got wrong. It restates nothing.

        It looks at all `indices` unless some are named.
        """
        return self._call(
            usecases.rpcs.Audit,
            indices=indices,
            reason=reason,
            validate_only=dry_run,
            idempotency_key=idempotency_key,
        )

    def decide(
        self,
        case: str,
        decision: str,
        *,
        reason: str,
        dry_run: bool = False,
        idempotency_key: str = "",
        unchanged_since: int | None = None,
    ) -> answers.Receipt:
        """Settles a `case` by a `decision`: `restate`, `fix-forward` or `waive`.

        A waived or fixed-forward case can be decided again.
        """
        return self._call(
            usecases.rpcs.Decide,
            case=case,
            decision=decision,
            unchanged_since=unchanged_since,
            reason=reason,
            validate_only=dry_run,
            idempotency_key=idempotency_key,
        )

    def diff(
        self,
        index: str,
        *,
        before: int | datetime | str,
        published: bool = False,
        start: Day = None,
        end: Day = None,
        variant: str = "",
        currency: str = "",
        known_at: KnownAt = None,
    ) -> Answer[answers.Difference]:
        """The closes that changed between `before` and `known_at`, with the commits responsible.

        Each is a position or a time. `published` compares the official closes instead of the
        calculated ones.
        """
        return self._list(
            usecases.rpcs.ListDifferences,
            known_at,
            index=index,
            before=str(before),
            published=published,
            start=day_text(start),
            end=day_text(end),
            variant=variant,
            currency=currency,
        )

    def versions(
        self, index: str, *, on: Day, known_at: KnownAt = None
    ) -> Answer[answers.CloseVersion]:
        """Every version of a published close, with who changed it, when and why."""
        return self._list(usecases.rpcs.ListCloseVersions, known_at, index=index, on=day_text(on))

    def reconstruct(
        self,
        index: str,
        *,
        on: Day,
        variant: str = "",
        currency: str = "",
        known_at: KnownAt = None,
    ) -> Answer[answers.Proof]:
        """Replays every version of a published close from the raw events, and shows the arithmetic.

        A close that does not replay raises no error: check each proof's `matches`.
        """
        return self._list(
            usecases.rpcs.Reconstruct,
            known_at,
            index=index,
            on=day_text(on),
            variant=variant,
            currency=currency,
        )
