"""Tells a library's format by its content."""

import os
import re
from collections.abc import Iterator

from qcml._core.errors import Malformed
from qcml._formats.entries.libraries import is_msp, is_mzspeclib
from qcml._formats.sniffers import is_mgf
from qcml._io.source import Source
from qcml._io.text import Text, head_text
from qcml._model.info import Info
from qcml.libraries._entry import Entry
from qcml.libraries._mgf import read_mgf
from qcml.libraries._msp import read_msp
from qcml.libraries._mzspeclib import read_mzspeclib


def read(path: str | os.PathLike[str]) -> Iterator[Entry]:
    """Read a spectral library, one entry at a time.

    Args:
        path: A file in the text form of mzSpecLib, in MSP (SpectraST's sptxt included), or in MGF with `SEQ` lines.
            The format is told by the content, and the file may be gzipped.

    Returns:
        The entries in the order of the file, those without a peptide included.

    Raises:
        ReadError: The file is of another format, or damaged. Damage shows when its place is reached.
    """
    return _entries(Source(path))


def _entries(source: Source) -> Iterator[Entry]:
    head = head_text(source)
    if is_mzspeclib(head):
        return read_mzspeclib(Text(source))
    if is_mgf(head):
        return read_mgf(Text(source))
    if is_msp(head):
        return read_msp(Text(source))
    cause = "this is no spectral library in mzSpecLib text, MSP, sptxt or MGF"
    if not head.strip():
        cause = "the file is empty"
    raise Malformed(source.name, cause, code="FORMAT_UNKNOWN")


def info(source: Source, format: str) -> Info:
    counts: dict[str, int] = dict.fromkeys(("spectra", "with_peptide", "decoys", "peaks"), 0)
    for entry in _entries(source):
        counts["spectra"] += 1
        counts["with_peptide"] += entry.peptidoform is not None
        counts["decoys"] += entry.decoy
        counts["peaks"] += len(entry.mz)
    version = re.search(r"MS:1003186\|[^=]*=(\S+)", head_text(source)) if format == "mzSpecLib" else None
    return Info(format, version[1] if version else None, {**counts})
