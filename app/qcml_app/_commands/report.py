"""`qcml report`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from qcml._io import with_wildcards
from qcml_app._commands import judging
from qcml_app._commands.convert import Column, DateOrderOption, Decimal, Encoding, Sheet
from qcml_app._console import remark, say
from qcml_app._options import DocumentOption, Instrument, Label, Meta, Since, Until, pairs, selection


def report(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...",
            help="QC files, tables of metrics, databases, spectra, search results or folders.",
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE")] = Path("report.html"),
    title: Annotated[str | None, typer.Option(help="The report's heading.")] = None,
    limits: judging.Limits = None,
    guide: judging.Guide = None,
    guide_since: judging.GuideSince = None,
    guide_until: judging.GuideUntil = None,
    document: DocumentOption = None,
    label: Label = None,
    instrument: Instrument = None,
    since: Since = None,
    until: Until = None,
    meta: Meta = None,
    column: Column = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrderOption = None,
    sheet: Sheet = None,
) -> None:
    """Judge runs and draw their metrics, in one HTML file that works offline."""
    import qcml_converters
    from qcml_app._report import write_report
    from qcml_generators.control_charts import Rules

    filters = (document, label, instrument, since, until, meta)
    choices: dict[str, Any] = {"decimal": decimal, "date_order": date_order and date_order.value}
    options = qcml_converters.Options(
        columns=pairs(column, "--column"), encoding=encoding, sheet=sheet, **choices
    )
    chosen = selection(*filters) if any(filters) else None
    rules = Rules(guide=guide, guide_since=guide_since, guide_until=guide_until)
    for note in write_report(
        with_wildcards(sources),
        output,
        selection=chosen,
        title=title,
        options=options,
        limits=limits,
        rules=rules,
    ):
        remark(note)
    say(f"wrote {output}")
