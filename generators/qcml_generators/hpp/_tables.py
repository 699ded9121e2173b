"""The four detailed tables."""

from functools import cache

import polars as pl

from qcml import proforma
from qcml_generators._proteome import Proteome
from qcml_generators.hpp._analysis import Analysis
from qcml_generators.hpp._inputs import KEPT
from qcml_generators.hpp._rules import EvidenceRules

_MAPPING = (
    "protein",
    "protein_type",
    "gene",
    "aa_start",
    "aa_end",
    "hpp_match",
    "reason",
    "gene_unique",
    "canonical_matches",
)
_OF_SPECTRUM = ("explained_intensity", "matched_ions", "cosine", "synthetic_usi")
_NAMES = ("peptidoform", "sequence", "sequence_il", "charge", "decoy")
_PROTEIN = (
    "protein", "class", "protein_type", "decoy", "gene", "description", "pe", "missing", "aa_total", "non_nested",
    "hpp_residues", "covers_18_residues", "spectrum_evidence", "fdr_controlled",
    *(f"{level}_{what}" for level in ("hpp", "picked", "common", "leftover") for what in ("score", "fdr")),
    "num_sequences", "num_sequences_incl_shared", "coverage_incl_shared", "best_peptides",
)  # fmt: skip


def psms(analysis: Analysis) -> pl.DataFrame:
    first = ("usi", *_NAMES, "score", "psm_fdr", "accepted", "quality", *_OF_SPECTRUM, *_MAPPING)
    return _worded(analysis.psms).select(*first, *(name for name in KEPT if name not in first))


def peptides(analysis: Analysis) -> pl.DataFrame:
    """A row per precursor."""
    return _worded(analysis.precursors).select(
        *_NAMES,
        *_MAPPING,
        "accepted",
        "score",
        "psm_fdr",
        "precursor_fdr",
        "filtered_psms",
        "total_psms",
        "quality",
        *_OF_SPECTRUM,
        "cosine_usi",
        "usi",
    )


def listed_peptides(analysis: Analysis) -> pl.DataFrame:
    return analysis.precursors.select("sequence", "sequence_il", *_MAPPING, "exact_matches").sort("sequence")


def proteins(frame: pl.DataFrame, rules: EvidenceRules) -> pl.DataFrame:
    further = [name for name in frame.columns if name.startswith(("non_nested_", "reference_"))]
    return frame.select(
        *_PROTEIN,
        *further,
        uniqueness=pl.lit(rules.uniqueness),
        fdr_cutoff=rules.protein_fdr,
        cosine_cutoff=rules.cosine,
    )


def mappings(analysis: Analysis, proteome: Proteome) -> pl.DataFrame:
    spellings = analysis.precursors.select("sequence", "sequence_il", "decoy").unique()
    matches = analysis.matches.join(spellings, ["sequence_il", "decoy"])
    is_near = pl.col("mismatch").is_not_null()
    near = matches.filter(is_near)
    texts = proteome.entries["residues"].to_list()
    offset = pl.col("start") + pl.col("mismatch") - 2
    places = near.select("entry", pl.when("is_reversed").then(-1 - offset).otherwise(offset))
    near = near.with_columns(
        protein_aa=pl.Series([texts[entry][place] for entry, place in places.iter_rows()], dtype=pl.String),
        peptide_aa=pl.col("sequence").str.slice(pl.col("mismatch") - 1, 1),
    )
    masses = {
        letter: _residue_mass(letter)
        for letter in {*near["protein_aa"].unique(), *near["peptide_aa"].unique()}
    }
    in_peptide, in_protein = (
        pl.col(each).replace_strict(masses, default=None, return_dtype=pl.Float64)
        for each in ("peptide_aa", "protein_aa")
    )
    return (
        pl.concat([matches.filter(~is_near), near], how="diagonal")
        .select(
            "sequence", "protein", "protein_type", "gene", "decoy",
            start_aa="start", end_aa="end", mismatch_position="mismatch", protein_aa="protein_aa", peptide_aa="peptide_aa",
            delta_mass=(in_peptide - in_protein).round(5),
        )
        .sort("decoy", "sequence", "mismatch_position", "protein", "start_aa")
    )  # fmt: skip


@cache
def _residue_mass(letter: str) -> float | None:
    masses = None if letter in "BXZ" else proforma.parse(letter).ions[0].residue_masses()
    return masses[0] if masses else None


def _worded(frame: pl.DataFrame) -> pl.DataFrame:
    words = {True: "passed", False: "failed"}
    return frame.with_columns(
        pl.col("quality").replace_strict(words, default="no spectrum evidence", return_dtype=pl.String)
    )
