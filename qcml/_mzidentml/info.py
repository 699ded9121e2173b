"""Counts what an mzIdentML file holds."""

from collections import Counter

from qcml._io.source import Source
from qcml._io.text import Text
from qcml._io.xml import local_name
from qcml._model.info import Info
from qcml._mzidentml.parts import finished, readable_root

_COUNTED = {
    "SpectraData": "runs",
    "SpectrumIdentificationResult": "results",
    "SpectrumIdentificationItem": "psms",
    "Peptide": "peptides",
    "DBSequence": "proteins",
    "ProteinAmbiguityGroup": "groups",
}


def info(source: Source) -> Info:
    """PRT, PEP and PSM are the rows of the file as mzTab, where a match has a row for each place in a protein."""
    text = Text(source)
    root = readable_root(text)
    counts = Counter(dict.fromkeys([*_COUNTED.values(), "PRT", "PEP", "PSM"], 0))
    places: dict[int, int] = {}
    for element in finished(text, [*_COUNTED, "PeptideEvidence"]):
        name = local_name(element)
        if name == "PeptideEvidence":
            place = tuple(map(element.get, ("dBSequence_ref", "start", "end", "pre", "post")))
            places[hash(element.get("id"))] = hash(place)
            continue
        counts[_COUNTED[name]] += 1
        if name == "SpectrumIdentificationItem":
            references = element.iterchildren("{*}PeptideEvidenceRef")
            counts["PSM"] += (
                len({places.get(hash(each.get("peptideEvidence_ref"))) for each in references}) or 1
            )
    return Info(
        "mzIdentML", root.attributes.get("version"), dict(counts), text.guess("save the file as UTF-8")
    )
