"""The console's pages of records, files, nodes, tokens and webhooks, and what each token is offered, in Chromium."""

import csv

import pytest
from selenium.webdriver import Keys

from harness.browser import HOSTILE
from harness.receiver import Receiver
from harness.server import TOKEN
from harness.wait import until
from harness.wav import write_tone

FOR_ALL = ["Conferences", "Call records", "Recordings", "Sounds"]


def column(table, number=1):
    return f"#{table} td:nth-child({number}) .text"


def act(page, label):
    page.click(f"button[aria-label^='{label}']")


def downloaded(page, lab, selector, name):
    folder = lab.folder / "downloads"
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
    page.click(selector)
    until(lambda: (folder / name).exists() and (folder / name).stat().st_size, f"{name} is saved")
    return folder / name


def expect_playing(page):
    until(lambda: page.run("return document.querySelector('audio').currentTime > 0"), "it plays")
    assert page.run("return document.querySelector('audio').src").startswith("blob:")
    page.click("#player button")
    until(lambda: page.run("return document.querySelector('audio').paused"), "it stops")


def expect_fit(page):
    for width in (360, 800, 1100, 1280):
        page.resize(width, 800)
        assert page.fits(), width


def requests_of(page):
    return page.run("return performance.getEntriesByType('resource').map(e => [e.name, e.responseStatus])")


def test_call_records(lab, page):
    ours, theirs = lab.conference(id="ours", tenant="acme"), lab.conference(id="theirs")
    for count, (uri, user) in enumerate(((ours, "ann"), (theirs, "bob"), (ours, "+15550100")), 1):
        lab.join(uri, user=user).hang_up()
        until(lambda: len(lab.rest("GET", "/v1/records").body["items"]) == count, "its record")
    page.open(lab.server.http, place="/records")
    page.expect(column("records", 3), "ours", "theirs", "ours")
    assert "+15550100" in page.texts("#records td:first-child")[0]
    expect_fit(page)
    page.fill("#record-filters [name=uri]", "+1 555 0100", Keys.ENTER)
    page.expect(column("records", 3), "ours")
    page.click("#record-filters [type=reset]")
    page.fill("#record-filters [name=tenant]", "acme", Keys.ENTER)
    page.expect(column("records", 3), "ours", "ours")

    # With one record a page, the export has pages to join.
    page.run("const real = fetch; window.fetch = (url, more) => real(url.replace('limit=1000', 'limit=1'), more)")
    rows = csv.DictReader(downloaded(page, lab, "#export-records", "records.csv").read_text().splitlines())
    assert [row["conference"] for row in rows] == ["ours", "ours"]
    page.run("document.querySelector('#record-filters [name=to]').value = '2020-01-01T00:00'")
    page.click("#record-filters .primary")
    page.expect("#records .empty", "No call records were found.")


def test_recordings(lab, page):
    lab.start()
    file = lab.folder / "recordings/board/monday.wav"
    file.parent.mkdir(parents=True)
    write_tone(file, 440, 16000, 5)
    page.open(lab.server.http, place="/recordings")
    page.expect(column("recordings"), "board/monday.wav")
    expect_fit(page)
    act(page, "Play")
    expect_playing(page)
    assert downloaded(page, lab, "[aria-label^=Download]", "monday.wav").read_bytes() == file.read_bytes()
    act(page, "Delete")
    page.click("#agree")
    page.expect_words("#recordings .empty", "No recordings yet")
    assert not file.exists() and not [url for url, _ in requests_of(page) if TOKEN in url]


def test_sounds(lab, page):
    def upload(name):
        page.click("#new-sound")
        page.browser.find_element("css selector", "#sound-file").send_keys(str(lab.folder / name))
        page.click("#sound-dialog .primary")

    page.open(lab.server.http, place="/sounds")
    write_tone(lab.folder / "hello.wav", 440, 16000, 5)
    (lab.folder / "text.wav").write_text("no sound")
    upload("text.wav")
    until(lambda: page.texts("#sound-dialog .error"), "it is refused")
    page.click("#sound-dialog .cancel")
    upload("hello.wav")
    page.expect_words(column("sounds"), "hello")
    upload("hello.wav")
    page.expect("#sound-dialog .error", "there is a sound hello.wav already")
    page.click("#sound-dialog [name=replace]")
    page.click("#sound-dialog .primary")
    page.expect("#sound-dialog")
    expect_fit(page)
    act(page, "Play")
    expect_playing(page)
    act(page, "Delete")
    page.click("#agree")
    page.expect_words("#sounds .empty", "No sounds")


def test_nodes(lab, page):
    page.open(lab.server.http)
    page.click("#to-nodes")
    page.expect_focus("#nodes-title")
    page.expect("#nodes .badge", "Ready", "Writable")
    expect_fit(page)


def test_a_token_is_shown_once(lab, page):
    page.open(lab.server.http, place="/tokens")
    page.click("#new-token")
    page.press(" ", Keys.ENTER)
    page.expect_focus("#token-dialog [name=tenant][aria-invalid]")
    page.press("acme", Keys.ENTER)
    page.expect(column("tokens", 2), "acme")
    page.expect_focus("#secret textarea")
    secret = "return document.querySelector('#secret textarea').value"
    token = page.run(secret)
    assert lab.rest("GET", "/v1/access", token=token).body == {"tenant": "acme", "read_only": False, "main": False}
    expect_fit(page)
    page.press(Keys.ESCAPE)
    until(lambda: not page.run(secret), "it is forgotten")
    act(page, "Delete")
    page.click("#agree")
    page.expect_words("#tokens .empty", "No tokens")
    assert lab.rest("GET", "/v1/access", token=token).status == 401


def test_pages_of_a_table(lab, page):
    ids = sorted(lab.rest("POST", "/v1/tokens", {"tenant": "a" * 64}).body["id"] for _ in range(26))
    page.open(lab.server.http, place="/tokens")
    page.expect(column("tokens"), *ids[:25])
    expect_fit(page)
    page.click("#tokens .next")
    page.expect(column("tokens"), ids[25])
    page.click("#tokens .previous")
    page.expect(column("tokens"), *ids[:25])


def test_webhooks(lab, page):
    receiver = Receiver(lab, lambda event: 500)
    page.open(lab.server.http, place="/webhooks")
    page.click("#new-webhook")
    page.press(receiver.url)
    page.click("[name='conference.created']")
    expect_fit(page)
    page.press(Keys.ENTER)
    page.expect_focus("#secret textarea")
    secret = page.run("return document.activeElement.value")
    page.press(Keys.ESCAPE)
    lab.conference()
    page.expect("#webhooks .badge", "Failing")
    expect_fit(page)
    act(page, "Inspect")
    page.expect_words("#failures td", "500")
    expect_fit(page)
    page.press(Keys.ESCAPE)
    receiver.answer = lambda event: 204
    act(page, "Edit")
    page.click("[name='conference.ended']")
    page.press(Keys.ENTER)
    page.expect_words("#webhooks .hint", "conference.created, conference.ended")
    page.expect("#webhooks .badge", "Delivering")
    assert receiver.posts[-1].is_signed_by(secret)
    act(page, "Delete")
    page.click("#agree")
    page.expect_words("#webhooks .empty", "No webhooks")


def test_a_callers_name_stays_text(lab, page):
    lab.join(lab.conference(), name=HOSTILE).hang_up()
    page.open(lab.server.http, place="/records")
    page.expect(column("records"), HOSTILE)


@pytest.mark.parametrize("tenant, read_only", [("acme", False), ("acme", True), (None, True)])
def test_a_token_is_offered_only_what_it_may_use(lab, api, page, tenant, read_only):
    lab.start(centrex__enabled="yes")
    lab.conference(id="board", tenant="acme")
    assert api("GET", "/v1/access") == {"tenant": None, "read_only": False, "main": True}
    token = api("POST", "/v1/tokens", {"tenant": tenant, "read_only": read_only}, 201)["token"]
    page.open(lab.server.http, token, "/tokens")
    page.click("#conferences a")
    page.expect("#room-title", "board")
    assert bool(page.texts("#new, #lock, #delete, #dial")) != read_only
    assert bool(page.texts("#load, #pool")) == (tenant is None)
    expect_fit(page)
    offered = set(page.texts("#views a"))
    assert offered >= set(FOR_ALL) and not offered & {"Tokens", "Webhooks"}
    assert offered & {"Nodes", "Centrex"} == (set() if tenant else {"Nodes", "Centrex"})
    for name in ("records", "recordings", "sounds"):
        page.click(f"#to-{name}")
        page.expect_words(f"#{name} .empty", "No ")
    assert bool(page.texts("#new-sound")) != read_only
    assert not page.texts(".error") and not [url for url, status in requests_of(page) if status >= 400]


def test_the_next_token_sees_nothing_that_the_last_one_read(lab, page):
    lab.join(lab.conference(id="house")).hang_up()
    operator, tenant = (lab.rest("POST", "/v1/tokens", {"tenant": name}).body for name in (None, "acme"))
    page.open(lab.server.http, operator["token"], "/records")
    page.expect(column("records", 3), "house")
    page.click("#to-sounds")
    lab.rest("DELETE", f"/v1/tokens/{operator['id']}")
    page.sign_in(tenant["token"])
    page.expect("#bearer", "acme")
    assert page.run("return document.querySelectorAll('#records td').length") == 0
