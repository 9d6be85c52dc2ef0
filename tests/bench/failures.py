"""How long a restart, a takeover and a hand-over take, under calls that are on hold."""

import argparse
import signal
import time

from bench import cluster_laboratory, laboratory, resident_kb
from harness.wait import until


def fill(lab, callers):
    """Rooms of ten, each with one subscriber. Returns a call of the room that is restored last."""
    agent, phone = lab.agent(), lab.phone()
    agent.automatic["INVITE"] = lambda invite: agent.reply(invite, 200, body=phone.offer("a=inactive"))
    for number in range(callers):
        if number % 10 == 0:
            uri, agent.trace, agent.inbox = lab.conference(id=f"room{number:06}"), [], []
        call = lab.dialog(uri, f"user{number}", agent)
        call.invite(phone.offer("a=inactive")).expect(200)
        if number % 10 == 0:
            call.request("SUBSCRIBE", ["Event: conference"]).expect(200)
    return call


def seconds_until_served(call, node, began):
    call.agent.server, call.agent.inbox = (node.host, node.sip_port), []
    update = call.send("UPDATE")
    until(lambda: call.agent.send_raw(call.last) or call.poll(update, "UPDATE", 0.1), "an answer", 60).expect(200)
    return time.monotonic() - began


def restart(callers):
    with laboratory() as lab:
        fill(lab, callers)
        uri, listener = lab.conference(id="the-last"), lab.phone()
        lab.join(uri, lab.phone("PCMA", 440))
        lab.join(uri, listener, "bob")
        lab.server.kill()
        listener.listen(0.1)
        began = time.monotonic()
        lab.start(log__level="warning", media__ports="10000-29999")
        until(listener.take, "audio is back", 60)
        print(f"restart with the local driver: audio after {time.monotonic() - began:.2f} s")


def succession(callers):
    with cluster_laboratory(mrfps=1) as cluster:
        first, second = cluster.nodes
        idle_kb, call = resident_kb([first.server.process.pid]), fill(first, callers)
        rows, size = cluster.postgres.sql("SELECT count(*), sum(length(document)) FROM live").strip().split("|")
        print(f"{rows} rows of {int(size) // int(rows)} bytes")

        def report(what, node, began):
            served = seconds_until_served(call, node, began)
            time.sleep(5)
            assert node.server.metrics()["plenum_participants"] == callers
            print(f"{what}: served after {served:.2f} s; {node.server.metrics()['plenum_mrfp_failures_total']} "
                  f"MRFP failures; {(resident_kb([node.server.process.pid]) - idle_kb) / callers:.0f} kB a caller")

        first.server.kill()
        report("takeover", second, time.monotonic())
        first.boot()
        cluster.settle()
        began = time.monotonic()
        second.server.signal(signal.SIGTERM)
        until(first.held, "it has begun")
        report("hand-over", first, began)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--callers", type=int, default=5000)
for scenario in (restart, succession):
    scenario(parser.parse_args().callers)
