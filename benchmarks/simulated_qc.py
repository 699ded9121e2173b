"""Simulated, valid mzQC and qcML files of any size. The same arguments give the same bytes."""

import base64
import json
import random
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pronto.ontology import Ontology

PSI_MS_URI = "https://github.com/HUPO-PSI/psi-ms-CV/releases/download/v{}/psi-ms.obo"
_CHROMATOGRAM_POINTS = 20


def write_mzqc(path: Path, runs: int, psi_ms: Path, is_small: bool = False) -> None:
    """About 8 kB a run, or half of that for small runs, which have only the single values.

    Names, definitions and units are the ontology's, so a validator finds nothing.
    """
    with warnings.catch_warnings(action="ignore"), psi_ms.open("rb") as stream:
        cv = Ontology(stream, import_depth=0, encoding="utf-8")
    rng = random.Random(1)
    version = cv.metadata.data_version
    document = {
        "version": "1.0.0",
        "creationDate": "2025-01-01T12:00:00Z",
        "description": "Simulated data.",
        "controlledVocabularies": [
            {
                "name": "Proteomics Standards Initiative Mass Spectrometry Ontology",
                "uri": PSI_MS_URI.format(version),
                "version": version,
            }
        ],
        "runQualities": [_mzqc_run(f"run_{number:05}", cv, rng, is_small) for number in range(runs)],
    }
    path.write_bytes(json.dumps({"mzQC": document}).encode())


def _mzqc_run(label: str, cv: Ontology, rng: random.Random, is_small: bool) -> dict[str, Any]:
    def term(accession: str, **more: Any) -> dict[str, Any]:
        entry = cv.get_term(accession)
        return {"accession": accession, "name": entry.name, "description": str(entry.definition), **more}

    def input_file(extension: str, file_format: str) -> dict[str, Any]:
        name = f"{label}.{extension}"
        return {
            "name": name,
            "location": f"file:///data/{name}",
            "fileFormat": term(file_format),
            "fileProperties": [
                {"accession": "MS:1003151", "name": "SHA-256", "value": rng.randbytes(32).hex()}
            ],
        }

    def metric(accession: str, value: Any) -> dict[str, Any]:
        units = cv.get_term(accession).relationships.get(cv.get_relationship("has_units"), ())
        unit = {"unit": term(min(units).id)} if units else {}
        return term(accession, value=value, **unit)

    files = [input_file("mzML", "MS:1000584"), input_file("mzid", "MS:1002073")]
    values = _metric_values(rng)
    if is_small:
        values = {accession: value for accession, value in values.items() if isinstance(value, int | float)}
    return {
        "metadata": {
            "label": label,
            "inputFiles": files,
            "analysisSoftware": [term("MS:1000752", version="3.0.0", uri="https://openms.de")],
        },
        "qualityMetrics": [metric(accession, value) for accession, value in values.items()],
    }


def _metric_values(rng: random.Random) -> dict[str, Any]:
    """Single values, tuples and tables. PSI-MS declares no metric whose value is a matrix."""

    def rising(count: int, low: float, high: float) -> list[float]:
        return sorted(round(rng.uniform(low, high), 3) for _ in range(count))

    def fractions(count: int) -> list[float]:
        weights = [rng.random() for _ in range(count)]
        return [round(weight / sum(weights), 4) for weight in weights]

    return {
        "MS:4000059": rng.randint(4_000, 20_000),
        "MS:4000060": rng.randint(40_000, 120_000),
        "MS:1003251": rng.randint(10_000, 40_000),
        "MS:1002404": rng.randint(1_000, 8_000),
        "MS:4000053": round(rng.uniform(3_500, 3_700), 3),
        "MS:4000065": round(rng.uniform(1, 5), 4),
        "MS:4000178": round(rng.gauss(0, 1), 4),
        "MS:4000051": rising(3, 5, 30),
        "MS:4000061": sorted(rng.randint(200, 3_000) for _ in range(3)),
        "MS:4000069": rising(2, 300, 1_800),
        "MS:4000070": rising(2, 0, 3_600),
        "MS:4000063": {"MS:1000041": [1, 2, 3, 4, 5], "UO:0000191": fractions(5)},
        "MS:4000215": {"MS:1003044": [0, 1, 2], "UO:0000191": fractions(3)},
        "MS:4000104": {
            "MS:1000767": [
                f"scan={scan}" for scan in sorted(rng.sample(range(1, 99_999), _CHROMATOGRAM_POINTS))
            ],
            "MS:1000285": [round(rng.lognormvariate(18, 1), 1) for _ in range(_CHROMATOGRAM_POINTS)],
            "MS:1000894": rising(_CHROMATOGRAM_POINTS, 0, 3_600),
        },
    }


# What OpenMS's QCCalculator reports, with the vocabularies' own names.
_HEADINGS = {
    "QC:0000004": "MS acquisition result details",
    "QC:0000025": "MS identification result details",
    "QC:0000045": "MS quantification result details",
}
_COUNTS = {
    "QC:0000006": "MS1 spectra count",
    "QC:0000007": "MS2 spectra count",
    "QC:0000008": "Chromatogram count",
    "QC:0000029": "total number of PSMs",
    "QC:0000030": "total number of identified peptides",
    "QC:0000031": "total number of uniquely identified peptides",
    "QC:0000032": "total number of identified proteins",
    "QC:0000033": "total number of uniquely identified proteins",
    "QC:0000034": "total number of modified peptides",
    "QC:0000037": "total number of missed cleavages",
    "QC:0000046": "number of features",
}
_MEASURES = {
    "QC:0000017": "MS1 injection time",
    "QC:0000018": "MS2 injection time",
    "QC:0000021": "lock mass percentage",
    "QC:0000023": "TIC slump",
    "QC:0000035": "id ratio",
    "QC:0000036": "id coverage",
    "QC:0000040": "mean delta ppm",
    "QC:0000041": "median delta ppm",
}
# Accession, name, header, and the least and most rows.
_TABLES = [
    ("QC:0000009", "MS MZ acquisition ranges", "QC:0000010 QC:0000011", 1, 1),
    ("QC:0000012", "MS RT acquisition ranges", "QC:0000013 QC:0000014", 1, 1),
    ("QC:0000022", "TICs", "MS:1000894_[sec] MS:1000285", 24, 72),
    ("QC:0000044", "precursors", "MS:1000894_[sec] MS:1000040 S/N", 24, 72),
    ("QC:0000047", "features", "MZ RT Intensity Quality FWHM", 24, 72),
]
_QCML_START = """<?xml version="1.0" encoding="ISO-8859-1"?>
<!-- Simulated data. -->
<qcML xmlns="http://www.prime-xs.eu/ms/qcml" version="0.0.8">
"""
_QCML_END = f"""\t<cvList>
\t\t<cv ID="MS" fullName="PSI-MS" uri="{PSI_MS_URI.format("4.1.257")}" version="4.1.257"/>
\t\t<cv ID="QC" fullName="QC-CV" uri="https://github.com/qcML/qcML-development/blob/master/cv/qc-cv.obo"/>
\t</cvList>
</qcML>
"""


def write_qcml(path: Path, size: int) -> int:
    """Write qcML 0.0.8 until it has `size` bytes, and return the number of runs."""
    rng = random.Random(1)
    runs = 0
    with path.open("wb") as stream:
        stream.write(_QCML_START.encode())
        while stream.tell() < size:
            stream.writelines(f"\t{line}\n".encode() for line in _qcml_run(runs, rng))
            runs += 1
        stream.write(_QCML_END.encode())
    return runs


def _qcml_run(number: int, rng: random.Random) -> Iterator[str]:
    run = f"run_{number:05}"

    def term(accession: str, name: str) -> str:
        return f'name="{name}" ID="{run}_{accession[3:]}" cvRef="{accession[:2]}" accession="{accession}"'

    values = [
        ("MS:1000577", "source data file", f"{run}.mzML"),
        ("MS:1000031", "instrument model", "Q Exactive"),
        ("MS:1000747", "completion time", f"2024-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}T12:00:00Z"),
        *((accession, name, rng.randint(1, 50_000)) for accession, name in _COUNTS.items()),
        *((accession, name, rng.random()) for accession, name in _MEASURES.items()),
    ]
    heading = f'qualityParameterRef="{run}_0000004"'
    yield f'<runQuality ID="{run}">'
    for accession, name in _HEADINGS.items():
        yield f"\t<qualityParameter {term(accession, name)}/>"
    for accession, name, value in values:
        yield f'\t<qualityParameter {term(accession, name)} value="{value}"/>'
    for accession, name, header, least, most in _TABLES:
        yield f"\t<attachment {term(accession, name)} {heading}><table>"
        yield f"\t\t<tableColumnTypes>{header}</tableColumnTypes>"
        for _ in range(rng.randint(least, most)):
            cells = " ".join(str(rng.uniform(0, 2_000)) for _ in header.split())
            yield f"\t\t<tableRowValues>{cells}</tableRowValues>"
        yield "\t</table></attachment>"
    if number % 10 == 0:
        picture = base64.b64encode(b"\x89PNG\r\n\x1a\n" + rng.randbytes(15_000)).decode()
        yield f"\t<attachment {term('QC:0000051', 'generic plot')} {heading}>"
        yield f"\t\t<binary>{picture}</binary>"
        yield "\t</attachment>"
    yield "</runQuality>"
