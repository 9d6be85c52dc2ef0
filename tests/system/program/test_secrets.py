"""Secrets that come from files, at the start and at a reload."""

import signal
import subprocess

import pytest

from harness.postgres import PASSWORD, Postgres
from harness.server import BUILD, flags
from harness.wait import LABOUR, until

KEYS = ["sip.auth_password", "http.read_token", "store.url", "store.password"]


def check(folder, settings):
    ended = subprocess.run([BUILD / "plenum", "--check", *flags(settings)], cwd=folder, capture_output=True,
                           text=True, timeout=LABOUR)
    return ended.returncode, ended.stderr


def reload(server, outcome="settings reloaded"):
    known = len(server.log)
    server.signal(signal.SIGHUP)
    until(lambda: outcome in server.log[known:], outcome)
    return server.log[known:]


def accepts(lab, token):
    return lab.rest("GET", "/metrics", token=token).status == 200


def test_the_read_token_is_rotated_and_outlasts_a_bad_file(lab):
    path = lab.folder / "read.token"
    path.write_text("first-s3cret\n")
    server = lab.start(http__read_token_file=path)
    assert accepts(lab, "first-s3cret")
    path.write_text(' "second-s3cret;#"\r\nanother line\r\n', encoding="utf-16")
    assert "needs a restart" not in reload(server)
    assert accepts(lab, '"second-s3cret;#"') and not accepts(lab, "first-s3cret")
    for spoil in (lambda: path.write_text(""), lambda: path.write_text("s3cret"), path.unlink):
        spoil()
        assert "http.read_token" in reload(server, "settings not reloaded")
        assert accepts(lab, '"second-s3cret;#"')
    assert "s3cret" not in server.log


def test_the_stores_url_comes_from_a_file(lab):
    path = lab.folder / "url"
    path.write_text("sqlite:other.db")
    server = lab.start(store__url_file=path)
    assert (lab.folder / "other.db").exists() and "needs a restart" not in reload(server)
    path.write_text("sqlite:third.db")
    assert "store.url has changed, but that needs a restart" in reload(server)


def test_the_stores_password_is_rotated(lab):
    postgres, path, new = lab.keep(Postgres(lab.folder)), lab.folder / "password", "new s3cret@/%?"
    path.write_text(PASSWORD + "\n")
    server = lab.start(store__url=postgres.url.replace(PASSWORD, "overridden"), store__password_file=path)
    lab.conference()
    postgres.sql(f"ALTER ROLE plenum PASSWORD '{new}'")
    path.write_text(new)
    assert "needs a restart" not in reload(server)
    postgres.stop()
    postgres.start()
    until(lambda: lab.rest("POST", "/v1/conferences", {}).status == 201, "it has connected again", LABOUR)
    assert new not in server.log and PASSWORD not in server.log


@pytest.mark.parametrize("key", KEYS)
def test_a_secret_is_not_given_twice(tmp_path, key):
    (tmp_path / "secret").write_text("sqlite:s3cret")
    assert check(tmp_path, {key: "", f"{key}_file": "secret"}) == (0, "")
    status, said = check(tmp_path, {key: "sqlite:s3cret", f"{key}_file": "secret"})
    assert status == 2 and f"{key}_file: {key} is set too" in said and "s3cret" not in said


@pytest.mark.parametrize("key, content, cause", [
    ("sip.auth_password", None, "No such file"),
    ("sip.auth_password", b"\ns3cret\n", "first line is empty"),
    ("sip.auth_password", b"s3cret\x01\xff", "without control characters"),
    ("store.password", b"s3cret" * 1000, "4095 characters"),
    ("store.password", b"s3cret" * 200000, "larger than"),
    ("store.url", b"postgresql://plenum:s3cret@/@host", "write @ as %40"),
], ids=["missing", "empty", "binary", "long", "large", "url"])
def test_a_bad_file_is_named_and_not_quoted(tmp_path, key, content, cause):
    if content is not None:
        (tmp_path / "the-file").write_bytes(content)
    status, said = check(tmp_path, {f"{key}_file": "the-file"})
    assert status == 2 and key in said and "the-file" in said and cause in said and "s3cret" not in said
