"""The chromatographic peaks of known peptides or m/z values, found without a search."""

from collections.abc import Iterator
from typing import Annotated

from qcml import UsageError
from qcml_generators.targets._terms import EMITS
from qcml_sdk import NotApplicable, Spectra, generator

__all__ = ["targets"]


@generator(version="1.0.0", emits=EMITS)
def targets(
    spectra: Spectra,
    targets: Annotated[
        str, "iRT, PRTC, BSA or HeLa, or a table with the columns peptide and charge."
    ] = "iRT",
    target_ppm: Annotated[float, "How far a peak may lie from a target's m/z, in ppm."] = 10.0,
) -> Iterator[object]:
    """Apex time, area, width, tailing and mass error of QC peptides, from the MS1 spectra."""
    from qcml_generators.targets._lists import read_targets
    from qcml_generators.targets._peaks import best_peak, without_strays
    from qcml_generators.targets._report import report
    from qcml_generators.targets._traces import Traces

    if not 0 < target_ppm <= 2000:
        raise UsageError(f"target_ppm is {target_ppm}; it must be above 0 and at most 2000")
    wanted = read_targets(targets)
    # Where the reader's m/z values are rough, the window widens and no mass error is given.
    roughness = spectra.metadata.mz_accuracy_ppm
    traces = Traces(spectra, wanted, target_ppm + (roughness or 0))
    if traces.spectrum_count < 5:
        raise NotApplicable("it needs at least five MS1 spectra with retention times")
    peaks = [best_peak(target, traces.of(number)) for number, target in enumerate(wanted)]
    if not roughness and target_ppm <= 20:  # at low resolution, true errors scatter widely
        peaks = without_strays(peaks)
    scanned = [traces.covers(number) for number in range(len(wanted))]
    yield from report(wanted, peaks, scanned, has_exact_mz=not roughness)
