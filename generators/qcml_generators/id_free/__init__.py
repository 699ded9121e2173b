"""Metrics that need no identifications: QuaMeter's (Wang et al., Anal Chem 2014), and some more."""

from collections.abc import Iterator
from typing import Annotated, Any

from qcml import UsageError
from qcml_generators.id_free._terms import EMITS
from qcml_sdk import Remark, Spectra, Workers, generator

__all__ = ["id_free"]


@generator(name="id-free", version="1.2.0", emits=EMITS)
def id_free(
    spectra: Spectra,
    xic: Annotated[bool, "Compute the seven XIC metrics."] = True,
    xic_below: Annotated[float, "How far an XIC reaches below the precursor, in m/z."] = 0.5,
    xic_above: Annotated[float, "How far an XIC reaches above the precursor, in m/z."] = 1.0,
    xic_wide_only: Annotated[
        bool, "Take XIC widths and heights from wide peaks only, as QuaMeter does."
    ] = False,
    workers: Workers = Workers(),  # noqa: B008 (it is frozen)
) -> Iterator[Any]:
    """Chromatography, signal, acquisition speed and precursor charges, from the spectra alone."""
    from qcml.spectra import sample_spectra
    from qcml_generators.id_free._ms1_store import Ms1Store
    from qcml_generators.id_free._run_metrics import run_metrics
    from qcml_generators.id_free._scans import collect
    from qcml_generators.id_free._xic_metrics import xic_metrics

    if not (xic_below >= 0 and xic_above >= 0 and xic_below + xic_above > 0):
        raise UsageError(
            f"xic_below is {xic_below} and xic_above is {xic_above}; neither may be negative, nor both 0"
        )
    remarks: list[str] = []
    with Ms1Store() as store:
        run = collect(sample_spectra(spectra, remarks), store if xic else None)
        metrics = run_metrics(run, spectra.chromatograms)
        if xic:
            metrics |= xic_metrics(run, store, xic_below, xic_above, xic_wide_only, workers.count)
    if (kinds := len(set(run.ms1.kind.tolist()))) > 1:
        remarks.append(
            f"the MS1 spectra are of {kinds} kinds (polarity, FAIMS voltage, scan function or range): changes, "
            "cycle time and areas are taken within each kind, and the other metrics over all"
        )
    yield from metrics.items()
    yield from map(Remark, remarks)
