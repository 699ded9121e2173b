"""Read the PSM rows that end an mzTab file with polars, all as text, and print their number."""

import sys
from pathlib import Path

import polars as pl

path = Path(sys.argv[1])
with path.open("rb") as stream:
    before = next(number for number, line in enumerate(stream) if line.startswith(b"PSH\t"))
print(pl.read_csv(path, separator="\t", skip_lines=before, quote_char=None, infer_schema=False).height)
