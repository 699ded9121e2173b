"""Access to what tests need from outside the project: the corpus, peers and servers."""

import csv
import importlib
import importlib.util
import io
import os
import re
import shlex
import shutil
from collections import namedtuple
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

import qcml
import qcml_app

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
SHARED = Path(os.environ.get("QCML_TEST_DATA") or ROOT.parent / "shared")


def require(present, what):
    """Skip the test when something is absent; in CI, fail it."""
    if present:
        return
    if os.environ.get("CI"):
        pytest.fail(f"{what} is required in CI")
    pytest.skip(f"{what} is not available")


def shared(relative):
    path = SHARED / relative
    require(path.exists(), f"../shared/{relative}")
    return path


def peer(module):
    require(importlib.util.find_spec(module.partition(".")[0]), f"the peer package {module}")
    return importlib.import_module(module)


def manifest(folder, name="MANIFEST.tsv"):
    """Test parameters, one per row of a corpus manifest. Pass each to `corpus_file`."""
    path = SHARED / "corpus" / folder / name
    if not path.exists():
        return [pytest.param({"folder": folder, "file": name}, id=f"{folder}-absent")]
    with path.open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream, delimiter="\t", quoting=csv.QUOTE_NONE))
    return [pytest.param({**row, "folder": folder}, id=row["file"]) for row in rows]


def corpus_file(row):
    return shared(f"corpus/{row['folder']}/{row['file']}")


def facts(row):
    """The `key=value;...` column of a manifest row."""
    return dict(item.split("=", 1) for item in row["facts"].split(";") if "=" in item)


def planted(example, *replacements):
    """An example file's bytes, with the first occurrence of each old text replaced by the new one."""
    text = (EXAMPLES / example).read_text(encoding="utf-8")
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text.encode()


def check(data, **options):
    """The report on a file's bytes."""
    return qcml.validate(io.BytesIO(data), **options)


def codes(report):
    return [finding.code for finding in report.findings]


def line_with(data, text):
    return data[: data.index(text.encode())].count(b"\n") + 1


Outcome = namedtuple("Outcome", "status out err")


def run_qcml(*arguments):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        qcml_app.main([str(argument) for argument in arguments])
    return Outcome(stop.value.code, out.getvalue(), err.getvalue())


def link(path, target):
    """Make a symbolic link, or skip the test where the system allows none."""
    try:
        path.symlink_to(target, target_is_directory=(path.parent / target).is_dir())
    except OSError:
        pytest.skip("symbolic links are not allowed here")
    if not path.is_symlink():
        pytest.skip("symbolic links do not work here")
    return path


def examples_in(page):
    """The blocks marked `python` or `sh`. Those that cannot run, such as templates, are marked otherwise."""
    return re.findall(r"^```(python|sh)\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


def run_examples(page, example_files):
    """Run a page's blocks in order, in the current folder, and give their number."""
    shutil.copytree(example_files, "examples")
    names = {}
    for language, block in examples_in(page):
        if language == "python":
            exec(block, names)
        for line in block.replace("\\\n", " ").splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line.removeprefix("python3 run.py "), comments=True) or [""]
            if "*" in line:
                arguments = [
                    path for word in arguments for path in sorted(map(str, Path().glob(word))) or [word]
                ]
            if program == "qcml":
                outcome = run_qcml(*arguments)
                assert outcome.status == (1 if "exits 1" in line else 0), (line, outcome.err)
    return len(examples_in(page))
