"""The manual's first guide works as it is written."""

import json
import os
import re
import subprocess

from harness.phone import expect_audio
from harness.receiver import Receiver
from harness.server import ROOT, TOKEN
from harness.sounds import expect_tone, put_tone, recorded
from harness.wait import LABOUR, until
from ivr.test_access_numbers import ACCESS, follow
from ivr.test_dtmf import join_with, key_in

GUIDE = (ROOT / "doc/guides/meet-me.md").read_text()


def shell(lab, commands):
    """Runs them with the variables and functions of the commands before, and returns their output."""
    script = f"touch state; . ./state\n{commands}\n{{ declare -p secret token room || :; declare -f; }} >state 2>&-"
    variables = {"PATH": os.environ["PATH"], "auth": f"Authorization: Bearer {TOKEN}",
                 "api": f"http://{lab.server.http}/v1"}
    ended = subprocess.run(["bash", "-eo", "pipefail", "-c", script], cwd=lab.folder, env=variables,
                           capture_output=True, text=True, timeout=LABOUR)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def enter(lab, user, pin, hz):
    call = join_with(lab, ACCESS, "48291375#", lab.phone("PCMA", hz), user)
    follow(call)
    key_in(call, pin + "#")
    return call


def test_the_guide_builds_a_meet_me_service(lab):
    set_up, book, run, end, afterwards = re.findall(r"(?s)```sh\n(.*?)```", GUIDE)
    put_tone(lab, "welcome", 600)
    (lab.folder / "sounds/welcome.wav").rename(lab.folder / "welcome.wav")
    lab.start(sip__access_numbers=re.search(r"access_numbers = (.*)", GUIDE)[1])
    lab.path, receiver = "/v1/conferences/weekly", Receiver(lab)
    shell(lab, set_up.replace("http://127.0.0.1:9000/hook", receiver.url))
    assert shell(lab, book).partition("}\n{")[0] == shell(lab, book).partition("}\n{")[0]

    host, guest = enter(lab, "host", "97531", 440), enter(lab, "guest", "2468", 1000)
    expect_audio({host.phone: [1000], guest.phone: [440]})
    assert re.findall(r'"role":"(\w+)"', shell(lab, run)) == ["moderator", "participant"]
    lab.expect_statuses("connected", "muted-via-focus")
    expect_tone(host.phone, 600)
    shell(lab, end)
    assert host.incoming("BYE") and guest.incoming("BYE")

    posts, secret = receiver.accepted(5), shell(lab, 'echo "$secret"').strip()
    assert all(post.is_signed_by(secret) for post in posts)
    assert [post.summary for post in posts] == [
        (kind, "weekly") for kind in ["participant.joined"] * 2 + ["participant.left"] * 2 + ["recording.finished"]]
    until(lambda: len(lab.rest("GET", "/v1/records").body["items"]) == 2, "both calls have a record")
    assert [json.loads(line)["dialled"] for line in shell(lab, afterwards).splitlines()] == [ACCESS] * 2
    assert len(recorded(lab.folder / "minutes.wav"))
