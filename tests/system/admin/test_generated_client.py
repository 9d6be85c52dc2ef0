"""A client that openapi-typescript generates from the OpenAPI document compiles, and works."""

import pathlib
import shutil
import subprocess

from harness.openapi import OPENAPI
from harness.server import ROOT, TOKEN
from harness.wait import LABOUR, until

CLIENT = pathlib.Path(__file__).parent / "client"


def test_no_schema_has_a_default():
    """Generators take a field that has one for required, in requests too. The description can name it."""
    def has_default(value):
        if isinstance(value, dict):
            return "default" in value or any(map(has_default, value.values()))
        return isinstance(value, list) and any(map(has_default, value))
    assert [name for name, schema in OPENAPI["components"]["schemas"].items() if has_default(schema)] == []


def compile_client(folder):
    tools = CLIENT / "node_modules"
    assert tools.exists(), f"run: npm ci --ignore-scripts --prefix {CLIENT}"
    folder.mkdir()
    (folder / "node_modules").symlink_to(tools)
    for name in ("drive.ts", "package.json"):
        shutil.copy(CLIENT / name, folder)
    for tool, *arguments in (["openapi-typescript", ROOT / "schema/openapi.json", "-o", "api.ts"],
                             ["tsc", "--strict", "--skipLibCheck", "--module", "nodenext", "drive.ts"]):
        subprocess.run([tools / ".bin" / tool, *arguments], cwd=folder, check=True, timeout=LABOUR)
    return folder / "drive.js"


def test_it_drives_a_conference(lab):
    program = compile_client(lab.folder / "client")
    cscf = lab.behind_cscf()
    client = subprocess.Popen(["node", program, f"http://{lab.server.http}", TOKEN], stdout=subprocess.PIPE, text=True)
    try:
        until(lambda: lab.rest("GET", "/v1/conferences/typed").status == 200, "the client has started", LABOUR)
        lab.pick_up(cscf, cscf.incoming("INVITE")).incoming("BYE")
        assert client.communicate(timeout=LABOUR)[0] == "sip:bob@example.net booted\n"
    finally:
        client.kill()
        client.wait()
