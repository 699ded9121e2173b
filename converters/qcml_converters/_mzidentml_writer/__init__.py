"""Writes the PSMs of an mzTab document as mzIdentML 1.2."""
