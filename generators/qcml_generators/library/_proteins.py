"""The proteins of peptides, their picked FDR, and their proteotypic precursors."""

from collections.abc import Iterator

import polars as pl

from qcml_generators._places import COUNTED, KEY, find_matches, named_proteins
from qcml_generators._proteome import Proteome, protein_name
from qcml_generators._scoring import picked, q_value, summable

_NEVER = 1 << 30
_COVERED, _MOST_PROTEOTYPIC = 0.9, 20
_PROTEOTYPIC = {
    "protein": pl.String, "rank": pl.Int64, "peptidoform": pl.String, "charge": pl.Int64, "searches": pl.Int64,
    "protein_searches": pl.Int64, "covered": pl.Float64,
}  # fmt: skip


def proteins_of(psms: pl.DataFrame, proteome: Proteome | None) -> pl.DataFrame:
    """A row per peptide and protein `pair`: by the FASTA, or else as the searches say."""
    peptides = psms.group_by(KEY).agg(pl.col("accessions").drop_nulls().unique().str.join(","))
    if proteome:
        places = find_matches(peptides, proteome, substitute_from=_NEVER).filter(COUNTED)
    else:
        targets = named_proteins(peptides.filter(~pl.col("decoy")), may_be_label=False)
        places = pl.concat([targets, named_proteins(peptides.filter("decoy"))])
    return places.select(*KEY, "pair").unique()


def with_lone_decoys(places: pl.DataFrame, precursors: pl.DataFrame) -> pl.DataFrame:
    """A decoy without a protein counts as one of its own. To drop it would lower the FDR."""
    lone = precursors.filter("decoy").select(KEY).unique().join(places, KEY, how="anti")
    places = pl.concat([places, lone.with_columns(pair="sequence_il")])
    return places.with_columns(protein=protein_name(), is_shared=pl.len().over(KEY) > 1)


def scored_proteins(precursors: pl.DataFrame, places: pl.DataFrame, protein_fdr: float) -> pl.DataFrame:
    """A row per protein with an unshared precursor. `picked_fdr` is null for the loser of a pair."""
    own = precursors.with_columns(summable(pl.col("score")).alias("score")).join(
        places.filter(~pl.col("is_shared")), KEY
    )
    proteins = own.group_by("protein", "pair", "decoy").agg(
        score=pl.col("score").sort().sum().round(9),
        precursors=pl.len(),
        peptides=pl.col("sequence_il").n_unique(),
    )
    proteins = proteins.with_columns(picked_fdr=q_value(picked(pl.col("score"))))
    passes = (pl.col("picked_fdr") <= protein_fdr).fill_null(False)
    return proteins.with_columns(kept=passes).sort(-pl.col("score"), "protein").drop("pair")


def proteotypic(sightings: pl.DataFrame) -> pl.DataFrame:
    """From a row per `protein`, precursor and `search`: the fewest precursors that cover a protein's searches."""
    precursors = (
        sightings.group_by("protein", "peptidoform", "charge")
        .agg(pl.col("search").unique(), pl.col("score").max())
        .sort("protein", -pl.col("score"), "peptidoform", "charge")
    )
    proteins = precursors.group_by("protein", maintain_order=True).agg("peptidoform", "charge", "search")
    rows = []
    for protein, peptidoforms, charges, searches in proteins.iter_rows():
        sets = list(map(set, searches))
        total = len(set().union(*sets))
        for rank, (chosen, covered) in enumerate(_cover(sets, total), 1):
            rows.append(
                (
                    protein,
                    rank,
                    peptidoforms[chosen],
                    charges[chosen],
                    len(sets[chosen]),
                    total,
                    covered / total,
                )
            )
    return pl.DataFrame(rows, _PROTEOTYPIC, orient="row")


def _cover(sets: list[set[str]], total: int) -> Iterator[tuple[int, int]]:
    """Greedily, each chosen set's position and the number covered so far. Of equal ones the first is taken."""
    covered: set[str] = set()
    for _ in range(_MOST_PROTEOTYPIC):
        gains = [len(each - covered) for each in sets]
        chosen = gains.index(max(gains))
        covered |= sets[chosen]
        yield chosen, len(covered)
        if len(covered) / total >= _COVERED:
            return
