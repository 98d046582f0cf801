"""Reading the log, through SQLAlchemy Core: the ORM is slow to load, and slow for each row."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import sqlalchemy as sa

from indexledger_ledger.cancellation import stop_if_cancelled
from indexledger_ledger.chain import GENESIS, HASH_SIZE, HashedEvent
from indexledger_ledger.checked_reads import Condition, read_checked, require_present
from indexledger_ledger.commits import COMMIT_TOPIC, Commit, to_microseconds
from indexledger_ledger.entries import Entry, damaged
from indexledger_ledger.errors import Damaged
from indexledger_ledger.log_tables import (
    COMMITS,
    EVENTS,
    HEAD_QUERY,
    as_commit,
    is_of_kind,
    position_column,
    stale_index,
)
from indexledger_ledger.topic_parts import IS_KEPT

_FIRST_PAGE, _LARGEST_PAGE, _PAGE_BYTES = 32, 2_048, 2**24
_EDGE = 4
"""How many events are checked at each end of a stretch that `entries` passes over."""
_IS_KEPT = sa.text(IS_KEPT)
_IS_KEPT_BUT_NO_CLOSE = sa.text(f"{IS_KEPT} AND substr(topic, 1, 6) <> 'close|'")
_IS_LATEST = sa.text(
    "NOT EXISTS (SELECT 1 FROM events AS later WHERE later.topic = events.topic "
    "AND later.originator_version > events.originator_version)"
)
_BOTH_HEADS = f"SELECT ({HEAD_QUERY}), (SELECT max(position) FROM commits)"
_INDEXED = sa.select(COMMITS.c.position)
_AROUND = sa.text(
    "originator_version IN ("
    "(SELECT position FROM commits WHERE recorded_at_us <= :us "
    "ORDER BY recorded_at_us DESC LIMIT 1), "
    "(SELECT position FROM commits WHERE recorded_at_us > :us ORDER BY recorded_at_us LIMIT 1))"
)


class Reader:
    """Reads the log. It never sees half of a commit, and hands out no event that was altered."""

    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection

    def head_position(self) -> int:
        return self.connection.exec_driver_sql(HEAD_QUERY).scalar() or 0

    def whole_head_position(self) -> int:
        """The head's position, unless the log has lost its end."""
        head, indexed = (end or 0 for end in self.connection.exec_driver_sql(_BOTH_HEADS).one())
        if indexed > head:
            raise damaged(head + 1, f"is missing: the log once reached {indexed}")
        if indexed < head:
            self.head()  # Refuses a log that ends inside a commit.
        return head

    def head(self) -> Commit | None:
        last = next(read_checked(self.connection, newest_first=True, limit=1), None)
        return last and as_commit(last)

    def hash_at(self, position: int) -> bytes | None:
        query = sa.select(sa.func.substr(EVENTS.c.state, 1, HASH_SIZE)).where(
            position_column == position
        )
        found: bytes | None = self.connection.scalar(query)
        return found if position else GENESIS

    def commit_holding(self, position: int) -> Commit:
        """The commit of an event that exists."""
        end = sa.select(sa.func.min(COMMITS.c.position)).where(COMMITS.c.position >= position)
        found = self._commits(position_column == end.scalar_subquery())
        if not found or found[0].first_position > position:
            raise self._disagreement(position)
        return found[0]

    def known_at(self, moment: datetime, head: int) -> tuple[int, bool]:
        """The last commit up to a time, and whether no other can ever be added up to that time.

        `head` must have been read before. The table of commits only points the way: the times
        that count are those in the events.
        """
        position = 0
        for commit in self._commits(_AROUND.bindparams(us=to_microseconds(moment))):
            if commit.details.recorded_at == moment:
                return commit.position, True
            if commit.details.recorded_at < moment:
                position = commit.position
            elif commit.first_position == position + 1:
                return position, True
        if position < head:
            raise self._disagreement(position + 1)
        return position, False

    def commit_with_key(self, idempotency_key: str) -> Commit | None:
        end = _INDEXED.where(COMMITS.c.idempotency_key == idempotency_key)
        found = self._commits(position_column == end.scalar_subquery())
        if found and found[0].details.idempotency_key != idempotency_key:
            raise stale_index(found[0].position)
        return found[0] if found else None

    def count_commits(self, after: int, through: int, limit: int) -> int:
        """It stops counting at `limit`, unless that is 0."""
        ends = _INDEXED.where(COMMITS.c.position.between(after + 1, through)).limit(limit or None)
        return self.connection.scalar(sa.select(sa.func.count()).select_from(ends.subquery())) or 0

    def commits(self, after: int, through: int, offset: int, limit: int) -> list[Commit]:
        ends = _INDEXED.where(COMMITS.c.position.between(after + 1, through))
        ends = ends.order_by(COMMITS.c.position).offset(offset).limit(limit)
        found = self._commits(position_column.in_(ends))
        # A follower must not pass over a commit that the table has lost.
        reached = found[0].first_position - 1 if found and offset else max(after, 0)
        for commit in found:
            if commit.first_position > reached + 1:
                raise self._disagreement(reached + 1)
            reached = commit.position
        if len(found) < limit and reached < through and (found or not offset):
            raise self._disagreement(reached + 1)
        return found

    def hashed_events(self, after: int, through: int) -> Iterator[HashedEvent]:
        """Every event of a range that the log has reached."""
        reached = after
        for hashed in self._pages(after, through, sa.true()):
            reached = hashed.position
            yield hashed
        if reached < through:
            raise damaged(reached + 1, "is missing")

    def at(self, positions: Sequence[int]) -> Iterator[HashedEvent]:
        """The events at some positions, which must rise."""
        done, size = 0, _FIRST_PAGE
        while wanted := positions[done : done + size]:
            stop_if_cancelled()
            page = list(read_checked(self.connection, position_column.in_(wanted)))
            if missing := set(wanted).difference(hashed.position for hashed in page):
                raise damaged(min(missing), "is missing")
            yield from page
            done, size = done + size, next_page_size(size, sum(len(hashed.body) for hashed in page))

    def entries(self, after: int, through: int) -> Iterator[Entry]:
        """Every event but trades, ticks and those that close a commit.

        Only its end says that none is missing, so read it to the end before acting on it.
        """
        passed_over, reached = [], after
        for entry in self._entries(after, through, _IS_KEPT):
            if entry.position > reached + 1:
                passed_over.append(range(reached + 1, entry.position))
            reached = entry.position
            yield entry
        self._check_passed_over([*passed_over, range(reached + 1, through + 1)])

    def page(self, after: int, through: int, closes: bool, size: int) -> list[Entry]:
        """The first few of `entries`, for a caller that lets go of the connection in between."""
        only = _IS_KEPT if closes else _IS_KEPT_BUT_NO_CLOSE
        within = position_column > after, position_column <= through
        found = read_checked(self.connection, *within, only, limit=size)
        return [Entry(e.position, e.topic, e.body) for e in found]

    def _check_passed_over(self, stretches: list[range]) -> None:
        """A fact that was deleted, or whose topic now hides it, lies among the events left out.

        A long stretch is live trading, which is too much to read: its middle is only counted.
        """
        edges: list[int] = []
        for stretch in stretches:
            if len(stretch) > 2 * _EDGE:
                require_present(self.connection, stretch[0] - 1, stretch[-1])
                edges += [*stretch[:_EDGE], *stretch[-_EDGE:]]
            else:
                edges += stretch
        for _ in self.at(edges):
            pass

    def with_topic(self, topic: str, after: int, through: int) -> Iterator[Entry]:
        return self._entries(after, through, EVENTS.c.topic == topic)

    def of_kind(self, kind: str, after: int, through: int) -> Iterator[Entry]:
        return self._entries(after, through, is_of_kind(kind))

    def latest_of_kind(self, kind: str, through: int) -> Iterator[Entry]:
        """The last version under each topic, of a kind that `entries` gives."""
        return self._entries(0, through, sa.and_(_IS_KEPT, is_of_kind(kind), _IS_LATEST))

    def has_topic(self, *topics: str) -> bool:
        query = sa.select(position_column).where(EVENTS.c.topic.in_(topics)).limit(1)
        return self.connection.scalar(query) is not None

    def newest_with_topic(self, topic: str) -> Entry | None:
        found = read_checked(self.connection, EVENTS.c.topic == topic, newest_first=True, limit=1)
        return next((Entry(e.position, e.topic, e.body) for e in found), None)

    def _entries(self, after: int, through: int, only: Condition) -> Iterator[Entry]:
        return (Entry(e.position, e.topic, e.body) for e in self._pages(after, through, only))

    def _commits(self, where: Condition) -> list[Commit]:
        found = read_checked(self.connection, where)
        return [as_commit(hashed) for hashed in found if hashed.topic == COMMIT_TOPIC]

    def _disagreement(self, position: int) -> Damaged:
        """Blames the table of commits, unless it is the log that has lost an event."""
        require_present(self.connection, position - 1, self.whole_head_position())
        return stale_index(position)

    def _pages(self, after: int, through: int, only: Condition) -> Iterator[HashedEvent]:
        size = _FIRST_PAGE
        while after < through:
            stop_if_cancelled()
            within = position_column > after, position_column <= through
            count = weight = 0
            for hashed in read_checked(self.connection, *within, only, limit=size):
                after, count, weight = hashed.position, count + 1, weight + len(hashed.body)
                yield hashed
            if count < size:
                return
            size = next_page_size(size, weight)


def next_page_size(size: int, page_bytes: int) -> int:
    """Of the page after a full one. Events differ a thousandfold in size."""
    room = _PAGE_BYTES * size // (page_bytes or 1)
    return max(min(size * 4, room, _LARGEST_PAGE), 1)
