"""Tokens that are made by REST, what a tenant may do with its own, and the audit trail."""

import http.client
import json
import re

from harness.cluster import STEADY
from harness.events import Events
from harness.server import TOKEN
from harness.wait import until

TOKENS, CONFERENCES = "/v1/tokens", "/v1/conferences"


def issue(lab, tenant, **fields):
    made = lab.rest("POST", TOKENS, {"tenant": tenant, **fields})
    assert made.status == 201, made.body
    return made.body


def ids(lab, token, path=CONFERENCES):
    return [item["id"] for item in lab.rest("GET", path, token=token).body["items"]]


def test_life_of_a_token(lab, api):
    made = api("POST", TOKENS, {"tenant": "acme"}, 201, headers={"Idempotency-Key": "first"})
    secret, path = made.pop("token"), f"{TOKENS}/{made['id']}"
    assert (made["tenant"], made["read_only"], secret.split("_")[1]) == ("acme", False, made["id"])
    lab.server.kill()
    assert not any(secret.split("_")[2].encode() in file.read_bytes() for file in lab.folder.glob("plenum.db*"))
    lab.start()
    assert api("GET", TOKENS)["items"] == [api("GET", path)] == [made]
    api("GET", CONFERENCES, token=secret)
    for wrong in (secret[:-1], secret + "a", secret.upper(), made["id"], f"plenum_{made['id']}", "plenum_"):
        api("GET", CONFERENCES, status=401, token=wrong)
    api("DELETE", f"{TOKENS}/{secret}", status=404)
    api("DELETE", path + "a", status=404)
    api("DELETE", path, status=204)
    for method in ("GET", "DELETE"):
        api(method, path, status=404)
    api("GET", CONFERENCES, status=401, token=secret)
    lab.server.stop()
    lab.start()
    api("GET", CONFERENCES, status=401, token=secret)
    assert secret not in lab.server.log


def test_bad_fields(api):
    for name in ("", "Acme", "-a", "_a", "a.b", "../a", "a b", "é", "a" * 65, 7):
        for path in (TOKENS, CONFERENCES):
            assert api("POST", path, {"tenant": name}, 422)["field"] == "tenant"
    for body, field in [({}, "tenant"), ({"tenant": "a", "read_only": "yes"}, "read_only"),
                        ({"tenant": "a", "token": "mine"}, "token")]:
        assert api("POST", TOKENS, body, 422)["field"] == field
    assert api("GET", TOKENS)["items"] == []
    api("POST", TOKENS, {"tenant": "0_-" + "a" * 61}, 201)


def test_only_the_main_token_manages_tokens(lab, api):
    lab.start(http__read_token="token-that-only-reads")
    operator, reader = issue(lab, None)["token"], issue(lab, "acme", read_only=True)["token"]
    api("POST", CONFERENCES, {"id": "room", "tenant": "acme"}, 201, token=operator)
    api("GET", "/v1/nodes", token=operator)
    api("GET", CONFERENCES + "/room", token=reader)
    api("DELETE", CONFERENCES + "/room", status=403, token=reader)
    for token in (operator, reader, "token-that-only-reads"):
        api("GET", TOKENS, status=403, token=token)
        api("POST", TOKENS, {"tenant": None}, 403, token=token)


def test_deleting_a_token_stops_what_it_has_begun(lab):
    made, body = issue(lab, None), json.dumps({"id": "late"}).encode()
    events, slow = Events(lab, token=made["token"]), lab.keep(lab.server.connect())
    slow.request("POST", CONFERENCES, headers={"Authorization": f"Bearer {made['token']}",
                                               "Content-Length": len(body), "Expect": "100-continue"})
    assert b"100 Continue" in slow.sock.recv(100)
    lab.rest("DELETE", f"{TOKENS}/{made['id']}")
    slow.send(body)
    assert slow.getresponse().status == 401 and not list(events) and ids(lab, TOKEN) == []


def test_a_token_does_not_let_its_connection_try_others(lab):
    ours, theirs = (issue(lab, tenant)["token"] for tenant in ("acme", "rival"))
    connections = [lab.keep(http.client.HTTPConnection(lab.server.http, source_address=("127.0.0.2", 0)))
                   for _ in range(11)]

    def status(connection, token):
        connection.request("GET", CONFERENCES, headers={"Authorization": f"Bearer {token}"})
        response = connection.getresponse()
        response.read()
        return response.status

    def change_token():
        """A try is earned now and then, so an attempt that meets one is repeated."""
        connection = connections.pop()
        assert status(connection, ours) == 200
        return status(connection, theirs)

    assert {status(connection, ours) for connection in connections} == {200}
    mistaken = lab.keep(http.client.HTTPConnection(lab.server.http, source_address=("127.0.0.2", 0)))
    until(lambda: status(mistaken, "wrong") == 429 and change_token() == 429, "it is rate-limited")


def test_only_an_operator_sets_the_tenant(lab, api):
    acme, rival = (issue(lab, tenant)["token"] for tenant in ("acme", "rival"))
    for kind in (CONFERENCES, "/v1/factories"):
        path = kind + "/room"
        assert api("POST", kind, {"id": "room", "tenant": "rival"}, 403, token=acme)["field"] == "tenant"
        made = api("POST", kind, {"id": "room"}, 201, token=acme)
        assert made["tenant"] == "acme"
        assert api("PATCH", path, made, token=acme) == api("PATCH", path, {"tenant": None}, token=acme) == made
        api("PATCH", path, {"tenant": "rival"}, 403, token=acme)
        api("PATCH", path, {"tenant": "rival"})
        assert (ids(lab, acme, kind), ids(lab, rival, kind)) == ([], ["room"])
        api("PATCH", path, {"tenant": None})
        assert ids(lab, rival, kind) == []
        api("DELETE", path, status=204)


def test_a_tenant_pages_through_its_own(lab, api):
    acme = issue(lab, "acme")["token"]
    for name, tenant in zip("abcdefg", ("acme", "acme2", "acme", None, "acm", "acme", "rival")):
        lab.conference(id=name, tenant=tenant)
    lab.server.stop()
    lab.start()
    first = api("GET", CONFERENCES + "?limit=2", token=acme)
    last = api("GET", f"{CONFERENCES}?limit=1&cursor={first['next']}", token=acme)
    assert [item["id"] for item in first["items"] + last["items"]] == ["a", "c", "f"] and last["next"] is None


def test_a_conflict_does_not_name_the_other(lab, api):
    acme = issue(lab, "acme")["token"]
    lab.conference(id="merger-talks", tenant="rival", numbers=["+15550100"])
    for body in ({"numbers": ["+15550100"]}, {"id": "+15550100"}):
        refused = api("POST", CONFERENCES, body, 409, token=acme)
        assert refused["field"] in body and "merger" not in str(refused)
        assert "merger-talks" in api("POST", CONFERENCES, body, 409)["detail"]


def test_writes_are_logged_with_the_tokens_id(lab):
    made = issue(lab, "acme")
    lab.rest("POST", CONFERENCES, {"id": "room", "pin": "86420975"}, token=made["token"])
    lab.rest("GET", CONFERENCES, token=made["token"])
    lab.rest("PUT", "/v1/trace", {}, token=made["token"])
    lab.rest("DELETE", CONFERENCES + "/room")

    def lines():
        return re.findall(r'REST (.*) client="127.0.0.1:\d+" (.*)', lab.server.log)

    until(lambda: len(lines()) == 4, "each write has its line")
    acme = f'tenant="acme" token="{made["id"]}"'
    assert lines() == [(f"POST /v1/tokens: 201 /v1/tokens/{made['id']}", 'token="main"'),
                       ("POST /v1/conferences: 201 /v1/conferences/room", acme), ("PUT /v1/trace: 403", acme),
                       ("DELETE /v1/conferences/room: 204", 'token="main"')]
    assert "86420975" not in lab.server.log and made["token"] not in lab.server.log


def test_tenants_in_a_cluster(cluster):
    first, second = cluster.start(**STEADY)
    made, rival = issue(first, "acme"), issue(second, "rival")["token"]
    acme = made["token"]
    factory = second.rest("POST", "/v1/factories", {"id": "merge"}, token=acme).body
    first.join(factory["uri"])
    first.join(first.conference(id="room", tenant="acme"))
    [ad_hoc] = set(ids(second, acme)) - {"room"}
    assert ids(first, rival) == ids(second, rival) == []
    for name in (ad_hoc, "room"):
        path = f"{CONFERENCES}/{name}"
        for method, below, body in [("GET", "/participants", None), ("PATCH", "", {"locked": True}),
                                    ("DELETE", "", None)]:
            assert second.rest(method, path + below, body, token=rival).status == 404
        assert len(second.rest("GET", path + "/participants", token=acme).body["items"]) == 1
        assert second.rest("PATCH", path, {"tenant": "rival"}, token=acme).status == 403

    watcher = issue(first, None)
    events = Events(second, token=watcher["token"])
    for gone in (made, watcher):
        assert first.rest("DELETE", f"{TOKENS}/{gone['id']}").status == 204
        assert second.rest("GET", CONFERENCES, token=gone["token"]).status == 401
    assert not list(events)
