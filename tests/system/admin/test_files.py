"""Recordings and sounds, by REST."""

import concurrent.futures
import fcntl
import io
import os
import time
import urllib.parse
import wave

import pytest

from harness.cluster import STEADY
from harness.server import TOKEN
from harness.sounds import expect_sound, expect_tone
from harness.wait import LABOUR, until
from harness.wav import write_tone

from .test_security import pki, start_https  # noqa: F401

AUTH = {"Authorization": f"Bearer {TOKEN}"}


def raw(lab, method, path, body=None, **headers):
    connection = lab.server.connect(LABOUR)
    try:
        connection.request(method, path, body, {**AUTH, **{k.replace("_", "-"): v for k, v in headers.items()}})
        response = connection.getresponse()
        response.body = response.read()
        return response
    finally:
        connection.close()


def tone(lab, hz, seconds=5):
    write_tone(lab.folder / "tone.wav", hz, 44100, seconds)
    return (lab.folder / "tone.wav").read_bytes()


def put_file(lab, name, content=b"old", days=0):
    path = lab.folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    os.utime(path, (time.time() - days * 86400,) * 2)
    return path


def sound_files(lab):
    return sorted(path.name for path in (lab.folder / "sounds").rglob("*"))


def start_with_mrfp(lab, **settings):
    lab.start_controller(**settings)
    lab.mrfp("mrfp", **{f"media.{name}": lab.folder / name for name in ("sounds", "recordings")})


@pytest.mark.parametrize("mrfp", [False, True])
def test_a_recording_is_listed_fetched_and_deleted(lab, api, mrfp):
    if mrfp:
        start_with_mrfp(lab)
    assert api("GET", "/v1/recordings") == {"items": [], "next": None}
    lab.join(lab.conference(), lab.phone("PCMA", 440))
    name = api("PUT", lab.path + "/recording", {"silent": True})["file"]
    until(lambda: api("GET", "/v1/recordings")["items"][0]["seconds"] > 0.2, "it grows")
    assert api("GET", "/v1/recordings")["items"][0]["state"] == "running"
    api("DELETE", f"/v1/recordings/{name}", status=409)
    api("DELETE", lab.path + "/recording", status=204)
    [item] = api("GET", "/v1/recordings")["items"]
    got = raw(lab, "GET", f"/v1/recordings/{name}")
    assert (item["file"], item["state"], item["tenant"], item["size"]) == (name, "complete", None, len(got.body))
    with wave.open(io.BytesIO(got.body)) as file:
        assert file.getnframes() / 16000 == pytest.approx(item["seconds"])
    api("DELETE", f"/v1/recordings/{name}", status=204)
    assert "media.recordings" in api("GET", f"/v1/recordings/{name}", status=404)["detail"]


def test_ranges(lab):
    content, url = os.urandom(300000), "/v1/recordings/a.wav"
    put_file(lab, "recordings/a.wav", content)
    head = raw(lab, "HEAD", url)
    assert (head.headers["Content-Length"], head.headers["Content-Type"], head.body) == ("300000", "audio/wav", b"")
    for asked, first, last in [("0-0", 0, 0), ("70000-200000", 70000, 200000), ("299990-", 299990, 299999),
                               ("-5", 299995, 299999), ("-999999", 0, 299999), ("9-999999", 9, 299999)]:
        got = raw(lab, "GET", url, Range=f"bytes={asked}", If_Range=head.headers["ETag"])
        assert (got.status, got.headers["Content-Range"]) == (206, f"bytes {first}-{last}/300000")
        assert got.body == content[first:last + 1]
    for asked in ["bytes=300000-", "bytes=-0"]:
        got = raw(lab, "GET", url, Range=asked)
        assert (got.status, got.headers["Content-Range"]) == (416, "bytes */300000")
    for headers in [{"Range": "bytes=0-1,5-6"}, {"Range": "bytes=5-1"}, {"Range": "bytes=-"}, {"Range": "lines=1-2"},
                    {"Range": "bytes=0-1", "If_Range": '"other"'}]:
        got = raw(lab, "GET", url, **headers)
        assert (got.status, got.body) == (200, content)
    put_file(lab, "recordings/a.wav", b"")
    assert raw(lab, "GET", url).body == b""


def test_unread_downloads_and_unfinished_uploads_hold_up_nothing(lab):
    os.truncate(put_file(lab, "recordings/long.wav"), 2 ** 31)
    connections = [lab.keep(lab.server.connect(LABOUR)) for _ in range(3)]
    for connection in connections[:2]:
        connection.request("GET", "/v1/recordings/long.wav", headers=AUTH)
    connections[0].getresponse().close()
    connections[0].close()
    connections[2].request("PUT", "/v1/sounds/a", bytes(500000), {**AUTH, "Content-Length": "900000"})
    until(lambda: sound_files(lab), "the upload reaches the disk")
    lab.join(lab.conference()).hang_up()
    lab.server.stop()
    assert not sound_files(lab)


def test_pages(lab, api):
    names = sorted(["a b.wav", "a+b.wav", "a/z.wav", "b.WAV", "c&d.wav", "é" * 90 + ".wav", "éé.wav", "ü.wav"])
    for name in [*names, ".hidden.wav", ".hidden/a.wav", "notes.txt"]:
        put_file(lab, f"recordings/{name}")
    listed, cursor = [], ""
    while cursor is not None:
        page = api("GET", f"/v1/recordings?limit=1&cursor={urllib.parse.quote(cursor)}")
        listed, cursor = listed + [item["file"] for item in page["items"]], page["next"]
    assert listed == names
    for name in names:
        assert raw(lab, "GET", f"/v1/recordings/{urllib.parse.quote(name)}").body == b"old"


def test_no_name_leaves_its_folder(lab):
    secret, sound = put_file(lab, "outside/secret.wav"), tone(lab, 700, 1)
    for folder in ("recordings", "sounds"):
        put_file(lab, f"{folder}/notes.txt")
        (lab.folder / folder / "out").symlink_to(secret.parent)
        (lab.folder / folder / "link.wav").symlink_to(secret)
        assert lab.rest("GET", f"/v1/{folder}").body["items"] == []
        for name in ["..%2Foutside%2Fsecret.wav", "../outside/secret", "out/secret", "link", "notes.txt", "a%00b",
                     urllib.parse.quote(str(secret), safe=""), "x" * 300]:
            for method in ("GET", "DELETE"):
                assert raw(lab, method, f"/v1/{folder}/{name}").status in (400, 404), name
    for name, status in [("../outside/secret", 400), (".a", 400), ("x" * 181, 400), ("out/secret", 409),
                         ("out/new/a", 409), ("notes.txt/a", 409), ("link", 201)]:
        assert raw(lab, "PUT", f"/v1/sounds/{name}", sound).status == status, name
    assert list(secret.parent.iterdir()) == [secret] and secret.read_bytes() == b"old"


def test_old_recordings_expire_if_that_is_asked_for(lab):
    old = [put_file(lab, name, days=3) for name in ("recordings/a.wav", "recordings/tenant-acme/a.wav")]
    kept = [put_file(lab, "recordings/b.wav", days=1), put_file(lab, "recordings/notes.txt", days=3),
            put_file(lab, "sounds/a.wav", days=3)]
    leftover = put_file(lab, "sounds/.upload-abc", days=3)
    # A list waits for the sweep that the server starts with.
    assert len(lab.rest("GET", "/v1/recordings").body["items"]) == 3 and not leftover.exists()
    lab.server.stop()
    with put_file(lab, "recordings/running.wav", days=3).open() as running:
        fcntl.flock(running, fcntl.LOCK_EX)
        lab.start(recordings__keep_days=2)
        assert [item["file"] for item in lab.rest("GET", "/v1/recordings").body["items"]] == ["b.wav", "running.wav"]
    assert all(path.exists() for path in kept) and not any(path.exists() for path in old)


@pytest.mark.parametrize("mrfp", [False, True])
def test_a_replaced_sound_is_heard_at_the_next_play(lab, api, mrfp):
    if mrfp:
        start_with_mrfp(lab)
    phone, url = lab.join(lab.conference()).phone, "/v1/sounds/notices%2Fa"
    for hz, status in [(700, 201), (1400, 200)]:
        item = api("PUT", url, tone(lab, hz), status)
        api("POST", lab.path + "/play", {"file": item["name"]}, 202)
        expect_tone(phone, hz)
    assert api("GET", "/v1/sounds")["items"] == [item] and item["name"] == "notices/a"
    assert raw(lab, "GET", "/v1/sounds/notices/a.wav").body == tone(lab, 1400)
    api("DELETE", url, status=204)
    api("POST", lab.path + "/play", {"file": "notices/a"}, 404)
    assert not sound_files(lab)


def test_a_refused_upload_leaves_the_old_sound(lab, api):
    sound, url = tone(lab, 700), "/v1/sounds/a"
    etag = raw(lab, "PUT", url, sound).headers["ETag"]
    for body in [b"", b"not sound" * 100000, sound[:44]]:
        assert "cannot be played" in api("PUT", url, body, 422)["detail"]
    assert raw(lab, "PUT", url, Content_Length=str(2 ** 26 + 1), Expect="100-continue").status == 413
    assert raw(lab, "PUT", url, iter([sound, *[bytes(2 ** 20)] * 65])).status == 413
    for headers in [{"If-Match": '"other"'}, {"If-None-Match": "*"}]:
        api("PUT", url, tone(lab, 1400), 412, headers=headers)
    api("PUT", url, sound, 401, token="wrong")
    api("DELETE", url, status=412, headers={"If-Match": '"other"'})
    assert raw(lab, "GET", url).body == sound
    until(lambda: sound_files(lab) == ["a.wav"], "nothing else is left")
    api("DELETE", url, status=204, headers={"If-Match": etag})


@pytest.mark.parametrize("https", [False, True])
def test_large_uploads_at_once_arrive_whole(lab, pki, https):  # noqa: F811
    def upload(piece):
        body = iter([sound[at:at + piece] for at in range(0, len(sound), piece)]) if piece else sound
        assert raw(lab, "PUT", f"/v1/sounds/{piece}", body).status == 201
        return raw(lab, "GET", f"/v1/sounds/{piece}").body == sound

    sound = tone(lab, 701, 60)
    if https:
        start_https(lab, pki)
    assert lab.server.running
    with concurrent.futures.ThreadPoolExecutor() as pool:
        assert all(pool.map(upload, [0, 500, 100000]))


def test_a_tenants_conference_has_its_own_files(lab, api):
    for name, hz in [("a", 440), ("b", 440), ("tenant-acme%2Fa", 700), ("tenant-other%2Fb", 440)]:
        api("PUT", f"/v1/sounds/{name}", tone(lab, hz), 201)
    phone = lab.join(lab.conference(tenant="acme")).phone
    for name, status in [("b", 404), ("tenant-other/b", 404), ("../b", 422), ("music", 202)]:
        api("POST", lab.path + "/play", {"file": name}, status)
    expect_sound(phone)
    api("POST", lab.path + "/play", {"file": "a"}, 202)
    expect_tone(phone, 700)
    for fields in [{}, {"file": "minutes"}]:
        assert api("PUT", lab.path + "/recording", fields)["file"].startswith("tenant-acme/")
        api("DELETE", lab.path + "/recording", status=204)
    api("DELETE", lab.path, status=204)
    assert [item["tenant"] for item in api("GET", "/v1/recordings")["items"]] == ["acme"] * 2
    lab.dialog("sip:annc@conf.example.net;play=tenant-acme/a").invite(lab.phone().offer()).expect(404)


def test_a_tenant_has_a_limited_number_of_sounds(lab, api):
    for number in range(1000):
        put_file(lab, f"sounds/tenant-acme/{number}.wav")
    for name, status in [("tenant-acme%2Fnew", 409), ("tenant-acme%2F7", 200), ("tenant-other%2Fnew", 201)]:
        api("PUT", f"/v1/sounds/{name}", tone(lab, 700, 1), status)


def test_nodes_that_share_the_folders_serve_the_same_files(cluster):
    folders = {f"media__{name}": cluster.folder / name for name in ("sounds", "recordings")}
    first, second = cluster.start(**STEADY, **folders)
    phone = first.join(first.conference()).phone
    assert second.rest("PUT", "/v1/sounds/a", tone(second, 700)).status == 201
    assert second.rest("POST", first.path + "/play", {"file": "a"}).status == 202
    expect_tone(phone, 700)
    url = "/v1/recordings/" + second.rest("PUT", first.path + "/recording", {}).body["file"]
    assert second.rest("DELETE", url).status == 409
    assert second.rest("DELETE", first.path + "/recording").status == 204
    assert raw(second, "GET", url).body.startswith(b"RIFF") and second.rest("DELETE", url).status == 204


def test_a_tenants_token_reaches_only_its_own_files(lab, api):
    token = api("POST", "/v1/tokens", {"tenant": "acme"}, 201)["token"]
    for name in ("a", "tenant-acme/b", "tenant-acme2/a", "tenant-other/a"):
        put_file(lab, f"recordings/{name}.wav")
    assert [item["file"] for item in api("GET", "/v1/recordings", token=token)["items"]] == ["tenant-acme/b.wav"]
    for name, status in [("a", 404), ("tenant-acme2/a", 404), ("tenant-other/a", 404), ("../a", 400),
                         ("tenant-acme/../a", 400), ("b", 200), ("tenant-acme/b.wav", 200)]:
        assert lab.rest("GET", f"/v1/recordings/{name}", token=token).status == status, name
    assert api("PUT", "/v1/sounds/a", tone(lab, 700, 1), 201, token=token)["name"] == "a"
    assert [item["name"] for item in api("GET", "/v1/sounds")["items"]] == ["tenant-acme/a"]
