"""The MRFP's metrics and health, the gauges and histograms, and the alert rules and dashboard that read them."""

import http.client
import json
import pathlib
import re
import signal
import sqlite3
import subprocess
import time

import pytest

from harness.net import free_port
from harness.postgres import Postgres
from harness.server import BUILD, ROOT
from harness.wait import LABOUR, until

MONITORING = ROOT / "conf/monitoring"
SET_UP, TICK = "plenum_call_setup_seconds", "plenum_media_tick_seconds"


def ask(address, path, method="GET"):
    connection = http.client.HTTPConnection(address, timeout=LABOUR)
    try:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def samples(text):
    return {name: float(value) for name, value in re.findall(r"(?m)^(plenum_\S+) (\S+)$", text)}


def read(lab):
    return samples(lab.rest("GET", "/metrics").body)


def promtool(*arguments, **options):
    ended = subprocess.run(["promtool", *arguments], capture_output=True, text=True, timeout=LABOUR, **options)
    assert ended.returncode == 0, ended.stdout + ended.stderr


def monitored_mrfp(lab):
    address = f"127.0.0.1:{free_port()}"
    mrfp = lab.mrfp("mrfp", wait=False, **{"metrics.listen": address, "h248.timeout": "1s"})
    until(lambda: "looking for its controller" in mrfp.log, "it has started", LABOUR)
    return mrfp, address


def test_an_mrfp_is_ready_from_its_registration_until_it_drains(lab):
    mrfp, address = monitored_mrfp(lab)
    assert ask(address, "/healthz")[0] == 200
    status, body = ask(address, "/readyz")
    assert status == 503 and "not registered" in json.loads(body)["detail"]
    assert samples(ask(address, "/metrics")[1])["plenum_ready"] == 0

    lab.start_controller()
    until(lambda: ask(address, "/readyz")[0] == 200 and read(lab)["plenum_ready"], "both are ready", LABOUR)
    call = lab.join(lab.conference())
    until(lambda: samples(ask(address, "/metrics")[1])[f"{TICK}_count"], "ticks are counted")
    text = ask(address, "/metrics")[1]
    promtool("check", "metrics", input=text)
    assert samples(text).items() >= {"plenum_ready": 1, "plenum_media_terminations": 1}.items()

    mrfp.signal(signal.SIGTERM)
    until(lambda: "draining" in ask(address, "/readyz")[1], "it drains")
    call.hang_up()
    assert mrfp.wait(LABOUR) == 0


def test_an_mrfp_serves_nothing_else(lab):
    _, address = monitored_mrfp(lab)
    assert [ask(address, path)[0] for path in ("/", "/v1/conferences", "/metrics/")] == [404] * 3
    assert ask(address, "/metrics?a=b")[0] == 200
    assert ask(address, "/metrics", "POST")[0] == 405 and ask(address, "/healthz", "HEAD") == (200, "")
    assert b"/v1/conferences" not in (BUILD / "plenum-mrfp").read_bytes()


def test_the_manual_says_which_metrics_an_mrfp_has(lab):
    _, address = monitored_mrfp(lab)
    page = (ROOT / "doc/reference/metrics.md").read_text()
    introduction, *sections = page.split("\n## ")
    [engine] = [section for section in sections if section.startswith("The media engine")]
    named = re.findall(r"`(plenum_\w+)`", introduction + engine)
    assert set(re.findall(r"# TYPE (\w+)", ask(address, "/metrics")[1])) == set(named)


def test_an_mrfp_opens_no_port_unasked(lab, monkeypatch):
    monkeypatch.setenv("PLENUM_HTTP_LISTEN", f"127.0.0.1:{free_port()}")
    mrfp = lab.mrfp("mrfp", wait=False)
    until(lambda: "looking for its controller" in mrfp.log, "it has started", LABOUR)
    proc = pathlib.Path(f"/proc/{mrfp.process.pid}")
    tcp = {f"socket:[{row.split()[9]}]" for name in ("tcp", "tcp6")
           for row in (proc / "net" / name).read_text().splitlines()[1:]}
    assert not tcp & {str(fd.readlink()) for fd in (proc / "fd").iterdir()}


@pytest.mark.parametrize("address, status", [("taken", 1), ("127.0.0.1", 2), ("nonsense", 2)])
def test_an_mrfp_names_a_bad_address(lab, address, status):
    mrfp = lab.mrfp("mrfp", wait=False, **{"metrics.listen": lab.server.http if address == "taken" else address})
    assert mrfp.wait(LABOUR) == status and "metrics.listen: " in mrfp.log


def test_set_up_is_timed_once_for_each_call_that_comes_in(lab):
    cscf = lab.behind_cscf()
    uri = lab.conference()
    call = lab.join(uri)
    call.invite(call.phone.offer("a=inactive")).expect(200)
    lab.dialog(uri.replace("room", "none")).invite(lab.phone().offer()).expect(404)
    lab.dial_out("sip:bob@example.net")
    lab.pick_up(cscf, cscf.incoming("INVITE"))
    until(lambda: lab.participants()[1]["status"] == "connected", "the callee has joined")
    found = read(lab)
    assert found[f"{SET_UP}_count"] == 1
    for name, count in found.items():
        if bound := re.fullmatch(SET_UP + r'_bucket{le="(.+)"}', name):
            assert count == (found[f"{SET_UP}_sum"] <= float(bound[1]))


def test_a_stalled_media_thread_shows_in_the_ticks(lab):
    def late():
        found = read(lab)
        return found[f"{TICK}_count"] - found[TICK + '_bucket{le="0.2"}']

    lab.start(media__driver="local")
    lab.join(lab.conference())
    until(lambda: read(lab)[f"{TICK}_count"], "ticks are counted")
    before = late()
    with lab.server.paused():
        time.sleep(0.3)
    until(lambda: late() > before, "the stall is counted")


def test_the_gauge_follows_a_locked_sqlite(lab):
    uri = lab.conference()
    assert read(lab)["plenum_store_up"] == 1
    store = lab.keep(sqlite3.connect(lab.folder / "plenum.db", isolation_level=None))
    store.execute("BEGIN IMMEDIATE")
    lab.join(uri).hang_up()
    assert read(lab)["plenum_store_up"] == 0
    store.execute("ROLLBACK")
    until(lambda: read(lab)["plenum_store_up"], "the store is back", LABOUR)


def test_the_gauge_follows_postgresql_without_a_call(lab):
    postgres = lab.keep(Postgres(lab.folder))
    lab.start(store__url=postgres.url, cluster__lease="2s")
    until(lambda: read(lab)["plenum_store_up"], "the store is up", LABOUR)
    postgres.stop()
    until(lambda: not read(lab)["plenum_store_up"], "the store is down", LABOUR)
    postgres.start()
    until(lambda: read(lab)["plenum_store_up"], "the store is back", LABOUR)


def test_each_alert_passes_its_test():
    alerts = re.findall(r"- alert: (\w+)", (MONITORING / "alerts.yml").read_text())
    assert alerts and alerts == re.findall(r"alertname: (\w+)", (MONITORING / "alerts.test.yml").read_text())
    promtool("test", "rules", MONITORING / "alerts.test.yml")


@pytest.mark.parametrize("name", ["alerts.yml", "alerts.test.yml", "dashboard.json"])
def test_every_named_metric_and_bucket_exists(lab, name):
    served = {*read(lab), *(sample.partition("{")[0] for sample in read(lab))}
    named = set(re.findall(r'plenum_\w+(?:{le="[^"]*"})?', (MONITORING / name).read_text()))
    assert named and named - served == set()


def test_the_dashboard_has_valid_queries(tmp_path):
    panels = json.loads((MONITORING / "dashboard.json").read_text())["panels"]
    rules = [{"record": f"query{panel['id']}{target['refId']}",
              "expr": target["expr"].replace("$__rate_interval", "1m")}
             for panel in panels for target in panel.get("targets", ())]
    assert rules
    (tmp_path / "rules.yml").write_text(json.dumps({"groups": [{"name": "dashboard", "rules": rules}]}))
    promtool("check", "rules", tmp_path / "rules.yml")


def test_prometheus_takes_the_guides_settings(tmp_path):
    [block] = re.findall(r"(?s)```yaml\n(.*?)```", (ROOT / "doc/guides/monitoring.md").read_text())
    (tmp_path / "prometheus.yml").write_text(block)
    (tmp_path / "read.token").write_text("token")
    (tmp_path / "alerts.yml").symlink_to(MONITORING / "alerts.yml")
    promtool("check", "config", tmp_path / "prometheus.yml")
