"""Tests wait for a state, never for a time. The limit only turns a hang into a failure."""

import time

PATIENCE_S = 90


def until(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.01)
    return result
