"""What the readers of vendors' files share: they call a library that needs plain files, and can seek."""

import importlib
import shutil
import tempfile
import weakref
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from qcml._core.errors import Malformed
from qcml._io.source import CHUNK, Source
from qcml.spectra._model import Spectrum
from qcml.spectra._reader import FormatReader

TO_MZML = "convert the file to mzML, for example with ProteoWizard's msconvert"


class Refused(Exception):
    """Why a file's spectra are not given, though its description of the run can be read."""


class VendorReader(FormatReader):
    @abstractmethod
    def native_ids(self) -> Iterator[str]:
        """In the order of the spectra, without reading any peak."""

    @abstractmethod
    def spectrum_at(self, position: int) -> Spectrum: ...

    def refuse(self, reason: Refused) -> None:
        self.metadata = replace(self.metadata, refusal=str(reason))

    def damaged(self, part: str, error: BaseException | str) -> Malformed:
        return Malformed(self.name, f"{part} cannot be read, so the file is damaged or cut off ({error})")

    @cached_property
    def scratch(self) -> Path:
        """A folder that goes with the reader."""
        folder = Path(tempfile.mkdtemp(prefix="qcml-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder

    def copy_of(self, source: Source, name: str) -> Path:
        """Without gzip."""
        with source.open() as content, (self.scratch / name).open("wb") as copy:
            shutil.copyfileobj(content, copy, CHUNK)
        return self.scratch / name


def library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except (ImportError, OSError) as error:
        raise Refused(
            f"reading its spectra needs the package {name}, which cannot be loaded here ({error}); "
            f"install it, or {TO_MZML}"
        ) from None
