"""The Python API: one class, whether the ledger is in this process or behind a server."""

from indexledger.client.calculation import Calculation
from indexledger.client.evidence import Evidence
from indexledger.client.live import Live
from indexledger.client.log import Log
from indexledger.client.official import Official
from indexledger.client.reconcile import Reconcile
from indexledger.client.recording import Recording
from indexledger.client.reviews import Reviews


class Ledger(Recording, Reconcile, Calculation, Official, Reviews, Live, Evidence, Log):
    """An index ledger.

    Every query takes `known_at`, a position or a time, and answers as the ledger would have then.
    Every refusal is a `LedgerError`, and leaves nothing recorded.
    """
