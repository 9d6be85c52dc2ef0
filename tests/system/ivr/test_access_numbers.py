"""One number for all conferences, and prompts in a conference's language."""

import pytest

from harness import sdp
from harness.cluster import STEADY
from harness.events import Events
from harness.phone import expect_audio
from harness.sip import uri_of
from harness.sounds import expect_tone, put_tone
from harness.wait import until

from .test_dtmf import join_with, key_in

NUMBER, CODE, PIN = "+15550100", "48291375", "90817263"
ACCESS = f"sip:{NUMBER}@conf.example.net;user=phone"


def start(lab, **changes):
    put_tone(lab, "pin-failed", 2000, 0.1)
    lab.start(sip__access_numbers=f"8000, {NUMBER}", **changes)


def follow(call):
    """Answers the re-INVITE that tells of the conference."""
    invite = call.incoming("INVITE")
    call.agent.reply(invite, 200, body=call.phone.offer())
    call.phone.connect(sdp.audio(invite.body))
    call.target = uri_of(invite["contact"])
    assert ";isfocus" in invite["contact"]


def records(lab):
    return [item["conference"] for item in lab.rest("GET", "/v1/records").body["items"]]


def test_the_code_and_then_the_pin_lead_in(lab):
    for name, hz in [("code-enter", 600), ("code-wrong", 1400), ("de/pin-enter", 1700)]:
        put_tone(lab, name, hz)
    start(lab, log__level="debug")
    inside = join_with(lab, lab.conference(id="room", code=CODE, pin=PIN, language="de"), PIN + "#",
                       lab.phone("PCMA", 1000), "bob")
    call = lab.join("tel:+1-555-0100", lab.phone("PCMA", 440))
    expect_tone(call.phone, 600)
    key_in(call, "1#2#")
    expect_tone(call.phone, 1400)
    key_in(call, CODE + "#")
    follow(call)
    lab.expect_statuses("connected", "pending")
    expect_tone(call.phone, 1700)
    key_in(call, "1#2#" + PIN + "#")
    expect_audio({inside.phone: [440], call.phone: [1000]})
    assert [item["id"] for item in lab.rest("GET", "/v1/conferences").body["items"]] == ["room"]
    call.hang_up()
    until(lambda: records(lab) == ["room"], "the call has one record")
    assert CODE not in lab.server.log


def test_a_lobby_is_in_no_list_and_no_event(lab):
    start(lab)
    lab.conference(id="room", code=CODE)
    events, call = Events(lab), lab.join(ACCESS)
    for query, listed in [("", ["room"]), ("?active=true", [])]:
        assert [item["id"] for item in lab.rest("GET", "/v1/conferences" + query).body["items"]] == listed
    lab.join(ACCESS, user="bob").hang_up()
    key_in(call, CODE + "#")
    follow(call)
    kind, data = next(iter(events))
    assert (kind, data["conference"]) == ("participant.joined", "room")


@pytest.mark.parametrize("policy, cause", [
    ({"locked": True}, 403), ({"allow": ["sip:bob@example.net"]}, 403), ({"ends_at": "2001-01-01T00:00:00Z"}, 404),
    ({"starts_at": "2099-01-01T00:00:00Z"}, 480), ({"max_participants": 1}, 486)])
def test_the_policy_applies(lab, policy, cause):
    start(lab)
    uri = lab.conference(code=CODE, **policy)
    if cause == 486:
        lab.join(uri, user="bob")
    assert f"cause={cause}" in join_with(lab, ACCESS, CODE + "#").incoming("BYE")["reason"]


def test_guessing_is_limited_across_calls_and_numbers(lab):
    start(lab)
    lab.conference(code=CODE)
    for uri, keys in [(ACCESS, "1#2#3#"), ("sip:8000@conf.example.net", "4#5#6#"), (ACCESS, f"{CODE}#" * 3)]:
        assert "cause=403" in join_with(lab, uri, keys, user="eve").incoming("BYE")["reason"]
    follow(join_with(lab, ACCESS, CODE + "#"))
    lab.expect_statuses("connected")


def test_codes_and_languages_are_checked(lab):
    start(lab)
    lab.conference(id="first", code=CODE)
    for path, fields, status in [
            ("conferences", {"code": CODE}, 409), ("conferences", {"numbers": [NUMBER]}, 409),
            ("conferences", {"id": "8000"}, 409), ("factories", {"code": "1"}, 422),
            *(("conferences", {"code": code}, 422) for code in ("", "12#", 12, "1" * 21)),
            *(("conferences", {"language": tag}, 422) for tag in ("", "tenant-a", "../de", "de/x", "de-", "DE"))]:
        response = lab.rest("POST", f"/v1/{path}", fields)
        assert (response.status, response.body["field"]) == (status, *fields)
    assert lab.rest("PATCH", lab.path, {"subject": "kept"}).body["code"] == CODE
    lab.rest("PATCH", lab.path, {"code": "7"})
    lab.conference(code=CODE, language="pt-BR")
    lab.rest("DELETE", lab.path)
    lab.conference(code=CODE)


def test_a_language_falls_back_to_the_plain_prompts(lab):
    for name, hz, seconds in [("alone", 600, 0.5), ("music", 2000, 20), ("de/music", 1400, 20), ("de/entry", 1700, 1)]:
        put_tone(lab, name, hz, seconds)
    uri = lab.conference(language="de", music=True, tones=True)
    phone = lab.join(uri).phone
    expect_tone(phone, 600)
    expect_tone(phone, 1400)
    other = lab.join(uri, user="bob")
    expect_tone(phone, 1700)
    lab.rest("PATCH", lab.path, {"language": "fr"})
    other.hang_up()
    expect_tone(phone, 2000)


def test_a_restart_keeps_callers_in_the_lobby_and_beyond(lab):
    start(lab)
    lab.conference(code=CODE)
    inside, waiting = join_with(lab, ACCESS, CODE + "#", lab.phone("PCMA", 1000), "bob"), lab.join(ACCESS)
    follow(inside)
    key_in(inside, "0")
    key_in(waiting, "1")
    lab.server.kill()
    start(lab)
    until(lambda: lab.rest("GET", "/readyz").status == 200, "it is ready again")
    lab.expect_statuses("connected")
    key_in(waiting, CODE + "#")
    lab.expect_statuses("connected", "connected")
    follow(waiting)
    expect_audio({waiting.phone: [1000]})


@pytest.mark.parametrize("mrfps", [0, 1])
def test_the_conference_may_be_on_another_node(cluster, mrfps):
    first, second = cluster.start(mrfps, sip__access_numbers=NUMBER, **STEADY)
    inside = join_with(first, first.conference(id="room", code=CODE, pin=PIN, max_participants=2), PIN + "#",
                       first.phone("PCMA", 1000), "bob")
    assert second.rest("POST", "/v1/conferences", {"code": CODE}).status == 409
    call = join_with(second, ACCESS, CODE + "#", second.phone("AMR-WB", 440))
    follow(call)
    first.expect_statuses("connected", "pending")
    call.phone.press(PIN + "#")
    expect_audio({inside.phone: [440], call.phone: [1000]})
    assert "cause=486" in join_with(second, ACCESS, CODE + "#", user="carol").incoming("BYE")["reason"]
    call.hang_up()
    first.expect_statuses("connected")
    until(lambda: sorted(name[:7] for name in records(first)) == ["access=", "room"], "each call has one record")
    assert [item["dialled"] for item in first.rest("GET", "/v1/records").body["items"]] == [ACCESS] * 2

    second.conference(code="7")
    follow(join_with(second, ACCESS, "7#"))
    second.expect_statuses("connected")
