"""The two promises: what was written against the first release still works, and what it stored still opens."""

import re
from datetime import datetime

import pytest

import qcml
from databases import ENGINES, empty_database_url
from public_surface import PINNED
from qcml.db import Database, Event, Mark
from release import run_released, unpack
from support import ROOT, run_examples

STORE = """
import sys, datetime
from qcml.db import Database, Event
document = qcml.read(sys.argv[1])
for url in sys.argv[2:]:
    qcml.write(document, url)
    with Database(url) as database:
        database.events.add(Event("QE1", datetime.datetime(2026, 3, 2, 8), "maintenance", "Säule 💧"))
"""
WITH_EXAMPLES = """
    converting database embedding fixing generating hpp id-based identifications input monitoring mztab
    outliers plugins proforma purity reports search-params simulating spectra submitting tables usi
    validating vocabularies
"""
RELEASED_PAGES = ("README.md", *(f"docs/{name}.md" for name in WITH_EXAMPLES.split()))


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("release"))


def parts(line):
    """What a line is about, and its parameters, flags, keys or attributes."""
    if call := re.fullmatch(r"([\w.]+)\((.*)\)", line):
        return call[1], re.findall(r"""(?:[^,('"]|\([^)]*\)|'[^']*')+""", call[2].replace(", ", ","))
    if ": " in line:
        name, _, words = line.partition(": ")
        return name + ":", words.split()
    words = line.split()
    if line.startswith("qcml "):
        return words[0], words[1:]
    length = 2 if words[0] in ("GET", "POST", "DELETE", "PUT", "finding") else 1
    return " ".join(words[:length]), words[length:]


def is_kept(old, new):
    """Whether every call that the old line allows means the same under the new one."""
    (name, before), (other, after) = parts(old), parts(new)
    if name != other:
        return False
    if "(" not in old or ": " in old.partition("(")[0]:
        return {*before} <= {*after}
    positional = (
        before[: before.index("*")]
        if "*" in before
        else [each for each in before if not each.startswith("**")]
    )
    added = [each for each in after if each not in before]
    return (
        {*before} - {"*"} <= {*after}
        and after[: len(positional)] == positional
        and all("=" in each or each.startswith("*") for each in added)
    )


@pytest.mark.parametrize(
    ("new", "kept"),
    [
        ("f(a, b=1, *, c=(), d=2)", True),
        ("f(a, b=1, d=2, *, c=())", True),
        ("f(a, d=2, b=1, *, c=())", False),
        ("f(a, b=2, *, c=())", False),
        ("f(a, b=1, *, c=(), d)", False),
        ("f(a, *, b=1, c=())", False),
        ("g(a, b=1, *, c=())", False),
    ],
)
def test_a_break_would_be_noticed(new, kept):
    assert is_kept("f(a, b=1, *, c=())", new) == kept


def test_every_line_of_the_released_surface_is_kept(release):
    """The pinned list is itself compared with the code."""
    now = {}
    for line in PINNED.read_text(encoding="utf-8").splitlines():
        now.setdefault(parts(line)[0], []).append(line)
    released = (release / "tests/public_surface.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) == 550
    assert [old for old in released if not any(is_kept(old, new) for new in now.get(parts(old)[0], ()))] == []


@pytest.mark.filterwarnings("ignore::qcml.WriteWarning")
@pytest.mark.parametrize("page", RELEASED_PAGES)
def test_the_examples_of_the_released_manual_run(release, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_examples((release / page).read_text(encoding="utf-8"), release / "examples") > 0


@pytest.mark.parametrize("engine", ENGINES)
def test_a_database_that_the_release_wrote_opens_whole(release, engine):
    source = ROOT / "tests/qcml/db/fixtures/version_1.mzQC"
    with empty_database_url(engine) as url:
        run_released(release, STORE, source, url)
        assert qcml.info(url).version == "1"
        assert qcml.read(url).model_dump() == qcml.read(source).model_dump()
        with Database(url) as database:
            database.marks.set([Mark(1, "poor")])
            assert database.events.find() == [
                Event("QE1", datetime(2026, 3, 2, 8), "maintenance", "Säule 💧", id=1)
            ]
        assert qcml.info(url).version == "2"
        assert qcml.read(url).model_dump() == qcml.read(source).model_dump()
