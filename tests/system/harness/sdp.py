"""Just enough SDP to write offers and to look into answers."""

import itertools
import re

_versions = itertools.count(1)


def describe(host, *lines):
    address = f"IN IP{6 if ':' in host else 4} {host}"
    return "\r\n".join(["v=0", f"o=- 1 {next(_versions)} {address}", "s=-", f"c={address}", "t=0 0",
                        *lines, ""])


def qos(local="none", remote="none", ours="mandatory", theirs="optional"):
    """A handset's segmented preconditions: current status, then the strength of each segment."""
    return [f"a=curr:qos local {local}", f"a=curr:qos remote {remote}",
            f"a=des:qos {ours} local sendrecv", f"a=des:qos {theirs} remote sendrecv"]


class Stream:
    def __init__(self, section, session):
        self.lines = section.strip().splitlines()
        self.kind, port, self.protocol, *self.formats = self.lines[0][2:].split()
        self.port = int(port)
        self.host = re.search(r"c=IN IP[46] (\S+)", section + session)[1]
        self.direction = next((line[2:] for line in self.lines
                               if line[2:] in ("inactive", "sendonly", "recvonly")), "sendrecv")

    def attribute(self, name, payload_type):
        prefix = f"a={name}:{payload_type} "
        return next((line[len(prefix):] for line in self.lines if line.startswith(prefix)), None)

    @property
    def preconditions(self):
        return {line[2:] for line in self.lines if re.match("a=(curr|des|conf):", line)}


def streams(text):
    session, *sections = re.split(r"(?m)^(?=m=)", text)
    return [Stream(section, session) for section in sections]


def audio(text):
    found = [stream for stream in streams(text) if stream.kind == "audio"]
    return next((stream for stream in found if stream.port), found[0])


def version(text):
    return int(re.search(r"(?m)^o=\S+ \d+ (\d+)", text)[1])
