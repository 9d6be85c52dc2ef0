"""Centrex groups and members: REST, the stores, and CSV files."""

import concurrent.futures
import csv
import subprocess

import pytest

from harness.cluster import STEADY
from harness.openapi import OPENAPI
from harness.postgres import Postgres
from harness.server import BUILD, ROOT
from harness.sqlite import run_sql
from harness.wait import LABOUR, until

GROUPS = "/v1/centrex/groups"
ACME, OTHER, MEMBERS = f"{GROUPS}/acme", f"{GROUPS}/other", f"{GROUPS}/acme/members"
ANN, BEA, CAL = (f"sip:+49301000{n}@example.net" for n in "123")
CSV = {"Content-Type": "text/csv"}
ONLY_NEW = {"If-None-Match": "*"}
NO_TARGETS = dict.fromkeys(("always", "busy", "no_reply", "not_reachable"))
NO_FORWARD = {**NO_TARGETS, "no_reply_seconds": None}
GROUP = {"outside_prefix": "9", "pickup_code": "*8", "members": [
    {"extension": 101, "uri": ANN, "name": "Zoë", "oir": True, "pickup_group": 1,
     "forward": {"busy": 102, "no_reply": "9 (030) 555-01", "no_reply_seconds": 15}},
    {"extension": "102", "uri": BEA}]}


def member(extension, uri, forward=(), **fields):
    """As the API shows it."""
    return {"extension": extension, "uri": uri, "name": None, "oip": True, "oir": False, "tip": True, "tir": False,
            "pickup_group": None, "forward_media": "any", "bar_outgoing": "none", "bar_incoming": "none",
            **fields, "forward": {**NO_FORWARD, **dict(forward)}, "forward_kept": NO_TARGETS}


def start(lab, **changes):
    return lab.start(centrex__enabled="yes", sip__country_code="49", **changes)


@pytest.fixture
def acme(lab, api):
    start(lab)
    return api("PUT", ACME, GROUP, 201)


def test_off_by_default(lab):
    for method, path in (("GET", GROUPS), ("PUT", ACME), ("DELETE", f"{MEMBERS}/101")):
        refused = lab.rest(method, path, b"not JSON")
        assert refused.status == 404 and "centrex.enabled" in refused.body["detail"]


@pytest.mark.threads
def test_life_of_a_group(lab, api, acme):
    assert acme == {"id": "acme", "outside_prefix": "9", "pickup_code": "*8", "music": True, "member_count": 2,
                    "members": [member("101", ANN, {"busy": "102", "no_reply": "903055501", "no_reply_seconds": 15},
                                       name="Zoë", oir=True, pickup_group="1"), member("102", BEA)]}
    schemas = OPENAPI["components"]["schemas"]
    assert (set(acme), set(acme["members"][0])) == tuple(set(schemas[n]["properties"]) for n in ("Group", "Member"))
    assert api("GET", ACME) == acme and api("PUT", ACME, acme) == acme
    [listed] = api("GET", GROUPS)["items"]
    assert {**listed, "members": acme["members"]} == acme and "members" not in listed
    assert api("PUT", ACME, listed) == acme and api("GET", f"{ACME}?members=false") == listed
    api("PUT", ACME, {}, 412, headers=ONLY_NEW)
    assert api("PATCH", ACME, {"music": False, "pickup_code": None}) == {**acme, "music": False, "pickup_code": None}
    swapped = api("PUT", ACME, {"members": [member("101", BEA), member("102", ANN)]})
    assert (swapped["outside_prefix"], swapped["members"][0]["uri"]) == (None, BEA)
    assert lab.rest("PUT", OTHER).headers["Location"] == OTHER
    assert api("GET", f"{GROUPS}?limit=1")["next"] == "acme"
    assert lab.server.metrics()["plenum_centrex_members"] == 2
    api("DELETE", ACME, status=204)
    for method, path in (("GET", ACME), ("PATCH", ACME), ("DELETE", ACME), ("GET", MEMBERS), ("PUT", f"{MEMBERS}/1")):
        api(method, path, status=404)
    api("PUT", OTHER, GROUP)


def test_life_of_a_member(lab, api, acme):
    made = lab.rest("PUT", f"{MEMBERS}/901", {"uri": CAL}, headers=ONLY_NEW)
    assert CAL in api("PUT", f"{MEMBERS}/901", {"uri": CAL}, 412, headers=ONLY_NEW)["detail"]
    assert (made.status, made.headers["Location"], made.body) == (201, f"{MEMBERS}/901", member("901", CAL))
    assert api("PUT", f"{MEMBERS}/901", made.body) == api("GET", f"{MEMBERS}/901") == made.body
    api("PATCH", f"{MEMBERS}/901", {"name": "Cal", "forward": {"busy": ANN, "always": "101"}})
    assert api("PATCH", f"{MEMBERS}/901", {"extension": "007", "forward": {"always": None}}) == member(
        "007", CAL, {"busy": ANN}, name="Cal")
    assert api("PATCH", f"{MEMBERS}/007", {"forward": None}) == member("007", CAL, name="Cal")
    first = api("GET", f"{MEMBERS}?limit=2")
    second = api("GET", f"{MEMBERS}?cursor={first['next']}")
    assert [item["extension"] for item in first["items"] + second["items"]] == ["007", "101", "102"]
    api("DELETE", f"{MEMBERS}/007", status=204)
    for method in ("GET", "PATCH", "DELETE"):
        api(method, f"{MEMBERS}/007", status=404)
    assert api("GET", ACME) == acme


def test_bad_input_is_named_and_changes_nothing(lab, api, acme):
    def refused(method, path, body, field, *words, status=422):
        problem = api(method, path, body, status)
        assert problem["field"] == field and all(word in problem["detail"] for word in (field, *words)), problem

    def second_refused(fields, field, *words, **options):
        body = {**GROUP, "members": [member("200", "sip:dan@example.net"), {"extension": "201", "uri": CAL, **fields}]}
        refused("PUT", OTHER, body, f"members[1].{field}", *words, **options)

    second_refused({"extension": 200}, "extension", "200", "twice", "sip:dan@example.net")
    second_refused({"uri": "sip:%64an@EXAMPLE.net:5060;transport=tcp"}, "uri", "twice", "extension 200")
    for spelling in (ANN, "tel:+49-30-10001", "sip:03010001@pbx.example;user=phone", "tel:00493010001"):
        second_refused({"uri": spelling}, "uri", spelling, "extension 101 of group acme", status=409)
    second_refused({"extension": "9"}, "extension", "outside_prefix")
    for uri in ("é" * 255, "x" + "é" * 254):  # the refusal is cut short, perhaps within a character
        second_refused({"uri": uri}, "uri")
    for extension in (None, "", "123456789", "1a", -1, 1.5, True):
        second_refused({"extension": extension}, "extension")
    for uri in (None, "ann", "sips:a@b", "sip:a@b>", "sip:a@b\r\nVia: c", "sip:a@b?Subject=c", "sip:a@b;maddr=c",
                " sip:a@b", "tel:ann", "sip:example.net", "sip:anonymous@anonymous.invalid", f"sip:{'a' * 255}@b"):
        second_refused({"uri": uri}, "uri")
    for forward in ({"busy": "ann"}, {"always": "sip:a@b>"}, {"no_reply_seconds": 0}, {"never": "101"}):
        second_refused({"forward": forward}, f"forward.{next(iter(forward))}")
    for fields in ({"oir": "yes"}, {"name": "a\nb"}, {"name": "n" * 65}, {"forward": "101"}, {"colour": 1}):
        second_refused(fields, next(iter(fields)))
    refused("PUT", ACME, {"members": [7]}, "members[0]")
    for fields in ({"members": None}, {"id": "x"}, {"outside_prefix": "*9"}, {"pickup_code": "a"}, {"pickup_code": "9"},
                   {"outside_prefix": "101"}, {"pickup_code": "102"}, {"musik": True}):
        refused("PATCH", ACME, fields, next(iter(fields)))
    refused("PUT", f"{GROUPS}/a%20b", {}, "id")
    refused("PUT", f"{MEMBERS}/103", {"uri": BEA}, "uri", "extension 102", status=409)
    refused("PUT", f"{MEMBERS}/103", member("104", CAL), "extension", "path")
    refused("PUT", f"{MEMBERS}/%FF", {"uri": CAL}, "extension")
    refused("PATCH", f"{MEMBERS}/101", {"extension": "102"}, "extension", BEA, status=409)
    assert api("GET", ACME) == acme and len(api("GET", GROUPS)["items"]) == 1
    assert lab.server.metrics()["plenum_centrex_members"] == 2
    # A number that is not global means something only at its host.
    api("PUT", OTHER, {"members": [member("1", "sip:101@one.example"), member("2", "sip:101@two.example")]}, 201)


def test_the_largest_group(lab, api):
    start(lab)
    members = [member(str(10000 + n), f"tel:+4940{n:06}") for n in range(10001)]
    assert "10000" in api("PUT", ACME, {"members": members}, 422)["detail"]
    assert lab.rest("PUT", ACME, {"members": members[:-1]}).body["members"] == members[:-1]
    assert "10000" in api("PUT", f"{MEMBERS}/1", {"uri": ANN}, 409)["detail"]
    api("PATCH", f"{MEMBERS}/15000", {"extension": "1"})
    rows = "extension,uri\n" + "".join(f"{item['extension']},{item['uri']}\n" for item in members)
    assert api("PUT", MEMBERS, rows.encode(), 422, headers=CSV)["detail"].startswith("line 10002: ")
    assert "16 MiB" in api("PUT", ACME, b" " * (16 << 20) + b"{}", 413)["detail"]


SHEET = f"extension,uri,name,oir,forward.busy\n101,{ANN},Zoë Müller,yes,102\n102,tel:+493010002,,no,\n"
IN_SHEET = [member("101", ANN, {"busy": "102"}, name="Zoë Müller", oir=True), member("102", "tel:+493010002")]


def test_import_replaces_or_merges(api, acme):
    def imported(method, text):
        return list(api(method, MEMBERS, text.encode(), headers=CSV).values())

    assert imported("POST", f"extension,uri,tir,busy\n101,{ANN},yes,\n103,{CAL},,101") == [1, 1, 0, 3]
    ann = {**acme["members"][0], "tir": True, "forward": {**acme["members"][0]["forward"], "busy": None}}
    assert api("GET", ACME)["members"] == [ann, member("102", BEA), member("103", CAL, {"busy": "101"})]
    assert imported("POST", "extension,name\n102,'t Hooft") == [0, 1, 0, 3]
    assert api("GET", f"{MEMBERS}/102") == member("102", BEA, name="'t Hooft")
    assert imported("PUT", SHEET) == [0, 2, 1, 2]
    assert api("GET", ACME) == {**acme, "members": IN_SHEET}
    api("POST", MEMBERS, "extension,name\n102,Юля".encode("cp1251"),
        headers={"Content-Type": "text/csv; charset=cp1251"})
    assert api("GET", f"{MEMBERS}/102")["name"] == "Юля"
    assert imported("PUT", "extension,uri") == [0, 0, 2, 0]
    api("PUT", MEMBERS, {"members": []}, 415)
    api("PUT", f"{OTHER}/members", SHEET.encode(), 404, headers=CSV)


def test_files_as_spreadsheets_save_them(api, acme):
    texts = [SHEET.replace(old, new) for old, new in (
        ("\n", "\r\n"), ("\n", "\r"), (",", ";"), (",", "\t"), (",", " , "), (",", "\u00a0,\u00a0"),
        ("\n", ",,\n"), ("\n", "\n\n,,,,\n"), ("no,\n", "no"), ("Zoë Müller", '"Zoë\r\nMüller"'),
        ("extension,uri,name,oir,forward.busy", ' Extension ,URI,"Name",OIR,Forward busy'),
        ("yes", "TRUE"), ("yes", "1"), ("yes", "WAHR"), (",no", ",False"), (",no", ",0"), (",no", ","),
        ("101,", "101.0,"), (",102", ',"102,00"'), ("101,", "'101,"), ("101,", '="101",'), ("101,", '"=""101""",'),
        ("tel:+493010002", "+49 (0)30 100-02"), ("tel:+", "'+"))]
    texts += ["sep=;\r\n" + SHEET.replace(",", ";"), "Staff, Berlin;;\n\n" + SHEET.replace(",", ";"),
              "\n".join(",".join(["", *reversed(line.split(","))]) for line in SHEET.splitlines())]
    files = [SHEET.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")]
    for file in files + [text.encode() for text in texts]:
        api("PUT", MEMBERS, file, headers=CSV)
        assert api("GET", MEMBERS)["items"] == IN_SHEET, file


def test_a_bad_row_is_refused_by_line_and_changes_nothing(api, acme):
    api("PUT", OTHER, {"members": [member("7", CAL)]}, 201)
    above = 'sep=,\r\nextension,uri,name,oir,busy\r\n\r\n201,sip:dan@example.net,"Dan\r\nDay"\r\n'.encode()
    files = [(above + row.encode(), f"line 6: {words}") for row, words in (
        ("201,sip:eve@example.net", "extension 201 is given twice, first to sip:dan@example.net on line 4"),
        ("202,sip:dan@EXAMPLE.net", "uri sip:dan@EXAMPLE.net is given twice, first to extension 201 on line 4"),
        ("202,+493010003", "uri tel:+493010003 is already extension 7 of group other"),
        ("9,sip:e@x", "extension 9 is the group's outside_prefix"),
        ("1.000,sip:e@x", "extension must be 1 to 8 digits, not 1.000"), (",sip:e@x", "extension is missing"),
        ("202", "uri is missing"), ("202,493010004", "uri 493010004 must start with +"),
        ("202,1.5551E+10", "uri 1.5551E+10 is a number that the spreadsheet has rounded"),
        ('202,sip:e@x,,,"4,93E+11"', "forward.busy 4,93E+11 is a number that the spreadsheet has rounded"),
        ("202,sip:e@x,,,-1215", "forward.busy -1215 is what the spreadsheet has calculated"),
        ("202,sip:e@x,,maybe", "oir must be yes or no, not maybe"), ("202,sip:e@x,\a", "name holds a control"),
        ("202,sip:e@x,,,,1", "column 6 has a value but no heading"), ("202" + "," * 99 + "1", "there are more than"),
        ('202,sip:e@x,"Eve\n203,sip:f@x', "a quotation mark is never closed"), ('"20"2', "a cell goes on"))]
    files += [(b"extension,uri,pikup group", "line 1: pikup group is not a column; the nearest is pickup_group"),
              (b"\nextension,uri,URI", "line 2: uri is a column twice"), (b"uri,name", "line 1: extension must be"),
              (b"1,sip:e@x\nextension,uri", "line 1: the file must start with a row that names its columns"),
              (b"\xef\xbb\xbfextension,uri,name\n1,sip:e@x,Zo\xeb", "line 2: name holds"),
              ("extension,uri,name\n1,sip:e@x,Юлия".encode("cp1251"), "line 2: name holds"),
              (b"extension,uri,name\n1,sip:e@x,Zo\xc3\xab\n2,sip:f@x,Zo\xeb", "line 3: name holds"),
              (b"", "the file is empty"), (b"PK\3\4\0", "this is a workbook"),
              (b"extension,uri\n\0", "the file is not")]
    for file, words in files:
        for method in ("PUT", "POST"):
            refused = api(method, MEMBERS, file, 409 if "already" in words else 422, headers=CSV)
            assert refused["detail"].startswith(words)
    assert api("GET", ACME) == acme


def test_an_export_holds_no_formula_and_imports_again(lab, api, acme):
    names = ("=1+1", "@a", "-b", "'t Hooft", 'a,"b";c', "0815")
    for n, name in enumerate(names):
        api("PUT", f"{MEMBERS}/0{n}", {"uri": f"sip:+4940{n}@x;user=phone", "name": name, "pickup_group": "1.0",
                                       "oip": False, "forward": {"always": "+4940", "busy": "900491234567890"}}, 201)
    before = api("GET", ACME)
    file = api("GET", MEMBERS, headers={"Accept": "text/csv"})
    header, *rows = csv.reader(file.removeprefix("\ufeff").splitlines())
    assert {name.split(".")[0] for name in header} == set(before["members"][0])
    assert set(header[8:17]) == {f"{outer}.{name}" for outer in ("forward", "forward_kept")
                                 for name in before["members"][0][outer]}
    assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@0"))]
    api("PUT", MEMBERS, file.encode(), headers=CSV)
    assert api("GET", ACME) == before


def version_4():
    return "".join(path.read_text() for path in sorted((ROOT / "schema/migrations").iterdir())[:4]) + \
        "INSERT INTO conferences VALUES ('kept', '{\"created_at\": 1}');"


def test_an_upgraded_store_keeps_groups_through_a_crash(lab, api):
    run_sql(lab, version_4() + "PRAGMA application_id = 1349283437; PRAGMA user_version = 4")
    assert "migrating the store from version 4" in start(lab).log
    api("GET", "/v1/conferences/kept")
    api("PUT", ACME, GROUP, 201)
    api("PUT", OTHER, {}, 201)
    api("DELETE", OTHER, status=204)
    api("PATCH", f"{MEMBERS}/102", {"extension": "103", "tir": True})
    before = api("GET", ACME)
    lab.server.kill()
    run_sql(lab, """UPDATE centrex_groups SET document = json_set(document, '$.later', 1, '$.members[0].later', 1,
                                                                  '$.members[0].forward.later', 1)""")
    start(lab)
    assert api("GET", ACME) == before and len(api("GET", GROUPS)["items"]) == 1


def test_a_new_numbering_plan_may_join_two_members(lab, api):
    lab.start(centrex__enabled="yes")
    api("PUT", ACME, {"members": [member("101", "tel:+493010001"), member("102", "tel:03010001")]}, 201)
    lab.server.stop()
    assert "extension 101 of group acme has the number of extension 102" in start(lab).log
    assert api("GET", ACME)["member_count"] == 2


def test_copy_into_an_upgraded_postgres(lab, api, acme):
    lab.server.stop()
    postgres = lab.keep(Postgres(lab.folder))
    postgres.sql(version_4() + "DELETE FROM conferences; CREATE TABLE plenum_version AS SELECT 4 AS version")

    def copy():
        return subprocess.run([BUILD / "plenum", "--copy-store", "sqlite:plenum.db", "--set",
                               f"store.url={postgres.url}"], cwd=lab.folder, capture_output=True, text=True,
                              timeout=LABOUR)
    assert "1 Centrex groups" in copy().stdout and "already has" in copy().stderr
    start(lab, store__url=postgres.url)
    assert api("GET", ACME) == acme
    postgres.stop()
    api("DELETE", f"{MEMBERS}/101", status=503)
    assert api("GET", ACME) == acme


def test_two_nodes(cluster):
    first, second = cluster.start(centrex__enabled="yes", **STEADY)
    made = first.rest("PUT", ACME, GROUP).body
    assert second.rest("GET", ACME).body == made

    def both(*requests):
        with concurrent.futures.ThreadPoolExecutor(2) as pool:
            return sorted(pool.map(lambda node, request: node.rest(*request).status, cluster.nodes, requests))

    for n in range(10):
        body = {"members": [member("1", f"sip:wanted{n}@example.net")]}
        assert both(("PUT", f"{GROUPS}/a{n}", body), ("PUT", f"{GROUPS}/b{n}", body)) == [201, 409]
        assert both(*[("PUT", f"{MEMBERS}/{k}{n}", {"uri": f"sip:{k}{n}@example.net"}) for k in "23"]) == [201, 201]
    assert first.rest("GET", ACME).body == second.rest("GET", ACME).body
    assert first.rest("GET", GROUPS).body == second.rest("GET", GROUPS).body
    assert second.rest("DELETE", ACME).status == 204 and first.rest("GET", ACME).status == 404
    assert first.server.metrics()["plenum_centrex_members"] == 10

    # A member has moved, and the log tells of its new group first.
    moved = '{"members": [{"extension": "5", "uri": "sip:wanted0@example.net"}]}'
    cluster.postgres.sql(f"""BEGIN;
        INSERT INTO centrex_groups VALUES ('other', '{moved}');
        DELETE FROM centrex_groups WHERE id IN ('a0', 'b0');
        INSERT INTO changes SELECT (SELECT max(revision) FROM changes) + n, 'centrex_groups', id
            FROM (VALUES (1, 'other'), (2, 'other'), (3, 'a0'), (4, 'b0')) AS written (n, id);
        COMMIT""")
    assert first.rest("PUT", ACME, GROUP).status == 201
    for node in cluster.nodes:
        until(lambda: node.rest("GET", OTHER).status == 200, "the node has followed")
        refused = node.rest("PUT", f"{MEMBERS}/1", {"uri": "sip:wanted0@example.net"})
        assert "extension 5 of group other" in refused.body["detail"]
