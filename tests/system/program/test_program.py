"""Settings, flags, signals and the log."""

import os
import re
import signal
import subprocess

import pytest

from harness.net import free_port
from harness.roster import Roster
from harness.server import BUILD, Process, flags
from harness.wait import LABOUR, until


def run(*arguments, **environment):
    return subprocess.run([BUILD / "plenum", *arguments], capture_output=True, text=True, timeout=LABOUR,
                          env={**os.environ, **environment})


def test_help_and_version():
    assert re.fullmatch(r"plenum \d+\.\d+\.\d+\n", run("--version").stdout)
    assert "--config" in run("--help").stdout
    assert run("--nosuch").returncode == run("stray").returncode == 2


@pytest.mark.parametrize("text, complaint", [
    ("[sip]\n\nlisten = udp:127.0.0.1:5060\ndomian = x\n", ":4: unknown setting 'sip.domian'; the nearest is "
                                                           "'sip.domain'"),
    ("[sip]\nlisten = sctp:127.0.0.1\n", ":2: sip.listen: 'sctp:127.0.0.1' is not like"),
    ("[sip]\nlisten = udp:127.0.0.1:70000\n", ":2: sip.listen"),
    ("[sip]\nlisten = udp:0.0.0.0\n", "sip.domain must be set"),
    ("[sip]\ntrusted = 10.0.0.0/33\n", ":2: sip.trusted"),
    ("[sip]\ndomain = a b\n", ":2: sip.domain"),
    ("[sip]\nt1 = 500\n", ":2: sip.t1: '500' is not a duration"),
    ("[sip]\nt1 = 99999999999999999999h\n", "is not from 0.01s to 4s"),
    ("[sip]\npreconditions = maybe\n", "must be one of: active, passive"),
    ("[sip]\noutbound_proxy = scscf.example.net\n", ":2: sip.outbound_proxy"),
    ("[dial_out]\nbarred = 0900, premium\n", ":2: dial_out.barred: 'premium' is not like"),
    ("[media]\nports = 30000-20000\n", ":2: media.ports"),
    ("[media]\naddress = 0.0.0.0\n", ":2: media.address"),
    ("[media]\nlatch = yes\nlatch = no\n", ":3: media.latch is already set at"),
    ("[media\n", ":1: expected [section]"),
    ("[store]\nurl = mysql://x\n", "expected sqlite:PATH"),
    ("[http]\ntoken = s3cret\n", ":2: http.token: must have 8 to"),
    ("[http]\ntoken = " + "x" * 20000, ":2: longer than"),
    ("[http]\n\0\0\0", "not a text file"),
], ids=lambda value: value[:24])
def test_bad_settings_name_the_place(tmp_path, text, complaint):
    (tmp_path / "bad.conf").write_text(text)
    ended = run("--config", tmp_path / "bad.conf", "--check")
    assert ended.returncode == 2 and complaint in ended.stderr and "s3cret" not in ended.stderr


@pytest.mark.parametrize("encoding, newline", [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")])
def test_settings_as_editors_save_them(lab, encoding, newline):
    text = '[ SIP ]\n  Domain\u00a0= "conf.example.org"  ; ours\n\tT1 = 1 S\n# end'
    (lab.folder / "saved.conf").write_bytes(text.replace("\n", newline).encode(encoding))
    lab.start(dict(arguments=["--config", "saved.conf"]), sip__domain=None)
    assert lab.conference().endswith("@conf.example.org")


@pytest.mark.parametrize("environment, flag, winner", [(None, None, "file"), ("env", None, "env"),
                                                       ("env", "flag", "flag")])
def test_rank_of_sources(lab, environment, flag, winner):
    (lab.folder / "a.conf").write_text("[sip]\ndomain = file\n")
    variables = {**os.environ, **({"PLENUM_SIP_DOMAIN": environment} if environment else {})}
    lab.start(dict(arguments=["--config", "a.conf"], env=variables), sip__domain=flag)
    assert lab.conference().endswith("@" + winner)


@pytest.mark.parametrize("settings", [{"sip__domain": None}, {"sip__contact": "address"}])
def test_contact_can_be_the_address_that_was_called(lab, settings):
    lab.start(**settings)
    lab.host = "::1"
    assert lab.join(lab.conference(id="room")).target == f"sip:room@[::1]:{lab.sip_port}"


def reload(program, path, text):
    """Returns the keys that are said to need a restart."""
    known = len(program.log)
    path.write_text(text)
    program.signal(signal.SIGHUP)
    until(lambda: "settings reloaded" in program.log[known:], "it has reloaded")
    return re.findall(r"(\S+) has changed, but that needs a restart", program.log[known:])


def test_reload_names_what_needs_a_restart(lab):
    path = lab.folder / "a.conf"
    path.write_text("[sip]\nt1 = 1s\n")
    server = lab.start(dict(arguments=["--config", path]))
    changed = "[sip]\nt1 = 1000ms\ntls_key = s3cret\nmrf = no\ndomain = outranked\n[media]\nlatch = yes\n"
    for _ in "12":
        assert reload(server, path, changed) == ["sip.tls_key", "media.latch"]
    assert reload(server, path, "") == ["sip.t1"] and "s3cret" not in server.log


def test_an_mrfp_names_what_needs_a_restart(lab):
    path = lab.folder / "a.conf"
    path.write_text("")
    mrfp = lab.keep(Process([BUILD / "plenum-mrfp", "--config", path, *flags({
        "h248.listen": f"udp:127.0.0.1:{free_port()}", "h248.controller": f"udp:127.0.0.1:{lab.h248_port}"})],
        lab.folder, "mrfp"))
    until(lambda: "looking for its controller" in mrfp.log, "it has started", LABOUR)
    assert reload(mrfp, path, "[h248]\ntrusted = 127.0.0.1\n[media]\ndscp = 0\n") == ["media.dscp"]


@pytest.mark.parametrize("name, nearest", [
    ("PLENUM_HTTP_TOKNE", "PLENUM_HTTP_TOKEN"), ("plenum_http_token", "PLENUM_HTTP_TOKEN"),
    ("PLENUM_TOKEN", "PLENUM_HTTP_TOKEN"), ("PLENUM_HTTP_TOKEN", None), ("PLENUM_SERVICE_HOST", None),
    ("PLENUM_H248_PROFILE", None),
])
def test_a_misspelt_variable_gets_a_warning(name, nearest):
    ended = run("--check", **{name: "s3cret-value"})
    assert ended.returncode == 0 and "s3cret" not in ended.stderr
    assert re.findall(r"variable (\w+) is ignored; the nearest is (\w+)", ended.stderr) == (
        [(name, nearest)] if nearest else [])


def test_token_is_made_once(lab):
    for _ in "12":
        server = lab.start(http__token=None)
        path = lab.folder / "plenum.token"
        token = path.read_text().strip()
        assert server.rest("POST", "/v1/conferences", token=token).status == 201
        assert path.stat().st_mode & 0o777 == 0o600 and str(path) in server.log and token not in server.log
        server.stop()
    assert server.log.count("with 1 conferences") == 1


def test_log_names_conference_and_call(lab):
    lab.start(log__level="info")
    call = lab.dialog(lab.conference(id="weekly"))
    call.call_id = 'a"b\\c'
    call.invite(lab.phone().offer()).expect(200)
    call.hang_up()
    for event in ("joined with PCMA", "left: hung up"):
        until(lambda: re.search(rf'(?m)^\S+Z info +sip:alice@example.net {event} participant="\d+" '
                                r'call_id="a\\"b\\\\c" conference="weekly"$', lab.server.log), event)


@pytest.mark.threads
def test_draining(lab):
    uri = lab.conference(watchers=["sip:watcher@example.net"])
    call, roster = lab.join(uri), Roster(lab.dialog(uri, "watcher"))
    lab.server.signal(signal.SIGTERM)
    until(lambda: lab.rest("GET", "/readyz").status == 503, "not ready")
    lab.dialog(uri, "bob").invite(lab.phone().offer()).expect(503)
    lab.dialog(uri).request("OPTIONS").expect(503)
    call.invite(call.phone.offer("a=sendonly")).expect(200)
    call.hang_up()
    assert roster.ends() == "terminated;reason=deactivated" and lab.server.wait() == 0


@pytest.mark.threads
def test_interrupt_hangs_up_even_if_nobody_answers(lab):
    uri = lab.conference()
    call, unacknowledged = lab.join(uri), lab.dialog(uri, "bob")
    Roster(call)
    call.agent.automatic.clear()
    unacknowledged.request("INVITE", body=lab.phone().offer()).expect(200)
    lab.server.stop()
    assert "stopping" in call.incoming("BYE")["reason"]
    unacknowledged.incoming("BYE")
