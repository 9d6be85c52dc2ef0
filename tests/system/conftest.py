import pytest

from harness.lab import Lab


@pytest.fixture
def lab(tmp_path):
    """A server and its peers. Afterwards the server must hold nothing, and exit cleanly."""
    made = Lab(tmp_path)
    try:
        yield made
        made.check_and_stop()
    finally:
        made.close()
