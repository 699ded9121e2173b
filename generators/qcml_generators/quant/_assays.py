"""The assays of mzTab and mzTab-M as samples."""

import re

import numpy as np
import polars as pl

from qcml.chemistry import DECOY_ACCESSION
from qcml.mztab import MzTab
from qcml_generators._identified import distinct_accessions, is_contaminant, matching
from qcml_generators.quant._sample import Sample, contaminant_amounts
from qcml_sdk import Identifications, NotApplicable

_SECTIONS = {"PEP": "peptides", "PRT": "proteins", "SML": "small molecules", "SMF": "features"}
_UNIT_KEYS = {"PEP": "peptide", "PRT": "protein", "SML": "small_molecule", "SMF": "small_molecule_feature"}
_ABUNDANCE = re.compile(r"(?i)(?:[a-z]+_)?abundance_(assay|study_variable)\[([0-9]+)\]")
_DECOY = re.compile(r"(?i)opt_global_.*decoy")
# OpenMS lists each member of a group once more, and a peptide once for each of its proteins.
_RESULT_TYPE = "opt_global_result_type"
_SAME_PEPTIDE = ("sequence", "modifications", "charge", "retention_time", "mass_to_charge")


def samples_of(runs: list[Identifications], contaminant: re.Pattern[str]) -> list[Sample]:
    """From the first section with abundances of assays, or else of study variables. Empty if none has any."""
    document = runs[0].document
    for element in ("assay", "study_variable"):
        for section in (name for name in _SECTIONS if name in document):
            text = document[section].text
            headers = {
                int(found[2]): header
                for header in text.columns
                if (found := _ABUNDANCE.fullmatch(header)) and found[1].lower() == element
            }
            if any(_numbers(text[header]).count() for header in headers.values()):
                return _samples(runs, section, element, headers, contaminant)
    return []


def _numbers(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().cast(pl.Float64, strict=False).fill_nan(None)


def _samples(
    runs: list[Identifications],
    section: str,
    element: str,
    headers: dict[int, str],
    contaminant: re.Pattern[str],
) -> list[Sample]:
    document, path = runs[0].document, runs[0].path
    rows = _features(document[section].text, section, list(headers.values()))
    metadata = dict(document.metadata.lines())
    unit = metadata.get(f"{_UNIT_KEYS[section]}-quantification_unit", "")
    if re.search(r"(?i)\blog", unit):
        raise NotApplicable(f"the abundances of {path.name} are logarithms, by their unit {unit}")
    # Each feature's ratios have a scale of their own, so that their sum means nothing.
    are_ratios = bool(re.search(r"(?i)\bratio|relative", unit))
    if any((_numbers(rows[header]) < 0).any() for header in headers.values()):
        raise NotApplicable(
            f"{path.name} has negative abundances, which are logarithms or scaled, and no intensities"
        )
    marked = matching(distinct_accessions(rows["accessions"]), contaminant)
    rows = rows.with_columns(is_contaminant=is_contaminant(rows, marked))
    # Rows have no identity across files, so each file has a basis of its own.
    basis = f"{_SECTIONS[section]}, with the abundances of each {element.replace('_', ' ')} in {path.name}"
    basis += ", which are ratios" * are_ratios
    files = {index: run.file_name for index, run in document.metadata.runs.items()}
    held = {index: _ms_runs(metadata, element, index) for index in headers}
    by_index = {run.run or next(iter(files), 1): run for run in runs}
    groups = _study_variables(metadata, document) if element == "assay" else {}
    samples = []
    for index, header in headers.items():
        features = rows.with_columns(intensity=_numbers(rows[header]))
        features = features.filter(pl.col("intensity").is_between(0, np.inf, closed="none"))
        shares_a_run = any({*held[index]} & {*theirs} for other, theirs in held.items() if other != index)
        run = by_index.get(held[index][0]) if len(held[index]) == 1 and not shares_a_run else None
        sample = Sample(
            run.label if run else f"{element.replace('_', ' ')} {index}",
            basis,
            features["key"],
            features["intensity"].to_numpy(),
            run,
            # An SDRF file's group for a run of several channels says nothing about one of them.
            [] if shares_a_run else [name for each in held[index] if (name := files.get(each))],
            groups.get(index),
        )
        sample.are_ratios = are_ratios
        if marked and not are_ratios:
            sample.contaminants = contaminant_amounts(features.filter("is_contaminant"), marked)
        sample.measure()
        samples.append(sample)
    return samples


def _features(text: pl.DataFrame, section: str, abundances: list[str]) -> pl.DataFrame:
    """Each target feature once, with a `key` and its `accessions`."""
    names = [
        name
        for name in ("accession", "ambiguity_members")
        if name in text.columns and section in ("PEP", "PRT")
    ]
    listed = pl.concat_str(names, separator=",").str.split(",") if names else pl.lit([], pl.List(pl.String))
    accession = pl.element().str.strip_chars()
    rows = text.with_columns(accessions=listed.list.eval(accession.filter(~accession.is_in(["", "null"]))))
    if section == "PEP":
        same = [*(name for name in _SAME_PEPTIDE if name in text.columns), *abundances]
        rows = rows.group_by(same, maintain_order=True).agg(
            pl.exclude("accessions").first(), pl.col("accessions").explode().drop_nulls()
        )
    elif section == "PRT" and _RESULT_TYPE in text.columns:
        rows = rows.filter(pl.col(_RESULT_TYPE) != "protein_details")
    accessions = pl.col("accessions")
    is_decoy = accessions.list.eval(pl.element().str.contains(DECOY_ACCESSION)).list.all() & (
        accessions.list.len() > 0
    )
    for header in filter(_DECOY.match, text.columns):
        is_decoy |= pl.col(header).str.to_lowercase().is_in(["1", "true", "decoy"])
    return rows.filter(~is_decoy.fill_null(False)).select(
        *abundances, "accessions", key=pl.int_range(pl.len(), dtype=pl.UInt64)
    )


def _indices(text: str, element: str) -> list[int]:
    return [int(each) for each in re.findall(rf"{element}\[([0-9]+)\]", text)]


def _ms_runs(metadata: dict[str, str], element: str, index: int) -> list[int]:
    if element != "assay":
        return []
    texts = (text for key, text in metadata.items() if key.startswith(f"assay[{index}]-ms_run_ref"))
    return [run for text in texts for run in _indices(text, "ms_run")]


def _study_variables(metadata: dict[str, str], document: MzTab) -> dict[int, str]:
    """The group of each assay: all the study variables that it belongs to, since each may be a level of one factor."""
    names: dict[int, list[str]] = {}
    indices = document.metadata.elements("study_variable")
    stated = {
        n: metadata.get(f"study_variable[{n}]") or metadata.get(f"study_variable[{n}]-description")
        for n in indices
    }
    for n, name in stated.items():
        is_telling = name and name != "null" and list(stated.values()).count(name) == 1
        for assay in _indices(metadata.get(f"study_variable[{n}]-assay_refs", ""), "assay"):
            names.setdefault(assay, []).append(name if name and is_telling else f"study variable {n}")
    return {assay: ", ".join(dict.fromkeys(held)) for assay, held in names.items()}
