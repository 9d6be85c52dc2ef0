"""What the benchmarks share: the system tests' harness, recordings, helper programs, and a process's costs."""

import contextlib
import pathlib
import resource
import subprocess
import sys
import tempfile
import time

import numpy

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))
from harness.cluster import Cluster  # noqa: E402
from harness.lab import Lab  # noqa: E402
from harness.server import BUILD  # noqa: E402

PROGRAMS = BUILD / "tests/bench"


@contextlib.contextmanager
def world(make):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with tempfile.TemporaryDirectory() as folder:
        made = make(pathlib.Path(folder))
        try:
            yield made
        finally:
            with contextlib.redirect_stdout(None):
                made.close()


@contextlib.contextmanager
def laboratory(**settings):
    with world(Lab) as lab:
        lab.start(**{"log__level": "warning", "media__ports": "10000-29999", **settings})
        yield lab


@contextlib.contextmanager
def cluster_laboratory(mrfps=0, **settings):
    """Two nodes with the default lease, on a PostgreSQL that syncs as it does by default."""
    with world(lambda folder: Cluster(folder, lambda _: "2000-21999", fsync="on", shared_buffers="128MB")) as cluster:
        cluster.start(mrfps, log__level="warning", cluster__lease=None, **settings)
        yield cluster


def offer_from(sock, phone):
    """The phone's offer, for a bare socket. That has no port beside it for RTCP."""
    return phone.offer("b=RS:0", "b=RR:0").replace(f" {phone.port} ", f" {sock.getsockname()[1]} ")


def read_audio(path, rate, *input_flags):
    """The samples of any file that ffmpeg can decode."""
    return numpy.frombuffer(subprocess.check_output(
        ["ffmpeg", "-nostdin", "-v", "error", *input_flags, "-i", path, *f"-ar {rate} -ac 1 -f s16le -".split()]),
        numpy.int16)


def server_pids(lab):
    """The focus, and the MRFP that PLENUM_TEST_DRIVER=h248 gives it."""
    return [part.process.pid for part in (lab.server, *lab.parts) if hasattr(part, "log_path")]


def cpu_seconds(pids):
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


def resident_kb(pids):
    return sum(int(pathlib.Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in pids) * (
        resource.getpagesize() // 1024)
