"""A reader of the event stream."""

import json

from .server import TOKEN


class Events:
    def __init__(self, lab, query="", last=None, server=None, token=TOKEN):
        self.connection = (server or lab.server).connect()
        headers = {"Authorization": f"Bearer {token}", **({"Last-Event-ID": last} if last else {})}
        self.connection.request("GET", "/v1/events" + query, headers=headers)
        self.response, self.last = self.connection.getresponse(), last
        assert self.response.headers["Content-Type"] == "text/event-stream"
        lab.keep(self)

    def __iter__(self):
        fields = {}
        while line := self.response.readline().decode():
            name, _, value = line.rstrip("\n").partition(": ")
            fields[name] = value
            if line == "\n" and "event" in fields:
                self.last, event, fields = fields["id"], (fields["event"], json.loads(fields["data"])), {}
                yield event

    def up_to(self, wanted):
        """The types of the events up to one of this type, and that one's data."""
        types = []
        for kind, data in self:
            types.append(kind)
            if kind == wanted:
                return types, data

    def close(self):
        self.connection.close()
