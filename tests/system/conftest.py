import pytest

from harness.cluster import Cluster
from harness.lab import Lab


def checked(made):
    try:
        yield made
        made.check_and_stop()
    finally:
        made.close()


@pytest.fixture
def lab(tmp_path):
    """A server and its peers. Afterwards the server must hold nothing, and exit cleanly."""
    yield from checked(Lab(tmp_path))


@pytest.fixture
def cluster(tmp_path):
    """The same for two nodes and their store."""
    yield from checked(Cluster(tmp_path))
