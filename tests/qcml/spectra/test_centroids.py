from types import SimpleNamespace

import numpy as np
import pytest

from qcml.spectra import Precursor, ResolutionSurvey, acquisition_type, centroids


def spectrum(mz, intensity, centroided=None, precursor=None):
    fields = {"ms_level": 2, "time": None, "param": {}.get, "centroided": centroided, "precursor": precursor}
    return SimpleNamespace(mz=np.asarray(mz), intensity=np.asarray(intensity), **fields)


def test_a_profile_gives_each_peaks_centre_and_area():
    mz = np.arange(499.9, 500.6, 0.002)
    heights = sum(
        area * np.exp(-(((mz - centre) / 0.01) ** 2) / 2) for centre, area in ((500, 3), (500.5, 1))
    )
    found, areas = centroids(spectrum(mz, heights))
    assert found == pytest.approx([500, 500.5], abs=1e-4)
    assert areas[0] / areas[1] == pytest.approx(3, rel=1e-3)


def test_centroids_are_only_sorted_and_cleared_of_nan():
    found = centroids(spectrum([300.0, 100, np.nan], [1.0, 2, 3], centroided=False))
    assert [each.tolist() for each in found] == [[100, 300], [2, 1]]


@pytest.mark.parametrize(("scatter", "is_low"), [(0.001, False), (0.15, True)])
def test_the_scatter_of_light_fragments_tells_the_resolution(scatter, is_low):
    rng, survey = np.random.default_rng(1), ResolutionSurvey()
    assert survey.is_low is None
    for _ in range(50):
        survey.add(np.array([147.113, 175.119, 262.151]) + rng.normal(0, scatter, 3), np.ones(3))
    assert survey.is_low is is_low


def test_steps_through_one_ions_isotopes_are_no_dia():
    windows = (
        Precursor(isolation_target=558.32 + n / 3, isolation_lower=0.2, isolation_upper=0.2)
        for n in [*range(9)] * 5
    )
    assert acquisition_type(spectrum([100.0], [1.0], precursor=each) for each in windows) == "targeted"
