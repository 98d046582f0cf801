"""The present: who is asking, and what waits for a person."""

from indexledger import answers, usecases
from indexledger.answers import Answer
from indexledger.client.connection import Connection, KnownAt


class Status(Connection):
    def status(self, *, known_at: KnownAt = None) -> Answer[answers.Concern]:
        """What waits for a person, in all indices.

        It depends on the day too. At a past position, it is what waited until the next commit.
        """
        return self._list(usecases.rpcs.ListConcerns, known_at)

    def caller(self, *, known_at: KnownAt = None) -> answers.Caller:
        """Who is calling, and what their token allows. Any valid token may ask."""
        return self._call(usecases.rpcs.GetCaller, known_at=self._known_at(known_at))
