"""Pictures are switched: what cameras send is decoded at the screens."""

import itertools
import random
import re
import signal
import struct
import time

import pytest

from harness import sdp
from harness.h248 import Controller, Link, expect_megaco_decodes
from harness.phone import expect_audio
from harness.sip import ALLOW
from harness.video import ENCODINGS, FAST_UPDATE, FPS, MEDIA_CONTROL, TMMBN, TMMBR, Camera
from harness.wait import until

TONES = {"red": 440, "green": 1000, "blue": 1700}
EACH_WAY_TO_ASK = [["ccm fir"], ["nack pli"], []]
DISCARDED = "plenum_media_discarded_packets_total"


def dial(lab, uri, colour, encoding="h264", **options):
    """A silent caller, with a payload type of its own."""
    payload_type = 34 if (encoding, colour) == ("h263", "red") else 100 + 5 * list(TONES).index(colour)
    call = lab.dialog(uri, colour, allow=ALLOW + ", INFO")
    call.phone, call.camera = lab.phone(), lab.keep(Camera(lab.host, encoding, colour, payload_type, **options))
    call.screen, call.colour = call.camera.screen, colour
    call.agent.automatic["INFO"] = lambda request: call.camera.take_info(call.agent, request)
    call.offer = sdp.describe(lab.host, *call.phone.media(), *call.camera.media())
    return call


def connect(call, description):
    for part, stream in zip((call.phone, call.camera), sdp.streams(description), strict=True):
        part.connect(stream)


def join(*arguments, **options):
    call = dial(*arguments, **options)
    call.invite(call.offer).expect(200)
    connect(call, call.answer)
    return call


def meet(lab, count, encoding="h264", **options):
    """Each option is a list, with a value for each caller."""
    uri = lab.conference()
    return [join(lab, uri, colour, encoding, **{name: values[index] for name, values in options.items()})
            for index, colour in enumerate(list(TONES)[:count])]


def expect_pictures(expected):
    for call, shown in expected.items():
        until(lambda: call.screen.shows(shown.colour), f"{call.colour} sees {shown.colour}")


def speak(speaker, calls):
    for call in calls:
        call.phone.tones = [TONES[call.colour]] * (call is speaker)


def view(calls, speaker, previous):
    return {call: previous if call is speaker else speaker for call in calls}


def pin(lab, call, pinned=True):
    [participant] = [p for p in lab.participants() if p["uri"] == call.identity]
    assert lab.rest("PATCH", f"{lab.path}/participants/{participant['id']}", {"pinned": pinned}).status == 200


def runs(colours):
    return [colour for colour, _ in itertools.groupby(colours)]


@pytest.mark.threads
def test_everyone_sees_the_speaker_who_sees_the_previous_one(lab):
    """How soon they do is measured by tests/bench/switching.py."""
    calls = meet(lab, 3, feedback=EACH_WAY_TO_ASK)
    previous, changes = calls[2], []
    speak(previous, calls)
    expect_pictures({call: previous for call in calls[:2]})
    for speaker in calls:
        wanted = view(calls, speaker, previous)
        speak(speaker, calls)
        expect_pictures(wanted)
        changes.append(({call: len(call.screen.frames()) for call in calls}, wanted))
        previous = speaker
        until(lambda: all(len(call.screen.frames()) > changes[-1][0][call] + FPS // 2 for call in calls), "it stays")
    for call in calls:
        colours = call.screen.check()
        assert call.colour not in colours
        assert all(colours[shown[call] + FPS // 2] == wanted[call].colour for shown, wanted in changes)


@pytest.mark.parametrize("encoding, in_band", [*((name, True) for name in ENCODINGS), ("h264", False),
                                               ("h264-mode0", False), ("mpeg4", False)])
def test_pinning_in_each_encoding(lab, encoding, in_band):
    """Each camera must be asked in another way. Its parameter sets are in its stream, or else only in SDP."""
    red, green, blue = calls = meet(lab, 3, encoding, feedback=EACH_WAY_TO_ASK, sets_in_band=[in_band] * 3)
    for pinned in calls:
        pin(lab, pinned)
        expect_pictures({call: pinned for call in calls if call is not pinned})
    assert runs(red.screen.check())[-2:] == ["green", "blue"]
    assert runs(green.screen.check())[-2:] == ["red", "blue"]
    assert [set(call.camera.asked) for call in calls] == [{"FIR"}, {"PLI"}, {"INFO"}]


def test_a_pin_outranks_the_speaker(lab):
    red, green, blue = calls = meet(lab, 3)
    pin(lab, blue)
    speak(green, calls)
    expect_pictures(view(calls, blue, green))
    pin(lab, blue, False)
    expect_pictures({red: green, blue: green})


def test_a_receiver_asks_for_key_frames_and_lost_packets(lab):
    red, green = meet(lab, 2, feedback=[["nack", "nack pli"], []])
    expect_pictures({red: green, green: red})
    for receiver, ask in [(red, red.camera.send_pli),
                          (green, lambda: green.request("INFO", (), FAST_UPDATE, MEDIA_CONTROL).expect(200))]:
        before = receiver.screen.key_frames()
        ask()
        until(lambda: receiver.screen.key_frames() > before, f"{receiver.colour} gets a key frame")

    asked = []

    def repeated():
        first, _, third = red.screen.packets[-3:]
        asked.append({first.sequence, third.sequence})
        red.camera.send_nack(first.sequence, 0b10)
        return any(pair <= {packet.sequence for packet in red.screen.repeats} for pair in asked)
    until(repeated, "the packets come again")
    assert all(packet in red.screen.packets for packet in red.screen.repeats)
    assert set(red.screen.check()) == {"green"} and set(green.screen.check()) == {"red"}


def test_a_viewers_bit_rate_is_asked_of_its_source(lab):
    red, green = meet(lab, 2, feedback=[["ccm fir", "ccm tmmbr"]] * 2, kbps=[600, 0])
    expect_pictures({red: green, green: red})
    until(lambda: green.camera.rates.get(TMMBR) == 600, "green is asked to keep to red's b=AS")
    red.camera.send_tmmbr(400)
    until(lambda: red.camera.rates.get(TMMBN) == 400, "red's limit is confirmed")
    until(lambda: green.camera.rates[TMMBR] == 400, "green is asked to keep to it")


def test_loss_lowers_the_bit_rate_that_a_source_is_asked_for(lab):
    red, green = meet(lab, 2, feedback=[["ccm fir", "ccm tmmbr"]] * 2, kbps=[2000, 2000])
    until(lambda: green.camera.rates.get(TMMBR) == 2000, "green is asked to keep to red's b=AS")
    green.camera.lossy = True
    until(lambda: green.camera.rates[TMMBR] < 2000, "green is asked for less")


def test_feedback_keeps_within_b_rs_and_b_rr(lab):
    began, share = time.monotonic(), 1000
    red, green = meet(lab, 2, feedback=[["ccm fir", "ccm tmmbr"]] * 2, rtcp_bits=[(share, share), None])
    expect_pictures({red: green, green: red})

    def each_asks_for_a_tmmbn():
        for call in (red, green):
            call.camera.send_tmmbr(500)
        return len(green.camera.reports)
    until(lambda: each_asks_for_a_tmmbn() > 40, "green has had its answers")
    # Five seconds' worth may be saved up, and the last packet and a regular report may overdraw.
    sizes = [8 * (len(report) + 28) for report in red.camera.reports]
    assert sum(sizes) <= share * (time.monotonic() - began + 5) + 2 * max(sizes)
    red.camera.send_tmmbr(400)
    until(lambda: red.camera.rates.get(TMMBN) == 400, "what had to wait is sent")


@pytest.mark.parametrize("rtcp_bits, direction", [((0, 0), "sendrecv"), ((8000, 0), "sendonly")])
def test_a_camera_that_leaves_us_no_rtcp_is_asked_by_info(lab, rtcp_bits, direction):
    uri = lab.conference()
    red, green = dial(lab, uri, "red", rtcp_bits=rtcp_bits), join(lab, uri, "green")
    red.invite(f"{red.offer}a={direction}\r\n").expect(200)
    connect(red, red.answer)
    expect_pictures({green: red})
    assert set(red.camera.asked) == {"INFO"} and not red.camera.reports


def test_orientation_goes_under_each_receivers_id(lab):
    red, green, blue = meet(lab, 3, orientation_id=[3, 11, 0], rotation=[1, 2, 0])
    pin(lab, red)
    expect_pictures({green: red, blue: red})
    assert green.screen.frames()[-1][-1].extensions == {11: b"\1"}
    pin(lab, green)
    expect_pictures({red: green, blue: green})
    assert red.screen.frames()[-1][-1].extensions == {3: b"\2"}
    assert not any(packet.extensions for packet in blue.screen.packets)
    assert runs(blue.screen.check())[-2:] == ["red", "green"]


def test_junk_is_counted_and_spares_the_audio(lab):
    red, green = calls = meet(lab, 2)
    red.phone.tones, green.phone.tones = [440], [1000]
    expect_pictures({red: green, green: red})
    camera, chance = red.camera, random.Random(8)
    header = struct.pack("!BHII", camera.type, (camera.sequence - 5) % 2**16, camera.timestamp, camera.ssrc)
    ours = struct.pack("!II", camera.ssrc, red.screen.packets[0].ssrc)
    video = [b"\x80", b"\x40" + header + b"\x41", b"\x8f" + header, b"\x90" + header + b"\xbe\xde\xff\xff",
             b"\xa0" + header + b"\x41\xff", b"\x80\x7f" + header[1:] + b"\x41",
             b"\x80" + header + b"\x78\xff\xff\x67", b"\x80" + header + b"\x7c"]
    feedback = [b"\x81", b"\x41\xce\0\2" + ours, b"\x81\xcd\xff\xff" + ours, b"\x84\xce\0\4" + ours + b"\0"]
    for data in video:
        camera.rtp.sendto(data, camera.peer)
    for data in feedback:
        camera.send_rtcp(data)
    for _ in range(20):
        details = chance.randbytes(4 * chance.randrange(9))
        camera.send_rtcp(struct.pack("!BBH", 0x80 | chance.choice([0, 2, 5, 15, 31]), chance.choice([205, 206]),
                                     2 + len(details) // 4) + ours + details)
    expect_audio({red.phone: [1000], green.phone: [440]})
    before = len(green.screen.frames())
    until(lambda: len(green.screen.frames()) > before + 2, "the picture goes on")
    assert set(green.screen.check()) == {"red"}
    for call in calls:
        call.hang_up()
    until(lambda: lab.server.metrics()[DISCARDED] >= len(video) + len(feedback), "all of it is counted")


@pytest.mark.parametrize("driver", ["local", "h248"])
def test_video_outlives_the_focus(lab, driver):
    def start():
        lab.start_controller() if driver == "h248" else lab.start(media__driver="local")

    lab.notice_h248_failures()
    start()
    if driver == "h248":
        lab.mrfp("mrfp")
    red, green, blue = calls = meet(lab, 3, feedback=[["ccm fir"], [], []], sets_in_band=[False] * 3)
    pin(lab, green)
    expect_pictures({red: green, blue: green})
    for call in calls:
        call.request("UPDATE").expect(200)
    lab.server.kill()
    if driver == "local":
        red.camera.drain()
        red.screen.clear()
    start()
    until(lambda: lab.rest("GET", "/readyz").status == 200, "it is ready again")
    expect_pictures({red: green})
    pin(lab, blue)
    expect_pictures({red: blue, green: blue})
    assert runs(red.screen.check())[-2:] == ["green", "blue"]
    red.agent.expect_none("INVITE", 0)


def test_video_follows_its_conference_to_another_mrfp(lab):
    lab.start_controller()
    first = lab.mrfp("one")
    red, green = calls = meet(lab, 2, feedback=[["ccm fir"], []], sets_in_band=[False] * 2)
    expect_pictures({red: green, green: red})
    lab.mrfp("two", **{"media.address": "127.0.0.2"})
    first.signal(signal.SIGINT)
    assert first.wait() == 0
    for call in calls:
        invite = call.incoming("INVITE")
        call.camera.drain()
        call.screen.clear()
        call.agent.reply(invite, 200, (), call.offer)
        connect(call, invite.body)
    expect_pictures({red: green, green: red})
    assert set(red.screen.check()) == {"green"} and set(green.screen.check()) == {"red"}


def test_only_changes_cross_the_link(lab):
    lab.start_controller()
    link = lab.keep(Link(lab.h248_port))
    lab.mrfp("one", controller=link.port)
    red, green = meet(lab, 2, feedback=[["nack", "ccm fir"], []], orientation_id=[4, 0], sets_in_band=[False] * 2)
    lab.rest("PATCH", f"{lab.path}/participants/{lab.participants()[0]['id']}", {"deaf": True})
    expect_pictures({red: green, green: red})
    pin(lab, green)
    until(lambda: "plenum/rank" in link.commands()[-1], "the rank changes")
    hostile = dial(lab, red.target, "blue")
    hostile.invite(hostile.offer.replace("mode=1", 'mode=1;x=}$\\;sprop-parameter-sets=Z0"},{$')).expect(200)
    commands = [text for text in link.commands() if "Stream = 2" in text]
    sets = red.camera.clip.parameter_sets.partition("=")[2]
    for once in (f'plenum/sets = "{sets}"', "plenum/cvo = 4", "plenum/feedback = 5"):
        assert sum(once in text for text in commands) == 1, once
    assert not any("Topology" in text for text in commands)
    expect_megaco_decodes(list(link.sent), lab.folder)


@pytest.mark.parametrize("version", [3, 4])
def test_an_mrfp_that_lacks_or_refuses_video_keeps_the_audio(lab, version):
    lab.start_controller()
    mrfp = lab.keep(Controller())
    mrfp.gateway = ("127.0.0.1", lab.h248_port)
    mrfp.ask('C = - { SC = ROOT { SV { MT = RS, RE = "901", V = 2 } } }')
    mrfp.answer("Packages", f"C = - {{ AV = ROOT {{ PG {{ plenum-{version} }} }} }}")
    mrfp.answer(r"AuditValue = \*", "ER = 431 { }")
    call = dial(lab, lab.conference(), "red")
    invite = call.send("INVITE", (), call.offer)
    local = f"L {{\nv=0\nc=IN IP4 127.0.0.1\nm=audio {lab.phone().port} RTP/AVP 8\n}}"
    mrfp.answer(r"Add = \$.*m=audio", f"C = 7 {{ A = rtp/1 {{ M {{ {local} }} }} }}")
    if version == 4:
        mrfp.answer(r"Add = \$.*m=video", "C = 7 { ER = 510 { } }")
    audio, video = sdp.streams(call.response(invite).expect(200).body)
    call.ack(invite)
    assert audio.port and not video.port and lab.mrfps()["<mrfc>"]["state"] == "in-service"
    call.hang_up()
    mrfp.answer("Subtract = rtp/1", "C = 7 { S = rtp/1 }")
    assert any(re.search("video|Stream = 2", text) for text in mrfp.trace) == (version == 4)


def test_a_video_add_without_a_reply_keeps_the_audio(lab):
    class DeafToVideo(Link):
        def _loses(self, text):
            return "m=video" in text

    lab.notice_h248_failures()
    lab.start_controller()
    lab.mrfp("one", controller=lab.keep(DeafToVideo(lab.h248_port)).port)
    first = lab.join(lab.conference(), lab.phone("PCMA", 1000))
    source, call = first.phone.source(), dial(lab, first.target, "red")
    call.invite(call.offer).expect(200)
    audio, video = sdp.streams(call.answer)
    assert not video.port
    expect_audio({first.phone: [], call.phone.connect(audio): [1000]})
    assert first.phone.source() == source and "out of service" not in lab.server.log
