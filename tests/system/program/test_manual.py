"""The manual agrees with the programs, and its links lead somewhere."""

import re
import subprocess
import textwrap

import pytest

from harness.server import BUILD, ROOT
from harness.wait import LABOUR

DOC = ROOT / "doc"
INDEX, SETTINGS, METRICS = DOC / "README.md", DOC / "reference/settings.md", DOC / "reference/metrics.md"
PAGES = [ROOT / "README.md", *sorted(DOC.rglob("*.md"))]
# Each program, and the source that lists the keys that it reloads.
PROGRAMS = {"plenum": "plenum_settings.c", "plenum-mrfp": "plenum_mrfp.c"}
FILE_EXTENSIONS = {"c", "h", "py", "md", "js"}

each_program = pytest.mark.parametrize("program", PROGRAMS)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def run(program, *arguments):
    return subprocess.run([BUILD / program, *arguments], capture_output=True, text=True, timeout=LABOUR)


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text())


def table_rows(page):
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
            for line in prose(page).splitlines() if line.startswith("|")]


@pytest.fixture(scope="module")
def defaults():
    """For each program, its keys and their defaults."""
    return {program: dict(re.findall(r"(?m)^  (\w+\.\w+) *(.*)$", run(program, "--help").stdout))
            for program in PROGRAMS}


@pytest.fixture(scope="module")
def metrics():
    """Every metric that the sources register."""
    sources = "".join(path.read_text() for path in (ROOT / "src").rglob("*.c"))
    return set(re.findall(r'(?m)^(?:METRIC|HISTOGRAM)\([^"]*"(\w+)"', sources))


def documented_settings(program):
    """Returns (key, default, meaning) for each of its rows. A table without a fourth column is plenum's."""
    found = []
    for cells in table_rows(SETTINGS):
        if re.fullmatch(r"`\w+\.\w+`", cells[0]):
            key, default, meaning, reader = [*cells, "`plenum`"][:4]
            assert meaning and reader in ("both", "`plenum`", "`plenum-mrfp`"), cells
            if reader in ("both", f"`{program}`"):
                found.append((key.strip("`"), default.strip("`"), meaning))
    return found


@each_program
def test_every_setting_is_documented_once_with_its_default(program, defaults):
    documented = sorted((key, default) for key, default, _ in documented_settings(program))
    assert documented and documented == sorted(defaults[program].items())


@each_program
def test_the_sample_file_shows_every_setting_with_its_default(program, defaults):
    sample, shown, section = ROOT / "conf" / f"{program}.conf", {}, None
    for line in sample.read_text().splitlines():
        section = (re.fullmatch(r"\[(\w+)\]", line) or [None, section])[1]
        if found := re.fullmatch(r";(\w+) = ?(.*)", line):
            shown[f"{section}.{found[1]}"] = found[2]
    assert shown == defaults[program]
    assert run(program, "--config", sample, "--check").returncode == 0


@each_program
def test_the_manual_marks_the_keys_that_reload(program):
    [source] = (ROOT / "src").rglob(PROGRAMS[program])
    listed = source.read_text().partition("reloadable[]")[2].partition("}")[0]
    marked = {key for key, _, meaning in documented_settings(program) if meaning.startswith("↻")}
    assert marked and marked == set(re.findall(r'"(.+?)"', listed))


def test_every_metric_is_documented_once(lab, metrics):
    documented = [cells[0].strip("`") for cells in table_rows(METRICS) if cells[0].startswith("`") and cells[1]]
    assert sorted(documented) == sorted(metrics) == sorted(lab.server.metrics())
    assert set(lab.server.metrics("counter")) == {name for name in documented if name.endswith("_total")}


def test_every_tolerated_habit_is_documented_once(lab):
    counted = re.findall(r'plenum_tolerated_total{kind="(\w+)"}', lab.rest("GET", "/metrics").body)
    documented = [cells[0].strip("`") for cells in table_rows(DOC / "reference/tolerated.md") if cells[0][:1] == "`"]
    assert counted and sorted(documented) == sorted(counted)


@each_page
def test_named_settings_exist(page, defaults):
    known = {key for keys in defaults.values() for key in keys}
    sections = "|".join({key.partition(".")[0] for key in known})
    text = re.sub(r"unknown setting '.*?'", "", page.read_text())
    named = re.findall(rf"(?<![\w./@-])({sections})\.(\w+)", text)
    assert {f"{section}.{name}" for section, name in named if name not in FILE_EXTENSIONS} - known == set()


@each_page
def test_named_metrics_exist(page, metrics):
    headers = "".join(path.read_text() for path in (ROOT / "include").rglob("*.h"))
    # The drivers' interface, and a table in PostgreSQL.
    other_names = {*re.findall(r"\bplenum_\w+", headers), "plenum_version"}
    named = set(re.findall(r"\bplenum_\w+\b(?!\.\w)", page.read_text()))
    assert named - metrics - other_names == set()


@each_page
def test_no_other_page_has_a_table_of_defaults_or_metrics(page, defaults, metrics):
    settings = [[f"`{key}`", f"`{default}`"] for keys in defaults.values() for key, default in keys.items()]
    for cells in table_rows(page):
        assert page == SETTINGS or cells[:2] not in settings
        assert page == METRICS or cells[0].strip("`") not in metrics


def test_examples_of_settings_are_valid(tmp_path):
    blocks = [(page, block) for page in PAGES for block in re.findall(r"(?s)```ini\n(.*?)```", page.read_text())]
    assert blocks
    for page, block in blocks:
        (tmp_path / "example.conf").write_text(textwrap.dedent(block))
        program = "plenum-mrfp" if "controller =" in block else "plenum"
        ended = run(program, "--config", tmp_path / "example.conf", "--check")
        assert ended.returncode == 0, f"{page}: {ended.stderr}"


def test_conformance_table_names_real_tests():
    written = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", (DOC / "reference/conformance.md").read_text())
    assert named and [name for name in named if f"def {name}(" not in written] == []


def links(page):
    """Returns (file, anchor) for each relative link and image."""
    targets = [target.partition("#") for target in re.findall(r"\]\(([^)]+)\)", prose(page)) if "://" not in target]
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in targets]


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.+)$", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_resolve(page):
    assert [f"{path}#{anchor}" for path, anchor in links(page)
            if not path.exists() or anchor and anchor not in anchors(path)] == []


@each_page
def test_named_sources_and_tests_exist(page):
    named = re.findall(r"`([\w/]+/[a-z0-9_]+\.(?:[ch]|py))`", prose(page))
    assert [name for name in named
            if not any((ROOT / base / name).exists() for base in (".", "src", "include", "tests/system"))] == []


def test_the_index_lists_every_page_once():
    listed = [path for path, _ in links(INDEX)]
    assert sorted(listed) == [page for page in sorted(DOC.rglob("*.md")) if page != INDEX]


def test_pages_named_outside_the_manual_exist():
    files = [path for folder in ("conf", "debian", "include", "schema", "src", "tests")
             for path in (ROOT / folder).rglob("*") if path.is_file() and "node_modules" not in path.parts]
    named = {name for path in files
             for name in re.findall(r"doc/(?!plenum/)([\w/-]+\.md)\b", path.read_text(errors="replace"))}
    named |= {name for path in (DOC / "man").iterdir() for name in re.findall(r"[\w/-]+\.md\b", path.read_text())}
    assert named and [name for name in named if not (DOC / name).exists()] == []
