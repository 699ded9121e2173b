"""The names and small answers that mzML's rules and its fixer share."""

import re

import qcml_schemas

NAMESPACE = "http://psi.hupo.org/ms/mzml"
ITEMS = ("spectrum", "chromatogram")
INDEX_PARTS = ("indexList", "indexListOffset", "fileChecksum")
WITH_ID = frozenset(
    (
        *("cv", "sourceFile", "referenceableParamGroup", "sample", "software", "scanSettings"),
        *("instrumentConfiguration", "dataProcessing"),
    )
)
"""The elements whose id is an XML ID. That of the run is free text since version 1.1.1."""
TABLES = qcml_schemas.mzml_tables()
COUNTED: dict[str, list[str]] = TABLES["counted"]
REFERENCES: dict[str, str] = TABLES["references"]
UNDECODED = "binary array"
"""The subject of a finding on an array that is beyond a limit."""
XML_BLANKS = " \t\r\n"
_WHOLE = re.compile(r"\s*[+-]?[0-9]{1,30}\s*")


def whole(text: str | None) -> int | None:
    """None for what is no whole number, which the schema check reports."""
    return int(text) if text and _WHOLE.fullmatch(text) else None
