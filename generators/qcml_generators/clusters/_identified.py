"""Gives spectra the peptides that search results name, and judges the clusters by them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from qcml import UsageError
from qcml.psms import match_spectra, precursor_agrees
from qcml_generators._run_files import runs_of, wrong_file
from qcml_generators.clusters import _terms
from qcml_generators.clusters._runs import Run
from qcml_sdk import Identifications, Unavailable, peptidoforms
from qcml_sdk.files import read_runs

_NO_PEPTIDES = {
    "row": pl.get_index_type(),
    "sequence": pl.String,
    "peptidoform": pl.String,
    "psm_charge": pl.Int64,
}


def identify(runs: Sequence[Run], results: Sequence[Path], fdr: float, remarks: list[str]) -> None:
    """Adds `sequence`, `peptidoform`, `psm_charge` and `is_searched` to the table of each run that is clustered."""
    searches = [search for path in results for search in read_runs(path)]
    paired = _paired(runs, searches)
    for search in searches:
        if not any(search is each for own in paired for each in own):
            remarks.append(
                f"{search.path.name}: no spectra file is named after {search.label}, so it was not used"
            )
    for run, own in zip(runs, paired, strict=True):
        if run.obstacle:
            continue
        if searches and not own:
            remarks.append(f"{run.name} has no search results, so its spectra do not count as unidentified")
        found = [pl.DataFrame(schema=_NO_PEPTIDES), *(_peptides(run, each, fdr, remarks) for each in own)]
        peptides = pl.concat(found).unique("row", keep="first", maintain_order=True)
        table = run.table.with_row_index("row").join(peptides, "row", "left", maintain_order="left")
        run.table = table.drop("row").with_columns(is_searched=bool(own))


def _paired(runs: Sequence[Run], searches: Sequence[Identifications]) -> list[list[Identifications]]:
    """By the run that the results name, or else by the name of their file."""
    files = [run.path for run in runs]
    paired: list[list[Identifications]] = [[] for _ in runs]
    free = list(searches)
    for names in ([each.run_name or "" for each in searches], [each.label for each in searches]):
        for run, own in zip(runs, paired, strict=True):
            fitting = runs_of(run.path, files, names)
            for search, name in zip(searches, names, strict=True):
                if name in fitting and any(search is each for each in free):
                    own.append(search)
                    free = [each for each in free if each is not search]
    return paired


def _peptides(run: Run, search: Identifications, fdr: float, remarks: list[str]) -> pl.DataFrame:
    accepted = search.accepted(fdr)
    psms = accepted.rows
    if accepted.level != "psm" or (psms.height and not psms["spectrum"].count()):
        raise UsageError(f"{search.path} does not name the spectrum of each match; give a file of PSMs")
    if not accepted.at_fdr:
        remarks.append(f"{search.path.name}: the PSMs were {accepted.basis}")
    if "peptidoform" not in psms.columns:
        psms = psms.with_columns(peptidoform=peptidoforms(psms))
    wanted = psms.select(
        "sequence",
        "peptidoform",
        "charge",
        "spectrum",
        exp="exp_mz",
        row=match_spectra(psms["spectrum"], run.table),
    )
    found = wanted.join(run.table.with_row_index("row"), "row").filter(precursor_agrees().fill_null(True))
    if found.height < wanted.height / 2:
        absent = wanted.join(found, "row", "anti")["spectrum"][0]
        raise wrong_file(run.path, found.height, wanted.height, absent)
    if lost := wanted.height - found.height:
        remarks.append(
            f"{search.path.name}: {lost:,} of {wanted.height:,} PSMs fit no MS2 spectrum of {run.name}"
        )
    return found.select("row", "sequence", "peptidoform", psm_charge=pl.col("charge").cast(pl.Int64))


def accuracy(members: pl.DataFrame) -> Iterator[tuple[str, object]]:
    """Mixing, splitting and the estimate of unidentified precursors. I and L count as one."""
    labelled = members.drop_nulls("sequence").with_columns(
        pl.col("sequence", "peptidoform").str.replace_all("I", "L")
    )
    if labelled.is_empty():
        for term in (_terms.MIXING, _terms.SPLITTING, _terms.UNIDENTIFIED):
            yield term, Unavailable("no PSM passes the FDR")
        return
    sequences = labelled.group_by("cluster").agg(pl.col("sequence").n_unique())["sequence"]
    yield _terms.MIXING, (sequences > 1).mean()
    votes = labelled.group_by("cluster", "peptidoform", "psm_charge").len()
    commonest = votes.sort(-pl.col("len").cast(pl.Int64), "peptidoform", "psm_charge").unique(
        "cluster", keep="first"
    )
    splitting = commonest.height / commonest.n_unique(["peptidoform", "psm_charge"]) - 1
    yield _terms.SPLITTING, splitting
    unidentified = members.filter("is_searched")["cluster"].n_unique() - commonest.height
    yield _terms.UNIDENTIFIED, round(unidentified / (1 + splitting))
