"""One test's world: a server on loopback, and the peers that talk to it."""

import os
import pathlib

from . import sdp
from .h248 import Mrfp
from .net import MEDIA_PORTS, free_port, hostport
from .phone import Phone
from .server import TOKEN, Server
from .sip import Agent, Dialog, token
from .wait import LABOUR, until

DOMAIN = "conf.example.net"
FOCUS_ONLY = ("media.timeout", "media.codecs", "media.srtp", "media.pin_timeout", "media.latch")
# Public schemas and conformance messages, which are not ours to ship. See doc/internals/development.md.
TESTDATA = pathlib.Path(os.environ["CONFORMANCE_DATA"]) if os.environ.get("CONFORMANCE_DATA") else None


class Lab:
    def __init__(self, folder):
        self.folder, self.host, self.transport = folder, "127.0.0.1", "udp"
        self.sip_port, self.http_port, self.h248_port = free_port(), free_port(), free_port()
        self.started, self.parts, self.path = None, [], None
        self.h248_timeout = "15s"

    def notice_h248_failures(self):
        """For a test in which an MRFP or its controller falls silent. In any other, a slow one must not seem to."""
        self.h248_timeout = "3s"

    def settings(self, **changes):
        """Settings are written section__key=value; None leaves one at its default."""
        listen = [f"{transport}:{hostport(host, self.sip_port)}"
                  for host in ("127.0.0.1", "::1") for transport in ("udp", "tcp")]
        return {"sip.listen": ", ".join(listen), "sip.domain": DOMAIN,
                "http.listen": f"127.0.0.1:{self.http_port}", "http.token": TOKEN,
                "media.address": "127.0.0.1, ::1", "media.ports": MEDIA_PORTS, "log.level": "debug",
                "media.pin_timeout": "120s", "http.request_timeout": "600s",
                # What a caller costs depends on the machine and the build.
                "media.budget": 0,
                **{key.replace("__", "."): value for key, value in changes.items()}}

    def start(self, options=None, **changes):
        if os.environ.get("PLENUM_TEST_DRIVER") == "h248" and "media__driver" not in changes:
            self.start_controller(options=options, **changes)
            self.mrfp("mrfp", **{key: value for key, value in self.settings(**changes).items()
                                 if key.startswith("media.") and key not in FOCUS_ONLY})
            return self.started
        self.started = Server(self.folder, self.settings(**changes), **(options or {}))
        self.started.wait_until_up()
        return self.started

    def start_controller(self, **changes):
        listen = ", ".join(f"{transport}:127.0.0.1:{self.h248_port}" for transport in ("udp", "tcp"))
        return self.start(media__driver="h248", h248__listen=listen, **{"h248__timeout": self.h248_timeout, **changes})

    def mrfps(self):
        return {item["id"]: item for item in self.rest("GET", "/v1/mrfps").body["items"]}

    def mrfp(self, name, controller=None, wait=True, **options):
        options.setdefault("h248.timeout", self.h248_timeout)
        made = self.keep(Mrfp(self.folder, name, controller or self.h248_port, **options))
        if wait:
            until(lambda: self.mrfps().get(f"<{name}>", {}).get("state") == "in-service", "it is in service", LABOUR)
        return made

    @property
    def server(self):
        return self.started or self.start()

    def rest(self, *arguments, **options):
        return self.server.rest(*arguments, **options)

    def conference(self, **fields):
        """Creates a conference and returns its URI. `self.path` is then its resource."""
        made = self.rest("POST", "/v1/conferences", {"id": "room" + token(), **fields})
        assert made.status == 201, made.body
        self.path = made.headers["Location"]
        return made.body["uri"]

    def participants(self):
        return self.rest("GET", self.path + "/participants?limit=1000").body["items"]

    def quality(self, index=0):
        """The API leaves out the figures of a line if they are slow to come."""
        return until(lambda: self.participants()[index]["quality"], "the figures come")

    def expect_statuses(self, *statuses):
        until(lambda: [p["status"] for p in self.participants()] == list(statuses), f"statuses {statuses}")

    def keep(self, part):
        self.parts.append(part)
        return part

    def agent(self, transport=None, host=None):
        if (transport or self.transport) == "tcp":
            assert self.server.running
        return self.keep(Agent((self.host, self.sip_port), transport or self.transport, host))

    def phone(self, codec="PCMA", *tones, host=None, **options):
        return self.keep(Phone(host or self.host, codec, tones, **options))

    def dialog(self, uri, user="alice", agent=None, **options):
        return Dialog(agent or self.agent(), uri, user, **options)

    def join(self, uri, phone=None, user="alice", headers=(), **options):
        """A plain call, without preconditions."""
        call, phone = self.dialog(uri, user, **options), phone or self.phone()
        call.invite(phone.offer(), headers).expect(200)
        call.phone = phone.connect(sdp.audio(call.answer))
        return call

    def behind_cscf(self, **changes):
        """Starts the server, and returns the agent that gets every request it originates."""
        cscf = self.agent("udp")
        self.start(sip__outbound_proxy=f"sip:{cscf.address}", **changes)
        return cscf

    def dial_out(self, uri, status=202):
        response = self.rest("POST", self.path + "/participants", {"uri": uri})
        assert response.status == status, response.body
        return response

    def pick_up(self, agent, invite, phone=None, headers=(), tag="callee"):
        """Answers a call from the focus, and returns the callee's side of it."""
        phone = phone or self.phone()
        agent.reply(invite, 200, headers, phone.offer(), tag)
        call = Dialog.as_callee(agent, invite, tag)
        call.incoming("ACK", lambda m: m.cseq == invite.cseq)
        call.phone = phone.connect(sdp.audio(invite.body))
        return call

    def check_and_stop(self):
        for part in self.parts:
            if isinstance(part, Mrfp):
                part.check_log()
        server = self.started
        if not server:
            return
        if server.running:
            if server.held():
                for conference in server.rest("GET", "/v1/conferences?limit=1000").body["items"]:
                    server.rest("DELETE", f"/v1/conferences/{conference['id']}")
            server.expect_nothing_held()
            server.stop()
        assert server.wait() in (0, -9), server.log
        server.check_log()

    def close(self):
        for part in [*self.parts, self.started]:
            if part:
                part.close()
        # pytest shows this only if the test failed.
        for part in self.parts:
            print("\n".join(getattr(part, "trace", ())[-40:]))
        print(self.started.log[-6000:] if self.started else "")
