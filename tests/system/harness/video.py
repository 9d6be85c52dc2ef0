"""A video endpoint: a camera that sends what ffmpeg has encoded, and a screen that has ffmpeg decode."""

import collections
import functools
import ipaddress
import itertools
import pathlib
import random
import re
import select
import struct
import subprocess
import tempfile
import threading
import time

from .phone import _socket_pair
from .wait import LABOUR, PATIENCE, until

FPS, CLIP_FRAMES, PACKET_SIZE = 15, 300, 500
# The sizes differ, so that a picture cannot be decoded with another's parameter sets.
SIZES = {"red": "128x96", "green": "176x144", "blue": "128x96"}
CHANNELS = list(SIZES)
ORIENTATION = "urn:3gpp:video-orientation"
FEEDBACK = ("nack", "nack pli", "ccm fir")
MEDIA_CONTROL = "application/media_control+xml"
FAST_UPDATE = ('<?xml version="1.0" encoding="utf-8"?><media_control><vc_primitive><to_encoder>'
               "<picture_fast_update/></to_encoder></vc_primitive></media_control>")
TRANSPORT_FEEDBACK, PAYLOAD_FEEDBACK = 205, 206
TMMBR, TMMBN = 3, 4
START_CODE = b"\0\0\0\1"

Packet = collections.namedtuple("Packet", "marker type sequence timestamp ssrc extensions payload")
Clip = collections.namedtuple("Clip", "frames parameter_sets")
Encoding = collections.namedtuple("Encoding", "name parameters fourcc join options rtp_flags", defaults=[""])


def _join_h264(payloads):
    """RFC 6184: single units, STAP-A and FU-A."""
    frame = b""
    for payload in payloads:
        kind, rest = payload[0] & 31, payload[1:]
        if kind == 28:
            frame += (START_CODE + bytes([payload[0] & 0xE0 | rest[0] & 31])) * (rest[0] >> 7) + rest[1:]
        elif kind != 24:
            frame += START_CODE + payload
        while kind == 24 and rest:
            end = 2 + int.from_bytes(rest[:2], "big")
            frame, rest = frame + START_CODE + rest[2:end], rest[end:]
    return frame


def _join_single_units(payloads):
    assert all(0 < payload[0] & 31 < 24 for payload in payloads), "mode 0 has only single NAL units"
    return _join_h264(payloads)


def _join_vp8(payloads):
    """RFC 7741."""
    def descriptor_size(payload):
        if not payload[0] & 0x80:
            return 1
        has = payload[1]
        return 2 + (1 + (payload[2] >> 7) if has & 0x80 else 0) + bool(has & 0x40) + bool(has & 0x30)
    return b"".join(payload[descriptor_size(payload):] for payload in payloads)


def _join_h263_plus(payloads):
    """RFC 4629, without the optional headers, which ffmpeg does not send."""
    return b"".join(b"\0\0" * bool(payload[0] & 4) + payload[2:] for payload in payloads)


def _join_h263(payloads):
    """RFC 2190, where two packets may share a byte."""
    frame = bytearray()
    for payload in payloads:
        data, shared = payload[(4, 4, 8, 12)[payload[0] >> 6]:], payload[0] >> 3 & 7
        if shared:
            frame[-1] = frame[-1] & ~(0xFF >> shared) | data[0] & 0xFF >> shared
        frame += data[bool(shared):]
    return bytes(frame)


_X264 = "-c:v libx264 -preset ultrafast -tune zerolatency -profile:v baseline -qp 30 -bsf:v filter_units=remove_types=6"
_MPEG = "-q:v 8 -sc_threshold 1000000000 -c:v"
ENCODINGS = {
    "h264": Encoding("H264", "profile-level-id=42e00c;packetization-mode=1", b"H264", _join_h264, _X264),
    "h264-mode0": Encoding("H264", "profile-level-id=42e00c", b"H264", _join_single_units,
                           _X264 + " -x264-params slice-max-size=400", "+h264_mode0"),
    "vp8": Encoding("VP8", "", b"VP80", _join_vp8,
                    f"-c:v libvpx -deadline realtime -cpu-used 16 -b:v 100k -keyint_min {CLIP_FRAMES}"),
    "mpeg4": Encoding("MP4V-ES", "profile-level-id=3", b"FMP4", b"".join, _MPEG + " mpeg4"),
    "h263-1998": Encoding("H263-1998", "", b"H263", _join_h263_plus, _MPEG + " h263p"),
    # ffmpeg spoils a header of mode B that has a negative motion vector.
    "h263": Encoding("H263", "", b"H263", _join_h263, _MPEG + " h263 -motion_est zero -mb_info 400", "+rfc2190"),
}


def _ffmpeg(*arguments, **options):
    done = subprocess.run(["ffmpeg", "-v", "warning", *arguments], capture_output=True, timeout=LABOUR, **options)
    assert done.returncode == 0, done.stderr.decode()
    return done


def _parse(data):
    first, second, *numbers = struct.unpack_from("!BBHII", data)
    assert first & 0xEF == 0x80
    extensions, at = {}, 12
    if first & 0x10:
        profile, words = struct.unpack_from("!HH", data, 12)
        assert profile == 0xBEDE
        at, rest = 16 + 4 * words, data[16:16 + 4 * words]
        while rest := rest.lstrip(b"\0"):
            end = 2 + (rest[0] & 15)
            extensions[rest[0] >> 4], rest = rest[1:end], rest[end:]
    return Packet(second >> 7, second & 127, *numbers, extensions, data[at:])


def _frames(packets):
    return [list(frame) for _, frame in itertools.groupby(packets, lambda packet: packet.timestamp)]


def _read_clip(path, description):
    """ffmpeg writes RTP to a file without framing, so the packets are found by their headers."""
    packets = [_parse(data) for data in re.split(rb"(?s)(?=\x80[\x60\xe0].{6}CLIP)", path.read_bytes())[1:]]
    sets = re.search(r"(sprop-parameter-sets|config)=[^;\s]+", description)
    return Clip([[packet.payload for packet in frame] for frame in _frames(packets)], sets and sets[0])


@functools.cache
def clips(encoding, sets_in_band=True):
    """For each colour, one key frame and what follows it. Noise makes every frame unlike any other."""
    form = ENCODINGS[encoding]
    options = (f"-frames:v {CLIP_FRAMES} -g {2 * CLIP_FRAMES} -threads 1 {form.options} "
               f"-flags {'-' if sets_in_band else '+'}global_header -f rtp -payload_type 96 "
               f"-ssrc {int.from_bytes(b'CLIP', 'big')} -packetsize {PACKET_SIZE} -rtpflags skip_rtcp{form.rtp_flags}")
    arguments = []
    for seed, (colour, size) in enumerate(SIZES.items(), 1):
        source = f"color={colour}:{size}:{FPS},format=yuv420p,noise=c0s=14:c0f=t:all_seed={seed}[{colour}]"
        arguments += ["-filter_complex", source, "-map", f"[{colour}]", *options.split(), colour]
    with tempfile.TemporaryDirectory() as folder:
        descriptions = _ffmpeg("-nostdin", *arguments, cwd=folder).stdout.decode().split("m=video")[1:]
        return {colour: _read_clip(pathlib.Path(folder, colour), description)
                for colour, description in zip(SIZES, descriptions, strict=True)}


def decode(encoding, frames):
    """Returns the colour of each frame, given as its payloads. ffmpeg must have no complaint."""
    form = ENCODINGS[encoding]
    ivf = struct.pack("<4sHH4sHHIIQ", b"DKIF", 0, 32, form.fourcc, 176, 144, FPS, 1, len(frames))
    for number, frame in enumerate(map(form.join, frames)):
        ivf += struct.pack("<IQ", len(frame), number) + frame
    done = _ffmpeg(*"-xerror -err_detect explode -threads 1 -f ivf -i - -fps_mode passthrough -vf scale=2:2:flags=area "
                   "-pix_fmt rgb24 -f rawvideo -".split(), input=ivf)
    assert not done.stderr, done.stderr.decode()
    pixels = [done.stdout[at:at + 3] for at in range(0, len(done.stdout), 12)]
    return [CHANNELS[pixel.index(max(pixel))] if max(pixel) > 90 and sorted(pixel)[1] < 40 else pixel.hex()
            for pixel in pixels]


class Screen:
    """Keeps what arrives. `repeats` are the packets that came a second time."""

    def __init__(self, encoding, payload_type, all_clips):
        self.encoding, self.type, self.packets, self.repeats, self.seen = encoding, payload_type, [], [], set()
        self.marks = {self._mark(frame): (colour, number) for colour, clip in all_clips.items()
                      for number, frame in enumerate(clip.frames)}

    def _mark(self, payloads):
        return ENCODINGS[self.encoding].join(payloads)[-300:]

    def receive(self, data):
        packet = _parse(data)
        (self.repeats if (packet.ssrc, packet.sequence) in self.seen else self.packets).append(packet)
        self.seen.add((packet.ssrc, packet.sequence))

    def clear(self):
        self.packets = []

    def frames(self):
        """All but one that is still arriving."""
        frames = _frames(list(self.packets))
        return frames if frames and frames[-1][-1].marker else frames[:-1]

    def origin(self, frame):
        """The colour and number of a frame in its clip, known by its last bytes: cheap enough to poll."""
        return self.marks.get(self._mark([packet.payload for packet in frame]), (None, None))

    def shows(self, colour):
        return [self.origin(frame)[0] for frame in self.frames()[-2:]] == [colour] * 2

    def key_frames(self):
        return sum(self.origin(frame)[1] == 0 for frame in self.frames())

    def check(self):
        """Holds all that has come to being one unbroken stream, and returns the decoded colour of each frame."""
        frames = self.frames()
        packets = [packet for frame in frames for packet in frame]
        assert {(packet.ssrc, packet.type) for packet in packets} == {(packets[0].ssrc, self.type)}
        assert {(b.sequence - a.sequence) % 2**16 for a, b in itertools.pairwise(packets)} == {1}
        for a, b in itertools.pairwise(frames):
            assert 0 < (b[0].timestamp - a[0].timestamp) % 2**32 < 90000 * PATIENCE
        for frame in frames:
            assert [packet.marker for packet in frame] == [0] * (len(frame) - 1) + [1], "a frame is cut short"
        colours = decode(self.encoding, [[packet.payload for packet in frame] for frame in frames])
        assert colours == [self.origin(frame)[0] for frame in frames]
        return colours


class Camera:
    """Gives a key frame only when it is asked. `asked` lists how it was. It shares its ports with `screen`."""

    def __init__(self, host, encoding, colour, payload_type, feedback=FEEDBACK, sets_in_band=True,
                 orientation_id=0, rotation=0, kbps=0, rtcp_bits=None):
        self.encoding, self.colour, self.type, self.feedback = ENCODINGS[encoding], colour, payload_type, feedback
        self.orientation_id, self.rotation, self.sets_in_band = orientation_id, rotation, sets_in_band
        self.clip = clips(encoding, sets_in_band)[colour]
        self.screen = Screen(encoding, payload_type, clips(encoding, sets_in_band))
        self.rtp, self.rtcp = _socket_pair(host)
        self.peer, self.open, self.asked, self.answered, self.last_fir = None, True, [], 0, None
        self.ssrc, self.sequence, self.timestamp = random.getrandbits(32), 65500, random.getrandbits(32)
        self.position, self.kbps, self.rates, self.rounds = 1, kbps, {}, 0
        self.reports, self.rtcp_bits = [], rtcp_bits
        self.lossy = False  # every fourth packet is lost
        threading.Thread(target=self._run, daemon=True).start()

    def close(self):
        self.open = False

    def drain(self):
        """Waits until the screen has all that was sent to it."""
        until(lambda: not select.select([self.rtp], [], [], 0)[0], "all is read")
        rounds = self.rounds
        until(lambda: self.rounds > rounds, "all is on the screen")

    def media(self):
        parameters = ";".join(filter(None, [self.encoding.parameters,
                                            not self.sets_in_band and self.clip.parameter_sets]))
        return [f"m=video {self.rtp.getsockname()[1]} RTP/AVP{'F' * bool(self.feedback)} {self.type}",
                *[f"b=AS:{self.kbps}"] * bool(self.kbps),
                *(f"b={kind}:{bits}" for kind, bits in zip(("RS", "RR"), self.rtcp_bits or ())),
                f"a=rtpmap:{self.type} {self.encoding.name}/90000",
                *[f"a=fmtp:{self.type} {parameters}"] * bool(parameters),
                *(f"a=rtcp-fb:{self.type} {kind}" for kind in self.feedback),
                *[f"a=extmap:{self.orientation_id} {ORIENTATION}"] * bool(self.orientation_id)]

    def connect(self, stream):
        assert stream.port and stream.formats == [str(self.type)] and ipaddress.ip_address(stream.host).is_loopback
        self.peer = (stream.host, stream.port)
        return self

    def take_info(self, agent, request):
        if request["content-type"] == MEDIA_CONTROL and "picture_fast_update" in request.body:
            self.asked.append("INFO")
        agent.reply(request, 200)

    def send_rtcp(self, data):
        self.rtcp.sendto(data, (self.peer[0], self.peer[1] + 1))

    def _send_feedback(self, kind, subtype, details=b""):
        report = struct.pack("!BBHI", 0x80, 201, 1, self.ssrc)
        self.send_rtcp(report + struct.pack("!BBHII", 0x80 | subtype, kind, 2 + len(details) // 4, self.ssrc,
                                            self.screen.packets[-1].ssrc) + details)

    def send_pli(self):
        self._send_feedback(PAYLOAD_FEEDBACK, 1)

    def send_nack(self, sequence, following=0):
        self._send_feedback(TRANSPORT_FEEDBACK, 1, struct.pack("!HH", sequence, following))

    def send_tmmbr(self, kbps):
        """RFC 5104 4.2.1.1, with an exponent of 3 and 40 bytes of overhead."""
        self._send_feedback(TRANSPORT_FEEDBACK, TMMBR,
                            struct.pack("!II", self.screen.packets[-1].ssrc, 3 << 26 | kbps * 125 << 9 | 40))

    def _run(self):
        due = time.monotonic()
        while self.open:
            self.rounds += 1
            ready = select.select([self.rtp, self.rtcp], [], [], max(0, due - time.monotonic()))[0]
            if self.rtp in ready:
                self.screen.receive(self.rtp.recv(2048))
            if self.rtcp in ready:
                self._take_rtcp(self.rtcp.recv(2048))
            if not ready:
                # It does not catch up after a stall, so that its frames count the time in which the test ran.
                due = time.monotonic() + 1 / FPS
                if self.peer:
                    self._send_frame()
        self.rtp.close()
        self.rtcp.close()

    def _take_rtcp(self, data):
        self.reports.append(data)
        ours = self.ssrc.to_bytes(4, "big")
        while data:
            first, kind, words = struct.unpack_from("!BBH", data)
            if (kind, first & 31, data[8:12]) == (PAYLOAD_FEEDBACK, 1, ours):
                self.asked.append("PLI")
            # RFC 5104 4.3.1: a FIR with the same number is a repetition.
            if (kind, first & 31, data[12:16]) == (PAYLOAD_FEEDBACK, 4, ours) and data[16] != self.last_fir:
                self.last_fir = data[16]
                self.asked.append("FIR")
            if kind == TRANSPORT_FEEDBACK and first & 31 in (TMMBR, TMMBN) and data[12:16] == ours:
                rate = int.from_bytes(data[16:20], "big")
                self.rates[first & 31] = ((rate >> 9 & 0x1FFFF) << (rate >> 26)) / 1000
            data = data[4 + 4 * words:]

    def _send_frame(self):
        if self.answered < len(self.asked):
            self.answered, self.position = len(self.asked), 0
        payloads = self.clip.frames[self.position % len(self.clip.frames)]
        self.position += 1
        self.timestamp = (self.timestamp + 90000 // FPS) % 2**32
        for number, payload in enumerate(payloads, 1):
            last = number == len(payloads)
            turned = last and self.orientation_id
            extension = struct.pack("!HHBBxx", 0xBEDE, 1, self.orientation_id << 4, self.rotation) if turned else b""
            self.sequence = (self.sequence + 1) % 2**16
            header = struct.pack("!BBHII", 0x90 if turned else 0x80, last << 7 | self.type, self.sequence,
                                 self.timestamp, self.ssrc)
            if not self.lossy or self.sequence % 4:
                self.rtp.sendto(header + extension + payload, self.peer)
