import pytest

from harness.browser import Page, chromium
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


@pytest.fixture(scope="module")
def browser():
    with chromium() as made:
        yield made


@pytest.fixture
def page(browser, lab):
    """Afterwards no script may have failed, or broken the security policy."""
    made = Page(browser)
    made.resize(1280, 800)
    yield made
    made.run("sessionStorage.clear()")
    browser.get("about:blank")
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []
