"""What each format's structure is, as data."""

from qcml_schemas._files import mzqc_schema, qcml_xsd
from qcml_schemas._mzidentml import mzidentml_tables
from qcml_schemas._mzml import mzml_tables, mzml_xsds, sdrf_tables
from qcml_schemas._mztab import mztab_tables
from qcml_schemas._submission import submission_tables
from qcml_schemas._usi import usi_tables

__all__ = [
    "mzidentml_tables",
    "mzml_tables",
    "mzml_xsds",
    "mzqc_schema",
    "mztab_tables",
    "qcml_xsd",
    "sdrf_tables",
    "submission_tables",
    "usi_tables",
]
