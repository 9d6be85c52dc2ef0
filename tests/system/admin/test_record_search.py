"""Finding CDRs by tenant, group and URI, in either order."""

import json
import time

import pytest

from harness.postgres import Postgres
from harness.sqlite import run_sql
from harness.wait import until


@pytest.fixture(params=["sqlite", "postgres"])
def postgres(request, lab):
    return lab.keep(Postgres(lab.folder)) if request.param == "postgres" else None


def found(lab, query, field="id"):
    """Follows the cursor to the end."""
    values, cursor = [], ""
    while cursor is not None:
        page = until(lambda: (reply := lab.rest("GET", f"/v1/records?{query}&cursor={cursor}")).status != 503 and reply,
                     "the records are indexed").body
        values, cursor = values + [item[field] for item in page["items"]], page["next"]
    return values


def test_filters_and_order(lab, postgres):
    lab.start(store__url=postgres and postgres.url)
    ours, theirs = lab.conference(id="ours", tenant="acme"), lab.conference(id="theirs")
    for count, (uri, user) in enumerate(((ours, "ann"), (theirs, "ann"), (ours, "+15550100")), 1):
        lab.join(uri, user=user).hang_up()
        until(lambda: len(found(lab, "")) == count, "its record")
    first, second, third = found(lab, "")
    assert found(lab, "", "dialled") == [ours, theirs, ours] and found(lab, "", "tenant") == ["acme", None, "acme"]
    for query, ids in {"": [first, second, third], "tenant=acme": [first, third], "tenant=acm": [], "group=acme": [],
                       "conference=ours": [first, third], "uri=sip:ann@EXAMPLE.net": [first, second],
                       "uri=tel:+1-555-0100": [third], "uri=sip:ann@example.net&tenant=acme": [first],
                       "uri=sip:ann@example.net&conference=theirs": [second], "tenant=acme&conference=theirs": [],
                       "tenant=acme&to=2020-01-01T00:00:00Z": []}.items():
        assert found(lab, query + "&limit=1") == ids and found(lab, query + "&limit=1&order=desc") == ids[::-1], query
    token = lab.rest("POST", "/v1/tokens", {"tenant": "acme"}).body["token"]
    for query, ids in {"": [first, third], "uri=sip:ann@example.net": [first], "conference=theirs": []}.items():
        assert [item["id"] for item in lab.rest("GET", f"/v1/records?{query}", token=token).body["items"]] == ids
    assert lab.rest("GET", "/v1/records?tenant=rival", token=token).status == 403
    for query in ("order=newest", "uri=ann", "group=%ff", "tenant=" + "x" * 65):
        assert lab.rest("GET", f"/v1/records?{query}").body["field"] == query.split("=")[0]


def test_records_of_an_earlier_release_are_found(lab, postgres):
    lab.start(store__url=postgres and postgres.url).stop()
    ids = [f"{int(time.time()) - 3600:012}{n:06}" for n in range(600)]
    rows = ", ".join("('%s', '', '%s')" % (id, json.dumps({"id": id, "uri": f"tel:+{n % 2}", "group": f"g{n % 3}"}))
                     for n, id in enumerate(ids))
    (postgres.sql if postgres else lambda sql: run_sql(lab, sql))(f"INSERT INTO records VALUES {rows}")
    lab.start(store__url=postgres and postgres.url)
    assert found(lab, "group=g0") == ids[::3] and found(lab, "group=g1&uri=tel:+1&order=desc") == ids[1::6][::-1]


def test_a_record_takes_its_keys_with_it(lab):
    postgres = lab.keep(Postgres(lab.folder))
    lab.start(store__url=postgres.url).stop()
    old = f"{int(time.time()) - 3 * 86400:012}000000"
    postgres.sql(f"INSERT INTO records VALUES ('{old}', '', '{json.dumps({'id': old, 'group': 'g'})}')")
    lab.start(store__url=postgres.url, records__keep_days=5)
    assert found(lab, "group=g") == [old]
    lab.server.stop()
    lab.start(store__url=postgres.url, records__keep_days=1)
    until(lambda: postgres.sql("SELECT count(*) FROM record_keys") == "0", "they are removed")
