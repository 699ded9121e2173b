"""The PSMs of an mzTab document as one tidy table."""

import re

import polars as pl

from qcml.chemistry._marks import DECOY_ACCESSION
from qcml.mztab import MzTab
from qcml.psms._cells import PRECURSOR_RUN, cell, decoy_flag, number, psm_text
from qcml.psms._peptides import with_plain_sequences
from qcml.psms._scores import choose_score, q_value_header


def psm_table(
    document: MzTab, *, run: int | None = None, score: str | None = None, higher_is_better: bool | None = None
) -> pl.DataFrame:
    """One row per PSM, in file order, of all runs or of `ms_run[run]`. What the file does not state is null.

    | Column | Holds |
    |---|---|
    | `row` | The PSM's first row in the section, from 0 |
    | `sequence`, `modifications` | Plain residues; mzTab's text, null for none |
    | `charge`, `exp_mz`, `calc_mz`, `time` | As in the file; the first of several times, in seconds |
    | `run`, `spectrum` | The index of the `ms_run`, and the native id; the first of several |
    | `accessions` | A list without repeats, empty for none |
    | `pre`, `post` | Lists of flanking residues, an item for each place in a protein |
    | `is_decoy` | By the file's decoy column, or else whether all accessions are marked as decoys |
    | `score` | The one that `choose_score` gives, negated if need be so that higher is better |
    | `q_value` | The file's own PSM-level q-value |

    Several PSMs may share a spectrum. OpenMS's flag is overruled for a PSM that also has a target's accession.

    Args:
        document: The mzTab document.
        run: The index of one `ms_run`, or None for all.
        score: A term's name or accession, or a header. None chooses the best kind.
        higher_is_better: The direction, where it is not to be worked out.

    Returns:
        The table. It has no rows if the document has no PSM section.

    Raises:
        qcml.UsageError: There is no such score, or nothing tells its direction.
    """
    text = psm_text(document)
    chosen = choose_score(document, score, higher_is_better)
    sign = -1 if chosen and not chosen.higher_is_better else 1
    index, spectrum = _spectrum(text, run, list(document.metadata.runs))
    rows = text.lazy().select(
        row=pl.int_range(pl.len()),
        sequence=cell(text, "sequence"),
        modifications=cell(text, "modifications").replace("0", None),
        charge=number(text, "charge").cast(pl.Int64, strict=False),
        exp_mz=number(text, "exp_mass_to_charge"),
        calc_mz=number(text, "calc_mass_to_charge"),
        time=_seconds(document),
        run=index,
        spectrum=spectrum,
        accessions=cell(text, "accession"),
        pre=cell(text, "pre"),
        post=cell(text, "post"),
        is_decoy=decoy_flag(text),
        score=sign * number(text, chosen.column if chosen else ""),
        q_value=number(text, q_value_header(document)),
        id=cell(text, "PSM_ID"),
    )  # fmt: skip
    psms = _folded((rows if run is None else rows.filter(run=run)).collect())
    return with_plain_sequences(_with_shared_as_targets(psms, document))


def _seconds(document: MzTab) -> pl.Expr:
    units = (text.lower() for key, text in document.metadata.lines() if key.lower() == "colunit-psm")
    in_minutes = any(re.search(r"retention_time\s*=.*(?:minute|uo:0000031)", each) for each in units)
    first = cell(psm_text(document), "retention_time").str.split_exact("|", 0).struct[0].str.strip_chars()
    return first.cast(pl.Float64, strict=False).fill_nan(None) * (60 if in_minutes else 1)


def _spectrum(text: pl.DataFrame, run: int | None, runs: list[int]) -> tuple[pl.Expr, pl.Expr]:
    cells = cell(text, "spectra_ref")
    if PRECURSOR_RUN in text.columns:
        cells = pl.coalesce(cells, cell(text, PRECURSOR_RUN))
    if "spectra_ref" in text.columns and text["spectra_ref"].str.contains("|ms_run", literal=True).any():
        one = r"(ms_run\[{}\].*?)(?:\|ms_run|$)"
        cells = pl.coalesce(cells.str.extract(one.format(run)), cells.str.extract(one.format("[0-9]+")))
    parts = cells.str.splitn(":", 2).struct
    index = parts[0].str.strip_prefix("ms_run[").str.strip_suffix("]").cast(pl.Int64, strict=False)
    if len(runs) <= 1:
        index = index.fill_null(runs[0] if runs else 1)
    stated = pl.when(~parts[1].is_in(["", "null"])).then(parts[1])
    return index, pl.coalesce(stated, cell(text, "opt_global_spectrum_reference"))


def _folded(rows: pl.DataFrame) -> pl.DataFrame:
    # Producers reuse PSM_ID, or count rows with it, so it only tells apart PSMs that name no spectrum.
    same = ("run", "sequence", "modifications", "charge", "exp_mz", "time", pl.coalesce("spectrum", "id"))
    rows = rows.with_columns(id=pl.struct(*same).hash())
    lists = pl.col("accessions", "pre", "post")
    repeated = rows["id"].is_duplicated()
    merged = (
        rows.filter(repeated)
        .group_by("id")
        .agg(
            pl.exclude("accessions", "pre", "post", "is_decoy", "score", "q_value").first(),
            lists.fill_null(""),
            pl.col("is_decoy", "q_value").min(),
            pl.col("score").max(),
        )
        .with_columns(lists.list.join(","))
    )
    rows = pl.concat([rows.filter(~repeated), merged.select(rows.columns)]).drop("id").sort("row")
    return rows.with_columns(
        _lists(rows["accessions"], distinct=True),
        _lists(rows["pre"]),
        _lists(rows["post"]),
        pl.col("is_decoy").fill_null(False),
    )


def _lists(cells: pl.Series, distinct: bool = False) -> pl.Series:
    """Splits at commas. Cells repeat a lot, so each is split once."""
    cells = cells.fill_null("")
    texts = cells.unique()
    item = pl.element().str.strip_chars()
    lists = texts.str.split(",").list.eval(pl.when(~item.is_in(["", "null"])).then(item))
    if distinct:
        lists = lists.list.drop_nulls().list.unique(maintain_order=True)
    return lists.gather(cells.cast(pl.Enum(texts)).to_physical())


def _with_shared_as_targets(psms: pl.DataFrame, document: MzTab) -> pl.DataFrame:
    """OpenMS's mzIdentML flags a peptide of both a target and a decoy protein as a decoy in each."""
    software = " ".join(text for key, text in document.metadata.lines() if key.startswith("software"))
    if not re.search("TOPP|OpenMS", software):
        return psms
    doubtful = (psms["is_decoy"] & (psms["accessions"].list.len() > 1)).arg_true()
    marked = psms["accessions"].gather(doubtful).list.eval(pl.element().str.contains(DECOY_ACCESSION))
    shared = doubtful.filter(marked.list.any() & ~marked.list.all())
    if not marked.list.any().any():
        # The flag outlives the removal of the decoy proteins. No true decoy is then left.
        flagged = psms.filter("is_decoy")["accessions"]
        if not flagged.is_empty() and (flagged.list.len() > 1).all():
            shared = doubtful
    return psms.with_columns(psms["is_decoy"].scatter(shared, False)) if len(shared) else psms
