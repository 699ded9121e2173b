"""Simulated runs whose precursors and fragments are known."""

import base64

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse import csc_array

from qcml import spectra
from qcml.chemistry import NEUTRON_STEP, PROTON, averagine, of_fragment
from qcml_deconvolve import _run, deconvolve
from qcml_deconvolve._peaks import Peaks
from qcml_deconvolve._precursors import find_precursors
from qcml_deconvolve._solver import solve
from qcml_sdk import generate
from qcml_sdk.testing import check_generator

# The window is 599.3 to 600.7. It holds isotopes 0 and 1 of the first ion, and 2 and 3 of the second.
FIRST, SECOND = (600.0, 2), (598.75, 2)
FRAGMENTS = {FIRST: [310.15, 520.27, 733.38, 905.45], SECOND: [415.22, 628.31, 841.42, 990.5]}
ISOLATED = {FIRST: (0, 1), SECOND: (2, 3)}


def envelope(mz, charge, height):
    shares = averagine((mz - PROTON) * charge, 4)[0]
    return [(mz + k * NEUTRON_STEP / charge, height * share) for k, share in enumerate(shares)]


def fragments(ion):
    for mz in FRAGMENTS[ion]:
        rest = (ion[0] - PROTON) * ion[1] - mz
        shares = of_fragment(averagine(mz, 4), averagine(rest, 4), ISOLATED[ion])[0]
        yield from ((mz + k * NEUTRON_STEP, 1000 * share) for k, share in enumerate(shares))


SURVEY = [*envelope(*FIRST, 1e5), *envelope(*SECOND, 5e5)]
CHIMERA = [*fragments(FIRST), *fragments(SECOND)]


def param(accession, value=""):
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="" value="{value}"/>'


def scan(peaks, target=None, half_width=0.7, description=None):
    text = param(1000511, 2 if target else 1) + (param(1000512, description) if description else "")
    if target:
        window = param(1000827, target) + param(1000828, half_width) + param(1000829, half_width)
        ion = param(1000744, target) + param(1000041, 2)
        text += f"<precursorList><precursor><isolationWindow>{window}</isolationWindow><selectedIonList>"
        text += f"<selectedIon>{ion}</selectedIon></selectedIonList></precursor></precursorList>"
    text += "<binaryDataArrayList>"
    for kind, values in zip((1000514, 1000515), np.array(sorted(peaks)).reshape(-1, 2).T, strict=True):
        text += f"<binaryDataArray>{param(1000523)}{param(1000576)}{param(kind)}"
        text += f"<binary>{base64.b64encode(values.tobytes()).decode()}</binary></binaryDataArray>"
    return len(peaks), text + "</binaryDataArrayList>"


@pytest.fixture
def run(tmp_path):
    def run(scans, jobs=1, **options):
        body = "".join(
            f'<spectrum index="{n}" id="scan={n + 1}" defaultArrayLength="{length}">{text}</spectrum>'
            for n, (length, text) in enumerate(scans)
        )
        path = tmp_path / "run.mzML"
        path.write_text(
            '<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0"><run id="run">'
            f'<spectrumList count="{len(scans)}">{body}</spectrumList></run></mzML>'
        )
        result = generate(deconvolve, path, options=options, tables=tmp_path / "out", jobs=jobs)
        if not result.files:
            return result, []
        with spectra.open(tmp_path / "out" / "run.deconvolved.mgf") as file:
            return result, sorted(file, key=lambda each: (each.scan, -each.precursor.mz))

    return run


def test_it_keeps_the_contract(run, tmp_path):
    run([scan(SURVEY), scan(CHIMERA, 600.0)])
    assert check_generator(deconvolve, [tmp_path / "run.mzML"]).runs[0]["DECONVOLVE:0000001"].value == 1


def test_each_precursor_gets_its_own_fragments_at_their_monoisotopic_mz(run):
    result, written = run([scan(SURVEY), scan(CHIMERA, 600.0)])
    for spectrum, ion in zip(written, (FIRST, SECOND), strict=True):
        assert (spectrum.precursor.mz, spectrum.precursor.charge, spectrum.scan) == (*ion, 2)
        # The last term of equation 4.4 rewards every template that fits a little, so some signal goes astray.
        own = np.isin(spectrum.mz.round(4), FRAGMENTS[ion])
        assert own.sum() == 4
        assert spectrum.intensity[own].sum() > 0.7 * max(spectrum.intensity.sum(), 4000)
    assert sorted(result.tables["deconvolved"]["isolated_isotopes"]) == ["0,1", "2,3"]
    assert result.document.runs[0]["DECONVOLVE:0000002"].value == 1


def test_an_undetected_monoisotopic_peak_is_restored(run):
    _, written = run([scan(SURVEY), scan([each for each in CHIMERA if each[0] != 990.5], 600.0)])
    assert written[1].intensity[np.abs(written[1].mz - 990.5) < 1e-4] == pytest.approx([1000], rel=0.3)


def test_the_other_modes_keep_the_isotopes_or_all_peaks(run):
    scans = [scan(SURVEY), scan(CHIMERA, 600.0)]
    first = run(scans, mode="isotopes")[1][0]
    mz, intensity = np.array(list(fragments(FIRST))).T
    assert np.interp(mz, first.mz, first.intensity) == pytest.approx(intensity, rel=0.3)
    assert [each.peak_count for each in run(scans, mode="copy")[1]] == [len(CHIMERA)] * 2


def test_a_spectrum_with_one_precursor_is_unchanged(run):
    result, (written,) = run([scan(envelope(*FIRST, 1e5)), scan(CHIMERA, 600.0)])
    assert np.column_stack((written.mz, written.intensity)) == pytest.approx(np.array(sorted(CHIMERA)))
    assert result.document.runs[0]["DECONVOLVE:0000002"].value == 0


def test_the_original_stays_if_the_selected_ion_is_not_among_the_precursors(run):
    result, _ = run([scan(SURVEY), scan(CHIMERA, 600.1)])
    assert result.tables["deconvolved"]["content"].to_list() == ["original", "monoisotopic", "monoisotopic"]


def test_the_survey_scan_after_counts_too_and_may_be_a_profile(run):
    offsets = np.arange(-8, 9) * 0.002
    profile = [(mz + d, height * np.exp(-((d / 0.005) ** 2))) for mz, height in SURVEY for d in offsets]
    _, written = run([scan([(400.0, 1.0)]), scan(CHIMERA, 600.0), scan(profile)])
    assert [each.precursor.mz for each in written] == pytest.approx([FIRST[0], SECOND[0]], abs=1e-4)


@pytest.mark.parametrize(
    ("other", "is_kept"),
    [
        ((599.9, 3, 5e4), True),
        ((599.9, 3, 1e4), False),  # under 20%
        ((600.6, 2, 2e5), False),  # only the monoisotopic peak is isolated
        ((599.9, 2, 5e4), False),  # the same charge and isotopes, and weaker
        ((599.4, 1, 2e5), False),
        ((597.4, 2, 1e7), False),  # only isotopes above the third
    ],
)
def test_the_rules_for_precursors(other, is_kept):
    survey = Peaks(*np.array(sorted([*envelope(*FIRST, 1e5), *envelope(*other)])).T)
    found = [(each.mz, each.charge) for each in find_precursors([survey, survey], 599.3, 600.7, 10)]
    assert found == [FIRST, other[:2]][: 1 + is_kept]


def blurred_scans():
    rng = np.random.default_rng(1)
    for number in range(60):
        yield scan(
            [(mz + rng.normal(0, 0.08), 100.0) for mz in (147.11, 175.12, 262.14)], 500.0 + number**1.3
        )


@pytest.mark.parametrize(
    ("scans", "reason"),
    [
        ([scan(SURVEY)], "no MS2 spectra"),
        ([scan(CHIMERA, 600.0)], "no high-resolution MS1"),
        ([scan(SURVEY), scan(CHIMERA, 600.0, half_width=0)], "--isolation-width"),
        ([scan(SURVEY), scan(CHIMERA, 600.0, description="ITMS + c NSI d Full ms2")], "ion trap"),
        ([scan(SURVEY), *blurred_scans()], "low resolution"),
        ([scan(SURVEY), *(scan(CHIMERA, 500.0 + 25 * n, 12.5) for n in range(5))] * 4, "DIA"),
    ],
)
def test_unsuitable_runs_are_refused_with_the_reason(run, scans, reason):
    result, written = run(scans)
    assert not written and not result.failures
    assert reason in result.remarks[0]


def test_a_given_width_stands_in_and_spectra_that_are_left_out_are_counted(run):
    result, written = run([scan(SURVEY), scan(CHIMERA, 600.0, 0), scan([], 700.0)], isolation_width=1.4)
    assert len(written) == 2
    assert "1 of 2 MS2 spectra have no precursor m/z or no peaks" in result.remarks[0]


@pytest.mark.parametrize("option", ["precursor-ppm", "fragment-ppm", "lambda1", "lambda2", "isolation-width"])
def test_a_bad_option_is_named(run, option):
    result, _ = run([scan(SURVEY), scan(CHIMERA, 600.0)], **{option: -1.0})
    assert f"--{option} is -1" in str(result.failures[0])


def test_processes_and_batches_do_not_change_the_result(run, monkeypatch):
    scans = [scan(SURVEY), *(scan(CHIMERA, 600.0 + n / 100) for n in range(5))]
    alone, first = run(scans)
    monkeypatch.setattr(_run, "_PER_BATCH", 2)
    spread, second = run(scans, jobs=2)
    assert alone.tables["deconvolved"].equals(spread.tables["deconvolved"])
    assert [each.intensity.tolist() for each in first] == [each.intensity.tolist() for each in second]


@pytest.mark.parametrize("seed", range(6))
def test_no_general_minimiser_finds_a_lower_objective(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.random((8, 5)) * (rng.random((8, 5)) < 0.3) + np.eye(8, 5)
    y, (lambda1, lambda2) = rng.random(8), rng.choice([0, 0.08, 0.5], 2)

    def objective(x):
        misfits = np.linalg.norm((y[:, None] - matrix * x) * (matrix > 0), axis=0)
        return np.linalg.norm(y - matrix @ x) + lambda1 * x.sum() + lambda2 * misfits.sum()

    x, is_proved = solve(csc_array(matrix), y, lambda1, lambda2)
    assert is_proved and x.min() >= 0
    assert objective(x) <= minimize(objective, np.full(5, 0.1), bounds=[(0, None)] * 5).fun * 1.0005
