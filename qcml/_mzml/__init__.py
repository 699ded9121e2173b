"""Validation and repair of mzML 1.1. The reader is in `qcml.spectra`."""
