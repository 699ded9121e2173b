"""`qcml cv`: look into, export and update the ontologies."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated, NoReturn

import typer

import qcml_cv
from qcml._io import protect
from qcml_cv import Ontology, Term, Vocabularies

app = typer.Typer(help="Look up, export and update controlled vocabularies.", no_args_is_help=True)


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"


Extra = Annotated[
    list[Path] | None,
    typer.Option("--cv", metavar="FILE", help="An OBO or OWL file to use as well. Can be repeated."),
]
Output = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print the result.")]

_PUBLISHED = ("MS", "UO", "MOD", "UNIMOD", "XLMOD", "PATO")
_WIDTH = 100


@app.command("list")
def list_ontologies(extra: Extra = None, output: Output = Format.TEXT) -> None:
    """List the ontologies in use, with their versions."""
    ontologies = qcml_cv.load(extra or ()).ontologies()
    if output is Format.JSON:
        _print_json({"ontologies": [asdict(ontology) for ontology in ontologies]})
        return
    rows = [
        (each.prefix, each.version or "-", each.origin, "yes" if each.complete else "no", each.name)
        for each in ontologies
    ]
    _print_table([("prefix", "version", "origin", "complete", "name"), *rows])


@app.command()
def show(
    wanted: Annotated[str, typer.Argument(metavar="ACCESSION_OR_NAME", help="Such as MS:4000059.")],
    extra: Extra = None,
    output: Output = Format.TEXT,
) -> None:
    """Show a term, or all the terms that bear a name."""
    vocabularies = qcml_cv.load(extra or ())
    wanted = wanted.strip()
    terms = _find(vocabularies, wanted)
    if output is Format.JSON:
        _print_terms_as_json(vocabularies, terms)
    elif terms:
        typer.echo("\n\n".join(_describe(vocabularies, term) for term in terms))
    if not terms:
        _not_found(_why_absent(vocabularies, wanted), vocabularies, wanted)


@app.command()
def search(
    text: Annotated[list[str], typer.Argument(help="Words from a name, synonym or definition.")],
    prefix: Annotated[str | None, typer.Option(help="Search this ontology only, such as MS.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="The most terms to list.")] = 20,
    extra: Extra = None,
    output: Output = Format.TEXT,
) -> None:
    """Find terms by their words, best first."""
    vocabularies = qcml_cv.load(extra or ())
    if prefix:
        prefix = _held(vocabularies, prefix).prefix
    query = " ".join(text)
    terms = vocabularies.search(query, prefix, limit + 1)
    if output is Format.JSON:
        _print_terms_as_json(vocabularies, terms[:limit])
    else:
        _print_table([(term.accession, _title(term)) for term in terms[:limit]])
    if not terms:
        _not_found(f'No term matches "{query}".', vocabularies, query)
    if len(terms) > limit:
        typer.echo(f"More than {limit} terms match; --limit lists more.", err=True)


@app.command()
def export(
    prefix: Annotated[str, typer.Argument(help="The ontology, such as QCTK.")],
    destination: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
    extra: Extra = None,
) -> None:
    """Write an ontology as OBO."""
    protect(extra or ())
    vocabularies = qcml_cv.load(extra or ())
    obo = vocabularies.export(_held(vocabularies, prefix).prefix).encode()
    if destination is None:
        typer.echo(obo, nl=False)  # as bytes: OBO is UTF-8 whatever the console uses
        return

    from qcml._io import open_output

    with open_output(destination) as stream:
        stream.write(obo)
    typer.echo(f"Wrote {destination}", err=True)


@app.command()
def update(
    prefixes: Annotated[
        list[str] | None, typer.Argument(metavar="[PREFIX]...", help=f"Default: {', '.join(_PUBLISHED)}.")
    ] = None,
    source: Annotated[
        str | None, typer.Option("--from", metavar="URL_OR_FILE", help="Take the release from here.")
    ] = None,
    output: Output = Format.TEXT,
) -> None:
    """Download the newest release of ontologies. This uses the network."""
    if source is not None and len(prefixes or ()) != 1:
        raise typer.BadParameter(
            "name exactly one ontology, as in: update MS --from FILE", param_hint="--from"
        )
    in_use = []
    for prefix in prefixes or _PUBLISHED:
        typer.echo(f"Updating {prefix} ...", err=True)
        ontology = qcml_cv.update(prefix, source)
        in_use.append(asdict(ontology))
        if ontology.origin == "bundled":
            typer.echo("That release is no newer than the bundled copy, which stays in use.", err=True)
        if output is Format.TEXT:
            typer.echo(f"{ontology.prefix:<6}  {ontology.version:<10}  {ontology.origin}")
    if output is Format.JSON:
        _print_json({"ontologies": in_use})


def _find(vocabularies: Vocabularies, wanted: str) -> list[Term]:
    if term := vocabularies.get(wanted):
        return [term]
    terms = [term for each in vocabularies.ontologies() for term in vocabularies.named(wanted, each.prefix)]
    # Dozens of PSI-MOD terms share a Unimod name as a synonym, and would bury the term that bears it.
    bearers = [term for term in terms if term.name.casefold() == wanted.casefold() and not term.obsolete]
    return bearers or terms


def _held(vocabularies: Vocabularies, prefix: str) -> Ontology:
    label = prefix.rstrip(":")
    ontology = vocabularies.ontology(label) or vocabularies.ontology(vocabularies.identify(label, "") or "")
    if ontology is None:
        held = ", ".join(each.prefix for each in vocabularies.ontologies())
        typer.echo(
            f'No ontology has the prefix "{prefix}". Choose from {held}, or add one with --cv.', err=True
        )
        raise typer.Exit(1)
    return ontology


def _why_absent(vocabularies: Vocabularies, wanted: str) -> str:
    prefix, colon, _ = wanted.partition(":")
    if not colon or " " in wanted:
        return f'No term is named "{wanted}"; `qcml cv search` finds parts of names.'
    ontology = vocabularies.ontology(wanted)
    if ontology is None:
        return f'No ontology with the prefix "{prefix}" is held; add its file with --cv.'
    absent = f"{wanted} is not in {ontology.prefix} {ontology.version}".rstrip() + "."
    if not ontology.complete:
        return f"{absent} This copy is partial, so the term may exist; add a full one with --cv."
    if ontology.prefix in _PUBLISHED and vocabularies.may_be_newer(wanted):
        return f"{absent} It may be newer: try `qcml cv update {ontology.prefix}`."
    return absent


def _not_found(message: str, vocabularies: Vocabularies, wanted: str) -> NoReturn:
    typer.echo(message, err=True)
    if guess := vocabularies.suggest(wanted) or vocabularies.suggest("", wanted):
        typer.echo(f"Did you mean {guess.accession} ({guess.name})?", err=True)
    raise typer.Exit(1)


def _describe(vocabularies: Vocabularies, term: Term) -> str:
    def named(*accessions: str | None) -> list[str]:
        known = {each: vocabularies.get(each) for each in accessions if each}
        return [f"{each} {other.name}" if other else each for each, other in known.items()]

    ontology = vocabularies.ontology(term.accession)
    facts: dict[str, list[str]] = {
        "accession": [term.accession],
        "name": [_title(term)],
        "ontology": [f"{ontology.name} {ontology.version}" if ontology else ""],
        "definition": [term.definition],
        "a bad value": [qcml_cv.advice(term.accession) or ""],
        "synonyms": ["; ".join(term.synonyms)],
        "is a": named(*term.parents),
        "replaced by": named(*term.replaced_by),
        "successor": named(term.successor),
        "shape": [vocabularies.shape(term.accession) or ""],
        "value type": [", ".join(term.value_types)],
        "units": named(*term.units),
        "columns": named(*term.columns),
        "optional columns": named(*term.optional_columns),
        "categories": named(*term.categories),
        "mass shift": ["" if term.mass is None else f"{term.mass:+} Da"],
        "sites": [", ".join(term.sites)],
    }
    indent = max(len(label) for label, values in facts.items() if any(values)) + 2
    lines = []
    for label, values in facts.items():
        wrapped = [
            line
            for value in values
            for line in textwrap.wrap(value, _WIDTH - indent, break_long_words=False, break_on_hyphens=False)
        ]
        lines += [("" if row else label).ljust(indent) + _printable(line) for row, line in enumerate(wrapped)]
    return "\n".join(lines)


def _title(term: Term) -> str:
    return f"{term.name} (obsolete)" if term.obsolete else term.name


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        typer.echo(_printable("  ".join(map(str.ljust, row, widths))).rstrip())


def _print_terms_as_json(vocabularies: Vocabularies, terms: list[Term]) -> None:
    _print_json({"terms": [{**asdict(term), "shape": vocabularies.shape(term.accession)} for term in terms]})


def _print_json(result: object) -> None:
    typer.echo(json.dumps(result, indent=2))
