"""Opens a vendor's file or folder, gzipped or not, and tells by its content which reader it needs."""

import shutil
import tempfile
from pathlib import Path

from qcml import ReadError
from qcml_generators.instrument import _bruker, _thermo
from qcml_generators.instrument._acquisition import Acquisition
from qcml_sdk.files import open_bytes

_DATABASES = ("analysis.tdf", "analysis.tdf.gz", "analysis.tsf", "analysis.tsf.gz")
_SUPPORTED = "only Thermo .raw files and Bruker timsTOF .d folders are read; convert others to mzML"


def read(path: Path) -> Acquisition:
    path = _database_in(path) if path.is_dir() else path
    with open_bytes(path) as stream:
        head = stream.read(len(_thermo.SIGNATURE))
        stream.seek(0)
        if not head:
            raise ReadError(str(path), "the file is empty")
        if _thermo.SIGNATURE.startswith(head):
            return _thermo.read(stream, str(path))
        if not _bruker.SIGNATURE.startswith(head[: len(_bruker.SIGNATURE)]):
            raise ReadError(str(path), f"the file starts like no known vendor's file: {_SUPPORTED}")
        with path.open("rb") as stored:
            if stored.read(len(head)) == head:
                return _bruker.read(path, str(path))
        with tempfile.TemporaryDirectory(prefix="qcml-") as folder:  # SQLite cannot read gzip
            with (unpacked := Path(folder, "analysis.tdf")).open("wb") as copy:
                shutil.copyfileobj(stream, copy)
            return _bruker.read(unpacked, str(path))


def _database_in(folder: Path) -> Path:
    files = {each.name.lower(): each for each in folder.iterdir() if each.is_file()}
    if found := next((files[name] for name in _DATABASES if name in files), None):
        return found
    raise ReadError(str(folder), f"the folder has no analysis.tdf: {_SUPPORTED}")
