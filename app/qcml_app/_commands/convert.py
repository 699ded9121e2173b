"""`qcml convert`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import qcml
from qcml._io import with_wildcards
from qcml_app._console import TextOrJson, as_json, plural, remark, say
from qcml_app._options import pairs


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"
    ymd = "ymd"


Column = Annotated[
    list[str] | None, typer.Option(metavar="ROLE=HEADER", help="Name a table's column. Repeatable.")
]
Encoding = Annotated[str | None, typer.Option(help="The code page of tables not in UTF-8, such as cp1251.")]
Decimal = Annotated[
    str | None, typer.Option(metavar=".|,", help="A table's decimal mark, where it is ambiguous.")
]
DateOrderOption = Annotated[
    DateOrder | None, typer.Option(help="A table's date order, where it is ambiguous.")
]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook.")]


def _list_formats(wanted: bool) -> None:
    if wanted:
        import qcml_converters

        for each in qcml_converters.formats():
            ways = ("read" if each.read else "", "write" if each.write or each.name == "qcDB" else "")
            say(f"{each.name:15} {each.holds:6} {ways[0]:5}{ways[1]:6} {each.description}")
        raise typer.Exit


def results_in(folder: str) -> str:
    """The main file of the one search in a folder."""
    import qcml_converters

    found = [str(each) for each in qcml_converters.main_results([folder])]
    if len(found) != 1:
        held = f"{len(found)} files of search results; name one: {', '.join(found[:10])}" if found else ""
        raise qcml.UsageError(f"{folder} is a folder, and holds {held or 'no search results; name a file'}")
    remark(f"of the files in {folder}, only the main results are read: {found[0]}")
    return found[0]


def convert(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE... DEST", help="Files, folders, or database URLs."),
    ],
    to: Annotated[
        str | None, typer.Option(metavar="FORMAT", help="Default: by the destination's extension.")
    ] = None,
    from_: Annotated[
        str | None, typer.Option("--from", metavar="FORMAT", help="Default: by content.")
    ] = None,
    split: Annotated[
        bool, typer.Option("--split", help="Write a file per run and set into the folder DEST.")
    ] = False,
    lossless: Annotated[bool, typer.Option("--lossless", help="Refuse rather than drop anything.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="In a database, replace earlier versions of these files.")
    ] = False,
    keep_terms: Annotated[
        bool, typer.Option("--keep-terms", help="Leave legacy QC terms as they are.")
    ] = False,
    location: Annotated[
        str | None, typer.Option(help="The input file of runs that name none; {label} is the run's label.")
    ] = None,
    input_format: Annotated[
        str | None, typer.Option(metavar="TERM", help="Its format, if the extension does not tell.")
    ] = None,
    software: Annotated[str | None, typer.Option(help="The software of runs that name none.")] = None,
    software_version: Annotated[str | None, typer.Option(help="Its version.")] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="For dates without one: Z, +02:00, Europe/Brussels.")
    ] = None,
    instrument: Annotated[str | None, typer.Option(help="Name the instrument of every run.")] = None,
    meta: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Annotate every run. Repeatable.")
    ] = None,
    peak_file: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="The peak file of search results; one per run.")
    ] = None,
    column: Column = None,
    section: Annotated[str | None, typer.Option(help="The mzTab section to write as a table.")] = None,
    collection: Annotated[str, typer.Option(help="The collection in USIs.")] = "USI000000",
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrderOption = None,
    sheet: Sheet = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="For formats from other packages.")
    ] = None,
    format: Annotated[
        TextOrJson, typer.Option(case_sensitive=False, help="The form of the report.")
    ] = TextOrJson.text,
    list_formats: Annotated[
        bool, typer.Option("--list", callback=_list_formats, is_eager=True, help="List the formats.")
    ] = False,
) -> None:
    """Convert, merge or split files and databases, with an account of what is lost."""
    from dataclasses import asdict

    import qcml_converters
    from qcml_converters._conversion import takes_only_identifications

    if len(paths) < 2:
        raise qcml.UsageError("give at least one source, and then the destination")
    if decimal not in (None, ".", ","):
        raise qcml.UsageError("--decimal takes a point or a comma")
    choices: dict[str, Any] = {"decimal": decimal, "date_order": date_order and date_order.value}
    options = qcml_converters.Options(
        location=location,
        input_format=input_format,
        software=software,
        software_version=software_version,
        timezone=timezone,
        annotations=pairs(meta, "--meta") | ({"instrument": instrument} if instrument else {}),
        keep_terms=keep_terms,
        replace=replace,
        peak_files=with_wildcards(peak_file or ()),
        columns=pairs(column, "--column"),
        section=section,
        collection=collection,
        encoding=encoding,
        sheet=sheet,
        extra=pairs(option, "--option"),
        **choices,
    )
    sources = []
    for path in with_wildcards(paths[:-1]):
        if not Path(path).is_dir():
            sources.append(path)
        elif takes_only_identifications(paths[-1], to, split):
            sources.append(results_in(path))
        else:
            sources += map(str, qcml.find_files([path]))
    done = qcml_converters.convert(
        sources, paths[-1], to=to, from_=from_, split=split, lossless=lossless, options=options
    )
    if format is TextOrJson.json:
        say(as_json(asdict(done) | {"lossless": done.lossless}))
        return
    preserved = [note.message for note in done.notes if note.kind == "carried"]
    if preserved:
        remark(
            f"preserved, to be restored on reading: {', '.join(preserved[:8])}{', ...' * (len(preserved) > 8)}"
        )
    for note in done.notes:
        if note.kind != "carried":
            remark(str(note))
    if any(
        note.kind == "stand-in" and ("input file" in note.message or "software" in note.message)
        for note in done.notes
    ):
        remark("--location, --software and --software-version give the real facts")
    say(
        f"wrote {done.outputs[0]}"
        if len(done.outputs) == 1
        else f"wrote {plural(len(done.outputs), 'file')} to {paths[-1]}"
    )
