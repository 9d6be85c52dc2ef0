"""Calls from sipp at a fixed rate, into 100 conferences or through Centrex, while two phones talk in a conference."""

import argparse
import contextlib
import csv
import pathlib
import subprocess
import time

from bench import cluster_laboratory, cpu_seconds, laboratory, resident_kb, server_pids
from harness.net import free_port
from harness.phone import HEARD, level
from harness.server import Process
from harness.wait import until

TESTS = pathlib.Path(__file__).resolve().parents[1]
SCENARIOS = {"annex": TESTS / "system/sipp/annex.xml", "plain": TESTS / "bench/plain.xml",
             "centrex": TESTS / "bench/plain.xml"}
ROOMS = 100


def sipp_words(words):
    return (f"sipp {words} -i 127.0.0.1 -mi 127.0.0.1 -mp {free_port()} -ci 127.0.0.1 -cp {free_port()} -nostdin "
            "-buff_size 4000000").split()


def through_centrex(lab, flow):
    """Makes the flow a member's call to an extension, which a second sipp rings for and answers."""
    members = [{"extension": 1000 + n, "uri": f"sip:+1555010{n:04}@conf.example.net"} for n in range(1000)]
    assert lab.rest("PUT", "/v1/centrex/groups/load", {"members": members}).status == 201
    port = free_port()
    lab.keep(Process(sipp_words(f"-sn uas -p {port}"), lab.folder, "callee"))
    until(lambda: f":{port:04X} " in pathlib.Path("/proc/net/udp").read_text(), "the callee listens")
    isc = (f"Route: <sip:127.0.0.1:{lab.sip_port};lr>, <sip:odi@127.0.0.1:{port};lr>\n"
           f"P-Served-User: <{members[0]['uri']}>;sescase=orig\n")
    return flow.replace("Contact:", isc + "Contact:").replace("[field0]", "1001").replace(
        '<recv response="200" rrs', '<recv response="180" optional="true"/><recv response="200" rrs')


def start_sipp(lab, entry, options):
    for room in range(ROOMS):
        lab.conference(id=f"load{room}", watchers=["sip:alice@example.net"])
        if entry is not lab:
            watcher = lab.dialog(f"sip:load{room}@conf.example.net")
            watcher.request("SUBSCRIBE", ["Event: pending-additions"]).expect(200)
    (lab.folder / "rooms.csv").write_text("SEQUENTIAL\n" + "".join(f"load{room}\n" for room in range(ROOMS)))
    flow = SCENARIOS[options.flow].read_text().replace("[service]", "[field0]")
    (lab.folder / "flow.xml").write_text(through_centrex(entry, flow) if options.flow == "centrex" else flow)
    words = sipp_words(f"127.0.0.1:{entry.sip_port} -sf flow.xml -inf rooms.csv -p {free_port()} -r {options.rate} "
                       f"-rp 1s -l 1000000 -m {options.rate * options.seconds} -timeout {options.seconds + 40}s "
                       "-recv_timeout 8s -trace_stat -stf statistics.csv -fd 1")
    return subprocess.Popen(words, cwd=lab.folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def faint_ticks(phone, hz):
    """Of what has come since the last call: the pairs of packets in which the tone is missing, and all."""
    samples = phone.decode(phone.take())
    return [sum(level(samples[at:at + 320], 8000, hz) < HEARD for at in range(0, len(samples) - 319, 320)),
            len(samples) // 320]


def watch(sipp, pids, listener, minutes):
    faint = whole = 0
    next_report = time.monotonic() + 60
    while sipp.poll() is None:
        time.sleep(1)
        missing, count = faint_ticks(listener, 440)
        faint, whole = faint + missing, whole + count
        if minutes and time.monotonic() > next_report:
            next_report += 60
            print(f"{resident_kb(pids) // 1024} MB", end=", ", flush=True)
    return faint, whole


@contextlib.contextmanager
def servers(store, **settings):
    """The server that has the conferences, and the one that sipp calls."""
    # The two phones would not answer the refresh of a session timer in a long run.
    if store == "sqlite":
        with laboratory(sip__session_expires="0", **settings) as lab:
            yield lab, lab
    else:
        with cluster_laboratory(sip__session_expires="0", **settings) as cluster:
            yield cluster.nodes[0], cluster.nodes[store == "forwarded"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flow", choices=SCENARIOS, default="annex")
    parser.add_argument("--rate", type=int, default=1000, help="calls a second")
    parser.add_argument("--seconds", type=int, default=60, help="over 120, memory is shown each minute")
    parser.add_argument("--store", choices=["sqlite", "postgresql", "forwarded"], default="sqlite",
                        help="the last is PostgreSQL too, with every request sent to the wrong node")
    options = parser.parse_args()
    with servers(options.store, centrex__enabled="yes" if options.flow == "centrex" else None) as (lab, entry):
        uri, pids, listener = lab.conference(), server_pids(lab), lab.phone("PCMA")
        lab.join(uri, lab.phone("PCMA", 440))
        lab.join(uri, listener, "bob")
        sipp = start_sipp(lab, entry, options)
        listener.listen(0.3)
        began, used = time.monotonic(), cpu_seconds(pids)
        faint, whole = watch(sipp, pids, listener, options.seconds > 120)
        seconds, used = time.monotonic() - began, cpu_seconds(pids) - used
        rows = list(csv.DictReader((lab.folder / "statistics.csv").open(), delimiter=";"))
        done, failed = int(rows[-1]["SuccessfulCall(C)"]), int(rows[-1]["FailedCall(C)"])
        busy = max(1, sum(int(row["OutgoingCall(P)"]) > 0 for row in rows))
        refused = lab.server.metrics()["plenum_sip_overload_refusals_total"]
        print(f"{options.flow}: {(done + failed) / busy:.0f} offered and {done / busy:.0f} completed a second; "
              f"{failed} failed, {refused} refused for overload; {rows[-1]['Retransmissions(C)']} retransmissions; "
              f"{1000 * used / max(done, 1):.2f} ms of CPU a call; {resident_kb(pids) // 1024} MB; "
              f"audio: {whole / 25 / seconds:.1%} came, {faint} of {whole} blocks of 40 ms faint")
        if entry is not lab:
            print(f"the other node: {1000 * cpu_seconds(server_pids(entry)) / max(done, 1):.2f} ms of CPU a call")


main()
