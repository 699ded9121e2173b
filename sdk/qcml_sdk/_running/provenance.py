"""Describes the inputs and settings behind a run's metrics."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import qcml_cv
from qcml import InputFile, Parameter, Quality, Software
from qcml._core import as_uri, is_url, selected_document, without_password
from qcml._formats import BUILT_IN, term_by_name
from qcml._io import checksum_of
from qcml_sdk._plugins.contract import Generator

if TYPE_CHECKING:
    from qcml.spectra import RunMetadata

_VENDOR_TERMS = {".raw": "MS:1000563", ".d": "MS:1002817", ".tdf": "MS:1002817"}
SHA_256, UNPACKED_SHA_256 = "MS:1003151", "QCTK:0000008"
ORIGIN_SHA_1 = "QCTK:0006201"
_ANY_FORMAT, ANY_IDENTIFICATIONS = "MS:1001459", "MS:1002130"


def input_file(source: str | Path, kind: str | None, checksum: str | None = None) -> InputFile:
    """`kind` is an input's name or a spectra format."""
    if is_url(source) or selected_document(str(source)):
        shown = without_password(str(source))
        return InputFile(
            name=shown.rpartition("/")[2], location=as_uri(shown), format=Parameter.of(_ANY_FORMAT)
        )
    path = Path(source)
    ending = Path(path.name.lower().removesuffix(".gz")).suffix
    of_kind = next((each.term for each in BUILT_IN if each.name.lower() == (kind or "").lower()), None)
    term = of_kind or _VENDOR_TERMS.get(ending) or term_by_name(path.name)
    if kind == "identifications" and not _shows_identifications(term, ending):
        term = ANY_IDENTIFICATIONS
    file = InputFile.of(path, term or _ANY_FORMAT)
    if checksum := checksum or checksum_of(path):
        file.properties.append(Parameter.of(SHA_256, checksum))
    return file


def _shows_identifications(term: str | None, ending: str) -> bool:
    """mzQC validators go by these, and would not take "tab delimited text format" for search results."""
    return ending in (".mztab", ".mzid") or bool(term and qcml_cv.load().is_a(term, ANY_IDENTIFICATIONS))


def property_of(file: InputFile, accession: str) -> str | None:
    return next((str(each.value) for each in file.properties if each.accession == accession), None)


def recorded_checksums(entry: Quality, paths: Iterable[Path]) -> dict[Path, str | None]:
    """The checksum that each of these files had when it was read for the entry."""
    by_location = {file.location: property_of(file, SHA_256) for file in entry.input_files}
    return {path: by_location[uri] for path in paths if (uri := path.absolute().as_uri()) in by_location}


def describe_acquisition(file: InputFile, metadata: "RunMetadata") -> None:
    # By the custom of mzQC's own examples, "completion time" holds the run's time stamp.
    facts = {
        "MS:1000747": metadata.start_time,
        "MS:1000031": metadata.instrument_model,
        "MS:1000529": metadata.serial_number,
    }
    file.properties[:0] = [Parameter.of(accession, value) for accession, value in facts.items() if value]


def describe_generator(entry: Quality, generator: Generator, settings: Mapping[str, Any]) -> None:
    is_built_in = str(generator.function.__module__).startswith("qcml_generators.")
    entry.software.append(
        Software.of("MS:1000799", "qcml-toolkit " * is_built_in + generator.name, version=generator.version)
    )
    for name, value in settings.items():
        if value is not None:
            text = str(value) if isinstance(value, str | Path) else json.dumps(value, default=str)
            entry.parameters.append(
                Parameter.of(
                    "QCTK:0000006",
                    f"{generator.name}.{name}={without_password(text) if is_url(text) else text}",
                )
            )
