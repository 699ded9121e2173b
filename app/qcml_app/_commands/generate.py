"""`qcml generate`"""

import argparse
import typing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NoReturn

import typer

import qcml
from qcml._io import with_wildcards
from qcml_app._console import is_debugging, plural, progress_bar, remark, say
from qcml_app._options import Jobs, Scheduler, pairs

if TYPE_CHECKING:
    from qcml_sdk import Generator, Option

# The generators' own flags are not known until they are loaded, so they are left for a second parser.
SETTINGS = {"context_settings": {"ignore_unknown_options": True, "help_option_names": []}}


def generate(
    context: typer.Context,
    words: Annotated[
        list[str] | None, typer.Argument(metavar="NAME[,NAME...] INPUT...", show_default=False)
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="DEST",
            help="A file or a database URL. Without it, the values are printed.",
        ),
    ] = None,
    to: Annotated[
        str | None, typer.Option(metavar="FORMAT", help="Default: by the destination's extension.")
    ] = None,
    fasta: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A FASTA file; the same as naming it among the inputs."),
    ] = None,
    spectra: Annotated[
        list[str] | None, typer.Option(metavar="PATH", help="A spectra file or folder; likewise.")
    ] = None,
    tables: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write the generators' detailed tables and files there."),
    ] = None,
    plugin: Annotated[
        list[Path] | None, typer.Option(metavar="FILE.py", help="Load generators from a file. Repeatable.")
    ] = None,
    instrument: Annotated[str | None, typer.Option(help="Name the instrument of every run.")] = None,
    meta: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Annotate every run. Repeatable.")
    ] = None,
    standard_terms: Annotated[
        bool,
        typer.Option("--standard-terms", help="Keep only PSI-MS terms, for programs that know no others."),
    ] = False,
    write_vocabulary: Annotated[
        bool, typer.Option(help="Beside an mzQC file, write the definitions of the terms that PSI-MS lacks.")
    ] = True,
    vocabulary_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Where you have published that file, for the output to cite."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    resume: Annotated[bool, typer.Option(help="Keep the runs that an earlier attempt finished.")] = True,
    wants_help: Annotated[
        bool, typer.Option("--help", "-h", help="Show this, and the options of the generators named.")
    ] = False,
) -> None:
    """Compute metrics from spectra, search results, vendor files or other runs. `qcml plugins list` shows the generators."""
    import qcml_sdk

    names, *rest = words or [""]
    plugins = qcml_sdk.discover(plugin or (), only=names.split(","))
    parser = _parser([plugins.generators[name] for name in names.split(",") if name in plugins.generators])
    if wants_help or not names:
        say(context.get_help() + "\n" + parser.format_help())
        raise typer.Exit(0 if wants_help else 2)
    if not plugins.generators.keys() & set(names.split(",")):
        plugins[names.split(",")[0]]
    options = vars(parser.parse_intermixed_args(rest))
    if columns := options.pop("COLUMNS", None):
        options["column"] = pairs(columns, "--column")
    inputs = with_wildcards([*options.pop("INPUT"), *(spectra or ()), *(fasta or ())])
    with progress_bar("Computing") as progress:
        result = qcml_sdk.generate(
            names,
            inputs,
            output,
            options=options,
            plugins=plugin or (),
            to=to,
            tables=tables,
            jobs=jobs,
            scheduler=scheduler,
            annotations=pairs(meta, "--meta") | ({"instrument": instrument} if instrument else {}),
            resume=resume and output is not None,
            debug=is_debugging(),
            progress=progress,
            standard_terms=standard_terms,
            write_vocabulary=write_vocabulary,
            vocabulary_url=vocabulary_url,
        )
    for text in result.remarks:
        remark(text)
    for failure in result.failures:
        remark(f"failed: {failure}")
    if output is None:
        _print_values(result.document)
    for written in result.outputs:
        say(f"wrote {written}")
    if not result.document.entries:
        remark(
            "no metric could be computed"
            + " that PSI-MS defines" * standard_terms
            + (", so nothing was written" if output else "")
        )
    elif result.failures:
        remark(plural(len(result.failures), "failure"))
    raise typer.Exit(1 if result.failures or not result.document.entries else 0)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise qcml.UsageError(f"{message}; `qcml generate NAME --help` shows a generator's options")


class _AppendFiles(argparse.Action):
    def __call__(self, _parser: Any, namespace: argparse.Namespace, value: Any, _flag: Any = None) -> None:
        setattr(namespace, self.dest, [*getattr(namespace, self.dest, ()), *with_wildcards([value])])


def _parser(generators: "list[Generator]") -> argparse.ArgumentParser:
    parser = _Parser(usage=argparse.SUPPRESS, add_help=False, allow_abbrev=False, conflict_handler="resolve")
    parser.add_argument("INPUT", nargs="*", help=argparse.SUPPRESS)
    tables = parser.add_argument_group("Tables among the inputs", argument_default=argparse.SUPPRESS)
    tables.add_argument(
        "--encoding", metavar="NAME", help="The code page of those not in UTF-8, such as cp1251."
    )
    tables.add_argument("--decimal", choices=(".", ","), metavar=".|,", help="The decimal mark.")
    tables.add_argument(
        "--date-order",
        choices=("dmy", "mdy", "ymd"),
        metavar="dmy|mdy|ymd",
        help="For dates like 01/02/2026.",
    )
    tables.add_argument("--sheet", metavar="NAME", help="The sheet of a workbook.")
    tables.add_argument(
        "--column", dest="COLUMNS", action="append", metavar="ROLE=HEADER", help="Name a column. Repeatable."
    )
    for each in generators:
        group = parser.add_argument_group(each.name, each.summary)
        for option in each.options:
            group.add_argument(option.flag, dest=option.name, default=argparse.SUPPRESS, **_flag(option))
    return parser


def _flag(option: "Option") -> dict[str, Any]:
    kinds = _parts(option.type)
    default = "" if option.required or option.default in (None, (), []) else f"  [default: {option.default}]"
    settings: dict[str, Any] = {
        "help": (option.help + default + "  [required]" * option.required).replace("%", "%%")
    }
    if bool in kinds:
        return settings | {"action": argparse.BooleanOptionalAction}
    choices = [
        str(choice)
        for kind in kinds
        if typing.get_origin(kind) is Literal
        for choice in typing.get_args(kind)
    ]
    settings["metavar"] = "|".join(choices) or (
        "FILE" if Path in kinds else "N" if {int, float} & set(kinds) else "TEXT"
    )
    if int in kinds or any(choice.isdigit() for choice in choices):
        settings["type"] = lambda text: int(text) if text.isdigit() else text
    is_list = any(
        getattr(typing.get_origin(kind), "__name__", "") in ("list", "tuple", "Sequence") for kind in kinds
    )
    if is_list and Path in kinds:
        return settings | {"action": _AppendFiles}
    return settings | ({"action": "append"} if is_list else {})


def _parts(hint: Any) -> list[Any]:
    """A type and those inside it."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    inner = arguments[:1] if origin is Annotated else () if origin is Literal else arguments
    return (
        [hint, *(part for each in inner for part in _parts(each))]
        if origin is not Annotated
        else _parts(inner[0])
    )


def _print_values(document: "qcml.Document") -> None:
    for entry in document.entries:
        say(entry.label)
        width = max(len(metric.name) for metric in entry.metrics)
        for metric in entry.metrics:
            unit = (
                f" {metric.unit.name}"
                if isinstance(metric.unit, qcml.Parameter)
                and metric.unit.name not in ("count unit", "fraction", "ratio")
                else ""
            )
            say(f"  {metric.accession:12}  {metric.name:{width}}  {_short(metric.value)}{unit}")


def _short(value: Any) -> str:
    if isinstance(value, dict):
        columns = list(value.values())
        if len(columns) == 2 and len(columns[0]) <= 8:
            return ", ".join(f"{_short(key)}: {_short(cell)}" for key, cell in zip(*columns, strict=False))
        return f"a table of {plural(max(map(len, columns), default=0), 'row')}"
    if isinstance(value, list) and value and isinstance(value[0], list):
        return f"a matrix of {plural(len(value), 'row')}"
    if isinstance(value, list):
        return ", ".join(map(_short, value[:8])) + ", ..." * (len(value) > 8)
    return f"{value:.6g}" if isinstance(value, float) else str(value)
