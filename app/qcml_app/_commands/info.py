"""`qcml info`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import qcml
from qcml._io import is_vendor_folder
from qcml_app._commands.convert import results_in
from qcml_app._console import TextOrJson, as_json, remark, say
from qcml_app._options import one_file


def info(
    source: Annotated[str, typer.Argument(metavar="PATH|DB_URL")],
    format: Annotated[TextOrJson, typer.Option(case_sensitive=False)] = TextOrJson.text,
) -> None:
    """Show a file's format, version and counts."""
    name = one_file(source)
    is_folder = Path(name).is_dir() and not is_vendor_folder(Path(name))
    found = qcml.info(results_in(name) if is_folder else name)
    if format is TextOrJson.json:
        say(as_json(asdict(found)))
        return
    say(" ".join(filter(None, (found.format, found.version))))
    for name, count in found.counts.items():
        say(f"  {name:14} {'unknown' if count is None else f'{round(count, 3):,}':>10}")
    for note in found.notes:
        remark(str(note))
