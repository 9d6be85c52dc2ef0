"""What is acknowledged is stored, and a store that cannot be trusted is refused."""

import contextlib
import resource
import sqlite3
import subprocess
import threading

import pytest

from harness.net import free_port
from harness.server import BUILD, flags
from harness.wait import until


def failed_start(lab, **changes):
    ended = subprocess.run([BUILD / "plenum", *flags(lab.settings(**changes))], cwd=lab.folder,
                           capture_output=True, text=True, timeout=30)
    assert ended.returncode == 1 and "Sanitizer" not in ended.stderr, ended.stderr
    return ended.stderr


def run_sql(lab, script):
    with contextlib.closing(sqlite3.connect(lab.folder / "plenum.db")) as database:
        database.executescript(script)


def test_acknowledged_writes_survive_a_kill(lab):
    lab.conference(id="gone")
    lab.rest("DELETE", lab.path)
    uri, made = lab.conference(id="kept"), []
    kept = lab.rest("PATCH", lab.path, {"subject": "é'\"", "moderators": ["tel:+15550100"]}).body

    def write():
        with contextlib.suppress(Exception):
            for number in range(900):
                made.append(lab.rest("POST", "/v1/conferences", {"id": f"n{number}"}).body)

    writer = threading.Thread(target=write)
    writer.start()
    until(lambda: len(made) > 20, "some writes")
    lab.server.kill()
    writer.join()
    lab.start()
    found = {item["id"]: item for item in lab.rest("GET", "/v1/conferences?limit=1000").body["items"]}
    assert all(found.get(item["id"]) == item for item in [kept, *made] if item) and "gone" not in found
    assert (lab.folder / "plenum.db").stat().st_mode & 0o077 == 0
    lab.join(uri)


def test_version_1_opens_whole(lab):
    run_sql(lab, """
        PRAGMA application_id = 1349283437; PRAGMA user_version = 1;
        CREATE TABLE conferences (id TEXT PRIMARY KEY, document TEXT NOT NULL);
        INSERT INTO conferences VALUES ('old', '{"created_at":1700000000,"subject":"s","max_participants":7,
            "moderators":["sip:m@example.net"],"watchers":["tel:+15550100"]}');""")
    assert lab.rest("GET", "/v1/conferences/old").body.items() >= {
        "created_at": "2023-11-14T22:13:20Z", "subject": "s", "max_participants": 7,
        "moderators": ["sip:m@example.net"], "watchers": ["tel:+15550100"]}.items()


@pytest.mark.parametrize("script, complaint", [
    ("PRAGMA user_version = 999", "later release"),
    ("PRAGMA application_id = 7", "another program"),
    ("INSERT INTO conferences VALUES ('broken', '{')", "broken: not a JSON object"),
])
def test_unusable_store_is_left_alone(lab, script, complaint):
    lab.server.stop()
    run_sql(lab, script)
    before = (lab.folder / "plenum.db").read_bytes()
    assert complaint in failed_start(lab)
    assert (lab.folder / "plenum.db").read_bytes() == before


def test_what_stops_a_start(lab):
    (lab.folder / "text.db").write_text("This is no database, but it is long enough to look at." * 9)
    assert "not a database" in failed_start(lab, store__url="sqlite:text.db")
    assert "No such file" in failed_start(lab, store__url="sqlite:nosuch/plenum.db")
    assert "media.address: cannot use 192.0.2.1" in failed_start(lab, media__address="192.0.2.1")
    assert lab.server.running
    assert "sip.listen: cannot listen" in failed_start(lab)
    other = f"udp:127.0.0.1:{free_port()}"
    assert "another server" in failed_start(lab, sip__listen=other)
    assert "http.listen: cannot listen" in failed_start(lab, sip__listen=other, store__url="sqlite:2.db")


def test_full_disk_refuses_writes_and_recovers(lab):
    lab.start(log__level="error")
    uri, unlimited = lab.conference(), resource.RLIM_INFINITY
    resource.prlimit(lab.server.process.pid, resource.RLIMIT_FSIZE, (4096, unlimited))
    assert lab.rest("POST", "/v1/conferences", {"id": "lost"}).status == 503
    assert lab.rest("DELETE", lab.path).status == 503
    assert lab.rest("GET", "/v1/conferences/lost").status == 404
    lab.join(uri)
    resource.prlimit(lab.server.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    lab.conference(id="lost")
