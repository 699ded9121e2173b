"""Writes the vocabularies that have no web address beside an mzQC file, in a form that other validators can load."""

import re
from pathlib import Path

import qcml
import qcml_cv
from qcml._io import Outputs
from qcml._model import with_embedded

_MARK = "auto-generated-by: qcml-toolkit"
_RELATION = re.compile(r"(?m)^relationship: (\w+) (\w+):(\w+)$")


def write_beside(document: qcml.Document, output: Path, files: Outputs) -> list[str]:
    """Gives a remark on each file."""
    known = with_embedded(each.uri for each in document.vocabularies)
    remarks = []
    for prefix in sorted(_prefixes(document) & {"QCTK", *(each.name for each in document.vocabularies)}):
        # All our outputs in a folder share one file. A plugin's differs with the generators that ran.
        path = output.with_name("qcml-toolkit.obo" if prefix == "QCTK" else f"{output.name}.{prefix}.obo")
        content = standalone_obo(prefix, known).encode()
        earlier = path.read_bytes() if path.is_file() else None
        if earlier == content:
            continue
        if path.exists() and _MARK.encode() not in (earlier or b"")[:1000]:
            remarks.append(
                f"{path} is another program's file, so the {prefix} vocabulary was not written there"
            )
            continue
        with files.open(path) as stream:
            stream.write(content)
        remarks.append(
            f"{path} defines the {prefix} terms for other programs; --standard-terms leaves them out"
        )
    return remarks


def standalone_obo(prefix: str, known: qcml_cv.Vocabularies) -> str:
    """pymzqc stops at a relationship to a term that a file lacks, and refuses a term that two files have."""

    def as_property(relation: re.Match[str]) -> str:
        return (
            relation[0]
            if relation[2] == prefix
            else f"property_value: {relation[1]} {relation[2]}:{relation[3]}"
        )

    first, _, rest = _RELATION.sub(as_property, known.export(prefix)).partition("\n")
    return f"{first}\n{_MARK}\n{rest}"


def _prefixes(document: qcml.Document) -> set[str]:
    terms: list[qcml.Parameter] = []
    for entry in document.entries:
        terms += [*entry.metrics, *entry.parameters, *entry.attachments]
        terms += [each for file in entry.input_files for each in file.properties]
    return {term.accession.partition(":")[0] for term in terms}
