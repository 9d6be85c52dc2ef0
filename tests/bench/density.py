"""CPU and memory for each caller, beside the floor: a program that only receives and sends packets."""

import argparse
import glob
import pathlib
import subprocess
import time

import numpy

from bench import cpu_seconds, laboratory, offer_from, resident_kb, server_pids
from harness import sdp
from harness.codecs import CODECS, Amr
from harness.net import udp

SPEECH = sorted(glob.glob("/usr/share/pocketsphinx/test/data/librivox/*.wav"))
WARM_UP = 3


def new_codec(name):
    codec = CODECS[name]()
    return Amr(codec.wide, codec.aligned, dtx=True) if isinstance(codec, Amr) else codec


def write_clip(folder, name, speaking):
    """A person reading aloud, or the noise of a quiet line, which AMR turns into silence descriptors."""
    codec, path = new_codec(name), folder / f"{name}-{speaking}"
    if speaking:
        samples = numpy.frombuffer(subprocess.check_output(
            ["sox", *SPEECH, *f"-t raw -r {codec.rate} -e signed -b 16 -".split()]), numpy.int16)
    else:
        samples = numpy.random.default_rng(1).normal(0, 12, 11 * codec.rate).astype(numpy.int16)
    size = codec.rate // 50
    payloads = [codec.encode(samples[at:at + size].copy())[:255] for at in range(0, len(samples) - size, size)]
    path.write_bytes(b"".join(bytes([len(payload), *payload]).ljust(256, b"\0") for payload in payloads[50:]))
    return path


class Callers:
    def __init__(self, program, mode, seconds, sockets, lines):
        self.process = subprocess.Popen([program, mode, str(seconds)], stdin=subprocess.PIPE, text=True,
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


def measure_floor(program, folder, sockets, seconds):
    echoes, clip = [udp("127.0.0.1") for _ in sockets], write_clip(folder, "PCMA", False)
    echo = Callers(program, "echo", WARM_UP + seconds + 1, echoes, [str(sock.fileno()) for sock in echoes])
    lines = [f"{one.fileno()} {other.getsockname()[1]} 8 160 {clip}" for one, other in zip(sockets, echoes)]
    callers = Callers(program, "talk", WARM_UP + seconds, sockets, lines)
    cost, _ = callers.cost([echo.process.pid], seconds, len(sockets))
    echo.process.wait()
    return cost


def join(lab, options, phone, agent, sockets):
    """Makes the calls, and returns a line for each caller."""
    lines = []
    clips = [write_clip(lab.folder, options.codec, speaking) for speaking in (False, True)]
    for number, sock in enumerate(sockets):
        if number % options.room == 0:
            uri = lab.conference(max_participants=options.room)
        call = lab.dialog(uri, f"user{number}", agent)
        call.invite(offer_from(sock, phone)).expect(200)
        lines.append(f"{sock.fileno()} {sdp.audio(call.answer).port} {phone.codec.type} {phone.codec.clock // 50} "
                     f"{clips[number % options.room < options.talkers]}")
    return lines


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--codec", choices=CODECS, default="PCMA")
    for name, default in [("callers", 500), ("room", 10), ("talkers", 1), ("seconds", 10)]:
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--io-uring", choices=["yes", "no"], default="yes")
    options = parser.parse_args()
    with laboratory(media__io_uring=options.io_uring) as lab:
        program, pids = lab.folder / "callers", server_pids(lab)
        subprocess.run(["cc", "-O2", "-o", program, pathlib.Path(__file__).with_name("callers.c")], check=True)
        # These two first, because they cannot use a high descriptor.
        phone, agent = lab.phone(options.codec), lab.agent()
        phone.close()
        sockets = [udp("127.0.0.1") for _ in range(options.callers)]
        floor, idle_kb = measure_floor(program, lab.folder, sockets, options.seconds), resident_kb(pids)
        lines = join(lab, options, phone, agent, sockets)
        callers = Callers(program, "talk", WARM_UP + options.seconds, sockets, lines)
        cost, share = callers.cost(pids, options.seconds, options.callers)
        print(f"{options.codec}, {options.callers} callers in rooms of {options.room}, {options.talkers} talking: "
              f"{cost:.0f} us a second, {cost / floor:.2f} times the floor of {floor:.0f}, "
              f"{(resident_kb(pids) - idle_kb) / options.callers:.0f} kB, {share:.0%} of 50 packets a second")


main()
