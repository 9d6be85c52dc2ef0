"""The delay that the server adds on a clean network: from a sample leaving one phone to reaching another."""

import random
import select
import struct
import time

import numpy

from bench import laboratory, offer_from
from harness import sdp
from harness.codecs import CODECS
from harness.net import udp

CALLS, TICKS, ONSET = 25, 40, 30


def connect(lab, uri, name, sock):
    phone, call = lab.phone(name), lab.dialog(uri)
    phone.close()
    call.invite(offer_from(sock, phone)).expect(200)
    sock.connect(("127.0.0.1", sdp.audio(call.answer).port))
    return call


def onset_ms(codec, timed_payloads):
    """When the burst starts, taking each packet's time for that of its first sample."""
    for when, payload in timed_payloads:
        if len(loud := numpy.flatnonzero(abs(codec.decode(payload)) > 2000)):
            return 1000 * (when + loud[0] / codec.rate)


def measure(lab, source, sink):
    """The burst is timed as the talker's own packets decode, so the talker's codec delay is left out."""
    uri, mouth, ear, codec = lab.conference(), udp("127.0.0.1"), udp("127.0.0.1"), CODECS[source]()
    calls, sent, received = [connect(lab, uri, source, mouth), connect(lab, uri, sink, ear)], [], []
    size, start = codec.rate // 50, time.monotonic() + random.uniform(0, 0.02)
    burst = (10000 * numpy.sin(2 * numpy.pi * 1000 * numpy.arange(size) / codec.rate)).astype(numpy.int16)
    payloads = [codec.encode(burst * (tick >= ONSET)) for tick in range(TICKS)]
    for tick, payload in enumerate(payloads):
        while (left := start + tick / 50 - time.monotonic()) > 0:
            if select.select([ear], [], [], left)[0]:
                received.append((time.monotonic(), ear.recv(2048)[12:]))
        mouth.send(struct.pack("!BBHII", 0x80, codec.type, tick, tick * codec.clock // 50, 1) + payload)
        sent.append((time.monotonic(), payload))
    for call in calls:
        call.hang_up()
    return onset_ms(CODECS[sink](), received) - onset_ms(CODECS[source](), sent)


with laboratory() as lab:
    for source, sink in [("PCMA", "PCMA"), ("AMR-WB", "PCMA"), ("PCMA", "AMR-WB"), ("G722", "opus")]:
        delays = [measure(lab, source, sink) for _ in range(CALLS)]
        print(f"{source} to {sink}: least {min(delays):.0f}, median {numpy.median(delays):.0f}, "
              f"most {max(delays):.0f} ms")
