"""Writes an SDRF table."""

from qcml._core.errors import WriteError
from qcml._core.quoting import quoted
from qcml._io.atomic import Destination, open_output
from qcml.sdrf._model import Sdrf


def write(sdrf: Sdrf, destination: Destination) -> None:
    """Write a table as it is, as tab-separated UTF-8. `qcml.validate` says whether it is valid.

    Args:
        sdrf: The table.
        destination: A path or an open file.

    Raises:
        qcml.WriteError: If a row is not as long as the headers, or a cell holds a tab or a line break.
    """
    for number, row in enumerate([sdrf.headers, *sdrf.rows]):
        where = f"row {number}" if number else "the headers"
        if len(row) != len(sdrf.headers):
            raise WriteError(f"{where} has {len(row)} cells, but there are {len(sdrf.headers)} headers")
        for cell in row:
            if not isinstance(cell, str) or not set(cell).isdisjoint("\t\r\n\0"):
                raise WriteError(f"{quoted(cell)} in {where} is not text on one line and without tabs")
    with open_output(destination) as stream:
        stream.writelines(map(encoded, [sdrf.headers, *sdrf.rows]))


def encoded(row: list[str]) -> bytes:
    """A line of the file. Only a cell that readers would take for a quoted one gets quotes."""
    cells = (
        '"' + cell.replace('"', '""') + '"' if cell.startswith('"') or "\n" in cell else cell for cell in row
    )
    return "\t".join(cells).encode() + b"\n"
