"""One self-contained page on any QC runs and sets."""

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import qcml
import qcml_converters
from qcml._core import as_utc, without_password
from qcml._io import atomic_output, protecting_inputs, search
from qcml._model import with_embedded
from qcml_app import _alerts, _pages
from qcml_app._console import plural
from qcml_app._report import attention, computing, details, hpp, judging
from qcml_app._report.comparison import compare
from qcml_app._report.computing import Source
from qcml_app._report.shapes import compact
from qcml_generators.control_charts import Rules, databases_among
from qcml_generators.verdicts import Verdicts, judge_runs, read_limits
from qcml_sdk._running import Reading

if TYPE_CHECKING:
    from qcml.db import Selection

_SCRIPTS = (
    "common",
    "report-verdicts",
    "report-details",
    "report-groups",
    "report-runs",
    "report-hpp",
    "report",
)
_ROOM, _ROOM_PER_RUN = 9_000_000, 3000
_MOST_RUNS = 20_000
_LOOKED_AT = (
    "No rule of thumb on signal, mass error, identifications or purity is broken. Outliers are sought from 5 runs of "
    "an instrument."
)


@protecting_inputs()
def write_report(
    sources: Source | Iterable[Source],
    destination: str | os.PathLike[str],
    *,
    selection: "Selection | None" = None,
    title: str | None = None,
    options: qcml_converters.Options | None = None,
    limits: str | os.PathLike[str] | None = None,
    rules: Rules | None = None,
) -> list[str]:
    """Write an HTML report, as one file that works offline.

    Args:
        sources: Documents, QC files, tables, folders or databases. The metrics of spectra and search results are
            computed first. A database adds its own limits and marks.
        destination: The file to write.
        selection: The runs to take from a database. By default, all.
        title: The page's heading.
        options: They settle what a table leaves open, such as its decimal mark.
        limits: A TOML file of limits.
        rules: The guide set, and the settings of the control charts.

    Returns:
        Sentences on what had to be assumed to read the sources.

    Raises:
        OSError: If a file cannot be opened or written.
        qcml.ReadError: If a source cannot be read.
        qcml.UsageError: If the limits are not valid, or there are too many runs.
    """
    reading = Reading(options or qcml_converters.Options())
    given = [sources] if isinstance(sources, str | os.PathLike | qcml.Document) else list(sources)
    own_limits = read_limits(limits) if limits else []
    with atomic_output(Path(destination)) as stream, ExitStack() as stack:
        measured, computed = computing.split_off(given, reading)
        documents = [document for source in measured for document in _documents(source, selection, reading)]
        documents += computed
        names = [
            Path(without_password(os.fspath(each))).name
            for each in given
            if not isinstance(each, qcml.Document)
        ]
        heading = title or "QC report" + (f": {names[0]}" if len(names) == 1 else "")
        runs = [run for each in documents for run in each.runs]
        _refuse_too_many(len(runs))
        paths = [os.fspath(each) for each in measured if not isinstance(each, qcml.Document)]
        databases = list(map(stack.enter_context, databases_among(paths)))
        judged = judging.judged(runs, databases, selection, rules, own_limits)
        stream.write(_page(documents, heading, judged).encode("utf-8", "backslashreplace"))
    return reading.notes


def _documents(source: Source, selection: "Selection | None", reading: Reading) -> list[qcml.Document]:
    if isinstance(source, qcml.Document):
        return [source]
    if selection is not None and selection != qcml.db.Selection():
        try:
            with qcml.db.Database(source) as database:
                _refuse_too_many(database.runs(selection).height)
                return [database.reader(selection).read()]
        except qcml.ReadError as error:
            raise qcml.UsageError(f"{error}; runs can be selected only from a database") from None
    if not Path(source).is_dir():
        return [reading.runs(source)]
    below = search(Path(source))
    below.keep(computing.is_qc_file, "not qcML or mzQC")
    below.skip_unreadable()
    below.log_skipped()
    return [reading.runs(each) for each in below.files]


def _refuse_too_many(count: int) -> None:
    if count > _MOST_RUNS:
        raise qcml.UsageError(
            f"a report holds up to {_MOST_RUNS:,} runs, not {count:,}; select some with --instrument or --since"
        )


def _page(documents: Sequence[qcml.Document], title: str, judged: Verdicts) -> str:
    runs, sets = (
        [run for each in documents for run in each.runs],
        [entry for each in documents for entry in each.sets],
    )
    if not runs and not sets:
        raise qcml.QcmlError("there is no run to report on")
    results = [each for each in sets if hpp.CLASSES in each]
    entries = [*runs, *(each for each in sets if hpp.CLASSES not in each)]
    known = with_embedded(each.uri for document in documents for each in document.vocabularies)
    terms, remarks, charts = details.Terms(known), list(judged.remarks), judged.charts
    changed = (
        charts.changes.filter("alert")["metric"]
        .value_counts()
        .sort("count", "metric", descending=True)["metric"]
        .to_list()
    )
    comparison = compare(runs, terms, changed, remarks)
    items = [
        *attention.of_failures(judged),
        *attention.of_outliers(comparison["runs"] if comparison else []),
        *attention.of_entries(entries),
        *(item for result in results for item in attention.of_hpp(result)),
    ]
    verdicts, latest = judging.described(judged)
    urgent = [*latest, *(case.entry for item in items for case in item.cases if case.entry is not None)]
    room = max(_ROOM, _ROOM_PER_RUN * len(runs)) - details.json_size([comparison, verdicts])
    data = {
        "comparison": comparison,
        "verdicts": verdicts,
        "latest": latest,
        "hpp": list(map(hpp.describe, results)),
        "entries": details.describe(entries, terms, urgent, room),
        "terms": terms.listed,
        "first": urgent[0] if urgent else 0,
    }
    return _pages.standalone(
        "report.html",
        [_pages.plotly_script(), *(_pages.STATIC / f"{name}.js" for name in _SCRIPTS)],
        data,
        title=title,
        summary=_summary(runs, len(sets)),
        attention=items,
        has_runs=bool(runs),
        looked_at=_LOOKED_AT,
        remarks=remarks,
        compared=bool(comparison),
        are_many=len(runs) >= 5,
        has_hpp=bool(results),
        has_details=bool(entries),
    )


def _summary(runs: Sequence[qcml.Run], sets: int) -> str:
    instruments = sorted({name for run in runs if (name := run.instrument)})
    days = sorted({f"{as_utc(time):%Y-%m-%d}" for run in runs if (time := run.acquired)})
    parts = [
        plural(len(runs), "run") * bool(runs),
        plural(sets, "set") * bool(sets),
        ", ".join(instruments) if len(instruments) <= 3 else plural(len(instruments), "instrument"),
        " to ".join(dict.fromkeys(days[:1] + days[-1:])),
    ]
    return " · ".join(filter(None, parts))
