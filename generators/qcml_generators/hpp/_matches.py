"""Where each peptide lies, and whether that makes it unique."""

import polars as pl

from qcml_generators._proteome import CANONICAL, CONTAMINANT, Proteome, bare_accession, protein_name

SHORTEST = 9
KEY = ("sequence_il", "decoy")
_OF_ENTRY = ("pair", "protein_type", "gene", "gene_key")
_EXACT = pl.col("mismatch").is_null()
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
        .filter(~pl.col("decoy") | _EXACT.any().over("peptide"))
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


def _as_named(decoys: pl.DataFrame, proteome: Proteome) -> pl.DataFrame:
    named = decoys.select(*KEY, pair=pl.col("accessions").str.split(",")).explode("pair").drop_nulls()
    named = named.with_columns(bare_accession(pl.col("pair"))).drop_nulls().unique()
    if named["pair"].n_unique() == 1 and named.height >= 20:  # a mere label such as DECOY
        named = named.clear()
    return named.join(proteome.targets.select(_OF_ENTRY), "pair", how="left").with_columns(
        pl.col("protein_type").fill_null(CANONICAL), pl.col("gene_key").fill_null(pl.col("pair"))
    )


def judge(peptides: pl.DataFrame, matches: pl.DataFrame, uniqueness: str) -> pl.DataFrame:
    """A row per peptide: the one `protein` that it is evidence for, if any, and whether it is an HPP peptide."""
    places = matches.group_by(KEY).agg(
        exact_matches=pl.col("pair").filter(_EXACT).n_unique(),
        exact_counted=pl.col("pair").filter(_EXACT & COUNTED).n_unique(),
        canonical_matches=pl.col("pair").filter(COUNTED).n_unique(),
        genes=pl.col("gene_key").n_unique(),
    )
    first = (
        matches.filter(_EXACT & COUNTED)
        .sort("start", maintain_order=True)
        .unique(KEY, keep="first")
        .select(*KEY, "protein", "protein_type", "gene", aa_start="start", aa_end="end")
    )
    owners = first.join(places.filter(exact_counted=1), KEY, how="semi")
    counts = pl.col("exact_matches", "exact_counted", "canonical_matches", "genes")
    judged = (
        peptides.select(KEY)
        .join(places, KEY, how="left")
        .join(owners, KEY, how="left")
        .with_columns(counts.fill_null(0))
    )
    rivals = pl.col("genes" if uniqueness == "gene" else "canonical_matches") > 1
    verdict = pl.coalesce(
        pl.when(condition).then(pl.lit(reason))
        for condition, reason in (
            (pl.col("exact_matches") == 0, "no exact match"),
            (pl.col("exact_counted") == 0, "only in isoforms or unreviewed entries"),
            (pl.col("exact_counted") > 1, "2+ exact protein matches"),
            (pl.col("sequence_il").str.len_bytes() < SHORTEST, f"shorter than {SHORTEST} residues"),
            (rivals, "2+ SAAV protein matches"),
        )
    )
    return judged.with_columns(
        reason=verdict,
        hpp_match=verdict.is_null(),
        gene_unique=(pl.col("genes") == 1) & (pl.col("exact_matches") > 0),
    ).drop("exact_counted", "genes")
