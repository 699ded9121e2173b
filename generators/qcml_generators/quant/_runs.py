"""A run of search results as a sample: its precursors and their intensities."""

import re

import numpy as np
import polars as pl

from qcml_generators._identified import (
    distinct,
    distinct_accessions,
    is_contaminant,
    matching,
    precursor_keys,
)
from qcml_generators.id_based._results import quartiles
from qcml_generators.quant import _labels, _terms
from qcml_generators.quant._sample import Sample, contaminant_amounts
from qcml_sdk import Identifications, peptidoforms

_GROUPS = ("protein_group_number", "proteins_number")


def sample_of(run: Identifications, fdr: float, contaminant: re.Pattern[str]) -> Sample:
    accepted, results = run.accepted(fdr), run.results
    psms = _keyed(accepted.rows)
    rows = pl.concat([psms, _keyed(accepted.others)]) if accepted.others.height else psms
    keys = pl.Series("key", distinct(rows["key"]))
    sample = Sample(run.label, "identified precursors, without intensities", keys, None, run)
    sample.files = [run.run_name or run.label]
    if accepted.level == "psm":
        sample.values |= _labels.efficiency(psms["peptidoform"]) | _labels.channels(psms)
        sample.is_multiplexed = _terms.CHANNELS in sample.values
    if "is_transferred" in rows.columns:
        direct = rows.filter(~pl.col("is_transferred").fill_null(False))["key"].n_unique()
        if direct:
            sample.values[_terms.GAIN] = (len(sample.keys) - direct) / direct
    if results is None or "intensity" not in rows.columns:
        return sample

    # Only MaxQuant's evidence has a row per feature. Elsewhere the PSMs of a precursor repeat its one peak.
    sample.are_areas = results.level == "psm" and "is_transferred" in rows.columns
    how = (
        ""
        if results.level == "precursor"
        else ", summed over its features"
        if sample.are_areas
        else ", the highest of its PSMs"
    )
    sample.basis = f"precursors, each with {results.producer}'s intensity{how}"
    precursors = _precursors(rows, is_sum=sample.are_areas, are_distinct=len(sample.keys) == rows.height)
    sample.keys, sample.intensities = precursors["key"], precursors["intensity"].to_numpy()

    marked = matching(distinct_accessions(accepted.listed), contaminant)
    hits = is_contaminant(precursors, marked)
    if marked or hits.any():
        sample.contaminants = contaminant_amounts(
            precursors.select("accessions", "intensity").filter(hits), marked
        )
    group = next((name for name in _GROUPS if name in precursors.columns), None)
    if group and precursors[group].count():
        sums = np.bincount(precursors[group].fill_null(0).to_numpy(), sample.intensities)[1:]
        sample.values[_terms.PROTEIN_INTENSITIES] = quartiles(np.log2(sums[sums > 0]))
    sample.measure()
    return sample


def _keyed(rows: pl.DataFrame) -> pl.DataFrame:
    if "peptidoform" not in rows.columns:
        spelled = pl.coalesce("peptidoform", pl.concat_str("sequence", "modifications", ignore_nulls=True))
        rows = rows.with_columns(peptidoform=peptidoforms(rows)).with_columns(peptide_key=spelled.hash())
    return rows.with_columns(precursor_keys(rows))


def _precursors(rows: pl.DataFrame, is_sum: bool, are_distinct: bool) -> pl.DataFrame:
    facts = [name for name in ("accessions", "is_contaminant", *_GROUPS) if name in rows.columns]
    intensity = pl.col("intensity")
    rows = rows.select("key", intensity, *facts).filter(intensity.is_between(0, np.inf, closed="none"))
    if are_distinct:
        return rows
    return rows.group_by("key", maintain_order=True).agg(
        intensity.sum() if is_sum else intensity.max(), pl.col(facts).first()
    )
