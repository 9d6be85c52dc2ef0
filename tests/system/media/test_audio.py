"""What callers hear."""

import random
import socket
import struct
import time

import pytest

from harness import sdp
from harness.codecs import CODECS, Amr
from harness.net import udp
from harness.phone import expect_audio, level
from harness.wait import PATIENCE, until


def room(lab, *phones):
    uri = lab.conference()
    return [lab.join(uri, phone, f"user{number}") for number, phone in enumerate(phones)]


def frame_types(phone, packets):
    return [kind for packet in packets for kind, _ in phone.codec.frames(packet.payload)]


@pytest.mark.threads
@pytest.mark.parametrize("codec", CODECS)
def test_each_codec_hears_the_others_and_not_itself(lab, codec):
    a, b, c, silent = lab.phone(codec, 440), lab.phone(codec, 1000), lab.phone("PCMA", 1700), lab.phone(codec)
    calls = room(lab, a, b, c, silent)
    expect_audio({a: [1000, 1700], b: [440, 1700], c: [440, 1000], silent: [440, 1000, 1700]})
    calls[1].hang_up()
    expect_audio({a: [1700], b: [], c: [440], silent: [440, 1700]})


def test_amr_wb_by_the_library(lab):
    lab.start(media__amr_wb="library", media__driver="local")
    a, b, silent = lab.phone("AMR-WB", 440), lab.phone("AMR-WB", 1000), lab.phone("AMR-WB")
    room(lab, a, b, silent)
    expect_audio({a: [1000], b: [440], silent: [440, 1000]})
    assert "AMR-WB is coded by the libraries" in lab.server.log


@pytest.mark.threads
def test_conferences_are_apart(lab):
    phones = [lab.phone("PCMA", hz) for hz in (440, 1000, 1700, 2300)]
    room(lab, *phones[:2])
    room(lab, *phones[2:])
    expect_audio(dict(zip(phones, ([1000], [440], [2300], [1700]))))


def test_wideband_stays_wide_and_does_not_alias(lab):
    talker, narrow = lab.phone("G722", 5200), lab.phone("PCMA", 440)
    wide = [lab.phone("G722"), lab.phone("AMR-WB")]
    room(lab, talker, narrow, *wide)
    expect_audio({talker: [440], wide[0]: [440, 5200], wide[1]: [440, 5200]})
    assert level(narrow.decode(narrow.hear(0.5)), 8000, 8000 - 5200) < 30


def test_loud_talkers_do_not_clip(lab):
    talkers = [lab.phone("PCMA", hz, amplitude=20000) for hz in (440, 1000, 1700)]
    listener = lab.phone("PCMA")
    room(lab, *talkers, listener)
    expect_audio({listener: [440, 1000, 1700]})
    samples = listener.decode(listener.hear(1))
    assert 20000 < abs(samples.astype(int)).max() < 31000
    # Clipping would put much energy at 1000 + 1700 - 440 Hz.
    assert level(samples, 8000, 2260) < 150


@pytest.mark.parametrize("codec, ptime, size", [("PCMA", 10, 80), ("PCMU", 30, 240), ("G722", 40, 320),
                                                ("G729", 30, 30), ("G729", 10, 10), ("PCMA", 15, 120),
                                                ("AMR", 60, 95), ("AMR-WB-aligned", 40, 123)])
def test_packet_times(lab, codec, ptime, size):
    a, b = lab.phone(codec, 440, ptime=ptime), lab.phone("PCMA", 1000)
    room(lab, a, b)
    expect_audio({a: [1000], b: [440]})
    packets = a.hear(0.6)
    assert {len(packet.payload) for packet in packets} == {size}
    steps = {((two.sequence - one.sequence) % 2**16, (two.timestamp - one.timestamp) % 2**32)
             for one, two in zip(packets, packets[1:])}
    assert steps == {(1, a.codec.clock * ptime // 1000)}


@pytest.mark.parametrize("ptime, sent", [(10, 20), (40, 40), (60, 60)])
def test_opus_packet_times_and_bit_rate(lab, ptime, sent):
    a, b = lab.phone("opus", 440, ptime=ptime), lab.phone("PCMA", 1000)
    a.codec.parameters = "maxaveragebitrate=12000;stereo=1"
    room(lab, a, b)
    expect_audio({a: [1000], b: [440]})
    packets = a.hear(1)
    assert max(len(a.decode([packet])) for packet in packets) == 48 * sent
    assert 8 * sum(len(packet.payload) for packet in packets) < 14000 * len(a.decode(packets)) / 48000


def has_fec(phone):
    """RFC 6716 4.2.3: the LBRR flag of a SILK frame of 20 ms."""
    return any(packet.payload[0] < 0x80 and packet.payload[1] & 0x40 for packet in phone.hear(0.5))


def test_opus_has_fec_for_those_who_take_it_and_lose_packets(lab):
    reporting, mute, clean, unwilling = phones = [lab.phone("opus") for _ in range(4)]
    for phone in reporting, mute, clean:
        phone.codec.parameters = "useinbandfec=1"
    calls = room(lab, *phones, lab.phone("G722", 440))
    assert "useinbandfec=1" in sdp.audio(calls[0].answer).attribute("fmtp", "111")
    for phone in reporting, unwilling:
        block = struct.pack("!IB", phone.source(), 13) + bytes(19)
        phone.rtcp.sendto(struct.pack("!BBHI", 0x81, 201, 7, phone.ssrc) + block, (phone.peer[0], phone.peer[1] + 1))
    until(lambda: has_fec(reporting), "a report of loss brings FEC")
    mute.sequence += 20
    until(lambda: has_fec(mute), "a phone's own loss brings FEC")
    assert not has_fec(clean) and not has_fec(unwilling)


def test_opus_keeps_within_b_as(lab):
    listener = lab.phone("opus")
    call = lab.dialog(room(lab, lab.phone("G722", 440), lab.phone("G722", 1000))[0].target, "bob")
    call.invite(listener.offer().replace("a=rtpmap", "b=AS:29\r\na=rtpmap", 1)).expect(200)
    listener.connect(sdp.audio(call.answer))
    expect_audio({listener: [440, 1000]})
    payloads = [packet.payload for packet in listener.hear(1)]
    assert 8 * 50 * (40 + sum(map(len, payloads)) / len(payloads)) <= 29000


def test_codecs_can_be_limited(lab):
    lab.start(media__codecs="pcma, G722")
    call, port = lab.dialog(lab.conference()), lab.phone().port
    call.invite(sdp.describe(lab.host, f"m=audio {port} RTP/AVP 0 18")).expect(488)
    call = lab.dialog(call.target)
    call.invite(sdp.describe(lab.host, f"m=audio {port} RTP/AVP 18 0 8 9 13")).expect(200)
    assert sdp.audio(call.answer).formats == ["8"]


@pytest.mark.parametrize("codec", ["PCMA", "G722"])
def test_comfort_noise(lab, codec):
    talker, listener = lab.phone("PCMA"), lab.phone(codec)
    call = lab.dialog(room(lab, talker)[0].target, "bob")
    call.invite(listener.offer().replace(" 101\r", " 101 13\r")).expect(200)
    listener.connect(sdp.audio(call.answer)).sending = False
    until(lambda: {(p.type, len(p.payload)) for p in listener.listen(0.5)} == {(13, 1)}, "only comfort noise")
    talker.tones = [440]
    assert until(lambda: [p for p in listener.packets if p.type != 13], "speech")[0].marker
    expect_audio({listener: [440]})
    listener.emit(13, b"\x40", 16000)
    until(lambda: lab.quality(1)["packets_received"], "ours is taken")
    assert lab.quality(1)["packets_discarded"] == 0


def test_a_lone_talkers_own_frames_are_sent_on(lab):
    talker, listener = lab.phone("AMR-WB"), lab.phone("AMR-WB-aligned")
    room(lab, talker, listener)

    def relayed():
        talker.tones = [] if talker.tones else [440]
        return talker.tones and set(frame_types(listener, listener.hear(0.4))) == {talker.codec.mode}

    until(lambda: relayed() or not listener.hear(0.2), "the talker's mode, and not our highest")
    expect_audio({listener: [440], talker: []})


def test_gain_and_talking(lab):
    a, b = lab.phone("PCMA", 440), lab.phone("AMR-WB")
    room(lab, a, b)
    until(lambda: [p["talking"] for p in lab.participants()] == [True, False], "one is talking")
    path = f"{lab.path}/participants/{lab.participants()[0]['id']}"
    for gain, amplitude in [(-12, 816), (6, 6500), (0, 3250)]:
        assert lab.rest("PATCH", path, {"gain": gain}).body["gain"] == gain
        until(lambda: 0.85 < level(b.decode(b.hear(0.7)), 16000, 440) / amplitude < 1.15, f"{gain} dB")
    lab.rest("PATCH", path, {"muted": True})
    b.tones = [1000]
    until(lambda: [p["talking"] for p in lab.participants()] == [False, True], "the other is talking")
    b.tones = []
    until(lambda: not any(p["talking"] for p in lab.participants()), "nobody is")


def test_quality_of_a_line(lab):
    [call] = room(lab, lab.phone("PCMA", 440))
    phone = call.phone
    until(lambda: lab.quality()["packets_received"], "packets come")
    phone.sequence += 7
    until(lambda: lab.quality()["packets_lost"], "the gap is seen")
    for target, sock in [(phone.peer, phone.rtp), ((phone.peer[0], phone.peer[1] + 1), phone.rtcp)]:
        sock.sendto(b"junk", target)
    report = until(lambda: [r for r in phone.reports if r[1] == 200], "a sender report")[-1]
    # It claims to have held the report for no time at all, so the round trip is at least this sleep.
    time.sleep(0.1)
    block = report[4:8] + bytes(12) + report[10:14] + bytes(4)
    phone.rtcp.sendto(struct.pack("!BBHI", 0x81, 201, 7, phone.ssrc) + block, (phone.peer[0], phone.peer[1] + 1))
    until(lambda: lab.quality()["round_trip_ms"], "the round trip is known")
    quality = lab.quality()
    assert (quality["packets_lost"], quality["packets_discarded"]) == (7, 2) and quality["round_trip_ms"] >= 100
    assert quality["loss_percent"] == pytest.approx(700 / (7 + quality["packets_received"]), abs=0.06)
    assert quality["jitter_ms"] >= 0 and quality["packets_sent"] > 0
    call.hang_up()
    until(lambda: lab.server.metrics()["plenum_media_discarded_packets_total"] == 2, "they are counted")


@pytest.mark.parametrize("host, layer, option", [("127.0.0.1", socket.IPPROTO_IP, socket.IP_RECVTOS),
                                                 ("::1", socket.IPPROTO_IPV6, socket.IPV6_RECVTCLASS)])
def test_dscp(lab, host, layer, option):
    lab.start(media__dscp="34")
    with udp(host) as sock:
        sock.setsockopt(layer, option, 1)
        sock.settimeout(PATIENCE)
        offer = sdp.describe(host, f"m=audio {sock.getsockname()[1]} RTP/AVP 8")
        lab.dialog(lab.conference()).invite(offer).expect(200)
        [(_, _, marking)] = sock.recvmsg(2048, 64)[1]
    assert marking[0] >> 2 == 34


@pytest.mark.threads
@pytest.mark.parametrize("io_uring", ["yes", "no"])
def test_a_flood_and_a_dead_port_disturb_nobody_else(lab, io_uring):
    lab.start(media__io_uring=io_uring)
    a, b, flooder, gone = lab.phone("G722", 440), lab.phone("PCMA", 1000), lab.phone(), lab.phone("PCMA", 1700)
    calls = room(lab, a, b, flooder, gone)
    gone.close()
    for _ in range(20000):
        flooder.rtp.sendto(b"\x80\x08" + bytes(10) + b"\xd5" * 160, flooder.peer)
    expect_audio({a: [1000], b: [440]})
    back = lab.phone("PCMA", 1700, host="::1")
    calls[3].invite(back.offer()).expect(200)
    expect_audio({a: [1000, 1700], back.connect(sdp.audio(calls[3].answer)): [440, 1000]})


def test_twelve_amr_frames_in_a_packet(lab):
    a, b = lab.phone("AMR-WB", 440, ptime=240), lab.phone("PCMA")
    room(lab, a, b)
    expect_audio({b: [440]})


@pytest.mark.parametrize("wide", [False, True])
def test_amr_mode_set_and_request(lab, wide):
    asking, other = (lab.phone(Amr(wide, False, "mode-set=0,1,2")) for _ in "12")
    asking.codec.mode = other.codec.mode = 2
    room(lab, asking, other, lab.phone("G722", 1000))
    expect_audio({asking: [1000]})
    for request, mode in [(15, 2), (0, 0), (5, 0), (1, 1), (15, 2)]:
        asking.codec.request = request
        asking.hear(0.2)
        until(lambda: set(frame_types(asking, asking.hear(0.2))) == {mode}, f"mode {mode} for {request}")
    assert set(frame_types(other, other.take())) - {other.codec.sid} == {2}


@pytest.mark.parametrize("wide", [False, True])
def test_amr_silence_and_talkspurts(lab, wide):
    listener, talker = lab.phone(Amr(wide, True, dtx=True)), lab.phone(Amr(wide, False, dtx=True))
    room(lab, listener, talker)

    def only_descriptors():
        packets = listener.hear(1)
        gaps = {(two.timestamp - one.timestamp) % 2**32 for one, two in zip(packets, packets[1:])}
        return set(frame_types(listener, packets)) == {listener.codec.sid} and gaps == {
            listener.codec.clock * 160 // 1000}

    until(only_descriptors, "a silence descriptor every 160 ms")
    talker.tones = [700]
    first = until(lambda: [p for p in listener.packets if frame_types(listener, [p]) != [listener.codec.sid]],
                  "speech")[0]
    assert first.marker
    expect_audio({listener: [700], talker: []})
    talker.tones = []
    until(only_descriptors, "silence again")


@pytest.mark.parametrize("codec", ["PCMA", "PCMU", "G722"])
def test_a_silent_room_still_sends(lab, codec):
    [call] = room(lab, lab.phone(codec))
    until(lambda: len(call.phone.packets) > 50, "a second of packets")
    assert abs(call.phone.decode(call.phone.take())).max() < 50


def test_new_source_is_followed(lab):
    a, b = lab.phone("PCMA", 440), lab.phone("PCMA")
    room(lab, a, b)
    expect_audio({b: [440]})
    a.ssrc, a.sequence, a.samples_sent, a.tones = 7, 20000, a.samples_sent + 10**7, [1000]
    expect_audio({b: [1000]})


def test_junk_and_strangers_are_not_heard(lab):
    a, b, chance = lab.phone("AMR-WB", 440), lab.phone("PCMA", 1000), random.Random(2)
    room(lab, a, b)
    stranger = lab.phone("PCMA", 1700)
    stranger.peer = b.peer
    for _ in range(600):
        junk = chance.randbytes(chance.choice([0, 1, 11, 12, 13, 40, 3000]))
        a.rtp.sendto(chance.choice([b"", b"\x80\x61", b"\xbf\x61"]) + junk, a.peer)
        a.rtcp.sendto(chance.choice([b"", b"\x9f\xc8\x00\x02"]) + junk, (a.peer[0], a.peer[1] + 1))
    expect_audio({a: [1000], b: [440], stranger: []})
    assert not stranger.packets


def test_latching_behind_nat(lab):
    lab.start(media__latch="yes")
    uri, behind, late = lab.conference(), lab.phone("PCMA", 440), lab.phone("PCMA", 1700)
    bob, call = lab.join(uri, lab.phone("PCMA", 1000), "bob").phone, lab.dialog(uri)
    with udp(lab.host) as private:
        call.invite(sdp.describe(lab.host, f"m=audio {private.getsockname()[1]} RTP/AVP 8")).expect(200)
        expect_audio({behind.connect(sdp.audio(call.answer)): [1000], bob: [440]})
    expect_audio({late.connect(sdp.audio(call.answer)): [], behind: [1000], bob: [440]})


def test_advertised_address(lab):
    lab.start(media__advertise="127.0.0.77")
    call = lab.dialog(lab.conference())
    call.invite(lab.phone().offer()).expect(200)
    assert sdp.audio(call.answer).host == "127.0.0.77"


def rtcp_packets(compound):
    while compound:
        size = 4 + 4 * struct.unpack_from("!H", compound, 2)[0]
        assert compound[0] >> 5 == 4 and size <= len(compound)
        yield compound[1], compound[:size]
        compound = compound[size:]


def test_rtcp(lab):
    held, without = lab.phone("PCMA", 440), lab.phone()
    lab.dialog(lab.conference()).invite(without.offer("b=RS:0", "b=RR:0")).expect(200)
    [call] = room(lab, held)
    until(lambda: held.packets and held.sequence < 60000 and lab.quality()["packets_received"], "media both ways")
    held.sequence += 3
    until(lambda: lab.quality()["packets_lost"], "the gap is seen")
    held.rtcp.sendto(struct.pack("!BBHIQIII", 0x80, 200, 6, held.ssrc, 0x1122334455667788, 0, 0, 0),
                     (held.peer[0], held.peer[1] + 1))

    def full_report():
        return next((r for r in held.reports if r[0] == 0x81 and r[44:48] == bytes.fromhex("33445566")), None)

    (first, report), (second, description) = rtcp_packets(until(full_report, "a report on our report"))
    ssrc, source, lost = struct.unpack_from("!I20xII", report, 4)
    assert (first, ssrc, source, lost & 0xFFFFFF) == (200, held.packets[0].ssrc, held.ssrc, 3)
    assert (second, description[8]) == (202, 1) and b"127.0" not in description

    call.invite(held.offer("a=inactive")).expect(200)
    held.reports.clear()
    until(lambda: held.reports, "RTCP on hold")
    call.hang_up()
    until(lambda: list(rtcp_packets(held.reports[-1]))[-1][0] == 203, "an RTCP BYE")
    assert without.packets and not without.reports


@pytest.mark.threads
def test_dead_line_is_hung_up_unless_held(lab):
    lab.start(media__timeout="4s")
    dead, held, alive = room(lab, lab.phone(), lab.phone(), lab.phone())
    held.invite(held.phone.offer("a=sendonly")).expect(200)
    held.phone.sending = dead.phone.sending = False
    assert "no RTP" in dead.incoming("BYE")["reason"]
    held.agent.expect_none("BYE", 1)
    lab.expect_statuses("on-hold", "connected")


@pytest.mark.threads
def test_callers_come_and_go_under_a_conversation(lab):
    a, b = lab.phone("G722", 440), lab.phone("AMR", 1000)
    uri, agent, chance = room(lab, a, b)[0].target, lab.agent(), random.Random(3)
    phones, calls = [lab.phone(codec) for codec in CODECS], []
    for number in range(150):
        if calls and chance.random() < 0.45:
            calls.pop(chance.randrange(len(calls))).hang_up()
        else:
            calls.append(lab.dialog(uri, f"guest{number}", agent))
            calls[-1].invite(chance.choice(phones).offer()).expect(200)
    expect_audio({a: [1000], b: [440]})
    assert len(lab.participants()) == 2 + len(calls)
