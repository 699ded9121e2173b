"""Preparing peaks and comparing spectra, against worked examples, a plain loop and matchms's scores."""

import numpy as np
import polars as pl
import pytest

import qcml
from qcml.spectra import PackedPeaks, cosine, cosines, prepare_peaks
from support import shared


def test_peaks_are_filtered_sorted_and_scaled():
    mz = [400, 150, 300, 501.5, np.nan, 350, 900, 600]
    heights = [16, 100, 9, 100, 5, 0, 100, 0.1]
    kept, scaled = prepare_peaks(mz, heights, min_mz=200, max_mz=800, remove=[500], min_intensity=0.01)
    assert kept.tolist() == [300, 400]
    assert scaled == pytest.approx([0.6, 0.8])
    kept, scaled = prepare_peaks([1, 2, 3], [70, 5, 9], top=2, scaling="rank")
    assert kept.tolist() == [1, 3]
    assert scaled == pytest.approx(np.array([2, 1]) / 5**0.5)
    with pytest.raises(qcml.UsageError, match="2 m/z values and 1 intensities"):
        prepare_peaks([1, 2], [1])


def test_the_window_filter_keeps_the_locally_strongest():
    rng = np.random.default_rng(1)
    mz, heights = np.sort(rng.uniform(100, 1500, 500)), rng.random(500)
    wanted = [x for x, y in zip(mz, heights, strict=True) if (heights[abs(mz - x) <= 50] > y).sum() < 8]
    assert prepare_peaks(mz, heights, window_top=8)[0].tolist() == wanted


def test_a_shift_lets_the_modified_fragments_match():
    plain, modified = prepare_peaks([100, 200], [9, 16]), prepare_peaks([100, 216], [9, 16])
    assert cosine(modified, plain, 0.02) == pytest.approx(0.36)
    assert cosine(modified, plain, 0.02, 16) == pytest.approx(1)
    assert cosine(modified, plain, 0.02, [32, 16]) == pytest.approx(1)
    assert cosine(modified, plain, 0.02, -16) == pytest.approx(0.36)
    assert cosine(plain, prepare_peaks([], []), 0.02) == 0


def one_by_one(left, right, tolerance, shifts):
    moves = [0, *(each for each in shifts if abs(each) > tolerance)]
    pairs = [
        (a * b, i, j)
        for i, (x, a) in enumerate(zip(*left, strict=True))
        for j, (y, b) in enumerate(zip(*right, strict=True))
        if any(abs(x - move - y) <= tolerance for move in moves)
    ]
    score, ours, theirs = 0, [], []
    for product, i, j in sorted(pairs, reverse=True):
        if i not in ours and j not in theirs:
            score, ours, theirs = score + product, [*ours, i], [*theirs, j]
    return score, len(ours), (left[1][ours] ** 2).sum(), (right[1][theirs] ** 2).sum()


def test_crowded_pairs_score_as_in_a_plain_loop(monkeypatch):
    monkeypatch.setattr("qcml.spectra._similarity._BATCH_PEAKS", 300)
    rng = np.random.default_rng(2)
    spectra = [prepare_peaks(rng.uniform(100, 112, size), rng.random(size)) for size in range(16)]
    packed, (left, right) = PackedPeaks.of(spectra), rng.integers(16, size=(2, 300))
    shifts = rng.normal(0, 6, (300, 2))
    wanted = [
        one_by_one(spectra[a], spectra[b], 0.7, by) for a, b, by in zip(left, right, shifts, strict=True)
    ]
    assert np.transpose(cosines(packed, packed, left, right, 0.7, shifts)) == pytest.approx(np.array(wanted))


@pytest.mark.parametrize(("name", "tolerance", "count"), [("nist_bsa", 0.45, 5165), ("qe40", 0.02, 8516)])
def test_every_pair_scores_as_in_matchms(name, tolerance, count):
    with qcml.spectra.open(shared(f"methods/corpus/search/{name}.prepared.mgf.gz")) as file:
        spectra = list(file)
    rows = {each.title: n for n, each in enumerate(spectra)}
    packed = PackedPeaks.of(prepare_peaks(each.mz, each.intensity, scaling="none") for each in spectra)
    pairs = pl.read_csv(shared(f"methods/corpus/search/{name}.matchms.tsv.gz"), separator="\t")
    left, right = ([rows[each] for each in pairs[side]] for side in ("query", "library"))
    masses = np.array([each.precursor.mz * each.precursor.charge for each in spectra])
    assert len(pairs) == count
    for column, shifts in (("cosine", None), ("modified_cosine", masses[left] - masses[right])):
        scores = cosines(packed, packed, left, right, tolerance, shifts).score
        assert np.abs(scores - pairs[column].to_numpy()).max() < 1e-5
