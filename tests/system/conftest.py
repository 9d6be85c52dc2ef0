import pytest

from harness.cluster import Cluster
from harness.lab import Lab
from harness.openapi import checked_api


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
def api(lab):
    """Makes a request that must get `status`, and returns a body that fits the OpenAPI document."""
    return checked_api(lab)


@pytest.fixture
def cluster(tmp_path):
    """Two nodes and their store, checked afterwards as a lab is."""
    yield from checked(Cluster(tmp_path))
