"""Events, records, traces, logs and metrics."""

import contextlib
import csv
import http.client
import io
import json
import resource
import socket
import sqlite3
import subprocess
import time

import pytest

from harness.events import Events
from harness.sdp import qos
from harness.server import TOKEN
from harness.wait import LABOUR, LONG_T1, PATIENCE, until


@pytest.mark.threads
def test_events_of_a_conference(lab):
    events, only = Events(lab), Events(lab, "?conference=weekly")
    lab.conference(id="other")
    call = lab.join(lab.conference(id="weekly"), lab.phone("PCMA", 440), name='A\\"nn é')
    types, data = events.up_to("participant.talking")
    assert types == ["conference.created"] * 2 + ["participant.joined", "participant.talking"]
    assert (data["conference"], data["participant"]["display_name"]) == ("weekly", 'A"nn é')
    assert data["participant"]["talking"]
    lab.rest("PATCH", lab.path, {"pin": "90817263"})
    lab.rest("PUT", lab.path + "/recording", {"silent": True})
    call.invite(call.phone.offer("a=sendonly")).expect(200)
    call.hang_up()
    lab.rest("DELETE", lab.path)
    types, data = only.up_to("participant.left")
    assert {"conference.changed", "recording.changed", "participant.changed"} < set(types)
    assert types.count("conference.created") == 1 and data["reason"] == "hung up"
    assert only.up_to("conference.ended")[1]["conference"] == "weekly"


def test_a_reader_resumes_or_is_told_that_it_cannot(lab):
    first = Events(lab)
    lab.conference(id="one")
    first.up_to("conference.created")
    first.close()
    lab.conference(id="two")
    assert Events(lab, last=first.last).up_to("conference.created")[1]["conference"] == "two"
    for last in ("1", "junk", "9" * 18):
        assert Events(lab, last=last).up_to("reset")[0] == ["reset"]
    staying = Events(lab)
    lab.join(lab.conference())
    lab.server.stop()
    assert [kind for kind, _ in staying][-1] == "participant.left"
    lab.start(media__driver="local")
    assert Events(lab, last=staying.last).up_to("reset")


def test_a_reader_that_does_not_read_stalls_nobody(lab):
    call = lab.join(lab.conference(), name="x" * 120)
    path = f"{lab.path}/participants/{lab.participants()[0]['id']}"
    with socket.socket() as stuck:
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        stuck.connect(("127.0.0.1", lab.http_port))
        stuck.sendall(f"GET /v1/events HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\n\r\n".encode())
        keen = Events(lab)
        with contextlib.closing(http.client.HTTPConnection(lab.server.http, timeout=PATIENCE)) as writer:
            for _ in range(8000):
                writer.request("PATCH", path, "{}", {"Authorization": f"Bearer {TOKEN}"})
                writer.getresponse().read()
                assert next(iter(keen))[0] == "participant.changed"
        call.hang_up()
        assert keen.up_to("participant.left")


def test_streams_are_limited(lab):
    streams = [Events(lab) for _ in range(100)]
    assert lab.rest("GET", "/v1/events").status == 503
    for stream in streams:
        stream.response.close()
        stream.close()
    until(lambda: lab.conference() and not lab.server.metrics()["plenum_event_readers"], "they are let go of")


def records(lab, count, query=""):
    def found():
        items = lab.rest("GET", "/v1/records" + query).body["items"]
        return len(items) == count and items
    return until(found, f"{count} records")


@pytest.mark.threads
def test_a_record_for_each_leg(lab):
    cscf = lab.behind_cscf(charging__ioi="home.example.net")
    call = lab.join(lab.conference(id="weekly"), lab.phone("AMR-WB", 440),
                    headers=['P-Charging-Vector: icid-value="abc 1";orig-ioi=visited.example.net'])
    until(lambda: lab.quality()["packets_received"] > 10, "packets come")
    time.sleep(0.2)
    call.hang_up()
    [record] = records(lab, 1)
    assert record.items() >= {
        "conference": "weekly", "direction": "in", "uri": "sip:alice@example.net", "call_id": call.call_id,
        "icid": "abc 1", "orig_ioi": "visited.example.net", "term_ioi": "home.example.net", "cause": "departed",
        "status": 200, "codec": "AMR-WB"}.items()
    assert record["started_at"] <= record["answered_at"] < record["ended_at"] and record["duration_ms"] >= 200
    assert record["quality"]["packets_received"] > 10

    lab.dial_out("tel:+15550100")
    invite = cscf.incoming("INVITE")
    lab.pick_up(cscf, invite, headers=[f"P-Charging-Vector: {invite['p-charging-vector']};term-ioi=far.example.net"])
    lab.dial_out("tel:+15550101")
    cscf.reply(cscf.incoming("INVITE"), 486)
    records(lab, 2)
    cancelled = lab.dialog(call.target, "bob")
    cseq = cancelled.send("INVITE", ["Supported: 100rel"], lab.phone().offer(*qos()))
    cancelled.progress(cseq)
    cancelled.cancel(cseq)
    cancelled.response(cseq).expect(487)
    records(lab, 3)
    lab.server.stop()
    lab.start(media__driver="local")
    _, busy, gave_up, answered = records(lab, 4)
    assert [(r["cause"], r["status"], r["answered_at"]) for r in (busy, gave_up)] == [
        ("busy", 486, None), ("departed", 487, None)]
    assert (answered["direction"], answered["cause"], answered["orig_ioi"], answered["term_ioi"]) == (
        "out", "booted", "home.example.net", "far.example.net")
    assert answered["icid"] in invite["p-charging-vector"] and busy["icid"] != answered["icid"]


def test_records_by_page_and_as_csv(lab):
    names = ["=1+1", 'say \\"hi\\", é', "plain"]
    for name, room in zip(names, ["+one", "two", "two"]):
        lab.rest("POST", "/v1/conferences", {"id": room})
        lab.join(f"sip:{room}@x.example.net", name=name).hang_up()
        everything = records(lab, names.index(name) + 1)
    page = lab.rest("GET", "/v1/records?limit=2").body
    assert page["items"] + lab.rest("GET", f"/v1/records?cursor={page['next']}").body["items"] == everything
    assert records(lab, 1, "?conference=+one") == everything[:1] and records(lab, 2, "?conference=two")
    assert records(lab, 3, "?from=2020-01-01T00:00:00+01:00&to=2999-01-01T00:00:00Z")
    assert not lab.rest("GET", "/v1/records?to=2020-01-01T00:00:00Z").body["items"]
    for query in ("from=today", "format=xml", "limit=0", "conference=%0a"):
        assert lab.rest("GET", f"/v1/records?{query}").body["field"] == query.split("=")[0]

    response = lab.rest("GET", "/v1/records?limit=2", headers={"Accept": "text/csv"})
    rows = list(csv.DictReader(io.StringIO(response.body)))
    assert [row["display_name"] for row in rows] == ["'=1+1", 'say "hi", é'] and rows[1]["status"] == "200"
    of_centrex = ["group", "session_case", "connected"]
    assert set(rows[0]) == {*everything[0], *everything[0]["quality"], *of_centrex} - {"quality"}
    assert list(rows[0])[-5:] == ["group", "session_case", "dialled", "connected", "tenant"]
    assert not any(rows[0][column] for column in of_centrex)
    assert response.headers["Next-Cursor"] == page["next"]
    assert lab.rest("GET", "/v1/records?format=csv").body.count("\r\n") == 4


def test_records_expire_or_are_not_kept(lab):
    lab.start(records__keep_days="0", media__driver="local")
    lab.join(lab.conference()).hang_up()
    lab.server.stop()
    with contextlib.closing(sqlite3.connect(lab.folder / "plenum.db")) as database, database:
        assert not database.execute("SELECT * FROM records").fetchall()
        database.executemany("INSERT INTO records VALUES (?, 'old', ?)", [
            (f"{int((time.time() - days * 86400) * 1e6):018}", json.dumps({"days": days})) for days in (8, 6)])
    lab.start(records__keep_days="7", media__driver="local")
    assert records(lab, 1) == [{"days": 6}]


def test_records_wait_out_a_full_disk(lab):
    lab.start(log__level="error")
    call = lab.join(lab.conference())
    resource.prlimit(lab.server.process.pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
    call.hang_up()
    until(lambda: "call records cannot be written" in lab.server.log, "the write fails")
    resource.prlimit(lab.server.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert records(lab, 1)[0]["call_id"] == call.call_id


def traced(lab, protocol="SIP"):
    return [m for m in lab.rest("GET", "/v1/trace").body["messages"] if m["protocol"] == protocol]


def test_trace_of_a_caller(lab):
    lab.start(sip__t1=LONG_T1)
    uri, key = lab.conference(pin="90817263"), "Zm9vYmFy" * 5
    assert lab.rest("GET", "/v1/trace").status == 404
    for bad in ({}, {"caller": "alice"}, {"caller": "tel:+1", "conference": "a"}, {"conference": "a", "seconds": 0}):
        assert lab.rest("PUT", "/v1/trace", bad).status == 422
    assert lab.rest("PUT", "/v1/trace", {"caller": "sip:alice@example.net"}).body["running"]
    lab.join(uri, user="bob").hang_up()
    call = lab.dialog(uri)
    offer = lab.phone().offer(f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{key}", "a=x:\udcff").replace("AVP", "SAVP")
    call.invite(offer.encode(errors="surrogateescape"), ['Authorization: Digest\r\n response="secret"']).expect(200)
    call.request("INFO", body="Signal=9", kind="application/dtmf-relay").expect(200)
    call.hang_up()
    lab.dialog("sip:nowhere@example.net").invite(lab.phone().offer()).expect(404)
    messages = traced(lab)
    assert [(m["direction"], m["text"].split()[m["direction"] == "sent"]) for m in messages][:10] == [
        ("received", "INVITE"), ("sent", "100"), ("sent", "200"), ("received", "ACK"), ("received", "INFO"),
        ("sent", "200"), ("received", "BYE"), ("sent", "200"), ("received", "INVITE"), ("sent", "404")]
    assert "\nm=audio" in messages[0]["text"] and messages[0]["peer"].startswith("udp/")
    ours = call.answer.split("inline:")[1][:40]
    assert not [secret for secret in (key, ours, "secret", "Signal=9", "bob") if secret in str(messages)]
    assert lab.rest("DELETE", "/v1/trace").status == 204 and lab.rest("GET", "/v1/trace").status == 404


def test_trace_of_a_running_conference_with_h248(lab):
    cscf = lab.agent()
    lab.start_controller(sip__outbound_proxy=f"sip:{cscf.address}")
    lab.mrfp("one")
    other, call = lab.join(lab.conference(), user="other"), lab.join(lab.conference(id="weekly"))
    lab.rest("PUT", "/v1/trace", {"conference": "weekly"})
    other.hang_up()
    call.invite(call.phone.offer()).expect(200)
    call.phone.press("7")
    until(lambda: any("tid = **" in m["text"] for m in traced(lab, "H.248")), "the key is reported, but not which")
    lab.dial_out("sip:bob@example.net")
    lab.pick_up(cscf, cscf.incoming("INVITE")).hang_up()
    call.hang_up()
    until(lambda: sum("Subtract" in m["text"] for m in traced(lab, "H.248")) == 4, "two Subtracts and their replies")
    text = str(traced(lab))
    assert "INVITE sip:bob@example.net" in text and call.call_id in text and other.call_id not in text
    lab.rest("PUT", "/v1/trace", {"conference": "weekly", "seconds": 1})
    until(lambda: not lab.rest("GET", "/v1/trace").body["running"], "it stops by itself")
    lab.join(call.target)
    assert not lab.rest("GET", "/v1/trace").body["messages"]


def test_json_log(lab):
    lab.start(log__format="json")
    call = lab.dialog(lab.conference(id="weekly"))
    call.call_id = 'a"b\\c'
    call.invite(lab.phone().offer()).expect(200)
    call.hang_up()
    lab.server.stop()
    lines = [json.loads(line) for line in lab.server.log.splitlines()]
    [joined] = [line for line in lines if "joined with" in line["message"]]
    assert joined.items() >= {"level": "info", "call_id": call.call_id, "conference": "weekly"}.items()


def test_promtool_accepts_the_metrics(lab):
    checked = subprocess.run(["promtool", "check", "metrics"], input=lab.rest("GET", "/metrics").body, text=True,
                             capture_output=True, timeout=LABOUR)
    assert checked.returncode == 0, checked.stderr


def test_overload_refuses_new_calls_and_serves_the_others(lab):
    lab.start(sip__overload="1ms")
    uri, agent, offer = lab.conference(), lab.agent(), lab.phone().offer("a=inactive")
    running, crowd = lab.join(uri), [lab.dialog(uri, f"user{number}", agent) for number in range(60)]
    with lab.server.paused():
        for call in crowd:
            call.send("INVITE", body=offer)
        bye = running.send("BYE")
    running.response(bye, "BYE").expect(200)
    responses = [call.response(1) for call in crowd]
    assert {response.status for response in responses} == {200, 503}
    for call, response in zip(crowd, responses):
        if response.status == 200:
            call.ack(1)
        else:
            assert "overloaded" in response["warning"] and not response["retry-after"]
    assert lab.server.metrics()["plenum_sip_overload_refusals_total"] == [r.status for r in responses].count(503)
    until(lambda: lab.dialog(uri, "late").invite(offer).status == 200, "calls are taken again")
