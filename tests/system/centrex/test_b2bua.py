"""The back-to-back user agent: what goes in on one leg comes out on the other."""

import signal

import pytest

from harness import sdp
from harness.centrex import ANN, BEA, CAL, GROUP, OUTSIDER, Office, accept, hang_up, offer, port_of, reinvite
from harness.cluster import STEADY
from harness.net import is_isolated
from harness.sip import Dialog, tag_of, uri_of
from harness.sounds import put_tone
from harness.wait import LABOUR, LONG_T1, PATIENCE, SHORT_T1, until

STRANGER = "sip:zoe@example.org"


def test_it_is_off_by_default(lab):
    lab.start()
    call = lab.dialog(BEA, ANN)
    call.invite(offer(40000), [f"P-Served-User: <{BEA}>;sescase=term"]).expect(404)


def test_a_call_of_no_member_keeps_its_headers_and_bodies(lab):
    office = Office(lab)
    body = (b"--x\r\nContent-Type: application/sdp\r\n\r\n" + offer(40000, "a=unheard-of:1").encode()
            + b"\r\n--x\r\nContent-Type: application/isup;version=itu\r\n\r\n\x01\x00\x60\x00\r\n--x--\r\n")
    headers = ["X-Colour: green", "X-Colour: red", "Require: something-new", "Privacy: id", "Subject: lunch",
               "Supported: timer, 100rel", "Session-Expires: 600", "Accept-Contact: *;+g.3gpp.icsi-ref=\"a\"",
               "P-Charging-Vector: icid-value=abc;orig-ioi=home.example"]
    call = office.place(OUTSIDER, STRANGER, "orig", body, headers, kind="multipart/mixed;boundary=x",
                        contact='<sip:ue@127.0.0.1:9>;+g.3gpp.icsi-ref="a";+sip.instance="<urn:gsma:imei:1>";video')
    onward = call.onward
    assert onward.uri == STRANGER and onward.raw.endswith(body) and onward["max-forwards"] == "66"
    assert onward.items("route") == [f"<sip:odi@{office.cscf.address};lr>"] and len(onward.items("via")) == 1
    assert onward["call-id"] != call.caller.call_id and uri_of(onward["from"]) == OUTSIDER
    assert onward["contact"] == f'<sip:centrex@127.0.0.1:{lab.sip_port}>;+g.3gpp.icsi-ref="a";video'
    assert onward["x-colour"] == "green, red" and onward["p-asserted-identity"] == call.caller.asserted
    for name, _, value in (header.partition(": ") for header in headers[2:]):
        assert onward[name.lower()].replace(" ", "") == value.replace(" ", "")

    call.caller.target = STRANGER
    office.cscf.reply(onward, 607, ["X-Why: because", "Reason: Q.850;cause=21"])
    refusal = call.response().expect(607)
    assert refusal["x-why"] == "because" and refusal["reason"] == "Q.850;cause=21" and "Reply" in refusal.line


def test_preconditions_and_100rel_are_between_the_phones(lab):
    office = Office(lab, settings={"sip__t1": LONG_T1})
    first = offer(40000, *sdp.qos())
    call = office.place(ANN, "102", "orig", first, ["Supported: 100rel, precondition"])
    assert call.onward.body == first and call.onward.items("supported") == ["100rel", "precondition"]

    answer = offer(40002, *sdp.qos(), "a=conf:qos remote sendrecv")
    sent = office.cscf.reply(call.onward, 183, ["Require: 100rel, precondition", "RSeq: 7"], answer)
    progress = call.caller.progress(call.cseq)
    assert progress.body == answer and "precondition" in progress["require"]
    call.onward.send_back(sent)
    until(lambda: call.caller.agent.copies[progress.raw] == 2, "a repetition is passed back")

    callee = Dialog.as_callee(office.cscf, call.onward)
    prack = call.caller.send("PRACK", [f"RAck: {progress['rseq']} {call.cseq} INVITE"], offer(40010))
    passed = callee.incoming("PRACK")
    assert passed["rack"] == f"7 {call.onward.cseq} INVITE" and port_of(passed) == 40010
    office.cscf.reply(passed, 200, body=offer(40012))
    assert port_of(call.caller.response(prack, "PRACK").expect(200)) == 40012

    for sender, receiver in ((call.caller, callee), (callee, call.caller)):
        ready = offer(40020, *sdp.qos("sendrecv"))
        update = sender.send("UPDATE", body=ready)
        passed = receiver.incoming("UPDATE")
        assert passed.body == ready
        receiver.agent.reply(passed, 200, body=offer(40022), tag=receiver.tag)
        assert port_of(sender.response(update, "UPDATE").expect(200)) == 40022

    office.answer(call, "")
    assert not call.answer.body and tag_of(call.answer["to"]) == tag_of(progress["to"])
    hang_up(call.callee, call.caller)


def test_an_offer_in_the_200_is_answered_in_the_ack(lab):
    office = Office(lab, settings={"sip__t1": SHORT_T1})
    call = office.place(ANN, "102", "orig", "")
    sent = office.cscf.reply(call.onward, 200, body=offer(40002))
    assert not call.onward.body and port_of(call.response().expect(200)) == 40002
    call.onward.send_back(sent)
    office.cscf.expect_none("ACK", 0.2)
    call.caller.ack(call.cseq, offer(40000))
    ack = office.cscf.incoming("ACK")
    assert port_of(ack) == 40000 and ack.cseq == call.onward.cseq
    call.onward.send_back(sent)
    until(lambda: office.cscf.copies[ack.raw] == 2, "the ACK is repeated")
    call.caller.hang_up()


def test_a_caller_that_never_acknowledges_ends_the_call(lab):
    office = Office(lab, settings={"sip__t1": SHORT_T1})
    call = office.place(ANN, "102", "orig", "")
    office.cscf.reply(call.onward, 200, body=offer(40002))
    assert sdp.audio(office.cscf.incoming("ACK").body).direction == "inactive"
    office.cscf.incoming("BYE")


@pytest.mark.parametrize("winner", ["desk", "mobile", "late"])
def test_the_caller_sees_each_fork(lab, winner):
    office = Office(lab, settings={"sip__t1": LONG_T1})
    call = office.place(ANN, "102", "orig", headers=["Supported: 100rel, 199"])
    tags = {}
    for port, fork in enumerate(("desk", "mobile", "tablet"), 41000):
        office.cscf.reply(call.onward, 183, ["Require: 100rel", "RSeq: 1"], offer(port), fork)
        progress = call.caller.progress(call.cseq)
        tags[fork] = tag_of(progress["to"])
        prack = call.caller.send("PRACK", [f"RAck: 1 {call.cseq} INVITE"])
        passed = office.cscf.incoming("PRACK")
        assert port_of(progress) == port and tag_of(passed["to"]) == fork
        office.cscf.reply(passed, 200)
        call.caller.response(prack, "PRACK").expect(200)
    office.cscf.reply(call.onward, 199, tag="tablet")
    assert len(set(tags.values())) == 3 and tag_of(call.response(199)["to"]) == tags["tablet"]

    office.answer(call, tag=winner)
    assert [fork for fork in tags if tags[fork] == tag_of(call.answer["to"])] == [winner] * (winner != "late")
    office.cscf.reply(call.onward, 200, body=offer(41010), tag="loser")
    office.cscf.incoming("BYE", lambda m: tag_of(m["to"]) == "loser")
    assert call.caller.agent.copies[call.answer.raw] == 1
    hang_up(call.caller, call.callee)


def test_cancel_is_passed_on_with_its_reason(lab):
    office = Office(lab)
    call = office.ring(ANN, "102", "orig")
    call.caller.send_cancel(call.cseq, ['Reason: SIP;cause=200;text="x"'])
    call.response().expect(487)
    cancel = office.cscf.incoming("CANCEL")
    assert "cause=200" in cancel["reason"]

    office.cscf.reply(cancel, 200)
    office.cscf.reply(call.onward, 200, body=offer(40002))
    office.cscf.incoming("ACK")
    office.cscf.incoming("BYE")


def test_a_bye_in_the_only_early_dialog_ends_the_call(lab):
    office = Office(lab)
    call = office.ring(ANN, "102", "orig")
    call.caller.hang_up()
    call.response().expect(487)
    office.cancelled(call.onward)


@pytest.mark.parametrize("status, passed", [(302, 302), (407, 407), (422, 422), (503, 500)])
def test_failures_are_the_callers_to_act_on(lab, status, passed):
    office = Office(lab, settings={"sip__auth_user": "trunk", "sip__auth_password": "secret"})
    call = office.place(ANN, "102", "orig")
    headers = ["Contact: <sip:elsewhere@example.net>", "Min-SE: 900",
               'Proxy-Authenticate: Digest realm="x", nonce="1"']
    office.cscf.reply(call.onward, status, headers)
    response = call.response().expect(passed)
    assert response["min-se"] == "900" and "elsewhere" in response["contact"] and response["proxy-authenticate"]


def test_a_callee_that_is_not_reached_and_a_call_that_has_looped(lab):
    office = Office(lab, settings={"sip__t1": SHORT_T1})
    office.place(ANN, "102", "orig").response().expect(408)
    call = office.place(ANN, "102", "orig")
    office.refuse(call)
    again = call.caller.agent
    again.send_raw(next(line[3:] for line in again.trace if line.startswith("-> INVITE")).encode()
                   .replace(b"Max-Forwards: 67", b"Max-Forwards: 0").replace(b"z9hG4bK", b"z9hG4bKx")
                   .replace(b"CSeq: 1 ", b"CSeq: 2 "))
    assert again.poll(lambda m: m.status == 483, PATIENCE)


def test_limits(lab):
    office = Office(lab)
    office.send(ANN, "102", "orig", headers=["Z:1"] * 500).response().expect(513)
    call = office.call(ANN, "102", "orig", headers=["Z:1"] * 480)
    assert len(call.onward.items("z")) == 480
    for _ in range(32):
        call.caller.send("INFO")
    assert "too many requests" in call.caller.request("INFO").expect(500)["warning"]
    call.caller.cseq -= 10
    assert "out of order" in call.caller.request("OPTIONS").expect(500)["warning"]
    for _ in range(32):
        office.cscf.reply(call.callee.incoming("INFO"), 200)
    hang_up(call.callee, call.caller)


def test_requests_in_the_call_go_both_ways(lab):
    office = Office(lab)
    call = office.call(OUTSIDER, BEA, "term")
    for sender, receiver in ((call.caller, call.callee), (call.callee, call.caller)):
        for method in ("INFO", "MESSAGE", "NOVELTY"):
            cseq = sender.send(method, ["X-Mood: calm", "Require: novelty"], b"\0\1", "application/x-new")
            passed = receiver.incoming(method)
            assert passed["x-mood"] == "calm" and passed.raw.endswith(b"\r\n\r\n\0\1")
            receiver.agent.reply(passed, 202, ["X-Seen: yes"])
            assert sender.response(cseq, method).expect(202)["x-seen"] == "yes"
        invite, response = reinvite(sender, receiver, offer(42000, "m=video 42002 RTP/AVP 34"), offer(42004))
        assert "m=video 42002" in invite.body and port_of(response) == 42004
        reinvite(sender, receiver, offer(42006), "", 488)

    call.caller.request("BYE", ["Reason: Q.850;cause=16"], b"\x0c\0", "application/isup").expect(200)
    bye = call.callee.incoming("BYE")
    assert bye["reason"] == "Q.850;cause=16" and bye.raw.endswith(b"\x0c\0")


def test_reinvites_that_cross_or_are_cancelled_leave_the_call(lab):
    office = Office(lab)
    call = office.call(OUTSIDER, BEA, "term")
    cseq = call.caller.send("INVITE", body=offer(42000))
    passed = call.callee.incoming("INVITE")
    call.callee.request("INVITE", body=offer(42002)).expect(491)
    office.cscf.reply(passed, 180)
    call.caller.response(cseq, least=180).expect(180)
    call.caller.cancel(cseq)
    office.cancelled(passed)
    call.caller.response(cseq).expect(487)
    reinvite(call.callee, call.caller, offer(42004), offer(42006))

    cseq = call.caller.send("INVITE", body=offer(42008))
    accept(call.callee, "", 481)
    call.caller.response(cseq).expect(481)
    call.caller.incoming("BYE")


def test_an_outsiders_refer_and_its_reports_pass_through(lab):
    office = Office(lab)
    call = office.call(OUTSIDER, BEA, "term")
    cseq = call.caller.send("REFER", [f"Refer-To: <{STRANGER}>"])
    refer = call.callee.incoming("REFER")
    office.cscf.reply(refer, 202)
    call.caller.response(cseq, "REFER").expect(202)
    call.callee.request("NOTIFY", [f"Event: refer;id={refer.cseq}", "Subscription-State: terminated"],
                        "SIP/2.0 200 OK\r\n", "message/sipfrag").expect(200)
    assert call.caller.incoming("NOTIFY")["event"] == f"refer;id={cseq}"

    second = office.place(STRANGER, BEA, "term", headers=[f"Replaces: {call.caller.name}"])
    assert second.onward["replaces"] == f"{call.callee.call_id};to-tag=callee;from-tag={tag_of(call.callee.remote)}"
    office.refuse(second)
    hang_up(call.caller, call.callee)


def test_the_phones_refresh_the_session_and_it_ends_when_they_stop(lab):
    office = Office(lab, settings={"sip__min_session_expires": "1s"})
    timer = ["Supported: timer", "Session-Expires: 6;refresher=uac"]
    call = office.answer(office.place(ANN, "102", "orig", headers=timer), headers=["Require: timer", timer[1]])
    assert call.onward["session-expires"] == call.answer["session-expires"] == "6;refresher=uac"
    cseq = call.caller.send("UPDATE", [*timer, "X-From: phone"])
    refresh = call.callee.incoming("UPDATE", lambda m: m["x-from"])
    office.cscf.reply(refresh, 200, ["Require: timer", timer[1]])
    assert call.caller.response(cseq, "UPDATE").expect(200)["session-expires"] == "6;refresher=uac"

    office.cscf.automatic["INVITE"] = lambda m: office.cscf.reply(m, 200, body=offer(40002))
    assert "408" in call.caller.incoming("BYE")["reason"]
    call.callee.incoming("BYE")


def test_without_a_timer_of_theirs_ours_finds_a_phone_that_is_gone(lab):
    office = Office(lab, settings={"sip__min_session_expires": "1s", "sip__session_expires": "8s"})
    call = office.call(ANN, "102", "orig")
    call.caller.agent.automatic["UPDATE"] = 200
    assert accept(call.callee, "", 481).body == call.onward.body
    call.caller.incoming("BYE")


def test_the_session_case_and_the_user_can_come_from_the_route(lab):
    office = Office(lab)
    for parameter, target, expected in ((";orig", "sip:102@example.net", BEA), ("", BEA, "sip:101@")):
        call = lab.dialog(target, ANN)
        route = f"Route: <sip:127.0.0.1:{lab.sip_port};lr{parameter}>, <sip:odi@{office.cscf.address};lr>"
        cseq = call.send("INVITE", [route], offer(40000))
        onward = office.cscf.incoming("INVITE")
        assert expected in (onward.uri if parameter else onward["p-asserted-identity"])
        office.cscf.reply(onward, 486)
        call.response(cseq).expect(486)


def test_a_leg_is_no_way_into_the_focus(lab):
    office = Office(lab)
    room = lab.conference()
    call = office.call(ANN, "102", "orig")
    lab.dialog(room, ANN).invite(offer(40010), [f"Replaces: {call.caller.name}"]).expect(481)
    named = f"Target-Dialog: {call.caller.call_id};local-tag={tag_of(call.caller.remote)};remote-tag={call.caller.tag}"
    lab.dialog(room, ANN).refer(BEA, named, status=403)
    hang_up(call.caller, call.callee)


def test_draining_waits_for_calls_and_stopping_hangs_them_up(lab):
    office = Office(lab)
    call, ringing = office.call(ANN, "102", "orig"), office.ring(OUTSIDER, ANN, "term")
    lab.server.signal(signal.SIGTERM)
    until(lambda: "draining 2 calls" in lab.server.log, "it drains")
    office.send(ANN, "103", "orig").response().expect(503)
    reinvite(call.caller, call.callee, offer(42000), offer(42002))
    lab.server.signal(signal.SIGTERM)
    ringing.response().expect(503)
    office.cancelled(ringing.onward)
    call.caller.incoming("BYE"), call.callee.incoming("BYE")
    assert lab.server.wait() == 0


def test_in_a_cluster_a_code_holds_on_every_node(cluster):
    put_tone(cluster.nodes[0], "forward-on", 500, 60)
    first, second = cluster.start(centrex__enabled="yes", **STEADY)
    office = Office(first)
    code = office.send(BEA, "*21*103#", "orig")
    code.response().expect(200)
    assert second.rest("GET", GROUP + "/members/102").body["forward"]["always"] == CAL
    code.caller.ack(code.cseq)
    code.caller.hang_up()


def test_a_code_is_not_carried_out_without_a_media_server(lab):
    lab.start_controller(centrex__enabled="yes")
    office = Office(lab)
    office.send(BEA, "*21*103#", "orig").response().expect(500)
    assert not office.member("102")["forward"]["always"]
    call = office.call(ANN, "102", "orig")
    assert port_of(reinvite(call.caller, call.callee, offer(42000, "a=sendonly"), offer(42002))[0]) == 42000
    hang_up(call.caller, call.callee)


def test_a_trace_of_the_caller_has_both_legs(lab):
    office = Office(lab)
    lab.rest("PUT", "/v1/trace", {"caller": ANN})
    office.refuse(office.place(ANN, "102", "orig"))
    office.refuse(office.place(BEA, "101", "orig"))
    lines = [message["text"].split(" SIP/2.0")[0] for message in lab.rest("GET", "/v1/trace").body["messages"]]
    assert [line for line in lines if line.startswith("INVITE")] == ["INVITE sip:102@example.net;user=phone",
                                                                     f"INVITE {BEA}"]


def test_calls_are_recorded_and_counted(lab):
    office = Office(lab)
    call = office.call(ANN, "102", "orig", headers=["P-Charging-Vector: icid-value=abc"])
    assert lab.server.metrics()["plenum_centrex_calls"] == 1
    hang_up(call.caller, call.callee)
    office.refuse(office.place(OUTSIDER, BEA, "term"))
    office.send(ANN, "555", "orig").response().expect(404)

    fields = ("group", "participant", "session_case", "uri", "connected", "status", "cause")
    records = office.records()
    assert [tuple(record[field] for field in fields) for record in records] == [
        ("acme", "101", "orig", ANN, BEA, 200, "departed"), ("acme", "102", "term", OUTSIDER, BEA, 486, "busy"),
        ("acme", "101", "orig", ANN, None, 404, "failed")]
    assert records[0]["icid"] == "abc" and records[0]["dialled"].startswith("sip:102@") and records[0]["answered_at"]
    assert lab.rest("GET", "/v1/records?format=csv").body.splitlines()[1].endswith(f'"{BEA}",')
    metrics = lab.server.metrics()
    assert (metrics["plenum_centrex_calls_total"], metrics["plenum_centrex_answered_calls_total"]) == (3, 1)


def test_a_reinvite_that_requires_100rel_and_sends_no_prack(lab):
    office = Office(lab, settings={"sip__t1": SHORT_T1})
    call = office.call(OUTSIDER, BEA, "term")
    cseq = call.caller.send("INVITE", ["Require: 100rel"], offer(42000))
    passed = call.callee.incoming("INVITE")
    office.cscf.reply(passed, 180)
    call.caller.response(cseq).expect(504)
    office.cancelled(passed)
    hang_up(call.caller, call.callee)


def test_a_folded_from_adds_no_header(lab):
    office = Office(lab)
    call = office.place(OUTSIDER, "sip:zoe@example.org", "term",
                        local="<sip:x\r\n P-Asserted-Identity:sip:101@example.net>")
    office.cscf.reply(call.onward, 486)
    lab.server.stop()
    assert call.onward["p-asserted-identity"] == call.caller.asserted


@pytest.mark.skipif(not is_isolated(), reason="needs a network namespace")
def test_a_name_server_without_a_route_hangs_nothing(lab):
    (lab.folder / "resolv.conf").write_text("nameserver 192.0.2.53\n")
    lab.start(centrex__enabled="yes", sip__resolver=lab.folder / "resolv.conf", sip__t1="20ms")
    call = lab.dialog("sip:zoe@example.org", OUTSIDER)
    call.invite(offer(40000), [f"P-Served-User: <{OUTSIDER}>;sescase=orig"]).expect(408, 500)


def test_a_loop_ends_whatever_max_forwards_says(lab):
    lab.start(centrex__enabled="yes")
    agent = lab.agent()
    here = f"sip:loop@127.0.0.1:{lab.sip_port}"
    agent.send([f"INVITE {here} SIP/2.0", f"Via: SIP/2.0/UDP {agent.address};branch=z9hG4bKloop", "Max-Forwards: 1000",
                f"From: <{OUTSIDER}>;tag=1", f"To: <{here}>", "Call-ID: loop", "CSeq: 1 INVITE",
                f"Contact: <sip:ue@{agent.address}>", f"P-Served-User: <{OUTSIDER}>;sescase=orig"])
    refusal = agent.poll(lambda m: m.status >= 300, LABOUR)
    agent.send([f"ACK {here} SIP/2.0", f"Via: {refusal['via']}", f"From: {refusal['from']}", f"To: {refusal['to']}",
                "Call-ID: loop", "CSeq: 1 ACK"])
    assert lab.server.metrics()["plenum_centrex_calls_total"] == 70
