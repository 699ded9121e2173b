"""The id-free generator on simulated runs, against worked calculations."""

import base64
import math
import random
import tomllib

import numpy as np
import pytest

import qcml_sdk
from qcml_generators.id_free import _ms1_store, _xic
from qcml_generators.id_free._terms import EMITS
from support import ROOT

XIC = {"MS:4000050", "MS:4000051", "MS:4000182"}
POSITIVE, NEGATIVE = "MS:1000130", "MS:1000129"


def param(accession, value="", unit=None):
    if value is None:
        return ""
    unit = f' unitAccession="{unit}"' if unit else ""
    return f'<cvParam cvRef="MS" accession="{accession}" name="" value="{value}"{unit}/>'


def binary(accession, values):
    text = base64.b64encode(np.array(values, "<f8").tobytes()).decode()
    terms = param("MS:1000523") + param("MS:1000576") + param(accession)
    return f'<binaryDataArray encodedLength="{len(text)}">{terms}<binary>{text}</binary></binaryDataArray>'


def spectrum(level, time, peaks, mz=None, charge=None, injection=None, window=None, extra=""):
    scan = param("MS:1000016", time, "UO:0000010") + param("MS:1000927", injection, "UO:0000028")
    if window:
        limits = param("MS:1000501", window[0]) + param("MS:1000500", window[1])
        scan += f"<scanWindowList><scanWindow>{limits}</scanWindow></scanWindowList>"
    ion = f"<selectedIon>{param('MS:1000744', mz)}{param('MS:1000041', charge)}</selectedIon>"
    precursor = (
        f"<precursorList><precursor><selectedIonList>{ion}</selectedIonList></precursor></precursorList>"
    )
    arrays = binary("MS:1000514", list(peaks)) + binary("MS:1000515", list(peaks.values()))
    return (
        f'defaultArrayLength="{len(peaks)}">{param("MS:1000511", level)}{extra}'
        f"<scanList><scan>{scan}</scan></scanList>{precursor if mz else ''}"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList>"
    )


@pytest.fixture
def generate(tmp_path):
    def run(spectra, jobs=1, **options):
        body = "\n".join(
            f'<spectrum index="{n}" id="scan={n + 1}" {s}</spectrum>' for n, s in enumerate(spectra)
        )
        path = tmp_path / "run.mzML"
        path.write_text(
            '<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0"><run id="run">'
            f'<spectrumList count="{len(spectra)}">{body}</spectrumList></run></mzML>'
        )
        result = qcml_sdk.generate("id-free", [path], options=options, jobs=jobs)
        assert not result.failures
        return {metric.accession: metric.value for metric in result.document.runs[0].metrics}

    return run


def gaussian(time, centre, fwhm, height):
    value = height * 2 ** (-4 * ((time - centre) / fwhm) ** 2)
    return value if value > height / 1e4 else 0


def eluting(analytes, times=range(1200), floor=0, **more):
    """MS1 spectra of analytes (m/z, centre, FWHM, height)."""
    spectra = []
    for time in times:
        peaks = {mz: floor for mz, *_ in sorted(analytes)}
        for mz, *shape in analytes:
            peaks[mz] += gaussian(time, *shape)
        spectra.append(spectrum(1, time, peaks, **more))
    return spectra


def fragmented(analytes, **more):
    return [spectrum(2, centre - 1.3, {200: 1}, mz, 2, **more) for mz, centre, *_ in analytes]


FIVE = [(400 + 10 * n, 200 * (n + 1), 10 * (n + 1), 10 ** (n + 3)) for n in range(5)]


def test_signal_and_time_metrics(generate):
    rows = zip([10, 20, 30, 40, 110], [10, 200, 100, 5, 85], [1, 2, 3, 4, 10], strict=True)
    ms1 = [spectrum(1, time, {300: 0.2 * tic, 400: 0.8 * tic}, injection=ms) for time, tic, ms in rows]
    values = generate([spectrum(3, 4, {}, 250), spectrum(2, 115, {100: 1}, 700), *reversed(ms1)])
    assert (values["MS:4000059"], values["MS:4000060"], values["MS:4000101"]) == (5, 1, 1)
    assert (values["MS:4000053"], values["MS:4000070"], values["MS:4000069"]) == (111, [4, 115], [250, 700])
    # The running TIC is 10, 210, 310, 315 and 400, so its quarters are reached at 20, 20 and 30 s.
    assert values["MS:4000183"] == pytest.approx([0.1, 0, 0.1, 0.8])
    assert values["MS:4000184"] == pytest.approx([0.1, 0.1, 0.1, 0.7])
    assert values["MS:4000187"] == pytest.approx(np.log([85 / 10, 100 / 85, 200 / 100]))
    # The changes are 80, 95, 100 and 190.
    assert values["MS:4000186"] == pytest.approx(np.log([97.5 / 91.25, 122.5 / 97.5, 190 / 122.5]))
    assert (values["MS:4000097"], values["MS:4000098"]) == (2, 1)
    assert values["MS:4000065"] == pytest.approx(5 / 100)
    assert (values["MS:4000131"], values["MS:4000132"]) == ([2, 3, 4], 4)
    assert values["MS:4000133"] == pytest.approx(math.sqrt(50 / 4))
    assert values["MS:4000211"]["UO:0000010"] == [10, 20, 30, 40, 110]
    assert values["MS:4000211"]["MS:1000285"] == pytest.approx([10, 200, 100, 5, 85])
    assert values["QCTK:0001001"]["MS:1000505"] == pytest.approx([8, 160, 80, 4, 68])
    assert not {"MS:4000066", "MS:4000185", "MS:4000136"} & set(values)
    assert (values["QCTK:0001013"], values["QCTK:0001014"]) == pytest.approx((85, math.sqrt(25350 / 4) / 80))


def test_what_was_isolated_and_the_whole_area(generate):
    ms1 = [spectrum(1, time, {300: 10}, extra=param("MS:1001581", -45)) for time in (0, 10, 20, 30)]
    ions = {1: 500.001, 2: 500.004, 3: 500.02, 11: 600, 31: 700}
    values = generate(ms1 + [spectrum(2, time, {100: 2}, mz) for time, mz in ions.items()])
    assert (values["QCTK:0001010"], values["QCTK:0001015"]) == (4, [-45])
    assert "QCTK:0001011" not in values
    # The whole cycles have 3, 1 and 0 MS2 spectra.
    assert values["QCTK:0001012"] == [0.5, 1, 2]
    assert values["MS:4000155"] == 30 * 10 + 30 * 2


def test_ions_that_are_found_again_much_later_are_no_list_of_targets(generate):
    def run(period):
        times = range(0, 4 * period, period)
        ms2 = {
            time + n: spectrum(2, time + n + 0.5, {100: 1}, 400 + n**2, 2) for time in times for n in range(5)
        }
        return [
            each
            for time in range(4 * period)
            for each in (spectrum(1, time, {300: 1}), ms2.get(time))
            if each
        ]

    assert [generate(run(period), xic=False)["QCTK:0001004"] for period in (5, 110)] == ["targeted", "DDA"]


def test_fastest_frequency_is_that_of_the_busiest_minute(generate):
    times = [*range(0, 100, 10), *np.arange(100, 161, 0.5), *range(170, 400, 10)]
    assert generate([spectrum(1, time, {300: 1}) for time in times])["MS:4000065"] == pytest.approx(2)


def test_charges(generate):
    stated = [spectrum(2, 1, {100: 1}, 500, charge) for charge in (1, 2, -2, 6, 9)]
    single = spectrum(2, 2, {100: 9, 600: 1}, 500)
    multiple = spectrum(2, 3, {100: 8, 500: 2}, 500, 0)
    values = generate(
        [*stated, single, multiple, multiple, spectrum(2, 4, {}, 500), spectrum(2, 5, {100: 1})]
    )
    assert values["MS:4000063"] == {"MS:1000041": [1, 2, 3, 4, 5, 6], "UO:0000191": [0.1, 0.2, 0, 0, 0, 0.2]}
    assert values["MS:4000064"] == {"MS:1000041": [0, 1, 2], "UO:0000191": [0.2, 0.1, 0.2]}
    assert (values["MS:4000059"], values["MS:4000100"]) == (0, 1)


def test_missing_times_and_bad_intensities(generate):
    values = generate(
        [spectrum(1, None, {1: 1}), spectrum(1, 5, {1: math.nan, 2: 3}), spectrum(1, 9, {1: 0})]
    )
    assert (values["MS:4000059"], values["MS:4000099"], values["MS:4000053"]) == (3, 1, 4)
    assert values["MS:4000211"] == {"UO:0000010": [5, 9], "MS:1000285": [3, 0]}


@pytest.mark.parametrize("floor", [0, 500])
def test_peaks_of_known_width_and_height(generate, floor):
    analytes = [(mz, centre + 50, *rest) for mz, centre, *rest in FIVE]
    run = eluting(analytes, range(1400), floor) + fragmented(analytes)
    values = generate(run)
    assert values["MS:4000051"] == pytest.approx([20, 30, 40], rel=0.005)
    assert values["MS:4000182"] == pytest.approx([math.log(10)] * 3, rel=0.005)
    # 50 s and 40 s are the fewest widths that exceed half of 150 s.
    assert values["MS:4000050"] == 2 / 5
    assert generate(run, xic_wide_only=True)["MS:4000051"] == pytest.approx([42.5, 45, 47.5], rel=0.005)


@pytest.mark.parametrize(("fwhm", "cycle"), [(2, 0.25), (6, 1), (15, 3), (120, 2)])
def test_width_with_uneven_sampling(generate, fwhm, cycle):
    times = np.cumsum(np.random.default_rng(1).uniform(0.4 * cycle, 1.6 * cycle, int(700 / cycle)))
    analytes = [(400 + 5 * n, 300 + 7.7 * n, fwhm, 1e6) for n in range(9)]
    values = generate(eluting(analytes, times) + fragmented(analytes))
    assert values["MS:4000051"][1] == pytest.approx(fwhm, rel=0.03)


def test_the_nearest_peak_is_taken_not_the_tallest(generate):
    tall, near = (500, 300, 10, 1e8), (500, 450, 24, 1e4)
    assert generate(eluting([tall, near]) + fragmented([near]))["MS:4000051"][1] == pytest.approx(
        24, rel=0.01
    )


@pytest.mark.parametrize(("offset", "found"), [(-0.51, False), (-0.5, True), (1.0, True), (1.01, False)])
def test_the_window_includes_its_ends(generate, offset, found):
    run = eluting([(500.25 + offset, 100, 10, 1e5)], range(200)) + fragmented([(500.25, 100)])
    assert ("MS:4000051" in generate(run)) == found
    assert "MS:4000051" in generate(run, xic_below=0.6, xic_above=1.1)


def test_a_level_signal_has_no_peak(generate):
    assert not XIC & set(generate(eluting([(500, 100, 10, 0)], range(200), 1e5) + fragmented([(500, 100)])))


def test_order_threads_batch_size_and_spilling_change_nothing(generate, monkeypatch):
    analytes = [(400 + 3 * (n % 17), 40 + 23 * n, 8 + n % 11, 1e4 * (n + 1)) for n in range(50)]
    run = eluting(analytes) + fragmented(analytes)
    expected = generate(run)
    random.Random(1).shuffle(run)
    monkeypatch.setattr(_ms1_store, "_IN_MEMORY_BYTES", 100)
    monkeypatch.setattr(_xic, "_SUMS_AT_ONCE", 2500)
    monkeypatch.setattr(_xic, "_POINTS_AT_ONCE", 1)
    monkeypatch.setattr(_ms1_store, "_VALUES_AT_ONCE", 3000)
    found = generate(run, jobs=2)
    for term in XIC:
        assert found.pop(term) == pytest.approx(expected.pop(term))
    assert found == expected


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ({"extra": param(POSITIVE)}, {"extra": param(NEGATIVE)}),
        ({"extra": param("MS:1001581", -45)}, {"extra": param("MS:1001581", -65)}),
        ({"window": (300, 600)}, {"window": (800, 1000)}),
    ],
)
def test_spectra_of_another_kind_do_not_break_a_peak(generate, own, other):
    between = [spectrum(1, time + 0.5, {900: 1}, **other) for time in range(1200)]
    values = generate(eluting(FIVE, **own) + between + fragmented(FIVE, **own))
    assert values["MS:4000051"] == pytest.approx([20, 30, 40], rel=0.01)


def test_unsorted_peaks_and_repeated_times(generate):
    slices = [
        spectrum(1, time, {900: 7, 500: gaussian(time, 100, 12, height), 100: 1e6})
        for time in range(200)
        for height in (1e3, 1e5)
    ]
    assert generate(slices + fragmented([(500, 100)]))["MS:4000051"][1] == pytest.approx(12, rel=0.005)


def test_xics_can_be_switched_off(generate):
    run = eluting(FIVE) + fragmented(FIVE)
    assert set(generate(run)) - set(generate(run, xic=False)) == XIC


def test_every_metric_has_advice():
    advice = tomllib.loads((ROOT / "cv/qcml_cv/data/advice/id-free.toml").read_text(encoding="utf-8"))
    assert sorted(advice) == sorted(EMITS)
