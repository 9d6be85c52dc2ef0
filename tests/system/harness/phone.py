"""An RTP endpoint that sends tones and measures what it hears."""

import collections
import ipaddress
import random
import select
import socket
import struct
import threading
import time

import numpy

from . import sdp
from .codecs import CODECS
from .net import udp
from .wait import PATIENCE, until

HEARD, NOT_HEARD = 1000, 250
# A longer burst would overflow the server's jitter buffer, which then drops sound.
BURST_SECONDS = 0.08

Packet = collections.namedtuple("Packet", "marker type sequence timestamp ssrc payload")


def tones(frequencies, rate, first, count, amplitude=3250):
    """The level swings three times a second, because AMR takes a steady tone for noise."""
    turns = 2 * numpy.pi * numpy.arange(first, first + count) / rate
    wave = sum((numpy.sin(hz * turns) for hz in frequencies), numpy.zeros(count))
    return (amplitude * (1 + 0.5 * numpy.sin(3 * turns)) * wave).astype(numpy.int16)


def key_tone(key, rate, first, count):
    row, column = divmod("123456789*0#".index(key), 3)
    turns = 2 * numpy.pi * numpy.arange(first, first + count) / rate
    wave = numpy.sin((697, 770, 852, 941)[row] * turns) + numpy.sin((1209, 1336, 1477)[column] * turns)
    return (5000 * wave).astype(numpy.int16)


def level(samples, rate, hz):
    """A tone's amplitude: the median over blocks of 40 ms, so that one lost packet does not count."""
    size = rate // 25
    blocks = samples[:len(samples) // size * size].reshape(-1, size)
    basis = 2 * numpy.hanning(size) * numpy.exp(2j * numpy.pi * hz * numpy.arange(size) / rate)
    return float(numpy.median(abs(blocks @ basis))) * 2 / size if len(blocks) else 0


def _socket_pair(host):
    while True:
        rtp = udp(host)
        try:
            if rtp.getsockname()[1] % 2 == 0:
                return rtp, udp(host, rtp.getsockname()[1] + 1)
        except OSError:
            pass
        rtp.close()


class Phone:
    def __init__(self, host, codec="PCMA", frequencies=(), ptime=20, amplitude=3250):
        self.host, self.tones, self.ptime, self.amplitude = host, frequencies, ptime, amplitude
        self.codec = CODECS[codec]() if isinstance(codec, str) else codec
        self.rtp, self.rtcp = _socket_pair(host)
        self.port = self.rtp.getsockname()[1]
        self.peer, self.sending, self.open = None, True, True
        self.speech = None  # Samples that are sent over and over, in place of the tones.
        self.packets, self.reports, self.keys = [], [], []
        self.reading, self.unanswered = threading.Lock(), 0
        for sock in (self.rtp, self.rtcp):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.ssrc, self.sequence, self.samples_sent = random.getrandbits(32), 65500, 0
        threading.Thread(target=self._run, daemon=True).start()

    def close(self):
        self.open = False

    def media(self, *extra):
        codec = self.codec
        return [f"m=audio {self.port} RTP/AVP {codec.type} 101", *(x for x in extra if x[0] == "b"),
                f"a=rtpmap:{codec.type} {codec.name}/{codec.clock}{'/2' * (codec.name == 'opus')}",
                *([f"a=fmtp:{codec.type} {codec.parameters}"] if codec.parameters else []),
                f"a=rtpmap:101 telephone-event/{codec.clock}", f"a=ptime:{self.ptime}",
                *(x for x in extra if x[0] != "b")]

    def offer(self, *extra):
        return sdp.describe(self.host, *self.media(*extra))

    def answer(self, offer):
        """Takes the payload type that the offer has for our codec."""
        stream, codec = sdp.audio(offer), self.codec
        codec.type = next((
            int(kind) for kind in stream.formats
            if (stream.attribute("rtpmap", kind) or "").startswith(codec.name + "/") and
            ("octet-align=1" in (stream.attribute("fmtp", kind) or "")) == getattr(codec, "aligned", False)
        ), codec.type)
        return self.offer()

    def connect(self, stream):
        assert stream.port and ipaddress.ip_address(stream.host).is_loopback
        self.peer = (stream.host, stream.port)
        return self

    def _run(self):
        due = time.monotonic()
        while self.open:
            for ready in select.select([self.rtp, self.rtcp], [], [], max(0, due - time.monotonic()))[0]:
                self._receive(ready)
            if time.monotonic() >= due:
                due = max(due, time.monotonic() - BURST_SECONDS) + self.ptime / 1000
                if not self._is_ahead_with_a_tone():
                    self._send()
        with self.reading:
            self.rtp.close()
            self.rtcp.close()

    def _is_ahead_with_a_tone(self):
        """A server that is held up drops the sound that has piled up, so a key's tone keeps in step with it."""
        self.unanswered += self.ptime / 1000
        return self.keys and self.keys[0][3] and self.unanswered > BURST_SECONDS

    def _receive(self, sock):
        """Reads a datagram, if one is there."""
        with self.reading:
            try:
                data = sock.recv(2048, socket.MSG_DONTWAIT)
            except OSError:
                return False
            self.reports.append(data) if sock is self.rtcp else self._keep(data)
            return True

    def _keep(self, data):
        self.unanswered = 0
        first, second, *numbers = struct.unpack_from("!BBHII", data)
        assert first == 0x80
        self.packets.append(Packet(second >> 7, second & 127, *numbers, data[12:]))

    def _send(self):
        codec, first = self.codec, self.samples_sent
        count = codec.rate * self.ptime // 1000
        self.samples_sent += count
        if not self.peer or not self.sending:
            return
        timestamp = first * codec.clock // codec.rate
        samples = tones(self.tones, codec.rate, first, count, self.amplitude)
        if (speech := self.speech) is not None:
            samples = speech.take(range(first, first + count), mode="wrap")
        key, step, as_event, as_tone = self.keys.pop(0) if self.keys else (None, 0, False, False)
        if as_event and step < 8:
            duration = codec.clock * self.ptime // 1000
            event = struct.pack("!BBH", "0123456789*#".index(key), 10 | 0x80 * (step >= 5), min(step + 1, 5) * duration)
            self.emit(101, event, timestamp - step * duration)
        if as_tone:
            samples = key_tone(key, codec.rate, first, count) * (step < 5)
        if as_tone or not as_event or step >= 8:
            if payload := codec.encode(samples):
                self.emit(codec.type, payload, timestamp)

    def press(self, keys, as_events=True, as_tones=False):
        """Queues key presses of five packets, each followed by a pause of five."""
        self.keys += [(key, step, as_events, as_tones) for key in keys for step in range(10)]

    def emit(self, payload_type, payload, timestamp):
        self.sequence = (self.sequence + 1) & 0xFFFF
        # Starts near the top, so that every test crosses the wrap of sequence and timestamp.
        header = struct.pack("!BBHII", 0x80, payload_type, self.sequence, (timestamp - 8000) % 2**32, self.ssrc)
        self.rtp.sendto(header + payload, self.peer)

    def received(self):
        """The packets that have come since the last take(), with those that the thread has yet to read."""
        while self._receive(self.rtp):
            pass
        return list(self.packets)

    def take(self):
        """The packets that have come since the last call."""
        self.received()
        with self.reading:
            taken, self.packets = self.packets, []
        return taken

    def source(self):
        """The SSRC of what comes next, which changes if the stream is made anew."""
        self.take()
        return until(self.take, "a packet comes")[0].ssrc

    def listen(self, seconds):
        """What comes in so much time, which on a slow machine may be nothing. To judge sound, use hear()."""
        self.take()
        time.sleep(seconds)
        return self.take()

    def has(self, seconds):
        """Tells whether so much of a stream has come since the last take(), by its timestamps."""
        packets = self.received()
        stamps = [packet.timestamp for packet in packets if packet.ssrc == packets[-1].ssrc]
        return stamps and (stamps[-1] - stamps[0]) % 2**32 >= seconds * self.codec.clock

    def hear(self, seconds):
        """The next so many seconds of the stream, however long they take to come."""
        self.take()
        until(lambda: self.has(seconds), f"{seconds} s of packets come")
        return self.take()

    def decode(self, packets):
        assert all(packet.type == self.codec.type for packet in packets)
        return numpy.concatenate([numpy.zeros(0, numpy.int16),
                                  *(self.codec.decode(packet.payload) for packet in packets)])


def _complaints(expected):
    everyone = {hz for phone, wanted in expected.items() for hz in (*phone.tones, *wanted)}
    for phone in expected:
        phone.take()
    time.sleep(0.5)
    for phone in filter(expected.get, expected):
        until(lambda: phone.has(0.4), f"the {phone.codec.name} phone at {phone.tones} gets packets")
    for phone, packets in [(phone, phone.take()) for phone in expected]:
        samples = phone.decode([packet for packet in packets if packet.type == phone.codec.type])
        for hz in sorted(hz for hz in everyone if hz < phone.codec.rate / 2):
            found = level(samples, phone.codec.rate, hz)
            if found < HEARD if hz in expected[phone] else found > NOT_HEARD:
                yield f"the {phone.codec.name} phone at {phone.tones} hears {hz} Hz at {found:.0f}"


def expect_audio(expected):
    """Waits until each phone hears the tones listed for it, and no other phone's, twice running."""
    deadline, good = time.monotonic() + PATIENCE, 0
    while good < 2:
        complaints = list(_complaints(expected))
        good = 0 if complaints else good + 1
        assert good or time.monotonic() < deadline, "; ".join(complaints)
