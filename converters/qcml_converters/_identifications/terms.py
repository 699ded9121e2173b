"""PSI-MS terms for software and scores, and names for optional columns."""

import re
import unicodedata

import qcml_cv
from qcml import Parameter
from qcml.chemistry import DECOY_COLUMN
from qcml_converters._identifications.headers import key

Q_VALUE = "MS:1002354"
PRECURSOR_RUN = "opt_global_precursor_ms_run"
"""`psm_table` takes the run of a DIA precursor from it."""
OWN_COLUMNS = ("opt_global_rank", "opt_global_pass_threshold", DECOY_COLUMN, PRECURSOR_RUN)
"""A source's columns must not take these names."""
_SOFTWARE = "MS:1000531"
_SCORE_KINDS = ("MS:1002347", "MS:1001153", "MS:1001092")
_SCORES = {
    "comet": {
        "xcorr": "MS:1002252", "deltacn": "MS:1002253", "deltacnstar": "MS:1002254", "spscore": "MS:1002255",
        "sprank": "MS:1002256", "expect": "MS:1002257", "evalue": "MS:1002257",
    },
    "sequest": {"xcorr": "MS:1001155", "deltacn": "MS:1001156", "deltacnstar": "MS:1002250"},
    "mascot": {"ionscore": "MS:1001171", "expect": "MS:1001172"},
    "xtandem": {"expect": "MS:1001330", "hyperscore": "MS:1001331"},
    "omssa": {"expect": "MS:1001328"},
    "msgf": {
        "raw": "MS:1002049", "msgfscore": "MS:1002049", "specevalue": "MS:1002052", "evalue": "MS:1002053",
        "qvalue": "MS:1002054",
    },
    "maxquant": {"score": "MS:1002338", "pep": "MS:1002995"},
    "metamorpheus": {"score": "MS:1002827"},
    "peaks": {"10lgp": "MS:1001950"},
    "msamanda": {"amandascore": "MS:1002319"},
    "percolator": {"score": "MS:1001492", "qvalue": "MS:1001491", "posteriorerrorprob": "MS:1001493"},
}  # fmt: skip


def term(accession: str, name: str = "", value: str | None = None) -> Parameter:
    """A parameter under its term's current name; a user parameter where the accession is not known."""
    found = qcml_cv.load().get(accession) if accession else None
    if found:
        return Parameter(accession=accession, name=found.name, value=value or None)
    return Parameter(accession="", name=name or accession or "unknown", value=value or None)


def software(name: str, version: str | None = None) -> Parameter:
    known = qcml_cv.load()
    names = (name, re.sub(r"\s+|\(.*\)", "", name))
    terms = (each for text in names for each in known.named(text, "MS"))
    return term(
        next((each.accession for each in terms if known.is_a(each.accession, _SOFTWARE)), ""), name, version
    )


def score(engine: str, name: str) -> Parameter:
    return term(_SCORES.get(key(engine), {}).get(key(name), ""), f"{engine}:{name}" if engine else name)


def is_score(accession: str) -> bool:
    return any(qcml_cv.load().is_a(accession, kind) for kind in _SCORE_KINDS)


def optional_column(name: str, accession: str = "") -> str:
    letters = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    safe = re.sub(r"[^A-Za-z0-9_:-]+", "_", letters).strip("_") or "column"
    return f"opt_global_cv_{accession}_{safe}" if accession else f"opt_global_{safe}"
