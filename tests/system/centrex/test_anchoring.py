"""Centrex: a transfer between phones that cannot exchange audio directly goes through the MRFP."""

import pytest

from harness import sdp
from harness.centrex import (BEA, CAL, DAN, OUTSIDER, Office, accept, hang_up, holders, offer, port_of, refer_blindly,
                             reinvite, replacing)
from harness.phone import expect_audio
from harness.sip import Dialog
from harness.sounds import put_tone
from harness.srtp import Key, SecurePhone
from harness.wait import LABOUR, until

from .test_renegotiation import formats_of
from .test_restart import office_of, passes

MUSIC = 700


def phone_of(lab, kind, hz):
    return lab.keep(SecurePhone("127.0.0.1", hz)) if kind == "SRTP" else lab.phone(kind, hz)


def colleague_of(phone, *extra):
    """The SDP of a transferor who has whatever this phone has, at another port and under another key."""
    text = phone.offer(*extra, keys=Key()) if isinstance(phone, SecurePhone) else phone.offer(*extra)
    return text.replace(f"audio {phone.port}", "audio 40002").replace("127.0.0.1", "127.0.0.99")


def follow(dialog, phone):
    """Accepts the next re-INVITE, and returns it."""
    invite = accept(dialog, phone.offer())
    phone.connect(sdp.audio(invite.body))
    dialog.incoming("ACK", lambda m: m.cseq == invite.cseq)
    return invite


def expect_talk(one, other):
    expect_audio({one: other.tones, other: one.tones})


def consult(office, near, far):
    """Bea is called by one phone, calls the other, and asks for them to be connected."""
    held = office.answer(office.place(OUTSIDER, BEA, "term", near.offer()), colleague_of(near))
    consulted = office.answer(office.place(BEA, "103", "orig", colleague_of(far)), far.offer())
    return held, consulted, held.callee.refer(replacing(CAL, consulted.caller), status=202)


def anchored_call(office, near, far):
    """Returns the dialogs of the transferee, who is an outsider, and of the target, who is Cal."""
    held, consulted, accepted = consult(office, near, far)
    accept(held.caller, "", 488)
    follow(held.caller, near)
    follow(consulted.callee, far)
    assert held.callee.outcome(accepted) == 200
    consulted.caller.incoming("BYE")
    held.callee.hang_up()
    expect_talk(near, far)
    return held.caller, consulted.callee


def end(lab, one, other):
    hang_up(one, other)
    until(lambda: not holders(lab), "no termination is left")
    lab.server.expect_nothing_held()


@pytest.mark.parametrize("kinds", [("SRTP", "PCMA"), ("PCMA", "SRTP"), ("G722", "PCMU")], ids="-".join)
def test_a_consultative_transfer_is_anchored(lab, kinds):
    transferee, target = anchored_call(Office(lab), phone_of(lab, kinds[0], 440), phone_of(lab, kinds[1], 1000))
    assert holders(lab) == 2
    end(lab, transferee, target)


@pytest.mark.parametrize("answer", ["no audio", "its own codec"])
def test_a_transferee_accepts_what_it_cannot_use(lab, answer):
    near, far = lab.phone("G722", 440), lab.phone("PCMA", 1000)
    held, consulted, accepted = consult(Office(lab), near, far)
    accept(held.caller, offer(0) if answer == "no audio" else near.offer())
    assert formats_of(follow(held.caller, near)) == {9: "G722/8000", 101: "telephone-event/8000"}
    follow(consulted.callee, far)
    assert held.callee.outcome(accepted) == 200
    held.callee.hang_up()
    expect_talk(near, far)
    end(lab, consulted.callee, held.caller)


def test_a_call_without_audio_is_transferred_directly(lab):
    def fax(port):
        return sdp.describe("127.0.0.99", f"m=image {port} udptl t38")

    office = Office(lab)
    call = office.answer(office.place(OUTSIDER, BEA, "term", fax(40000)), fax(40002))
    accepted, invite = refer_blindly(office, call)
    office.cscf.reply(invite, 200, body=fax(43000), tag="target")
    assert "m=image 43000" in accept(call.caller, fax(40000)).body
    assert call.callee.outcome(accepted) == 200
    call.callee.hang_up()
    end(lab, call.caller, Dialog.as_callee(office.cscf, invite, "target"))


def test_a_phone_whose_sequence_has_wrapped_is_heard(lab):
    near = phone_of(lab, "SRTP", 440)
    near.index += 2 << 16
    end(lab, *anchored_call(Office(lab), near, lab.phone("PCMA", 1000)))


def test_a_transfer_fails_if_the_mrfp_has_no_room(lab):
    first = int(lab.settings()["media.ports"].split("-")[0])
    office = Office(lab, settings={"media__ports": f"{first}-{first + 1}"})
    held, consulted, accepted = consult(office, lab.phone("G722"), lab.phone("PCMA"))
    accept(held.caller, "", 488)
    assert held.callee.outcome(accepted) == 503
    hang_up(held.caller, held.callee)
    end(lab, consulted.caller, consulted.callee)


def answer_as(office, invite, phone):
    office.cscf.reply(invite, 200, body=phone.offer(), tag="target")
    phone.connect(sdp.audio(invite.body))
    target = Dialog.as_callee(office.cscf, invite, "target")
    target.incoming("ACK")
    return target


def refuse(office, invite):
    """Returns the INVITE that follows."""
    office.cscf.reply(invite, 488)
    return office.new_invite()


@pytest.mark.parametrize("first, second, refusals", [("G722", "PCMA", 1), ("SRTP", "PCMA", 2), ("PCMA", "SRTP", 2)])
def test_the_target_of_a_blind_transfer_is_called_again(lab, first, second, refusals):
    office, near, far = Office(lab), phone_of(lab, first, 440), phone_of(lab, second, 1000)
    call = office.answer(office.place(OUTSIDER, BEA, "term", near.offer()), colleague_of(near))
    accepted, invite = refer_blindly(office, call)
    call.callee.hang_up()
    for _ in range(refusals):
        invite = refuse(office, invite)
    assert "8" in sdp.audio(invite.body).formats and ("SAVP" in invite.body) == (second == "SRTP")
    target = answer_as(office, invite, far)
    follow(call.caller, near)
    follow(target, far)
    assert call.callee.outcome(accepted) == 200
    expect_talk(near, far)
    end(lab, target, call.caller)


@pytest.mark.parametrize("srtp, calls", [("optional", 3), ("required", 2)])
def test_a_target_that_refuses_everything_leaves_the_call(lab, srtp, calls):
    office, near = Office(lab, settings={"media__srtp": srtp}), phone_of(lab, "SRTP", 440)
    call = office.answer(office.place(OUTSIDER, BEA, "term", near.offer()), colleague_of(near))
    accepted, invite = refer_blindly(office, call)
    for _ in range(calls - 1):
        invite = refuse(office, invite)
    office.cscf.reply(invite, 488)
    assert call.callee.outcome(accepted) == 488
    until(lambda: not holders(lab), "no termination is left")
    end(lab, call.caller, call.callee)


@pytest.mark.parametrize("keys", ["new", "keep"])
def test_the_key_that_an_anchored_phone_gets(lab, keys):
    near, far = phone_of(lab, "SRTP", 440), lab.phone("PCMA", 1000)
    held, consulted, accepted = consult(Office(lab, settings={"centrex__transfer_keys": keys}), near, far)
    if keys == "new":
        accept(held.caller, "", 488)
    given = sdp.audio(follow(held.caller, near).body)
    assert (str(Key.of(given)) == str(Key.of(sdp.audio(held.answer.body)))) == (keys == "keep")
    follow(consulted.callee, far)
    assert held.callee.outcome(accepted) == 200
    held.callee.hang_up()
    expect_talk(near, far)
    end(lab, held.caller, consulted.callee)


def test_phones_that_are_on_hold_are_anchored(lab):
    put_tone(lab, "music", MUSIC)
    office = Office(lab, settings={"centrex__transfer_keys": "keep"})
    near, far = phone_of(lab, "SRTP", 440), phone_of(lab, "SRTP", 1000)
    held = office.answer(office.place(OUTSIDER, BEA, "term", near.offer()), colleague_of(near))
    consulted = office.answer(office.place(BEA, "103", "orig", colleague_of(far)), far.offer())
    reinvite(held.callee, held.caller, colleague_of(near, "a=sendonly"), near.offer("a=recvonly"))
    reinvite(consulted.caller, consulted.callee, colleague_of(far, "a=sendonly"), far.offer("a=recvonly"))
    accepted = held.callee.refer(replacing(CAL, consulted.caller), status=202)
    for invite in (follow(held.caller, near), follow(consulted.callee, far)):
        assert sdp.audio(invite.body).direction == "sendrecv"
    assert held.callee.outcome(accepted) == 200
    held.callee.hang_up()
    expect_talk(near, far)
    assert holders(lab) == 2
    end(lab, held.caller, consulted.callee)


def test_an_anchored_call_is_held_refreshed_and_resumed(lab):
    put_tone(lab, "music", MUSIC)
    office, near, far = Office(lab), phone_of(lab, "SRTP", 440), lab.phone("G722", 1000)
    transferee, target = anchored_call(office, near, far)
    ports = near.peer[1], far.peer[1]

    invite, response = reinvite(transferee, target, near.offer(), far.offer())
    again, _ = reinvite(transferee, target, near.offer(), far.offer())
    assert (port_of(response), port_of(invite)) == ports and again.body == invite.body
    passes(target, transferee, "UPDATE")
    digit = "Signal=5\r\nDuration=160\r\n"
    assert passes(transferee, target, "INFO", body=digit)[0].body == digit

    invite, response = reinvite(target, transferee, far.offer("a=sendonly"), near.offer("a=recvonly"))
    assert sdp.audio(response.body).direction == "inactive"
    expect_audio({near.connect(sdp.audio(invite.body)): [MUSIC], far: []})
    invite, _ = reinvite(target, transferee, far.offer(), near.offer())
    expect_talk(near.connect(sdp.audio(invite.body)), far)

    invite, _ = reinvite(transferee, target, near.offer("a=inactive"), far.offer("a=inactive"))
    assert sdp.audio(invite.body).direction == "inactive"
    expect_audio({near: [], far: []})
    moved = phone_of(lab, "SRTP", 1700)
    _, response = reinvite(transferee, target, moved.offer(), far.offer())
    expect_talk(moved.connect(sdp.audio(response.body)), far)
    end(lab, target, transferee)


def test_an_offer_that_the_anchor_cannot_serve_leaves_the_call(lab):
    near, far = lab.phone("PCMA", 440), lab.phone("G722", 1000)
    transferee, target = anchored_call(Office(lab), near, far)
    for method in ("INVITE", "UPDATE"):
        for line in ("m=image 40000 udptl t38", "m=audio 40000 RTP/AVP 4", "m=audio 0 RTP/AVP 8"):
            transferee.request(method, body=sdp.describe("127.0.0.99", line)).expect(488)
    expect_talk(near, far)
    reinvite(transferee, target, near.offer(), far.offer())
    end(lab, transferee, target)


@pytest.mark.parametrize("codec, terminations", [("G722", 0), ("PCMU", 2)])
def test_an_anchored_call_is_transferred_again(lab, codec, terminations):
    office, near, third = Office(lab), lab.phone("G722", 440), lab.phone(codec, 1700)
    transferee, cal = anchored_call(office, near, lab.phone("PCMA", 1000))
    accepted, invite = cal.refer(DAN, status=202), office.new_invite()
    dan = answer_as(office, refuse(office, invite) if terminations else invite, third)
    follow(transferee, near)
    if terminations:
        follow(dan, third)
    assert cal.outcome(accepted) == 200
    cal.hang_up()
    expect_talk(near, third)
    until(lambda: holders(lab) == terminations, "the first anchor is gone")
    end(lab, transferee, dan)


def follow_move(phones):
    """Each is offered its termination's new address, in whichever order the MRFP has given those."""
    def has_moved(dialog, phone):
        if invite := dialog.agent.poll(
                lambda m: not m.status and m.method == "INVITE" and m["call-id"] == dialog.call_id, 0.05):
            dialog.agent.reply(invite, 200, (), phone.offer(), dialog.tag)
            phone.connect(sdp.audio(invite.body))
        return phone.peer[0] == "127.0.0.2"

    until(lambda: all([has_moved(*each) for each in phones.items()]), "both phones have moved", LABOUR)


def test_an_anchored_call_outlasts_a_crash(lab):
    office, near, far = office_of(lab), phone_of(lab, "SRTP", 440), lab.phone("G722", 1000)
    transferee, target = anchored_call(office, near, far)
    office.restart()
    expect_talk(near, far)
    office.restart(media__address="127.0.0.2")
    follow_move({transferee: near, target: far})
    expect_talk(near, far)
    end(lab, transferee, target)


def test_an_anchor_outlasts_its_controller_and_moves_from_an_mrfp_that_dies(lab):
    lab.notice_h248_failures()
    lab.start_controller(centrex__enabled="yes")
    office, near, far = Office(lab), phone_of(lab, "SRTP", 440), lab.phone("G722", 1000)
    first = lab.mrfp("one")
    transferee, target = anchored_call(office, near, far)
    lab.server.kill()
    lab.start_controller(centrex__enabled="yes")
    reinvite(transferee, target, near.offer(), far.offer())
    expect_talk(near, far)
    lab.mrfp("two", **{"media.address": "127.0.0.2"})
    first.kill()
    follow_move({transferee: near, target: far})
    expect_talk(near, far)
    end(lab, transferee, target)


def test_an_anchor_moves_from_an_mrfp_that_dies_under_a_command(lab):
    lab.notice_h248_failures()
    lab.start_controller(centrex__enabled="yes")
    office, near, far = Office(lab), phone_of(lab, "SRTP", 440), lab.phone("G722", 1000)
    first = lab.mrfp("one")
    transferee, target = anchored_call(office, near, lab.phone("G722"))
    lab.mrfp("two", **{"media.address": "127.0.0.2"})
    first.kill()
    reinvite(transferee, target, near.offer(), far.offer())
    far.peer = near.peer
    follow_move({transferee: near, target: far})
    expect_talk(near, far)
    end(lab, transferee, target)


def test_an_anchored_call_ends_with_the_last_mrfp(lab):
    lab.notice_h248_failures()
    lab.start_controller(centrex__enabled="yes")
    office, mrfp = Office(lab), lab.mrfp("one")
    dialogs = anchored_call(office, lab.phone("PCMA", 440), lab.phone("G722", 1000))
    mrfp.kill()
    until(lambda: "the media cannot be anchored" in lab.server.log, "the loss is noticed", LABOUR)
    for dialog in dialogs:
        dialog.incoming("BYE")
