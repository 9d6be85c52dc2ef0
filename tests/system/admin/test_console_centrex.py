"""The console's Centrex view, in Chromium."""

from selenium.webdriver import Keys

from harness.browser import HOSTILE
from harness.wait import until

ACME = "/v1/centrex/groups/acme"


def start_with(lab, members):
    lab.start(centrex__enabled="yes")
    assert lab.rest("PUT", ACME, {"members": members}).status == 201


def test_there_is_no_view_while_centrex_is_off(lab, page):
    page.open(lab.server.http, place="/centrex")
    page.expect_words("#directory-empty", "No conferences yet")
    assert not page.texts("#to-centrex, #centrex")


def test_life_of_a_group(lab, page):
    page.open(lab.start(centrex__enabled="yes").http)
    page.click("#to-centrex")
    page.expect_focus("#groups-title")
    page.press(Keys.TAB, Keys.ENTER, "acme", Keys.TAB, "x", Keys.ENTER)
    page.expect_focus("[name=outside_prefix][aria-invalid]")
    page.fill("[name=outside_prefix]", "9", Keys.ENTER)
    page.expect_focus("#group-title")
    page.click("#new-group")
    page.press("acme", Keys.ENTER)
    page.expect("#group-dialog .error", "there is a group acme already")
    page.press(Keys.ESCAPE)
    page.click("#edit-group")
    page.fill("[name=pickup_code]", "*8", Keys.TAB, Keys.SPACE, Keys.ENTER)
    page.expect("#group-badges .badge", "0 members", "Outside prefix 9", "Pickup code *8")

    page.click("#new-member")
    page.press("101", Keys.TAB, "+1 (0)555 0101", Keys.TAB, "Ann", Keys.ENTER)
    page.expect("#members .uri", "tel:+15550101")
    page.click("#new-member")
    page.press("101", Keys.TAB, "bea@example.net", Keys.ENTER)
    page.expect("#member-dialog .error", "extension 101 is taken by tel:+15550101")
    page.press(Keys.ESCAPE)
    page.click("#members .edit")
    lab.rest("PATCH", f"{ACME}/members/101", {"forward": {"always": "200"}})
    page.fill("[name=extension]", "102")
    page.fill("[name='forward.no_reply']", "nobody", Keys.TAB, "15", Keys.ENTER)
    page.expect_focus("[name='forward.no_reply'][aria-invalid]")
    page.fill("[name='forward.no_reply']", "300", Keys.ENTER)
    page.expect("#members .badge", "Always → 200", "No reply → 300")
    assert lab.rest("GET", f"{ACME}/members/102").body["forward"]["no_reply_seconds"] == 15

    page.click("#members .remove")
    page.click("#agree")
    page.expect_words("#members-empty", "No members yet")
    page.click("#delete-group")
    page.click("#agree")
    page.expect_words("#groups-empty", "No groups yet")
    page.click("#to-conferences")
    page.expect_words("#directory-empty", "No conferences yet")


def test_a_barring_is_shown_and_changed(lab, page):
    start_with(lab, [{"extension": "101", "uri": "tel:+15550101", "bar_incoming": "all"}])
    page.open(lab.server.http, place="/centrex/acme")
    page.expect("#members .badge", "Incoming barred: all")
    page.click("#members .edit")
    page.tab_to("[name=bar_outgoing]")
    page.press(Keys.DOWN)
    page.click("#member-dialog .primary")
    page.expect("#members .badge", "Outgoing barred: international", "Incoming barred: all")


def test_import_pages_and_export(lab, page):
    def choose(text):
        (lab.folder / "staff.csv").write_bytes(text.encode("cp1252"))
        page.browser.find_element("css selector", "#import-file").send_keys(str(lab.folder / "staff.csv"))
        page.click("#import-dialog .primary")

    start_with(lab, [{"extension": "7", "uri": "sip:old@example.net"}])
    extensions = [str(number) for number in range(100, 160)]
    rows = "Extension;URI;Name\r\n" + "".join(f"{number};+1555{number};Zoë\r\n" for number in extensions)
    page.open(lab.server.http, place="/centrex/acme")
    page.keep_notices()
    page.click("#import")
    page.click("[name=replace]")
    choose(rows + "160;1,5551E+10;\r\n")
    page.expect_words("#import-dialog .error", "line 62: uri 1,5551E+10 is a number that the spreadsheet has rounded")
    choose(rows)
    page.expect("#notice-text", "60 members added, 0 updated, 1 removed.")
    page.expect(".extension", *extensions[:50])
    page.click("#dismiss")
    page.click("#member-pages .next")
    page.expect(".extension", *extensions[50:])
    page.fill("#from-extension", "140")
    page.expect(".extension", *extensions[40:])

    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(lab.folder)})
    page.click("#export")
    saved = lab.folder / "acme.csv"
    until(lambda: saved.exists() and "159,tel:+1555159,Zoë,".encode() in saved.read_bytes(), "the file is saved")


def test_hostile_text_on_a_phone(lab, page):
    long_uri = f"sip:{'w' * 200}@example.net"
    start_with(lab, [{"extension": "12345678", "uri": long_uri, "name": HOSTILE, "pickup_group": HOSTILE,
                      "forward": {"busy": long_uri}}])
    page.resize(360, 700)
    page.open(lab.server.http, place="/centrex")
    page.click("#groups a")
    page.expect("#members .name", HOSTILE)
    assert page.fits() and not page.texts("#groups")
    page.click("#members .remove")
    page.expect_words("#consequence", HOSTILE)
    assert not page.run("return document.querySelector('b, [onerror]')")
