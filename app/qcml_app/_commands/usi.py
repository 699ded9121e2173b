"""`qcml usi`"""

import io
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

import qcml
import qcml.usi
from qcml._io import Source, Text
from qcml_app._console import TextOrJson, as_json, plural, remark, say

app = typer.Typer(help="Check Universal Spectrum Identifiers, and get their spectra.", no_args_is_help=True)

Format = Annotated[TextOrJson, typer.Option(case_sensitive=False, help="The form of the output.")]


@app.command()
def check(
    usis: Annotated[
        list[str] | None, typer.Argument(metavar="[USI...]", help="USIs, in quotes; - for standard input.")
    ] = None,
    file: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="A file with one USI on each line; - for standard input."),
    ] = None,
    format: Format = TextOrJson.text,
) -> None:
    """Say whether USIs are valid, and how to repair them."""
    lists = dict.fromkeys([*(["-"] if "-" in (usis or ()) else []), *([] if file is None else [file])])
    reports = list(
        chain(
            (qcml.usi.check(text) for text in usis or () if text != "-"),
            *map(_check_list, lists),
        )
    )
    if not reports:
        raise qcml.UsageError(
            f"there is no USI in {' or '.join(lists)}" if lists else "give a USI, or a list with --file"
        )
    if format is TextOrJson.json:
        typer.echo(as_json([report.to_dict() for report in reports]))
    else:
        say("\n".join(_verdicts(reports)))
    raise typer.Exit(0 if all(report.valid for report in reports) else 1)


@app.command()
def get(
    usi: Annotated[str, typer.Argument(metavar="USI", help="The USI, in quotes.")],
    data: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Look in the mzML, mzXML and MGF files under it.")
    ] = None,
    online: Annotated[bool, typer.Option("--online", help="Ask the repositories' PROXI servers.")] = False,
    server: Annotated[
        list[str] | None, typer.Option(metavar="URL", help="Ask this PROXI server instead. Repeatable.")
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="S", help="Seconds to wait for each reply.")] = 20.0,
    format: Format = TextOrJson.text,
) -> None:
    """Print the spectrum that a USI names."""
    if online == (data is not None):
        raise qcml.UsageError("give either --data FOLDER or --online")
    if server and not online:
        raise qcml.UsageError("--server goes with --online")
    spectrum = qcml.usi.get(usi, data=data, online=online, servers=server or None, timeout=timeout)
    for note in spectrum.notes:
        remark(f"qcml: {note}")
    if format is TextOrJson.json:
        typer.echo(as_json(spectrum.to_dict()))
    else:
        say("\n".join(_peak_list(spectrum)))


def _check_list(name: str) -> "list[qcml.usi.UsiReport]":
    # A pipe can be read only once.
    content = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()

    def opened() -> io.BytesIO:
        stream = io.BytesIO(content)
        stream.name = name
        return stream

    reports, text = list(qcml.usi.check_file(opened())), Text(Source(opened()))
    for _ in text.chunks():
        pass
    for note in text.guess("if that looks wrong, save the list as UTF-8"):
        remark(f"{name}: {note}")
    return reports


def _verdicts(reports: "list[qcml.usi.UsiReport]") -> Iterator[str]:
    for report in reports:
        place = f"line {report.line}: " if report.line else ""
        yield f"{place}{'valid' if report.valid else 'invalid'}  {report.usi}"
        for finding in report.findings:
            at = f" (character {finding.column})" if finding.column else ""
            yield f"  {finding.severity} {finding.code}: {finding.message}{at}"
            yield f"    fix: {finding.hint}"
    if len(reports) > 1:
        valid = sum(report.valid for report in reports)
        yield f"{plural(len(reports), 'USI')}: {valid:,} valid, {len(reports) - valid:,} invalid"


def _peak_list(spectrum: "qcml.usi.ProxiSpectrum") -> Iterable[str]:
    """Facts as comments, then two columns, so that any plotting program reads it."""
    facts = [
        spectrum.usi,
        f"source: {spectrum.source}",
        *(f"{each.name or each.accession}: {each.value or ''}" for each in spectrum.attributes),
        f"{plural(len(spectrum.mzs), 'peak')}: m/z, intensity",
    ]
    peaks = zip(spectrum.mzs, spectrum.intensities, strict=True)
    return chain((f"# {' '.join(fact.splitlines())}" for fact in facts), (f"{x}\t{y}" for x, y in peaks))
