"""`qcml db mark`, `marks`, `limit`, `limits` and `test-message`, and the options of all that give verdicts."""

from dataclasses import asdict, fields
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import qcml
from qcml_app._console import plural, remark, say
from qcml_app._frames import FormatOption, OutputOption, show
from qcml_app._options import DatabaseUrl, DocumentOption, Instrument, Since, Until, selection

Limits = Annotated[
    Path | None, typer.Option(metavar="FILE.toml", help="The lab's own limits, beside those stored.")
]
Guide = Annotated[
    str | None, typer.Option(metavar="LABEL", help="The runs that set the good level; * stands for anything.")
]
GuideSince = Annotated[str | None, typer.Option(metavar="DATE", help="The guide set's first date.")]
GuideUntil = Annotated[str | None, typer.Option(metavar="DATE", help="The guide set's last date.")]
Bound = Annotated[float | None, typer.Option(metavar="NUMBER")]
_RECENT = 50


class Quality(StrEnum):
    good = "good"
    poor = "poor"
    none = "none"


def mark(
    url: DatabaseUrl,
    label: Annotated[str, typer.Argument(metavar="RUN", help="A run's label; * stands for anything.")],
    quality: Annotated[Quality, typer.Argument(case_sensitive=False, help="none takes a mark back.")],
    comment: Annotated[str, typer.Option(help="What was seen.")] = "",
    document: DocumentOption = None,
    instrument: Instrument = None,
    since: Since = None,
    until: Until = None,
) -> None:
    """Mark a run good or poor. Later runs are judged by what the marks teach."""
    with qcml.db.Database(url) as database:
        ids = database.runs(selection(document, label, instrument, since, until, None)).filter(kind="run")[
            "run_id"
        ]
        if ids.is_empty():
            raise qcml.UsageError(f'there is no run "{label}"; `qcml db list` shows them')
        if len(ids) > 1 and "*" not in label:
            raise qcml.UsageError(
                f'{len(ids):,} runs are called "{label}"; choose one with --instrument, --since or --document'
            )
        if quality is Quality.none:
            say(f"took back {plural(database.marks.delete(ids), 'mark')}")
        else:
            database.marks.set(qcml.db.Mark(each, quality.value, comment) for each in ids)
            say(f"marked {plural(len(ids), 'run')} {quality.value}")


def marks(
    url: DatabaseUrl,
    table: Annotated[
        Path | None,
        typer.Option("--import", metavar="TABLE", help="Store a table of runs and good, ok or poor."),
    ] = None,
    suggest: Annotated[
        bool, typer.Option("--suggest", help="List the recent runs whose marks would teach most.")
    ] = False,
    instrument: Instrument = None,
    since: Since = None,
    until: Until = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """List the marks, or store those of a table."""
    import polars as pl

    from qcml_generators.verdicts import judge_database, mark_from_table

    chosen = selection(None, None, instrument, since, until, None)
    with qcml.db.Database(url) as database:
        if table:
            count, unmatched = mark_from_table(database, table, chosen)
            say(f"marked {plural(count, 'run')}")
            if unmatched:
                remark(f'{len(unmatched):,} of the labels name no run, such as "{unmatched[0]}"')
        elif suggest:
            asked = judge_database(database, chosen, last=_RECENT).worth_marking()
            show(asked.select("run", "instrument", "acquired_at", "verdict", "reason"), format, output)
        else:
            schema = {"run_id": pl.Int64, "quality": pl.String, "comment": pl.String}
            found = pl.DataFrame(list(map(asdict, database.marks.find())), schema)
            runs = database.runs(chosen).select("run_id", "label", "instrument", "acquired_at")
            show(runs.join(found, "run_id", maintain_order="left"), format, output)


def limit(
    url: DatabaseUrl,
    metric: Annotated[str, typer.Argument(metavar="METRIC", help="An accession, name or plain name.")],
    warn_below: Bound = None,
    fail_below: Bound = None,
    warn_above: Bound = None,
    fail_above: Bound = None,
    instrument: Instrument = None,
    role: Annotated[str | None, typer.Option(help="Only runs of this role.")] = None,
) -> None:
    """Store a limit. It replaces the one on the same metric, instrument and role."""
    bounds = {
        "warn_below": warn_below,
        "fail_below": fail_below,
        "warn_above": warn_above,
        "fail_above": fail_above,
    }
    _store(url, [qcml.db.Limit(metric, instrument=instrument, role=role, id=None, **bounds)])


def limits(
    url: DatabaseUrl,
    file: Annotated[
        Path | None, typer.Option("--import", metavar="FILE.toml", help="Store this file's limits.")
    ] = None,
    delete: Annotated[int | None, typer.Option(metavar="ID", help="Delete this limit.")] = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """List the stored limits, store those of a file, or delete one."""
    import polars as pl

    from qcml_generators.verdicts import read_limits

    if file and delete is not None:
        raise qcml.UsageError("give either --import or --delete")
    if file:
        _store(url, read_limits(file))
        return
    with qcml.db.Database(url) as database:
        if delete is not None:
            database.limits.delete(delete)
            say(f"deleted limit {delete}")
            return
        names = [each.name for each in fields(qcml.db.Limit)]
        schema = {
            "id": pl.Int64,
            **{name: pl.Float64 if "_" in name else pl.String for name in names if name != "id"},
        }
        show(pl.DataFrame(list(map(asdict, database.limits.find())), schema), format, output)


def _store(url: str, given: "list[qcml.db.Limit]") -> None:
    from qcml_generators.verdicts import store_limits

    with qcml.db.Database(url) as database:
        stored, remarks = store_limits(database, given)
    say(f"stored {plural(len(stored), 'limit')}")
    for text in remarks:
        remark(text)


def test_message(
    config: Annotated[Path, typer.Argument(metavar="FILE.toml", help="Settings with the URLs to notify.")],
) -> None:
    """Send a test message to each target of a settings file."""
    from qcml_generators.verdicts import send_test_message
    from qcml_sdk._collecting import read_settings

    if not (results := send_test_message(read_settings(config).notify.urls)):
        raise qcml.UsageError(f"{config} names no target; add the table [notify] with urls = [...]")
    for name, is_sent in results:
        say(f"{name}: {'sent' if is_sent else 'not sent; check its URL, and that this machine reaches it'}")
    raise typer.Exit(0 if all(is_sent for _, is_sent in results) else 1)


def given_limits(limits: Path | None, config: Path | None) -> "list[qcml.db.Limit]":
    """Those of a limits file, and then any in the collector's settings."""
    from qcml_generators.verdicts import read_limits

    return [
        *(read_limits(limits) if limits else ()),
        *(read_limits(config, required=False) if config else ()),
    ]
