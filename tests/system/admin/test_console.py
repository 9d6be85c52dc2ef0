"""The web console, in Chromium."""

import http.server
import json
import re
import threading

import pytest
from selenium.webdriver import Keys

from harness import sdp
from harness.browser import HOSTILE
from harness.server import TOKEN


class Front(http.server.ThreadingHTTPServer):
    """A proxy that has no event stream, and refuses the methods in `refusals`."""

    def __init__(self, lab):
        super().__init__(("127.0.0.1", 0), Relay)
        self.behind, self.refusals = lab.server, {}
        self.address = f"127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class Relay(http.server.BaseHTTPRequestHandler):
    def relay(self):
        front, token = self.server, self.headers.get("Authorization", "").removeprefix("Bearer ")
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if status := 502 if self.path == "/v1/events" else token and front.refusals.get(self.command):
            kind, body = "application/problem+json", {"detail": f"refused with {status}"}
        else:
            response = front.behind.rest(self.command, self.path, sent, token)
            status, kind, body = response.status, response.headers["Content-Type"], response.body
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    do_GET = do_PATCH = do_POST = relay


def test_files_are_public_and_guarded(lab):
    index = lab.rest("GET", "/", token=None)
    assert index.headers["Content-Type"] == "text/html; charset=utf-8"
    policy = index.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy and "//" not in index.body
    for path in re.findall(r'(?:src|href)="([^#"]+)"', index.body):
        assert lab.rest("GET", f"/{path}", token=None).status == 200
    for name in ("lint", "package.json", "..%2Fconsole.c", "x" * 200):
        assert lab.rest("GET", f"/console/{name}", token=None).status == 404


def test_signing_in_and_out(lab, page):
    page.open(lab.server.http, "wrong")
    page.expect_words("#sign-in-error", "The token was refused")
    assert page.run("return sessionStorage.length") == 0
    page.sign_in("ключ")
    page.expect_words("#sign-in-error", "ASCII")
    page.sign_in(TOKEN)
    page.expect_words("#directory-empty", "No conferences yet")
    page.expect("#mrfps .badge", "In service")
    page.browser.refresh()
    page.expect("#link", "Live")
    assert lab.server.metrics()["plenum_http_unauthorised_total"] == 1
    assert page.run("return [localStorage.length, document.cookie]") == [0, ""]
    page.click("#sign-out")
    page.expect_focus("#token")
    assert page.run("return sessionStorage.length") == 0


def test_a_meeting_by_keyboard(lab, page):
    cscf = lab.behind_cscf()
    lab.path = "/v1/conferences/+weekly"
    page.open(lab.server.http)
    page.expect_focus("#directory-title")
    page.press(Keys.TAB, Keys.ENTER, "Weekly", Keys.TAB, "a b", Keys.TAB, Keys.ENTER)
    page.expect_focus("[name=id][aria-invalid]")
    page.fill("[name=id]", "+weekly", Keys.ENTER)
    page.expect_focus("#room-title")
    page.expect_words("#roster-empty", "Nobody")

    page.tab_to("#callee")
    page.press("+1 (555) 0100", Keys.ENTER)
    invite = cscf.incoming("INVITE")
    assert invite.uri == "tel:+15550100"
    page.expect("#roster .badge", "Calling")
    call = lab.pick_up(cscf, invite, lab.phone("PCMA", 440))
    page.expect("#roster .badge", "Talking")
    page.expect_words("#roster .figures", "% loss")
    page.expect("[data-metric=plenum_participants]", "1")

    page.tab_to(".mute")
    page.press(Keys.SPACE)
    page.expect("#roster .badge", "Muted")
    assert lab.participants()[0]["muted"] and page.has_focus(".mute")
    page.press(Keys.TAB, Keys.ENTER)
    page.expect("#question", "Remove +15550100?")
    page.press(Keys.ESCAPE)
    page.expect_focus(".remove")
    assert lab.participants()
    page.press(Keys.ENTER, Keys.TAB, Keys.ENTER)
    call.incoming("BYE")
    page.expect_focus("#roster")


def test_agc_is_turned_on_and_off(lab, page):
    lab.conference(id="board")
    page.open(lab.server.http)
    page.click("#conferences a")
    for before, after, agc in [("on", "off", True), ("off", "on", False)]:
        page.expect("#agc", f"Turn AGC {before}")
        page.click("#agc")
        page.expect("#agc", f"Turn AGC {after}")
        assert lab.rest("GET", lab.path).body["agc"] == agc


def test_lock_record_and_delete(lab, page):
    call = lab.join(lab.conference(id="board"))
    page.open(lab.server.http)
    page.keep_notices()
    page.click("#conferences a")
    page.click("#lock")
    page.click("#record")
    page.expect("#room-badges .badge", "1 participant", "Recording", "Locked")
    state = lab.rest("GET", lab.path).body
    assert state["locked"]
    page.click("#record")
    page.expect_words("#notice", state["recording"]["file"])
    page.fill("#callee", "bob", Keys.ENTER)
    page.expect_words("#notice", lab.dial_out("bob", 422).body["detail"])
    page.click("#delete")
    page.expect_words("#consequence", "1 call will be hung up")
    page.click("#agree")
    call.incoming("BYE")
    page.expect_words("#directory-empty", "No conferences yet")


def test_hostile_text_on_a_phone(lab, page):
    subject = HOSTILE + "W" * 150
    lab.join(lab.conference(subject=subject), name=HOSTILE + "W" * 60)
    page.resize(360, 700)
    page.open(lab.server.http)
    page.expect("#conferences .name", subject)
    assert page.fits() and not page.texts("#room")
    page.click("#conferences a")
    page.expect("#room-title", subject)
    page.expect("#roster .name", HOSTILE + "W" * 60)
    assert page.fits() and not page.texts("#directory")
    page.click(".remove")
    page.expect_words("#question", HOSTILE)
    assert not page.run("return document.querySelector('b, [onerror]')")
    page.press(Keys.ESCAPE)
    page.click("#back")
    page.expect("#conferences .name", subject)


def test_video_pin_and_floor(lab, page):
    uri, phone = lab.conference(id="board"), lab.phone()
    video = [f"m=video {lab.phone().port} RTP/AVP 96", "a=rtpmap:96 VP8/90000"]
    lab.dialog(uri).invite(sdp.describe(phone.host, *phone.media(), *video)).expect(200)
    lab.join(uri, user="bob")
    page.resize(360, 700)
    page.open(lab.server.http, place="board")
    page.expect("#roster .video", "VP8 video · sends and receives", "")
    page.expect(".pin, .floor", "Pin", "Grant floor")
    page.tab_to(".pin")
    page.press(Keys.SPACE, Keys.TAB, Keys.ENTER)
    page.expect("#roster .badge", "Pinned", "Has the floor")
    assert page.fits() and page.has_focus(".floor")
    page.expect(".pin, .floor", "Unpin", "Revoke floor")
    page.click(".floor")
    page.click(".pin")
    page.expect("#roster .badge")


def test_pages_and_filter(lab, page):
    ids = [f"+{number:02}" for number in range(60)]
    for number, name in enumerate(ids):
        lab.conference(id=name, subject="Équipe" if number % 2 else "Other")
    page.open(lab.server.http)
    page.expect("#conferences .hint", *ids[:25])
    for button, shown in (("#next", ids[25:50]), ("#next", ids[50:]), ("#previous", ids[25:50])):
        page.click(button)
        page.expect("#conferences .hint", *shown)
    page.fill("#filter", "éQUI")
    page.expect("#conferences .hint", *ids[1:50:2])
    page.click("#next")
    page.expect("#conferences .hint", *ids[51::2])
    page.fill("#filter", "nothing")
    page.expect("#directory-empty", "No conference matches.")
    page.run("window.fetch = async () => Response.json({items: [], next: 'endless'})")
    page.fill("#filter", "far")
    page.expect_words("#directory-empty", "Next searches on")


def test_events_alone_bring_changes(lab, page):
    uri = lab.conference(id="board", locked=True)
    page.open(lab.server.http, place="board")
    page.expect("#link", "Live")
    # Polls never come due from the next reading on, which the click brings about.
    page.run("const real = setTimeout; window.setTimeout = (f, ms) => ms < 1000 ? real(f, ms) : 0")
    page.click("#lock")
    page.expect("#lock", "Lock")
    call = lab.join(uri)
    page.expect("#roster .name", "Alice")
    call.phone.tones = (440,)
    page.expect(".talking .name", "Alice")
    call.hang_up()
    page.expect("#roster .name")
    page.run("const real = fetch; window.fetch = (path, options) => {"
             "  window.resumed ??= options.headers['Last-Event-ID']; return real(path, options); };"
             "document.dispatchEvent(new Event('visibilitychange'))")
    assert page.run("return window.resumed").isdigit()


def test_polling_alone_brings_changes(lab, page):
    uri = lab.conference(id="board")
    page.open(lab.keep(Front(lab)).address, place="board")
    page.expect_words("#roster-empty", "Nobody")
    lab.join(uri, lab.phone("G722", 440))
    page.expect(".talking .name", "Alice")
    page.expect("#link", "Polling")
    lab.rest("DELETE", lab.path)
    page.expect_words("#room-empty", "has ended")


@pytest.mark.parametrize("status", [401, 429])
def test_a_refused_token_is_not_sent_again(lab, page, status):
    lab.conference(id="board")
    front = lab.keep(Front(lab))
    front.refusals = {"PATCH": 403, "POST": 429}
    page.open(front.address, place="board")
    page.click("#lock")
    page.expect("#notice-text", "Could not lock: refused with 403")
    page.fill("#callee", "bob@example.net", Keys.ENTER)
    page.expect("#notice-text", "Could not call sip:bob@example.net: refused with 429")
    front.refusals["GET"] = status
    page.expect("#sign-in-error", f"The token was refused. The server says: refused with {status}")
    page.run("window.asked = 0; window.fetch = async () => { window.asked++; }")
    page.browser.execute_async_script("setTimeout(arguments[0], 2500)")
    assert page.run("return [window.asked, sessionStorage.length]") == [0, 0]


def test_a_server_in_trouble(lab, page):
    lab.start_controller()
    lab.conference(id="board")
    page.open(lab.server.http, place="board")
    page.expect_words("#hindrance", "New calls are refused")
    page.expect_words("#pool-empty", "No MRFP")
    lab.server.stop()
    page.expect_words("#room-error", "cannot be reached")
    lab.start()
    page.expect("#room-error")
