"""Our own vocabulary has no web address. It is written beside an mzQC file, in a form that other validators can load."""

import re
from pathlib import Path

import qcml
import qcml_cv
from qcml._io import Outputs

_PREFIX, _FILE_NAME = "QCTK", "qcml-toolkit.obo"
_MARK = "auto-generated-by: qcml-toolkit"
_FOREIGN_RELATION = re.compile(rf"(?m)^relationship: (\w+ (?!{_PREFIX}:)\w+:\w+)$")


def published_at(address: str | None) -> list[qcml.Vocabulary]:
    """The entry for the list of vocabularies, where the user has put that file on the web."""
    if address is None:
        return []
    if not re.fullmatch(r"https?://[!-~]+", address):
        raise qcml.UsageError(
            f'the address of {_FILE_NAME} starts with https:// and has no blank, unlike "{address}"'
        )
    ontology = qcml_cv.load().ontology(_PREFIX)
    assert ontology is not None
    return [qcml.Vocabulary(name=ontology.name, uri=address, version=ontology.version)]


def write_beside(output: Path, files: Outputs) -> list[str]:
    """All outputs in a folder share one file. Gives a remark where it is new."""
    path, content = output.with_name(_FILE_NAME), _standalone_obo().encode()
    earlier = path.read_bytes() if path.is_file() else b""
    if earlier == content:
        return []
    if path.exists() and _MARK.encode() not in earlier[:1000]:
        return [f"{path} is another program's file, so our vocabulary was not written there"]
    with files.open(path) as stream:
        stream.write(content)
    return [f"{path} defines the {_PREFIX} terms for other programs; --standard-terms leaves such terms out"]


def _standalone_obo() -> str:
    """pymzqc stops at a relationship to a term that a file lacks, and refuses a term that two files have."""
    first, _, rest = _FOREIGN_RELATION.sub(r"property_value: \1", qcml_cv.load().export(_PREFIX)).partition(
        "\n"
    )
    return f"{first}\n{_MARK}\n{rest}"
