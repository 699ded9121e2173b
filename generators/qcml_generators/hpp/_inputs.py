"""Search results, earlier results and peptide lists as one frame of PSMs."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import polars as pl

import qcml
import qcml_converters
from qcml_generators._run_files import is_named_after
from qcml_generators._searches import is_first_of_spectrum, read_search
from qcml_generators.hpp import _terms
from qcml_generators.hpp._peptide_list import read_peptide_list
from qcml_sdk.files import input_kind, read_lines, read_table

KEPT = {
    "source": pl.String, "run": pl.String, "spectrum": pl.String, "usi": pl.String, "peptidoform": pl.String,
    "sequence": pl.String, "charge": pl.Int64, "decoy": pl.Boolean, "accessions": pl.String, "score_name": pl.String,
    "input_score": pl.Float64, "higher_is_better": pl.Boolean, "explained_intensity": pl.Float64,
    "matched_ions": pl.Int64, "cosine": pl.Float64, "synthetic_usi": pl.String, "has_synthetic": pl.Boolean,
}  # fmt: skip
"""The columns from which all else can be computed again. `accessions` is kept for decoys alone."""
_IDENTITY = ("run", "spectrum", "peptidoform", "charge", "decoy", "score_name", "input_score")
_OWN_HEADER = re.compile(r"(?i)(?=.*\bhpp_match\b)(?=.*\bhigher_is_better\b)")


@dataclass
class Inputs:
    psms: pl.DataFrame
    """The `KEPT` columns, and `exp_mz`. A listed peptide has no `score_name`."""
    spectra: list[Path] = field(default_factory=list)
    collections: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)


def read_inputs(sources: Sequence[str], score: str | None, higher_is_better: bool | None) -> Inputs:
    kinds = {source: input_kind(source) for source in sorted(sources)}
    inputs = Inputs(
        pl.DataFrame(schema=KEPT | {"exp_mz": pl.Float64}),
        [Path(each) for each in kinds if kinds[each] == "spectra"],
    )
    names = Counter(Path(each).name for each in kinds)
    frames = []
    for source, kind in kinds.items():
        name = Path(source).name if names[Path(source).name] == 1 else source
        if kind in ("spectra", "vendor_file"):
            continue
        if Path(source).is_file() and any(map(_OWN_HEADER.match, _lines(source))):
            frames.append(_earlier_table(source))
        elif (
            kind in (None, "runs", "identifications")
            and Path(source).is_file()
            and (listed := read_peptide_list(source)) is not None
        ):
            frames.append(
                pl.DataFrame({"sequence": listed, "peptidoform": listed, "decoy": False, "source": name})
            )
        elif kind == "runs":
            frames += _earlier_results(source)
        else:
            # One spectra file beside several results need not be the file of each.
            own = inputs.spectra if len(inputs.spectra) == 1 else []
            own = [each for each in own if len(kinds) == 2 or is_named_after(Path(source).name, each)]
            frames.append(_search_results(source, name, own, inputs, score, higher_is_better))
    if not frames:
        raise qcml.UsageError(
            "hpp needs search results, an earlier result or a list of peptides among its inputs"
        )
    psms = pl.concat([inputs.psms, *frames], how="diagonal_relaxed")
    if len(frames) > 1:  # the same PSM may come both directly and in an earlier result
        psms = psms.sort("explained_intensity", "cosine", "source", "usi", descending=True, nulls_last=True)
        psms = psms.filter(pl.struct(*_IDENTITY).is_first_distinct() | pl.col("spectrum").is_null())
    inputs.psms = psms.with_columns(sequence_il=pl.col("sequence").str.replace_all("I", "L", literal=True))
    return inputs


def _lines(source: str) -> list[str]:
    try:
        return [line[:2000] for line in islice(read_lines(source), 10)]
    except qcml.ReadError:
        return []


def _search_results(
    source: str,
    name: str,
    spectra: list[Path],
    inputs: Inputs,
    score: str | None,
    higher_is_better: bool | None,
) -> pl.DataFrame:
    search = read_search(source, name, spectra, score, higher_is_better, inputs.remarks)
    inputs.collections.update(search.collections)
    chosen = search.score
    # One PSM per spectrum. A tie goes to the decoy, so that it cannot lower the FDR.
    ranked = search.psms.sort("score", "is_decoy", descending=True, maintain_order=True)
    return ranked.filter(is_first_of_spectrum()).select(
        "spectrum",
        "sequence",
        "charge",
        "exp_mz",
        source=pl.lit(name),
        run="run",
        peptidoform=pl.coalesce("peptidoform", pl.format("[INFO:unknown]?{}", "sequence")),
        decoy="is_decoy",
        accessions=pl.when("is_decoy").then(pl.col("accessions").list.join(",")).replace("", None),
        score_name=pl.lit(chosen.name if chosen else "none"),
        input_score=pl.col("score") * (-1 if chosen and not chosen.higher_is_better else 1),
        higher_is_better=pl.lit(chosen.higher_is_better if chosen else None, pl.Boolean),
    )


def _earlier_results(source: str) -> list[pl.DataFrame]:
    stored = [
        each.data
        for entry in qcml_converters.load(source).sets
        for each in entry.attachments
        if each.accession == _terms.EVIDENCE and each.value == "psms.parquet" and each.data
    ]
    if not stored:
        raise qcml.ReadError(
            source, "it holds no hpp result with its evidence; give its psms.tsv, or the search results"
        )
    try:
        return [pl.read_parquet(io.BytesIO(data), columns=list(KEPT)) for data in stored]
    except (pl.exceptions.PolarsError, OSError) as error:
        raise qcml.ReadError(source, f"its attached PSMs are damaged: {error}") from None


def _earlier_table(source: str) -> pl.DataFrame:
    table, columns = read_table(source), []
    for name, kind in KEPT.items():
        if (header := table.find(name)) is None:
            raise qcml.ReadError(source, f'an earlier psms.tsv needs its column "{name}"')
        cells = table.numbers(header) if kind in (pl.Int64, pl.Float64) else table.text[header]
        if kind == pl.Boolean:
            flags = cells.str.to_lowercase().replace_strict(
                {"true": True, "1": True, "false": False, "0": False}, default=None
            )
            if (wrong := flags.is_null() & (cells.is_not_null() | (name == "decoy"))).any():
                raise table.error(header, wrong.arg_true()[0], "is neither true nor false")
            cells = flags
        elif name == "sequence" and (wrong := ~cells.str.contains("^[A-Z]+$").fill_null(False)).any():
            raise table.error(header, wrong.arg_true()[0], "is no peptide sequence")
        columns.append(cells.cast(kind).alias(name))
    return pl.DataFrame(columns)
