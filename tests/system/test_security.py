"""Tokens, the brakes on guessing, TLS, and slow clients."""

import http.client
import signal

from harness.server import TOKEN
from harness.wait import PATIENCE, until

READER = "token-that-only-reads"


def test_read_token(lab):
    lab.start(http__read_token=READER)
    lab.conference()
    for method, path, status in [("GET", lab.path, 200), ("HEAD", "/metrics", 200), ("GET", "/nosuch", 404),
                                 ("POST", "/v1/conferences", 403), ("PATCH", lab.path, 403),
                                 ("PUT", lab.path + "/recording", 403), ("DELETE", lab.path, 403)]:
        assert lab.rest(method, path, token=READER).status == status
    assert len(lab.rest("GET", "/v1/conferences").body["items"]) == 1
    assert READER not in lab.server.log


def test_sighup_changes_the_tokens(lab):
    config, token_file = lab.folder / "plenum.conf", lab.folder / "plenum.token"
    config.write_text(f"[http]\nread_token = {READER}\n")
    token_file.write_text("the-first-token\n")
    server = lab.start({"arguments": ["--config", config]}, http__token=None)

    def statuses(*tokens):
        return [server.rest("GET", "/metrics", token=token).status for token in tokens]

    token_file.write_text(READER)
    server.signal(signal.SIGHUP)
    until(lambda: "tokens stay as they were: http.read_token must differ" in server.log, "it is refused")
    assert statuses("the-first-token", READER) == [200, 200]
    assert server.rest("POST", "/v1/conferences", token=READER).status == 403

    config.write_text("[http]\nread_token = another-reader\n")
    token_file.write_text(TOKEN)
    server.signal(signal.SIGHUP)
    until(lambda: server.log.count("settings reloaded") == 2, "it has reloaded")
    assert statuses("the-first-token", READER, TOKEN, "another-reader") == [401, 401, 200, 200]
