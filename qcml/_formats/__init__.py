"""The one table of formats, how a file's format is told, and run names."""

from qcml._formats.format import BuiltIn, Format, later
from qcml._formats.names import by_name, folded, for_output, run_key, run_name, split_name, term_by_name
from qcml._formats.recognition import format_of, not_taken, recognise, source_of
from qcml._formats.table import BUILT_IN, added, named
