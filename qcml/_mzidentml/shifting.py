"""Moves references to spectra that are all off by one amount. Only the user or the peak file can tell that they are."""

import re
from xml.parsers import expat

from qcml._core.errors import UsageError
from qcml._core.quoting import quoted
from qcml._io.text import Text
from qcml._mzidentml.log import Edit
from qcml._rules.fix_job import FixJob

_ENDING = "-shift"


def shifted_references(text: Text, job: FixJob) -> list[Edit]:
    """For each fact such as `SD_1-shift=-1`, whose key starts with the id of a SpectraData element."""
    if not any(key.endswith(_ENDING) for key in job.facts):
        return []
    parser, edits = expat.ParserCreate("utf-8"), []

    def start(name: str, attributes: dict[str, str]) -> None:
        key = attributes.get("spectraData_ref", "") + _ENDING
        if not name.endswith("SpectrumIdentificationResult") or (amount := job.facts.get(key)) is None:
            return
        if not re.fullmatch(r"[+-]?[0-9]{1,9}", amount):
            raise UsageError(f"{key} is a whole number such as -1, not {quoted(amount)}")
        old, line = attributes.get("spectrumID", ""), parser.CurrentLineNumber
        parts = re.fullmatch(r"((?:.*=)?)([0-9]{1,18})", old)
        if not parts or int(parts[2]) + int(amount) < 0:
            raise UsageError(f"{text.source.name}:{line}: {quoted(old)} cannot be shifted by {amount}")
        if int(amount):
            new = f"{parts[1]}{int(parts[2]) + int(amount)}"
            edits.append(Edit(parser.CurrentByteIndex, attributes={"spectrumID": new}))
            job.record("a fact that you gave", f"{key}: {int(amount):+} was added to a spectrumID", line)

    parser.StartElementHandler = start
    for chunk in text.chunks():
        parser.Parse(chunk)
    return edits
