"""`qcml db`"""

from pathlib import Path
from typing import Annotated

import typer

import qcml
from qcml_app._commands import judging
from qcml_app._console import TextOrJson, as_json, plural, remark, say
from qcml_app._frames import FormatOption, OutputOption, show
from qcml_app._options import DatabaseUrl, DocumentOption, Instrument, Label, Meta, Since, Until, selection

app = typer.Typer(
    no_args_is_help=True,
    help="Set up, list, query and check a QC database. `qcml convert` imports and exports.",
)


@app.command()
def init(url: DatabaseUrl) -> None:
    """Set up an empty database. One that is set up is left as it is."""
    with qcml.db.Database(url, create=True) as database:
        say(f"{database.name} is ready")


@app.command("list")
def list_content(
    url: DatabaseUrl,
    documents: Annotated[bool, typer.Option("--documents", help="List the documents, not the runs.")] = False,
    metrics: Annotated[bool, typer.Option("--metrics", help="List the metrics, not the runs.")] = False,
    document: DocumentOption = None,
    label: Label = None,
    instrument: Instrument = None,
    since: Since = None,
    until: Until = None,
    meta: Meta = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """List runs and sets, documents or metrics."""
    chosen = selection(document, label, instrument, since, until, meta)
    with qcml.db.Database(url) as database:
        show(
            database.metrics()
            if metrics
            else database.documents(chosen)
            if documents
            else database.runs(chosen),
            format,
            output,
        )


@app.command()
def query(
    url: DatabaseUrl,
    metric: Annotated[
        list[str] | None, typer.Option(help="An accession or name. Repeatable. Default: all.")
    ] = None,
    wide: Annotated[bool, typer.Option("--wide", help="A row per run and a column per metric.")] = False,
    document: DocumentOption = None,
    label: Label = None,
    instrument: Instrument = None,
    since: Since = None,
    until: Until = None,
    meta: Meta = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Give metric values by acquisition time."""
    with qcml.db.Database(url) as database:
        frame = database.query(
            metric or (), selection(document, label, instrument, since, until, meta), wide=wide
        )
    show(frame, format, output)
    if frame.is_empty():
        remark("no value matches")


@app.command()
def delete(
    url: DatabaseUrl,
    document: DocumentOption = None,
    label: Label = None,
    instrument: Instrument = None,
    since: Since = None,
    until: Until = None,
    meta: Meta = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List what would be deleted.")] = False,
) -> None:
    """Delete the selected runs and sets. A document goes with its last one."""
    chosen = selection(document, label, instrument, since, until, meta)
    with qcml.db.Database(url) as database:
        if dry_run:
            show(database.runs(chosen), None, None)
            return
        count = database.delete(chosen)
    say(f"deleted {plural(count, 'run')} or {'set' if count == 1 else 'sets'}")
    raise typer.Exit(0 if count else 1)


@app.command()
def check(
    url: DatabaseUrl,
    last: Annotated[
        int, typer.Option(min=1, help="How many of each instrument's latest runs count as current.")
    ] = 1,
    limits: judging.Limits = None,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config",
            "-c",
            metavar="FILE.toml",
            help="The collector's settings: limits, and whom to notify.",
        ),
    ] = None,
    silent_hours: Annotated[
        float | None,
        typer.Option(min=0.001, max=1e6, help="Alert when an instrument has had no run for so long."),
    ] = None,
    guide: judging.Guide = None,
    guide_since: judging.GuideSince = None,
    guide_until: judging.GuideUntil = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Start the history anew at each maintenance event.")
    ] = False,
    by: Annotated[
        str, typer.Option(metavar="KEY", help="The annotation whose values are followed apart.")
    ] = "role",
    metric: Annotated[
        list[str] | None, typer.Option(help="Only metrics with this accession or part of a name.")
    ] = None,
    false_alarms: Annotated[
        float, typer.Option(help="The share of usual runs that may get an alert.")
    ] = 0.05,
    top: Annotated[int, typer.Option(help="How many changed metrics to list.")] = 5,
    instrument: Instrument = None,
    since: Since = None,
    until: Until = None,
    meta: Meta = None,
    format: Annotated[TextOrJson, typer.Option(case_sensitive=False)] = TextOrJson.text,
) -> None:
    """Judge the latest runs. The exit status is 1 for an alert (a failed run, or a change in the charts), and 2 for an error."""
    from qcml_app import _alerts
    from qcml_generators.control_charts import Rules
    from qcml_generators.verdicts import judge_database, notify
    from qcml_sdk._collecting import Settings, read_settings

    wishes = (read_settings(config) if config else Settings()).notify
    given = judging.given_limits(limits, config)
    hours = silent_hours or wishes.silent_hours
    rules = Rules(
        guide=guide,
        guide_since=guide_since,
        guide_until=guide_until,
        restart=restart,
        by=by,
        metrics=metric or (),
        false_alarms=false_alarms,
        top=top,
    )
    try:
        with qcml.db.Database(url) as database:
            chosen = selection(None, None, instrument, since, until, meta)
            found = judge_database(database, chosen, rules, last, limits=given, silent_hours=hours)
            _, problems = notify(database, found, wishes.urls)
    except (qcml.db.DatabaseError, qcml.ReadError) as error:  # a scheduler must not take it for an alert
        raise qcml.UsageError(str(error)) from error
    data = _alerts.as_data(found)
    say(as_json(data) if format is TextOrJson.json else _alerts.as_text(data))
    for text in (*data["remarks"], *problems):
        remark(text)
    is_alert = any(run["alert"] for run in data["runs"]) or (hours and found.silent)
    raise typer.Exit(1 if is_alert else 2 if problems else 0)


for _command in (judging.mark, judging.marks, judging.limit, judging.limits, judging.test_message):
    app.command()(_command)


@app.command()
def upgrade(url: DatabaseUrl) -> None:
    """Migrate a database to this program's format version."""
    before, after = qcml.db.Database.upgrade(url)
    say(
        f"already at format version {after}"
        if before == after
        else f"migrated from {before} to format version {after}"
    )
