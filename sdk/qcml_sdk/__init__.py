"""Write a QC metric generator or a validation rule, and run generators. This is the one import path that a plugin needs."""

from typing import TYPE_CHECKING

from qcml._core import exports

if TYPE_CHECKING:
    from qcml import Violation, rule
    from qcml.psms import Score, choose_score, peptidoforms, psm_table, q_values, without_decoy_mark
    from qcml_sdk._collecting.collector import Collected, Collector
    from qcml_sdk._numbers import metric_numbers
    from qcml_sdk._plugins.acceptance import Accepted
    from qcml_sdk._plugins.contract import ContractError, Generator, Option, generator
    from qcml_sdk._plugins.discovery import Plugins, discover
    from qcml_sdk._plugins.file_types import FileType
    from qcml_sdk._plugins.inputs import Fasta, Identifications, Protein, RunValues, Spectra
    from qcml_sdk._plugins.outputs import File, NotApplicable, Remark, Table, Term, Unavailable
    from qcml_sdk._plugins.plots import Plot
    from qcml_sdk._plugins.scaffold import scaffold
    from qcml_sdk._plugins.workers import Workers
    from qcml_sdk._running.runner import Failure, Result, generate

__all__ = [
    "Accepted",
    "Collected",
    "Collector",
    "ContractError",
    "Failure",
    "Fasta",
    "File",
    "FileType",
    "Generator",
    "Identifications",
    "NotApplicable",
    "Option",
    "Plot",
    "Plugins",
    "Protein",
    "Remark",
    "Result",
    "RunValues",
    "Score",
    "Spectra",
    "Table",
    "Term",
    "Unavailable",
    "Violation",
    "Workers",
    "choose_score",
    "discover",
    "generate",
    "generator",
    "metric_numbers",
    "peptidoforms",
    "psm_table",
    "q_values",
    "rule",
    "scaffold",
    "without_decoy_mark",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(globals())
