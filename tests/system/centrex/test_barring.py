"""Centrex: the calls that the operator bars a member from, and the ways round that which must fail."""

import pytest

from harness.centrex import ANN, BEA, CAL, DAN, GROUP, OUTSIDER, Office, hang_up, host_conference

from .test_calls import dial_code

ABROAD = "sip:+442079460000@example.net"


def office_with(lab, **members):
    return Office(lab, settings={"sip__country_code": "1"}, **members)


def passes(office, *arguments, **options):
    """Returns the Request-URI with which the call has gone on."""
    call = office.place(*arguments, **options)
    office.refuse(call, 404)
    return call.onward.uri


def barred(office, *arguments, **options):
    assert "barred" in office.send(*arguments, **options).response().expect(603)["warning"], arguments


@pytest.mark.parametrize("level, permitted", [("none", 3), ("international", 2), ("external", 1), ("all", 0)])
def test_outgoing_calls_are_barred_by_level(lab, level, permitted):
    office = office_with(lab, bea={"bar_outgoing": level})
    for rank, targets in enumerate([("103", CAL), ("92025550100", "sip:bob@example.org"), (ABROAD,)]):
        for target in targets:
            (passes if rank < permitted else barred)(office, BEA, target, "orig")
    passes(office, OUTSIDER, BEA, "term")


def test_no_spelling_makes_a_number_national(lab):
    office = Office(lab, bea={"bar_outgoing": "international"}, settings={"sip__country_code": "49"})
    for target in ("900442079460000", "00442079460000", "9+442079460000", "*31#900442079460000", "tel:+44-20-7946-0000",
                   "sip:%2B442079460000@example.org", "sip:00442079460000@example.org", "sip:442079460000@example.org",
                   "tel:2079460000;phone-context=+44", "sip:+442079460000x@example.net", "*77*00442079460000",
                   "sip:2079460000;phone-context=%2B44@example.org;user=phone"):
        barred(office, BEA, target, "orig")
    for target in ("9030123456", "9004930123456", "tel:+4930123456", "911880"):
        passes(office, BEA, target, "orig")


def test_an_emergency_call_is_never_barred(lab):
    office = office_with(lab, bea={"bar_outgoing": "all", "bar_incoming": "all"})
    for target in ("112", "9911", "*31#911", "tel:112", "sip:112@127.0.0.1"):
        passes(office, BEA, target, "orig")
    for context in ("+442079460", "00442079460", "(+44)2079460"):
        assert passes(office, BEA, "tel:112;phone-context=" + context, "orig") == "sip:112@example.net;user=phone"
    assert passes(office, OUTSIDER, BEA, "term", headers=["Priority: psap-callback"]) == BEA


def test_incoming_calls_are_barred_before_they_are_diverted(lab):
    office = office_with(lab, bea={"bar_incoming": "all", "forward": {"always": "104"}},
                         cal={"bar_incoming": "external"})
    for caller, callee in ((OUTSIDER, BEA), (ANN, BEA), (OUTSIDER, CAL)):
        barred(office, caller, callee, "term")
    barred(office, ANN, CAL, "term", asserted=None)
    barred(office, OUTSIDER, CAL, "term", headers=[f"History-Info: <{DAN}>;index=1, <{CAL};cause=302>;index=1.1"])
    passes(office, ANN, CAL, "term")
    passes(office, BEA, OUTSIDER, "orig")


def test_a_barred_destination_is_not_reached_by_diversion_or_transfer(lab):
    office = office_with(lab, bea={"bar_outgoing": "international", "forward": {"busy": ABROAD}})
    office.refuse(office.place(OUTSIDER, BEA, "term"), 486)
    office.send(BEA, "*21*9011442079460000#", "orig").response().expect(403)

    call = office.place(OUTSIDER, BEA, "term")
    office.cscf.reply(call.onward, 302, [f"Contact: <{ABROAD}>"])
    call.response().expect(480)

    call = office.call(OUTSIDER, BEA, "term")
    call.callee.refer(ABROAD, status=403)
    hang_up(call.caller, call.callee)


def test_a_call_on_behalf_of_a_member_is_barred(lab):
    office = office_with(lab, bea={"bar_outgoing": "international"})
    options = {"headers": [f"Diversion: <{BEA}>"], "asserted": f"<{OUTSIDER}>"}
    barred(office, BEA, ABROAD, "orig", **options)
    passes(office, BEA, "tel:+12025550100", "orig", **options)


def test_a_conference_is_no_way_round(lab):
    office = office_with(lab, bea={"bar_outgoing": "international"}, cal={"bar_outgoing": "external"})
    assert lab.rest("POST", "/v1/conferences", {"id": "board"}).status == 201
    barred(office, CAL, "sip:board@conf.example.net", "orig")

    host, _ = host_conference(office)
    host.refer(ABROAD, status=403)
    accepted = host.refer(OUTSIDER)
    office.cscf.reply(office.new_invite(), 302, [f"Contact: <{ABROAD}>"])
    assert host.outcome(accepted) == 403
    host.hang_up()


def test_only_the_operator_changes_a_barring(lab):
    office = office_with(lab, bea={"bar_outgoing": "all"})
    dial_code(office, "*31#")[0].hang_up()
    barred(office, BEA, "#33*0000#", "orig")
    assert (office.member("102")["oir"], office.member("102")["bar_outgoing"]) == (True, "all")

    members, csv = f"{GROUP}/members", {"Content-Type": "text/csv"}
    assert lab.rest("PATCH", f"{members}/102", {"bar_incoming": "international"}).status == 422
    assert lab.rest("POST", members, b"Extension,Name\n102,Bea\n", headers=csv).status == 200
    barred(office, BEA, "103", "orig")
    assert lab.rest("POST", members, b"Extension,Bar outgoing\n102,External\n", headers=csv).status == 200
    passes(office, BEA, "103", "orig")
    barred(office, BEA, OUTSIDER, "orig")
