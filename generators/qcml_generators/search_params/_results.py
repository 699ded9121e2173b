"""The pass over the spectra, and its outcome as metrics and remarks."""

from collections.abc import Iterable, Iterator
from math import isfinite
from typing import Any

from qcml.spectra import AcquisitionSurvey, Spectrum, sample_spectra
from qcml_generators.search_params import _terms as terms
from qcml_generators.search_params._batches import Floats, batches
from qcml_generators.search_params._comet import comet_lines
from qcml_generators.search_params._evidence import Binned, Evidence
from qcml_generators.search_params._fit import measurement_sigma
from qcml_generators.search_params._pairs import Pairing
from qcml_generators.search_params._phospho import PhosphoLoss
from qcml_generators.search_params._reporters import Reporters
from qcml_generators.search_params._settings import Settings
from qcml_generators.search_params._silac import SilacPairs
from qcml_sdk import Remark, Spectra, Unavailable

# Param-Medic's multipliers, which gave the most PSMs on its training runs.
_TOLERANCE_PER_SIGMA = 37.404067
_BIN_PER_SIGMA = 0.004274
_ENOUGH_SPECTRA = 2000
_ROUGH_PPM = 50
# MALDI gives singly charged peptides too, but heavier ones.
_LIGHTEST_PEPTIDES, _NEARLY_ALL = 800, 0.8


def results(spectra: Spectra, settings: Settings, comet: bool) -> Iterator[Any]:
    pairing, silac, phospho = Pairing(settings), SilacPairs(), PhosphoLoss()
    reporters = Reporters(has_exact_mz=(spectra.metadata.mz_accuracy_ppm or 0) < _ROUGH_PPM)
    survey, small = AcquisitionSurvey(), 0
    used = profile = charged = 0
    for batch in batches(_surveyed(spectra, survey), settings.min_scan_frag_peaks):
        binned = Binned(batch)
        pairing.add(batch)
        reporters.add(batch, binned)
        silac.add(batch)
        phospho.add(batch, binned)
        used += len(batch)
        small += int(((batch.charge == 1) & (batch.precursor_mz < _LIGHTEST_PEPTIDES)).sum())
        profile += int(batch.is_profile.sum())
        charged += int((batch.charge > 0).sum())

    differences = pairing.differences()
    yield terms.PAIRS, len(differences.precursor)
    if differences.window > settings.max_precursor_delta_ppm:
        yield Remark(f"precursors scatter widely, so pairs up to {differences.window:g} ppm apart were used")
    precursor = _sigma("precursor", differences.precursor, settings.min_peak_pairs)
    fragment = _sigma("fragment", differences.fragment, settings.min_peak_pairs)
    tolerance, fragment_bin = _times(precursor, _TOLERANCE_PER_SIGMA), _times(fragment, _BIN_PER_SIGMA)
    yield terms.PRECURSOR_SIGMA, precursor
    yield terms.PRECURSOR_TOLERANCE, tolerance or precursor
    yield terms.FRAGMENT_SIGMA, fragment
    yield terms.FRAGMENT_BIN, fragment_bin or fragment

    is_dia = survey.type == "DIA"
    evidence = [*reporters.evidence(), *(() if is_dia else (*silac.evidence(), *phospho.evidence()))]
    found = [each.name for each in evidence if each.present]
    if used and small > _NEARLY_ALL * used:
        found = []
        no_peptides = Unavailable(
            f"no label was looked for, since the sample seems to hold no peptides: {small} of {used} precursors "
            f"are singly charged and below m/z {_LIGHTEST_PEPTIDES}"
        )
        yield terms.MODIFICATIONS, no_peptides
        yield terms.EVIDENCE, no_peptides
    elif used:
        yield terms.MODIFICATIONS, ", ".join(found) or "none"
        yield terms.EVIDENCE, _table(evidence)
        yield from map(Remark, _cautions(used, profile, charged))
        if is_dia:
            yield Remark(
                "the precursors are data-independent windows, so SILAC could not be looked for, nor phosphorylation"
            )
        elif silac.are_windows():
            yield Remark("the precursors are data-independent windows, so SILAC could not be looked for")
    else:
        nothing = Unavailable(f"no MS2 or MS3 spectrum has {settings.min_scan_frag_peaks} peaks or more")
        yield terms.MODIFICATIONS, nothing
        yield terms.EVIDENCE, nothing
    if comet:
        lines = list(comet_lines(tolerance, fragment_bin, found))
        yield terms.COMET, "\n".join(lines)
        yield Remark("\n".join(["for comet.params:", *lines]))


def _surveyed(spectra: Iterable[Spectrum], survey: AcquisitionSurvey) -> Iterator[Spectrum]:
    for spectrum in sample_spectra(spectra):
        survey.add(spectrum)
        yield spectrum


def _sigma(kind: str, differences: Floats, needed: int) -> float | Unavailable:
    count, zeros = len(differences), int((differences == 0).sum())
    if count < needed:
        return Unavailable(f"too few {kind} pairs: found {count}, need {needed} (min_peak_pairs)")
    if zeros > count / 2:
        return Unavailable(
            f"{zeros} of {count} {kind} pairs have exactly the same m/z: "
            "the values are rounded, copied or set by the method"
        )
    return measurement_sigma(differences)


def _times(sigma: float | Unavailable, multiplier: float) -> float | None:
    return None if isinstance(sigma, Unavailable) else sigma * multiplier


def _table(evidence: list[Evidence]) -> dict[str, list[Any]]:
    rows = [each for each in evidence if isfinite(each.statistic)]
    return {terms.ROW_NAME: [row.name for row in rows], terms.STATISTIC: [row.statistic for row in rows]}


def _cautions(used: int, profile: int, charged: int) -> Iterator[str]:
    if used < _ENOUGH_SPECTRA:
        yield f"only {used} spectra could be used; below {_ENOUGH_SPECTRA}, labels may be missed"
    if profile > used / 2:
        yield f"{profile} of {used} spectra are in profile mode; centroid them to estimate errors"
    if not charged:
        yield "no precursor has a charge, so SILAC and phosphorylation could not be looked for"
