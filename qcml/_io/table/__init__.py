"""The one reader and the one writer of tables that people save: CSV, TSV, xlsx and Parquet."""

from qcml._io.table.cells import Table, header_key
from qcml._io.table.read import read_table
from qcml._io.table.stored import StoredColumns
from qcml._io.table.write import write_table

__all__ = ["StoredColumns", "Table", "header_key", "read_table", "write_table"]
