"""CPU and memory for each caller, beside the floor: a program that only receives and sends packets."""

import argparse
import functools
import subprocess
import time

import numpy

import scenes
from bench import PROGRAMS, cpu_seconds, laboratory, offer_from, resident_kb, server_pids
from harness import sdp
from harness.codecs import CODECS, Amr
from harness.net import udp

WARM_UP = 3
LEAD_FRAMES = 50  # of a loop's end, which settle the encoder before its start
STAGGER_FRAMES = 37


def new_codec(name):
    codec = CODECS[name]()
    return Amr(codec.wide, codec.aligned, dtx=True) if isinstance(codec, Amr) else codec


@functools.cache
def write_clip(folder, seat):
    """Codes what a seat sends, for callers.c. AMR turns a quiet line into silence descriptors."""
    codec, path = new_codec(seat.codec), folder / f"{seat.codec}-{seat.part}"
    samples, size = seat.sound(codec.rate).astype(numpy.int16), codec.rate // 50
    frames = samples[:len(samples) // size * size].reshape(-1, size)
    payloads = [codec.encode(frame)[:255] for frame in [*frames[-LEAD_FRAMES:], *frames]][LEAD_FRAMES:]
    path.write_bytes(b"".join(bytes([len(payload), *payload]).ljust(256, b"\0") for payload in payloads))
    return path


def caller_line(sock, port, codec, clip, stagger):
    return f"{sock.fileno()} {port} {codec.type} {codec.clock // 50} {clip} {stagger * STAGGER_FRAMES}"


class Callers:
    def __init__(self, mode, seconds, sockets, lines):
        self.process = subprocess.Popen([PROGRAMS / "callers", mode, str(seconds)], stdin=subprocess.PIPE, text=True,
                                        stdout=subprocess.PIPE, pass_fds=[sock.fileno() for sock in sockets])
        self.process.stdin.write("\n".join(lines))
        self.process.stdin.close()

    def cost(self, pids, seconds, count):
        """Microseconds of CPU for each caller and second, and the share of 50 packets a second that came."""
        time.sleep(WARM_UP)
        began, used = time.monotonic(), cpu_seconds(pids)
        time.sleep(seconds - 0.2)
        cost = (cpu_seconds(pids) - used) / (time.monotonic() - began) / count * 1e6
        return cost, int(self.process.stdout.read()) / (50 * (WARM_UP + seconds) * count)


def measure_floor(folder, sockets, seconds):
    echoes, codec = [udp("127.0.0.1") for _ in sockets], new_codec("PCMA")
    clip = write_clip(folder, scenes.Seat("PCMA", "quiet", scenes.line_noise))
    echo = Callers("echo", WARM_UP + seconds + 1, echoes, [str(sock.fileno()) for sock in echoes])
    lines = [caller_line(one, other.getsockname()[1], codec, clip, 0) for one, other in zip(sockets, echoes)]
    callers = Callers("talk", WARM_UP + seconds, sockets, lines)
    cost, _ = callers.cost([echo.process.pid], seconds, len(sockets))
    echo.process.wait()
    return cost


def join(lab, scene, phones, agent, sockets):
    """Makes the calls, and returns a line for each caller."""
    lines, clips = [], [write_clip(lab.folder, seat) for seat in scene.seats]
    for number, sock in enumerate(sockets):
        room, seat = divmod(number, len(scene.seats))
        if seat == 0:
            uri = lab.conference(max_participants=len(scene.seats))
        call, phone = lab.dialog(uri, f"user{number}", agent), phones[scene.seats[seat].codec]
        call.invite(offer_from(sock, phone)).expect(200)
        lines.append(caller_line(sock, sdp.audio(call.answer).port, phone.codec, clips[seat],
                                 room if scene.in_step else number))
    return lines


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scene", choices=scenes.CONVERSATIONS, help="a conversation, in place of a lecture")
    parser.add_argument("--codec", choices=CODECS, help="of every line; by default the scene's own, or PCMA")
    parser.add_argument("--room", type=int, help="callers in a lecture's room; 10 by default")
    parser.add_argument("--talkers", type=int, help="in a lecture's room; 1 by default")
    parser.add_argument("--callers", type=int, default=500)
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--io-uring", choices=["yes", "no"], default="yes")
    options = parser.parse_args()
    if options.scene and (options.room, options.talkers) != (None, None):
        parser.error("a scene has its own room and talkers")
    return options


def chosen_scene(options):
    if options.scene:
        return scenes.conversation_scene(options.scene, options.codec)
    return scenes.lecture_scene(options.codec or "PCMA", options.room or 10,
                                1 if options.talkers is None else options.talkers)


def main():
    options = parse_options()
    scene = chosen_scene(options)
    with laboratory(media__io_uring=options.io_uring) as lab:
        pids = server_pids(lab)
        # These first, because they cannot use a high descriptor.
        phones, agent = {name: lab.phone(name) for name in {seat.codec for seat in scene.seats}}, lab.agent()
        for phone in phones.values():
            phone.close()
        sockets = [udp("127.0.0.1") for _ in range(options.callers)]
        floor, idle_kb = measure_floor(lab.folder, sockets, options.seconds), resident_kb(pids)
        lines = join(lab, scene, phones, agent, sockets)
        callers = Callers("talk", WARM_UP + options.seconds, sockets, lines)
        cost, share = callers.cost(pids, options.seconds, options.callers)
        print(f"{scene.title}, {options.callers} callers in rooms of {len(scene.seats)}: "
              f"{cost:.0f} us a second, {cost / floor:.2f} times the floor of {floor:.0f}, "
              f"{(resident_kb(pids) - idle_kb) / options.callers:.0f} kB, {share:.0%} of 50 packets a second")


main()
