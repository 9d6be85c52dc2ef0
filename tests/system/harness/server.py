"""The program under test, and its REST API."""

import contextlib
import dataclasses
import http.client
import json
import os
import pathlib
import re
import signal
import subprocess

from .wait import LABOUR, PATIENCE, until

ROOT = pathlib.Path(__file__).resolve().parents[3]
BUILD = (ROOT / os.environ.get("PLENUM_BUILD", "build")).resolve()
TOKEN = "token-for-the-tests"
# Kept on purpose, or let go of only when a write to it fails.
STORED = ("plenum_conferences", "plenum_factories", "plenum_event_readers", "plenum_centrex_groups",
          "plenum_centrex_members")
# Gauges that count nothing.
STATES = ("plenum_ready", "plenum_store_up")


@dataclasses.dataclass
class Response:
    status: int
    headers: http.client.HTTPMessage
    body: object


def flags(settings):
    return [word for key, value in settings.items() if value is not None
            for word in ("--set", f"{key}={value}")]


class Process:
    """A program that logs to a file in `folder`."""

    def __init__(self, command, folder, name, **options):
        self.log_path = folder / f"{name}.log"
        with self.log_path.open("a") as log:
            self.process = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, **options)

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    @property
    def running(self):
        return self.process.poll() is None

    def check_log(self):
        assert not re.search(r"bug:|Sanitizer|runtime error", self.log), self.log

    def signal(self, number):
        self.process.send_signal(number)

    @contextlib.contextmanager
    def paused(self):
        """What is sent meanwhile reaches the program all at once, however slow the sender is."""
        self.signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WNOWAIT)
        try:
            yield
        finally:
            self.signal(signal.SIGCONT)

    def wait(self, seconds=PATIENCE):
        return self.process.wait(seconds)

    def kill(self):
        self.process.kill()
        self.process.wait()

    close = kill


class Server(Process):
    def __init__(self, folder, settings, arguments=(), tls=None, **options):
        """`tls` is the client's SSLContext, if the API is HTTPS."""
        super().__init__([BUILD / "plenum", *arguments, *flags(settings)], folder, "plenum", **options)
        self.http, self.tls = settings["http.listen"], tls

    def wait_until_up(self):
        def up():
            assert self.running, f"the server ended:\n{self.log}"
            try:
                return self.rest("GET", "/healthz").status == 200
            except OSError:
                return False
        until(up, "the server answers", LABOUR)

    def connect(self, seconds=PATIENCE):
        return (http.client.HTTPSConnection(self.http, timeout=seconds, context=self.tls) if self.tls
                else http.client.HTTPConnection(self.http, timeout=seconds))

    def rest(self, method, path, body=None, token=TOKEN, headers=()):
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        sent = {"Content-Type": "application/json", **dict(headers)}
        if token:
            sent["Authorization"] = f"Bearer {token}"
        connection = self.connect(LABOUR)
        try:
            connection.request(method, path, data, sent)
            response = connection.getresponse()
            text = response.read().decode()
        finally:
            connection.close()
        is_json = text and "json" in response.headers.get("Content-Type", "")
        return Response(response.status, response.headers, json.loads(text) if is_json else text)

    def metrics(self, kind=r"\w+"):
        text = self.rest("GET", "/metrics").body
        return {name: sum(map(int, re.findall(rf"(?m)^{name}(?:{{.*}})? (-?\d+)$", text)))
                for name in re.findall(rf"# TYPE (\w+) {kind}\n", text)}

    def tolerated(self):
        """How often each of the peers' habits has been accepted, of those that have."""
        found = re.findall(r'plenum_tolerated_total{kind="(\w+)"} ([1-9]\d*)', self.rest("GET", "/metrics").body)
        return {kind: int(count) for kind, count in found}

    def held(self):
        """Whatever is alive in the server, apart from what is stored."""
        gauges = self.metrics("gauge")
        return {name: count for name, count in gauges.items() if count and name not in STORED + STATES}

    def expect_nothing_held(self):
        try:
            until(lambda: not self.held(), "nothing is left")
        except AssertionError:
            raise AssertionError(f"the server still holds {self.held()}") from None

    def stop(self):
        self.signal(signal.SIGINT)
        assert self.wait() == 0, self.log
        self.check_log()
