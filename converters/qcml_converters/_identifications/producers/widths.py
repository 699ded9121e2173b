"""Finds the rows of a large table that have too few or too many cells. A scan by polars passes over both."""

from collections.abc import Iterator

import numpy as np

from qcml import ReadError
from qcml._io import Source
from qcml_converters._conversion.context import Context

_BLOCK = 1 << 19
_LINE_END, _QUOTE = ord("\n"), ord('"')


def check_widths(source: Source, separator: str, header_line: int, quoted: bool, context: Context) -> None:
    """As for a small table, a short row gets a note, and a long one is an error. `header_line` counts from 1."""
    mark = separator.encode()
    line = wanted = usual = 0
    first_short, short = 0, 0
    for block in _blocks(source, quoted):
        codes = np.frombuffer(block, np.uint8)
        lines = int(np.count_nonzero(codes == _LINE_END))
        if quoted:
            is_inside = np.logical_xor.accumulate(codes == _QUOTE)
            # A line end within a cell stays a line of the file, but ends no row.
            hidden = np.where(codes == _LINE_END, np.uint8(0), np.uint8(ord("x")))
            codes = np.where(is_inside, hidden, codes)
        if usual and _all_have(codes, mark[0], usual):
            line += lines
            continue
        for row in codes.tobytes().split(b"\n")[:-1]:
            start, count = line + 1, row.count(mark)
            line += 1 + row.count(b"\0")
            if start == header_line:
                wanted = count
            elif start < header_line or not row.strip(b" \r\x1a" + mark):
                continue
            elif count < wanted:
                first_short, short = first_short or start, short + 1
            elif count > wanted and row.split(mark, wanted + 1)[-1].strip(b' \r"' + mark):
                cause = (
                    f"the row has more cells than the header's {wanted + 1}; two rows may have run together"
                )
                raise ReadError(source.name, cause, start)
            else:
                usual = count  # Comet ends each row with a separator
    if short:
        message = f"rows with fewer cells than the header, first on line {first_short}, end in empty cells"
        context.note("assumed", message, short)


def _all_have(codes: np.ndarray, separator: int, count: int) -> bool:
    """Whether each row has that many separators. Sums in single bytes are fast, and the total covers their overflow."""
    is_separator, ends = codes == separator, np.flatnonzero(codes == _LINE_END)
    if not len(ends) or np.count_nonzero(is_separator) != len(ends) * count:
        return False
    sums = np.add.reduceat(is_separator.view(np.uint8), np.append(0, ends[:-1] + 1), dtype=np.uint8)
    return bool((sums == count % 256).all())


def _blocks(source: Source, quoted: bool) -> Iterator[bytes]:
    """Each ends with a row."""
    with source.open() as stream:
        while block := stream.read(_BLOCK) + stream.readline():
            is_open = quoted and block.count(b'"') % 2 == 1
            while is_open and len(block) < 2 * _BLOCK and (line := stream.readline()):
                block += line
                is_open ^= line.count(b'"') % 2 == 1
            yield block if block.endswith(b"\n") else block + b"\n"
