"""Peptide-spectrum matches: one tidy table, scores, q-values, and the spectra that they refer to."""

from typing import TYPE_CHECKING

from qcml._core.lazy import exports

if TYPE_CHECKING:
    from qcml.psms._matching import match_spectra, precursor_agrees, referred_spectra, spectrum_table
    from qcml.psms._peptides import peptidoforms, without_decoy_mark
    from qcml.psms._q_values import q_values
    from qcml.psms._scores import Score, choose_score
    from qcml.psms._table import psm_table

__all__ = [
    "Score", "choose_score", "match_spectra", "peptidoforms", "precursor_agrees", "psm_table", "q_values",
    "referred_spectra", "spectrum_table", "without_decoy_mark",
]  # fmt: skip

if not TYPE_CHECKING:
    __getattr__, __dir__ = exports(globals())
