"""Webhooks: their resources, and the delivery of events."""

import base64
import concurrent.futures
import contextlib
import os
import socket
import subprocess

import pytest

from harness.certificates import Certificate
from harness.cluster import STEADY
from harness.events import Events
from harness.preload import preloading
from harness.receiver import SECRET, Receiver
from harness.server import TOKEN
from harness.wait import until


def hook(lab, url, **fields):
    made = lab.rest("POST", "/v1/webhooks", {"url": url, "secret": SECRET, **fields})
    assert made.status == 201, made.body
    return made.headers["Location"]


def status_with(lab, path, name):
    """The status on the only node, once this member is not zero."""
    def found():
        [status] = lab.rest("GET", path + "/status").body["items"]
        return status[name] and status
    return until(found, f"something has {name}")


def url_of(listener):
    return f"http://127.0.0.1:{listener.getsockname()[1]}/"


def test_a_webhook_is_stored_and_its_secrets_are_not_shown(lab, api):
    receiver = Receiver(lab)
    made = api("POST", "/v1/webhooks", {"url": receiver.url.replace("127.0.0.1", "ann:sesame@localhost")}, 201)
    secret, path = made.pop("secret"), "/v1/webhooks/" + made["id"]
    assert "sesame" not in made["url"]
    assert api("PATCH", path, made) == made
    lab.server.stop()
    lab.start(media__driver="local")
    assert api("GET", path) == made and api("GET", "/v1/webhooks")["items"] == [made]

    lab.conference(id="one", tenant="acme")
    [post] = receiver.accepted(1)
    assert post.is_signed_by(secret) and post.headers["Content-Type"] == "application/json"
    assert post.headers["Authorization"] == "Basic " + base64.b64encode(b"ann:sesame").decode()
    assert set(post.event) == {"type", "timestamp", "data"} and post.event["data"]["tenant"] == "acme"

    assert "secret" not in api("PATCH", path, {"secret": SECRET, "events": ["conference.ended"]})
    lab.conference(id="two")
    lab.rest("DELETE", lab.path)
    post = receiver.accepted(2)[1]
    assert post.summary == ("conference.ended", "two") and post.is_signed_by(SECRET)
    api("DELETE", path, status=204)
    for method, suffix in [("GET", ""), ("GET", "/status"), ("PATCH", ""), ("DELETE", "")]:
        api(method, path + suffix, status=404)
    assert not any(text in lab.server.log for text in (secret[6:], SECRET[6:], "sesame"))


def test_bad_webhooks_are_refused(lab, api):
    url = Receiver(lab).url
    for field, values in {"url": [None, 1, "file:///x", "ftp://127.0.0.1/", "127.0.0.1", "http://", url + " x"],
                          "secret": ["sesame", "whsec_c2VzYW1l", SECRET + "!", "whsec_" + "A" * 88],
                          "events": ["conference.ended", ["reset"], [1]], "colour": ["red"]}.items():
        for value in values:
            problem = api("POST", "/v1/webhooks", {"url": url, field: value}, 422)
            assert problem["field"] == field and "sesame" not in problem["detail"]
    for _ in range(20):
        hook(lab, url)
    assert "20 webhooks" in api("POST", "/v1/webhooks", {"url": url}, 409)["detail"]


def test_a_failing_event_holds_up_only_its_own_conference(lab, api):
    receiver = Receiver(lab, lambda event: 500 if event["data"]["conference"] == "stuck" else 200)
    path = hook(lab, receiver.url)
    lab.join(lab.conference(id="stuck")).hang_up()
    lab.conference(id="free")
    assert [post.summary for post in receiver.accepted(1)] == [("conference.created", "free")]

    until(lambda: len(receiver.posts) >= 4, "three attempts")
    tries = [post for post in receiver.posts if post.status == 500]
    assert len({(post.headers["webhook-id"], post.body) for post in tries}) == 1
    assert all(post.is_signed_by(SECRET) for post in tries)
    assert tries[1].at - tries[0].at > 0.9 and tries[2].at - tries[1].at > 1.9
    [status] = api("GET", path + "/status")["items"]
    assert (status["queued"], status["delivered"], status["dropped"]) == (3, 1, 0)
    assert status["last_failed"][0].items() >= {"conference": "stuck", "reason": "the receiver answered 500",
                                                "event_id": tries[0].headers["webhook-id"]}.items()

    mended = Receiver(lab)
    api("PATCH", path, {"url": mended.url})
    assert [post.event["type"] for post in mended.accepted(3)] == [
        "conference.created", "participant.joined", "participant.left"]


def test_an_event_that_is_refused_for_good_is_dropped(lab):
    receiver = Receiver(lab, lambda event: 422 if event["type"] == "conference.created" else 204)
    path = hook(lab, receiver.url)
    lab.conference()
    lab.rest("DELETE", lab.path)
    receiver.accepted(1)
    [dropped] = status_with(lab, path, "dropped")["last_dropped"]
    assert (dropped["type"], dropped["attempts"]) == ("conference.created", 1) and "422" in dropped["reason"]
    assert "dropped conference.created" in lab.server.log


def touch(lab, participant, times):
    with contextlib.closing(lab.server.connect()) as writer:
        for _ in range(times):
            writer.request("PATCH", participant, "{}", {"Authorization": f"Bearer {TOKEN}"})
            writer.getresponse().read()


def test_a_dead_receiver_delays_nobody_and_its_queue_is_bounded(lab):
    with socket.create_server(("127.0.0.1", 0)) as silent, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        receiver, paths = Receiver(lab), [hook(lab, url_of(dead)) for dead in (silent, closed)]
        hook(lab, receiver.url, events=["participant.left"])
        call = lab.join(lab.conference())
        participant = f"{lab.path}/participants/{lab.participants()[0]['id']}"
        with concurrent.futures.ThreadPoolExecutor(20) as pool:
            list(pool.map(lambda _: touch(lab, participant, 500), range(20)))
        call.hang_up()
        receiver.accepted(1)
        assert "connect" in status_with(lab, paths[1], "failed")["last_failed"][0]["reason"]
        for path in paths:
            status = status_with(lab, path, "dropped")
            assert (status["queued"], status["dropped"]) == (10000, 3)
            assert status["last_dropped"][0]["reason"] == "the queue is full"
            assert lab.rest("DELETE", path).status == 204


def test_a_slow_name_server_holds_nothing_up(lab):
    lab.start({"env": preloading(lab.folder, "slow_names")})
    path = hook(lab, "http://slow.invalid/")
    uri = lab.conference()
    until((lab.folder / "looking").exists, "the look-up has begun")
    lab.join(uri)
    assert "Resolving timed out" in status_with(lab, path, "failed")["last_failed"][0]["reason"]
    (lab.folder / "looking").unlink()
    until((lab.folder / "looking").exists, "it has begun again")
    assert lab.rest("DELETE", path).status == 204


def test_neither_redirects_nor_proxies_are_followed(lab):
    elsewhere, receiver = Receiver(lab), Receiver(lab, lambda event: 307)
    receiver.response_headers = {"Location": elsewhere.url}
    lab.start({"env": {**os.environ, "http_proxy": elsewhere.url, "ALL_PROXY": elsewhere.url, "no_proxy": "",
                       "NO_PROXY": ""}})
    path = hook(lab, receiver.url)
    lab.conference()
    assert "redirect" in status_with(lab, path, "failed")["last_failed"][0]["reason"]
    assert receiver.posts and not elsewhere.posts
    lab.rest("DELETE", path)


def test_https_needs_a_certificate_that_is_trusted(lab):
    (trusted := lab.folder / "trusted").mkdir()
    known, unknown = Certificate(trusted, "known"), Certificate(lab.folder, "unknown")
    subprocess.run(["openssl", "rehash", trusted], check=True, capture_output=True)
    lab.start({"env": {**os.environ, "SSL_CERT_DIR": str(trusted)}})
    good, *bad = (Receiver(lab, tls=Certificate(lab.folder, "leaf", issuer, names).shown())
                  for issuer, names in [(known, "IP:127.0.0.1"), (unknown, "IP:127.0.0.1"), (known, "DNS:other")])
    _, *paths = (hook(lab, receiver.url) for receiver in (good, *bad))
    lab.conference()
    good.accepted(1)
    for path in paths:
        assert "certificate" in status_with(lab, path, "failed")["last_failed"][0]["reason"]
        lab.rest("DELETE", path)


def test_the_last_events_are_posted_before_the_server_stops(lab):
    receiver = Receiver(lab)
    hook(lab, receiver.url, events=["participant.left"])
    lab.join(lab.conference())
    lab.server.stop()
    assert receiver.accepted(1)[0].event["data"]["reason"] == "the server is stopping"


@pytest.mark.threads
def test_a_cluster_posts_each_event_once(cluster):
    first, second = cluster.start(**STEADY)
    receiver, stream = Receiver(first), Events(first)
    path = hook(first, receiver.url)
    uri = second.conference(id="weekly", tenant="acme")
    first.rest("PATCH", second.path, {"subject": "Plans"})
    second.join(uri)
    assert stream.up_to("participant.joined")[1]["tenant"] == "acme"
    first.rest("DELETE", second.path)

    def settled():
        items = second.rest("GET", path + "/status").body["items"]
        return not any(item["queued"] for item in items) and items
    statuses = until(settled, "both queues are empty")
    assert sorted(post.event["type"] for post in receiver.posts) == [
        "conference.changed", "conference.created", "conference.ended", "participant.joined", "participant.left"]
    assert len(statuses) == 2 and sum(status["delivered"] for status in statuses) == 5
    assert second.rest("DELETE", path).status == 204
    assert first.rest("GET", path).status == 404
