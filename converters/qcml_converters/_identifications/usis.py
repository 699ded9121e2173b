"""From PSM rows to Universal Spectrum Identifiers."""

import re
from collections import Counter
from collections.abc import Iterator
from urllib.parse import unquote

import polars as pl

import qcml
from qcml import usi
from qcml._core import has_scheme
from qcml._formats import run_name
from qcml._io import open_output
from qcml.mztab import MsRun, MzTab
from qcml.mztab._cells import NULL
from qcml.psms import match_spectra, peptidoforms
from qcml_converters._conversion.context import Context
from qcml_converters._identifications import runs


def write(document: MzTab, path: str, context: Context) -> None:
    found = usis_by_row(document, context.options.collection, context)
    lines = found.explode().drop_nulls().unique(maintain_order=True)
    if lines.is_empty() and len(found):
        reasons = "; ".join(str(note) for note in context._notes.all() if "no USI" in note.message)
        raise qcml.WriteError(f"no PSM has a USI, so nothing was written ({reasons})")
    context.note("dropped", "the metadata, and all of each PSM but its spectrum, peptide and charge")
    if context.options.collection == "USI000000":
        context.note("stand-in", "USI000000 for the collection; give the dataset's with --collection")
    with open_output(path) as stream:
        stream.write("".join(f"{line}\n" for line in lines).encode())


def usis_by_row(document: MzTab, collection: str, context: Context | None = None) -> pl.Series:
    """A list of USIs for each PSM row, one per spectrum. The context is told why any is lacking."""
    context = context or Context()
    if "PSM" not in document:
        raise qcml.UsageError("USIs are made from PSMs, and the source has no PSM section")
    try:
        usi.Usi(collection=collection, ms_run="run")
    except usi.UsiError as error:
        raise qcml.UsageError(f"--collection: {error}") from None
    text = document["PSM"].text
    rows = text.select(
        (pl.col(name).str.strip_chars() if name in text.columns else pl.repeat(NULL, text.height)).alias(name)
        for name in ("sequence", "modifications", "charge", "spectra_ref")
    ).with_row_index("row")
    if unsaid := int(rows["modifications"].is_in([NULL, ""]).sum()):
        context.note("assumed", "a peptide whose modifications are null has none", unsaid)
    item = pl.col("spectra_ref").str.strip_chars()
    references = (
        rows.with_columns(peptidoform=peptidoforms(rows))
        .with_columns(pl.col("spectra_ref").str.split("|"))
        .explode("spectra_ref")
        .with_columns(
            run=item.str.extract(r"^ms_run\[([0-9]{1,9})\]").cast(pl.Int64),
            id=item.str.extract(r"^ms_run\[[0-9]+\]:\s*(.+)$"),
        )
    )
    charge = pl.col("charge").str.replace(r"\.0*$", "").cast(pl.Int64, strict=False).fill_null(0)
    references = references.with_columns(interpretation=pl.format("{}/{}", "peptidoform", charge))
    found = _with_usis(references, document.metadata.runs, collection, context)
    for fault, count in Counter(found.filter(pl.col("usi").is_null())["fault"]).items():
        context.note("dropped", f"a PSM row has no USI, since {fault}", count)
    lists = found.group_by("row").agg(pl.col("usi").drop_nulls())
    return rows.select("row").join(lists, "row", how="left", maintain_order="left")["usi"]


def _with_usis(
    references: pl.DataFrame, known: dict[int, MsRun], collection: str, context: Context
) -> pl.DataFrame:
    """Adds `usi`, or else says in `fault` why there is none."""
    names = dict(_run_names(known))
    files = [runs.SearchedRun(each.location) for each in known.values()]
    runs.assign_peak_files(files, Context(context.options))
    peak_files = dict(zip(known, files, strict=True))
    nothing = pl.lit(None, pl.String)
    parts = [references.clear().with_columns(usi=nothing, fault=nothing)]
    for (index,), part in references.partition_by("run", as_dict=True).items():
        usis, fault = nothing, f"ms_run[{index}] has no usable location; give it with --peak-file"
        if index in names and _can_name_a_run(names[index][0], collection):
            _compare_id_format(part["id"], known[index], context)
            name, has_twin = names[index]
            ids = _citable(part["id"], peak_files[index], context)
            run = pl.repeat(name, part.height, eager=True)
            usis = pl.lit(
                usi.for_spectra(run, ids, collection, part["interpretation"], keep_extension=has_twin)
            )
            fault = "its native id has no USI form; with --peak-file its position in the file is used"
        reason = (
            pl.when(pl.col("peptidoform").is_null())
            .then(pl.lit("its sequence or modifications have no ProForma spelling"))
            .when(pl.col("id").is_null())
            .then(pl.lit("it refers to no spectrum"))
            .otherwise(pl.lit(fault))
        )
        parts.append(part.with_columns(usi=usis, fault=reason))
    return pl.concat(parts)


def _citable(ids: pl.Series, run: runs.SearchedRun, context: Context) -> pl.Series:
    """An id like `spectrum=7` has no USI form, but every spectrum has a position."""
    lacks_form = usi.for_spectra(pl.repeat("run", len(ids), eager=True), ids).is_null() & ids.is_not_null()
    if not lacks_form.any() or run.spectra is None:
        return ids
    positions = "index=" + run.spectra["index"].gather(match_spectra(ids, run.spectra)).cast(pl.String)
    replaced = lacks_form & positions.is_not_null()
    if count := ids.filter(replaced).n_unique():
        context.note("mapped", "a native id without a USI form became its position in the peak file", count)
    return positions.zip_with(replaced, ids)


def _can_name_a_run(name: str, collection: str) -> bool:
    try:
        usi.for_spectrum(name, "scan=1", collection, "PEPTIDE/2")
    except usi.UsiError:
        return False
    return True


def _run_names(known: dict[int, MsRun]) -> Iterator[tuple[int, tuple[str, bool]]]:
    """Each run's file name, and whether it needs its extension. Equal names get the folders that tell them apart."""
    paths = {
        index: re.split(r"[/\\]+", (unquote(place) if has_scheme(place) else place).rstrip("/\\"))
        for index, run in known.items()
        if (place := run.location)
    }
    stems = {index: run_name(known[index].file_name or "") for index in paths}
    for index, path in paths.items():
        whole = re.sub(r"(?i)\.gz$", "", known[index].file_name or "")
        twins = [other for each, other in paths.items() if stems[each] == stems[index] and other != path]
        namesakes = [other for other in twins if other[-1] == path[-1]]
        depth = next(
            n for n in range(1, len(path) + 2) if all(other[-n:] != path[-n:] for other in namesakes)
        )
        folder = f"[{'/'.join(path[-depth:-1])}]" if depth > 1 else ""
        yield index, (folder + whole, len(twins) > len(namesakes))


def _compare_id_format(ids: pl.Series, run: MsRun, context: Context) -> None:
    if run.id_format and (keys := runs.id_keys(run.id_format.accession)):
        shapes = ids.drop_nulls().str.replace_all(r"=\S*", "")
        if count := sum(
            n for shape, n in shapes.value_counts().iter_rows() if set(shape.split()) != set(keys)
        ):
            message = (
                f'a native id of ms_run[{run.index}] is right, though it is not in "{run.id_format.name}"'
            )
            context.note("assumed", message, count)
