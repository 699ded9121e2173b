"""From PSMs to proteins, in the order of the original: quality, PSM FDR, precursor FDR, protein FDR."""

from dataclasses import dataclass

import polars as pl

from qcml_generators._places import KEY, find_matches
from qcml_generators._proteome import Proteome
from qcml_generators._scoring import with_scores
from qcml_generators.hpp import _fdr
from qcml_generators.hpp._matches import SHORTEST, judge
from qcml_generators.hpp._proteins import describe_proteins, supporting
from qcml_generators.hpp._rules import EvidenceRules

_BEST_FIRST = (
    "score",
    "explained_intensity",
    "usi",
    "peptidoform",
    "charge",
    "decoy",
    "source",
    "run",
    "spectrum",
)


@dataclass
class Analysis:
    psms: pl.DataFrame
    precursors: pl.DataFrame
    peptides: pl.DataFrame
    matches: pl.DataFrame
    proteins: pl.DataFrame
    no_fdr: str | None
    """Why there is no FDR at any level."""
    no_protein_fdr: str | None
    without_decoys: list[str]
    """The inputs whose errors the FDR cannot see."""


def analyse(psms: pl.DataFrame, proteome: Proteome, rules: EvidenceRules, remarks: list[str]) -> Analysis:
    psms = _with_unflagged_decoys(psms, proteome)
    psms = with_scores(psms, remarks).sort(_BEST_FIRST, descending=True, nulls_last=True)
    no_fdr = _why_no_fdr(psms)
    sequences = _sequences(psms)
    # A search's short peptides cannot be HPP peptides, and their near matches would take most of the time.
    matches = find_matches(sequences, proteome, SHORTEST if psms["score_name"].count() else 1)
    peptides = judge(sequences, matches, rules.uniqueness)
    psms = _fdr.with_psm_fdr(psms, rules, not no_fdr).join(peptides, KEY, how="left", maintain_order="left")
    precursors = _fdr.precursors_of(psms, rules, not no_fdr)
    unplaced = peptides.filter("decoy")["exact_matches"] == 0
    no_protein_fdr = no_fdr or (
        "most decoys name no protein and match none" if 2 * unplaced.sum() > len(unplaced) else None
    )
    proteins = describe_proteins(supporting(precursors), matches, proteome, rules, not no_protein_fdr)
    without = psms.group_by("source").agg(pl.col("decoy").any()).filter(~pl.col("decoy"))["source"]
    return Analysis(
        psms,
        precursors,
        peptides,
        matches,
        proteins,
        no_fdr,
        no_protein_fdr,
        [] if no_fdr else sorted(without),
    )


def _sequences(psms: pl.DataFrame) -> pl.DataFrame:
    named = (
        psms.select(*KEY, "accessions")
        .drop_nulls()
        .unique()
        .group_by(KEY)
        .agg(pl.col("accessions").str.join(","))
    )
    return psms.select(KEY).unique().join(named, KEY, how="left")


def _why_no_fdr(psms: pl.DataFrame) -> str | None:
    if not psms["decoy"].any():
        return "the results hold no decoys"
    return "some PSMs have no score" if psms["score"].has_nulls() else None


def _with_unflagged_decoys(psms: pl.DataFrame, proteome: Proteome) -> pl.DataFrame:
    """Results that flag no decoy may still hold peptides that only the FASTA's decoys have."""
    if not proteome.entries["decoy"].any():
        return psms
    is_unflagged = ~pl.col("decoy").any().over("source") & pl.col("score_name").is_not_null()
    sequences = psms.filter(is_unflagged)["sequence_il"].unique()
    found = proteome.mapper.find(sequences.to_list(), substitute_from=1 << 30)
    sides = (
        found.with_columns(decoy=proteome.entries["decoy"][found["entry"]])
        .group_by("peptide")
        .agg(pl.col("decoy").all())
    )
    decoys = sequences[sides.filter("decoy")["peptide"]]
    return psms.with_columns(pl.col("decoy") | is_unflagged & pl.col("sequence_il").is_in(decoys.implode()))
