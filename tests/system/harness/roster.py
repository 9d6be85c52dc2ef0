"""A subscriber to the conference package that holds each document to RFC 4575's rules."""

import subprocess
from xml.etree import ElementTree

from .lab import TESTDATA

ORDER = {
    "conference-info": ["conference-description", "conference-state", "users"],
    "conference-description": ["subject", "maximum-user-count"],
    "conference-state": ["user-count", "active", "locked"],
    "user": ["display-text", "roles", "endpoint"],
    "endpoint": ["referred", "status", "joining-method", "joining-info", "disconnection-method", "media"],
    "media": ["type", "status", "floor"],
}


def parse(body, schema):
    """Parses a document, and validates it where the public schemas are at hand."""
    if TESTDATA:
        check = subprocess.run(["xmllint", "--nonet", "--noout", "--schema", TESTDATA / "xsd" / schema, "-"],
                               input=body.encode(), capture_output=True)
        assert check.returncode == 0, check.stderr.decode()
    return ElementTree.fromstring(body)


def _name(element):
    return element.tag.split("}")[1]


class Roster:
    def __init__(self, dialog, expires=3600, event="conference"):
        self.dialog, self.event = dialog, event
        self.users, self.version, self.text = {}, 0, ""
        self.accepted = self.subscribe(expires)
        self.first = self.next()
        assert self.first is None or self.first.get("state") == "full"

    def subscribe(self, expires):
        return self.dialog.request("SUBSCRIBE", [f"Event: {self.event}", f"Expires: {expires}",
                                                 "Accept: application/conference-info+xml"]).expect(200)

    def next(self):
        """Takes a NOTIFY. Returns its document, or None if it ends the subscription."""
        self.last = self.dialog.incoming("NOTIFY", lambda m: m["event"] == self.event)
        root = self._apply(self.last.body) if self.last.body else None
        return None if self.last["subscription-state"].startswith("terminated") else root

    def _apply(self, body):
        assert self.last["content-type"] == "application/conference-info+xml"
        assert '<conference-info xmlns="urn:ietf:params:xml:ns:conference-info"' in body
        root = parse(body, "conference.xsd")
        for element in root.iter():
            if _name(element) in ORDER:
                places = [ORDER[_name(element)].index(_name(child)) for child in element]
                assert places == sorted(places)
        version, full = int(root.get("version")), root.get("state") == "full"
        assert version == self.version + 1 or full and version > self.version
        assert root.find("{*}users").get("state") == root.get("state")
        self.version, self.text = version, self.text + body
        if full:
            self.users = {}
        for user in root.iterfind("{*}users/{*}user"):
            # Like a handset: only the first endpoint counts.
            self.users[user.get("entity")] = user.find("{*}endpoint/{*}status").text
        self.users = {user: status for user, status in self.users.items() if status != "disconnected"}
        return root

    def shows(self, users):
        """Follows the notifications until the roster is this. Returns the last document."""
        root = None
        while self.users != users:
            root = self.next()
            assert root is not None, f"the subscription ended with {self.users}"
        return root

    def ends(self):
        while self.next() is not None:
            pass
        return self.last["subscription-state"]
