"""Computes the metrics of the spectra and search results among a report's sources."""

import os
from collections.abc import Sequence
from pathlib import Path

import qcml
import qcml_sdk
from qcml._io import search
from qcml._operations import is_checkable
from qcml_sdk._running import Reading
from qcml_sdk.files import input_kind

Source = str | os.PathLike[str] | qcml.Document
_GENERATORS = {
    "spectra": ("id-free",),
    "identifications": ("id-based", "quant"),
    "vendor_file": ("id-free", "instrument"),
    "fasta": (),
}


def is_qc_file(path: Path) -> bool:
    return is_checkable(path) and input_kind(path) == "runs"


def split_off(sources: Sequence[Source], reading: Reading) -> tuple[list[Source], list[qcml.Document]]:
    """The sources that hold metrics already, and the metrics of the others."""
    kept, kinds = [], {}
    for source in sources:
        if isinstance(source, qcml.Document) or not (found := _kinds(source)):
            kept.append(source)
        else:
            kinds[os.fspath(source)] = found
    if not kinds:
        return kept, []
    wanted = dict.fromkeys(name for found in kinds.values() for kind in found for name in _GENERATORS[kind])
    if not wanted:
        raise qcml.UsageError(f"{next(iter(kinds))}: a FASTA file is of use only beside search results")
    installed = qcml_sdk.discover(only=wanted).generators
    given = reading.options
    options = {key: getattr(given, key) for key in ("encoding", "decimal", "date_order", "sheet")}
    result = qcml_sdk.generate(
        [name for name in wanted if name in installed],
        list(kinds),
        options=options | {"column": given.columns},
        jobs=1,
    )
    if not result.document.entries:
        raise qcml.QcmlError(
            "; ".join(map(str, result.failures or result.remarks)) or "there is no run to report on"
        )
    reading.notes += [*result.remarks, *(f"not in the report: {each}" for each in result.failures)]
    return kept, [result.document]


def _kinds(source: str | os.PathLike[str]) -> list[str]:
    """Empty for a source of metrics. A folder that holds QC files is one, whatever lies beside them."""
    path = Path(source)
    if not os.path.exists(path):  # noqa: PTH110 (a long URL makes Path.exists raise)
        return []
    if (kind := None if path.is_dir() and path.suffix.lower() != ".d" else input_kind(path)) in _GENERATORS:
        return [str(kind)]
    if not path.is_dir():
        return []
    files = search(path).files
    if any(map(is_qc_file, files)):
        return []
    return sorted({kind for each in files if (kind := input_kind(each)) in _GENERATORS and kind != "fasta"})
