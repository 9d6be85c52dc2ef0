"""Centrex: barring of calls that change parties with no INVITE that a member's server could refuse."""

from harness.centrex import ANN, BEA, CAL, OUTSIDER, Office, hang_up, refer_blindly, replacing


def test_a_barred_member_picks_up_no_outside_call(lab):
    office = Office(lab, ann={"bar_incoming": "external"})
    call = office.ring(OUTSIDER, BEA, "term")
    office.send(ANN, "*8", "orig").response().expect(404)
    office.refuse(call)


def test_an_outside_call_is_not_handed_to_a_barred_member(lab):
    office = Office(lab, cal={"bar_incoming": "external"})
    first, second = office.call(OUTSIDER, BEA, "term"), office.call(BEA, "103", "orig")
    first.callee.refer(replacing(CAL, second.caller), status=403)
    second.caller.refer(replacing(OUTSIDER, first.callee), status=403)
    for call in (first, second):
        hang_up(call.caller, call.callee)


def test_the_target_of_a_transfer_cannot_redirect_it_past_a_barring(lab):
    office = Office(lab, bea={"bar_outgoing": "external"})
    call = office.call(OUTSIDER, BEA, "term")
    accepted, invite = refer_blindly(office, call)
    office.cscf.reply(invite, 302, ["Contact: <tel:+12025550100>"])
    assert call.callee.outcome(accepted) == 403
    hang_up(call.caller, call.callee)
