"""Protein scores, the four protein-level error rates, and the classes."""

import polars as pl

from qcml_generators._annotation import tag_mass
from qcml_generators._proteome import CANONICAL, Proteome
from qcml_generators._scoring import picked, q_value, summable
from qcml_generators.hpp._nesting import non_nested
from qcml_generators.hpp._rules import EvidenceRules

CLASSES = ("HPP", "orphan", "hint", "reject")
RESIDUES_TO_COVER = 18
_SAME_VARIANT = 3
_PLACE = ("aa_start", "aa_end")


def supporting(precursors: pl.DataFrame) -> pl.DataFrame:
    """The accepted precursors. Their scores are summed, so they are shifted to be positive where need be."""
    return precursors.filter("accepted").with_columns(score=summable(pl.col("score").fill_null(1.0)))


def hpp_peptides(accepted: pl.DataFrame) -> pl.DataFrame:
    return (
        accepted.filter("hpp_match")
        .group_by("protein", "sequence_il")
        .agg(
            pl.col("score", "has_synthetic", "cosine").max(),
            pl.col(*_PLACE).first(),
            has_spectrum=pl.col("quality").is_not_null().any(),
        )
    )


def count_non_nested(peptides: pl.DataFrame, name: str) -> pl.DataFrame:
    distinct = peptides.select("protein", "sequence_il", score=1.0).unique()
    return non_nested(distinct).group_by("protein").agg(pl.col("in_largest").sum().cast(pl.Int64).alias(name))


def describe_proteins(
    accepted: pl.DataFrame, matches: pl.DataFrame, proteome: Proteome, rules: EvidenceRules, has_fdr: bool
) -> pl.DataFrame:
    """A row per protein that holds an accepted peptide."""
    sequences = accepted.group_by("sequence_il", "decoy").agg(is_own=pl.col("protein").is_not_null().any())
    places = matches.filter(pl.col("mismatch").is_null()).join(sequences, ["sequence_il", "decoy"])
    peptides = hpp_peptides(accepted)
    sets = non_nested(peptides)
    parts = [
        proteome.targets.select("pair", "description", "pe", "aa_total"),
        _covered(places.select("protein", aa_start="start", aa_end="end"), "covered"),
        accepted.group_by("protein").agg(num_sequences=pl.col("sequence_il").n_unique()),
        _summed_variants(accepted.drop_nulls("protein")),
        sets.group_by("protein").agg(
            hpp_score=pl.col("score").filter("in_best").sum().round(9),
            non_nested=pl.col("in_largest").sum(),
            best_peptides=pl.col("sequence_il").filter("in_best").str.join(" "),
        ),
        _covered(sets.filter("in_widest"), "hpp_residues"),
        count_non_nested(peptides.filter("has_spectrum"), "non_nested_w_spectrum"),
        count_non_nested(peptides.filter("has_synthetic"), "non_nested_w_synthetic"),
        count_non_nested(peptides.filter(pl.col("cosine") >= rules.cosine), "non_nested_w_synthetic_cosine"),
    ]
    proteins = places.group_by("protein").agg(
        pl.col("pair", "decoy", "protein_type", "gene").first(),
        num_sequences_incl_shared=pl.col("sequence_il").n_unique(),
    )
    for part in parts:
        proteins = proteins.join(part, part.columns[0], how="left")
    proteins = proteins.with_columns(
        pl.col("num_sequences", "num_sequences_incl_shared", "hpp_residues", "^non_nested.*$")
        .fill_null(0)
        .cast(pl.Int64),
        pl.col("hpp_score").replace(0, None),
        pl.col("best_peptides").replace("", None),
        coverage_incl_shared=pl.col("covered") / pl.col("aa_total"),
    )
    return _with_classes(_with_fdrs(proteins, rules, has_fdr), rules, has_fdr).sort(
        pl.col("class").cast(pl.Enum(CLASSES)),
        -pl.col("hpp_score"),
        -pl.col("common_score"),
        "protein",
        nulls_last=True,
    )


def _covered(places: pl.DataFrame, name: str) -> pl.DataFrame:
    before = pl.col("aa_end").cum_max().shift(fill_value=0)
    fresh = (pl.col("aa_end") - pl.max_horizontal(before, pl.col("aa_start") - 1)).clip(0)
    return places.drop_nulls(_PLACE).sort("protein", *_PLACE).group_by("protein").agg(fresh.sum().alias(name))


def _summed_variants(accepted: pl.DataFrame) -> pl.DataFrame:
    """Variants of a sequence and charge whose modifications are within 3 Da of each other count once."""
    tags = (
        accepted.select("peptidoform")
        .unique()
        .with_columns(tag=pl.col("peptidoform").str.extract_all(r"\[[^\]#]+"))
    )
    tags = tags.explode("tag").drop_nulls()
    masses = {tag: round(tag_mass(tag[1:]) or 0) for tag in tags["tag"].unique()}
    shifts = tags.group_by("peptidoform").agg(
        shift=pl.col("tag").replace_strict(masses, default=0, return_dtype=pl.Int64).sum()
    )
    ion = ("protein", "sequence_il", "charge")
    variants = (
        accepted.join(shifts, "peptidoform", how="left")
        .group_by(*ion, pl.col("shift").fill_null(0))
        .agg(pl.col("score").max())
        .sort(*ion, "shift")
    )
    continues = pl.all_horizontal(pl.col(each).eq_missing(pl.col(each).shift()) for each in ion) & (
        pl.col("shift").diff() <= _SAME_VARIANT
    )
    chains = variants.with_columns(chain=(~continues.fill_null(False)).cum_sum())
    is_long = pl.col("chain").is_duplicated()
    long = (
        chains.filter(is_long)
        .group_by("chain", maintain_order=True)
        .agg(pl.col("protein").first(), "shift", "score")
    )
    best = pl.Series(
        [_best_apart(*each) for each in long.select("shift", "score").iter_rows()], dtype=pl.Float64
    )
    scores = pl.concat(
        [chains.filter(~is_long).select("protein", "score"), long.select("protein", score=best)]
    )
    return scores.group_by("protein").agg(common_score=pl.col("score").sum().round(9))


def _best_apart(shifts: list[int], scores: list[float]) -> float:
    ending: list[float] = []
    for shift, score in zip(shifts, scores, strict=True):
        ending.append(
            score
            + max(
                (
                    total
                    for earlier, total in zip(shifts, ending, strict=False)
                    if shift - earlier > _SAME_VARIANT
                ),
                default=0,
            )
        )
    return max(ending)


def _with_fdrs(proteins: pl.DataFrame, rules: EvidenceRules, has_fdr: bool) -> pl.DataFrame:
    proteins = proteins.with_columns(picked_score=picked(pl.col("common_score")))
    for name in ("hpp", "common", "picked", "leftover"):
        if name == "leftover":
            is_taken = _passes("hpp", rules, has_fdr).any().over("pair")
            proteins = proteins.with_columns(leftover_score=pl.when(~is_taken).then("picked_score"))
        rate = q_value(pl.col(f"{name}_score")) if has_fdr else pl.lit(None, pl.Float64)
        proteins = proteins.with_columns(rate.alias(f"{name}_fdr"))
    return proteins


def _passes(name: str, rules: EvidenceRules, has_fdr: bool) -> pl.Expr:
    return (
        (pl.col(f"{name}_fdr") <= rules.protein_fdr).fill_null(False)
        if has_fdr
        else pl.col(f"{name}_score").is_not_null()
    )


def _with_classes(proteins: pl.DataFrame, rules: EvidenceRules, has_fdr: bool) -> pl.DataFrame:
    is_picked = _passes("picked", rules, has_fdr)
    tests = (_passes("hpp", rules, has_fdr), is_picked & (pl.col("non_nested") > 0), is_picked, pl.lit(True))
    first = pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in zip(CLASSES, tests, strict=True))
    is_classed = (pl.col("protein_type") == CANONICAL) & ~pl.col("decoy")
    return proteins.with_columns(
        pl.when(is_classed).then(first).alias("class"),
        missing=pl.when(is_classed).then(pl.col("pe").is_between(2, 4)),
        covers_18_residues=pl.col("hpp_residues") >= RESIDUES_TO_COVER,
        spectrum_evidence=pl.col("non_nested_w_spectrum") >= pl.col("non_nested").clip(1, 2),
        fdr_controlled=has_fdr,
    )
