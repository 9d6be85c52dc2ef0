"""Centrex between real phones: what baresip hears after pickup, hold and transfer."""

import collections
import os
import select
import threading
import time

import numpy
import pytest

from harness import sdp
from harness.baresip import Baresip
from harness.centrex import ANN, BEA, CAL, GROUP, replacing
from harness.kamailio import register
from harness.net import free_port, udp
from harness.phone import level
from harness.sip import Dialog
from harness.sounds import put_tone
from harness.srtp import SecurePhone
from harness.wait import LABOUR, until

from .test_control import behind_kamailio

RATE, MUSIC = 48000, 700
TONES = {440, MUSIC, 1000, 1700}


class Earpiece:
    """A pipe that ALSA plays into, emptied at the pace of a sound card. baresip's own recording stops at a hold."""

    def __init__(self, path):
        os.mkfifo(path)
        self.pipe, self.open = os.open(path, os.O_RDWR), True
        self.frames = collections.deque(maxlen=25)
        threading.Thread(target=self._run, daemon=True).start()

    def close(self):
        self.open = False

    def _run(self):
        while self.open:
            if select.select([self.pipe], [], [], 0.1)[0]:
                frame = numpy.frombuffer(os.read(self.pipe, 2 * RATE // 50), numpy.int16)
                # The phone plays zeros while a slow machine keeps its packets waiting.
                if frame.any():
                    self.frames.append(frame)
                time.sleep(0.02)
        os.close(self.pipe)

    def hears(self, hz):
        frames = list(self.frames)
        return frames and {tone for tone in TONES if level(numpy.concatenate(frames), RATE, tone) > 500} == {hz}


class DeskPhone(Baresip):
    """It numbers its codecs from 96, in the order given."""

    def __init__(self, lab, kamailio, uri, hz, codecs, account):
        self.console, self.earpiece = ("127.0.0.1", free_port()), Earpiece(lab.folder / f"ear{hz}")
        settings = ["cons_listen %s:%d" % self.console, "module cons.so", "module alsa.so",
                    f"ausrc_srate {RATE}", f"auplay_srate {RATE}"]
        self.launch(lab, "127.0.0.1", RATE, hz, settings,
                    f'<{uri}>;outbound="sip:{kamailio.address[0]}:{kamailio.address[1]}";audio_codecs={codecs}'
                    f";audio_player=alsa,file:../ear{hz}{account}")

    def close(self):
        super().close()
        self.earpiece.close()

    def command(self, line):
        with udp(self.console[0]) as sock:
            sock.sendto(f"/{line}\n".encode(), self.console)

    def wait_for(self, words, times=1):
        until(lambda: self.log.count(words) >= times, f"baresip says {words}", LABOUR)

    def expect(self, hz):
        self.earpiece.frames.clear()
        until(lambda: self.earpiece.hears(hz), f"{self.hz} hears {hz}", LABOUR)


def group_behind_kamailio(lab, keys="keep"):
    """baresip 1.0 keeps the first SRTP key of a call."""
    kamailio = behind_kamailio(lab, centrex__transfer_keys=keys)
    members = [{"extension": str(101 + i), "uri": uri} for i, uri in enumerate((ANN, BEA, CAL))]
    assert lab.rest("PUT", GROUP, {"pickup_code": "*8", "members": members}).status == 201
    return kamailio


@pytest.mark.parametrize("account", ["", ";mediaenc=srtp-mand"], ids=["rtp", "srtp"])
def test_baresip_hears_pickup_music_and_transfer(lab, account):
    put_tone(lab, "music", MUSIC)
    kamailio = group_behind_kamailio(lab)
    ann, bea, cal = phones = [lab.keep(DeskPhone(lab, kamailio, *kind, account)) for kind in [
        (ANN, 440, "opus/48000/1,AMR/8000/1"), (BEA, 1000, "AMR-WB/16000/1,opus/48000/1"),
        (CAL, 1700, "AMR-WB/16000/1,opus/48000/1")]]
    for phone in phones:
        phone.wait_for("200 OK")

    ann.command("dial sip:102@example.net")
    bea.wait_for("Incoming call")
    cal.command("dial sip:*8@example.net")
    ann.expect(cal.hz)
    cal.expect(ann.hz)

    cal.command("hold")
    ann.expect(MUSIC)
    cal.command("resume")
    ann.expect(cal.hz)

    cal.command("transfer sip:102@example.net")
    bea.wait_for("Incoming call", 2)
    bea.command("accept")
    bea.expect(ann.hz)
    ann.expect(bea.hz)
    bea.command("hold")
    ann.expect(MUSIC)
    bea.command("resume")
    ann.expect(bea.hz)
    bea.expect(ann.hz)
    bea.command("hangup")
    lab.server.expect_nothing_held()


@pytest.mark.parametrize("keys, transferee, target", [
    ("keep", "PCMA/SRTP", "PCMA/SRTP"), ("keep", "PCMA/SRTP", "PCMU/RTP"),
    ("new", "PCMA/RTP", "PCMU/RTP"), ("new", "PCMA/RTP", "PCMA/RTP")])
def test_baresip_hears_the_target_of_a_consultative_transfer(lab, keys, transferee, target):
    """baresip cannot ask for such a transfer, so Bea is scripted."""
    def desk_phone(uri, hz, kind):
        account = ";mediaenc=srtp-mand" if "SRTP" in kind else ""
        return lab.keep(DeskPhone(lab, kamailio, uri, hz, f"{kind[:4]}/8000/1", account))

    kamailio = group_behind_kamailio(lab, keys)
    ann, cal = desk_phone(ANN, 440, transferee), desk_phone(CAL, 1700, target)
    bea, calls = register(lab, kamailio, BEA[4:].split("@")[0]), []
    for phone, extension, kind in [(ann, 101, transferee), (cal, 103, target)]:
        own = lab.keep(SecurePhone("127.0.0.1", 1000)) if "SRTP" in kind else lab.phone(kind[:4], 1000)
        phone.wait_for("200 OK")
        calls.append(Dialog(bea, f"sip:{extension}@example.net;user=phone", BEA))
        cseq = calls[-1].send("INVITE", body=own.offer())
        phone.wait_for("Incoming call")
        phone.command("accept")
        own.connect(sdp.audio(calls[-1].response(cseq).expect(200).body))
        calls[-1].ack(cseq)
        # baresip follows a new SSRC only once its jitter buffer has begun to play.
        phone.expect(1000)
        own.sending = False

    held, consulted = calls
    assert held.outcome(held.refer(replacing(CAL, consulted), status=202)) == 200
    consulted.incoming("BYE")
    held.hang_up()
    ann.expect(cal.hz)
    cal.expect(ann.hz)
    ann.command("hangup")
    lab.server.expect_nothing_held()
