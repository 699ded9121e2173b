"""What a hint shows as a right value of a key or column."""

import re

from qcml.mztab._layout import Field

# The first pattern that is found in the name counts.
_PARAMETERS = {
    "species": "[NCBITaxon, NCBITaxon:9606, Homo sapiens, ]",
    "tissue": "[BTO, BTO:0000759, liver, ]",
    "cell_type": "[CL, CL:0000182, hepatocyte, ]",
    "disease": "[DOID, DOID:684, hepatocellular carcinoma, ]",
    "quantification_method": "[MS, MS:1001834, LC-MS label-free quantitation analysis, ]",
    "quantification_reagent": "[MS, MS:1002038, label free sample, ]",
    "quantification_unit": "[MS, MS:1000131, number of detector counts, ]",
    r"_mod\[": "[UNIMOD, UNIMOD:35, Oxidation, ]",
    "id_format": "[MS, MS:1000768, Thermo nativeID format, ]",
    "-format": "[MS, MS:1000584, mzML format, ]",
    "fragmentation_method": "[MS, MS:1000133, collision-induced dissociation, ]",
    "scan_polarity": "[MS, MS:1000130, positive scan, ]",
    "hash_method": "[MS, MS:1000569, SHA-1, ]",
    "instrument.*-name": "[MS, MS:1001911, Q Exactive, ]",
    "instrument.*-source": "[MS, MS:1000073, electrospray ionization, ]",
    "instrument.*-analyzer": "[MS, MS:1000484, orbitrap, ]",
    "instrument.*-detector": "[MS, MS:1000253, electron multiplier, ]",
    "search_engine_score": "[MS, MS:1001171, Mascot:score, ]",
    "^software|search_engine": "[MS, MS:1001207, Mascot, 2.8]",
    "false_discovery_rate": "[MS, MS:1002350, PSM-level global FDR, 0.01]",
    "average_function": "[MS, MS:1002962, mean, ]",
    "variation_function": "[MS, MS:1002963, variation coefficient, ]",
    "identification_reliability": "[MS, MS:1002896, compound identification confidence level, ]",
    "id_confidence_measure": "[MS, MS:1002890, fragmentation score, ]",
    "identification_method": "[MS, MS:1001058, quality estimation by manual validation, ]",
    "ms_level": "[MS, MS:1000511, ms level, 2]",
}
_OWN = "[, , your own name, ]"


def example(field: Field) -> str:
    if field.choices:
        return " or ".join(field.choices)
    if field.type in ("param", "params"):
        return _parameter(field)
    examples = {
        "modifications": "items like 3-UNIMOD:35, separated by commas; 0 for none",
        "spectra_refs": "references like ms_run[1]:scan=5, separated by |",
        "refs": f"references like {field.to}[1]",
        "colunit": "it like retention_time=[UO, UO:0000031, minute, ]",
    }
    return examples.get(field.type, "the value")


def _parameter(field: Field) -> str:
    term = next((text for pattern, text in _PARAMETERS.items() if re.search(pattern, field.name)), None)
    if field.name == "ms_level":
        return f"the level of the spectrum, like {term}"
    if field.type == "params":
        return f"parameters like {term or _OWN}, separated by |"
    if term is None:
        return f"a parameter like [label, accession, name, ], or {_OWN}"
    return f"a parameter like {term}" + ("" if field.must else f", or {_OWN}")
