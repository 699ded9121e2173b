"""Read these columns of a Parquet or TSV file with polars, and print the number of rows."""

import sys

import polars as pl

path, *columns = sys.argv[1:]
if path.endswith(".parquet"):
    print(pl.read_parquet(path, columns=columns).height)
else:
    print(pl.read_csv(path, separator="\t", columns=columns).height)
