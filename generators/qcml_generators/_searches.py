"""A file of search results as a frame of PSMs, with the score that ranks them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

import qcml
from qcml.mztab import MzTab
from qcml.psms import Score
from qcml_sdk import choose_score, peptidoforms, psm_table
from qcml_sdk.files import read_identifications

_NO_FILE = re.compile(r"(?i)[0-9]{0,3}|unknown[^.]*|none")
"""What converters write as a run's location when they do not know it."""
_Q_VALUE = re.compile(r"(?i)q[\W_]?val")
_ERROR_ESTIMATE = re.compile(r"(?i)(?:\b|_|spec)e[\W_]?val|expect|posterior.error")


class Search(NamedTuple):
    document: MzTab
    psms: pl.DataFrame
    """A `psm_table` of the usable PSMs, with a `peptidoform`, and a file's name for `run`."""
    score: Score | None
    collections: list[str]
    """The repository's identifier, if the file states it."""


def read_search(
    source: str,
    name: str,
    spectra: Sequence[Path],
    score: str | None,
    higher_is_better: bool | None,
    remarks: list[str],
) -> Search:
    document = read_identifications(source, spectra)
    try:
        chosen = choose_score(document, score, higher_is_better)
    except qcml.UsageError as error:
        raise qcml.UsageError(
            f"{source}: {str(error).replace('set higher_is_better', 'give --[no-]higher-is-better')}"
        ) from None
    if (
        chosen
        and score is None
        and not chosen.higher_is_better
        and (score := behind_q_value(document, chosen.name))
    ):
        chosen = choose_score(document, score, higher_is_better=False)
    psms = psm_table(document, score=score, higher_is_better=chosen.higher_is_better if chosen else None)
    if psms.is_empty():
        raise qcml.ReadError(source, "it holds no PSMs")
    usable = psms.filter(
        pl.col("sequence").str.contains("^[A-Z]+$") & (pl.col("score").is_not_null() | (chosen is None))
    )
    if lost := psms.height - usable.height:
        remarks.append(f"{name}: {lost:,} PSMs without a sequence or a score were left out")
    usable = usable.with_columns(peptidoform=peptidoforms(usable), run=_run_names(source, document))
    collections = re.findall(r"^(?:R?PXD[0-9]{6}|MSV[0-9]{9})\b", str(document.metadata.get("mzTab-ID")))
    return Search(document, usable, chosen, collections)


def is_first_of_spectrum() -> pl.Expr:
    return pl.struct("run", "spectrum").is_first_distinct() | pl.col("spectrum").is_null()


def _run_names(source: str, document: MzTab) -> pl.Expr:
    stem = re.sub(r"(?i)(\.(comet|pep))?\.\w+(\.gz)?$", "", Path(source).name)
    runs = document.metadata.runs
    files = {
        index: stem + f"_{index}" * (len(runs) > 1)
        if _NO_FILE.fullmatch(run.file_name or "")
        else run.file_name
        for index, run in runs.items()
    }
    return pl.col("run").replace_strict(files, default=stem, return_dtype=pl.String)


def behind_q_value(document: MzTab, name: str) -> str | None:
    """If `name` is a q-value, the header of an e-value or PEP that puts the targets in the same order.

    Q-values tie all the best PSMs, decoys among them, so that they neither rank pooled inputs nor add up to protein scores.
    """
    if not _Q_VALUE.search(name):
        return None
    text = document["PSM"].text
    headers = [each for each in text.columns if _is_error_estimate(document, each)]
    if not headers:
        return None
    psms = psm_table(document).drop_nulls("score")
    for header in headers:
        ranked = psms.select(
            "score", "is_decoy", finer=text[header][psms["row"]].cast(pl.Float64, strict=False).fill_nan(None)
        )
        in_order = ranked.filter(~pl.col("is_decoy")).sort("finer", -pl.col("score"))["score"]
        if not ranked["finer"].has_nulls() and (in_order.diff() <= 0).all():
            return header
    return None


def _is_error_estimate(document: MzTab, header: str) -> bool:
    try:
        found = choose_score(document, header, higher_is_better=False)
    except qcml.UsageError:
        return False
    return bool(found and _ERROR_ESTIMATE.search(found.name) and not re.search(r"(?i)log|\bln", found.name))
