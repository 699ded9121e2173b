"""The first release, taken from the repository's history."""

import io
import os
import subprocess
import sys
import tarfile

from support import ROOT, require

COMMIT = "bab81b6"
_LAYERS = (".", "schemas", "cv", "converters", "sdk", "generators", "app")


def unpack(folder):
    try:
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True).stdout
    except OSError:
        archive = b""
    require(archive, f"the commit {COMMIT}")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def run_released(folder, program, *arguments):
    """Run a Python program with the release in place of this version."""
    paths = os.pathsep.join(str(folder / layer) for layer in _LAYERS)
    environment = os.environ | {"PYTHONPATH": paths, "QCML_CACHE_DIR": str(folder / "cache")}
    check = f"import qcml; assert qcml.__file__.startswith({str(folder)!r}), qcml.__file__\n"
    command = [sys.executable, "-c", check + program, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout
