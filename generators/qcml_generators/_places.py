"""Where target and decoy peptides lie in a proteome."""

import polars as pl

from qcml_generators._proteome import CANONICAL, CONTAMINANT, Proteome, bare_accession, protein_name

KEY = ("sequence_il", "decoy")
_OF_ENTRY = ("pair", "protein_type", "gene", "gene_key")
EXACT = pl.col("mismatch").is_null()
COUNTED = pl.col("protein_type").is_in([CANONICAL, CONTAMINANT])
"""The entries that protein FDR is about."""


def find_matches(peptides: pl.DataFrame, proteome: Proteome, substitute_from: int) -> pl.DataFrame:
    """A row per place of each `sequence_il`, on its own side: targets in targets, and decoys in decoys.

    A decoy is looked for in the FASTA's decoys, or else in the reversed targets. One that is not there, such as a
    shuffled one, belongs to the proteins that its `accessions` name, at no known place.
    """
    has_decoys = bool(proteome.entries["decoy"].any())
    is_reversed = pl.col("decoy") & (not has_decoys)
    sequence = pl.col("sequence_il")
    sought = peptides.select(
        pl.when(is_reversed).then(sequence.str.reverse()).otherwise(sequence)
    ).to_series()
    found = proteome.mapper.find(sought.to_list(), substitute_from)
    entries = proteome.entries.select(*_OF_ENTRY, "aa_total", in_decoy="decoy")[found["entry"]]
    length = sequence.str.len_bytes().cast(pl.Int64)
    matches = (
        found.hstack(peptides.select(KEY)[found["peptide"]])
        .hstack(entries)
        .filter(pl.col("in_decoy") == (pl.col("decoy") & has_decoys))
        .filter(~pl.col("decoy") | EXACT.any().over("peptide"))
        .with_columns(
            start=pl.when(is_reversed)
            .then(pl.col("aa_total") + 2 - pl.col("start") - length)
            .otherwise("start"),
            mismatch=pl.when(is_reversed).then(length + 1 - pl.col("mismatch")).otherwise("mismatch"),
            is_reversed=is_reversed,
        )
        .drop("peptide", "in_decoy", "aa_total")
    )
    foreign = _as_named(peptides.filter("decoy").join(matches, KEY, how="anti"), proteome)
    return pl.concat([matches, foreign], how="diagonal").with_columns(
        protein=protein_name(), end=pl.col("start") + length - 1
    )


def named_proteins(peptides: pl.DataFrame, may_be_label: bool = True) -> pl.DataFrame:
    """A row per peptide and protein `pair` that its `accessions` name."""
    named = peptides.select(*KEY, pair=pl.col("accessions").str.split(",")).explode("pair").drop_nulls()
    named = named.with_columns(bare_accession(pl.col("pair"))).drop_nulls().unique()
    if may_be_label and named["pair"].n_unique() == 1 and named.height >= 20:  # a mere label such as DECOY
        return named.clear()
    return named


def _as_named(decoys: pl.DataFrame, proteome: Proteome) -> pl.DataFrame:
    return (
        named_proteins(decoys)
        .join(proteome.targets.select(_OF_ENTRY), "pair", how="left")
        .with_columns(
            pl.col("protein_type").fill_null(CANONICAL), pl.col("gene_key").fill_null(pl.col("pair"))
        )
    )
