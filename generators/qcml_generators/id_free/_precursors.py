"""The charges and intensities of the ions that were chosen for fragmentation."""

from typing import Any

import numpy as np

from qcml_generators.id_free import _terms as terms
from qcml_generators.id_free._scans import RunScans, Scans
from qcml_generators.id_free._statistics import Floats, known, quartiles
from qcml_sdk import Unavailable

_HIGHEST_CHARGE = 6
NOT_CHOSEN = {
    "DIA": "the run is DIA, so it fragments windows and not single precursors",
    "targeted": "the run is targeted, so its precursors are set by the method and not found in the sample",
}


def precursor_metrics(run: RunScans) -> dict[str, Any]:
    ms2 = run.ms2
    if reason := NOT_CHOSEN.get(run.acquisition or "") if len(ms2) else "there are no MS2 spectra":
        return dict.fromkeys(terms.OF_PRECURSORS, Unavailable(reason))

    def table(values: Floats, charges: range) -> dict[str, list[Any]]:
        fractions = [int(np.count_nonzero(values == charge)) / len(ms2) for charge in charges]
        return {terms.CHARGE: list(charges), terms.FRACTION: fractions}

    return {
        terms.KNOWN_CHARGES: table(np.minimum(ms2.charge, _HIGHEST_CHARGE), range(1, _HIGHEST_CHARGE + 1)),
        terms.LIKELY_CHARGES: table(ms2.likely_charge, range(3)),
        **_charge_summaries(known(ms2.charge)),
        **_intensities(ms2),
    }


def _charge_summaries(charges: Floats) -> dict[str, Any]:
    if not len(charges):
        accessions = *terms.CHARGE_RATIOS.values(), terms.MEAN_CHARGE, terms.MEDIAN_CHARGE
        return dict.fromkeys(accessions, Unavailable("no precursor has a stated charge"))
    doubly, none = int(np.count_nonzero(charges == 2)), Unavailable("no precursor has charge 2")
    return {
        accession: int(np.count_nonzero(charges == charge)) / doubly if doubly else none
        for charge, accession in terms.CHARGE_RATIOS.items()
    } | {terms.MEAN_CHARGE: float(charges.mean()), terms.MEDIAN_CHARGE: float(np.median(charges))}


def _intensities(ms2: Scans) -> dict[str, Any]:
    values = known(ms2.precursor_intensity)
    if len(values) < 2:
        reason = Unavailable("the file does not state the precursors' intensities")
        return dict.fromkeys(terms.PRECURSOR_INTENSITIES, reason)
    summaries = (
        quartiles(values),
        float(values.mean()),
        float(values.std(ddof=1)),
        [float(values.min()), float(values.max())],
    )
    return dict(zip(terms.PRECURSOR_INTENSITIES, summaries, strict=True))
