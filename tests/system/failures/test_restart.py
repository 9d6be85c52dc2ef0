"""Calls outlive kill -9 of the focus."""

import contextlib
import resource
import sqlite3
import wave

import pytest

from harness import sdp
from harness.events import Events
from harness.phone import expect_audio
from harness.roster import Roster
from harness.sip import Dialog
from harness.wait import until

FACTORY = "sip:conference-factory@conf.example.net"


def crash(lab, meanwhile=lambda: None, start=None, **changes):
    lab.server.kill()
    meanwhile()
    (start or lab.start)(**changes)
    until(lambda: lab.rest("GET", "/readyz").status == 200, "it is ready again")


def sql(lab, statement):
    with contextlib.closing(sqlite3.connect(lab.folder / "plenum.db")) as database, database:
        return database.execute(statement).fetchall()


def facts(lab):
    return [{key: value for key, value in p.items() if key not in ("quality", "talking")} for p in lab.participants()]


def acknowledged(*calls):
    """Once a later request has its 200, the ACK is stored too."""
    for call in calls:
        call.request("UPDATE").expect(200)


@pytest.mark.threads
@pytest.mark.parametrize("driver", ["local", "h248"])
def test_a_merged_call_goes_on(lab, driver):
    lab.notice_h248_failures()
    cscf = lab.agent("udp")
    settings = {"sip__outbound_proxy": f"sip:{cscf.address}",
                "start": lab.start_controller if driver == "h248" else None}
    (settings["start"] or lab.start)(sip__outbound_proxy=settings["sip__outbound_proxy"])
    if driver == "h248":
        lab.mrfp("mrfp")
    alice = lab.join(FACTORY, lab.phone("AMR-WB", 440))
    lab.path = "/v1/conferences/" + alice.target.split(":")[1].split("@")[0]
    roster = Roster(alice)
    referred = alice.refer("sip:bob@example.net")
    bob = lab.pick_up(cscf, cscf.incoming("INVITE"), lab.phone("G722", 1000))
    assert alice.outcome(referred) == 200
    lab.rest("PATCH", lab.path, {"subject": "é\"'"})
    before, conference = facts(lab), lab.rest("GET", lab.path).body
    source = bob.phone.source()

    def audio_goes_on():
        if driver == "h248":
            expect_audio({alice.phone: [1000], bob.phone: [440]})

    crash(lab, audio_goes_on, **settings)
    assert (facts(lab), lab.rest("GET", lab.path).body) == (before, conference)
    expect_audio({alice.phone: [1000], bob.phone: [440]})
    alice.agent.expect_none("INVITE", 0)
    if driver == "h248":
        assert bob.phone.source() == source

    referred = alice.refer("sip:carol@example.net")
    carol = lab.pick_up(cscf, cscf.incoming("INVITE"), lab.phone("PCMA", 1700))
    assert alice.outcome(referred) == 200
    bob.invite(bob.phone.offer("a=sendonly")).expect(200)
    roster.shows({alice.identity: "connected", "sip:bob@example.net": "on-hold", "sip:carol@example.net": "connected"})

    crash(lab, **settings)
    expect_audio({alice.phone: [1700], carol.phone: [440], bob.phone: []})
    alice.hang_up()
    assert bob.incoming("BYE").cseq and carol.incoming("BYE")
    assert "noresource" in roster.ends() and lab.rest("GET", lab.path).status == 404
    records = until(lambda: (items := lab.rest("GET", "/v1/records").body["items"])[2:] and items, "three records")
    assert len(records) == 3 and all(record["icid"] and record["duration_ms"] > 0 for record in records)
    until(lambda: not sql(lab, "SELECT id FROM live"), "nothing is left in the store")


def test_the_dialog_is_the_same(lab):
    uri, phone = lab.conference(), lab.phone()
    call = lab.dialog(uri, name="A" * 200 + "\udcff")
    routes = [f"<sip:{call.agent.address};lr;first>", "<sip:second.invalid;lr>"]
    answer = call.invite(phone.offer(*sdp.qos("sendrecv"), "a=rtcp:9 IN IP4 127.0.0.2"), [
        "Supported: precondition, 100rel", "Record-Route: " + ", ".join(routes),
        'P-Charging-Vector: icid-value="an icid";orig-ioi=home1.net']).expect(200)
    first = call.invite(phone.offer(*sdp.qos("sendrecv"))).expect(200).body
    crash(lab)
    assert call.invite(phone.offer(*sdp.qos("sendrecv"))).expect(200).body == first
    call.cseq = 1
    call.request("UPDATE").expect(500)
    lab.rest("DELETE", lab.path)
    bye = call.incoming("BYE")
    assert bye.items("route") == routes and bye.uri == call.contact.strip("<>")
    assert bye["from"] == answer["to"] and '"an icid"' in bye["p-charging-vector"]


def test_rights_and_controls_last(lab):
    uri = lab.conference(pin="12", wait_for_moderator=True, moderators=["sip:chair@example.net"])
    chair = lab.join(uri, user="chair")
    hidden = [lab.join(uri, lab.phone("PCMA", hz), f"hidden{hz}", ["Privacy: id"]) for hz in (440, 1000, 1700)]
    late = lab.join(uri, user="late")
    for count, call in enumerate([chair, *hidden], 1):
        call.phone.press("12#")
        until(lambda: [p["status"] for p in lab.participants()].count("connected") == count, "it has joined")
    for call in (chair, hidden[0]):
        call.hang_up()
    lab.rest("PATCH", f"{lab.path}/participants/{lab.participants()[0]['id']}", {"muted": True, "gain": -3})
    roster, before = Roster(lab.dialog(uri, "chair")), facts(lab)
    shown = dict(roster.users)
    assert shown == {"sip:anonymous2@anonymous.invalid": "muted-via-focus",
                     "sip:anonymous3@anonymous.invalid": "connected"}

    crash(lab)
    assert facts(lab) == before and roster.next().get("state") == "full" and roster.users == shown
    expect_audio({hidden[1].phone: [1700], hidden[2].phone: []})
    late.phone.press("12#")
    lab.expect_statuses("muted-via-focus", "connected", "connected")


def test_timers_run_on(lab):
    settings = {"sip__min_session_expires": "1s"}
    lab.start(**settings)
    uri = lab.conference(watchers=["sip:watcher@example.net"])
    refreshed = lab.join(uri, headers=["Supported: timer", "Session-Expires: 16;refresher=uas"])
    silent = lab.join(uri, user="bob", headers=["Supported: timer", "Session-Expires: 6;refresher=uac"])
    refreshed.agent.automatic["UPDATE"] = 200
    roster = Roster(lab.dialog(uri, "watcher"), expires=4)
    crash(lab, **settings)
    assert refreshed.incoming("UPDATE")["session-expires"].startswith("16")
    assert "cause=408" in silent.incoming("BYE")["reason"]
    assert roster.ends() == "terminated;reason=timeout"
    lab.expect_statuses("connected")


def test_calls_being_set_up_are_cleaned_away(lab):
    lab.notice_h248_failures()
    cscf = lab.agent("udp")
    settings = {"sip__outbound_proxy": f"sip:{cscf.address}"}
    lab.start_controller(**settings)
    mrfp = lab.mrfp("mrfp")
    uri = lab.conference(moderators=["sip:alice@example.net"])
    alice, early, unanswered, unheard = lab.join(uri), *(lab.dialog(uri, user) for user in ("early", "deaf", "mute"))
    progress = early.progress(early.send("INVITE", ["Supported: precondition, 100rel"], lab.phone().offer(*sdp.qos())))
    for call in (unanswered, unheard):
        call.response(call.send("INVITE", body=lab.phone().offer())).expect(200)
    unanswered.agent.automatic["OPTIONS"] = 481
    referred = alice.refer("sip:bob@example.net")
    invite = cscf.incoming("INVITE")
    cscf.reply(invite, 180)

    crash(lab, start=lab.start_controller, **settings)
    until(lambda: [p["uri"] for p in lab.participants()] == [alice.identity, unheard.identity], "two are left")
    assert alice.outcome(referred) == 503
    early.prack(progress).expect(481)
    cscf.reply(invite, 200, body=lab.phone().offer())
    Dialog.as_callee(cscf, invite).incoming("BYE")
    lab.rest("DELETE", lab.path)
    mrfp.process.terminate()
    assert mrfp.wait() == 0


def test_an_mrfp_that_restarted_too_gets_the_calls_again(lab):
    lab.start_controller()
    mrfp, uri = lab.mrfp("mrfp"), lab.conference()
    calls = [lab.join(uri, lab.phone("PCMA", hz), f"user{hz}") for hz in (440, 1000)]
    acknowledged(*calls)
    crash(lab, lambda: (mrfp.kill(), lab.mrfp("mrfp", wait=False, **{"media.address": "127.0.0.2"})),
          lab.start_controller)
    for call in calls:
        invite = call.incoming("INVITE")
        call.agent.reply(invite, 200, body=call.phone.offer())
        call.phone.connect(sdp.audio(invite.body))
    expect_audio({calls[0].phone: [1000], calls[1].phone: [440]})


def test_a_recording_goes_on_in_a_second_file(lab):
    (lab.folder / "recordings").mkdir()
    lab.conference(id="idle")
    lab.rest("PUT", lab.path + "/recording")
    call = lab.join(lab.conference(), lab.phone("PCMA", 440))
    lab.rest("PUT", lab.path + "/recording", {"file": "minutes", "silent": True})
    crash(lab)
    assert lab.rest("GET", "/v1/conferences/idle/recording").body["state"] == "waiting"
    until(lambda: lab.rest("GET", lab.path + "/recording").body["state"] == "running", "it runs again")
    call.phone.hear(0.3)
    lab.rest("DELETE", lab.path + "/recording")
    with wave.open(str(lab.folder / "recordings/minutes-2.wav")) as sound:
        assert sound.getnframes() and (lab.folder / "recordings/minutes.wav").exists()


@pytest.mark.parametrize("damage", [
    "'{'", "json_remove(document, '$.local')", "json_set(document, '$.routes', json('[1]'))",
    "json_set(document, '$.usages[0].owner.negotiation.audio', 7)",
    "json_set(document, '$.usages[0].owner.negotiation.remote', 'v=0')",
    "json_remove(document, '$.usages[0].owner.participant.identity')",
], ids=["no-json", "no-local", "routes", "stream-index", "remote", "no-identity"])
def test_a_damaged_row_costs_only_its_call(lab, damage):
    uri = lab.conference()
    lab.join(uri, user="unlucky")
    call = lab.join(uri)
    crash(lab, lambda: sql(lab, f"UPDATE live SET document = {damage} WHERE document LIKE '%unlucky%'"))
    assert [p["uri"] for p in lab.participants()] == [call.identity] and "stored" in lab.server.log
    call.hang_up()
    until(lambda: not sql(lab, "SELECT id FROM live"), "nothing is left in the store")


def test_a_full_disk_stops_no_call_and_is_caught_up_on(lab):
    lab.start(log__level="error")
    uri, unlimited = lab.conference(), resource.RLIM_INFINITY
    first, events = lab.join(uri), Events(lab)
    resource.prlimit(lab.server.process.pid, resource.RLIMIT_FSIZE, (4096, unlimited))
    second = lab.join(uri, user="bob")
    first.hang_up()
    participant = f"{lab.path}/participants/{events.up_to('participant.joined')[1]['participant']['id']}"
    assert lab.rest("PATCH", participant, {"muted": True}).status == 503
    lab.expect_statuses("muted-via-focus")
    resource.prlimit(lab.server.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    until(lambda: lab.rest("PATCH", participant, {"deaf": True}).status == 200, "writes are taken again")
    crash(lab)
    assert [(p["uri"], p["deaf"]) for p in lab.participants()] == [(second.identity, True)]


def test_a_locked_store_holds_up_no_call_for_long(lab):
    uri = lab.conference()
    store = lab.keep(sqlite3.connect(lab.folder / "plenum.db", isolation_level=None))
    store.execute("BEGIN IMMEDIATE")
    lab.join(uri).hang_up()
    assert lab.server.metrics()["plenum_store_outages_total"] == 1
    store.execute("ROLLBACK")
