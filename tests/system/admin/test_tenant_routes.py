"""Every route of the OpenAPI document keeps a tenant to its own. A new route needs a judge in JUDGES."""

import re

import pytest

from harness.events import Events
from harness.openapi import OPENAPI
from harness.server import TOKEN
from harness.sounds import put_tone
from harness.wait import until

# Deletions last, and of those the deepest first, so that each route still finds what it works on.
OPERATIONS = sorted(((method.upper(), template) for template, item in OPENAPI["paths"].items()
                     for method in item if method != "parameters"),
                    key=lambda operation: (operation[0] == "DELETE", -len(operation[1])))
# Whatever belongs to somebody else has one of these in its name.
FOREIGN = re.compile("rival|house")


class Owner:
    """A tenant, or the operator, with one of everything. `name` is in the name of each."""

    def __init__(self, lab, name, tenant):
        self.lab, self.name = lab, name
        self.token = lab.rest("POST", "/v1/tokens", {"tenant": tenant}).body["token"] if tenant else TOKEN
        self.room, self.factory, self.sound = f"{name}-room", f"{name}-factory", f"{name}-sound"
        path = f"/v1/conferences/{self.room}"
        self.uri = self.must("POST", "/v1/conferences", {"id": self.room})["uri"]
        lab.join(self.must("POST", "/v1/factories", {"id": self.factory})["uri"], user=f"{name}-creator")
        [self.ad_hoc] = [item["id"] for item in self.must("GET", "/v1/conferences")["items"]
                         if item["ad_hoc"] and item["tenant"] == tenant]
        lab.join(self.uri, user=f"{name}-gone").hang_up()
        lab.join(self.uri, user=f"{name}-caller")
        self.recording = self.must("PUT", path + "/recording", {"file": f"{name}-recording.wav"})["file"]
        self.must("DELETE", path + "/recording")
        self.must("PUT", path + "/recording", {"file": f"{name}-running.wav"})
        if "/v1/sounds" in OPENAPI["paths"]:
            self.wav = put_tone(lab, "upload", 440, 0.2).read_bytes()
            (lab.folder / "sounds/upload.wav").unlink()
            self.must("PUT", f"/v1/sounds/{self.sound}", self.wav)
        self.pids = {room: self.must("GET", f"/v1/conferences/{room}/participants")["items"][-1]["id"]
                     for room in (self.room, self.ad_hoc)}

    def ask(self, method, path, body=None, **headers):
        """Of a response that is no text, such as a sound, only the head is returned."""
        try:
            return self.lab.rest(method, path, body, token=self.token, headers=headers)
        except UnicodeDecodeError:
            return self.lab.rest("HEAD", path, token=self.token, headers=headers)

    def must(self, method, path, body=None):
        response = self.ask(method, path, body)
        assert response.status < 300, (method, path, response.body)
        return response.body

    def state(self):
        """What another's request must leave as it is."""
        rooms = [f"/v1/conferences/{room}" for room in self.pids]
        return ([self.must("GET", path) for path in (*rooms, f"/v1/factories/{self.factory}")],
                [(item["id"], item["muted"], item["floor"])
                 for room in rooms for item in self.must("GET", room + "/participants")["items"]])


def fill(template, *arguments):
    rest = iter(arguments)
    return re.sub(r"{\w+}", lambda _: next(rest, "x"), template)


def expect_as_missing(us, method, path, missing, bodies=(None,)):
    """Neither a body nor a precondition may show that it exists."""
    for body in bodies:
        for headers in ({}, {"If-Match": '"stale"'}, {"If-None-Match": "*"}):
            got, wanted = (us.ask(method, target, body, **headers) for target in (path, missing))
            assert got.status == wanted.status and (got.status == 404 or headers), (path, body, headers, got.body)
            assert "ETag" not in got.headers and not FOREIGN.search(str(got.body).replace(path.split("/")[3], ""))


def open_to_all(us, others, method, template):
    assert us.ask(method, fill(template, "main.js")).status == 200


def closed(us, others, method, template):
    assert us.ask(method, fill(template), None if method in ("GET", "DELETE") else {}).status == 403


def created_as_own(us, others, method, template):
    assert us.must(method, template, {})["tenant"] == "acme"
    assert us.ask(method, template, {"tenant": "rival"}).status == 403


def listed(us, others, method, template):
    for owner in (us, *others):
        until(lambda: owner.name in str(owner.must(method, template)), f"{owner.name} sees its own")
    for query in ("", "?tenant=rival", "?tenant=", "?active=true", "?order=desc", "?uri=sip:rival-gone@example.net",
                  *(f"?conference={other.room}" for other in others)):
        response = us.ask(method, template + query)
        found = str(response.body.get("items", ""))
        assert not FOREIGN.search(found) and not any(other.ad_hoc in found for other in others), query


def under_an_id(us, others, method, template):
    is_factory = template.startswith("/v1/factories")
    bodies = [None] if method in ("GET", "DELETE") else [{}, {"locked": True}, {"muted": True}, {"tenant": "acme"}]
    for other in others:
        for name in [other.factory] if is_factory else other.pids:
            pid = other.pids.get(name, "")
            expect_as_missing(us, method, fill(template, name, pid), fill(template, "missing", pid), bodies)
        if template.endswith("/play") and method == "POST":
            for file in (other.sound, f"tenant-rival/{other.sound}", f"../tenant-rival/{other.sound}"):
                assert us.ask(method, fill(template, us.room), {"file": file}).status in (404, 422)
        if "{pid}" in template:
            assert us.ask(method, fill(template, us.room, other.pids[other.room]), bodies[0]).status == 404
        if "{pid}" in template and method == "PATCH":
            moved, lost = (us.ask(method, fill(template, us.room, us.pids[us.room]), {"conference": name})
                           for name in (other.room, "missing"))
            assert moved.status == lost.status >= 400
    own = us.ask(method, fill(template, us.factory if is_factory else us.room, us.pids[us.room]), bodies[0])
    assert own.status < 300 or own.status == 422, own.body


def a_file(attribute):
    def judge(us, others, method, template):
        for other in others:
            name = getattr(other, attribute)
            if method == "PUT":
                us.ask(method, fill(template, name), us.wav)
                us.ask("DELETE", fill(template, name))
            else:
                expect_as_missing(us, method, fill(template, name.replace("/", "%2F")), fill(template, "missing.wav"))
            other.must("HEAD", fill(template, name.replace("/", "%2F")))
        us.must(method, fill(template, getattr(us, attribute).replace("/", "%2F")), us.wav if method == "PUT" else None)
    return judge


def streamed(us, others, method, template):
    events = Events(us.lab, token=us.token)
    for owner in (*others, us):
        owner.lab.join(owner.uri, user=f"{owner.name}-visitor").hang_up()
        until(lambda: "visitor" not in str(owner.must("GET", f"/v1/conferences/{owner.room}/participants")), "it left")
    for kind, data in events:
        assert not FOREIGN.search(str(data)), kind
        if "acme-visitor" in str(data):
            return
    pytest.fail("the tenant's own event did not come")


JUDGES = {
    r"GET /(|console/{file}|healthz|readyz|openapi\.json|v1/access)": open_to_all,
    r"\w+ /(metrics|v1/(tokens|webhooks|centrex|trace|mrfps|nodes)(/.*)?)": closed,
    r"POST /v1/(conferences|factories)": created_as_own,
    r"GET /v1/(conferences|factories|recordings|sounds)": listed,
    r"GET /v1/records": listed,
    r"GET /v1/events": streamed,
    r"\w+ /v1/(conferences|factories)/{id}(/participants(/{pid})?|/floor|/play|/recording)?": under_an_id,
    r"(GET|DELETE) /v1/recordings/{\w+}": a_file("recording"),
    r"(GET|PUT|DELETE) /v1/sounds/{\w+}": a_file("sound"),
}


def judge_of(method, template):
    found = [judge for pattern, judge in JUDGES.items() if re.fullmatch(pattern, f"{method} {template}")]
    assert len(found) == 1, f"say in JUDGES what {method} {template} must do for a tenant"
    return found[0]


def test_a_route_without_a_judge_fails():
    for template in ("/v1/novelties", "/v1/conferences/{id}/novelties"):
        with pytest.raises(AssertionError, match="say in JUDGES"):
            judge_of("GET", template)


def test_every_route_keeps_a_tenant_to_its_own(lab):
    judges = {operation: judge_of(*operation) for operation in OPERATIONS}
    lab.start(centrex__enabled="yes")
    *others, us = (Owner(lab, *names) for names in (("house", None), ("rival", "rival"), ("acme", "acme")))
    until(lambda: all("'running'" in str(other.state()) for other in others), "the recordings run")
    before = [other.state() for other in others]
    for (method, template), judge in judges.items():
        print(method, template)
        judge(us, others, method, template)
    assert [other.state() for other in others] == before
