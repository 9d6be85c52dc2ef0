"""The Mp interface: plenum-mrfp, a link that records and loses, and a peer that speaks by hand."""

import itertools
import random
import re
import select
import subprocess
import threading

from .net import MEDIA_PORTS, free_port, udp
from .server import BUILD, ROOT, Process, flags
from .wait import LABOUR, PATIENCE


class Mrfp(Process):
    def __init__(self, folder, name, controller, transport="udp", port=None, **settings):
        """`controller` is a port, or a list of them."""
        self.port = port or free_port()
        ports = controller if isinstance(controller, (list, tuple)) else [controller]
        controllers = ", ".join(f"{transport}:127.0.0.1:{each}" for each in ports)
        chosen = {"h248.controller": controllers, "h248.mid": f"<{name}>",
                  "h248.listen": f"{transport}:127.0.0.1:{self.port}", "log.level": "debug",
                  "media.address": "127.0.0.1, ::1", "media.ports": MEDIA_PORTS, "media.budget": 0, **settings}
        super().__init__([BUILD / "plenum-mrfp", *flags(chosen)], folder, name)


class Link:
    """Stands between one gateway and its controller. `sent` is what both said, in order."""

    def __init__(self, controller, loss=0.0):
        self.socket, self.controller, self.gateway = udp("127.0.0.1"), ("127.0.0.1", controller), None
        self.port = self.socket.getsockname()[1]
        self.loss, self.chance, self.sent, self.open = loss, random.Random(1), [], True
        self.thread = threading.Thread(target=self._run)
        self.thread.start()

    def _run(self):
        while self.open:
            if select.select([self.socket], [], [], 0.05)[0]:
                data, source = self.socket.recvfrom(65536)
                if source != self.controller:
                    self.gateway = source
                self.sent.append(data.decode())
                if self.gateway and not self._loses(self.sent[-1]):
                    self.socket.sendto(data, self.gateway if source == self.controller else self.controller)

    def _loses(self, text):
        """A third copy gets through a link that is not dead, so that chance fails no test."""
        return self.loss == 1 or (self.chance.random() < self.loss and self.sent.count(text) < 3)

    def commands(self):
        """The requests that concern a termination, without their retransmissions."""
        wanted = r"Transaction = .*(Add = \$|(Modify|Subtract) = rtp)"
        return list(dict.fromkeys(text for text in self.sent if re.search(wanted, text, re.S)))

    @property
    def trace(self):
        return self.sent

    def close(self):
        self.open = False
        self.thread.join()
        self.socket.close()


class Controller:
    """Takes one gateway's registration, and then sends it whatever a test writes."""

    def __init__(self, name="mrfc"):
        self.name = name
        self.socket, self.ids, self.trace, self.unread = udp("127.0.0.1"), itertools.count(100), [], []
        self.socket.settimeout(PATIENCE)
        self.port, self.gateway = self.socket.getsockname()[1], None

    def send(self, text, version=2):
        self.socket.sendto(f"MEGACO/{version} <{self.name}> {text}".encode(), self.gateway)

    def receive(self, pattern):
        while not (found := [text for text in self.unread if re.search(pattern, text, re.S)]):
            data, self.gateway = self.socket.recvfrom(65536)
            self.trace.append(data.decode())
            self.unread.append(data.decode())
        self.unread.remove(found[0])
        return found[0]

    def answer(self, pattern, reply, version=2):
        request = self.receive(pattern)
        self.send(f"P = {re.search(r'Transaction = ([0-9]+)', request)[1]} {{ {reply} }}", version)
        return request

    def accept(self, method="Restart"):
        self.answer(method, "C = - { SC = ROOT { SV { V = 2 } } }", version=1)
        return self

    def ask(self, actions, number=None):
        number = number or next(self.ids)
        self.send(f"T = {number} {{ {actions} }}")
        return self.receive(rf"Reply = {number}\b")

    def introduce(self, node, predecessors=""):
        return self.ask(f'C = - {{ MF = ROOT {{ M {{ TS {{ plenum/node = "{node}", '
                        f'plenum/predecessors = "{predecessors}" }} }} }} }}')

    def terminations(self):
        return set(re.findall(r"rtp/\d+", self.ask("C = * { AV = * { AT { } } }")))

    def add(self, phone, context="$", extra=""):
        """Connects a phone, and returns the context and the termination."""
        reply = self.ask(f"C = {context} {{ A = $ {{ {media(phone.port)}{extra} }} }}")
        return re.search(r"Context = (\d+)", reply)[1], re.search(r"Add = (\S+)", reply)[1], reply

    def close(self):
        self.socket.close()


def media(port):
    formats = "RTP/AVP 8 101\na=rtpmap:101 telephone-event/8000\n"
    return (f"M {{ O {{ MO = SR, RV = ON }}, L {{\nv=0\nc=IN IP4 $\nm=audio $ {formats}}}, "
            f"R {{\nv=0\nc=IN IP4 127.0.0.1\nm=audio {port} {formats}}} }}")


def shuffled(samples, count):
    """Yields samples with a few words dropped, or replaced by words of the others."""
    chance = random.Random(2)
    split = [re.findall(r"[\w/.-]+\s*|\S\s*", sample) for sample in samples]
    every = [word for words in split for word in words if word[0] not in "{},="]
    for _ in range(count):
        words = list(chance.choice(split))
        for _ in range(chance.randrange(3)):
            at = chance.randrange(len(words))
            words[at:at + chance.randrange(1, 4)] = chance.sample(every, chance.randrange(2))
        yield "".join(words)


def expect_megaco_decodes(messages, folder):
    """Holds messages against the grammar of Erlang/OTP's megaco."""
    paths = [folder / f"{number}.h248" for number, _ in enumerate(messages)]
    for path, text in zip(paths, messages):
        path.write_bytes(text.encode())
    done = subprocess.run(["escript", ROOT / "tests/system/harness/decode.escript", *paths],
                          capture_output=True, text=True, timeout=LABOUR)
    assert messages and done.stdout == f"{len(messages)} decoded\n", done.stdout + done.stderr
