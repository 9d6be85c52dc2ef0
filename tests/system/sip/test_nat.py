"""Peers that cannot be reached at their Contact: the flow of a dialog, and keep-alives."""

import os
import socket
import struct

import pytest

from harness.net import free_port, udp
from harness.sip import Agent, Dialog, Message, uri_of
from harness.wait import PATIENCE, SHORT_T1, until

COOKIE = b"\x21\x12\xa4\x42"


def private_address(lab):
    """It takes datagrams and never answers, and refuses connections."""
    return f"{lab.host}:{lab.keep(udp(lab.host)).getsockname()[1]}"


def hide(lab, agent):
    """From now on the agent's Via and Contact name an address that does not lead to it."""
    agent.address = private_address(lab)
    agent.uri_host = agent.address + ";transport=tcp" * (agent.transport == "tcp")
    return agent


def expect_bye(lab, call):
    lab.rest("DELETE", lab.path)
    return call.incoming("BYE")


def stun(kind):
    return struct.pack("!HH", kind, 0) + COOKIE + os.urandom(12)


def test_responses_and_requests_go_to_the_mapping(lab):
    lab.start(media__latch="yes")
    call = lab.join(lab.conference(), agent=hide(lab, lab.agent("udp")))
    call.request("SUBSCRIBE", ["Event: conference"]).expect(200)
    call.incoming("NOTIFY")
    bye = expect_bye(lab, call)
    assert bye.uri == uri_of(call.contact) and not bye["route"]
    assert {"nat_without_rport", "contact_behind_nat"} <= set(lab.server.tolerated())


@pytest.mark.parametrize("latch, record_route", [("no", False), ("receive", False), ("yes", True)])
def test_the_contact_and_the_route_set_hold_otherwise(lab, latch, record_route):
    lab.start(media__latch=latch)
    call, named = lab.dialog(lab.conference(), agent=lab.agent("udp")), lab.agent("udp")
    call.contact = f"<sip:ue@{named.address}>"
    call.invite(lab.phone().offer(), [f"Record-Route: <sip:{named.address};lr>"] * record_route).expect(200)
    call.agent = named
    expect_bye(lab, call)


def test_a_new_mapping_is_followed_and_outlasts_a_restart(lab):
    lab.start(media__latch="yes")
    call = lab.join(lab.conference(), agent=hide(lab, lab.agent("udp")))
    call.agent = hide(lab, lab.agent("udp"))
    call.request("OPTIONS").expect(200)
    lab.server.kill()
    lab.start(media__latch="yes")
    until(lambda: lab.rest("GET", "/readyz").status == 200, "it is ready again")
    expect_bye(lab, call)


@pytest.mark.parametrize("listener", [0, 1])
def test_requests_leave_from_the_port_that_the_mapping_leads_to(lab, listener):
    ports = [lab.sip_port, free_port()]
    lab.start(media__latch="yes", sip__listen=", ".join(f"udp:127.0.0.1:{port}" for port in ports))
    agent = hide(lab, lab.keep(Agent(("127.0.0.1", ports[listener]))))
    agent.socket.connect(agent.server)
    expect_bye(lab, lab.join(lab.conference(), agent=agent))


def test_a_stranger_cannot_take_the_mapping(lab):
    lab.start(media__latch="yes", sip__trusted="127.0.0.1")
    call = lab.join(lab.conference(), agent=hide(lab, lab.agent("udp")))
    own, tag, neighbour = call.agent, call.tag, lab.agent("udp")
    call.agent = lab.agent("udp", "127.0.0.9")
    call.request("UPDATE").expect(200)
    call.agent, call.tag = neighbour, "guess"
    call.request("OPTIONS").expect(481)
    call.agent, call.tag = own, tag
    call.request("OPTIONS").expect(200)
    call.agent, call.cseq = neighbour, call.cseq - 1
    call.request("OPTIONS")
    call.agent = own
    expect_bye(lab, call)


@pytest.mark.parametrize("transport, latch", [("udp", "yes"), ("tcp", "no")])
def test_a_callee_is_reached_where_it_has_answered(lab, transport, latch):
    lab.start(media__latch=latch)
    lab.conference()
    callee = lab.agent(transport)
    lab.dial_out(f"sip:carol@{callee.uri_host}")
    expect_bye(lab, lab.pick_up(hide(lab, callee), callee.incoming("INVITE")))


@pytest.mark.parametrize("record_route", [False, True])
def test_requests_take_the_open_connection(lab, record_route):
    call = lab.dialog(lab.conference(), agent=hide(lab, lab.agent("tcp")))
    call.invite(lab.phone().offer(), [f"Record-Route: <sip:{call.agent.uri_host};lr>"] * record_route).expect(200)
    assert expect_bye(lab, call)["via"].startswith("SIP/2.0/TCP")


def test_a_connection_from_a_proxy_that_left_the_path_is_not_taken(lab):
    call, scscf = lab.dialog(lab.conference(), agent=lab.agent("tcp")), lab.agent("udp")
    call.invite(lab.phone().offer(), [f"Record-Route: <sip:{scscf.address};lr>"]).expect(200)
    call.agent = scscf
    expect_bye(lab, call)


def test_the_contact_is_used_once_the_connection_has_closed(lab):
    lab.start(media__latch="yes")
    call = lab.join(lab.conference(), agent=lab.agent("tcp"))
    call.request("OPTIONS").expect(200)
    call.agent.connection.shutdown(socket.SHUT_RDWR)
    expect_bye(lab, call)


@pytest.mark.parametrize("ending", ["closed", "reset"])
def test_a_request_goes_to_the_contact_when_its_connection_breaks_under_it(lab, ending):
    call, at_contact = lab.dialog(lab.conference(), agent=lab.agent("tcp")), lab.agent("tcp")
    call.contact = f"<sip:ue@{at_contact.uri_host}>"
    call.invite(lab.phone().offer()).expect(200)
    call.agent.automatic["BYE"] = lambda request: call.agent.disconnect(reset=ending == "reset")
    expect_bye(lab, call)
    call.agent = at_contact
    call.incoming("BYE")
    # Any request is sent again like this, without the wait and the count of a BYE that has failed.
    assert lab.server.metrics()["plenum_sip_retries_total"] == 0
    lab.server.expect_nothing_held()


@pytest.mark.parametrize("keep_alive", [b"\r\n", b"\r\n\r\n"])
@pytest.mark.parametrize("source", ["127.0.0.1", "127.0.0.9"], ids=["trusted", "untrusted"])
def test_line_ends_hold_a_connection_open(lab, source, keep_alive):
    lab.start(sip__t1=SHORT_T1, sip__trusted="127.0.0.1")
    call = lab.join(lab.conference(), agent=lab.agent("tcp", "127.0.0.1"))
    call.agent = lab.agent("tcp", source)
    call.request("OPTIONS").expect(200)
    # The server's own clock: it closes a connection that never speaks after 64 * T1.
    lab.keep(socket.create_connection(call.agent.server))
    until(lambda: call.agent.send_raw(keep_alive) or lab.server.metrics()["plenum_sip_connection_refusals_total"],
          "the silent connection is closed", 2 * PATIENCE)
    call.request("OPTIONS").expect(200)
    call.hang_up()


def test_keep_alives_by_udp(lab):
    call, phone = lab.join(lab.conference(), agent=lab.agent("udp")), lab.keep(udp(lab.host))
    request = stun(0x0001)
    for keep_alive in (b"\r\n\r\n", b"\r\n", b"", bytes(4), stun(0x0011), stun(0x0101), request):
        phone.sendto(keep_alive, call.agent.server)
    phone.settimeout(PATIENCE)
    host = bytes(a ^ b for a, b in zip(socket.inet_aton(lab.host), COOKIE))
    assert phone.recv(100) == b"\1\1\0\x0c" + request[4:] + struct.pack(
        "!4H", 0x20, 8, 1, phone.getsockname()[1] ^ 0x2112) + host
    expect_bye(lab, call)


def test_keep_alives_on_a_connection(lab):
    call = lab.join(lab.conference(), agent=hide(lab, lab.agent("tcp")))
    for keep_alive in (b"\r\n\r\n", b"\r\n", stun(0x0001), b"\r\n" + stun(0x0011) + stun(0x0011)):
        call.agent.send_raw(keep_alive)
        call.request("OPTIONS").expect(200)
    expect_bye(lab, call)


def test_a_ping_gets_its_pong_after_a_message_with_a_spare_line_end(lab):
    probe = Dialog(lab.agent("tcp"), lab.conference())
    probe.request("OPTIONS").expect(200)
    with socket.create_connection(probe.agent.server, PATIENCE) as connection:
        connection.sendall(probe.last.replace(b"z9hG4bK", b"z9hG4bK2").replace(b"CSeq: 1", b"CSeq: 2") + b"\r\n")
        Message(connection.recv(9000)).expect(200)
        connection.sendall(b"\r\n\r\n")
        assert connection.recv(10) == b"\r\n"
