"""ETags and If-Match; metadata; and the naming of ignored query parameters."""

import concurrent.futures

import pytest

GROUP = "/v1/centrex/groups/acme"


def etag(lab, path):
    return lab.rest("GET", path).headers["ETag"]


def write(lab, method, path, tag, body=None):
    return lab.rest(method, path, body, headers={"If-Match": tag})


def expect_one_write(lab, path, change):
    before = etag(lab, path)
    changed = write(lab, "PATCH", path, f'"other", {before}', change)
    assert changed.status == 200 and before != changed.headers["ETag"] == etag(lab, path)
    for stale in (before, "W/" + changed.headers["ETag"]):
        assert write(lab, "PATCH", path, stale, change).status == write(lab, "DELETE", path, stale).status == 412
    assert write(lab, "PATCH", path, "*", change).status == 200


@pytest.mark.parametrize("kind", ["conferences", "factories"])
def test_conferences_and_factories(lab, kind):
    made = lab.rest("POST", f"/v1/{kind}", {"pin": "1234"})
    path = made.headers["Location"]
    assert made.headers["ETag"] == etag(lab, path)
    for change in ({"subject": "new"}, {"locked": True}, {"pin": "5678"}):
        expect_one_write(lab, path, change)
    tag = etag(lab, path)
    lab.server.stop()
    lab.start()
    assert [write(lab, "DELETE", path, tag).status for _ in "12"] == [204, 404]


def test_groups_and_members(lab):
    lab.start(centrex__enabled="yes")
    assert write(lab, "PUT", GROUP, "*", {}).status == 412
    tag = lab.rest("PUT", GROUP, {"members": [{"extension": "101", "uri": "sip:ann@example.net"}]}).headers["ETag"]
    expect_one_write(lab, GROUP + "/members/101", {"name": "Ann"})
    assert write(lab, "PATCH", GROUP, tag, {"music": False}).status == 412, "its members are part of a group"
    assert lab.rest("PUT", GROUP + "/members", b"extension,uri\n", headers={
        "If-Match": tag, "Content-Type": "text/csv"}).status == 412
    expect_one_write(lab, GROUP, {"music": False})


def test_webhooks(lab):
    path = lab.rest("POST", "/v1/webhooks", {"url": f"http://{lab.server.http}/nowhere"}).headers["Location"]
    expect_one_write(lab, path, {"events": ["participant.joined"]})


def test_live_resources_through_another_node(cluster):
    owner, other = cluster.start()
    uri = owner.conference()
    tag = etag(other, owner.path)
    owner.join(uri)
    owner.expect_statuses("connected")
    assert etag(other, owner.path) == tag, "a caller changes nothing that a write could overwrite"
    pid, floor = owner.participants()[0]["id"], owner.path + "/floor"
    expect_one_write(other, f"{owner.path}/participants/{pid}", {"muted": True})
    tag = etag(other, floor)
    assert [write(other, "PUT", floor, tag, {"participant": pid}).status for _ in "12"] == [200, 412]
    assert write(other, "PUT", owner.path + "/recording", "*").status == 412
    assert write(other, "POST", owner.path + "/play", tag, {"file": "music"}).status == 412


def test_one_of_many_writers_wins(cluster):
    nodes = cluster.start()
    made = nodes[0].rest("POST", "/v1/factories", {})
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        statuses = pool.map(lambda n: write(nodes[n % 2], "PATCH", made.headers["Location"], made.headers["ETag"],
                                            {"subject": str(n)}).status, range(8))
    assert sorted(statuses) == [200] + [412] * 7


def test_metadata(lab):
    data = {"booking": 42, "host": {"name": 'Zoë "[[[[[[[[[', "tags": ["a", None]}}
    assert lab.rest("POST", "/v1/conferences", {"id": "room", "metadata": data}).body["metadata"] == data
    lab.server.stop()
    lab.start()
    path = "/v1/conferences/room"
    assert lab.rest("PATCH", path, {"subject": "x"}).body["metadata"] == data
    for bad in ("text", [], {"a": "x" * 4096}, {"a": [[[[[[[[1]]]]]]]]}):
        assert lab.rest("PATCH", path, {"metadata": bad}).body["field"] == "metadata"
    assert lab.rest("PATCH", path, {"metadata": {"b": 1}}).body["metadata"] == {"b": 1}
    assert lab.rest("PATCH", path, {"metadata": None}).body["metadata"] == {}


def test_ignored_parameters_are_named(lab):
    lab.start(centrex__enabled="yes")
    lab.rest("PUT", GROUP, {})
    many = [f"p{n}" for n in range(40)]
    for path, status, named in (("/v1/conferences?limit=1&limt=2&flag&limt=3", 200, "limt, flag"),
                                ("/v1/conferences/nosuch?limit=1", 404, "limit"),
                                ("/v1/records?order=desc&group=a&limit=1", 200, None),
                                (GROUP + "?members=false", 200, None),
                                ("/v1/nodes?a%0d%0ab,c=1", 200, "a%0d%0ab%2Cc"),
                                ("/v1/nodes?" + "&".join(many), 200, ", ".join(many[:16]))):
        response = lab.rest("GET", path)
        assert (response.status, response.headers["Ignored-Parameters"]) == (status, named)
