"""Idempotency-Key: a POST that is repeated acts once."""

import concurrent.futures
import contextlib
import sqlite3

from harness.server import TOKEN
from harness.sqlite import run_sql


def post(lab, key, body=None, path="/v1/conferences", **options):
    return lab.rest("POST", path, body or {}, headers={"Idempotency-Key": key}, **options)


def count(lab):
    return len(lab.rest("GET", "/v1/conferences").body["items"])


def restart(lab, sql="", **changes):
    lab.server.stop()
    run_sql(lab, sql)
    lab.start(**changes)


def test_a_repeat_gets_the_first_response_even_after_a_restart(lab):
    first = post(lab, "k", {"subject": "unreadable", "tones": True})
    restart(lab)
    again = post(lab, '"k"', {"tones": True, "subject": "unreadable"})
    assert (again.status, again.body, count(lab)) == (201, first.body, 1)
    assert all(again.headers[name] == first.headers[name] is not None for name in ("Location", "ETag", "Content-Type"))
    assert (first.headers["Idempotent-Replayed"], again.headers["Idempotent-Replayed"]) == (None, "true")


def test_a_dial_out_calls_once(lab):
    cscf = lab.behind_cscf()
    lab.conference()
    replies = [post(lab, "k", {"uri": "sip:bob@example.net"}, lab.path + "/participants") for _ in "12"]
    assert [reply.status for reply in replies] == [202, 202] and replies[0].body == replies[1].body
    assert len(lab.participants()) == 1
    cscf.reply(cscf.incoming("INVITE"), 486)


def test_what_is_refused(lab):
    assert post(lab, "k", {"subjekt": "x"}).status == 422
    assert post(lab, "k", {"subject": "x"}).status == 201, "a refusal does not use the key up"
    for status, refused in ((422, post(lab, "k", {"subject": "y"})), (400, post(lab, '""')),
                            (400, post(lab, "k" * 256)), (422, post(lab, "k", {"subject": "x"}, "/v1/factories"))):
        assert (refused.status, refused.body["field"]) == (status, "Idempotency-Key")
    assert count(lab) == 1


def test_only_the_same_token_can_read_a_stored_response(lab):
    made = post(lab, "guessable", {"subject": "unreadable"}).body
    lab.server.stop()
    with contextlib.closing(sqlite3.connect(lab.folder / "plenum.db")) as database:
        [row] = database.execute("SELECT * FROM idempotency_keys").fetchall()
    assert not any(text in str(row) for text in (made["id"], "unreadable", "guessable", TOKEN))
    other = TOKEN[::-1] + "x"
    lab.start(http__token=other)
    assert "another token" in post(lab, "guessable", {"subject": "unreadable"}, token=other).body["detail"]
    lab.server.kill()
    lab.start()


def test_tenants_have_their_own_keys_and_a_new_token_is_not_stored(lab):
    acme, again, rival = (post(lab, name, {"tenant": name}, "/v1/tokens").body["token"]
                          for name in ("acme", "acme", "rival"))
    assert acme == again
    assert [post(lab, "k", token=token).body["tenant"] for token in (acme, rival, TOKEN)] == ["acme", "rival", None]
    assert not any(acme.encode() in path.read_bytes() for path in lab.folder.glob("plenum.db*"))


def test_a_request_that_a_crash_cut_short_is_not_repeated(lab):
    post(lab, "k")
    restart(lab, "UPDATE idempotency_keys SET response = '', made = made - 100")
    refused = post(lab, "k")
    assert (refused.status, count(lab)) == (409, 1) and "interrupted" in refused.body["detail"]


def test_keys_are_forgotten_by_age_and_by_number(lab):
    post(lab, "old")
    restart(lab, "UPDATE idempotency_keys SET made = made - 86401")
    assert post(lab, "old", {"subject": "other"}).status == post(lab, "latest").status == 201
    restart(lab, "UPDATE idempotency_keys SET serial = 100002 WHERE serial = 3")
    post(lab, "one too many")
    assert post(lab, "latest").headers["Idempotent-Replayed"] and post(lab, "old", {"subject": "third"}).status == 201


def test_repeats_at_once_on_two_nodes_act_once(cluster):
    nodes = cluster.start()
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda node: post(node, "k"), nodes * 4))
    assert {reply.status for reply in replies} <= {201, 409}
    replies += [post(node, "k") for node in nodes]
    assert len({reply.body["id"] for reply in replies if reply.status == 201}) == count(nodes[1]) == 1
    assert [reply.status for reply in replies[-2:]] == [201, 201]


def test_without_the_store_nothing_is_done_and_the_key_stays_free(cluster):
    node, _ = cluster.start()
    cluster.postgres.stop()
    assert post(node, "k").status == 503
    cluster.postgres.start()
    cluster.settle()
    assert (post(node, "k").status, count(node)) == (201, 1)
