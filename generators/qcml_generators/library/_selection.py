"""Which of the candidates make the library: the filters that act on export."""

from dataclasses import dataclass

import polars as pl

from qcml import usi
from qcml_generators._places import KEY
from qcml_generators._proteome import Proteome
from qcml_generators._run_files import NO_COLLECTION
from qcml_generators.library._local_fdr import local_fdr
from qcml_generators.library._proteins import proteins_of, scored_proteins, with_lone_decoys
from qcml_generators.library._representatives import mean_cosines
from qcml_generators.library._rules import Thresholds
from qcml_generators.library._spectra import NOT_GIVEN, PASSED
from qcml_generators.library._store import PRECURSOR, PSM, Store
from qcml_generators.library._variants import composition
from qcml_sdk import Workers

LOCAL_FDR, SITE_VARIANT, NO_PROTEIN, PROTEIN_FDR, AMBIGUOUS = REASONS = (
    "local FDR", "site variant", "no protein", "protein FDR", "ambiguous",
)  # fmt: skip
"""Why a precursor is left out, in the order of the steps."""
IS_USABLE = pl.col("quality").is_in([PASSED, NOT_GIVEN])
IS_KEPT = pl.col("reason").is_null()


@dataclass
class Selection:
    psms: pl.DataFrame
    """All accepted PSMs, best first."""
    precursors: pl.DataFrame
    """Those with a usable PSM, best first. `search` and `psm` name the one that stands for it."""
    places: pl.DataFrame
    proteins: pl.DataFrame | None
    """None where nothing tells the peptides' proteins."""


def select(
    store: Store, thresholds: Thresholds, proteome: Proteome | None, workers: Workers, remarks: list[str]
) -> Selection:
    psms = _described(store.scored(remarks))
    precursors = _with_local_fdr(_precursors(psms.filter(IS_USABLE)), thresholds)
    precursors = _without_site_variants(precursors)
    places = with_lone_decoys(proteins_of(psms, proteome), psms)
    proteins = None
    if proteome or not places["decoy"].all():
        proteins = scored_proteins(precursors.filter(IS_KEPT), places, thresholds.protein_fdr)
    precursors = _with_proteins(precursors, places, proteins)
    replicates = _replicates(psms, store.admission.replicates).join(
        precursors.filter(IS_KEPT), PRECURSOR, "semi"
    )
    compared = replicates.select(*PSM, replicate=True).join(
        mean_cosines(replicates, store, workers), PSM, "left"
    )
    psms = psms.join(compared, PSM, "left", maintain_order="left").with_columns(
        pl.col("replicate").fill_null(False)
    )
    precursors = precursors.join(_representatives(psms), PRECURSOR, "left", maintain_order="left")
    return Selection(psms, _dropping(precursors, pl.col("ambiguous"), AMBIGUOUS), places, proteins)


def _dropping(precursors: pl.DataFrame, condition: pl.Expr, reason: str) -> pl.DataFrame:
    return precursors.with_columns(pl.col("reason").fill_null(pl.when(condition).then(pl.lit(reason))))


def _described(psms: pl.DataFrame) -> pl.DataFrame:
    psms = psms.with_row_index("order").with_columns(
        pl.col("quality").fill_null(NOT_GIVEN),
        pl.col("collection").fill_null(NO_COLLECTION),
        sequence_il=pl.col("sequence").str.replace_all("I", "L", literal=True),
        length=pl.col("sequence").str.len_bytes(),
        name=pl.format("{}/{}", "peptidoform", "charge"),
        file=pl.coalesce("file", "run"),
        native_id=pl.coalesce("native_id", "spectrum"),
    )
    parts = [psms.clear().with_columns(usi=pl.lit(None, pl.String))]
    for (collection,), part in psms.partition_by("collection", as_dict=True).items():
        names = usi.for_spectra(part["file"], part["native_id"], collection, part["name"])
        parts.append(part.with_columns(usi=names))
    return pl.concat(parts).sort("order").drop("order")


def _precursors(psms: pl.DataFrame) -> pl.DataFrame:
    precursors = psms.group_by(PRECURSOR).agg(
        pl.col("sequence", "sequence_il", "length", "score").first(),
        psms=pl.len(),
        searches=pl.col("search").n_unique(),
    )
    return precursors.sort(-pl.col("score"), *PRECURSOR).with_columns(reason=pl.lit(None, pl.String))


def _with_local_fdr(precursors: pl.DataFrame, thresholds: Thresholds) -> pl.DataFrame:
    rates = pl.repeat(None, precursors.height, dtype=pl.Float64, eager=True)
    for part in precursors.with_row_index("row").partition_by("length"):
        rates.scatter(
            part["row"], local_fdr(part["score"].to_numpy(), part["decoy"].to_numpy(), thresholds.window)
        )
    # The limit is strict, as in the paper. A limit of 0 thus means no decoy, and one of 1 no filter.
    fails = (
        (pl.col("local_fdr") >= thresholds.local_fdr) & (pl.col("local_fdr") > 0) & (thresholds.local_fdr < 1)
    )
    return _dropping(precursors.with_columns(local_fdr=rates), fails, LOCAL_FDR)


def _without_site_variants(precursors: pl.DataFrame) -> pl.DataFrame:
    is_best = pl.struct(composition("sequence"), "charge", "decoy").is_first_distinct()
    return _dropping(precursors, ~is_best, SITE_VARIANT)


def _with_proteins(
    precursors: pl.DataFrame, places: pl.DataFrame, proteins: pl.DataFrame | None
) -> pl.DataFrame:
    if proteins is None:
        return precursors.with_columns(proteins=pl.lit(None, pl.List(pl.String)))
    passes = pl.col("protein").is_in(proteins.filter("kept")["protein"].implode())
    peptides = (
        places.with_columns(passes=passes)
        .group_by(KEY)
        .agg(pl.col("passes").any(), proteins=pl.col("protein").sort())
    )
    precursors = precursors.join(peptides, KEY, "left", maintain_order="left")
    precursors = _dropping(precursors, pl.col("passes").is_null(), NO_PROTEIN)
    return _dropping(precursors, ~pl.col("passes"), PROTEIN_FDR).drop("passes")


def _replicates(psms: pl.DataFrame, most: int) -> pl.DataFrame:
    """A spectrum that two searches identified would be its own best replicate, so it counts once."""
    spectrum = pl.struct(*PRECURSOR, "file", "native_id", "precursor_mz", "explained")
    distinct = psms.drop_nulls("offset").filter(spectrum.is_first_distinct())
    return distinct.filter(pl.int_range(pl.len()).over(PRECURSOR) < most)


def _representatives(psms: pl.DataFrame) -> pl.DataFrame:
    """Two replicates always tie, and then the better explained one wins. Without any, it is the best PSM."""
    merit = pl.when("replicate").then(pl.col("explained") * pl.col("ions"))
    ranked = psms.filter(IS_USABLE).with_columns(replicates=pl.col("replicate").sum().over(PRECURSOR))
    ranked = ranked.sort("mean_cosine", merit, descending=True, nulls_last=True, maintain_order=True)
    best = ranked.filter(pl.struct(PRECURSOR).is_first_distinct())
    return best.select(*PRECURSOR, *PSM, "usi", "replicates", "mean_cosine", "explained", "ambiguous")
