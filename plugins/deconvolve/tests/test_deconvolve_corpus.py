"""Checks against a conic solver's minima, mixtures of real spectra, and real runs."""

import gzip
import json
import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.sparse import csc_array

from qcml import spectra
from qcml_deconvolve import deconvolve
from qcml_deconvolve._fit import fit
from qcml_deconvolve._peaks import Peaks
from qcml_deconvolve._precursors import Precursor
from qcml_deconvolve._settings import Settings
from qcml_deconvolve._solver import solve
from qcml_deconvolve._templates import build_templates
from qcml_sdk import generate

SHARED = Path(__file__).resolve().parents[4] / "shared"


def shared(relative):
    path = SHARED / relative
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{path} is not there")
    return path


def table(name):
    return pl.read_csv(shared(f"methods/corpus/chimera/{name}"), separator="\t")


def mixtures():
    peaks = table("mixtures.peaks.tsv.gz")
    for row in table("mixtures.tsv").iter_rows(named=True):
        own = peaks.filter(mixture=row["mixture"]).sort("mz")
        truth = own["intensity_a", "intensity_b"].to_numpy().T
        precursors = []
        for side in "ab":
            isotopes = tuple(map(int, row[f"{side}_isotopes"].split(",")))
            precursors.append(Precursor(row[f"{side}_mono_mz"], row[f"{side}_charge"], isotopes, 1))
        yield Peaks(own["mz"].to_numpy(), truth.sum(axis=0)), precursors, truth


def conic_problems():
    return json.loads(gzip.decompress(shared("methods/corpus/chimera/solver.json.gz").read_bytes()))


@pytest.mark.parametrize("number", range(3))
def test_the_objective_is_within_a_thousandth_of_a_conic_solvers(number):
    problem = conic_problems()[number]
    y = np.array(problem["y"])
    matrix = np.zeros((len(y), len(problem["templates"])))
    for column, template in enumerate(problem["templates"]):
        matrix[template["rows"], column] = template["values"]
    x, is_proved = solve(csc_array(matrix), y, problem["lambda1"], problem["lambda2"])
    misfits = np.linalg.norm((y[:, None] - matrix * x) * (matrix > 0), axis=0)
    value = np.linalg.norm(y - matrix @ x) + problem["lambda1"] * x.sum() + problem["lambda2"] * misfits.sum()
    assert is_proved and x.min() >= 0
    assert value == pytest.approx(problem["minimum"], rel=1e-3)


def test_the_templates_are_about_those_of_the_conic_solvers_problems():
    for problem, (peaks, precursors, _) in zip(conic_problems(), mixtures(), strict=False):
        matrix = build_templates(peaks, precursors, 20).matrix
        assert matrix.shape == pytest.approx((len(problem["y"]), len(problem["templates"])), rel=0.05)
        assert matrix.data[:2] == pytest.approx(problem["templates"][0]["values"], abs=5e-3)


def test_mixtures_of_real_spectra_are_divided():
    scores = []
    for peaks, precursors, truth in mixtures():
        estimate, lengths = np.zeros_like(truth), []
        for side, part in enumerate(fit(peaks, precursors, Settings(mode="isotopes")).spectra):
            row = peaks.nearest(part.mz, 0.001)
            estimate[side, row[row >= 0]] = part.intensity[row >= 0]
            lengths.append(np.linalg.norm(part.intensity))
        cosines = (estimate * truth).sum(axis=1) / lengths / np.linalg.norm(truth, axis=1)
        scores.append([np.minimum(estimate, truth).sum() / truth.sum(), *cosines])
    share_right, cosine_a, cosine_b = np.median(scores, axis=0)
    assert len(scores) == 20
    assert share_right >= 0.62
    assert min(cosine_a, cosine_b) >= 0.80


def test_the_precursors_of_a_real_run_mostly_agree_with_another_fit():
    run = "hek293_rep4"
    result = generate(deconvolve, shared(f"methods/corpus/runs/{run}.mzML.gz"), options={"mode": "copy"})
    scan = pl.col("spectrum").str.extract(r"scan=(\d+)").cast(pl.Int64)
    ours = result.tables["deconvolved"].filter(content="copy").with_columns(scan=scan)
    guide = table("precursors.tsv.gz").filter(run=run).filter(pl.len().over("scan") > 1)
    both = guide.join(ours, on=["scan", "charge"]).filter(
        (pl.col("mono_mz") - pl.col("precursor_mz")).abs() < 0.01
    )
    assert len(both) > 0.65 * max(len(guide), len(ours))


def test_ion_trap_spectra_are_refused_by_their_filter_string_and_by_their_peaks():
    path = shared("corpus/spectra/BSA1.mzML.gz")
    result = generate(deconvolve, path)
    assert not result.files and not result.document.runs
    assert "ion trap" in result.remarks[0]
    for source, expected in ((path, True), (shared("methods/corpus/runs/hek293_rep4.mzML.gz"), False)):
        survey = spectra.ResolutionSurvey()
        with spectra.open(source) as file:
            for spectrum in (each for each in file if each.ms_level == 2):
                survey.add(*spectra.centroids(spectrum))
        assert survey.is_low is expected
