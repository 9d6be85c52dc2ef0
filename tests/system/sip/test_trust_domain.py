"""An I-CSCF leaves the path after the first request, so the rest of a dialog comes from outside sip.trusted."""

import pytest

from harness import sdp
from harness.centrex import ANN, BEA, OUTSIDER, Office, accept, offer
from harness.cluster import STEADY
from harness.net import free_port
from harness.phone import expect_audio
from harness.roster import Roster
from harness.sip import Agent, Dialog, tag_of
from harness.wait import PATIENCE, until

TRUSTED, ELSEWHERE = "127.0.0.1", "127.0.0.9"
ALICE, BOB, CAROL = (f"sip:{user}@example.net" for user in ("alice", "bob", "carol"))


def move_abroad(lab, dialog, transport=None):
    """From now on the dialog's requests come from another network."""
    dialog.agent = lab.agent(transport, ELSEWHERE)
    return dialog


def pose_as(dialog, uri):
    dialog.local = dialog.asserted = f"<{uri}>"
    return dialog


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_call_is_served_from_another_network(lab, transport):
    lab.start(sip__trusted=TRUSTED)
    uri = lab.conference()
    other, phone, call = lab.join(uri, lab.phone("PCMA", 1000), "bob"), lab.phone("AMR", 440), lab.dialog(uri)
    icscf = call.agent
    invite = call.send("INVITE", ["Supported: precondition, 100rel"], phone.offer(*sdp.qos()))
    progress = call.progress(invite)
    move_abroad(lab, call, transport).prack(progress).expect(200)
    call.request("UPDATE", body=phone.offer(*sdp.qos("sendrecv"))).expect(200)
    assert icscf.poll(lambda m: m.method == "INVITE" and m.status == 200, PATIENCE)
    call.ack(invite)
    expect_audio({phone.connect(sdp.audio(progress.body)): [1000], other.phone: [440]})

    call.contact = f"<sip:ue@{call.agent.uri_host}>"
    call.invite(phone.offer("a=sendonly")).expect(200)
    Roster(call).shows({ALICE: "on-hold", BOB: "connected"})
    call.request("INFO", body="Signal=5\r\n", kind="application/dtmf-relay").expect(200)
    call.request("OPTIONS").expect(200)
    call.hang_up()
    lab.expect_statuses("connected")
    assert lab.server.metrics()["plenum_sip_untrusted_total"] == 0


def test_a_subscription_is_refreshed_and_ended_from_another_network(lab):
    lab.start(sip__trusted=TRUSTED)
    roster = Roster(lab.dialog(lab.conference(watchers=[ALICE])))
    dialog = move_abroad(lab, roster.dialog)
    dialog.contact = f"<sip:ue@{dialog.agent.uri_host}>"
    roster.subscribe(600)
    assert roster.next().get("state") == "full"
    roster.subscribe(0)
    assert "timeout" in roster.ends()


@pytest.mark.parametrize("restarted", [False, True])
def test_a_second_refer_has_the_rights_of_the_first(lab, restarted):
    cscf = lab.behind_cscf(sip__trusted=TRUSTED)
    other = lab.conference(moderators=[ALICE])
    uri = lab.conference(moderators=[ALICE])
    dialog = lab.dialog(uri)
    Roster(dialog)
    if restarted:
        lab.server.kill()
        lab.start(sip__trusted=TRUSTED, sip__outbound_proxy=f"sip:{cscf.address}")
    dialog.target = other
    pose_as(move_abroad(lab, dialog), CAROL).refer(BOB, "Refer-Sub: false", f"Referred-By: <{CAROL}>")
    invite = cscf.incoming("INVITE")
    assert invite["referred-by"] == f"<{ALICE}>" and uri in invite["p-asserted-identity"]
    cscf.reply(invite, 486)


def test_what_another_network_asserts_is_not_believed(lab):
    lab.start(sip__trusted=TRUSTED)
    uri = lab.conference(moderators=[ALICE], watchers=[CAROL])
    alice, bob, watcher = lab.join(uri), lab.join(uri, user="bob"), lab.dialog(uri, "carol")
    Roster(watcher)
    named = f"Target-Dialog: {alice.call_id};local-tag={alice.tag};remote-tag={tag_of(alice.remote)}"
    for dialog in (bob, watcher):
        pose_as(move_abroad(lab, dialog), ALICE)
        dialog.refer(f"{ALICE};method=BYE", named, status=403)
        dialog.refer("sip:dave@example.net", named, status=403)
        dialog.request("PUBLISH").expect(403)
    lab.dialog(uri, agent=bob.agent).invite(lab.phone().offer()).expect(403)
    bob.refer(f"{BOB};method=BYE", "Refer-Sub: false")
    lab.expect_statuses("connected")


def test_from_is_not_believed_inside_a_dialog(lab):
    """A CSCF checks who begins a dialog, but passes any From within it."""
    uri = lab.conference()
    lab.join(uri)
    bob = lab.join(uri, user="bob")
    bob.local, bob.asserted = f"<{ALICE}>", None
    bob.refer(f"{ALICE};method=BYE", status=403)


@pytest.mark.parametrize("spoil", ["to", "from", "call-id", "empty"])
def test_all_of_a_dialogs_names_must_be_known(lab, spoil):
    lab.start(sip__trusted=TRUSTED)
    uri = lab.conference()
    call, guess = lab.join(uri), move_abroad(lab, lab.dialog(uri))
    guess.call_id = "other" if spoil == "call-id" else call.call_id
    guess.tag = "other" if spoil == "from" else call.tag
    guess.remote = {"to": f"<{uri}>;tag=other", "empty": f"<{uri}>;tag"}.get(spoil, call.remote)
    guess.cseq = call.cseq
    guess.request("BYE").expect(403 if spoil == "empty" else 481)
    lab.expect_statuses("connected")
    call.hang_up()


def test_a_connection_that_serves_a_dialog_leaves_the_strangers_places(lab):
    lab.start(sip__trusted=TRUSTED)
    call = lab.join(lab.conference())
    for _ in range(70):
        move_abroad(lab, call, "tcp").request("UPDATE").expect(200)
    assert lab.server.metrics()["plenum_sip_connection_refusals_total"] == 0


def test_centrex_passes_on_no_assertion_of_another_network(lab):
    office = Office(lab, settings={"sip__trusted": TRUSTED})
    call = office.call(OUTSIDER, ANN, "term")
    caller = move_abroad(lab, call.caller)
    caller.asserted, caller.contact = f"<{BEA}>", f"<sip:ue@{caller.agent.uri_host}>"
    claims = [f"P-Served-User: <{BEA}>", "Subject: kept"]
    cseq = caller.send("INVITE", claims, offer(40100))
    invite = accept(call.callee, offer(40102))
    caller.response(cseq).expect(200)
    caller._transmit("ACK", cseq, "z9hG4bKack", caller.target, caller.remote, [f"P-Asserted-Identity: <{BEA}>"])
    ack = call.callee.incoming("ACK", lambda m: m.cseq == invite.cseq)

    cseq = call.callee.send("UPDATE")
    caller.agent.reply(caller.incoming("UPDATE"), 200, [f"P-Asserted-Identity: <{BEA}>"], tag=caller.tag)
    response = call.callee.response(cseq, "UPDATE").expect(200)
    assert invite["subject"] == "kept"
    assert [m["p-asserted-identity"] + m["p-served-user"] for m in (invite, ack, response)] == [""] * 3
    caller.hang_up()
    call.callee.incoming("BYE")


def test_a_node_forwards_a_dialogs_request_without_lending_its_trust(cluster):
    first, second = cluster.start(sip__trusted=TRUSTED, **STEADY)
    uri = first.conference(moderators=[ALICE])
    first.join(uri)
    bob = pose_as(move_abroad(second, first.join(uri, user="bob")), ALICE)
    bob.refer(f"{ALICE};method=BYE", status=403)
    bob.request("INFO", body="Signal=5\r\n", kind="application/dtmf-relay").expect(200)
    bob.hang_up()
    first.expect_statuses("connected")
    assert second.server.metrics()["plenum_sip_forwarded_total"] == 3

    lost = Dialog(bob.agent, "sip:nosuch@conf.example.net")
    lost.remote += ";tag=lost"
    lost.request("BYE").expect(481)
    until(lambda: not second.server.held(), "the second node holds nothing")


def test_the_dispatcher_lends_no_trust(cluster):
    kamailio = cluster.dispatcher(TRUSTED="192.0.2.0/24,127.0.0.1/32")
    lab, _ = cluster.start(sip__trusted=TRUSTED, **STEADY)
    uri = lab.conference(moderators=[ALICE])
    inside, outside = (lab.keep(Agent(kamailio.address, host=host)) for host in (TRUSTED, ELSEWHERE))
    until(lambda: lab.dialog(uri, agent=inside).request("OPTIONS").status == 200, "the dispatcher knows the nodes")
    lab.join(uri, agent=inside)
    bob = pose_as(lab.join(uri, user="bob", agent=inside), ALICE)
    bob.agent = outside
    lab.dialog(uri, agent=outside).invite(lab.phone().offer()).expect(403)
    bob.refer(f"{ALICE};method=BYE", status=403)
    bob.hang_up()
    lab.expect_statuses("connected")


@pytest.mark.parametrize("source, headers", [(ELSEWHERE, []), (TRUSTED, ["Plenum-Untrusted: yes"])])
def test_an_answer_that_has_not_come_through_the_proxy_asserts_nothing(lab, source, headers):
    cscf = lab.behind_cscf(sip__trusted=TRUSTED)
    lab.conference(moderators=[ALICE])
    lab.dial_out(BOB)
    invite, callee = cscf.incoming("INVITE"), lab.agent(host=source)
    cscf.reply(invite, 100)
    invite.send_back = callee.send_raw
    lab.pick_up(callee, invite, headers=[f'P-Asserted-Identity: "Alice" <{ALICE}>', *headers])
    lab.expect_statuses("connected")
    assert [(p["display_name"] == "Alice", p["role"]) for p in lab.participants()] == [(False, "participant")]


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_the_outbound_proxy_is_believed_though_it_may_not_call_us(lab, transport):
    port = free_port()
    lab.start(sip__trusted=TRUSTED, sip__outbound_proxy=f"sip:{ELSEWHERE}:{port};transport={transport}")
    proxy = lab.keep(Agent((lab.host, lab.sip_port), transport, ELSEWHERE, port=port))
    lab.conference()
    for count in (1, 2):
        lab.dial_out(f"sip:user{count}@example.net")
        lab.pick_up(proxy, proxy.incoming("INVITE"), headers=[f'P-Asserted-Identity: "Robert" <sip:{count}@b>'])
        lab.expect_statuses(*["connected"] * count)
    assert [p["display_name"] for p in lab.participants()] == ["Robert"] * 2
