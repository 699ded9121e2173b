"""The one table of formats. Files are recognised in its order, so the general tables come last."""

import warnings
from functools import cache

from qcml._formats.entries import libraries, mzidentml, results, runs, sdrf, submission
from qcml._formats.format import BuiltIn, Format, later
from qcml._formats.sniffers import has_root, is_mzqc, is_mztab

_QC, _TABLES = "qcml_converters._qc", "qcml_converters._tables"
_RESULTS = "qcml_converters._identifications"

_METRICS = (
    BuiltIn(
        name="mzQC",
        holds="qc",
        description="mzQC 1.0",
        extensions=(".mzqc",),
        term="MS:1003160",
        recognises=is_mzqc,
        read=later(f"{_QC}:read"),
        write=later(f"{_QC}:write", format="mzQC"),
        open=later("qcml._mzqc.reader:MzqcReader"),
        open_writer=later("qcml._mzqc.writer:MzqcWriter"),
        validate=later("qcml._mzqc.validator:validate"),
        fix=later("qcml._mzqc.fix:fix"),
    ),
    BuiltIn(
        name="qcML",
        holds="qc",
        description="qcML 0.0.8",
        extensions=(".qcml",),
        recognises=has_root("qcml", "mzqualityml"),
        read=later(f"{_QC}:read"),
        write=later(f"{_QC}:write", format="qcML"),
        open=later("qcml._qcml.reader:QcmlReader"),
        open_writer=later("qcml._qcml.writer:QcmlWriter"),
        validate=later("qcml._qcml.validator:validate"),
        fix=later("qcml._qcml.fix:fix"),
    ),
    BuiltIn(
        name="qcDB",
        holds="qc",
        description="a database, by URL or as an SQLite file",
        extensions=(".db", ".sqlite", ".sqlite3", ".qcdb"),
        recognises=lambda head: head.startswith("SQLite format 3"),
        read=later(f"{_QC}:read"),
        open=later("qcml.db._backend:open_file"),
        open_writer=later("qcml.db._backend:open_writer"),
    ),
    BuiltIn(
        name="qcDB-reference",
        holds="qc",
        description="an SQLite file in the original qcDB layout",
        write=later(f"{_QC}:write_reference_layout"),
    ),
)

_IDENTIFICATIONS = (
    BuiltIn(
        name="mzTab",
        holds="mztab",
        description="mzTab 1.0 and mzTab-M",
        extensions=(".mztab", ".mztab.txt"),
        term="MS:1002601",
        recognises=is_mztab,
        read=later(f"{_RESULTS}.mztab:read"),
        write=later(f"{_RESULTS}.mztab:write"),
        validate=later("qcml.mztab._validator:validate"),
        fix=later("qcml.mztab._fix:fix"),
        info=later("qcml._operations.info:mztab_info"),
    ),
)


_QC_PEPTIDES = BuiltIn(
    name="QC-peptides",
    holds="qc",
    description="Skyline's or MSstatsQC's table with a row per run and peptide",
    is_loose=True,
    recognises=later("qcml_converters._peptide_tables:recognises"),
    read=later("qcml_converters._peptide_tables:read"),
)

_SHEETS = ("tsv", "csv", "xlsx", "parquet")
_GENERAL_TABLES = (
    *(
        BuiltIn(
            name=name,
            holds="mztab",
            description="One mzTab section as a table",
            extensions=(f".{name}",),
            is_loose=True,
            write=later(f"{_RESULTS}.sections:write", kind=name),
        )
        for name in _SHEETS
    ),
    BuiltIn(
        name="USI",
        holds="mztab",
        description="A Universal Spectrum Identifier per PSM, one on each line",
        extensions=(".usi", ".usi.txt"),
        write=later(f"{_RESULTS}.usis:write"),
    ),
    BuiltIn(
        name="QuaMeter",
        holds="qc",
        description="QuaMeter's table of identification-free metrics",
        extensions=(".qual.tsv",),
        is_loose=True,
        recognises=later(f"{_TABLES}:is_quameter"),
        read=later(f"{_TABLES}.runs:TableReader", is_quameter=True),
        write=later(f"{_TABLES}.export:write_quameter"),
    ),
    BuiltIn(
        name="table",
        holds="qc",
        description="Any CSV, TSV, xlsx or Parquet table with a row per run and a column per metric",
        extensions=(".tsv", ".csv"),
        is_loose=True,
        recognises=later(f"{_TABLES}:is_table"),
        read=later(f"{_TABLES}.runs:TableReader", is_quameter=False),
    ),
    *(
        BuiltIn(
            name=name,
            holds="qc",
            description="A table with a row per run or set",
            extensions=(f".{name}",),
            term="MS:1000914" if name == "tsv" else None,
            is_loose=True,
            write=later(f"{_TABLES}.export:write_plain", format=name),
        )
        for name in _SHEETS
    ),
    BuiltIn(
        name="MultiQC",
        holds="qc",
        description="A table for MultiQC, as custom content",
        extensions=("_mqc.json",),
        write=later(f"{_TABLES}.export:write_multiqc"),
    ),
)

BUILT_IN = (
    *_METRICS,
    *submission.FORMATS,  # before mzTab, whose line prefixes submission.px shares
    *_IDENTIFICATIONS,
    *mzidentml.FORMATS,
    *sdrf.FORMATS,
    *runs.FORMATS,
    *libraries.FORMATS,
    _QC_PEPTIDES,
    *results.FORMATS,
    *_GENERAL_TABLES,
)


def named(name: str) -> BuiltIn:
    return next(each for each in BUILT_IN if each.name == name)


@cache
def added() -> tuple[BuiltIn, ...]:
    """The formats of other packages. They cannot take a built-in one's name."""
    from importlib.metadata import entry_points

    found: list[BuiltIn] = []
    for entry in entry_points(group="qcml.formats"):
        try:
            loaded = entry.load()
            for each in [loaded] if isinstance(loaded, Format) else list(loaded):
                taken = {(other.name.lower(), other.holds) for other in (*BUILT_IN, *found)}
                if (each.name.lower(), each.holds) in taken:
                    raise ValueError(f'the name "{each.name}" is taken')
                found.append(BuiltIn(**{key: getattr(each, key) for key in Format.__dataclass_fields__}))
        except Exception as error:
            warnings.warn(
                f"the format plugin {entry.name} ({entry.value}) was skipped: {error}", stacklevel=2
            )
    return tuple(found)
