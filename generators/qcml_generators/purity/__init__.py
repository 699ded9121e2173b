"""How much of each isolation window belongs to the selected precursor, after Pullman (2022)."""

from collections.abc import Iterator
from math import inf
from typing import Annotated

from qcml import UsageError
from qcml_generators.purity._terms import EMITS
from qcml_sdk import NotApplicable, Spectra, generator

__all__ = ["purity"]


@generator(version="1.1.0", emits=EMITS)
def purity(
    spectra: Spectra,
    isotope_ppm: Annotated[float, "How far a survey peak may lie from an isotope, in ppm."] = 10.0,
    isolation_width: Annotated[float, "The whole isolation window in m/z, where the file states none."] = 2.0,
    collection: Annotated[str, "The data set that USIs name, such as PXD000561."] = "USI000000",
) -> Iterator[object]:
    """Co-isolation and wrong monoisotopic peaks, from the survey scan of each MS2 spectrum."""
    from qcml.spectra import sample_spectra
    from qcml_generators.purity._assess import assess
    from qcml_generators.purity._report import check_collection, report
    from qcml_generators.purity._scans import collect
    from qcml_generators.purity._surveys import Surveys

    for name, value in (("isotope_ppm", isotope_ppm), ("isolation_width", isolation_width)):
        if not 0 < value < inf:
            raise UsageError(f"{name} is {value}; it must be a number above 0")
    check_collection(collection)
    if (accuracy := spectra.metadata.mz_accuracy_ppm) and accuracy > isotope_ppm:
        raise NotApplicable(
            f"the m/z values may be off by {accuracy:g} ppm, which is more than --isotope-ppm; "
            "convert the run to mzML with the vendor's library"
        )
    with Surveys() as surveys:
        run = collect(sample_spectra(spectra), surveys)
        if run.acquisition == "DIA":
            raise NotApplicable("data-independent acquisition fragments windows, not single precursors")
        frame = assess(run, surveys, isotope_ppm, isolation_width)
    yield from report(frame, run, spectra.path.name, collection, isotope_ppm)
