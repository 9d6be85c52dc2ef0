"""SRTP by SDES. Its packets are also tried against baresip, in sip/test_peers.py."""

import base64
import re
import struct

import pytest

from harness import sdp
from harness.phone import expect_audio
from harness.srtp import Key, SecurePhone
from harness.wait import until

KEY = base64.b64encode(bytes(range(30))).decode()


def secure(phone, *lines):
    return phone.offer(*lines).replace("RTP/AVP", "RTP/SAVP")


def crypto(text):
    return re.findall(r"(?m)^a=crypto:(\d+) (\S+) inline:(\S+)\r$", text)


def test_the_first_usable_key_is_answered_and_ours_lasts(lab):
    phone, call = lab.phone("PCMA", 440), lab.dialog(lab.conference())
    lines = [f"a=crypto:1 F8_128_HMAC_SHA1_80 inline:{KEY}",
             f"a=crypto:2 AES_CM_128_HMAC_SHA1_80 inline:{KEY}|2^20|1:4",
             f"a=crypto:3 AES_CM_128_HMAC_SHA1_32 inline:{KEY}|2^31",
             f"a=crypto:4 AES_CM_128_HMAC_SHA1_80 inline:{KEY}"]
    call.invite(secure(phone, *lines)).expect(200)
    [(tag, suite, key)] = crypto(call.answer)
    assert (tag, suite, len(base64.b64decode(key))) == ("3", "AES_CM_128_HMAC_SHA1_32", 30) and key != KEY
    assert sdp.audio(call.answer).protocol == "RTP/SAVP" and lab.participants()[0]["encrypted"]
    assert len(until(lambda: phone.packets, "packets")[0].payload) == 164
    call.invite(secure(phone, *lines, "a=sendonly")).expect(200)
    assert crypto(call.answer) == [(tag, suite, key)]
    call.invite(secure(phone, lines[3])).expect(200)
    assert crypto(call.answer)[0][2] != key

    # What is not protected is not heard.
    other = lab.join(call.target, user="bob").phone
    phone.connect(sdp.audio(call.answer))
    until(lambda: lab.quality()["packets_discarded"] > 25, "it is discarded")
    assert abs(other.decode(other.take())).max() < 50
    call.invite(phone.offer(lines[3])).expect(200)
    assert not crypto(call.answer) and not lab.participants()[0]["encrypted"]
    expect_audio({other: [440]})
    assert key not in lab.server.log and KEY not in lab.server.log


def test_the_keys_outlast_a_crash(lab):
    lab.start(media__driver="local")
    phone, call = lab.phone(), lab.dialog(lab.conference())
    offer = secure(phone, f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{KEY}")
    answer, source = call.invite(offer).expect(200).body, phone.source()
    lab.server.kill()
    lab.start(media__driver="local")
    # A stream that starts anew under the same key must not have the same SSRC.
    assert phone.source() != source
    assert len(until(phone.take, "packets")[0].payload) == 170
    assert crypto(call.invite(offer).expect(200).body) == crypto(answer)


def test_srtp_can_be_required(lab):
    cscf, phone = lab.behind_cscf(media__srtp="required"), lab.phone()
    assert "SAVP" in lab.dialog(lab.conference()).invite(phone.offer()).expect(488)["warning"]
    lab.dial_out("sip:bob@example.net")
    invite = cscf.incoming("INVITE")
    assert sdp.audio(invite.body).protocol == "RTP/SAVP" and len(crypto(invite.body)) == 1
    cscf.reply(invite, 200, body=secure(phone, f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{KEY}"))
    assert len(until(lambda: phone.packets, "packets")[0].payload) == 170

    plain = lab.phone()
    lab.dial_out("sip:carol@example.net")
    cscf.reply(cscf.incoming("INVITE"), 200, body=plain.offer())
    cscf.incoming("BYE")
    assert not plain.packets


def test_srtp_can_be_turned_off(lab):
    lab.start(media__srtp="off")
    offer = secure(lab.phone(), f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{KEY}")
    lab.dialog(lab.conference()).invite(offer).expect(488)


def secure_call(lab, key=None, keys=None):
    """Returns the call of a phone that plays 440 Hz, and Bob's phone, which plays 1000 Hz."""
    uri, phone = lab.conference(), lab.keep(SecurePhone(lab.host, 440, key=key))
    bob, call = lab.join(uri, lab.phone("PCMA", 1000), "bob").phone, lab.dialog(uri)
    call.invite(phone.offer(keys=keys)).expect(200)
    call.phone = phone.connect(sdp.audio(call.answer))
    return call, bob


@pytest.mark.parametrize("count", ["kept", "restarted"])
def test_a_new_key_after_a_rollover(lab, count):
    call, bob = secure_call(lab)
    phone, (old, _), new = call.phone, call.phone.sending_with, Key()
    for shift in (0, 25000, 50000, 75000):
        phone.sending_with, heard = (old, shift), lab.quality(1)["packets_received"]
        until(lambda: lab.quality(1)["packets_received"] > heard + 10, "its packets are taken")
    call.invite(phone.offer(keys=new)).expect(200)
    phone.sending_with, phone.tones = (new, 75000 - 65536 * (count == "restarted")), (1700,)
    expect_audio({phone.connect(sdp.audio(call.answer)): [1000], bob: [1700]})


@pytest.mark.parametrize("offerer", ["peer", "focus"])
def test_a_call_that_moves_gets_a_new_key_and_source(lab, offerer):
    call, bob = secure_call(lab)
    old, new = call.phone, lab.keep(SecurePhone(lab.host, 1700))
    source = old.source()
    if offerer == "peer":
        ours = call.invite(new.offer()).expect(200).body
    else:
        final = call.request("INVITE").expect(200)
        call.ack(final.cseq, new.offer())
        ours = final.body
    expect_audio({new.connect(sdp.audio(ours)): [1000], bob: [1700]})
    assert (new.peer_key.inline != old.peer_key.inline) == (offerer == "peer") and new.source() != source


def test_an_answer_with_a_new_key_from_the_same_address_gets_a_new_source(lab):
    call, bob = secure_call(lab)
    phone, source, new = call.phone, call.phone.source(), Key()
    final = call.request("INVITE").expect(200)
    call.ack(final.cseq, phone.offer(keys=new))
    phone.sending_with = (new, 0)
    until(lambda: phone.source() != source, "the stream has a new source")
    expect_audio({phone: [1000], bob: [440]})


def test_a_refresh_without_offer_or_answer_keeps_the_key(lab):
    call, bob = secure_call(lab)
    ours = crypto(call.answer)
    final = call.request("INVITE").expect(200)
    call.ack(final.cseq)
    assert crypto(final.body) == ours
    expect_audio({call.phone: [1000], bob: [440]})


def test_a_hold_keeps_key_and_source(lab):
    call, _ = secure_call(lab)
    phone, ours, source = call.phone, crypto(call.answer), call.phone.source()
    for lines in (["a=sendonly"], []):
        assert crypto(call.invite(phone.offer(*lines)).expect(200).body) == ours
    assert phone.source() == source


@pytest.mark.parametrize("driver", ["local", "h248"])
def test_keys_with_mkis_outlast_a_crash(lab, driver):
    start = lab.start_controller if driver == "h248" else lambda: lab.start(media__driver="local")
    lab.notice_h248_failures()
    start()
    if driver == "h248":
        lab.mrfp("one")
    first, second = Key(mki=b"\0\1"), Key(mki=b"\1\2")
    call, bob = secure_call(lab, first, f"{first};{second} KDR=0 FEC_ORDER=FEC_SRTP UNENCRYPTED_SRTCP -X")
    phone = call.phone
    assert re.search(r"a=crypto:1 \S+ inline:[^|\s]+ UNENCRYPTED_SRTCP\r", call.answer)
    assert lab.server.tolerated()["srtp_zero_kdr"] == 1
    expect_audio({phone: [1000], bob: [440]})
    # Its CNAME is in the clear, after a report.
    report = until(lambda: phone.reports, "RTCP comes")[0]
    assert report[4 + 4 * report[3] + 1] == 202 and not report[-14] & 0x80
    lab.server.kill()
    start()
    phone.sending_with, phone.tones = (second, 0), (1700,)
    expect_audio({phone: [1000], bob: [1700]})


@pytest.mark.parametrize("kdr", [1, 8, 17])
def test_session_keys_are_derived_at_the_peers_rate(lab, kdr):
    key = Key(kdr=kdr)
    call, bob = secure_call(lab, key, f"{key} KDR={kdr}")
    assert "KDR" not in call.answer
    for shift in range(0, 150001, 30000):
        call.phone.sending_with, heard = (key, shift), lab.quality(1)["packets_received"]
        until(lambda: lab.quality(1)["packets_received"] > heard + 10, "its packets are taken")
    call.phone.tones = (1700,)
    expect_audio({call.phone: [1000], bob: [1700]})


@pytest.mark.parametrize("driver", ["local", "h248"])
def test_a_key_derivation_rate_outlasts_a_crash_after_a_rollover(lab, driver):
    start = lab.start_controller if driver == "h248" else lambda: lab.start(media__driver="local")
    lab.notice_h248_failures()
    start()
    if driver == "h248":
        lab.mrfp("one")
    key = Key(kdr=2)
    call, bob = secure_call(lab, key, f"{key} KDR=2")
    expect_audio({bob: [440]})
    lab.server.kill()
    # An MRFP of its own has followed the stream, and one in the server must find the counter again.
    call.phone.sending_with, call.phone.tones = (key, 3 << 16 if driver == "local" else 0), (1700,)
    start()
    expect_audio({call.phone: [1000], bob: [1700]})


def test_replays_and_forgeries_are_dropped_across_derivations(lab):
    key, phone, call = Key(kdr=1), lab.keep(SecurePhone(lab.host)), lab.dialog(lab.conference())
    stream = sdp.audio(call.invite(phone.offer(keys=f"{key} KDR=1")).expect(200).body)
    expected = {"packets_received": 0, "packets_discarded": 0}

    def send(index, counter, key=key):
        packet = struct.pack("!BBHII", 0x80, 8, index & 0xFFFF, 160 * index, phone.ssrc) + bytes(160)
        phone.rtp.sendto(key.protect(packet, index), (stream.host, stream.port))
        expect(counter)

    def report(index, key=key):
        packet = struct.pack("!BBHIQIII", 0x80, 200, 6, phone.ssrc, index, 0, 0, 0)
        phone.rtcp.sendto(key.protect_rtcp(packet, index), (stream.host, stream.port + 1))

    def expect(counter):
        expected[counter] += 1
        until(lambda: expected.items() <= lab.quality().items(), f"the counts are {expected}")

    for index in (100, 102, 104, 106, 108, 110, 112):
        send(index, "packets_received")
    send(100, "packets_discarded")
    send(30000, "packets_discarded", Key(kdr=1))
    send(114, "packets_discarded", Key(key.inline))
    for index in (114, 111):
        send(index, "packets_received")
    send(111, "packets_discarded")
    # SRTCP has its own index. Of each three reports, only the replay of the first is discarded.
    for index in (2, 102, 70000):
        for number in (index, index + 2, 2):
            report(number)
        expect("packets_discarded")
    send(115, "packets_received")


@pytest.mark.parametrize("parameter", ["UNENCRYPTED_SRTP", "UNAUTHENTICATED_SRTP", "KDR=25"])
def test_what_is_unsafe_or_cannot_be_decrypted_is_refused(lab, parameter):
    offer = secure(lab.phone(), f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{KEY} {parameter}")
    lab.dialog(lab.conference()).invite(offer).expect(488)


def test_video_that_moves_gets_a_new_key(lab):
    phone, call = lab.keep(SecurePhone(lab.host)), lab.dialog(lab.conference())

    def keys_for(port):
        video = [f"m=video {port} RTP/AVP 96", "a=rtpmap:96 VP8/90000", "a=inactive",
                 f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{KEY}|1:1"]
        return [Key.of(stream).inline for stream in sdp.streams(call.invite(phone.offer(*video)).expect(200).body)]

    first, again, moved = keys_for(4002), keys_for(4002), keys_for(4004)
    assert first == again and moved[0] == first[0] and moved[1] != first[1]
