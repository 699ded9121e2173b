"""Data frames as a command's result."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qcml_app._console import emit, say

if TYPE_CHECKING:
    import polars as pl


class FrameFormat(StrEnum):
    text = "text"
    tsv = "tsv"
    json = "json"


FormatOption = Annotated[
    FrameFormat | None, typer.Option(case_sensitive=False, help="Default: text on a terminal, else tsv.")
]
OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", help="A .tsv, .csv, .xlsx, .parquet or .json file.")
]


def show(frame: "pl.DataFrame", format: FrameFormat | None, output: Path | None) -> None:
    from qcml._io import write_table

    if format is FrameFormat.json or (output and output.suffix.lower() == ".json"):
        emit(frame.write_json(), output)
    elif (
        output
        or (format or (FrameFormat.text if sys.stdout.isatty() else FrameFormat.tsv)) is FrameFormat.tsv
    ):
        write_table(frame, output or sys.stdout)
    else:
        rows = [frame.columns, *([_cell(value) for value in row] for row in frame.iter_rows())]
        widths = [max(len(row[n]) for row in rows) for n in range(frame.width)]
        for row in rows:
            say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _cell(value: object) -> str:
    if hasattr(value, "strftime"):
        return f"{value:%Y-%m-%d %H:%M:%S}"
    return (
        "" if value is None else f"{value:.10g}" if isinstance(value, float) else " ".join(str(value).split())
    )
