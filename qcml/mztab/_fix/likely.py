"""The likely value of a metadata key that is lacking or faulty, or None where only the user can know it."""

import re
from collections.abc import Mapping

import qcml_cv
from qcml._core.locations import as_uri, base_name, is_uri
from qcml._findings.finding import Finding
from qcml._rules.fix_job import meant_term
from qcml.mztab._cells.syntax import NULL, Param, parse_params, spell_param
from qcml.mztab._fix.facts import NONE_SEARCHED, as_parameter, none_searched
from qcml.mztab._fix.keys import Keys
from qcml.mztab._fix.observed import Observed
from qcml.mztab._layout import element_of, generic, indices
from qcml.proforma._engines.modifications import mass_of

Headers = Mapping[str, list[str]]
"""The columns of each section."""
_ID_FORMATS: dict[tuple[str, ...], str] = {
    ("controllerType", "controllerNumber", "scan"): "MS:1000768",
    ("function", "process", "scan"): "MS:1000769",
    ("sample", "period", "cycle", "experiment"): "MS:1000770",
    ("index",): "MS:1000774",
    ("scan",): "MS:1000776",
    ("spectrum",): "MS:1000777",
    ("scanId",): "MS:1001508",
}


def for_lacking(key: str, keys: Keys, headers: Headers, seen: Observed) -> str | None:
    name, defined = generic(key), keys.defined()
    index = (*indices(key), 0)[0]
    if name in ("description", "ms_run[n]-location") or (
        name == "study_variable[n]-description" and keys.layout.is_m
    ):
        return NULL
    if name == "mzTab-version":
        return keys.layout.version
    if name == "mzTab-mode":
        return "Summary"
    if name == "mzTab-type":
        columns = (each for names in headers.values() for each in names if not each.startswith("opt_"))
        return "Quantification" if any("_abundance_" in each for each in columns) else "Identification"
    if name == "assay[n]":
        return _name_of_run(key, keys) or f"assay {index}"
    if name in ("study_variable[n]", "study_variable[n]-description"):
        return f"study variable {index}"
    if name == "assay[n]-ms_run_ref" and len(defined.get("ms_run", ())) == 1:
        return f"ms_run[{min(defined['ms_run'])}]"
    if name == "study_variable[n]-assay_refs" and len(defined.get("study_variable", {1})) == 1:
        assays = (f"assay[{n}]" for n in sorted(defined.get("assay", {1})))
        return keys.layout.reference_separator.join(assays)
    if name == "ms_run[n]-id_format":
        return id_format(index, seen)
    if element_of(key) in NONE_SEARCHED and "-" not in key:
        # Only PSM rows list every modification, and null tells nothing.
        is_told = seen.psms_tell_modifications or not headers.keys() & {"PRT", "PEP", "PSM"}
        if is_told and not seen.has_unread_modifications and not undeclared(keys, seen):
            return none_searched(element_of(key))
    return None


def for_faulty(finding: Finding, key: str, value: str, keys: Keys) -> str | None:
    field = keys.layout.key(key)
    if finding.code == "MZTAB_LOCATION":
        return uri if is_uri(uri := as_uri(value)) else None
    if finding.code in ("CV_NAME_MISMATCH", "CV_TERM_UNKNOWN"):
        try:
            params = parse_params(value)
        except ValueError:
            return None
        known = qcml_cv.load()
        texts = [
            as_parameter(term, each.value)
            if each.accession == finding.subject and (term := meant_term(each.accession, each.name, known))
            else spell_param(each)
            for each in params
        ]
        return "|".join(texts) if texts != list(map(spell_param, params)) else None
    if finding.code == "MZTAB_VALUE" and field and field.type == "param" and not re.search(r"[][:]", value):
        return spell_param(Param("", "", value, ""))
    return None


def id_format(run: int, seen: Observed) -> str | None:
    """The format that all the spectrum ids of a run fit."""
    forms = seen.id_forms.get(run, set())
    accession = _ID_FORMATS.get(min(forms)) if len(forms) == 1 else None
    term = qcml_cv.load().get(accession) if accession else None
    return as_parameter(term) if term else None


def undeclared(keys: Keys, seen: Observed) -> list[str]:
    """The modifications in the rows that no key declares, under their own accession or one of their mass."""
    declared = [
        each
        for key, value in keys.items()
        if generic(key).endswith("_mod[n]")
        for each in re.findall(r"(?:UNIMOD|CHEMMOD|MOD):[^,\s\]]+", value)
    ]
    found = []
    for identifier in seen.modifications:
        mass = mass_of(identifier)
        if mass is not None and not any(abs((mass_of(each) or 0) - mass) < 0.005 for each in declared):
            found.append(identifier)
            declared.append(identifier)
    return found


def _name_of_run(assay: str, keys: Keys) -> str | None:
    """Not if assays share the run, as labelled samples do."""
    references = [value for key, value in keys.items() if generic(key) == "assay[n]-ms_run_ref"]
    run = keys.get(f"{assay}-ms_run_ref") or ""
    location = keys.get(f"{run}-location") if references.count(run) == 1 else None
    name = " ".join(base_name(location).split()) if location and location != NULL else ""
    return name if name and not name.startswith('"') else None
