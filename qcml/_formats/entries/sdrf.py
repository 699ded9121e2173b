"""SDRF-Proteomics."""

import re

from qcml._formats.format import BuiltIn, later


def _is_sdrf(head: str) -> bool:
    """By the header. ISA-Tab's tables are of the same family, but name no assay or give their term sources."""
    header = next((line for line in head.splitlines() if not re.match(r'(?i)"?#|"?sep=|[\t ,;]*$', line)), "")
    names = {"".join(cell.split()).strip('"').lower() for cell in re.split("[\t,;]", header)}
    if "comment[datafile]" in names or {"sourcename", "assayname"} <= names:
        return True
    is_isatab = not names.isdisjoint(("samplename", "termsourceref", "protocolref"))
    return (
        "sourcename" in names and not is_isatab and any(name.startswith("characteristics[") for name in names)
    )


FORMATS: tuple[BuiltIn, ...] = (
    BuiltIn(
        name="SDRF",
        holds="other",
        description="SDRF-Proteomics, the table of samples and their data files",
        extensions=(".sdrf.tsv", ".sdrf.txt", ".sdrf", "sdrf.tsv"),
        recognises=_is_sdrf,
        validate=later("qcml.sdrf._validator:validate"),
        fix=later("qcml.sdrf._fix:fix"),
        info=later("qcml.sdrf._validator:info"),
    ),
)
