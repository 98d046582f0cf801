"""The product, and its yardsticks, as processes of their own."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Thread

COMMAND = [sys.executable, "-m", "indexledger"]

# A child's own `ru_maxrss` starts from its parent's, so it is asked as it ends.
_MEASURED = """
import atexit, sys
atexit.register(lambda: sys.stderr.writelines(x for x in open("/proc/self/status") if "VmHWM" in x))
from indexledger.cli import main
main()
"""


@contextmanager
def serving(*words: str) -> Iterator[tuple[int, str]]:
    """Yields the id and the address of a process that announces where it listens."""
    environment = os.environ | {"INDEXLEDGER_REQUESTS_PER_S": "1000000"}
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, env=environment) as process:
        try:
            assert process.stderr
            line = process.stderr.readline()
            assert line.startswith("Serving"), line + process.stderr.read()
            Thread(target=process.stderr.read, daemon=True).start()  # A full pipe would stall it.
            yield process.pid, line.split()[-1]
        finally:
            process.kill()


def ledger_server(db: str) -> list[str]:
    return [*COMMAND, "--db", db, "serve", "--listen", "127.0.0.1:0"]


def memory_mb(pid: int, field: str = "VmHWM") -> float:
    """The peak, or with `VmRSS` the present. Linux only."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def run_command(*words: str) -> tuple[str, float]:
    """The output of a new `indexledger` process, and its peak memory."""
    result = subprocess.run(
        [sys.executable, "-c", _MEASURED, *words], capture_output=True, text=True, check=True
    )
    return result.stdout, int(result.stderr.split()[-2]) / 1024
