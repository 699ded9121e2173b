"""How search tools mark decoy and contaminant proteins."""

DECOY_ACCESSION = (
    r"(?i)(^|^\w+\|)(?:#*(?:decoy|rev|reverse|reversed|xxx|random|shuffled?)[_:#-]+|rr[_|])"
    r"|[_-](?:decoy|rev|reversed?)(\||$)"
)
"""For `re` and polars alike; its groups are what stands beside the mark. An entry's name, like REV_HV1H2, is no mark."""
DECOY_COLUMN = "opt_global_cv_MS:1002217_decoy_peptide"
"""The mzTab column that says whether a PSM is a decoy."""
CONTAMINANT_ACCESSION = r"(?i)(^|[|:_])(?:con|cont|contam|contaminant|crap)[_|:-]+"
"""For `re` and polars alike; its group is what stands before the mark."""
