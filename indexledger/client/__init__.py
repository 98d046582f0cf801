"""The Python API: one class, whether the ledger is in this process or behind a server.

A method builds a request and hands it to a transport: `embedded.py` calls the use case here, and
`remote.py` calls it over gRPC. The work itself belongs in `usecases`. Start with `connection.py`,
then `calculation.py` for typical methods.

The docstrings of the methods become docs/python.md, so run `make reference` after you change one.
"""

from indexledger.client.calculation import Calculation
from indexledger.client.deliveries import Deliveries
from indexledger.client.evidence import Evidence
from indexledger.client.live import Live
from indexledger.client.log import Log
from indexledger.client.official import Official
from indexledger.client.reconcile import Reconcile
from indexledger.client.recording import Recording
from indexledger.client.reviews import Reviews
from indexledger.client.status import Status
from indexledger_ledger.decimal_context import methods_in_own_context


@methods_in_own_context
class Ledger(
    Recording, Reconcile, Calculation, Official, Reviews, Live, Evidence, Deliveries, Log, Status
):
    """An index ledger, in this process or behind a server. The methods are the same either way.

    A method that cannot do what it is asked raises a `LedgerError`. A command is recorded whole or
    not at all. These arguments mean the same in every method:

    - `index` is an index's id. Where a method takes `indices`, naming none means all.
    - `on` is a day, and `start` and `end` are the first and last of a range. Each is a `date`, or
      text like `"2024-01-31"`. A range without one of its ends is open on that side.
    - `variant` and `currency` narrow the answer to the series that have them.
    - `known_at` is a commit's position, or a time with its zone. The query answers as it would have
      then. The default is the head.
    - `reason` says why, and is recorded with the commit. A correction needs one.
    - `discovered` is the day on which the error that is being corrected was found, by default today
      in UTC. The age of its cases is counted up to that day.
    - `dry_run` checks a command and previews its effects, but records nothing.
    - `idempotency_key` is a name of your own for a command. If you send the command again under
      that key, nothing more is recorded and you get its receipt again.
    - `unchanged_since` is the position of a preview. If anything but trades and ticks was recorded
      after it, the command is refused with `LEDGER_CHANGED`.
    """
