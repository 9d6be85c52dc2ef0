"""A scripted SIP user agent, over UDP, TCP or TLS."""

import collections
import contextlib
import re
import selectors
import socket
import ssl
import struct
import threading
import time
import uuid

from .net import family, hostport, udp
from .wait import PATIENCE

ALLOW = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, REFER, MESSAGE, SUBSCRIBE, NOTIFY"
SDP = "application/sdp"
MMTEL = ';+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel"'
FOCUS = f";isfocus{MMTEL};audio;video"


def token():
    return uuid.uuid4().hex[:12]


def uri_of(value):
    found = re.search(r"<([^>]*)>", value)
    return found[1] if found else value.split(";")[0].strip()


def tag_of(value):
    found = re.search(r";\s*tag=([^;\s]+)", value.rsplit(">", 1)[-1])
    return found[1] if found else ""


class Message:
    def __init__(self, raw, send_back=None):
        self.raw, self.send_back = raw, send_back
        head, _, self.body = raw.decode("utf-8", "replace").partition("\r\n\r\n")
        self.line, *lines = head.split("\r\n")
        self.headers = [(name.strip().lower(), value.strip())
                        for name, _, value in (line.partition(":") for line in lines)]
        first, second = self.line.split()[:2]
        self.status = int(second) if first == "SIP/2.0" else 0
        self.uri = "" if self.status else second
        number, self.method = (self["cseq"].split() + ["0", ""])[:2]
        self.cseq = int(number)

    def __getitem__(self, name):
        return ", ".join(value for key, value in self.headers if key == name)

    def __repr__(self):
        return self.raw.decode("utf-8", "replace")

    def items(self, name):
        return [value.strip() for value in re.findall(r'(?:"(?:\\.|[^"\\])*"|<[^>]*>|[^,])+', self[name])]

    def expect(self, *statuses):
        assert self.status in statuses, f"{self.method} got '{self.line}' {self['warning']}, not {statuses}"
        return self


class Agent:
    """One transport address and any number of dialogs. `automatic` has a status or a function for what it answers."""

    def __init__(self, server, transport="udp", host=None, trusts=None, shows=None, port=0):
        """For TLS, `trusts` and `shows` are the SSLContexts of the connections that it makes and takes."""
        self.shows, self.busy = shows, threading.Lock() if transport == "tls" else contextlib.nullcontext()
        self.server, self.transport, self.host = server, transport, host or server[0]
        self.automatic = {"NOTIFY": 200, "BYE": 200, "OPTIONS": 200}
        self.inbox, self.trace, self.copies, self.replies = [], [], collections.Counter(), {}
        self.arrived, self.selector, self.open = threading.Condition(), selectors.DefaultSelector(), True
        if transport == "udp":
            self.socket = udp(self.host, port)
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
            self.selector.register(self.socket, selectors.EVENT_READ, self._read_datagram)
        else:
            self.socket = socket.create_server((self.host, port), family=family(self.host))
            self.selector.register(self.socket, selectors.EVENT_READ, self._accept)
            if trusts or not shows:
                stream = socket.create_connection(server, source_address=(self.host, 0))
                self.connection = self._watch(trusts.wrap_socket(stream, server_hostname=server[0]) if trusts
                                              else stream)
        self.address = hostport(self.host, self.socket.getsockname()[1])
        self.uri_host = self.address + f";transport={transport}" * (transport != "udp")
        threading.Thread(target=self._run, daemon=True).start()

    def close(self):
        self.open = False

    def disconnect(self, reset):
        """Ends the connection that it made. For an `automatic` function, which runs in the reading thread."""
        self.selector.unregister(self.connection)
        self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))
        self.connection.close()

    def _run(self):
        while self.open:
            for key, _ in self.selector.select(0.1):
                key.data(key.fileobj)
        for key in list(self.selector.get_map().values()):
            key.fileobj.close()

    def _accept(self, listener):
        stream = listener.accept()[0]
        try:
            self._watch(self.shows.wrap_socket(stream, server_side=True) if self.shows else stream)
        except OSError as error:
            self.trace.append(f"handshake failed: {error}")

    def _watch(self, connection):
        pending = bytearray()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.selector.register(connection, selectors.EVENT_READ, lambda c: self._read_stream(c, pending))
        return connection

    def _receive(self, connection):
        if self.transport != "tls":
            return connection.recv(1 << 16)
        # What has come may be no data, and two threads must not be in one TLS connection.
        with self.busy:
            connection.setblocking(False)
            try:
                return connection.recv(1 << 16)
            finally:
                connection.setblocking(True)

    def _write(self, connection, raw):
        with self.busy:
            connection.sendall(raw)

    def _read_stream(self, connection, pending):
        try:
            data = self._receive(connection)
        except ssl.SSLWantReadError:
            return
        except OSError:
            data = b""
        if not data:
            self.selector.unregister(connection)
        pending += data
        while found := re.match(rb"(?is)\s*((?:(?!\r\n\r\n).)*?\r\ncontent-length: *(\d+).*?\r\n\r\n)", pending):
            end = found.end() + int(found[2])
            if end > len(pending):
                break
            self._deliver(bytes(pending[found.start(1):end]), lambda raw: self._write(connection, raw))
            del pending[:end]

    def _read_datagram(self, sock):
        raw, source = sock.recvfrom(65535)
        self._deliver(raw, lambda reply: sock.sendto(reply, source))

    def _deliver(self, raw, send_back):
        self.copies[raw] += 1
        if self.copies[raw] > 1:
            if raw in self.replies:
                send_back(self.replies[raw])
            return
        message = Message(raw, send_back)
        self.trace.append(f"<- {message}")
        if not message.status and message.method in self.automatic:
            answer = self.automatic[message.method]
            answer(message) if callable(answer) else self.reply(message, answer)
        with self.arrived:
            self.inbox.append(message)
            self.arrived.notify_all()

    def send_raw(self, raw):
        if self.transport == "udp":
            self.socket.sendto(raw, self.server)
        else:
            self._write(self.connection, raw)

    def send(self, lines, body="", through=None):
        body = body if isinstance(body, bytes) else body.encode()
        head = "\r\n".join([*lines, f"Content-Length: {len(body)}", "", ""])
        raw = head.encode("utf-8", "surrogateescape") + body
        self.trace.append("-> " + raw.decode("utf-8", "replace")[:3000])
        (through or self.send_raw)(raw)
        return raw

    def reply(self, request, status, headers=(), body="", tag="callee"):
        to = request["to"] if tag_of(request["to"]) else f"{request['to']};tag={tag}"
        lines = [f"SIP/2.0 {status} Reply", *(f"Via: {via}" for via in request.items("via")),
                 f"From: {request['from']}", f"To: {to}", f"Call-ID: {request['call-id']}",
                 f"CSeq: {request['cseq']}", *headers]
        if request.method in ("INVITE", "UPDATE", "REFER") and 100 < status < 300:
            lines.append(f"Contact: <sip:{tag}@{self.uri_host}>")
            lines += [f"Record-Route: {route}" for route in request.items("record-route")]
        if body:
            lines.append(f"Content-Type: {SDP}")
        self.replies[request.raw] = self.send(lines, body, request.send_back)
        return self.replies[request.raw]

    def poll(self, wanted, seconds):
        """Takes the first message that `wanted` accepts, or returns None after `seconds`."""
        deadline = time.monotonic() + seconds
        with self.arrived:
            while not (found := next(filter(wanted, self.inbox), None)):
                if not self.arrived.wait(max(0, deadline - time.monotonic())):
                    return None
            self.inbox.remove(found)
            return found

    def incoming(self, method, where=lambda m: True):
        message = self.poll(lambda m: not m.status and m.method == method and where(m), PATIENCE)
        assert message, f"no {method} came"
        return message

    def expect_none(self, method, seconds=0.4):
        message = self.poll(lambda m: not m.status and m.method == method, seconds)
        assert not message, f"an unexpected {method} came"


class Dialog:
    """The caller's side of a dialog, as it looks after the CSCFs."""

    def __init__(self, agent, target, user="alice", name=None, allow=ALLOW):
        self.agent, self.target, self.allow = agent, target, allow
        self.identity = user if ":" in user else f"sip:{user}@example.net"
        self.asserted = self.local = f'"{name or user.title()}" <{self.identity}>'
        self.remote, self.contact = f"<{target}>", f"<sip:ue@{agent.uri_host}>"
        self.tag, self.call_id, self.cseq = token(), token(), 0
        self.routes, self.sent, self.answer = [], {}, None

    @classmethod
    def as_callee(cls, agent, request, tag="callee"):
        dialog = cls(agent, uri_of(request["contact"]), uri_of(request["to"]), "Callee")
        dialog.tag, dialog.call_id, dialog.remote = tag, request["call-id"], request["from"]
        dialog.routes = request.items("record-route")
        return dialog

    @property
    def name(self):
        """The dialog as Replaces and Join name it to the other side."""
        return f"{self.call_id};to-tag={tag_of(self.remote)};from-tag={self.tag}"

    def refer(self, target, *headers, status=200):
        return self.request("REFER", [f"Refer-To: <{target}>", *headers]).expect(status)

    def outcome(self, accepted):
        """The status in the last NOTIFY for a REFER."""
        notify = self.incoming("NOTIFY", lambda m: m["event"] == f"refer;id={accepted.cseq}"
                               and m["subscription-state"] == "terminated;reason=noresource")
        assert notify["content-type"].startswith("message/sipfrag")
        return int(notify.body.split()[1])

    def send(self, method, headers=(), body="", kind=SDP):
        self.cseq += 1
        self._transmit(method, self.cseq, "z9hG4bK" + token(), self.target, self.remote, headers, body, kind)
        return self.cseq

    def _transmit(self, method, cseq, branch, target, to, headers=(), body="", kind=SDP):
        lines = [f"{method} {target} SIP/2.0",
                 f"Via: SIP/2.0/{self.agent.transport.upper()} {self.agent.address};branch={branch}",
                 "Max-Forwards: 67", f"From: {self.local};tag={self.tag}", f"To: {to}",
                 f"Call-ID: {self.call_id}", f"CSeq: {cseq} {method}",
                 *(f"Route: {route}" for route in self.routes), *headers]
        if method not in ("ACK", "BYE", "CANCEL", "PRACK"):
            optional = {"Contact": self.contact, "P-Asserted-Identity": self.asserted, "Allow": self.allow}
            lines += [f"{name}: {value}" for name, value in optional.items() if value]
        if body and kind:
            lines.append(f"Content-Type: {kind}")
        self.last = self.agent.send(lines, body)
        self.sent.setdefault(cseq, (branch, target, to))

    def poll(self, cseq, method, seconds, least=200):
        response = self.agent.poll(lambda m: m["call-id"] == self.call_id and m.cseq == cseq
                                   and m.method == method and m.status >= least, seconds)
        if response and 100 < response.status < 300 and method not in ("CANCEL", "OPTIONS"):
            self.remote = response["to"]
            self.target = uri_of(response["contact"]) or self.target
            self.routes = self.routes or response.items("record-route")[::-1]
        if response and method == "INVITE" and response.status >= 300:
            branch, target, _ = self.sent[cseq]
            self._transmit("ACK", cseq, branch, target, response["to"])
        return response

    def response(self, cseq, method="INVITE", least=200):
        response = self.poll(cseq, method, PATIENCE, least)
        assert response, f"no response to {method}"
        return response

    def request(self, method, headers=(), body="", kind=SDP):
        return self.response(self.send(method, headers, body, kind), method)

    def progress(self, cseq):
        """The reliable 183 to an INVITE."""
        response = self.response(cseq, least=101).expect(183)
        assert response["rseq"] and "100rel" in response.items("require")
        return response

    def prack(self, provisional, body="", headers=()):
        return self.request("PRACK", [f"RAck: {provisional['rseq']} {provisional.cseq} INVITE", *headers], body)

    def ack(self, cseq, body=""):
        self._transmit("ACK", cseq, "z9hG4bK" + token(), self.target, self.remote, body=body)

    def send_cancel(self, cseq, headers=()):
        self._transmit("CANCEL", cseq, *self.sent[cseq], headers)

    def cancel(self, cseq):
        self.send_cancel(cseq)
        return self.response(cseq, "CANCEL")

    def invite(self, body, headers=(), kind=SDP):
        """Runs an INVITE with an offer to its end. `self.answer` is the SDP that came back."""
        cseq = self.send("INVITE", headers, body, kind)
        while True:
            response = self.response(cseq, least=101)
            if response.body and response.status < 300:
                self.answer = response.body
            if response.status == 200:
                self.ack(cseq)
            if response.status >= 200:
                return response
            self.prack(response).expect(200)

    def hang_up(self):
        self.request("BYE").expect(200)

    def incoming(self, method, where=lambda m: True):
        return self.agent.incoming(
            method, lambda m: m["call-id"] == self.call_id and tag_of(m["to"]) == self.tag and where(m))
