"""One room of 1,000 who all subscribe, and a store of 100,000 conferences."""

import contextlib
import json
import sqlite3
import time

from bench import cpu_seconds, laboratory, resident_kb, server_pids

CALLERS, STEP, STORED = 1000, 250, 100000


def fill_a_room(lab):
    """The control thread's CPU alone, because mixing for those who are there grows by itself."""
    uri, phone, agent = lab.conference(), lab.phone(), lab.agent("tcp")
    agent.trace, agent.inbox = Forgetful(), Forgetful()
    for first in range(0, CALLERS, STEP):
        began, used = time.monotonic(), control_seconds(lab)
        for number in range(first, first + STEP):
            call = lab.dialog(uri, f"user{number}", agent)
            call.invite(phone.offer("a=inactive")).expect(200)
            call.request("SUBSCRIBE", ["Event: conference"]).expect(200)
        each_ms = 1000 * (control_seconds(lab) - used) / STEP
        print(f"callers {first + 1} to {first + STEP}: {each_ms:.2f} ms each, in {time.monotonic() - began:.1f} s")


class Forgetful(list):
    """Keeps responses only: rosters are large, and are answered as they come."""

    def append(self, message):
        if getattr(message, "status", 0):
            super().append(message)


def control_seconds(lab):
    with open(f"/proc/{lab.server.process.pid}/schedstat") as file:
        return int(file.read().split()[0]) / 1e9


def timed(what, action):
    began = time.monotonic()
    action()
    print(f"{what}: {1000 * (time.monotonic() - began):.1f} ms")


def hold_many(lab):
    lab.server.stop()
    with contextlib.closing(sqlite3.connect(lab.folder / "plenum.db")) as database, database:
        database.executemany("INSERT INTO conferences VALUES (?, ?)", (
            (f"psi{number}", json.dumps({"subject": "Weekly", "numbers": [f"+1555{number:07}"], "pin": "4711",
                                         "moderators": [f"sip:owner{number}@example.net"]}))
            for number in range(STORED)))
    timed(f"start with {STORED} conferences", lambda: lab.start(log__level="warning"))
    print(f"{cpu_seconds(server_pids(lab)):.2f} s of CPU, {resident_kb(server_pids(lab)) // 1024} MB")
    timed("GET one", lambda: lab.rest("GET", "/v1/conferences/psi77777"))
    timed("GET a page of 100", lambda: lab.rest("GET", "/v1/conferences?cursor=psi77777"))
    timed("POST one", lambda: lab.conference(numbers=["+15559999999"]))


for step in (fill_a_room, hold_many):
    with laboratory() as made:
        step(made)
