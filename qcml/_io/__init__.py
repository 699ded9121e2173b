"""Getting bytes and text in and out, for every format."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml._io.atomic import Outputs, atomic_output, open_output
    from qcml._io.checkpoints import Checkpoints, vocabulary_versions
    from qcml._io.checksums import checksum_of, fingerprint, read_checksum, unpacked_checksum_of
    from qcml._io.folders import Search, is_vendor_folder, search, with_wildcards
    from qcml._io.inputs import protect, protecting_inputs, refuse_input
    from qcml._io.source import Source, SourceLike
    from qcml._io.table import StoredColumns, Table, header_key, read_table, write_table
    from qcml._io.table.delimited import decoded
    from qcml._io.table.units import KNOWN_UNITS, units_after_numbers
    from qcml._io.text import Text, composed, head_text
    from qcml._io.xml import Element, Elements, line_of, local_name, read_root
else:
    __getattr__, __dir__ = exports(globals())
