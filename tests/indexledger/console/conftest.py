from contextlib import ExitStack

import pytest

from tests.indexledger.console.office import Office


@pytest.fixture
def office(ledger, tmp_path, clock):
    """X has missed A's split of day 2: published 750 to day 8, and truly 1000."""
    with ExitStack() as stack:
        office = Office(stack, ledger, tmp_path / "ledger.db", clock)
        office.desk.miss_split()
        yield office


@pytest.fixture
def empty_office(ledger, tmp_path, clock):
    with ExitStack() as stack:
        yield Office(stack, ledger, tmp_path / "ledger.db", clock)
