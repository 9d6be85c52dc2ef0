"""Names, repeated headers, Call-IDs and body parts that break the rules, and have one plain meaning."""

from urllib.parse import quote

from harness.centrex import ANN, OUTSIDER, Office
from harness.sip import tag_of

NAMES = {
    "Zoë Müller": "Zoë Müller",
    "MUSTER, ERIKA": "MUSTER, ERIKA",
    "Desk (3rd floor); east": "Desk (3rd floor); east",
    "a<b> & c@d: e": "a<b> & c@d: e",
    '"Bob "the" Builder"': 'Bob "the" Builder',
    '"Bob" Builder': '"Bob" Builder',
    '"Open': "Open",
    '"Kim\\"': "Kim\\",
    "Tel: 030 1234": "Tel: 030 1234",
    "SIP:Trunk 1": "SIP:Trunk 1",
    "sip:boss@example.net": "sip:boss@example.net",
    "Desk <ext:12>": "Desk <ext:12>",
}
CALL_IDS = ["Qk==@host", "a#b$c&d|e^@host", "a@b@c", "a,b c", "a;b=c@host", "a;b", "100%é"]
LOCATION = "Content-Type: application/pidf+xml\r\n\r\n<presence/>"
REQUIRED = "Content-Disposition: signal;handling=required\r\nContent-Type: application/isup\r\n\r\nx"
MIXED = "multipart/mixed;boundary=cut"


def mixed(*parts):
    return "".join(f"--cut\r\n{part}\r\n" for part in parts) + "--cut--\r\n"


def beside(description, part=LOCATION):
    return mixed(part, f"Content-Type: application/sdp\r\n\r\n{description}")


def reply_with_location(agent, request, description):
    send = agent.send
    agent.send = lambda lines, *rest: send([line.replace("application/sdp", MIXED) for line in lines], *rest)
    agent.reply(request, 200, body=beside(description))
    agent.send = send


def test_odd_names_of_a_caller(lab):
    uri, agent, phone = lab.conference(), lab.agent(), lab.phone()
    for number, (written, meant) in enumerate(NAMES.items()):
        call = lab.dialog(uri, f"user{number}", agent)
        call.local, call.remote = f"{written} <{call.identity}>", f"{written} <{uri}>"
        call.contact = f"{written} {call.contact}"
        call.asserted = f"{call.local}, {written} <tel:+1555010{number}>" if number % 2 else None
        call.invite(phone.offer()).expect(200)
        assert (call.identity, meant) in [(p["uri"], p["display_name"]) for p in lab.participants()]
    lab.rest("DELETE", lab.path)
    assert call.incoming("BYE")["to"].startswith('"Desk <ext:12>" <sip:user')
    assert lab.server.tolerated()["display_name_not_quoted"]


def test_a_name_cannot_pose_as_the_address(lab):
    call = lab.dialog(lab.conference())
    for name in ('"a <sip:boss@example.net>, b" c', "a, b <sip:boss@example.net>", "é" * 200,
                 '"<sip:boss@example.net>, b" c', "Desk <sip:boss@example.net>", "Desk <ext:12> <tel:+15550100>"):
        call.asserted = f"{name} <{call.identity}>"
        call.invite(lab.phone().offer()).expect(400)


def test_odd_names_in_a_refer_and_its_response(lab):
    cscf = lab.behind_cscf()
    host = lab.join("sip:conference-factory@conf.example.net")
    lab.path = "/v1/conferences/" + host.target.split(":")[1].split("@")[0]
    accepted = host.request("REFER", ["Refer-To: Berg, Bea <sip:bea@example.net>",
                                      f"Referred-By: Zoë (desk) <{host.identity}>"]).expect(200)
    invite = cscf.incoming("INVITE")
    invite.headers = [(name, f"Berg, Bea {value}" if name == "to" else value) for name, value in invite.headers]
    lab.pick_up(cscf, invite, headers=["P-Asserted-Identity: Berg, Bea <sip:bea@example.net>"])
    assert host.outcome(accepted) == 200 and invite["referred-by"] == f"<{host.identity}>"
    assert lab.participants()[1]["display_name"] == "Berg, Bea"


def test_odd_names_are_relayed_in_quotes(lab):
    office, names = Office(lab), ("Diversion", "Remote-Party-ID", "P-Preferred-Identity")
    value = 'Berg, "B" <sip:b@example.net>;reason="a, b", Zoë <tel:+15550100>'
    attempt = office.place(OUTSIDER, ANN, "term", headers=[f"{name}: {value}" for name in names])
    assert {attempt.onward[name.lower()] for name in names} == {
        r'"Berg, \"B\"" <sip:b@example.net>;reason="a, b", "Zoë" <tel:+15550100>'}
    office.refuse(attempt)


def test_repeated_headers(lab):
    call, offer = lab.dialog(lab.conference()), lab.phone().offer()
    answer = call.invite(offer, [
        "c: Application/SDP", f"l: {len(offer)}", f"Call-ID: {call.call_id}", f"Contact: {call.contact}",
        f"From: {call.local};tag={call.tag}", "CSeq: 1 INVITE", "Session-Expires: 900", "x: 1200",
        "Privacy: none", "Privacy: none"]).expect(200)
    assert answer["session-expires"].startswith("900;") and lab.server.tolerated()["header_repeated"] >= 8
    call.request("SUBSCRIBE", ["Event: conference", "o: conference"]).expect(200)
    call.request("UPDATE", ["Content-Type: application/sdp; charset=utf-8"], offer).expect(200)
    call.request("UPDATE", [f"Content-Type: {MIXED}2"], beside(offer), MIXED).expect(400)
    call.request("UPDATE", ["Content-Type: text/plain"], offer).expect(400)
    call.request("REFER", ["Refer-To: <sip:a@example.net>", "Refer-To: <sip:b@example.net>"]).expect(400)


def test_any_call_id_can_be_named(lab):
    uri, agent, phone = lab.conference(), lab.agent(), lab.phone()
    for call_id in CALL_IDS:
        call = lab.dialog(uri, agent=agent)
        call.call_id = call_id
        call.invite(phone.offer()).expect(200)
        lab.join("sip:nobody@conf.example.net", phone, headers=[f"Join: {call.name}"], agent=agent).hang_up()
        lab.dialog("sip:nobody@conf.example.net", agent=agent).request("OPTIONS", [
            f"Target-Dialog: {call_id};local-tag={call.tag};remote-tag={tag_of(call.remote)}"]).expect(200)
        successor = lab.join(uri, phone, headers=[f"Replaces: {call.name}"], agent=agent)
        call.incoming("BYE")
    lab.join(uri, phone, headers=["Replaces: " + successor.name.replace(";", ";unknown=1;", 1)], agent=agent)
    successor.incoming("BYE")
    assert lab.server.tolerated()["call_id_outside_grammar"]


def test_any_call_id_is_passed_on_from_refer_to(lab):
    cscf = lab.behind_cscf()
    host = lab.join("sip:conference-factory@conf.example.net")
    written = {quote(call_id): call_id for call_id in CALL_IDS} | {raw: raw for raw in ("Qk==@host", "a#b$c@host")}
    for escaped, call_id in written.items():
        accepted = host.refer(f"sip:b@example.net?Replaces={escaped}%3Bto-tag%3Db%3Bfrom-tag%3Da")
        invite = cscf.incoming("INVITE")
        cscf.reply(invite, 486)
        assert host.outcome(accepted) == 486 and invite["replaces"] == f"{call_id};to-tag=b;from-tag=a"
    host.refer("sip:b@example.net?Replaces=a%0D%0AEvil:%201%3Bto-tag%3Db%3Bfrom-tag%3Da", status=400)
    host.hang_up()


def test_unknown_parts_in_requests(lab):
    call, offer = lab.dialog(lab.conference()), lab.phone().offer()
    call.invite(beside(offer), kind=MIXED).expect(200)
    key = "Content-Type: application/dtmf\r\n\r\n1"
    for method, known in (("UPDATE", f"Content-Type: application/sdp\r\n\r\n{offer}"), ("INFO", key)):
        call.request(method, body=mixed(LOCATION, known), kind=MIXED).expect(200)
        call.request(method, body=mixed(REQUIRED, known), kind=MIXED).expect(415)
        call.request(method, body="<aoc/>", kind="application/aoc+xml").expect(415)
        call.request(method, ["Content-Disposition: render;handling=optional"], "<aoc/>",
                     "application/aoc+xml").expect(200)
    assert lab.server.tolerated()["body_part_unknown"] == 3
    call.request("REFER", ["Refer-To: <sip:b@example.net>"], mixed(REQUIRED), MIXED).expect(415)
    call.request("BYE", body=mixed(REQUIRED), kind=MIXED).expect(200)


def test_unknown_parts_beside_an_answer(lab):
    cscf, offer = lab.behind_cscf(), lab.phone().offer()
    uri = lab.conference()
    by_ack, by_prack = lab.dialog(uri), lab.dialog(uri, "bob")
    cseq = by_ack.response(by_ack.send("INVITE")).expect(200).cseq
    by_ack._transmit("ACK", cseq, "z9hG4bKack", by_ack.target, by_ack.remote, (), beside(offer, REQUIRED), MIXED)
    cseq = by_prack.send("INVITE", ["Supported: 100rel"])
    by_prack.request("PRACK", [f"RAck: {by_prack.progress(cseq)['rseq']} {cseq} INVITE"], beside(offer),
                     MIXED).expect(200)
    by_prack.ack(by_prack.response(cseq).expect(200).cseq)
    lab.dial_out("sip:carol@example.net")
    reply_with_location(cscf, cscf.incoming("INVITE"), offer)
    lab.expect_statuses("connected", "connected", "connected")
