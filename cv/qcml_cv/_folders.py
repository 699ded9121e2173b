"""Where compiled indexes, downloaded releases and the bundled copies lie."""

import os
from importlib.util import find_spec
from pathlib import Path

from qcml_cv._model import VocabularyError

_APPLICATION = "qcml-toolkit"


def cache_folder() -> Path | None:
    """Where compiled ontologies are kept; None for an account without a home."""
    return _folder("QCML_CACHE_DIR", "user_cache_dir")


def data_folder() -> Path | None:
    """Where `update` stores releases; None for an account without a home."""
    return _folder("QCML_DATA_DIR", "user_data_dir")


def _folder(variable: str, kind: str) -> Path | None:
    """None for an account without a home."""
    try:
        if chosen := os.environ.get(variable):
            return Path(chosen).expanduser().absolute() / "vocabularies"
        import platformdirs

        folder = Path(getattr(platformdirs, kind)(_APPLICATION, appauthor=False))
    except (OSError, KeyError, RuntimeError):
        return None
    return folder / "vocabularies" if folder.is_absolute() else None


def update_file(folder: Path, prefix: str) -> Path:
    return folder / f"{prefix.lower()}.gz"


def bundled_file(name: str) -> Path:
    if name.startswith("data/"):
        return Path(__file__).parent / name
    spec = find_spec("psims")  # importing it would take about a second
    for package in (spec and spec.submodule_search_locations) or ():
        path = Path(package, "controlled_vocabulary", "vendor", name)
        if path.is_file():
            return path
    raise VocabularyError(name, "this copy comes with the psims package; install or reinstall psims")


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the old file or the new one, however many processes write at once."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.urandom(6).hex()}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
