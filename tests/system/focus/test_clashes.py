"""No id, number or factory may take the calls of another."""

import json
import signal

from harness.cluster import STEADY
from harness.lab import DOMAIN
from harness.sqlite import run_sql
from harness.wait import until

NUMBER = "+4930123456"
SPELLINGS = [NUMBER, "030123456", "004930123456", "4930123456", "+49-30-123456"]
KINDS = ["/v1/conferences", "/v1/factories"]


def refused(response, field):
    assert (response.status, response.body.get("field")) == (409, field), response.body
    return response.body["detail"]


def reached(lab, user):
    call = lab.join(f"sip:{user}@{DOMAIN}")
    call.hang_up()
    return call.target.split(":")[1].split("@")[0]


def test_an_id_cannot_take_a_number(lab):
    lab.start(sip__country_code="49")
    lab.conference(id="board", numbers=[NUMBER])
    for spelling in SPELLINGS:
        for kind in KINDS:
            assert "board" in refused(lab.rest("POST", kind, {"id": spelling}), "id")
            assert "board" in refused(lab.rest("POST", kind, {"numbers": [spelling]}), "numbers")
        assert reached(lab, spelling) == "board"
    lab.rest("PATCH", lab.path, {"numbers": []})
    lab.conference(id=NUMBER, numbers=["030123456"])


def test_a_number_cannot_be_one_that_an_id_spells(lab):
    lab.start(sip__country_code="49")
    lab.conference(id="board")
    for spelling in SPELLINGS:
        for kind in KINDS:
            path = lab.rest("POST", kind, {"id": spelling}).headers["Location"]
            assert spelling in refused(lab.rest("POST", kind, {"numbers": ["tel:" + NUMBER]}), "numbers")
            assert spelling in refused(lab.rest("PATCH", lab.path, {"numbers": [NUMBER]}), "numbers")
            assert lab.rest("DELETE", path).status == 204
    assert lab.rest("PATCH", lab.path, {"numbers": [NUMBER]}).status == 200


def test_the_servers_own_names_are_kept(lab):
    lab.start(sip__country_code="49", sip__factories="mmtel@conf-factory.*, Meet, 030123456")
    for kind in KINDS:
        for name in ("mmtel", "MMTel", "meet", "030123456", "annc", "IVR", "dialog"):
            assert "sip.factories, sip.access_numbers or sip.mrf" in refused(lab.rest("POST", kind, {"id": name}), "id")
        refused(lab.rest("POST", kind, {"numbers": [NUMBER]}), "numbers")
    lab.conference(id="conference-factory")


def test_a_reload_changes_which_names_are_kept(lab):
    settings = lab.folder / "plenum.conf"
    settings.write_text("[sip]\nfactories = old\nmrf = no\n")
    lab.start({"arguments": ["--config", settings]})
    lab.conference(id="annc")
    lab.conference(id="meet")
    settings.write_text("[sip]\nfactories = meet, new\nmrf = no\n")
    lab.server.signal(signal.SIGHUP)
    until(lambda: "it takes the calls to meet" in lab.server.log, "the clash is logged")
    refused(lab.rest("POST", KINDS[0], {"id": "new"}), "id")
    lab.conference(id="old")


def test_stored_clashes_stay_and_are_logged(lab):
    lab.server.stop()
    rows = {"mmtel": {}, NUMBER: {}, "board": {"numbers": ["030123456"]}, "twin": {"numbers": [NUMBER]}}
    run_sql(lab, "".join(f"INSERT INTO conferences VALUES ('{key}', '{json.dumps(row)}');"
                         for key, row in rows.items()))
    log = lab.start(sip__country_code="49").log
    assert 'its id takes calls from sip.factories, sip.access_numbers or sip.mrf conference="mmtel"' in log
    assert f'the number 030123456 clashes with {NUMBER} conference="board"' in log
    assert f'the number {NUMBER} clashes with board conference="twin"' in log
    assert [reached(lab, user) for user in ("mmtel", NUMBER, "030123456")] == ["mmtel", NUMBER, "board"]
    for key in rows:
        assert lab.rest("PATCH", f"/v1/conferences/{key}", {"subject": "still here"}).status == 200


def test_an_ad_hoc_conference_keeps_its_id_on_every_node(cluster):
    first, second = cluster.start(**STEADY)
    call = first.join(f"sip:conference-factory@{DOMAIN}")
    name = call.target.split(":")[1].split("@")[0]
    for node in (first, second):
        for kind in KINDS:
            refused(node.rest("POST", kind, {"id": name}), "id")
    call.hang_up()
