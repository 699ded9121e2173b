"""`qcml index`"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import qcml
from qcml._io import with_wildcards
from qcml_app._console import TextOrJson, as_json, plural, progress_bar, remark, say

app = typer.Typer(help="Keep an index of spectra, and find similar spectra in it.", no_args_is_help=True)

IndexFile = Annotated[Path, typer.Argument(metavar="INDEX", help="The index file.")]
Format = Annotated[TextOrJson, typer.Option(case_sensitive=False, help="The form of the output.")]


@app.command()
def add(
    index: IndexFile,
    sources: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Runs, libraries, or folders of them.")
    ],
    collection: Annotated[
        str | None, typer.Option(metavar="ID", help="The dataset's identifier for USIs, such as PXD000561.")
    ] = None,
    decoys: Annotated[
        bool, typer.Option("--decoys", help="Add a decoy for each peptide of a library.")
    ] = False,
    small_molecules: Annotated[
        bool, typer.Option("--small-molecules", help="Filter peaks as for small molecules, not peptides.")
    ] = False,
) -> None:
    """Add files to an index, and make the index if it is not there."""
    from qcml_generators.matches import add_to_index, describe_index

    with progress_bar("Indexing") as progress:
        remarks = add_to_index(
            index,
            with_wildcards(sources),
            collection=collection,
            decoys=decoys,
            small_molecules=small_molecules,
            progress=progress,
        )
    for text in remarks:
        remark(text)
    say(_summary(index, describe_index(index)))


@app.command()
def info(index: IndexFile, format: Format = TextOrJson.text) -> None:
    """List the files in an index."""
    from qcml_generators.matches import describe_index

    described = describe_index(index)
    if format is TextOrJson.json:
        typer.echo(as_json(described))
        return
    say(_summary(index, described))
    say(f"format version {described['version']}, filtered for {described['filters']}")
    say(f"{'spectra':>10}  tolerance  file")
    for file in described["files"]:
        say(f"{file['spectra']:10,}  {file['tolerance'] or 'unknown':>9}  {file['name']}")


@app.command()
def search(
    index: Annotated[Path, typer.Argument(metavar="INDEX", help="An index, a library or a run.")],
    usi: Annotated[str, typer.Argument(metavar="USI", help="The USI, in quotes.")],
    data: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Look for the USI's run under it.")
    ] = None,
    online: Annotated[bool, typer.Option("--online", help="Ask the repositories' PROXI servers.")] = False,
    is_open: Annotated[bool, typer.Option("--open", help="Allow a modification of -130 to +200 Da.")] = False,
    min_score: Annotated[float, typer.Option(min=0, max=1, help="The least cosine.")] = 0.7,
    top: Annotated[int, typer.Option(min=1, help="The most matches to list.")] = 10,
    fragment_tolerance: Annotated[
        float | None, typer.Option(metavar="M/Z", help="Default: 0.05 or 0.5, told from the peaks.")
    ] = None,
    precursor_ppm: Annotated[float, typer.Option(help="The precursors' tolerance.")] = 20.0,
    format: Format = TextOrJson.text,
) -> None:
    """List the spectra that are like the one that a USI names."""
    from qcml_generators.matches import similar_spectra

    if online == (data is not None):
        raise qcml.UsageError("give either --data FOLDER or --online")
    spectrum = qcml.usi.get(usi, data=data, online=online)
    for note in spectrum.notes:
        remark(f"qcml: {note}")
    found = similar_spectra(
        spectrum,
        index,
        open=is_open,
        min_score=min_score,
        top=top,
        fragment_tolerance=fragment_tolerance,
        precursor_ppm=precursor_ppm,
    )
    if format is TextOrJson.json:
        typer.echo(as_json(found))
    elif found["matches"]:
        say("\n".join(_match_lines(found["matches"])))
    else:
        say(f"no spectrum reaches a cosine of {min_score:g}")
    remark(f"fragments were matched within {found['tolerance']:g} m/z")


def _summary(index: Path, described: dict[str, Any]) -> str:
    decoys = f" and {plural(described['decoys'], 'decoy')}" * bool(described["decoys"])
    noun = "spectrum" if described["spectra"] == 1 else "spectra"
    return f"{index} holds {described['spectra']:,} {noun}{decoys} from {plural(len(described['files']), 'file')}"


def _match_lines(matches: list[dict[str, Any]]) -> Iterator[str]:
    yield "cosine  peaks  difference  spectrum"
    for match in matches:
        difference = "" if match["mass_difference"] is None else f"{match['mass_difference']:+.4f}"
        words = [match["usi"] or match["name"], match["peptidoform"], "(decoy)" * match["decoy"]]
        words += [f"({name}?)" for name in match["unimod"][:1]]
        yield f"{match['score']:6.3f}  {match['matched_peaks']:5}  {difference:>10}  {'  '.join(filter(None, words))}"
