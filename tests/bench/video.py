"""CPU and memory for each caller whose video is switched. Every camera sends, and the audio is on hold."""

import argparse
import selectors
import struct
import time

from bench import cpu_seconds, laboratory, resident_kb, server_pids
from harness import sdp
from harness.net import udp

FPS, PACKETS_A_FRAME, PAYLOAD_SIZE, KEY_INTERVAL, WARM_UP = 15, 3, 1100, 30, 6


def join(lab, uri, agent, number, sock):
    call = lab.dialog(uri, f"user{number}", agent)
    call.invite(sdp.describe("127.0.0.1", "m=audio 9 RTP/AVP 8", "b=RS:0", "b=RR:0", "a=inactive",
                             f"m=video {sock.getsockname()[1]} RTP/AVP 96", "b=RS:0", "b=RR:0",
                             "a=rtpmap:96 VP8/90000")).expect(200)
    sock.connect(("127.0.0.1", sdp.streams(call.answer)[1].port))


def packets_of(frame):
    """They have VP8's headers and no picture, which a switch never looks at."""
    for part in range(PACKETS_A_FRAME):
        header = struct.pack("!BBHII", 0x80, (part == PACKETS_A_FRAME - 1) << 7 | 96,
                             (frame * PACKETS_A_FRAME + part) % 2**16, frame * 90000 // FPS, 1)
        yield header + bytes([0x10 * (part == 0), frame % KEY_INTERVAL != 0]).ljust(PAYLOAD_SIZE, b"\0")


def stream(selector, sockets, frames):
    """Returns the share of a camera's packets that a screen got."""
    received, began = 0, time.monotonic()
    for count, frame in enumerate(frames, 1):
        for packet in packets_of(frame):
            for sock in sockets:
                sock.send(packet)
        while (left := began + count / FPS - time.monotonic()) > 0:
            received += sum(bool(key.fileobj.recv(2048)) for key, _ in selector.select(left))
    return received / (len(frames) * PACKETS_A_FRAME * len(sockets))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in [("callers", 200), ("room", 10), ("seconds", 10)]:
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    with laboratory() as lab, selectors.DefaultSelector() as selector:
        agent, pids = lab.agent(), server_pids(lab)
        sockets, idle_kb = [udp("127.0.0.1") for _ in range(options.callers)], resident_kb(pids)
        for number, sock in enumerate(sockets):
            if number % options.room == 0:
                uri = lab.conference(max_participants=options.room)
            join(lab, uri, agent, number, sock)
            selector.register(sock, selectors.EVENT_READ)
        stream(selector, sockets, range(WARM_UP * FPS))
        began, used = time.monotonic(), cpu_seconds(pids)
        share = stream(selector, sockets, range(WARM_UP * FPS, (WARM_UP + options.seconds) * FPS))
        cost = (cpu_seconds(pids) - used) / (time.monotonic() - began) / options.callers * 1e6
        print(f"{options.callers} callers in rooms of {options.room}, at "
              f"{FPS * PACKETS_A_FRAME * PAYLOAD_SIZE * 8 // 1000} kbit/s: {cost:.0f} us a second, "
              f"{(resident_kb(pids) - idle_kb) / options.callers:.0f} kB, {share:.1%} of the packets")


main()
