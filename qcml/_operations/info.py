"""A short account of what a file holds."""

import math
from collections import Counter

from qcml import _formats
from qcml._io.source import Source, SourceLike
from qcml._model.backend import Reader
from qcml._model.document import Run
from qcml._model.info import Info
from qcml._operations.documents import is_database, open_reader


def info(source: SourceLike) -> Info:
    """Count what a source holds. The standard formats are not kept in memory for this.

    Args:
        source: A path, an open file or a database URL.

    Returns:
        Its format, version and counts.

    Raises:
        ReadError: The format is not known, or the source is damaged.
        OSError: The path cannot be read.
    """
    if is_database(source):
        return _qc_info(open_reader(source))
    opened = _formats.source_of(source)
    format = _formats.recognise(opened)
    if format.info:
        found: Info = format.info(opened)
    elif format.open:
        found = _qc_info(format.open(opened))
    elif format.read:
        found = _formats.later("qcml_converters._conversion.convert:info")(str(opened.path), format)
    else:
        raise _formats.not_taken(opened.name, format, "info")
    return found


def spectra_info(source: Source) -> Info:
    from qcml.spectra import Chromatogram, SpectraFile

    counts: Counter[str] = Counter(ms1=0, ms2=0, ms3=0, empty=0, peaks=0, other_spectra=0, chromatograms=0)
    first, last = math.inf, -math.inf
    with SpectraFile(source) as file:
        for item in file.everything():
            if isinstance(item, Chromatogram):
                counts["chromatograms"] += 1
            elif not item.ms_level:
                counts["other_spectra"] += 1
            else:
                peaks = item.peak_count
                counts[f"ms{item.ms_level}"] += 1
                counts["peaks"] += peaks
                counts["empty"] += not peaks
                if item.time is not None:
                    first, last = min(first, item.time), max(last, item.time)
    counts.update(file._reader.counts())
    duration = last - first if first <= last else None
    return Info(file.format, file.version, {**counts, "rt_duration_s": duration}, file.notes)


def mztab_info(source: Source) -> Info:
    from qcml.mztab._layout import ROW_PREFIXES
    from qcml.mztab._reader import Reading

    counts: Counter[str] = Counter()
    reading = Reading(source)
    for part in reading:
        counts[part.name] += len(part)
    document = reading.document
    return Info(
        document.format,
        document.version,
        {key: counts[key] for key in ROW_PREFIXES.values()},
        reading.notes.all(),
    )


def _qc_info(reader: Reader) -> Info:
    counts: Counter[str] = Counter()
    with reader:
        if known := reader._info():
            return known
        for entry in reader:
            scalars = sum(metric.shape == "scalar" for metric in entry.metrics)
            counts["runs" if isinstance(entry, Run) else "sets"] += 1
            counts["metrics"] += len(entry.metrics)
            counts["parameters"] += scalars
            counts["attachments"] += len(entry.metrics) - scalars + len(entry.attachments)
        header = reader.header()
    keys = ("runs", "sets", *(("parameters", "attachments") if header.format == "qcML" else ("metrics",)))
    return Info(header.format or "", header.version, {key: counts[key] for key in keys}, reader.notes)
