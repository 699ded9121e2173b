import json
import re
import subprocess
import sys

import pytest

from support import EXAMPLES, ROOT, examples_in, peer, run_examples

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
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    run_examples(text, EXAMPLES)


def test_the_python_examples_pass_strict_mypy(tmp_path):
    """A page's blocks are one program. It starts in the repository, to find the cache of an earlier run of mypy."""
    peer("mypy")
    for page in PAGES:
        blocks = [
            block for language, block in examples_in(page.read_text(encoding="utf-8")) if language == "python"
        ]
        if blocks:
            (tmp_path / f"page_{page.stem.replace('-', '_')}.py").write_text(
                "\n".join(blocks), encoding="utf-8"
            )
    files = sorted(tmp_path.glob("*.py"))
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", *files], cwd=ROOT, capture_output=True, text=True
    )
    assert (done.returncode, len(files) > 10) == (0, True), done.stdout + done.stderr
