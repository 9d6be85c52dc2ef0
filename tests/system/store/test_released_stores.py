"""The stores that each release left behind open whole, with their calls. See released/make.py."""

import json
import re
import time

import pytest

from harness import sdp
from harness.net import MEDIA_PORTS
from harness.phone import expect_audio
from harness.postgres import Postgres
from harness.sqlite import run_sql
from harness.wait import until
from released.make import HERE, shown
from focus.test_consent import DAN, EVE


def holds(new, old):
    """A later release may show more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list) and isinstance(new, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def bring_here(lab, dump, known):
    """Gives the dump this test's ports, and its subscription time to run. Returns it, and the callers."""
    ports, calls = {known["sip_port"]: lab.sip_port}, []
    for index, (saved, hz) in enumerate(zip(known["calls"], (440, 1000, 1700))):
        call = lab.dialog(saved["dialog"]["target"], saved["user"])
        vars(call).update(saved["dialog"], phone=lab.phone(saved["codec"], hz))
        call.agent.automatic["UPDATE"] = 200  # Its session timer is long overdue.
        server_rtp = int(MEDIA_PORTS.split("-")[0]) + 2 * index
        call.phone.connect(sdp.audio(re.sub(r"m=audio \d+", f"m=audio {server_rtp}", call.phone.offer())))
        ports.update({saved["sip_port"]: call.agent.socket.getsockname()[1], saved["server_rtp_port"]: server_rtp,
                      saved["rtp_port"]: sdp.audio(call.phone.offer()).port})
        calls.append(call)
    dump = re.sub(r"\b\d{5}\b", lambda found: str(ports.get(int(found[0]), found[0])), dump)
    return re.sub(r'"expires":\d+', f'"expires":{int(time.time() + 3000) * 1000}', dump), calls


@pytest.mark.parametrize("name", sorted(path.stem for path in HERE.glob("*.sql")))
def test_a_released_store_opens_whole(lab, name):
    known = json.loads((HERE / f"{name}.json").read_text())
    dump, (alice, bob, carol) = bring_here(lab, (HERE / f"{name}.sql").read_text(), known)
    postgres = lab.keep(Postgres(lab.folder)) if name.endswith("postgres") else None
    if postgres:
        postgres.sql(dump)
    else:
        run_sql(lab, dump)
    # With 0 days, no record is removed for its age.
    cscf = lab.behind_cscf(store__url=postgres and postgres.url, centrex__enabled="yes", records__keep_days=0)
    until(lambda: lab.rest("GET", "/readyz").status == 200, "the calls are restored")

    for path, body in known["rest"].items():
        assert holds(shown(lab, path), body), (shown(lab, path), body)
    until(lambda: lab.rest("GET", "/v1/records?uri=sip:gone@example.net").body.get("items"), "its records are found")
    assert 'state="full"' in alice.incoming("NOTIFY").body
    expect_audio({alice.phone: [1000], bob.phone: [440], carol.phone: []})
    carol.hang_up()
    lab.rest("DELETE", "/v1/conferences/board")
    assert alice.incoming("BYE") and bob.incoming("BYE")

    lab.path = "/v1/conferences/idle"
    lab.dial_out(EVE, 403)
    lab.dial_out(DAN)
    cscf.reply(cscf.incoming("INVITE"), 486)
