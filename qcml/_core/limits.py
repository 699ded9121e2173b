"""What the readers refuse. No limit is on a file's size; docs/limits.md gives the reasons."""

from qcml._core.errors import Malformed

MB = 1_000_000

FREELY_UNPACKED = 16 * MB
MOST_EXPANSION = 250
"""Unpacked bytes per packed byte, beyond FREELY_UNPACKED: in gzip, workbooks and binary arrays."""

LONGEST_LINE = 32 * MB
"""In formats that go by lines, which XML and JSON do not."""
LARGEST_MGF_SPECTRUM = 32 * MB
LARGEST_PART = 500 * MB
"""The XML or JSON that is held at once: a run with its attachments, a spectrum, a header."""
LONGEST_PROLOG = 4 * MB
"""XML up to the end of the root's start tag."""
LARGEST_REPLY = 64 * MB
"""From a PROXI server."""

DEEPEST = 100
"""Levels within a JSON value, a spectrum, or a ProForma tag."""
DEEPEST_XML = 2048
"""libxml2's own limit."""

MOST_VALUES = 100_000_000
"""In a binary array."""
MOST_COLUMNS = 50_000
FREE_CELLS = 10_000_000
MOST_CELLS_PER_BYTE = 10
"""Beyond FREE_CELLS. Cells that a file leaves out still take memory."""

LONGEST_PROFORMA = 100_000
"""Nearly three times titin, the longest protein. Also bounds the sites of fixed modifications."""
LARGEST_INTEGER = 2**63 - 1
"""An index, scan number, level, charge or count in a spectra file."""
MOST_DIGITS = 30
"""Of a whole number in ProForma."""


class TooLarge(ValueError):
    """A limit is passed in code that does not know the file's name."""


def refusal(source: str, cause: str, line: int | None = None) -> Malformed:
    return Malformed(source, cause, line, code="LIMIT_EXCEEDED")


def in_mb(size: int) -> str:
    return f"{size // MB:,} MB"


def most_unpacked(packed: int) -> int:
    return FREELY_UNPACKED + MOST_EXPANSION * packed


def check_unpacked(source: str, kind: str, unpacked: int, packed: int, advice: str) -> None:
    if unpacked > most_unpacked(packed):
        cause = f"the {kind} unpacks to more than {MOST_EXPANSION} times its size, which is the limit"
        raise refusal(source, f"{cause}; if the file is genuine, {advice}")


def check_table(source: str, rows: int, columns: int, size: int, line: int | None = None) -> None:
    """`size` is the number of bytes that hold the table."""
    if columns > MOST_COLUMNS:
        raise refusal(source, f"the table has {columns:,} columns, and the limit is {MOST_COLUMNS:,}", line)
    if rows * columns > FREE_CELLS + MOST_CELLS_PER_BYTE * size:
        cause = (
            f"the table spans {rows:,} rows by {columns:,} columns, which is over the limit for its {size:,} bytes; "
            "remove any stray cell that lies far from the data"
        )
        raise refusal(source, cause, line)
