"""Run a command of this project, first setting up its environment in `.venv` if need be.

python run.py qcml validate FILE
python run.py pytest -n auto
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("QCML_VENV") or ROOT / ".venv")
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PLUGINS = sorted(each.parent for each in ROOT.glob("plugins/*/pyproject.toml"))
# Programs that the tests compare with. psm-utils asks for an older pyteomics than ours; the extra has their other needs.
PEERS = ("psm-utils>=1.5.5,<1.6", "mzspeclib==1.0.7", "mzpaf==0.2.0b0")


def install(extras: str) -> None:
    """Install the project, unless that was done for this `pyproject.toml` already."""
    projects = b"".join((folder / "pyproject.toml").read_bytes() for folder in (ROOT, *PLUGINS))
    digest = hashlib.sha256(str(ROOT).encode() + projects).hexdigest()
    stamp = ENVIRONMENT / "installed.txt"
    if stamp.exists() and stamp.read_text() in (digest + extras, digest + "[dev]"):
        return
    print(f"Setting up {ENVIRONMENT}; this takes a minute or two, once.", file=sys.stderr)
    venv.create(ENVIRONMENT, with_pip=True)
    pip = [str(SCRIPTS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    steps = [["--editable", f".{extras}"]]
    if extras:
        steps[0] += [part for plugin in PLUGINS for part in ("--editable", str(plugin))]
        steps.append(["--no-deps", *PEERS])
    for arguments in steps:
        if subprocess.call([*pip, *arguments], cwd=ROOT, stdout=sys.stderr):
            sys.exit("The installation failed; pip's message is above.")
    for stray in [
        *ENVIRONMENT.glob("lib/*/site-packages/tests"),
        *ENVIRONMENT.glob("Lib/site-packages/tests"),
    ]:
        shutil.rmtree(stray)  # mzspeclib installs its tests under this name, which would hide ours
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
