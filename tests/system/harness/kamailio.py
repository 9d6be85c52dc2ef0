"""A real Kamailio, with one of the files in conf/."""

import os
import signal

from .net import free_port
from .server import ROOT, Process
from .sip import Agent, Dialog
from .wait import until


class Kamailio(Process):
    def __init__(self, folder, file, **defines):
        self.address = ("127.0.0.1", free_port())
        words = [word for name, value in defines.items()
                 for word in ("-A", name if value is None else f'{name}="{value}"')]
        super().__init__(["/usr/sbin/kamailio", "-DD", "-E", "-f", ROOT / "conf" / file, "-Y", folder,
                          "-l", "udp:%s:%d" % self.address, *words], folder, "kamailio", start_new_session=True)

    @property
    def trace(self):
        return [self.log]

    def close(self):
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def register(lab, kamailio, user):
    agent = lab.keep(Agent(kamailio.address))
    dialog = Dialog(agent, f"sip:{user}@example.net", user)
    assert until(lambda: dialog.poll(dialog.send("REGISTER"), "REGISTER", 0.5), "Kamailio answers").status == 200
    return agent
