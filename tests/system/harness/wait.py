"""Waiting for something to become true."""

import os
import time

# Only a failing test waits this long, so it can be generous to a busy machine.
PATIENCE = int(os.environ.get("TEST_PATIENCE", 15))


def until(check, what, seconds=PATIENCE):
    """Polls until `check` returns something true, and returns that."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"not within {seconds} s: {what}"
        time.sleep(0.03)
    return result
