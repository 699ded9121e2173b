"""mzTab as a source and as a destination."""

import qcml
from qcml import mztab
from qcml_converters._conversion.context import Context
from qcml_converters._identifications import runs


def read(name: str, context: Context) -> mztab.MzTab:
    document = mztab.read(name)
    for note in document.notes:
        context.note(note.kind, note.message, note.count)
    if context.options.peak_files:
        _name_peak_files(document, context)
    return document


def write(document: mztab.MzTab, path: str, context: Context) -> None:
    for note in qcml.write(document, path, format="mzTab"):
        context.note(note.kind, note.message, note.count)


def _name_peak_files(document: mztab.MzTab, context: Context) -> None:
    before = document.metadata.runs or {1: mztab.MsRun(1)}
    after = [runs.SearchedRun(each.location) for each in before.values()]
    runs.assign_peak_files(after, context)
    for (index, old), new in zip(before.items(), after, strict=True):
        if new.location != old.location or new.local:
            peaks = new.spectra
            example = next(iter(peaks["id"].head(1)), None) if peaks is not None else None
            new.id_format = new.id_format or (old.id_format.accession if old.id_format else None)
            document.metadata.update(runs.describe(index, new, example, context))
