"""A BFCP client on TCP (RFC 8855). libre's codec must accept whatever the server sends."""

import collections
import ctypes
import ctypes.util
import itertools
import re
import socket
import struct

from . import sdp
from .wait import PATIENCE

(FLOOR_REQUEST, FLOOR_RELEASE, REQUEST_QUERY, REQUEST_STATUS, USER_QUERY, USER_STATUS, FLOOR_QUERY, FLOOR_STATUS,
 CHAIR_ACTION, CHAIR_ACK, HELLO, HELLO_ACK, ERROR, _, _, GOODBYE, GOODBYE_ACK) = range(1, 18)
BENEFICIARY_ID, FLOOR_ID, REQUEST_ID, PRIORITY, STATUS, ERROR_CODE = range(1, 7)
ATTRIBUTES, PRIMITIVES, NAME, URI, BENEFICIARY, REQUEST, REQUESTED_BY, PER_FLOOR, OVERALL = range(10, 19)
STATUSES = [None, "pending", "accepted", "granted", "denied", "cancelled", "released", "revoked"]
OFFER = ["m=application 9 TCP/BFCP *", "a=setup:active", "a=connection:new", "a=floorctrl:c-only"]

Request = collections.namedtuple("Request", "id status position user name uri requester")
Ticket = collections.namedtuple("Ticket", "address conference user floor")


class Mbuf(ctypes.Structure):
    _fields_ = [("buf", ctypes.c_char_p), *((name, ctypes.c_size_t) for name in ("size", "pos", "end"))]


LIBRE = ctypes.CDLL(ctypes.util.find_library("re") or "libre.so")


def as_libre_reads(data):
    buffer, message, text = Mbuf(data, len(data), 0, len(data)), ctypes.c_void_p(), ctypes.create_string_buffer(1 << 17)
    assert LIBRE.bfcp_msg_decode(ctypes.byref(message), ctypes.byref(buffer)) == 0, data.hex()
    LIBRE.re_snprintf(text, ctypes.c_size_t(len(text)), b"%H", LIBRE.bfcp_msg_print, message)
    LIBRE.mem_deref(message)
    return text.value.decode()


def as_libre_writes(primitive, ticket, transaction, count, *attributes):
    """Each attribute is a type, the number of those after it that it holds, and a pointer to its value."""
    room = ctypes.create_string_buffer(1000)
    buffer = Mbuf(ctypes.cast(room, ctypes.c_char_p), len(room), 0, 0)
    assert LIBRE.bfcp_msg_encode(ctypes.byref(buffer), 1, False, primitive, ctypes.c_uint32(ticket.conference),
                                 transaction, ticket.user, count, *attributes) == 0
    return room.raw[:buffer.end]


def attribute(kind, value, *members, mandatory=True):
    value = (struct.pack("!H", value) if isinstance(value, int) else value) + b"".join(members)
    return bytes([kind << 1 | mandatory, 2 + len(value)]) + value + bytes(-(2 + len(value)) % 4)


def split(data):
    while data:
        yield data[0] >> 1, data[2:data[1]]
        data = data[data[1] + -data[1] % 4:]


def group(value):
    return int.from_bytes(value[:2], "big"), dict(split(value[2:]))


def read_request(value):
    number, members = group(value)
    status, position = group(members[OVERALL])[1][STATUS]
    user, about = group(members[BENEFICIARY])
    return Request(number, STATUSES[status], position, user, about.get(NAME, b"").decode(),
                   about.get(URI, b"").decode(), group(members.get(REQUESTED_BY, b""))[0])


def ticket_in(description):
    [stream] = [stream for stream in sdp.streams(description) if stream.protocol == "TCP/BFCP"]
    numbers = (int(re.search(rf"a={name}:(\d+)", description)[1]) for name in ("confid", "userid", "floorid"))
    return Ticket((stream.host, stream.port), *numbers)


class Message:
    def __init__(self, data):
        first, self.primitive, _, self.conference, self.transaction, self.user = struct.unpack_from("!BBHIHH", data)
        assert first == 0x20
        self.data, self.text, self.attributes = data, as_libre_reads(data), dict(split(data[12:]))
        self.requests = [read_request(value) for kind, value in split(data[12:]) if kind == REQUEST]
        self.error = self.attributes.get(ERROR_CODE, [None])[0]

    @property
    def request(self):
        assert len(self.requests) == 1, self.text
        return self.requests[0]


class Client:
    def __init__(self, ticket):
        assert ticket.address[0] in ("127.0.0.1", "::1")
        self.ticket, self.user, self.floor = ticket, ticket.user, attribute(FLOOR_ID, ticket.floor)
        self.socket = socket.create_connection(ticket.address, PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream, self.transactions, self.unread, self.trace = self.socket.makefile("rb"), itertools.count(1), [], []

    def close(self):
        self.stream.close()
        self.socket.close()

    def encode(self, primitive, *attributes, version=1, **changes):
        ticket, payload = self.ticket._replace(**changes), b"".join(attributes)
        return struct.pack("!BBHIHH", version << 5, primitive, len(payload) // 4, ticket.conference,
                           next(self.transactions), ticket.user) + payload

    def read(self):
        """The next message, or None once the server has closed the connection."""
        try:
            header = self.stream.read(12)
        except ConnectionResetError:
            return None
        if not header:
            return None
        message = Message(header + self.stream.read(4 * int.from_bytes(header[2:4], "big")))
        self.trace.append(message.text)
        return message

    def take(self, where):
        while not (found := next(filter(where, self.unread), None)):
            self.unread.append(self.read())
            assert self.unread[-1], "the connection has ended"
        self.unread.remove(found)
        return found

    def response_to(self, data):
        response = self.take(lambda message: message.transaction)
        assert response.data[4:12] == data[4:12], response.text
        return response

    def exchange(self, data):
        self.socket.sendall(data)
        return self.response_to(data)

    def ask(self, primitive, *attributes, **changes):
        return self.exchange(self.encode(primitive, *attributes, **changes))

    def request(self, beneficiary=None):
        return self.ask(FLOOR_REQUEST, self.floor, attribute(BENEFICIARY_ID, beneficiary.user) if beneficiary else b"")

    def release(self, request):
        return self.ask(FLOOR_RELEASE, attribute(REQUEST_ID, request.id))

    def decide(self, request, status, position=0):
        decision = attribute(STATUS, bytes([STATUSES.index(status), position]))
        return self.ask(CHAIR_ACTION, attribute(REQUEST, request.id, attribute(PER_FLOOR, self.ticket.floor, decision)))

    def expect(self, status, position=0):
        """The next unsolicited FloorRequestStatus must say this."""
        request = self.take(lambda message: message.primitive == REQUEST_STATUS and not message.transaction).request
        assert (request.status, request.position) == (status, position)
        return request

    def expect_floor(self, *clients):
        """Waits for an unsolicited FloorStatus that lists these, in this order."""
        return self.take(lambda message: message.primitive == FLOOR_STATUS and not message.transaction
                         and [request.user for request in message.requests] == [client.user for client in clients])

    def expect_end(self):
        while self.read():
            pass
