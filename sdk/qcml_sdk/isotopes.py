"""Isotope distributions of precursors and fragments. Their home is `qcml.chemistry`."""

from qcml.chemistry import NEUTRON_STEP, PROTON, averagine, of_fragment
from qcml.chemistry import formula_isotopes as from_formula

__all__ = ["NEUTRON_STEP", "PROTON", "averagine", "from_formula", "of_fragment"]
