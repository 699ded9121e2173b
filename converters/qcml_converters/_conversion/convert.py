"""Chooses the formats for a conversion, and runs it."""

import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import qcml
from qcml._core import is_url, without_password, without_selection
from qcml._formats import Format
from qcml._io import Outputs, protect, protecting_inputs, refuse_input
from qcml._model import UniqueNames
from qcml_converters._conversion.context import Context, Options
from qcml_converters._conversion.readers import as_results, reader_for
from qcml_converters._registry import formats

PathLike = str | os.PathLike[str]


class LossError(qcml.WriteError):
    """A lossless conversion was asked for, and this one would lose something. Nothing was written."""


@dataclass(frozen=True)
class Conversion:
    """What a conversion wrote, and its account of all that it assumed, mapped, preserved or dropped.

    Attributes:
        outputs: The files or the database that were written.
        notes: The account.
    """

    outputs: list[str]
    notes: list[qcml.Note]

    @property
    def lossless(self) -> bool:
        """Whether nothing was dropped."""
        return not any(note.kind == "dropped" for note in self.notes)


@protecting_inputs()
def convert(
    sources: PathLike | Iterable[PathLike],
    destination: PathLike,
    *,
    to: str | None = None,
    from_: str | None = None,
    split: bool = False,
    lossless: bool = False,
    options: Options | None = None,
) -> Conversion:
    """Convert files or databases. Several QC sources are merged, or in a database stored one by one.

    With `split` the destination is a folder, which gets a file per run and set in the format `to`.

    Args:
        sources: One or more paths or database URLs. Identifications are converted one file at a time.
        destination: A path or a database URL.
        to: The format to write, where the extension does not tell it.
        from_: The format to read, where the content does not tell it.
        split: Write a file per run and set.
        lossless: Write nothing if anything would be dropped.
        options: Facts that the source lacks, and choices that it leaves open.

    Returns:
        What was written, and the account of the conversion.

    Raises:
        qcml.UsageError: The formats do not go together, or the destination is one of the sources.
        qcml.ReadError: A source cannot be read.
        qcml.WriteError: The destination cannot be written.
        LossError: `lossless` is set, and something would be dropped.
    """
    names = [os.fspath(each) for each in ([sources] if isinstance(sources, str | os.PathLike) else sources)]
    target, context = os.fspath(destination), Context(options)
    writers = _writers(target, to, split)
    readers = [reader_for(name, from_, {each.holds for each in writers}) for name in names]
    kinds = {each.holds for each in readers}
    if len(kinds) != 1 or (kinds == {"mztab"} and (len(names) > 1 or split)):
        raise qcml.UsageError(
            "give one or more QC sources, or one file of identifications; only the former can be merged or split"
        )
    writer = next(each for each in writers if each.holds in kinds)
    protect([*names, *context.options.peak_files])
    if is_url(target) and target in names:
        raise qcml.UsageError(f"{without_password(target)} is both an input and the destination")
    refuse_input(without_selection(target).removeprefix("sqlite:///"))  # before the work
    context._wants_proteins = writer.name == "mzTab" or (context.options.section or "").upper() == "PRT"
    loaded = [_read(reader, name, context) for reader, name in zip(readers, names, strict=True)]
    outputs = _write(names, loaded, writer, target, split, lossless, context)
    return Conversion(outputs, context._notes.all())


def load(
    source: PathLike, holds: str = "qc", *, from_: str | None = None, options: Options | None = None
) -> Any:
    """Read any format: as a `qcml.Document` if `holds` is "qc", or as an `MzTab` if it is "mztab".

    Args:
        source: A path or a database URL.
        holds: `qc` or `mztab`.
        from_: The format, where the content does not tell it.
        options: Facts that the source lacks, and choices that it leaves open.

    Returns:
        The document. Its `notes` are the account of the reading.

    Raises:
        qcml.UsageError: The source holds the other kind of data.
        qcml.ReadError: It cannot be read.
    """
    context, name = Context(options), os.fspath(source)
    data = _read(reader_for(name, from_, {holds}), name, context)
    if holds == "qc":
        from qcml_converters._qc.adapt import Adapted

        with Adapted([data], context, target=None) as reader:
            data = reader.read()
    data.notes = context._notes.all()
    return data


def info(path: str, format: Format) -> "qcml.Info":
    """For `qcml.info`: the counts of a format that is read by conversion."""
    if format.name in ("table", "PSM-table"):
        if as_results(path):
            return _results_info(path)
        format = reader_for(path, None, {format.holds})
    data = load(path, format.holds, from_=format.name)
    if format.holds == "qc":
        metrics = sum(len(entry.metrics) for entry in data.entries)
        counts = {"runs": len(data.runs), "sets": len(data.sets), "metrics": metrics}
    else:
        counts = {name: len(data[name]) if name in data else 0 for name in ("PRT", "PEP", "PSM")}
        counts["runs"] = len(data.metadata.runs)
    return qcml.Info(format.name, None, dict(counts), [note for note in data.notes if note.kind == "assumed"])


def _results_info(path: str) -> "qcml.Info":
    import polars as pl

    from qcml_converters._identifications.producers.records import told
    from qcml_converters._identifications.producers.search_results import read_results

    found = read_results(path)
    assert found is not None
    is_transferred = (
        pl.col("is_transferred") if "is_transferred" in found.rows.collect_schema() else pl.lit(False)
    )
    rows, transferred = found.collect(found.rows.select(pl.len(), is_transferred.sum())).row(0)
    counts = {"PRT": 0, "PEP": 0, "PSM": 0, "runs": len(found.run_names()) or 1}
    counts["PSM" if found.level == "psm" else "precursors"] = rows - transferred
    counts |= {"transferred": transferred} if transferred else {}
    return qcml.Info(
        "PSM-table",
        None,
        dict(counts),
        [qcml.Note("assumed", told(found.producer, found.version)), *found.notes],
    )


def takes_only_identifications(target: str, to: str | None, split: bool) -> bool:
    return all(each.holds == "mztab" for each in _writers(target, to, split))


def writer_name(target: str, to: str | None) -> str:
    """The format in which QC metrics would be written there."""
    names = [each.name for each in _writers(target, to, split=False) if each.holds == "qc"]
    if not names:
        raise qcml.UsageError(f"{target} is in a format that has no place for QC metrics")
    return names[0]


def save(documents: "Mapping[str, qcml.Document]", target: str, to: str | None) -> list[qcml.Note]:
    """Write documents that are in memory. Their names matter only in a database."""
    context = Context()
    writer = next(each for each in _writers(target, to, split=False) if each.holds == "qc")
    _write(list(documents), list(documents.values()), writer, target, False, False, context)
    return context._notes.all()


def _write(
    names: list[str],
    loaded: list[Any],
    writer: Format,
    target: str,
    split: bool,
    lossless: bool,
    context: Context,
) -> list[str]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qcml.WriteWarning)  # the report says it all
        if writer.name != "qcDB":
            return _write_files(loaded, writer, Path(target), split, lossless, context)
        from qcml_converters._qc.database import store

        store(zip(names, loaded, strict=True), target, context, lambda: _refuse_loss(context, lossless))
    return [without_password(target)]


def _read(reader: Format, name: str, context: Context) -> Any:
    assert reader.read is not None
    return reader.read(name, context)


def _writers(target: str, to: str | None, split: bool) -> list[Format]:
    writable = [each for each in formats() if each.write or each.name == "qcDB"]
    choices = ", ".join(dict.fromkeys(each.name for each in writable))
    if to is None and split:
        raise qcml.UsageError(f"say which format to split into, with --to: {choices}")
    if is_url(target) and to not in (None, "") and to.lower() != "qcdb":
        raise qcml.UsageError(f"{to} is written to a file, not to a database URL")
    if wanted := "qcdb" if is_url(target) else (to or "").lower():
        found = [each for each in writable if each.name.lower() == wanted]
    else:
        name = target.lower().removesuffix(".gz")
        fits = {
            each: max((len(end) for end in each.extensions if name.endswith(end)), default=0)
            for each in writable
        }
        found = [each for each, length in fits.items() if length and length == max(fits.values())]
    if not found:
        cause = (
            f'"{to}" is no format that can be written'
            if to
            else f"cannot tell the format to write from {target}"
        )
        raise qcml.UsageError(f"{cause}; use --to with one of {choices}")
    if split and found[0].name == "qcDB":
        raise qcml.UsageError("a database cannot be the format to split into")
    return found


def _write_files(
    loaded: list[Any], writer: Format, target: Path, split: bool, lossless: bool, context: Context
) -> list[str]:
    """Everything is written to a scratch folder first, so that a failure or refusal leaves nothing behind."""
    assert writer.write is not None
    with tempfile.TemporaryDirectory(prefix="qcml-") as folder:
        scratch = Path(folder)
        if writer.holds == "mztab":
            writer.write(loaded[0], str(scratch / target.name), context)
        else:
            from qcml_converters._qc.adapt import Adapted

            with Adapted(loaded, context, writer.name) as reader:
                for name, part in _parts(reader, writer) if split else [(target.name, reader)]:
                    writer.write(part, str(scratch / name), context)
        _refuse_loss(context, lossless)
        outputs = []
        with Outputs() as files:
            if split:
                files.make_folder(target)
            for made in sorted(scratch.iterdir()):
                final = (target if split else target.parent) / made.name
                with made.open("rb") as content, files.open(final) as output:
                    shutil.copyfileobj(content, output)
                outputs.append(str(final))
    return outputs


def _parts(reader: "qcml.Reader", writer: Format) -> Iterable[tuple[str, "qcml.Reader"]]:
    from qcml._model import DocumentReader

    header, names = reader.header(), UniqueNames()
    for entry in reader:
        # A label is the user's text: it must not lead out of the folder, or be a name that Windows reserves.
        stem = re.sub(r"[^\w.+-]+", "_", entry.label).strip(".")[:60] or "run"
        stem += "_" if re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?", stem) else ""
        stem += names.claim(stem.lower())[len(stem.lower()) :]
        extension = (
            f".{writer.name}"
            if f".{writer.name.lower()}" in writer.extensions
            else "".join(writer.extensions[:1])
        )
        yield stem + extension, DocumentReader(header.with_entries([entry]))


def _refuse_loss(context: Context, lossless: bool) -> None:
    if lossless and (losses := [str(note) for note in context._notes.all() if note.kind == "dropped"]):
        raise LossError(
            "nothing was written, since the conversion is not lossless:\n  " + "\n  ".join(losses)
        )
