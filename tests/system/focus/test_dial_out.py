"""The focus as a caller."""

import hashlib
import re
import signal

import pytest

from harness import sdp
from harness.phone import expect_audio
from harness.roster import Roster
from harness.sdp import qos
from harness.sip import Dialog, tag_of
from harness.wait import until

ALICE, BOB = "sip:alice@example.net", "sip:bob@example.net"


def calling(lab, **settings):
    """Alice is in a conference, which calls Bob at her request."""
    cscf = lab.behind_cscf(**settings)
    host = lab.join(lab.conference(moderators=[ALICE]), lab.phone("PCMA", 440))
    host.accepted = host.refer(BOB)
    return cscf, host, cscf.incoming("INVITE")


def reliably(cscf, invite, status, rseq, body="", tag="callee"):
    sent = cscf.reply(invite, status, ["Require: 100rel", f"RSeq: {rseq}"], body, tag)
    prack = Dialog.as_callee(cscf, invite, tag).incoming("PRACK")
    assert prack["rack"] == f"{rseq} {invite.cseq} INVITE"
    cscf.reply(prack, 200)
    return sent


def test_preconditions_and_100rel(lab):
    cscf, host, invite = calling(lab)
    assert {"100rel", "precondition", "timer", "199"} <= set(invite.items("supported")) and not invite["require"]
    assert sdp.audio(invite.body).preconditions == {
        "curr:qos local sendrecv", "curr:qos remote none", "des:qos mandatory local sendrecv",
        "des:qos optional remote sendrecv"}
    phone, callee = lab.phone("AMR-WB", 1000), Dialog.as_callee(cscf, invite)
    phone.codec.type = int(sdp.audio(invite.body).formats[0])
    answer = phone.offer(*qos(remote="sendrecv", theirs="mandatory"), "a=conf:qos remote sendrecv")
    invite.send_back(reliably(cscf, invite, 183, 7, answer))
    update = callee.incoming("UPDATE")
    assert "curr:qos local sendrecv" in sdp.audio(update.body).preconditions
    cscf.reply(update, 200, body=answer)
    ready = callee.request("UPDATE", body=phone.offer(*qos("sendrecv", "sendrecv", theirs="mandatory")))
    assert "curr:qos remote sendrecv" in sdp.audio(ready.expect(200).body).preconditions
    callee.invite(phone.offer()).expect(491)
    cscf.reply(invite, 180, ["Require: 100rel", "RSeq: 9"])
    reliably(cscf, invite, 180, 8)
    accepted = cscf.reply(invite, 200)
    ack = callee.incoming("ACK")
    expect_audio({phone.connect(sdp.audio(invite.body)): [440], host.phone: [1000]})
    invite.send_back(accepted)
    until(lambda: cscf.copies[ack.raw] > 1, "the ACK is repeated")
    cscf.expect_none("PRACK", 0)
    callee.invite(phone.offer("a=sendonly")).expect(200)
    lab.expect_statuses("connected", "on-hold")
    callee.hang_up()


def test_callee_that_never_reports_its_bearer(lab):
    (cscf, host, invite), phone = calling(lab), lab.phone("PCMA", 1000)
    reliably(cscf, invite, 183, 1, phone.offer(*qos(remote="sendrecv")))
    cscf.reply(invite, 200)
    expect_audio({phone.connect(sdp.audio(invite.body)): [440], host.phone: [1000]})


def test_forks_early_media_and_199(lab):
    cscf, host, invite = calling(lab)
    phones = {tag: lab.phone(codec, hz).connect(sdp.audio(invite.body))
              for tag, codec, hz in [("gone", "PCMA", 1000), ("late", "PCMU", 1700), ("winner", "G722", 2300)]}
    for tag, phone in phones.items():
        reliably(cscf, invite, 183, 1, phone.offer(), tag)
    expect_audio({host.phone: [], **{phone: [] for phone in phones.values()}})
    cscf.reply(invite, 199, tag="gone")
    Dialog.as_callee(cscf, invite, "gone").request("UPDATE").expect(481)
    Dialog.as_callee(cscf, invite, "late").request("UPDATE", body=phones["late"].offer()).expect(200)

    winner, late = Dialog.as_callee(cscf, invite, "winner"), Dialog.as_callee(cscf, invite, "late")
    cscf.reply(invite, 200, tag="winner")
    winner.incoming("ACK")
    cscf.reply(invite, 200, tag="late")
    late.incoming("ACK")
    late.incoming("BYE")
    expect_audio({host.phone: [2300], phones["winner"]: [440], phones["late"]: [], phones["gone"]: []})
    assert host.outcome(host.accepted) == 200 and len(lab.participants()) == 2


def test_200_changes_the_answer_of_a_reliable_180(lab):
    cscf, host, invite = calling(lab)
    announcement = lab.phone("PCMA", 1700).connect(sdp.audio(invite.body))
    reliably(cscf, invite, 180, 1, announcement.offer())
    callee = lab.pick_up(cscf, invite, lab.phone("PCMU", 1000))
    expect_audio({host.phone: [1000], callee.phone: [440], announcement: []})


def test_announcement_and_then_404(lab):
    cscf, host, invite = calling(lab)
    announcement = lab.phone("PCMA", 1700).connect(sdp.audio(invite.body))
    cscf.reply(invite, 183, ["P-Early-Media: sendonly"], announcement.offer())
    expect_audio({host.phone: [], announcement: []})
    cscf.reply(invite, 404)
    assert host.outcome(host.accepted) == 404


@pytest.mark.parametrize("answer", ["", "junk", "m=audio 4000 RTP/AVP 3"])
def test_useless_answer(lab, answer):
    cscf, host, invite = calling(lab)
    cscf.reply(invite, 200, body=sdp.describe(lab.host, answer) if "=" in answer else answer)
    cscf.incoming("ACK")
    cscf.incoming("BYE")
    assert host.outcome(host.accepted) == 488


def test_redirection(lab):
    cscf, host, invite = calling(lab, dial_out__barred="+1900")
    cscf.reply(invite, 302, ["Contact: <sip:worse@example.net>;q=0.1, <tel:+19005550100>, "
                             "<sip:desk@example.net?Subject=x>;q=0.5"])
    again = cscf.incoming("INVITE")
    assert (again.uri, again["to"], again["subject"]) == ("sip:desk@example.net", invite["to"], "")
    cscf.reply(again, 302, ["Contact: <sip:+1-900-555-0100@example.net;user=phone>"])
    assert host.outcome(host.accepted) == 403

    accepted = host.refer(BOB)
    for _ in range(5):
        cscf.reply(cscf.incoming("INVITE"), 302, [f"Contact: <{BOB}>"])
    assert host.outcome(accepted) == 482
    cscf.expect_none("INVITE")


def test_422_and_refreshing(lab):
    cscf, host, invite = calling(lab, sip__session_expires="8s", sip__min_session_expires="2s")
    host.request("UPDATE", ["Supported: timer", "Session-Expires: 900"]).expect(200)
    cscf.reply(invite, 422, ["Min-SE: 9"])
    again = cscf.incoming("INVITE")
    assert (invite["session-expires"], again["session-expires"], again["min-se"]) == ("8", "9", "9")
    callee = lab.pick_up(cscf, again, headers=["Session-Expires: 9;refresher=uac", "Allow: UPDATE"])
    cscf.reply(callee.incoming("UPDATE"), 200)


@pytest.mark.parametrize("crossing", [False, True])
def test_ring_timeout(lab, crossing):
    cscf, host, invite = calling(lab, dial_out__ring_timeout="1s")
    cscf.reply(invite, 180)
    cancel = cscf.incoming("CANCEL")
    assert (cancel["via"], cancel["route"]) == (invite["via"], invite["route"])
    assert host.outcome(host.accepted) == 408
    cscf.reply(cancel, 200)
    cscf.reply(invite, *((200, [], lab.phone().offer()) if crossing else (487,)))
    cscf.incoming("ACK")
    if crossing:
        cscf.incoming("BYE")
    lab.expect_statuses("connected")


def test_end_of_the_conference_cancels_once_that_is_allowed(lab):
    cscf, host, invite = calling(lab)
    lab.rest("DELETE", lab.path)
    assert host.outcome(host.accepted) == 487
    cscf.expect_none("CANCEL")
    cscf.reply(invite, 100)
    cscf.reply(cscf.incoming("CANCEL"), 200)
    cscf.reply(invite, 487)
    lab.server.expect_nothing_held()


def test_callee_that_withholds_its_identity(lab):
    cscf, host, invite = calling(lab)
    roster = Roster(host)
    cscf.reply(invite, 180)
    callee = lab.pick_up(cscf, invite, headers=["Privacy: id"])
    roster.shows({ALICE: "connected", "sip:anonymous1@anonymous.invalid": "connected"})
    assert "bob" not in roster.text
    host.refer(BOB + ";method=BYE")
    callee.incoming("BYE")


def challenge(cscf, request, status, nonce):
    name = "WWW-Authenticate" if status == 401 else "Proxy-Authenticate"
    cscf.reply(request, status, [f'{name}: Digest realm="trunk.example", nonce="{nonce}", qop="auth"'])


def is_authorised(request, header, password="s3cret"):
    def md5(*parts):
        return hashlib.md5(":".join(parts).encode()).hexdigest()
    given = {name: value.strip('"') for name, value in re.findall(r'(\w+)=("[^"]*"|[^,\s]+)', request[header])}
    return given["uri"] == request.uri and given["response"] == md5(
        md5("pbx", "trunk.example", password), given["nonce"], given["nc"], given["cnonce"], "auth",
        md5(request.method, request.uri))


@pytest.mark.parametrize("status, header", [(401, "authorization"), (407, "proxy-authorization")])
def test_digest(lab, status, header):
    cscf, host, invite = calling(lab, sip__auth_user="pbx", sip__auth_password="s3cret",
                                 sip__auth_realm="trunk.example")
    challenge(cscf, invite, status, "one")
    again = cscf.incoming("INVITE")
    assert is_authorised(again, header) and again.cseq > invite.cseq and again["from"] == invite["from"]
    callee = lab.pick_up(cscf, again)
    assert host.outcome(host.accepted) == 200

    del cscf.automatic["BYE"]
    host.refer(BOB + ";method=BYE")
    challenge(cscf, callee.incoming("BYE"), status, "two")
    bye = callee.incoming("BYE")
    assert is_authorised(bye, header)
    cscf.reply(bye, 200)

    accepted = host.refer(BOB)
    for _ in "12":
        challenge(cscf, cscf.incoming("INVITE"), status, "refused")
    assert host.outcome(accepted) == status and "s3cret" not in lab.server.log


def test_the_password_is_reloaded_from_its_file(lab):
    path = lab.folder / "password"
    path.write_text("stale\n")
    cscf, host, invite = calling(lab, sip__auth_user="pbx", sip__auth_password_file=path)
    path.write_text("s3cret\n")
    lab.server.signal(signal.SIGHUP)
    until(lambda: "settings reloaded" in lab.server.log, "it has reloaded")
    challenge(cscf, invite, 401, "one")
    again = cscf.incoming("INVITE")
    assert is_authorised(again, "authorization")
    lab.pick_up(cscf, again)
    assert host.outcome(host.accepted) == 200


def test_no_credentials_for_another_realm(lab):
    cscf, host, invite = calling(lab, sip__auth_user="pbx", sip__auth_password="s3cret", sip__auth_realm="ours")
    challenge(cscf, invite, 407, "one")
    assert host.outcome(host.accepted) == 407


def two_proxies(lab, **settings):
    first, second = lab.agent(), lab.agent()
    lab.start(sip__outbound_proxy=f"sip:{first.address}, sip:{second.address}", **settings)
    lab.conference()
    for proxy in (first, second):
        proxy.incoming("OPTIONS")
    return first, second


@pytest.mark.parametrize("failure", ["503", "silence"])
def test_failover(lab, failure):
    first, second = two_proxies(lab, sip__failover_timeout="4s" if failure == "silence" else "32s")
    lab.dial_out(BOB)
    abandoned = first.incoming("INVITE")
    if failure == "503":
        first.reply(abandoned, 503)
    lab.pick_up(second, second.incoming("INVITE"))
    if failure == "silence":
        first.reply(abandoned, 200, body=lab.phone().offer(), tag="slow")
        assert tag_of(first.incoming("BYE")["to"]) == "slow"
    lab.dial_out("sip:carol@example.net")
    second.reply(second.incoming("INVITE"), 486)
    first.expect_none("INVITE", 0)
    lab.expect_statuses("connected")


def test_probing_finds_a_proxy_down_and_up_again(lab):
    first, second = two_proxies(lab, sip__probe_interval="1s", sip__failover_timeout="32s")
    for status, news, chosen in [(503, "is down", second), (200, "is up again", first)]:
        first.automatic["OPTIONS"] = status
        until(lambda: f"{first.address} {news}" in lab.server.log, news)
        lab.dial_out(BOB)
        chosen.reply(chosen.incoming("INVITE"), 486)


def test_without_a_proxy(lab):
    lab.start(sip__trusted="127.0.0.1", sip__domain=None, media__address="::1")
    host = lab.join(lab.conference(moderators=[ALICE]), lab.phone(host="::1"))
    assert host.outcome(host.refer("tel:+15550100")) == 503
    phone = lab.agent(host="127.0.0.9")
    lab.dial_out(f"sip:bob@{phone.address}")
    invite = phone.incoming("INVITE")
    assert not invite["route"] and sdp.audio(invite.body).host == "::1"
    lab.pick_up(phone, invite, lab.phone(host="::1")).hang_up()


def test_stopping_with_calls_under_way(lab):
    cscf, host, invite = calling(lab)
    reliably(cscf, invite, 183, 1, lab.phone().offer())
    host.refer("sip:carol@example.net;method=REFER")
    cscf.reply(cscf.incoming("REFER"), 202)
    lab.rest("PATCH", lab.path, {"consent": True})
    host.refer("sip:dan@example.net")
    cscf.incoming("MESSAGE")
    host.agent.automatic.clear()
    lab.server.stop()
    cscf.incoming("CANCEL")
