"""Centrex: hold, transfer, pickup, and the ways into a conference."""

import urllib.parse

import pytest

from harness import sdp
from harness.centrex import (ANN, BEA, CAL, DAN, GROUP, OUTSIDER, Office, accept, answer_transfer, assert_succeeds,
                             hang_up, holders, host_conference, offer, origin, port_of, refer_blindly, reinvite,
                             replacing)
from harness.kamailio import Kamailio, register
from harness.lists import MULTIPART, body_with_list, resource_lists
from harness.phone import expect_audio
from harness.sip import FOCUS, MMTEL, Dialog, uri_of
from harness.sounds import expect_tone, put_tone
from harness.wait import PATIENCE, until


def test_a_held_party_hears_music_until_the_call_is_resumed(lab):
    put_tone(lab, "music", 700)
    office, phone = Office(lab), lab.phone("G722")
    call = office.answer(office.place(OUTSIDER, BEA, "term", phone.offer("m=video 40100 RTP/AVP 34")),
                         sdp.describe("127.0.0.1", "m=audio 40002 RTP/AVP 9", "m=video 40102 RTP/AVP 34"))
    hold = sdp.describe("127.0.0.1", "m=audio 40002 RTP/AVP 8 9", "a=sendonly", "m=video 40102 RTP/AVP 34",
                        "a=sendonly")
    held = sdp.describe("127.0.0.1", *phone.media("a=recvonly"), "m=video 40100 RTP/AVP 34")
    invite, response = reinvite(call.callee, call.caller, hold, held)
    music = sdp.audio(invite.body)
    assert music.direction == "sendonly" and music.port != 40002 and "m=video 40102" in invite.body
    assert sdp.audio(response.body).direction == "inactive"
    assert_succeeds(invite, call.answer)
    expect_tone(phone.connect(music), 700)

    # Neither the held party's own offer nor a resumption that fails stops the music.
    _, response = reinvite(call.caller, call.callee, held.replace("recvonly", "sendrecv"),
                           hold.replace("sendonly", "inactive"))
    assert (port_of(response), sdp.audio(response.body).direction) == (music.port, "sendonly")
    reinvite(call.callee, call.caller, hold.replace("sendonly", "sendrecv"), "", 488)
    phone.take()
    expect_tone(phone, 700)

    invite, response = reinvite(call.callee, call.caller, hold.replace("sendonly", "sendrecv"),
                                held.replace("recvonly", "sendrecv"))
    assert port_of(invite) == 40002 and sdp.audio(response.body).direction == "sendrecv"
    until(lambda: not phone.listen(0.1), "the music stops")
    hang_up(call.caller, call.callee)


def test_music_needs_the_video_held_too(lab):
    def media(port, audio="sendrecv", video="sendrecv"):
        return offer(port, f"a={audio}", f"m=video {port + 100} RTP/AVP 34", f"a={video}")

    office = Office(lab)
    call = office.answer(office.place(OUTSIDER, BEA, "term", media(40000)), media(40002))
    for audio, video in [("sendonly", "sendrecv"), ("sendonly", "sendonly"), ("sendonly", "sendrecv"),
                         ("sendrecv", "sendonly")]:
        answer = media(40000, audio.replace("sendonly", "recvonly"), video.replace("sendonly", "recvonly"))
        invite, _ = reinvite(call.callee, call.caller, media(40002, audio, video), answer)
        assert ("i=music on hold" in invite.body) == (audio == video)
        until(lambda: holders(lab) == (audio == video), "the music follows")
    hang_up(call.caller, call.callee)


@pytest.mark.parametrize("why", ["outsider", "no music", "no codec", "no port"])
def test_a_hold_without_music_is_passed_on(lab, why):
    office = Office(lab, {"music": why != "no music"}, {"media__address": "::1"} if why == "no port" else {})
    media = f"m=audio 40000 RTP/AVP {3 if why == 'no codec' else 8}"
    call = office.answer(office.place(OUTSIDER, BEA, "term", sdp.describe("127.0.0.1", media)))
    ends = (call.caller, call.callee) if why == "outsider" else (call.callee, call.caller)
    invite, response = reinvite(*ends, offer(40010, "a=sendonly"), offer(40012, "a=recvonly"))
    assert (port_of(invite), sdp.audio(invite.body).direction) == (40010, "sendonly")
    assert sdp.audio(response.body).direction == "recvonly" and not holders(lab)
    hang_up(*ends)


def test_a_hold_that_is_refused_leaves_no_music(lab):
    office = Office(lab)
    call = office.call(ANN, "102", "orig")
    assert port_of(reinvite(call.caller, call.callee, offer(40000, "a=inactive"), "", 488)[0]) != 40000
    until(lambda: not holders(lab), "the termination is gone")
    hang_up(call.caller, call.callee)


@pytest.mark.parametrize("leaves_early", [False, True])
def test_blind_transfer(lab, leaves_early):
    office = Office(lab)
    call = office.call(OUTSIDER, BEA, "term", offer(40000))
    hold, _ = reinvite(call.callee, call.caller, offer(40002, "a=sendonly"), offer(40000, "a=recvonly"))
    accepted, invite = refer_blindly(office, call)
    assert invite.uri == CAL and invite["route"] == f"<sip:{office.cscf.address};lr;orig>"
    assert OUTSIDER in invite["p-asserted-identity"] and BEA in invite["referred-by"] and BEA in invite["p-served-user"]
    assert (port_of(invite), sdp.audio(invite.body).direction) == (40000, "sendrecv")
    if leaves_early:
        call.callee.hang_up()
    office.cscf.reply(invite, 183, body=offer(43000), tag="target")
    early = Dialog.as_callee(office.cscf, invite, "target")
    early.request("UPDATE", body=offer(43010)).expect(491)
    early.request("INFO").expect(491)
    target = answer_transfer(office, invite)
    target.cseq = early.cseq

    moved = accept(call.caller, offer(40004))
    assert port_of(moved) == 43000 and CAL in moved["p-asserted-identity"]
    assert_succeeds(moved, hold)
    assert call.callee.outcome(accepted) == 200
    assert port_of(accept(target, offer(43000))) == 40004
    if not leaves_early:
        call.callee.hang_up()
    until(lambda: not holders(lab), "the music has ended")

    again, _ = reinvite(target, call.caller, offer(43002), offer(40004))
    assert_succeeds(again, moved)
    call.caller.agent.expect_none("BYE", 0)
    hang_up(target, call.caller)
    assert office.records()[0]["connected"] == CAL


def test_a_transfer_that_fails_leaves_the_call(lab):
    """Without an outbound proxy, the target is called through the S-CSCF that the call came from."""
    office = Office(lab, settings={"dial_out__barred": "+1900", "sip__outbound_proxy": None})
    call = office.call(OUTSIDER, BEA, "term")
    call.callee.refer("sip:555@example.net", status=404)
    call.callee.refer("sip:+19005550100@example.net", status=403)
    call.callee.refer(CAL + ";method=BYE", status=403)

    accepted, invite = refer_blindly(office, call)
    call.callee.refer(DAN, status=491)
    office.cscf.reply(invite, 486)
    assert call.callee.outcome(accepted) == 486

    accepted, invite = refer_blindly(office, call)
    target = answer_transfer(office, invite)
    accept(call.caller, "", 488)
    assert call.callee.outcome(accepted) == 488
    target.incoming("BYE")
    assert port_of(reinvite(call.callee, call.caller, offer(40020), offer(40022))[0]) == 40020

    accepted, invite = refer_blindly(office, call)
    office.cscf.reply(invite, 180, tag="target")
    hang_up(call.caller, call.callee)
    office.cancelled(invite)
    assert call.callee.outcome(accepted) == 487


def fail_transfer_after_leaving(office, call):
    """Returns the INVITE of the recall."""
    accepted, invite = refer_blindly(office, call)
    call.callee.hang_up()
    office.cscf.reply(invite, 486)
    assert call.callee.outcome(accepted) == 486
    return office.new_invite()


@pytest.mark.parametrize("withheld", [False, True])
def test_the_transferor_is_recalled(lab, withheld):
    office = Office(lab, bea={"tir": withheld})
    call = office.call(OUTSIDER, BEA, "term", offer(40000))
    recall = fail_transfer_after_leaving(office, call)
    assert (recall.uri, port_of(recall)) == (BEA, 40000) and OUTSIDER in recall["p-asserted-identity"]
    assert recall["alert-info"] == "<urn:alert:service:recall:transfer>"
    again = answer_transfer(office, recall)
    moved = accept(call.caller, offer(40000))
    assert port_of(moved) == 43000 and (moved["privacy"] == "id") == withheld
    call.caller.incoming("ACK")
    hang_up(call.caller, again)


@pytest.mark.parametrize("ends", ["refused", "given up"])
def test_a_recall_is_made_once(lab, ends):
    office = Office(lab)
    call = office.call(OUTSIDER, BEA, "term")
    recall = fail_transfer_after_leaving(office, call)
    if ends == "refused":
        office.cscf.reply(recall, 486)
        call.caller.incoming("BYE")
    else:
        office.cscf.reply(recall, 180)
        call.caller.hang_up()
        office.cancelled(recall)


@pytest.mark.parametrize("resumes", [False, True])
def test_a_transferor_who_hangs_up_after_the_failure_is_recalled_unless_it_has_resumed(lab, resumes):
    office = Office(lab)
    call = office.call(OUTSIDER, BEA, "term", offer(40000))
    reinvite(call.callee, call.caller, offer(40002, "a=sendonly"), offer(40000, "a=recvonly"))
    accepted, invite = refer_blindly(office, call)
    office.cscf.reply(invite, 486)
    assert call.callee.outcome(accepted) == 486
    if resumes:
        reinvite(call.callee, call.caller, offer(40002), offer(40000))
        hang_up(call.callee, call.caller)
        return
    call.callee.hang_up()
    recall = office.new_invite()
    assert (recall.uri, recall["alert-info"]) == (BEA, "<urn:alert:service:recall:transfer>")
    again = answer_transfer(office, recall)
    assert port_of(accept(call.caller, offer(40000))) == 43000
    call.caller.incoming("ACK")
    hang_up(call.caller, again)


def test_a_transfer_names_nobody_who_is_withheld(lab):
    office = Office(lab, bea={"oir": True}, cal={"tir": True})
    call = office.call(OUTSIDER, BEA, "term", offer(40000), ["Privacy: id"])
    _, invite = refer_blindly(office, call)
    assert invite["privacy"] == "id" and "anonymous" in invite["from"] and "anonymous" in invite["referred-by"]
    target = answer_transfer(office, invite)
    assert accept(call.caller, offer(40000))["privacy"] == "id"
    call.caller.incoming("ACK")
    hang_up(call.caller, target)


def two_calls(office):
    """Bea has been called by an outsider, with video, and has called Cal without."""
    first = office.answer(office.place(OUTSIDER, BEA, "term", offer(40000, "m=video 40100 RTP/AVP 34")),
                          offer(40002, "m=video 40102 RTP/AVP 34"))
    return first, office.answer(office.place(BEA, "103", "orig", offer(40004)), offer(40006), tag="cal")


def test_consultative_transfer(lab):
    office = Office(lab)
    first, second = two_calls(office)
    reinvite(second.caller, second.callee, offer(40004, "a=sendonly"), offer(40006, "a=recvonly"))
    accepted = first.callee.refer(replacing(second.caller.target, second.caller), status=202)
    accept(first.caller, "", 491)
    moved = accept(first.caller, offer(40000, "m=video 0 RTP/AVP 34"))
    assert [stream.port for stream in sdp.streams(moved.body)] == [40006, 0] and "recvonly" not in moved.body
    other = accept(second.callee, offer(40006, "m=video 0 RTP/AVP 34"))
    assert (port_of(other), sdp.audio(other.body).direction) == (40000, "sendrecv")
    assert OUTSIDER in other["p-asserted-identity"] and first.callee.outcome(accepted) == 200
    second.caller.incoming("BYE")
    first.callee.hang_up()
    second.callee.incoming("ACK", lambda m: m.cseq == other.cseq)
    hang_up(second.callee, first.caller)


def test_a_consultative_transfer_that_fails_leaves_both_calls(lab):
    office = Office(lab)
    first, second = two_calls(office)
    foreign = office.call(ANN, "104", "orig")
    first.callee.refer(replacing(DAN, foreign.caller), status=403)
    first.callee.refer(replacing(CAL, first.callee), status=403)
    accepted = first.callee.refer(replacing(CAL, second.caller), status=202)
    accept(first.caller, "", 488)
    assert first.callee.outcome(accepted) == 488
    reinvite(second.callee, second.caller, offer(40006), offer(40004))
    for call in (first, second, foreign):
        hang_up(call.caller, call.callee)


def test_a_consultation_that_still_rings_becomes_a_blind_transfer(lab):
    office = Office(lab)
    first, second = office.call(OUTSIDER, BEA, "term", offer(40000)), office.ring(BEA, "103", "orig")
    accepted, invite = refer_blindly(office, first, replacing("sip:x@example.net", second.caller))
    second.response().expect(487)
    office.cancelled(second.onward)
    assert invite.uri == CAL and not invite["replaces"]
    target = answer_transfer(office, invite)
    accept(first.caller, offer(40000))
    assert first.callee.outcome(accepted) == 200
    hang_up(target, first.caller)


def take_picked_call(office, call, picking):
    assert "cause=200" in office.cancelled(call.onward)["reason"]
    answer = call.response().expect(200)
    assert sdp.audio(answer.body).direction == "inactive"
    call.caller.ack(call.cseq)
    invite = accept(call.caller, offer(44002), headers=[f"P-Asserted-Identity: <{call.caller.identity}>"])
    assert port_of(invite) == 44000 and picking.caller.identity in invite["p-asserted-identity"]
    assert_succeeds(invite, answer)
    picked = picking.response().expect(200)
    assert port_of(picked) == 44002
    picking.caller.ack(picking.cseq)
    call.caller.incoming("ACK")
    return picked


def test_group_pickup_takes_the_oldest_call_of_the_pickup_group(lab):
    office = Office(lab, **{name: {"pickup_group": "sales"} for name in ("bea", "cal", "dan")})
    elsewhere, oldest, newer = (office.ring(OUTSIDER, callee, "term") for callee in (ANN, CAL, BEA))
    picking = office.send(DAN, "*8", "orig", offer(44000))
    take_picked_call(office, oldest, picking)
    reinvite(oldest.caller, picking.caller, offer(44004), offer(44000))
    hang_up(picking.caller, oldest.caller)
    office.refuse(newer)
    office.send(DAN, "*8", "orig").response().expect(404)
    office.refuse(elsewhere)


@pytest.mark.parametrize("code", ["*8102#", "*8*102"])
def test_directed_pickup_takes_that_members_call(lab, code):
    office = Office(lab, bea={"pickup_group": "sales"})
    other, call = office.ring(OUTSIDER, CAL, "term"), office.ring(ANN, BEA, "term")
    office.send(DAN, "*8101#", "orig").response().expect(404)
    picking = office.send(DAN, code, "orig", offer(44000))
    assert "sip:101@" in take_picked_call(office, call, picking)["p-asserted-identity"]
    hang_up(call.caller, picking.caller)
    office.refuse(other)


def test_no_group_picks_up_anothers_calls(lab):
    office, rival = Office(lab), "sip:+15550200001@example.net"
    members = [{"extension": "101", "uri": rival}, {"extension": "102", "uri": "sip:+15550200002@example.net"}]
    assert lab.rest("PUT", "/v1/centrex/groups/acm", {"pickup_code": "*8", "members": members}).status == 201
    calls = [office.ring(OUTSIDER, BEA, "term"), office.ring(rival, BEA, "orig")]
    for code in ("*8", "*8102#"):
        office.send(rival, code, "orig").response().expect(404)
    for call in calls:
        office.refuse(call)


def test_a_pickup_that_the_caller_refuses_ends_both_calls(lab):
    office = Office(lab)
    call = office.ring(OUTSIDER, BEA, "term")
    picking = office.send(DAN, "*8", "orig")
    office.cancelled(call.onward)
    call.response().expect(200)
    call.caller.ack(call.cseq)
    accept(call.caller, "", 488)
    picking.response().expect(488)
    call.caller.incoming("BYE")


def test_a_member_who_calls_a_conference_is_served_by_the_focus(lab):
    office = Office(lab, ann={"oir": True})
    call = office.send(ANN, lab.conference(), "orig")
    assert "isfocus" in call.response().expect(200)["contact"]
    call.caller.ack(call.cseq)
    assert lab.participants()[0]["anonymous"]


def test_a_merge_moves_the_others_by_reinvite_and_they_outlast_a_restart(lab):
    office = Office(lab, settings={"media__driver": "local"})
    phones = [lab.phone("G722", 1000), lab.phone("PCMA", 1700)]
    first = office.answer(office.place(OUTSIDER, BEA, "term", phones[0].offer()), phones[0].offer())
    hold, _ = reinvite(first.callee, first.caller, phones[0].offer("a=sendonly"), phones[0].offer("a=recvonly"))
    second = office.answer(office.place(BEA, "103", "orig"), phones[1].offer(),
                           ["Privacy: id", f'P-Asserted-Identity: "Cal Chen" <{CAL}>'], "cal")
    host, own = host_conference(office)

    for uri, ours, theirs, phone, last in ((OUTSIDER, first.callee, first.caller, phones[0], hold),
                                           (CAL, second.caller, second.callee, phones[1], second.onward)):
        accepted = host.refer(replacing(uri, ours))
        invite = accept(theirs, phone.offer())
        assert invite["contact"] == f"<{host.target}>{FOCUS}" and sdp.audio(invite.body).direction == "sendrecv"
        assert_succeeds(invite, last)
        phone.connect(sdp.audio(invite.body))
        ours.incoming("BYE")
        assert host.outcome(accepted) == 200
    heard = {own: [1000, 1700], phones[0]: [440, 1700], phones[1]: [440, 1000]}
    expect_audio(heard)
    lab.path = "/v1/conferences/" + host.target[4:].split("@")[0]
    assert [(p["anonymous"], p["display_name"]) for p in lab.participants()[1:]] == [(False, "Somebody"),
                                                                                     (True, "Cal Chen")]
    assert not lab.server.metrics()["plenum_centrex_calls"]
    office.cscf.expect_none("INVITE", 0)

    lab.server.kill()
    lab.start(media__driver="local")
    expect_audio(heard)
    response = second.callee.invite(phones[1].offer("a=sendonly")).expect(200)
    assert origin(response)[0] == origin(invite)[0] and origin(response)[1] > origin(invite)[1]
    host.hang_up()
    first.caller.incoming("BYE"), second.callee.incoming("BYE")


def test_a_list_merges_a_call_that_could_not_be_dialled(lab):
    office = Office(lab, settings={"dial_out__allowed": "+49"})
    call = office.call(ANN, BEA, "term")
    named = {"Call-ID": call.callee.call_id, "From": call.callee.remote, "To": f"<{BEA}>;tag={call.callee.tag}"}
    entry = "sip:101@example.net?" + "&amp;".join(f"{k}={urllib.parse.quote(v)}" for k, v in named.items())
    body = body_with_list(offer(40010), resource_lists(entry))
    host = office.send(BEA, "sip:mmtel@conf-factory.example.net", "orig", body, kind=MULTIPART)
    host.response().expect(200)
    host.caller.ack(host.cseq)
    assert "isfocus" in accept(call.caller, offer(40000))["contact"]
    call.callee.incoming("BYE")
    host.caller.refer("sip:102@example.net?Replaces=x%3Bto-tag%3Da%3Bfrom-tag%3Db", status=403)
    hang_up(host.caller, call.caller)


def test_a_merge_that_fails_leaves_the_call(lab):
    office = Office(lab)
    call, ringing = office.call(OUTSIDER, BEA, "term"), office.ring(BEA, "103", "orig")
    host, _ = host_conference(office)
    assert host.outcome(host.refer(replacing(CAL, ringing.caller))) == 491
    office.refuse(ringing)
    accepted = host.refer(replacing(OUTSIDER, call.callee))
    accept(call.caller, "", 488)
    assert host.outcome(accepted) == 488
    invite, _ = reinvite(call.callee, call.caller, offer(40020), offer(40022))
    assert "isfocus" not in invite["contact"]

    # The conference ends while its offer is out, so the party is offered the member's again.
    host.refer(replacing(OUTSIDER, call.callee))
    invite = call.caller.incoming("INVITE")
    host.hang_up()
    call.caller.agent.reply(invite, 200, body=offer(40022))
    assert port_of(accept(call.caller, offer(40022))) == 40020
    hang_up(call.callee, call.caller)


def behind_kamailio(lab, **settings):
    kamailio = lab.keep(Kamailio(lab.folder, "kamailio.cfg", FOCUS=f"sip:127.0.0.1:{lab.sip_port}", WITH_CENTREX=None))
    lab.start(centrex__enabled="yes", sip__outbound_proxy="sip:%s:%d" % kamailio.address, **settings)
    return kamailio


def test_calls_through_kamailio(lab):
    """Here a call between two members passes the server twice."""
    put_tone(lab, "music", 700)
    kamailio = behind_kamailio(lab)
    members = [{"extension": "101", "uri": ANN}, {"extension": "102", "uri": BEA}, {"extension": "103", "uri": CAL},
               {"extension": "104", "uri": DAN, "forward": {"always": "102"}},
               {"extension": "800", "uri": lab.conference(moderators=[ANN])}]
    assert lab.rest("PUT", GROUP, {"pickup_code": "*8", "members": members}).status == 201
    ann, bea, cal = (register(lab, kamailio, uri[4:].split("@")[0]) for uri in (ANN, BEA, CAL))
    a, b, c = lab.phone("PCMA", 440), lab.phone("PCMA", 1000), lab.phone("PCMA", 1700)

    caller = Dialog(ann, "sip:104@example.net;user=phone", ANN)
    cseq = caller.send("INVITE", body=a.offer())
    invite = bea.incoming("INVITE")
    assert uri_of(invite["p-asserted-identity"]).startswith("sip:101@") and DAN in invite["history-info"]
    bea.reply(invite, 200, [f"P-Asserted-Identity: <{BEA}>"], b.offer())
    answer = caller.response(cseq).expect(200)
    assert uri_of(answer["p-asserted-identity"]).startswith("sip:102@")
    caller.ack(cseq)
    callee = Dialog.as_callee(bea, invite)
    callee.asserted = f"<{BEA}>"
    callee.incoming("ACK")
    expect_audio({a.connect(sdp.audio(answer.body)): [1000], b.connect(sdp.audio(invite.body)): [440]})

    b.sending = False
    hold, _ = reinvite(callee, caller, b.offer("a=sendonly"), a.offer("a=recvonly"))
    expect_tone(a.connect(sdp.audio(hold.body)), 700)
    assert holders(lab) == 1
    accepted = callee.refer("sip:103@example.net", status=202)
    invite = cal.incoming("INVITE")
    assert uri_of(invite["p-asserted-identity"]).startswith("sip:101@")
    target = lab.pick_up(cal, invite, c)
    moved = accept(caller, a.offer())
    assert uri_of(moved["p-asserted-identity"]).startswith("sip:103@") and callee.outcome(accepted) == 200
    callee.hang_up()
    expect_audio({a.connect(sdp.audio(moved.body)): [1700], c: [440]})

    # A private number names the conference, and a REFER in that call is the focus's.
    host = Dialog(ann, "sip:800@example.net;user=phone", ANN)
    cseq = host.send("INVITE", body=a.offer())
    answer = host.response(cseq).expect(200)
    host.ack(cseq)
    assert answer["contact"] == f"<{members[-1]['uri']}>{MMTEL};audio;video;isfocus"
    accepted = host.refer(replacing(CAL, caller))
    c.connect(sdp.audio(accept(target, c.offer()).body))
    assert host.outcome(accepted) == 200
    caller.incoming("BYE")
    expect_audio({a.connect(sdp.audio(answer.body)): [1700], c: [440]})
    target.hang_up()
    host.hang_up()

    caller = Dialog(ann, "sip:102@example.net;user=phone", ANN)
    cseq = caller.send("INVITE", body=a.offer())
    invite = bea.incoming("INVITE")
    bea.reply(invite, 180)
    picker = Dialog(cal, "sip:*8@example.net;user=phone", CAL)
    picking = picker.send("INVITE", body=c.offer())
    bea.reply(bea.incoming("CANCEL"), 200)
    bea.reply(invite, 487)
    caller.response(cseq).expect(200)
    caller.ack(cseq)
    assert port_of(accept(caller, a.offer())) == c.port and port_of(picker.response(picking).expect(200)) == a.port
    picker.ack(picking)
    hang_up(picker, caller)
    lab.server.expect_nothing_held()


def test_from_alone_gives_nobody_a_members_rights(lab):
    """An outside call has no P-Asserted-Identity, and a From of its own choosing."""
    office = Office(lab)
    call = office.call(ANN, BEA, "term", asserted=None)
    office.cscf.automatic["REFER"] = 403
    call.caller.send("REFER", ["Refer-To: <sip:103@example.net>"])
    placed = office.cscf.poll(lambda m: m.method == "INVITE" and not m.status, 0.5)
    assert not placed, f"{placed.uri} is called for {placed['p-served-user']}"
    assert not uri_of(call.onward["p-asserted-identity"]).startswith("sip:101@")
    hang_up(call.caller, call.callee)


def test_a_ringing_consultation_loses_its_prefix_once(lab):
    office = Office(lab)
    first, second = office.call(OUTSIDER, BEA, "term"), office.ring(BEA, "99175550100", "orig")
    first.callee.refer(replacing("sip:x@example.net", second.caller), status=202)
    invite = office.new_invite()
    office.cscf.reply(invite, 486)
    second.response(), office.cancelled(second.onward)
    hang_up(first.caller, first.callee)
    assert invite.uri == second.onward.uri


def test_a_consultation_that_was_withheld_stays_so(lab):
    office = Office(lab)
    first, second = office.call(OUTSIDER, BEA, "term"), office.ring(BEA, "*31#+15559990000", "orig")
    assert second.onward["privacy"] == "id"
    first.callee.refer(replacing("sip:x@example.net", second.caller), status=202)
    invite = office.new_invite()
    office.cscf.reply(invite, 486)
    second.response(), office.cancelled(second.onward)
    hang_up(first.caller, first.callee)
    assert BEA not in invite["referred-by"]


def test_a_member_with_oir_is_withheld_from_whom_it_is_transferred_to(lab):
    office = Office(lab, bea={"oir": True})
    call = office.call(ANN, "102", "orig")
    call.caller.refer("sip:+15559990000@example.net", status=202)
    invite = office.new_invite()
    office.cscf.reply(invite, 486)
    hang_up(call.caller, call.callee)
    assert BEA not in invite["from"] and invite["privacy"] == "id"


def test_a_hold_is_ended_by_a_reinvite_without_an_offer(lab):
    office = Office(lab)
    call = office.call(OUTSIDER, BEA, "term", offer(40000))
    reinvite(call.callee, call.caller, offer(40002, "a=sendonly"), offer(40000, "a=recvonly"))
    cseq = call.callee.send("INVITE")
    accept(call.caller, offer(40000, "a=sendrecv"))
    offered = sdp.audio(call.callee.response(cseq).expect(200).body).direction
    call.callee.ack(cseq, offer(40002, "a=recvonly" if offered == "sendonly" else "a=sendrecv"))
    call.caller.incoming("ACK", lambda m: m.body)
    call.caller.agent.expect_none("INVITE")
    hang_up(call.caller, call.callee)
    assert offered == "sendrecv"


def test_whoever_stops_holding_hears_the_music_of_the_other(lab):
    office = Office(lab)
    call = office.call(OUTSIDER, BEA, "term", offer(40000))
    reinvite(call.caller, call.callee, offer(40000, "a=sendonly"), offer(40002, "a=recvonly"))
    reinvite(call.callee, call.caller, offer(40002, "a=inactive"), offer(40000, "a=inactive"))
    _, response = reinvite(call.caller, call.callee, offer(40000), offer(40002, "a=sendonly"))
    office.cscf.automatic["INVITE"] = lambda m: office.cscf.reply(m, 200, body=offer(40002, "a=inactive"))
    later = call.caller.agent.poll(lambda m: m.method == "INVITE" and not m.status,
                                   PATIENCE if port_of(response) == 40002 else 0.5)
    if later:
        call.caller.agent.reply(later, 200, body=offer(40000, "a=recvonly"))
    hang_up(call.caller, call.callee)
    assert port_of(later or response) != 40002


def test_the_target_of_a_transfer_answers_with_isup(lab):
    office = Office(lab)
    call = office.call(OUTSIDER, BEA, "term", offer(40000))
    call.caller.agent.automatic["INVITE"] = lambda m: call.caller.agent.reply(m, 200, body=offer(40000))
    accepted = call.callee.refer("sip:+15559990000@example.net", status=202)
    invite = office.new_invite()
    office.cscf.send(["SIP/2.0 200 OK", *(f"{name}: {invite[name]}" for name in ("via", "from", "call-id", "cseq")),
                      f"To: {invite['to']};tag=trunk", f"Contact: <sip:trunk@{office.cscf.address}>",
                      "Content-Type: multipart/mixed;boundary=x"],
                     f"--x\r\nContent-Type: application/sdp\r\n\r\n{offer(43000)}\r\n--x\r\n"
                     "Content-Type: application/isup;version=itu-t92+\r\n"
                     "Content-Disposition: signal;handling=required\r\n\r\n\x09\x00\r\n--x--\r\n")
    outcome = call.callee.outcome(accepted)
    call.caller.hang_up()
    assert outcome == 200


def test_a_pickup_whose_caller_reinvites_before_its_ack_arrives(lab):
    office = Office(lab)
    call = office.ring(OUTSIDER, BEA, "term")
    picking = office.send(DAN, "*8", "orig", offer(44000))
    office.cancelled(call.onward)
    call.response().expect(200)
    call.caller.request("INVITE", body=offer(40000)).expect(491)
    call.caller.ack(call.cseq)
    assert port_of(accept(call.caller, offer(40000))) == 44000
    picking.response().expect(200)
    picking.caller.ack(picking.cseq)
    hang_up(picking.caller, call.caller)


def test_a_pickup_outlasts_a_collision(lab):
    """The caller's own re-INVITE, to leave the inactive media of our answer, crosses ours."""
    office = Office(lab)
    call = office.ring(OUTSIDER, BEA, "term")
    picking = office.send(DAN, "*8", "orig", offer(44000))
    office.cancelled(call.onward)
    call.response().expect(200)
    call.caller.ack(call.cseq)
    call.caller.request("INVITE", body=offer(40000)).expect(491)
    accept(call.caller, "", 491)
    call.caller.agent.expect_none("BYE")
    accept(call.caller, offer(40000))
    picking.response().expect(200)
    picking.caller.ack(picking.cseq)
    hang_up(picking.caller, call.caller)


def test_a_transfer_sends_no_reinvite_while_another_is_open(lab):
    office = Office(lab, {"music": False})
    first, second = office.call(OUTSIDER, BEA, "term"), office.answer(office.place(BEA, "103", "orig"), tag="cal")
    cseq = second.caller.send("INVITE", body=offer(40004, "a=sendonly"))
    hold = second.callee.incoming("INVITE")
    first.callee.refer(replacing(CAL, second.caller), status=202)
    accept(first.caller, offer(40000))
    early = office.cscf.poll(lambda m: m.method == "INVITE" and not m.status, 0.3)
    office.cscf.automatic["CANCEL"] = 200
    office.cscf.reply(hold, 200, body=offer(40006, "a=recvonly"))
    office.cscf.reply(early or second.callee.incoming("INVITE"), 200, body=offer(40006))
    second.caller.poll(cseq, "INVITE", 1)
    first.caller.hang_up()
    assert not early, "RFC 3261 14.1"


def test_both_members_of_a_call_transfer_it_at_once(lab):
    """Each of the two Centrex calls has an offer for the other."""
    kamailio = behind_kamailio(lab)
    uris = (ANN, BEA, CAL, DAN)
    members = [{"extension": str(101 + i), "uri": uri} for i, uri in enumerate(uris)]
    assert lab.rest("PUT", GROUP, {"members": members}).status == 201
    ann, bea, cal, dan = agents = [register(lab, kamailio, uri[4:].split("@")[0]) for uri in uris]
    caller = Dialog(ann, "sip:102@example.net", ANN)
    cseq = caller.send("INVITE", body=offer(40000))
    invite = bea.incoming("INVITE")
    bea.reply(invite, 200, body=offer(40002))
    caller.response(cseq).expect(200)
    caller.ack(cseq)
    callee = Dialog.as_callee(bea, invite)
    callee.asserted = f"<{BEA}>"
    callee.incoming("ACK")

    # An UPDATE that is still under way makes the two offers wait for the same moment.
    update = caller.send("UPDATE", body=offer(40000))
    passed = callee.incoming("UPDATE")
    accepted = caller.refer("sip:103@example.net", status=202), callee.refer("sip:104@example.net", status=202)
    phones, heard = {cal: lab.phone("PCMA", 440), dan: lab.phone("PCMA", 1000)}, {}
    targets = [lab.pick_up(agent, agent.incoming("INVITE"), phones[agent]) for agent in (cal, dan)]

    def answer(agent, request):
        heard[agent] = sdp.audio(request.body)
        agent.reply(request, 200, body=phones[agent].offer() if agent in phones else offer(40010))

    for agent in agents:
        agent.automatic["INVITE"] = lambda m, agent=agent: answer(agent, m)
    bea.reply(passed, 200, body=offer(40002))
    caller.response(update, "UPDATE")
    assert caller.outcome(accepted[0]) == callee.outcome(accepted[1]) == 200
    until(lambda: [heard.get(agent) and (heard[agent].port, heard[agent].direction) for agent in (cal, dan)]
          == [(phones[dan].port, "sendrecv"), (phones[cal].port, "sendrecv")], "the two targets are connected")
    hang_up(*targets)
