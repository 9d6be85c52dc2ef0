"""What is acknowledged is stored, and a store that cannot be trusted is refused."""

import concurrent.futures
import contextlib
import resource
import subprocess
import threading

import pytest

from harness.net import free_port
from harness.postgres import PASSWORD, Postgres
from harness.server import BUILD, ROOT, flags
from harness.sqlite import run_sql
from harness.wait import LABOUR, until


def failed_start(lab, **changes):
    ended = subprocess.run([BUILD / "plenum", *flags(lab.settings(**changes))], cwd=lab.folder,
                           capture_output=True, text=True, timeout=LABOUR)
    assert ended.returncode == 1 and "Sanitizer" not in ended.stderr, ended.stderr
    return ended.stderr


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


def test_a_field_of_the_next_release_is_ignored(lab):
    lab.server.stop()
    run_sql(lab, """INSERT INTO conferences VALUES ('next', '{"created_at":1,"subject":"s","unheard_of":[1]}')""")
    lab.start()
    shown = lab.rest("GET", "/v1/conferences/next").body
    assert shown["subject"] == "s" and "unheard_of" not in shown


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


@pytest.fixture
def postgres(lab):
    return lab.keep(Postgres(lab.folder))


def records(lab):
    return lab.rest("GET", "/v1/records").body["items"]


def make_one_of_each(lab):
    """Returns what the API then lists."""
    assert lab.rest("POST", "/v1/factories", {"id": "works"}).status == 201
    lab.join(lab.conference(id="kept", subject="é'\"\\ 😀")).hang_up()
    until(lambda: records(lab), "the call has a record")
    return everything(lab)


def everything(lab):
    return [lab.rest("GET", f"/v1/{kind}").body["items"] for kind in ("conferences", "factories", "records")]


def copy_store(lab, source, target, status):
    ended = subprocess.run([BUILD / "plenum", "--copy-store", source, "--set", f"store.url={target}"],
                           cwd=lab.folder, capture_output=True, text=True, timeout=LABOUR)
    assert ended.returncode == status and ended.stderr.count("\n") == bool(status), ended.stderr
    assert PASSWORD not in ended.stdout + ended.stderr
    return ended.stdout + ended.stderr


def test_version_3_opens_whole(lab):
    before = make_one_of_each(lab)
    lab.server.stop()
    (lab.folder / "plenum.db").rename(lab.folder / "new.db")
    migrations = sorted((ROOT / "schema/migrations").iterdir())[:3]
    run_sql(lab, "".join(path.read_text() for path in migrations) + f"""
        PRAGMA application_id = 1349283437; PRAGMA user_version = 3; ATTACH '{lab.folder}/new.db' AS new;
        INSERT INTO conferences SELECT * FROM new.conferences;
        INSERT INTO factories SELECT * FROM new.factories;
        INSERT INTO records SELECT * FROM new.records;""")
    assert "migrating the store from version 3" in lab.start().log
    assert everything(lab) == before


@pytest.mark.threads
def test_postgres_keeps_writes_and_records(lab, postgres):
    lab.start(store__url=postgres.url)
    lab.conference(id="gone")
    lab.rest("DELETE", lab.path)
    before = make_one_of_each(lab)
    lab.server.stop()
    postgres.stop()
    postgres.start()
    lab.start(store__url=postgres.url.replace("postgresql:", "postgres:"))
    assert everything(lab) == before and [item["id"] for item in before[0]] == ["kept"]
    assert "NOTICE" not in lab.server.log and not (lab.folder / "plenum.db").exists()


@pytest.mark.parametrize("leave, come_back", [("stop", "start"), ("freeze", "thaw")])
def test_postgres_away_refuses_writes_and_recovers(lab, postgres, leave, come_back):
    postgres.sql(f"CREATE USER plain PASSWORD '{PASSWORD}'; CREATE DATABASE own OWNER plain")
    lab.start(store__url=f"postgresql://plain:{PASSWORD}@127.0.0.1:{postgres.port}/own")
    call = lab.join(lab.conference())
    getattr(postgres, leave)()
    refused = lab.rest("POST", "/v1/conferences", {"id": "lost"})
    assert refused.status == 503
    assert lab.rest("GET", "/v1/conferences/lost").status == 404
    call.hang_up()
    getattr(postgres, come_back)()
    lab.conference(id="later")
    until(lambda: records(lab), "the call has a record")
    assert PASSWORD not in lab.server.log + str(refused.body)


@pytest.mark.parametrize("shared", [False, True])
def test_a_bad_query_value_gets_400(lab, shared):
    lab.start(**{"store__url": lab.keep(Postgres(lab.folder)).url} if shared else {})
    for name, values in {"cursor": ["%ff", "%00", "%c3", "%", "9" * 22 + "%c3%a9", "9" * 300],
                         "conference": ["%ff", "a%00b", "%ed%a0%80", "%c0%80", "a" * 65],
                         "from": ["%ff", "0", "10000-01-01T00:00:00Z"], "to": ["%00", "1969-01-01T00:00:00Z"],
                         "limit": ["0", "-1", "1001", "9" * 30, "%ff"]}.items():
        for value in values:
            refused = lab.rest("GET", f"/v1/records?{name}={value}")
            assert (refused.status, refused.body.get("field")) == (400, name), value
    for query in ("conference=%c3%a9", "cursor=~~", "from=2031-01-01T00:00:00Z&to=2030-01-01T00:00:00Z"):
        assert lab.rest("GET", f"/v1/records?{query}").body["items"] == []
    for path in ("conferences/%ff", "conferences/%ff/participants", "factories/%ff"):
        assert lab.rest("GET", f"/v1/{path}").status == 404
    assert lab.rest("DELETE", "/v1/conferences/%ff").status == 404


@pytest.mark.parametrize("mode", [0o600, 0o644])
def test_the_password_file(lab, postgres, mode):
    passfile = lab.folder / "passfile"
    passfile.write_text(f"*:*:*:*:{PASSWORD}\n")
    passfile.chmod(mode)
    url = f"postgresql://plenum@127.0.0.1:{postgres.port}/postgres?passfile={passfile}"
    if mode == 0o600:
        lab.start(store__url=url)
        lab.conference()
    else:
        warning, error = failed_start(lab, store__url=url).splitlines()
        assert "plain file with mode 0600" in warning and "no password supplied" in error


def test_a_stop_does_not_wait_for_a_frozen_postgres(lab, postgres):
    lab.start(store__url=postgres.url)
    lab.join(lab.conference())
    postgres.freeze()
    lab.server.stop()
    assert "1 call records are lost" in lab.server.log


def test_postgres_with_a_full_disk(lab):
    if subprocess.run(["unshare", "--map-root-user", "--mount", "true"]).returncode:
        pytest.skip("the kernel allows no mount namespace")
    postgres = lab.keep(Postgres(lab.folder, small_disk=True))
    lab.start(store__url=postgres.url)
    ballast = postgres.fill_disk()
    assert lab.rest("POST", "/v1/conferences", {"id": "room"}).status == 503
    assert "No space left on device" in lab.server.log
    ballast.unlink()
    lab.conference(id="room")


def test_what_stops_a_start_on_postgres(lab, postgres):
    def complaint(url):
        text = failed_start(lab, store__url=url)
        assert PASSWORD not in text and len(text.splitlines()) == 1, text
        return text

    server = postgres.url.removesuffix("postgres")
    postgres.sql("CREATE DATABASE latin ENCODING 'LATIN1' LOCALE_PROVIDER libc TEMPLATE template0")
    assert "must be UTF8" in complaint(server + "latin")
    assert '"nosuch" does not exist' in complaint(server + "nosuch")
    assert "password authentication failed" in complaint(postgres.url.replace(PASSWORD, PASSWORD + "x"))
    postgres.sql("CREATE TABLE records (theirs int)")
    assert '"records" already exists' in complaint(postgres.url)
    assert postgres.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'") == "records"
    postgres.sql("CREATE TABLE plenum_version AS SELECT 999 AS version")
    assert "later release" in complaint(postgres.url)
    postgres.freeze()
    assert "no answer in time" in complaint(postgres.url)
    postgres.stop()
    assert "Connection refused" in complaint(postgres.url)


@pytest.mark.parametrize("url", [
    "postgresql://u:hush%zz@127.0.0.1/d", "postgresql://u:hush@[::1/d", "postgresql://u:a@hush@127.0.0.1/d",
    "postgresql://u:hush/a@127.0.0.1/d", "postgresql://u:hush/d", "postgresql://127.0.0.1/d?password=a&hush",
    "postgresql://127.0.0.1?password=a@hush", "postgre://u:hush@127.0.0.1/d"])
def test_a_bad_url_is_not_quoted(url):
    ended = subprocess.run([BUILD / "plenum", "--check", "--set", f"store.url={url}"],
                           capture_output=True, text=True, timeout=LABOUR)
    assert ended.returncode == 2 and "store.url: " in ended.stderr and "hush" not in ended.stderr


def test_copy_store(lab, postgres):
    before = make_one_of_each(lab)
    token = lab.rest("POST", "/v1/tokens", {"tenant": "acme"}).body["token"]
    assert "another server is using it" in copy_store(lab, "sqlite:plenum.db", postgres.url, 1)
    lab.server.stop()
    run_sql(lab, "INSERT INTO live VALUES ('call', '', '{}')")
    assert copy_store(lab, "sqlite:plenum.db", postgres.url, 0) == (
        "Copied 1 conferences, 1 factories, 0 permissions, 0 Centrex groups, 1 tokens, 0 webhooks "
        "and 1 call records.\n")
    assert postgres.sql("SELECT count(*) FROM live") == "0"
    assert "already has conferences" in copy_store(lab, "sqlite:plenum.db", postgres.url, 1)
    lab.start(store__url=postgres.url)
    assert everything(lab) == before
    assert lab.rest("GET", "/v1/conferences", token=token).body["items"] == []
    lab.conference()


def test_copy_store_refuses_a_target_with_tokens_or_webhooks(lab, postgres):
    lab.server.stop()
    copy_store(lab, "sqlite:plenum.db", postgres.url, 0)
    for table in ("tokens", "webhooks"):
        postgres.sql(f"INSERT INTO {table} VALUES ('one', '{{}}')")
        assert "tokens or webhooks" in copy_store(lab, "sqlite:plenum.db", postgres.url, 1)
        postgres.sql(f"DELETE FROM {table}")


def test_copy_store_is_all_or_nothing(lab, postgres):
    lab.server.stop()
    run_sql(lab, """
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 1000)
        INSERT INTO permissions SELECT i, '{}' FROM n;
        INSERT INTO records VALUES ('broken', 'room', CAST(x'ff' AS TEXT))""")
    assert "invalid byte sequence" in copy_store(lab, "sqlite:plenum.db", postgres.url, 1)
    assert postgres.sql("SELECT count(*) FROM permissions") == "0"
    run_sql(lab, "DELETE FROM records")
    postgres.sql("INSERT INTO nodes VALUES ('n', 9e15, '', '{}')")
    assert "a node is running" in copy_store(lab, "sqlite:plenum.db", postgres.url, 1)
    postgres.sql("UPDATE nodes SET expires = 0")
    assert "1000 permissions" in copy_store(lab, "sqlite:plenum.db", postgres.url, 0)
    assert postgres.sql("SELECT count(*) FROM permissions") == "1000"


def test_what_copy_store_refuses(lab, postgres):
    (lab.folder / "empty.db").touch()
    assert "No such file" in copy_store(lab, "sqlite:nosuch.db", postgres.url, 1)
    assert "not a store" in copy_store(lab, "sqlite:empty.db", postgres.url, 1)
    assert "sqlite:PATH" in copy_store(lab, postgres.url, postgres.url, 1)
    assert "store.url must name" in copy_store(lab, "sqlite:empty.db", "sqlite:other.db", 1)
    assert [(path.name, path.stat().st_size) for path in lab.folder.glob("*.db*")] == [("empty.db", 0)]
    assert subprocess.run([BUILD / "plenum-mrfp", "--copy-store", "sqlite:empty.db"], timeout=LABOUR,
                          capture_output=True).returncode == 2


def test_first_starts_may_race(lab, postgres):
    lab.server.stop()
    sources = [lab.folder / f"{number}.db" for number in range(4)]
    for source in sources:
        source.write_bytes((lab.folder / "plenum.db").read_bytes())
    with concurrent.futures.ThreadPoolExecutor(len(sources)) as pool:
        list(pool.map(lambda source: copy_store(lab, f"sqlite:{source}", postgres.url, 0), sources))
    assert postgres.sql("TABLE plenum_version") == str(len(list((ROOT / "schema/migrations").iterdir())))
