"""Running a meeting: muting all, ending it, moving a participant, and the terms of a dial-out."""

import pytest

from harness import bfcp, sdp
from harness.cluster import STEADY
from harness.events import Events
from harness.net import free_port
from harness.phone import expect_audio
from harness.roster import Roster
from harness.sounds import expect_tone, put_tone
from harness.video import Camera
from harness.wait import until

ALICE, BOB, CAROL = (f"sip:{name}@example.net" for name in ("alice", "bob", "carol"))
HIDDEN = "sip:anonymous1@anonymous.invalid"
TONES = {"alice": 440, "bob": 1000, "carol": 1700}
MAIN, SIDE = "/v1/conferences/main", "/v1/conferences/side"


def join(lab, uri, user, headers=()):
    """A caller that follows the focus's offers."""
    call = lab.join(uri, lab.phone("PCMA", TONES[user]), user, headers)

    def follow(invite):
        call.phone.connect(sdp.audio(invite.body))
        call.agent.reply(invite, 200, (), call.phone.offer())
    call.agent.automatic["INVITE"] = follow
    return call


def present(lab, path):
    return lab.rest("GET", path + "/participants").body["items"]


def path_of(lab, path, uri):
    found = until(lambda: [p for p in present(lab, path) if p["uri"] == uri and p["joined_at"]], "it has joined")
    return f"{path}/participants/{found[0]['id']}"


def move(lab, uri, origin=MAIN, to="side", status=200, **fields):
    response = lab.rest("PATCH", path_of(lab, origin, uri), {"conference": to, **fields})
    assert response.status == status, response.body
    return response.body


def two_rooms(lab, bobs_headers=(), **side):
    """Alice and Bob are in the main room, and Carol is in the side room."""
    carol = join(lab, lab.conference(id="side", **side), "carol")
    uri = lab.conference(id="main", moderators=[ALICE])
    return join(lab, uri, "alice"), join(lab, uri, "bob", bobs_headers), carol


def expect_bob_with_carol(alice, bob, carol):
    expect_audio({alice.phone: [], bob.phone: [1700], carol.phone: [1000]})


def press(call, keys):
    for key in keys:
        call.request("INFO", (), f"Signal={key}\r\nDuration=160\r\n", "application/dtmf-relay").expect(200)


def active(lab, query=""):
    return [item["id"] for item in lab.rest("GET", "/v1/conferences?active=true" + query).body["items"]]


def test_mute_all_and_end(lab, api):
    alice, bob, _ = two_rooms(lab)
    api("PATCH", MAIN + "/participants", {"muted": True})
    press(bob, "*6")
    lab.expect_statuses("connected", "muted-via-focus")
    expect_audio({alice.phone: [], bob.phone: [440]})
    for body in ({}, {"muted": "yes"}, {"muted": True, "deaf": True}):
        api("PATCH", MAIN + "/participants", body, 422)
    api("PATCH", MAIN + "/participants", {"muted": False})
    lab.expect_statuses("connected", "connected")

    assert active(lab) == ["main", "side"]
    api("DELETE", MAIN + "/participants", status=204)
    for call in (alice, bob):
        call.incoming("BYE")
    assert active(lab, "&limit=1") == ["side"]
    api("GET", "/v1/conferences?active=perhaps", status=400)
    join(lab, alice.target, "alice")


def test_a_moderators_keys(lab):
    for name, hz in [("refused", 600), ("count", 1400), ("digit-2", 2000)]:
        put_tone(lab, name, hz, 0.5)
    alice, bob, _ = two_rooms(lab)
    for keys in ("*5", "*8"):
        press(bob, keys)
        expect_tone(bob.phone, 600)
    lab.expect_statuses("connected", "connected")
    # That everybody has muted themselves must not make the key unmute them.
    press(bob, "*6")
    press(alice, "*5")
    press(bob, "*6")
    lab.expect_statuses("connected", "muted-via-focus")
    press(alice, "*5")
    lab.expect_statuses("connected", "connected")
    press(alice, "*8")
    expect_tone(alice.phone, 2000)


@pytest.mark.threads
def test_audio_rosters_events_and_records_follow_a_move(lab):
    alice, bob, carol = two_rooms(lab, ["Privacy: id"])
    main, side, bobs = Roster(alice), Roster(carol), Roster(bob)
    lab.rest("PATCH", SIDE, {"locked": True, "pin": "12"})
    before, events = path_of(lab, MAIN, BOB), Events(lab)
    moved = move(lab, BOB, role="moderator", gain=1)
    assert before.endswith(moved["id"]) and lab.rest("GET", before).status == 404
    assert (moved["status"], moved["role"], moved["gain"], moved["anonymous"]) == ("connected", "moderator", 1, True)
    assert [events.up_to(kind)[1]["conference"] for kind in ("participant.left", "participant.joined")] == [
        "main", "side"]
    invite = bob.incoming("INVITE")
    assert "<sip:side@" in invite["contact"] and "isfocus" in invite["contact"]
    assert sdp.audio(invite.body).port == sdp.audio(bob.answer).port
    expect_bob_with_carol(alice, bob, carol)
    main.shows({ALICE: "connected"})
    for roster in (side, bobs):
        roster.shows({CAROL: "connected", HIDDEN: "connected"})
        assert "bob" not in roster.text.lower()

    assert move(lab, BOB, SIDE, "main")["role"] == "moderator"
    expect_audio({alice.phone: [1000], bob.phone: [440], carol.phone: []})
    bob.hang_up()
    until(lambda: [r["conference"] for r in lab.rest("GET", "/v1/records").body["items"]] == ["main", "side", "main"],
          "each stay has a record")


def test_a_subscription_in_its_own_dialog_follows_unless_it_may_stay(lab):
    alice, bob, _ = two_rooms(lab)
    alices, bobs = (Roster(lab.dialog(alice.target, user)) for user in ("alice", "bob"))
    move(lab, ALICE)
    alices.shows({BOB: "connected"})
    move(lab, BOB)
    alices.shows({})
    bobs.shows({ALICE: "connected", BOB: "connected", CAROL: "connected"})
    assert "<sip:side@" in bobs.last["contact"]


def test_the_new_conferences_policy_and_recording_apply(lab):
    put_tone(lab, "recording", 600, 0.5)
    _, bob, carol = two_rooms(lab)
    lab.rest("PATCH", SIDE, {"start_muted": True})
    assert lab.rest("PUT", SIDE + "/recording", {}).status == 200
    expect_tone(carol.phone, 600)
    assert move(lab, ALICE, muted=False)["role"] == "participant"
    move(lab, BOB)
    expect_tone(bob.phone, 600)
    assert [p["muted"] for p in present(lab, SIDE)] == [False, False, True]


def test_a_move_that_is_refused_changes_nothing(lab):
    alice, bob, _ = two_rooms(lab, max_participants=1)
    for to, status in [("side", 409), ("nowhere", 404), (7, 422), ("a b", 422)]:
        move(lab, BOB, to=to, status=status, muted=True)
    lab.rest("PATCH", SIDE, {"max_participants": 9})
    move(lab, BOB, status=422, gain=99)
    move(lab, BOB, to="main")
    expect_audio({alice.phone: [1000], bob.phone: [440]})

    lab.join(lab.conference(pin="12"))
    lab.expect_statuses("pending")
    assert lab.rest("PATCH", f"{lab.path}/participants/{lab.participants()[0]['id']}",
                    {"conference": "side"}).status == 409

    creator = join(lab, "sip:conference-factory@conf.example.net", "alice")
    join(lab, creator.target, "bob")
    ad_hoc = "/v1/conferences/" + creator.target.split(":")[1].split("@")[0]
    move(lab, ALICE, ad_hoc, status=409)
    for uri in (BOB, ALICE):
        move(lab, uri, ad_hoc)
    assert lab.rest("GET", ad_hoc).status == 404


def test_moves_that_cross(lab):
    alice, bob, carol = two_rooms(lab)
    for _ in range(5):
        for uri, origin, to in [(BOB, MAIN, "side"), (CAROL, SIDE, "main"), (BOB, SIDE, "main"), (CAROL, MAIN, "side")]:
            move(lab, uri, origin, to)
    move(lab, BOB)
    expect_bob_with_carol(alice, bob, carol)


def test_video_and_the_floor_follow(lab):
    lab.start(bfcp__listen=f"127.0.0.1:{free_port()}")

    def join_with_video(uri, user, colour):
        call, phone, camera = lab.dialog(uri, user), lab.phone(), lab.keep(Camera(lab.host, "h264", colour, 100))
        offer = sdp.describe(lab.host, *phone.media(), *camera.media(), *bfcp.OFFER)

        def connect(description):
            for part, stream in zip((phone, camera), sdp.streams(description)):
                part.connect(stream)
        call.agent.automatic["INVITE"] = lambda invite: (connect(invite.body), call.agent.reply(invite, 200, (), offer))
        call.invite(offer).expect(200)
        connect(call.answer)
        call.screen = camera.screen
        return call
    carol = join_with_video(lab.conference(id="side"), "carol", "blue")
    bob = join_with_video(lab.conference(id="main"), "bob", "green")
    lab.keep(bfcp.Client(bfcp.ticket_in(bob.answer))).request()
    moved = move(lab, BOB)
    assert moved["floor"] is None and lab.rest("GET", MAIN + "/floor").body["holder"] is None
    lab.keep(bfcp.Client(bfcp.ticket_in(bob.incoming("INVITE").body))).request()
    assert lab.rest("GET", SIDE + "/floor").body["holder"] == moved["id"]
    until(lambda: bob.screen.shows("blue") and carol.screen.shows("green"), "they see each other")


@pytest.mark.parametrize("mrfps", [1, 2])
def test_a_move_on_mrfps_outlasts_a_restart(lab, mrfps):
    lab.notice_h248_failures()
    lab.start_controller()
    for index in range(mrfps):
        lab.mrfp(f"mrfp{index}", **{"media.address": f"127.0.0.{index + 1}"})
    alice, bob, carol = two_rooms(lab)
    assert [item["conferences"] for item in lab.mrfps().values()] == [2 // mrfps] * mrfps
    roster = Roster(bob)
    move(lab, BOB)
    bob.incoming("ACK")
    expect_bob_with_carol(alice, bob, carol)
    lab.server.kill()
    lab.start_controller()
    until(lambda: lab.rest("GET", "/readyz").status == 200, "it is ready again")
    assert [[p["uri"] for p in present(lab, path)] for path in (MAIN, SIDE)] == [[ALICE], [CAROL, BOB]]
    expect_bob_with_carol(alice, bob, carol)
    carol.hang_up()
    roster.shows({BOB: "connected"})


def test_a_move_in_a_cluster(cluster):
    first, second = cluster.start(**STEADY)
    join(second, second.conference(id="far"), "carol")
    first.conference(id="side")
    uri = first.conference(id="main")
    bob = join(first, uri, "bob")
    assert active(first) == active(second) == ["far", "main"]
    assert "another node" in move(second, BOB, to="far", status=409)["detail"]
    move(second, BOB)
    bob.target = bob.incoming("INVITE")["contact"].split(">")[0][1:]
    carol = join(second, uri.replace("main", "side"), "carol")
    expect_audio({bob.phone: [1700], carol.phone: [1000]})
    bob.agent.server = (second.host, second.sip_port)
    bob.hang_up()
    assert [p["uri"] for p in present(second, SIDE)] == [CAROL]


def test_a_dial_out_on_terms(lab):
    cscf = lab.behind_cscf()
    lab.conference(start_muted=True)
    for terms in ({"from": "sip:x@example.net"}, {"from": "+1555\r\nX: y"}, {"role": "king"}, {"muted": 1}):
        refused = lab.rest("POST", lab.path + "/participants", {"uri": BOB, **terms})
        assert (refused.status, refused.body["field"]) == (422, *terms)
    lab.rest("POST", lab.path + "/participants", {"uri": BOB, "role": "moderator", "from": "tel:+1-555-0100"})
    invite = cscf.incoming("INVITE")
    assert all("<sip:+15550100@" in invite[name] for name in ("from", "p-asserted-identity"))
    lab.pick_up(cscf, invite)
    for terms in ({"muted": False}, {"role": "moderator", "muted": True}, {}):
        lab.rest("POST", lab.path + "/participants", {"uri": CAROL, **terms})
        lab.pick_up(cscf, cscf.incoming("INVITE"))
    lab.expect_statuses("connected", "connected", "muted-via-focus", "muted-via-focus")
    assert [p["role"] for p in lab.participants()] == ["moderator", "participant"] * 2


@pytest.mark.parametrize("network", ["ims", "trunk"])
def test_a_tenants_conference_shows_only_a_number_that_it_was_given(lab, network):
    cscf = lab.behind_cscf(sip__network=network, dial_out__tenant_numbers="acme:+15550100, other:+15550101")
    for number, shown in [("+15550100", "+15550100"), ("+15550101", "conference"), ("+1555010", "conference")]:
        lab.conference(id=number, tenant="acme")
        lab.dial_out(BOB)
        invite = cscf.incoming("INVITE")
        assert all(f"<sip:{shown}@" in invite[name] for name in ("from", "p-asserted-identity"))
        lab.pick_up(cscf, invite)


def test_a_tenant_moves_among_its_own_and_shows_its_own_numbers(lab):
    cscf = lab.behind_cscf(dial_out__tenant_numbers="acme:+15550100, other:+15550101")
    token = lab.rest("POST", "/v1/tokens", {"tenant": "acme"}).body["token"]
    for name, tenant in [("operators", None), ("others", "other"), ("side", "acme"), ("main", "acme")]:
        uri = lab.conference(id=name, tenant=tenant)
    for number, status in [("+15550101", 403), ("+1555010", 403), ("+15550100", 202)]:
        assert lab.rest("POST", MAIN + "/participants", {"uri": CAROL, "from": number}, token).status == status
    lab.pick_up(cscf, cscf.incoming("INVITE"))
    join(lab, uri, "bob")
    bob = path_of(lab, MAIN, BOB)
    answers = [lab.rest("PATCH", bob, {"conference": to}, token) for to in ("nowhere", "operators", "others")]
    assert all((answer.status, answer.body) == (404, answers[0].body) for answer in answers)
    assert lab.rest("PATCH", bob, {"conference": "side"}, token).status == 200
