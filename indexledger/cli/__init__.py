"""The `indexledger` command, with a module for each group of commands.

A command reads its options, calls `Ledger` and prints the answer. The work itself belongs in
`usecases`, where Python and gRPC reach it too. Start with `calculation.py` for a typical command,
and `output.py` for how rows are printed.
"""

import atexit
import gc
import os
import sys

from indexledger.cli import (
    calculation,
    console,
    deliveries,
    evidence,
    keys,
    live,
    log,
    official,
    operations,
    reconcile,
    recording,
    reviews,
    tokens,
)
from indexledger.cli.app import app
from indexledger.cli.output import say
from indexledger_ledger.errors import LedgerError

for _module in (
    recording,
    calculation,
    reconcile,
    official,
    reviews,
    live,
    log,
    evidence,
    deliveries,
    operations,
    console,
    tokens,
    keys,
):
    app.add_typer(_module.commands)


def main() -> None:
    # gRPC's own log would add a second, cryptic message to each of ours.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    # Start-up and imports make many objects and little garbage, so collect seldom.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # The last collection would take a fifth of a short command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing uses it, and its threads spin.
    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except LedgerError as error:
        say(error.message)
        sys.exit(1)
    except BrokenPipeError:  # As after `| head`. Python would try the flush again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
