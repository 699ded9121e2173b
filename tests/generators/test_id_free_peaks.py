"""The steps of an XIC against SciPy, numpy and peaks of known shape."""

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from qcml_generators._bins import Bins
from qcml_generators.id_free import _peaks
from qcml_generators.id_free._peaks import nearest_peaks
from qcml_generators.id_free._resampling import Resampler


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_bins_are_those_of_a_search(dtype):
    rng = np.random.default_rng(1)
    for edges in (rng.uniform(300, 1500, 2000), [0, 5e4], [500], [500, 500.0001]):
        edges = np.unique(np.array(edges, dtype))
        mz = np.concatenate([rng.uniform(-5, 2000, 5000), [np.inf, np.nan]]).astype(dtype)
        mz = np.concatenate([mz, edges, np.nextafter(edges, -1), np.nextafter(edges, np.inf)])
        assert (Bins(edges).of(mz) == edges.searchsorted(mz, "right")).all()


@pytest.mark.parametrize("points", [slice(0, 200), slice(0, 3), slice(50, 120), slice(198, 200)])
def test_resampling_is_scipys_pchip(points):
    rng = np.random.default_rng(1)
    times = rng.uniform(0.2, 2, 40).cumsum()
    values = rng.lognormal(5, 2, (60, 40)) * (rng.random((60, 40)) < 0.7)
    grid, found = np.linspace(times[0], times[-1], 200), np.empty((60, points.stop - points.start))
    Resampler(times, grid).resample(values, np.arange(60), points, found)
    np.testing.assert_allclose(found, PchipInterpolator(times, values, axis=1)(grid[points]), atol=1e-8)


def test_searching_near_the_target_first_changes_nothing(monkeypatch):
    rng, count, size = np.random.default_rng(1), 200, 1200
    centres, sigmas = rng.uniform(0, size, (count, 12, 1)), rng.lognormal(1.8, 0.6, (count, 12, 1))
    shapes = rng.lognormal(5, 2, (count, 12, 1)) * np.exp(-(((np.arange(size) - centres) / sigmas) ** 2))
    traces = np.maximum(
        shapes.sum(axis=1) + rng.normal(rng.uniform(-20, 30, (count, 1)), 8, (count, size)), 0
    )
    given = traces, np.full(count, size), rng.uniform(300, 900, count)
    nearby, settled = _peaks._nearby_peaks, []
    monkeypatch.setattr(_peaks, "_nearby_peaks", lambda *each: settled.append(nearby(*each)) or settled[-1])
    found = nearest_peaks(*given)
    monkeypatch.setattr(_peaks, "_NEARBY", 2 * size)
    np.testing.assert_array_equal(found, nearest_peaks(*given))
    assert settled[0].shape[1] > count / 4 and not settled[1].size


def test_what_follows_a_traces_end_is_ignored():
    trace = 100 * 2 ** (-4 * ((np.arange(200) - 90) / 20) ** 2)
    trace[150:] = 1e9
    found = nearest_peaks(trace[None], np.array([150]), np.array([160.0]))
    assert [*found.fwhm, *found.height] == pytest.approx([20, 100], rel=1e-3)
