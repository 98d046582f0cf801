"""Queries of an index's history."""

from indexledger import answers, usecases
from indexledger.answers import Answer
from indexledger.client.connection import Connection, Day, KnownAt, day_text


class Calculation(Connection):
    def indices(self, *indices: str, known_at: KnownAt = None) -> Answer[answers.IndexSummary]:
        """The `indices`, and how far each can be calculated."""
        return self._list(usecases.rpcs.ListIndices, known_at, indices=indices)

    def levels(
        self,
        index: str,
        *,
        start: Day = None,
        end: Day = None,
        variant: str = "",
        currency: str = "",
        published: bool = False,
        original: bool = False,
        known_at: KnownAt = None,
    ) -> Answer[answers.Level]:
        """An index's closes, as calculated from all that is known.

        With `published`, they are the official closes in their latest versions, and with
        `original`, as first published. Both leave out the days that are not published.
        """
        return self._list(
            usecases.rpcs.ListLevels,
            known_at,
            record="original" if original else "published" if published else "calculated",
            index=index,
            start=day_text(start),
            end=day_text(end),
            variant=variant,
            currency=currency,
        )

    def weights(
        self, index: str, *, on: Day = None, known_at: KnownAt = None
    ) -> Answer[answers.Weight]:
        """The holdings at a close, by default the last, before any rebalance of that evening."""
        return self._list(usecases.rpcs.ListWeights, known_at, index=index, on=day_text(on))

    def group_weights(
        self, index: str, by: str, *, on: Day = None, known_at: KnownAt = None
    ) -> Answer[answers.GroupWeight]:
        """The weights at a close, by default the last, added up for each value of `by`.

        That is an attribute, such as `sector`, or a column of the securities, such as `country`.
        """
        return self._list(
            usecases.rpcs.ListGroupWeights, known_at, index=index, on=day_text(on), attribute=by
        )

    def divisors(
        self,
        index: str,
        *,
        start: Day = None,
        end: Day = None,
        variant: str = "",
        currency: str = "",
        known_at: KnownAt = None,
    ) -> Answer[answers.DivisorChange]:
        """Every change of a divisor, with the events that caused it."""
        return self._list(
            usecases.rpcs.ListDivisorChanges,
            known_at,
            index=index,
            start=day_text(start),
            end=day_text(end),
            variant=variant,
            currency=currency,
        )

    def contributions(
        self,
        index: str,
        *,
        start: Day = None,
        end: Day = None,
        variant: str = "",
        currency: str = "",
        known_at: KnownAt = None,
    ) -> Answer[answers.Contribution]:
        """Each member's part in the move from the close of `start` to the close of `end`.

        It covers one series: by default the index's first variant, in its first currency.
        """
        return self._list(
            usecases.rpcs.ListContributions,
            known_at,
            index=index,
            start=day_text(start),
            end=day_text(end),
            variant=variant,
            currency=currency,
        )

    def turnover(
        self, index: str, *, start: Day = None, end: Day = None, known_at: KnownAt = None
    ) -> Answer[answers.Turnover]:
        """The one-way turnover of each evening that had a rebalance or changes."""
        return self._list(
            usecases.rpcs.ListTurnovers,
            known_at,
            index=index,
            start=day_text(start),
            end=day_text(end),
        )

    def opening(
        self,
        index: str,
        *,
        after: Day = None,
        variant: str = "",
        currency: str = "",
        known_at: KnownAt = None,
    ) -> Answer[answers.OpeningHolding]:
        """The holdings and the divisor on the morning that follows the close of `after`.

        By default that is the last close, and the series is the first variant in the first
        currency.
        """
        return self._list(
            usecases.rpcs.ListOpeningHoldings,
            known_at,
            index=index,
            after=day_text(after),
            variant=variant,
            currency=currency,
        )

    def coming(self, index: str, *, known_at: KnownAt = None) -> Answer[answers.ComingEvent]:
        """The recorded actions, rebalances and changes of the year after an index's last close."""
        return self._list(usecases.rpcs.ListComingEvents, known_at, index=index)
