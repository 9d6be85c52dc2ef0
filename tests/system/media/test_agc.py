"""A conference's `agc`. tests/unit/test_agc.c has the algorithm."""

import pathlib

import numpy
import pytest

from failures.test_restart import acknowledged, crash
from h248.test_pool import build_example
from harness.h248 import Controller
from harness.wait import until

RECORDINGS = pathlib.Path("/usr/share/pocketsphinx/test/data")
NOMINAL = -26
WARNING = "agc has no effect, because the media server does not have it"


def active_level(samples):
    """In dBov, of the 20 ms frames within 30 dB of the loudest."""
    powers = ((samples[:len(samples) // 320 * 320] / 32768).reshape(-1, 320) ** 2).mean(1) + 1e-12
    return 10 * numpy.log10(powers[powers > powers.max() / 1000].mean())


def recording(name, dbov):
    samples = numpy.fromfile(RECORDINGS / f"{name}.raw", "<i2")
    return (samples * 10 ** ((dbov - active_level(samples)) / 20)).astype(numpy.int16)


def expect_level(talker, speech, listener, dbov):
    def heard():
        return active_level(listener.decode(listener.hear(len(speech) / 16000)))
    talker.speech = speech
    until(lambda: abs(heard() - dbov) < 3, f"it is heard at {dbov} dBov")
    talker.speech = None


def warnings(lab):
    return [participant["media_warning"] for participant in lab.participants()]


@pytest.mark.parametrize("driver", ["local", "h248"])
def test_it_levels_live_calls_and_survives_a_restart(lab, driver):
    lab.notice_h248_failures()
    start = lab.start_controller if driver == "h248" else lambda: lab.start(media__driver="local")
    start()
    if driver == "h248":
        lab.mrfp("mrfp")
    uri = lab.conference()
    calls = [lab.join(uri, lab.phone("G722"), user) for user in ("quiet", "loud")]
    quiet, loud = (call.phone for call in calls)
    murmur, shout = recording("goforward", -44), recording("numbers", -17)
    assert lab.rest("GET", lab.path).body["agc"] is False
    expect_level(quiet, murmur, loud, -44)

    assert lab.rest("PATCH", lab.path, {"agc": True}).body["agc"]
    expect_level(quiet, murmur, loud, NOMINAL)
    expect_level(loud, shout, quiet, NOMINAL)
    acknowledged(*calls)
    crash(lab, start=start)
    expect_level(quiet, murmur, loud, NOMINAL)
    assert warnings(lab) == [None, None]

    lab.rest("PATCH", lab.path, {"agc": False})
    expect_level(quiet, murmur, loud, -44)


def test_a_factory_gives_it_to_its_conferences(lab):
    factory = lab.rest("POST", "/v1/factories", {"id": "levelled", "agc": True}).body
    lab.join(factory["uri"])
    assert [item["agc"] for item in lab.rest("GET", "/v1/conferences").body["items"]] == [True]
    assert lab.rest("PATCH", "/v1/factories/levelled", {"agc": "yes"}).status == 422


def test_a_driver_without_it_is_reported(lab):
    lab.start(media__driver=build_example(lab), media__driver_options="127.0.0.1")
    lab.join(lab.conference(agc=True))
    assert warnings(lab) == [WARNING] and WARNING in lab.server.log
    lab.rest("PATCH", lab.path, {"agc": False})
    until(lambda: warnings(lab) == [None], "the warning ends")


def test_an_earlier_mrfp_is_not_asked_for_it(lab):
    lab.start_controller()
    mrfp = lab.keep(Controller())
    mrfp.gateway = ("127.0.0.1", lab.h248_port)
    mrfp.ask('C = - { SC = ROOT { SV { MT = RS, RE = "901", V = 2 } } }')
    mrfp.answer("Packages", "C = - { AV = ROOT { PG { plenum-4 } } }")
    mrfp.answer(r"AuditValue = \*", "ER = 431 { }")
    call = lab.dialog(lab.conference(agc=True))
    invite = call.send("INVITE", (), lab.phone().offer())
    local = f"L {{\nv=0\nc=IN IP4 127.0.0.1\nm=audio {lab.phone().port} RTP/AVP 8\n}}"
    assert "agc" not in mrfp.answer(r"Add = \$", f"C = 7 {{ A = rtp/1 {{ M {{ {local} }} }} }}")
    call.response(invite).expect(200)
    call.ack(invite)
    assert WARNING in lab.server.log
    call.hang_up()
    mrfp.answer("Subtract = rtp/1", "C = 7 { S = rtp/1 }")
