import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import EXAMPLES, ROOT, peer, run_qcml

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]

sys.path.append(str(DOCS))
import make_reference  # noqa: E402


@pytest.fixture(scope="module")
def generated():
    return make_reference.pages()


def test_generated_pages_are_current(generated):
    stored = {
        path.relative_to(DOCS).as_posix(): path for path in [*DOCS.glob("*.md"), *DOCS.glob("api/*.md")]
    }
    stale = [
        name
        for name, text in generated.items()
        if name not in stored or stored[name].read_text("utf-8") != text
    ]
    left_over = [name for name in stored if name.startswith("api/") and name not in generated]
    assert stale + left_over == [], "run docs/make_reference.py"


def test_generated_pages_hold_nothing_of_this_machine(generated):
    for name, text in generated.items():
        for trace in (str(ROOT), sys.prefix, " at 0x"):
            assert trace not in text, name


def test_the_references_hold_the_pinned_surface(generated):
    lines = (ROOT / "tests/public_surface.txt").read_text(encoding="utf-8").splitlines()
    for line in lines:
        if line.startswith("qcml "):
            for flag in re.findall(r" (--?[a-z][a-z0-9-]*)", line):
                assert re.search(rf"{flag}[ ,`<]", generated["commands.md"]), line
    api = "".join(text for name, text in generated.items() if name.startswith("api/"))
    for name in re.findall(r"^qcml[\w.]*\.(\w+)\(", "\n".join(lines), re.MULTILINE):
        assert re.search(rf"^#+ (\w+\.)?{name}$|^\| `{name}`", api, re.MULTILINE), name


def test_the_manual_builds_as_a_site(tmp_path):
    """With `--strict`, a broken link or anchor, or a page that mkdocs.yml lacks, stops the build."""
    peer("mkdocs")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    index = json.loads((tmp_path / "search/search_index.json").read_text(encoding="utf-8"))
    titles = {each["title"] for each in index["docs"]}
    assert {"Glossary", "Contributing", "qcml validate", "Database.query"} <= titles
    for page in tmp_path.rglob("*.html"):
        loaded = re.findall(
            r'<(?:script|link|img)\b[^>]*(?:src|href)="([^"]*)', page.read_text(encoding="utf-8")
        )
        assert loaded and not [each for each in loaded if "//" in each], page
    for sheet in tmp_path.rglob("*.css"):
        assert not re.search(r"""(url\(|@import )["']?(https?:)?//""", sheet.read_text(encoding="utf-8")), (
            sheet
        )


@pytest.mark.filterwarnings("ignore::qcml.WriteWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    """Blocks marked `python` or `sh` run in order. Those that cannot, such as templates, are marked otherwise."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    names = {}
    for language, block in re.findall(r"^```(python|sh)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(block, names)
        for line in block.replace("\\\n", " ").splitlines() if language == "sh" else ():
            command = shlex.split(line.removeprefix("python3 run.py "), comments=True)
            if command[:1] == ["qcml"]:
                arguments = (
                    [path for word in command[1:] for path in sorted(map(str, Path().glob(word))) or [word]]
                    if "*" in line
                    else command[1:]
                )
                outcome = run_qcml(*arguments)
                assert outcome.status == (1 if "exits 1" in line else 0), (line, outcome.err)
