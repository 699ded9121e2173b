"""Whether the places of a peptide make it unique."""

import polars as pl

from qcml_generators._places import COUNTED, EXACT, KEY

SHORTEST = 9


def judge(peptides: pl.DataFrame, matches: pl.DataFrame, uniqueness: str) -> pl.DataFrame:
    """A row per peptide: the one `protein` that it is evidence for, if any, and whether it is an HPP peptide."""
    places = matches.group_by(KEY).agg(
        exact_matches=pl.col("pair").filter(EXACT).n_unique(),
        exact_counted=pl.col("pair").filter(EXACT & COUNTED).n_unique(),
        canonical_matches=pl.col("pair").filter(COUNTED).n_unique(),
        genes=pl.col("gene_key").n_unique(),
    )
    first = (
        matches.filter(EXACT & COUNTED)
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
