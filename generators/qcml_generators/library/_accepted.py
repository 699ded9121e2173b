"""The PSMs that pass the FDR of their own search, decoys included."""

import hashlib
from pathlib import Path

import numpy as np
import polars as pl

import qcml
from qcml_generators._scoring import q_value, with_scores
from qcml_generators._searches import Search, is_first_of_spectrum, read_search
from qcml_generators.library._rules import Reading
from qcml_generators.library._search_space import with_p_values
from qcml_generators.library._store import SEARCHED
from qcml_generators.library._variants import composition
from qcml_sdk import q_values

_HIGHEST_CHARGE = 100


def accepted_psms(
    source: str, spectra: list[Path], reading: Reading, psm_fdr: float, remarks: list[str]
) -> pl.DataFrame:
    """The `SEARCHED` columns for one file of results."""
    name = Path(source).name
    search = read_search(source, name, spectra, reading.score, reading.higher_is_better, remarks)
    psms = _scored(source, search, reading, remarks)
    # A tie goes to the decoy, so that it cannot lower the FDR. A spectrum is spelled scan=11 or index=10,
    # depending on whether its file was at hand, so only its number may decide.
    number = pl.col("spectrum").str.extract(r"([0-9]{1,18})\D*$").cast(pl.Int64)
    psms = psms.sort(-pl.col("score"), ~pl.col("decoy"), "peptidoform", "charge", number, "row")
    best = psms.filter(is_first_of_spectrum()).with_row_index("psm")
    if not best["decoy"].any():
        cause = "it holds no decoy PSMs, so no error rate can be told; export the search with its decoys"
        raise qcml.ReadError(source, cause)
    digest = _digest(name, best)
    q_scores = -np.log10(q_values(best["score"].to_numpy(), best["decoy"].to_numpy(), plus_one=True))
    accepted = _passing(best.with_columns(q_score=q_scores), psm_fdr)
    accepted = _with_ambiguity(accepted, psms.filter(~is_first_of_spectrum()))
    usable = accepted.filter(
        pl.col("peptidoform").is_not_null(), pl.col("charge").is_between(1, _HIGHEST_CHARGE)
    )
    if lost := accepted.height - usable.height:
        remarks.append(
            f"{name}: {lost:,} accepted PSMs were left out, for lack of a charge or of known modifications"
        )
    if accepted.is_empty():
        remarks.append(
            f"{name}: no PSM passes --psm-fdr; check the score with --score and --[no-]higher-is-better"
        )
    collection = reading.collection or next(iter(search.collections), None)
    described = usable.with_columns(
        search=pl.lit(digest),
        source=pl.lit(name),
        dataset=pl.lit(collection or digest),
        collection=pl.lit(collection),
        own_score="score",
    )
    return described.select(list(SEARCHED)).cast(pl.Schema(SEARCHED))


def _scored(source: str, search: Search, reading: Reading, remarks: list[str]) -> pl.DataFrame:
    if search.score is None:
        raise qcml.ReadError(source, "its PSMs have no score; name the column with --score")
    psms = search.psms.with_columns(
        decoy="is_decoy",
        accessions=pl.col("accessions").list.sort().list.join(",").replace("", None),
        sequence_il=pl.col("sequence").str.replace_all("I", "L", literal=True),
        score_name=pl.lit(search.score.name),
        input_score=pl.col("score") * (1 if search.score.higher_is_better else -1),
        higher_is_better=search.score.higher_is_better,
    )
    return with_p_values(with_scores(psms, remarks), search.document, reading, Path(source).name, remarks)


def _digest(name: str, best: pl.DataFrame) -> str:
    """Tells a search that comes twice. The name alone would not do, since many programs always use the same."""
    content = best.select("peptidoform", "charge", "decoy", "score").write_csv(float_precision=6)
    return hashlib.sha256(f"{name.removesuffix('.gz')}\n{content}".encode(errors="replace")).hexdigest()[:16]


def _passing(best: pl.DataFrame, psm_fdr: float) -> pl.DataFrame:
    """Adds the `threshold`, which is the worst score that passes."""
    own = best["q_value"]
    # Some programs give decoys no q-value, or always 1. All decoys would then be lost, and every FDR would seem 0.
    if not own.has_nulls() and (own.filter(best["decoy"]) < 1).any():
        passing = best.filter(pl.col("q_value") <= psm_fdr)
        return passing.with_columns(threshold=pl.col("score").min().over("run"))
    return best.filter(q_value(pl.col("score")) <= psm_fdr).with_columns(threshold=pl.col("score").min())


def _with_ambiguity(accepted: pl.DataFrame, runners_up: pl.DataFrame) -> pl.DataFrame:
    """A spectrum is ambiguous if another peptide passes too. Other sites, and I for L, make no other peptide."""
    spectrum = ["run", "spectrum"]
    best_scores = accepted.select(*spectrum, "threshold", own=composition("sequence_il"))
    pairs = runners_up.join(best_scores, spectrum)
    # Many programs list a further peptide only where it ties with the best one, which says nothing of other spectra.
    lists_runners_up = 2 * pairs.select(spectrum).n_unique() >= accepted.height
    rivals = pairs.filter(pl.col("score") >= pl.col("threshold"), composition("sequence_il") != pl.col("own"))
    marked = rivals.select(spectrum).unique().with_columns(ambiguous=True)
    joined = accepted.join(marked, spectrum, how="left", maintain_order="left")
    return joined.with_columns(pl.col("ambiguous").fill_null(False)) if lists_runners_up else joined
