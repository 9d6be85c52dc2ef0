"""The console's policies, factories, control of a meeting and trace, in Chromium."""

from selenium.webdriver import Keys

from harness.browser import HOSTILE


def enter(page, **fields):
    """Sets inputs of the policy's form: True and False are for boxes."""
    page.expect_words("#policy-title", " ")
    page.run("for (const [name, value] of Object.entries(arguments[0])) document.querySelector("
             "`#policy [name=${name}]`)[typeof value === 'boolean' ? 'checked' : 'value'] = value", fields)


def save(page, **fields):
    enter(page, **fields)
    page.click("#policy .primary")
    page.expect("#policy-title")


def test_the_whole_policy_is_edited(lab, page):
    lab.conference(id="board", pin="1234", moderator_pin="99", allow=[])
    page.open(lab.server.http, place="board")
    page.browser.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "Asia/Kolkata"})
    plain = {"subject": HOSTILE, "code": "42", "language": "de", "max_participants": 7, "tenant": "acme",
             "dial_out": "nobody", "floor": "chaired", "video": False,
             **dict.fromkeys("locked wait_for_moderator start_muted tones music agc consent".split(), True)}
    page.click("#edit-policy")
    save(page, **plain, numbers="+15550100\n\n+15550101", moderators="bob@example.net", watchers="+1 555 0199",
         ends_at="2099-01-01T12:00", metadata='{"a": [1]}', remove_moderator_pin=True)
    wanted = {**plain, "numbers": ["+15550100", "+15550101"], "moderators": ["sip:bob@example.net"], "allow": [],
              "watchers": ["tel:+15550199"], "metadata": {"a": [1]}, "has_pin": True, "has_moderator_pin": False}
    stored = lab.rest("GET", lab.path).body
    assert {name: stored[name] for name in wanted} == wanted and stored["ends_at"].startswith("2099-01-01T06:30:00")
    page.expect_words("#room-access", "Dial in: +15550100, +15550101\nCode: 42\nEnds")

    page.click("#edit-policy")
    enter(page)
    assert page.run("return document.querySelector('[name=ends_at]').value") == "2099-01-01T12:00"
    save(page, allow_nobody=False, code="")
    assert lab.rest("GET", lab.path).body == {**stored, "allow": None, "code": None}
    page.browser.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": ""})


def test_a_refused_edit_changes_nothing(lab, page):
    lab.conference(id="board")
    page.open(lab.server.http, place="board")
    page.click("#edit-policy")
    for name, text in (("metadata", "{"), ("moderators", "nobody")):
        enter(page, **{name: text})
        page.click("#policy .primary")
        page.expect_focus(f"[name={name}][aria-invalid]")
        enter(page, **{name: ""})
    lab.rest("PATCH", lab.path, {"subject": "Theirs"})
    page.fill("#policy [name=subject]", "Mine", Keys.ENTER)
    page.expect_words("#policy .error", "somebody has changed this conference")
    assert lab.rest("GET", lab.path).body["subject"] == "Theirs"


def test_an_expired_conference_is_reopened(lab, page):
    lab.conference(id="board", ends_at="2020-01-01T00:00:00Z")
    page.open(lab.server.http, place="board")
    page.expect("#conferences .badges", "Expired")
    page.expect_words("#room-expired", "Nobody can join")
    page.expect("#dial button")
    page.click("#edit-policy")
    save(page, ends_at="")
    page.expect("#dial button", "Dial out")


def test_factories(lab, page):
    page.resize(360, 700)
    page.open(lab.server.http)
    page.click("#new-factory")
    save(page, id="instant", subject=HOSTILE, pin="12")
    page.expect("#factories .name", HOSTILE)
    page.expect("#factories .badge", "PIN")
    assert page.fits()
    page.click("#factories .edit")
    save(page, numbers="+15550100")
    page.expect_words("#factories .hint", "+15550100")
    page.click("#factories .drop")
    page.click("#agree")
    page.expect_words("#factories-empty", "None yet")


def test_dialling_with_a_role_and_failing(lab, page):
    cscf = lab.behind_cscf()
    lab.conference(id="board")
    page.open(lab.server.http, place="board")
    page.expect("#link", "Live")
    page.keep_notices()
    page.fill("#callee", "bob@example.net", Keys.TAB, "As m", Keys.TAB, Keys.ENTER)
    invite = cscf.incoming("INVITE")
    page.expect("#roster .badge", "Moderator", "Calling")
    cscf.reply(invite, 486)
    page.expect("#dial-error", "sip:bob@example.net did not join: the call failed with 486 (busy).")
    page.expect("#notice-text", "")


def test_muting_all_moving_and_ending(lab, page):
    lab.conference(id="aside")
    uri = lab.conference(id="board")
    moved, staying = lab.join(uri), lab.join(uri, user="bob")
    page.open(lab.server.http, place="board")
    page.expect("#conferences .name", "aside", "board")
    page.click("#only-active")
    page.expect("#conferences .name", "board")
    page.click("#mute-all")
    page.expect("#roster .badge", "Muted", "Muted")
    page.click("#unmute-all")
    page.expect("#roster .badge")
    page.click(".move")
    page.fill("#move-dialog [name=conference]", "nowhere", Keys.ENTER)
    page.expect_words("#move-dialog .error", "conference")
    page.fill("#move-dialog [name=conference]", "aside", Keys.ENTER)
    offer = moved.incoming("INVITE")
    moved.agent.reply(offer, 200, body=moved.phone.answer(offer.body), tag=moved.tag)
    page.expect("#conferences .count", "1", "1")
    page.click("#end-meeting")
    page.click("#agree")
    staying.incoming("BYE")
    page.expect_words("#roster-empty", "Nobody")


def test_a_trace_is_a_ladder(lab, page):
    lab.start_controller()
    lab.mrfp("one")
    uri = lab.conference(id="board")
    page.open(lab.server.http, place="board")
    page.click("#open-trace")
    page.expect("#trace-state", "Nothing is being traced.")
    page.click("#trace-order .primary")
    page.expect_words("#trace-state", "Tracing the conference board")
    lab.join(uri, name=HOSTILE)
    page.expect_words("[data-points=right] .arrow", "INVITE")
    page.expect_words("[data-points=left] .arrow", "200 OK (INVITE)")
    page.expect_words("[data-points=right] .arrow", "Add")
    page.expect_words("[data-points=left] .arrow", "Add reply")
    page.expect_words("#trace-state", "drawn")
    assert "AuditValue" not in page.run("return document.querySelector('#rungs').textContent")
    page.click("#rungs summary")
    page.expect_words("#rungs pre", HOSTILE)
    assert not page.run("return document.querySelector('b, [onerror]')")
    page.click("#trace-discard")
    page.expect("#rungs li")
    assert lab.rest("GET", "/v1/trace").status == 404
