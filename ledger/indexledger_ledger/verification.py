"""Checking the whole log, its commits and its tree, in bounded memory and while others write."""

from collections.abc import Iterator
from itertools import islice, zip_longest

import sqlalchemy as sa

from indexledger_ledger.commits import COMMIT_TOPIC, Commit
from indexledger_ledger.errors import Damaged
from indexledger_ledger.log_tables import COMMITS, as_commit, row_in_commits, stale_index
from indexledger_ledger.reader import Reader
from indexledger_ledger.tree_nodes import TreeCheck

_COMMITS_AT_ONCE = 512


def verify_log(connection: sa.Connection, with_tree: bool) -> Commit | None:
    """Returns the head that it checked."""
    tree = TreeCheck(connection) if with_tree else None
    commits = _sound_commits(Reader(connection), tree)
    head = wrong = None
    while page := list(islice(commits, _COMMITS_AT_ONCE)):
        wrong = wrong or _first_misindexed(connection, page)
        head = page[-1]
    if wrong:  # Said last, since `rebuild` is no remedy while the log itself is damaged.
        raise stale_index(wrong)
    if tree:
        tree.conclude()
    return head


def _sound_commits(reader: Reader, tree: TreeCheck | None) -> Iterator[Commit]:
    sound = 0
    try:
        log = reader.hashed_events(0, reader.head_position())
        for hashed in tree.watching(log) if tree else log:
            if hashed.topic == COMMIT_TOPIC:
                yield as_commit(hashed)
                sound = hashed.position
        reader.whole_head_position()
    except Damaged as error:
        if not sound:
            raise
        rescue = f"`indexledger export --known-at {sound}` saves the commits before the damage."
        raise Damaged(error.reason, f"{error.message} {rescue}") from None


def _first_misindexed(connection: sa.Connection, commits: list[Commit]) -> int | None:
    within = COMMITS.c.position.between(commits[0].first_position, commits[-1].position)
    query = sa.select(COMMITS).where(within).order_by(COMMITS.c.position)
    rows = [row._asdict() for row in connection.execute(query)]
    for found, expected in zip_longest(rows, map(row_in_commits, commits)):
        if found != expected:
            position: int = min(row["position"] for row in (found, expected) if row)
            return position
    return None
