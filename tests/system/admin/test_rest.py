"""The REST API. Every response here is also held against the OpenAPI document."""

import concurrent.futures
import re
import socket

import pytest

from harness.lab import DOMAIN
from harness.openapi import OPENAPI
from harness.server import ROOT, TOKEN
from harness.wait import until

PINS = {"pin", "moderator_pin"}


@pytest.mark.threads
def test_life_of_a_conference(lab, api):
    made = api("POST", "/v1/conferences", {"id": "weekly", "subject": "Réunion <b> '; --"}, 201)
    assert made["uri"] == f"sip:weekly@{DOMAIN}" and made["max_participants"] == 1000
    assert set(made) | PINS == set(OPENAPI["components"]["schemas"]["Conference"]["properties"])
    assert api("POST", "/v1/conferences", {"id": "weekly"}, 409)["field"] == "id"
    path = "/v1/conferences/weekly"
    assert api("GET", path) == made and api("PATCH", path, made) == made
    changed = api("PATCH", path, {"max_participants": 5, "moderators": ["tel:+15550100"]})
    assert changed == {**made, "max_participants": 5, "moderators": ["tel:+15550100"]}
    assert api("PATCH", path, {"subject": None, "max_participants": None})["max_participants"] == 1000
    api("PATCH", path, {"id": "other"}, 422)
    api("DELETE", path, status=204)
    for method in ("GET", "PATCH", "DELETE"):
        api(method, path, status=404)


def test_life_of_a_factory(api):
    made = api("POST", "/v1/factories", {"id": "merge", "max_participants": 6}, 201)
    assert set(made) | PINS == set(OPENAPI["components"]["schemas"]["Factory"]["properties"])
    api("POST", "/v1/conferences", {"id": "merge"}, 409)
    for method in ("GET", "PATCH", "DELETE"):
        api(method, "/v1/conferences/merge", status=404)
    assert api("PATCH", "/v1/factories/merge", {"locked": True}) == {**made, "locked": True}
    assert api("GET", "/v1/factories")["items"] == [api("GET", "/v1/factories/merge")]
    assert api("GET", "/v1/conferences")["items"] == []
    api("DELETE", "/v1/factories/merge", status=204)


def test_dialling_and_controls(lab, api):
    cscf = lab.behind_cscf()
    lab.conference()
    for uri in ("bob", "sip:bob@x?Subject=y", "sip:bob@x;method=BYE", "sip:a@b\r\nVia: c", "sips:a@b", None, 7):
        assert api("POST", lab.path + "/participants", {"uri": uri}, 422)["field"] == "uri"
    made = api("POST", lab.path + "/participants", {"uri": "sip:bob@example.net"}, 202)
    path = f"{lab.path}/participants/{made['id']}"
    assert (made["status"], made["dialed_out"]) == ("dialing-out", True)
    lab.pick_up(cscf, cscf.incoming("INVITE"))
    for change in ({"muted": "yes"}, {"role": "king"}, {"volume": 1}, {"gain": 25}, {"gain": -0.5}):
        api("PATCH", path, change, 422)
    assert api("PATCH", path, {"role": "moderator", "deaf": True}).items() >= {"deaf": True, "muted": False}.items()
    api("DELETE", path, status=204)
    api("PATCH", lab.path, {"consent": True})
    assert api("POST", lab.path + "/participants", {"uri": "tel:+15550100"}, 202)["consent"] == "pending"
    cscf.reply(cscf.incoming("MESSAGE"), 200)


def test_sound_and_quality(lab, api):
    lab.join(lab.conference())
    [participant] = api("GET", lab.path + "/participants")["items"]
    assert set(participant) == set(OPENAPI["components"]["schemas"]["Participant"]["properties"])
    until(lambda: api("GET", f"{lab.path}/participants/{participant['id']}")["quality"], "the figures come")
    api("POST", lab.path + "/play", {"file": "music"}, 202)
    api("POST", lab.path + "/play", {"file": "missing"}, 404)
    api("DELETE", lab.path + "/play", status=204)
    recording = api("PUT", lab.path + "/recording")
    assert api("PUT", lab.path + "/recording", recording) == api("GET", lab.path)["recording"]
    api("DELETE", lab.path + "/recording", status=204)
    api("GET", lab.path + "/recording", status=404)
    api("PUT", "/v1/trace", {"caller": "sip:alice@example.net"})
    api("DELETE", lab.path, status=204)
    assert api("GET", "/v1/trace")["messages"]
    [record] = until(lambda: api("GET", "/v1/records")["items"], "a record")
    centrex_only = {"group", "session_case", "connected"}
    assert set(record) == set(OPENAPI["components"]["schemas"]["Record"]["properties"]) - centrex_only


def test_floor_and_pin(lab, api):
    uri = lab.conference()
    floor, calls = lab.path + "/floor", [lab.join(uri, user=user) for user in ("ann", "bob")]
    lab.expect_statuses("connected", "connected")
    ids = [participant["id"] for participant in lab.participants()]
    for body in ({}, {"participant": "nobody"}, {"participant": 7}):
        assert api("PUT", floor, body, 422)["field"] == "participant"
    for chosen in ids:
        assert api("PUT", floor, {"participant": chosen}) == api("GET", floor) == {"holder": chosen, "queue": []}
        api("PATCH", f"{lab.path}/participants/{chosen}", {"pinned": True})
    assert [(p["floor"], p["pinned"]) for p in lab.participants()] == [(None, False), ("granted", True)]
    calls[1].hang_up()
    assert api("GET", floor)["holder"] is None
    api("PUT", floor, {"participant": ids[0]})
    for _ in range(2):
        api("DELETE", floor, status=204)
        assert api("GET", floor)["holder"] is None
    api("GET", "/v1/conferences/nowhere/floor", status=404)


def test_times_in_any_zone(api):
    made = api("POST", "/v1/conferences", {"starts_at": "2031-01-01T00:30:00.5+01:00"}, 201)
    assert made["starts_at"] == "2030-12-31T23:30:00Z"
    assert api("PATCH", f"/v1/conferences/{made['id']}", {"ends_at": made["starts_at"]}, 422)["field"] == "ends_at"


def test_random_id_and_location(lab):
    made = lab.rest("POST", "/v1/conferences")
    assert re.fullmatch("[a-z0-9]{16}", made.body["id"])
    assert lab.rest("GET", made.headers["Location"]).body == made.body


def test_bad_fields_are_named(api):
    for field, value in [
        ("id", "a\r\nVia: b"), ("id", ""), ("id", ".."), ("id", "a/b"), ("id", "x" * 65), ("id", 7),
        ("subject", 7), ("subject", "a\nb"), ("subject", "x" * 501), ("max_participants", "many"),
        ("max_participants", 0), ("max_participants", 1.5), ("max_participants", 10**12),
        ("moderators", "sip:a@b"), ("moderators", ["alice"]), ("watchers", ["sip:a@b>;x"]), ("watchers", [1]),
        ("watchers", ["tel:abc"]), ("watchers", ["sip:a@b"] * 10001), ("subjekt", "x"),
        ("locked", 1), ("dial_out", "anyone"), ("numbers", ["call me"]), ("numbers", [7]), ("allow", "x"),
        ("starts_at", "2030-02-30T09:00:00Z"), ("starts_at", "2030-01-01T09:00:00"), ("ends_at", 7),
        ("video", "yes"), ("floor", "mine"),
    ]:
        assert api("POST", "/v1/conferences", {field: value}, 422)["field"] == field
    assert "nearest is subject" in api("POST", "/v1/conferences", {"subjekt": ""}, 422)["detail"]
    assert api("GET", "/v1/conferences")["items"] == []


def test_bad_bodies(api):
    for body in [b"{", b"[]", b"7", b'{"id": "a", "id": "b"}', b'{"subject": "\xff"}', b"[" * 100000,
                 b'{"subject": "a\\u0000b"}']:
        api("POST", "/v1/conferences", body, 400)
    api("POST", "/v1/conferences", b" " * (2 << 20), 413)
    api("POST", "/v1/conferences", b'\xef\xbb\xbf{"id": "marked"}', 201)


def test_endless_chunked_body(lab):
    with socket.create_connection(lab.server.http.split(":")) as stream:
        stream.sendall(f"POST /v1/conferences HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\n"
                       "Transfer-Encoding: chunked\r\n\r\n".encode())
        stream.sendall((b"10000\r\n" + b" " * 0x10000 + b"\r\n") * 20 + b"0\r\n\r\n")
        assert stream.recv(100).startswith(b"HTTP/1.1 413")


def test_token(lab, api):
    for token in (None, "wrong", TOKEN[:-1], TOKEN + "x"):
        api("GET", "/v1/conferences", status=401, token=token)
    api("POST", "/v1/conferences", {}, 401, token=None)
    refused = lab.rest("GET", "/nosuch", token=None)
    assert refused.status == 401 and refused.headers["WWW-Authenticate"].startswith("Bearer")
    api("GET", "/healthz", token=None)
    api("GET", "/readyz", token=None)
    assert TOKEN not in lab.server.log


def test_unknown_routes_and_methods(lab):
    lab.conference(id="room")
    for path in ("/v1", "/v1/conferences/room%00x", "/v1/conferences/room%2Fparticipants"):
        assert lab.rest("GET", path).status == 404
    assert lab.rest("GET", "/v1/conferences/r%6Fom").status == 200
    assert lab.rest("HEAD", "/healthz").status == 200


def test_routes_are_those_of_the_openapi_document(lab, api):
    assert api("GET", "/openapi.json") == OPENAPI
    source = (ROOT / "src" / "admin" / "routes" / "route.c").read_text()
    assert set(re.findall(r'{ "[A-Z]+", "(/[^"]*)"', source)) == set(OPENAPI["paths"])
    for template, item in OPENAPI["paths"].items():
        path, methods = re.sub(r"{\w+}", "x", template), {name.upper() for name in item} - {"PARAMETERS"}
        refused = lab.rest("TRACE", path)
        assert (refused.status, set(refused.headers["Allow"].split(", "))) == (405, methods)
        for method in methods:
            public = item[method.lower()].get("security") == []
            assert (lab.rest(method, path, token=None).status != 401) == public


def test_pages(lab, api):
    ids = [f"+{number:03}" for number in range(130)]
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert lab.server.running
        list(pool.map(lambda name: api("POST", "/v1/conferences", {"id": name}, 201), ids))
    first = api("GET", "/v1/conferences")
    api("DELETE", f"/v1/conferences/{first['next']}", status=204)
    second = api("GET", f"/v1/conferences?cursor={first['next']}")
    assert [item["id"] for item in first["items"] + second["items"]] == ids
    assert (len(first["items"]), second["next"]) == (100, None)
    assert len(api("GET", "/v1/conferences?limit=3")["items"]) == 3
    assert api("GET", "/v1/conferences?limit=0", status=400)["field"] == "limit"


@pytest.mark.threads
def test_concurrent_writes(lab):
    assert lab.server.running
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        made = pool.map(lambda _: lab.rest("POST", "/v1/conferences", {"id": "one"}).status, range(8))
        assert sorted(made) == [201] + [409] * 7
        changes = [{"subject": "s"}, {"max_participants": 3}, {"watchers": ["sip:w@x"]}]
        list(pool.map(lambda change: lab.rest("PATCH", "/v1/conferences/one", change), changes))
    final = lab.rest("GET", "/v1/conferences/one").body
    assert all(change.items() <= final.items() for change in changes)


def test_participants(lab, api):
    uri = lab.conference(moderators=["sip:bob@EXAMPLE.net;transport=tcp"])
    lab.join(uri)
    lab.join(uri, lab.phone("AMR-WB"), "bob")
    alice, bob = api("GET", lab.path + "/participants")["items"]
    assert set(alice) == set(OPENAPI["components"]["schemas"]["Participant"]["properties"])
    assert (alice["uri"], alice["display_name"], alice["role"]) == ("sip:alice@example.net", "Alice", "participant")
    assert (bob["status"], bob["role"], bob["codec"]) == ("connected", "moderator", "AMR-WB")
    # The figures of the line go on changing.
    for again in ([api("GET", f"{lab.path}/participants/{bob['id']}")],
                  api("GET", f"{lab.path}/participants?cursor={alice['id']}")["items"]):
        assert [{**item, "quality": bob["quality"]} for item in again] == [bob]
    assert api("GET", lab.path)["participant_count"] == 2
    assert "\nplenum_participants 2\n" in api("GET", "/metrics")
    api("GET", lab.path + "/participants/0", status=404)
    api("GET", "/v1/conferences/nosuch/participants", status=404)
