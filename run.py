"""Run a command of this project, first setting up its environment in `.venv` if need be.

python run.py qcml validate FILE
python run.py pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("QCML_VENV") or ROOT / ".venv")
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def install(extras: str) -> None:
    """Install the project, unless that was done for this `pyproject.toml` already."""
    digest = hashlib.sha256(str(ROOT).encode() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = ENVIRONMENT / "installed.txt"
    if stamp.exists() and stamp.read_text() in (digest + extras, digest + "[dev]"):
        return
    print(f"Setting up {ENVIRONMENT}; this takes a minute or two, once.", file=sys.stderr)
    venv.create(ENVIRONMENT, with_pip=True)
    pip = [str(SCRIPTS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    steps = [["--editable", f".{extras}"]]
    if extras:  # This test peer asks for an older pyteomics than ours. Its other needs are in the extra.
        steps.append(["--no-deps", "psm-utils>=1.5.5,<1.6"])
    for arguments in steps:
        if subprocess.call([*pip, *arguments], cwd=ROOT, stdout=sys.stderr):
            sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(digest + extras)


def main(command: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("qcml-toolkit needs Python 3.11 or later.")
    if not command:
        sys.exit(__doc__)
    install("" if command[0] == "qcml" else "[dev]")
    environment = {**os.environ, "PATH": f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}"}
    try:
        return subprocess.call([str(SCRIPTS / command[0]), *command[1:]], env=environment)
    except FileNotFoundError:
        sys.exit(f"The environment has no command {command[0]}.")
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
