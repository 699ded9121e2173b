"""`clusters` on simulated spectra with planted relations, and on real runs with search engines' labels."""

import base64
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import polars as pl
import pytest

import qcml
from qcml.chemistry import NEUTRON_STEP, PROTON, averagine
from qcml.spectra import PackedPeaks, prepare_peaks
from qcml_generators.clusters import _edges, _terms, clusters
from qcml_sdk import Workers, generate
from qcml_sdk.testing import check_generator
from support import run_qcml, shared


@dataclass(frozen=True)
class Ms2:
    mz: np.ndarray
    intensity: np.ndarray
    precursor: float = 600.3
    charge: int = 2

    def __add__(self, other):
        return replace(self, mz=np.r_[self.mz, other.mz], intensity=np.r_[self.intensity, other.intensity])

    def scaled(self, factors):
        return replace(self, intensity=self.intensity * factors)

    def without_strongest(self, count):
        return replace(self, mz=self.mz[count:], intensity=self.intensity[count:])

    def again(self, seed, scatter=0.002):
        rng = np.random.default_rng(seed)
        moved = replace(self, mz=self.mz + rng.normal(0, scatter, len(self.mz)))
        return moved.scaled(rng.lognormal(0, 0.05, len(self.mz)))


def peptide(seed, precursor=600.3):
    """Twenty peaks, the strongest first."""
    mz = np.random.default_rng(seed).choice(np.arange(260, 1100, 1.7), 20, replace=False) + seed % 7 * 0.043
    return Ms2(mz, 1000 * 0.85 ** np.arange(20), precursor)


A, B = peptide(1), peptide(2)


def write_mgf(path, spectra):
    with path.open("w") as stream:
        for number, each in enumerate(spectra, 1):
            stream.write(f"BEGIN IONS\nSCANS={number}\nPEPMASS={each.precursor}\n")
            if each.charge:
                stream.write(f"CHARGE={abs(each.charge)}{'+-'[each.charge < 0]}\n")
            stream.writelines(map("{:.5f} {:.4f}\n".format, each.mz, each.intensity))
            stream.write("END IONS\n")
    return path


def param(accession, value=""):
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="" value="{value}"/>'


def write_mzml(path, spectra, start=None, half_width=0.7, analyzer=None):
    """A spectrum without a precursor is an MS1 spectrum."""
    body = ""
    for n, each in enumerate(spectra):
        body += f'<spectrum index="{n}" id="scan={n + 1}" defaultArrayLength="{len(each.mz)}">'
        body += param(1000511, 2 if each.precursor else 1) + (param(1000512, analyzer) if analyzer else "")
        if each.precursor:
            window = param(1000827, each.precursor) + param(1000828, half_width) + param(1000829, half_width)
            ion = param(1000744, each.precursor) + param(1000041, each.charge)
            body += f"<precursorList><precursor><isolationWindow>{window}</isolationWindow><selectedIonList>"
            body += f"<selectedIon>{ion}</selectedIon></selectedIonList></precursor></precursorList>"
        body += "<binaryDataArrayList>"
        for kind, values in ((1000514, each.mz), (1000515, each.intensity)):
            body += f"<binaryDataArray>{param(1000523)}{param(1000576)}{param(kind)}"
            body += f"<binary>{base64.b64encode(values.tobytes()).decode()}</binary></binaryDataArray>"
        body += "</binaryDataArrayList></spectrum>"
    stamp = f' startTimeStamp="2026-03-01T{start}"' if start else ""
    path.write_text(
        f'<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0"><run id="run"{stamp}>'
        f'<spectrumList count="{len(spectra)}">{body}</spectrumList></run></mzML>'
    )
    return path


def write_mztab(path, run, psms):
    """`psms` are scan numbers, sequences and precursor m/z."""
    lines = [
        "MTD\tmzTab-version\t1.0.0",
        f"MTD\tms_run[1]-location\tfile:///{run}",
        "PSH\tsequence\tPSM_ID\taccession\tmodifications\tcharge\texp_mass_to_charge\tspectra_ref",
        *(f"PSM\t{peptide}\t{n}\tP1\tnull\t2\t{mz}\tms_run[1]:scan={n}" for n, peptide, mz in psms),
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.fixture
def clustered(tmp_path):
    def clustered(spectra, **options):
        result = generate(clusters, write_mgf(tmp_path / "run.mgf", spectra), options=options, debug=True)
        return list(result.tables["clusters"]["cluster", "role"].iter_rows())

    return clustered


def value(entry, term):
    return entry[term].value


def test_replicates_form_a_core_and_other_spectra_of_that_mz_stay_apart(clustered):
    *replicates, other = clustered([A, A.again(1), A.again(2), B])
    assert len(set(replicates)) == 1 and replicates[0][1] == "core"
    assert other[0] != replicates[0][0]


@pytest.mark.parametrize(
    ("changes", "is_joined"),
    [
        ({"precursor": 600.3 * (1 + 19e-6)}, True),
        ({"precursor": 600.3 * (1 + 21e-6)}, False),
        ({"precursor": 600.3 + NEUTRON_STEP / 2}, True),
        ({"precursor": 600.3 + NEUTRON_STEP / 2, "charge": 0}, True),
        ({"precursor": 600.3 + NEUTRON_STEP}, False),
        ({"charge": 3}, False),
        ({"charge": -2}, False),
        ({"charge": 0}, True),
    ],
)
def test_the_precursors_must_agree(clustered, changes, is_joined):
    first, second = clustered([A, replace(A.again(1), **changes)])
    assert (first == second) is is_joined


def test_satellites_subsets_and_sums_get_their_roles(clustered):
    reweighted = A.scaled(np.r_[60, np.ones(19)])
    found = clustered([A, A.again(1), reweighted, A.without_strongest(2), A + B])
    assert found == [(1, role) for role in ("core", "core", "satellite", "weak satellite", "mixture")]


def test_a_sum_does_not_join_its_two_parts_even_without_replicates(clustered):
    first, second, both = clustered([A, B, A + B])
    assert first[0] != second[0]
    assert both in [(first[0], "mixture"), (second[0], "mixture")]


def test_light_fragments_are_ignored(clustered):
    immonium = Ms2(np.array([110.07, 120.08, 129.1, 136.08, 175.12]), np.full(5, 1e6))
    assert len(set(clustered([A + immonium, B + immonium]))) == 2
    assert len(set(clustered([A + immonium, B + immonium], min_fragment_mz=0))) == 1


@pytest.mark.parametrize(("impure", "roles"), [(0, ["mixture", "core"]), (1, ["core", "weak satellite"])])
def test_of_two_single_spectra_the_one_with_the_cleaner_window_is_the_core(tmp_path, impure, roles):
    clean = Ms2(600.3 + np.arange(4) * NEUTRON_STEP / 2, 1e5 * averagine((600.3 - PROTON) * 2, 4)[0], 0)
    surveys = [clean, clean]
    surveys[impure] = clean + Ms2(np.array([600.05]), np.array([5e4]))
    path = write_mzml(tmp_path / "run.mzML", [surveys[0], A + B, surveys[1], A])
    assert generate(clusters, path, debug=True).tables["clusters"]["role"].to_list() == roles


def test_a_crowd_of_one_ion_stays_one_core(clustered, monkeypatch):
    monkeypatch.setattr(_edges, "_MOST_NEIGHBOURS", 10)
    assert set(clustered([A.again(seed) for seed in range(80)])) == {(1, "core")}


def test_a_profile_joins_its_centroids(clustered):
    offsets = np.arange(-8, 9) * 0.004
    shape = np.exp(-((offsets / 0.012) ** 2))
    profile = Ms2((A.mz[:, None] + offsets).ravel(), (A.intensity[:, None] * shape).ravel())
    assert clustered([A, profile]) == [(1, "core")] * 2


def varied_spectra():
    rng = np.random.default_rng(3)
    peptides = [peptide(seed, 600.3 + seed % 4 * NEUTRON_STEP / 2) for seed in range(12)]
    spectra = []
    for seed in range(90):
        one, other = (peptides[n] for n in rng.integers(12, size=2))
        each = one.again(seed).scaled(rng.lognormal(0, 0.8, 20)).without_strongest(seed % 3)
        spectra.append(each + other if seed % 5 == 0 else each)
    return spectra


def test_order_slabs_and_processes_do_not_change_the_result(tmp_path, clustered, monkeypatch):
    spectra = varied_spectra()
    expected = clustered(spectra)
    assert len({role for _, role in expected}) >= 3
    order = np.random.default_rng(1).permutation(len(spectra))
    monkeypatch.setattr(_edges, "_PER_SLAB", 7)
    path, steps = write_mgf(tmp_path / "shuffled.mgf", [spectra[n] for n in order]), []
    result = generate(clusters, path, jobs=2, progress=lambda *step: steps.append(step), debug=True)
    assert result.tables["clusters"]["cluster", "role"].rows() == [expected[n] for n in order]
    assert (13, 13) in steps


@pytest.mark.parametrize("tolerance", [0.02, 0.5])
def test_the_edges_are_those_that_the_definition_gives(tolerance):
    peaks = [
        prepare_peaks(each.mz, each.intensity) for each in (s.again(1, tolerance) for s in varied_spectra())
    ]
    count = len(peaks)

    def is_in(first, second):
        strongest = peaks[first][0][np.argsort(-peaks[first][1])[:5]]
        return sum(np.abs(peaks[second][0] - mz).min() <= tolerance for mz in strongest) >= 4

    pairs = {(b, a, is_in(b, a), is_in(a, b)) for a, b in combinations(range(count), 2)}
    same = np.full(count, 600.3), np.full(count, 2), np.zeros(count, bool)
    nodes = _edges.Nodes(PackedPeaks.of(peaks), np.arange(count), *same)
    edges = _edges.edges_between_cores(nodes, np.ones(count), _edges.Tolerances(20, tolerance), Workers())
    assert set(zip(*edges[:4], strict=True)) == {pair for pair in pairs if any(pair[2:])} != set()


def test_the_tolerances_follow_the_resolution(tmp_path):
    blurred = [peptide(n % 4, 600.3 + (n % 4) ** 2 * 9.001).again(n, 0.08) for n in range(40)]
    found = generate(clusters, write_mgf(tmp_path / "run.mgf", blurred)).document.sets[0]
    assert [value(found, term) for term in (_terms.CLUSTERS, _terms.FRAGMENT_TOLERANCE)] == [4, 0.5]
    spectra = [replace(B, precursor=0), A, replace(A.again(1, 0.1), precursor=600.45)]
    found = generate(
        clusters, write_mzml(tmp_path / "trap.mzML", spectra, analyzer="ITMS + c")
    ).document.sets[0]
    assert [value(found, term) for term in (_terms.CLUSTERS, _terms.PRECURSOR_TOLERANCE)] == [1, 1000]


def test_the_metrics_of_a_run_leave_unusable_spectra_out(tmp_path):
    path = write_mgf(tmp_path / "run.mgf", [A, A.again(1), A + B, peptide(3, 700), A.without_strongest(17)])
    result = generate(clusters, path)
    assert [value(result.document.runs[0], term) for term in _terms.OF_RUN[:4]] == [4, 2, 0.5, 0.25]
    assert result.tables["clusters"]["cluster", "role"].row(4) == (3, "unusable")
    assert "1 of 5 MS2 spectra lack" in "".join(result.remarks)
    assert "states no start time" in "".join(result.remarks)


def test_carry_over_follows_the_start_times_and_not_the_names(tmp_path):
    sample = [peptide(seed, 500.0 + 10 * seed) for seed in range(1, 7)]
    blank = [sample[0].scaled(0.01), sample[1].scaled(0.02), sample[2], peptide(9, 900.0)]
    files = [
        write_mzml(tmp_path / "a_blank.mzML", blank, "12:30:00Z"),
        write_mzml(tmp_path / "b_first.mzML", sample[3:], "08:00:00Z"),
        write_mzml(tmp_path / "c_sample.mzML", sample, "12:00:00+01:00"),
        write_mzml(tmp_path / "d_undated.mzML", sample),
    ]
    document = check_generator(clusters, files)
    blank, first, _, undated = document.runs
    assert [value(blank, term) for term in _terms.OF_RUN[4:]] == [0.75, 0.5]
    assert len(first.metrics) == len(undated.metrics) == 4
    rows = list(zip(*value(document.sets[0], _terms.CARRY_OVER).values(), strict=True))
    assert rows == [("a_blank", "c_sample", 90, 0.75, 0.5, 0), ("c_sample", "b_first", 180, 0.5, 0, 0)]


def test_equal_start_times_give_no_carry_over(tmp_path):
    result = generate(clusters, [write_mzml(tmp_path / f"{name}.mzML", [A], "08:00:00Z") for name in "ab"])
    assert "same start time" in result.remarks[0]
    assert [len(run.metrics) for run in result.document.runs] == [4, 4]


def test_identifications_give_mixing_splitting_and_what_stays_unidentified(tmp_path):
    unknown = [peptide(seed, 700.0 + 10 * seed) for seed in range(3, 9)]
    files = [
        write_mzml(tmp_path / "one.mzML", [A, A.again(1), A.again(2), B, peptide(9, 650.0), *unknown]),
        write_mzml(tmp_path / "two.mzML", [unknown[2].again(1), peptide(9, 650.0)]),
        write_mzml(tmp_path / "unsearched.mzML", [peptide(10, 900.0)] * 3),
    ]
    psms = [(1, "PEPTIDEK", 600.3), (2, "PEPTLDEK", 600.3), (3, "SAMPLER", 600.3), (4, "PEPTIDEK", 600.3)]
    files.append(write_mztab(tmp_path / "x.mzTab", "one.raw", [*psms, (5, "ELVISK", 650.0)]))
    files.append(write_mztab(tmp_path / "y.mzTab", "two.raw", [(2, "EIVLSK", 650.0)]))
    (found,) = check_generator(clusters, files).sets
    # Three identified clusters, of which one is mixed and two are PEPTIDEK. Six others were searched.
    assert [value(found, term) for term in _terms.OF_IDENTIFICATIONS[1:]] == pytest.approx([1 / 3, 0.5, 4])
    recurring = value(found, _terms.RECURRING_UNIDENTIFIED)
    assert recurring[_terms.USI_COLUMN] in (["mzspec:USI000000:one:scan:8"], ["mzspec:USI000000:two:scan:1"])
    assert recurring[_terms.RUNS_COLUMN] == [2]


def test_the_results_of_another_run_are_refused(tmp_path):
    files = (
        write_mzml(tmp_path / "one.mzML", [A]),
        write_mztab(tmp_path / "x.mzTab", "one", [(1, "AK", 432.1)]),
    )
    with pytest.raises(qcml.ReadError, match="only 0 of 1 PSMs"):
        generate(clusters, files, debug=True)


def test_dia_is_not_applicable_and_spares_the_other_runs(tmp_path):
    cycle = [replace(A, precursor=0), *(peptide(n, 500.0 + 25 * n) for n in range(5))]
    dia = write_mzml(tmp_path / "dia.mzML", cycle * 4, half_width=12.5)
    for files, labels in (([dia], []), ([dia, write_mgf(tmp_path / "dda.mgf", [A])], ["dda"])):
        result = generate(clusters, files)
        assert not result.failures and [run.label for run in result.document.runs] == labels
        assert "data-independent" in "".join(result.remarks)


@pytest.mark.parametrize("option", ["precursor-ppm", "fragment-tolerance", "min-fragment-mz", "fdr"])
def test_a_bad_option_is_named(tmp_path, option):
    with pytest.raises(qcml.UsageError, match=f"--{option} is -1"):
        generate(clusters, write_mgf(tmp_path / "run.mgf", [A]), options={option: -1.0})


def test_the_command_writes_the_table(tmp_path):
    path = write_mgf(tmp_path / "run.mgf", [A, A.again(1)])
    run_qcml("generate", "clusters", path, "-o", tmp_path / "out.mzQC", "--tables", tmp_path)
    table = pl.read_csv(tmp_path / "clusters.tsv", separator="\t")
    assert table["run", "spectrum", "cluster", "role"].rows() == [
        ("run", f"index={n}", 1, "core") for n in (0, 1)
    ]


def mixed_and_splitting(labelled):
    """Of a frame with `cluster`, `sequence`, `peptide` and `charge`."""
    precursor = pl.format("{}/{}", "peptide", "charge").str.replace_all("I", "L")
    sequences = pl.col("sequence").str.replace_all("I", "L").n_unique()
    found = labelled.group_by("cluster").agg(sequences, commonest=precursor.mode().sort().first())
    return (found["sequence"] > 1).sum(), found.height / found["commonest"].n_unique() - 1


def test_two_hek293_runs_against_comets_labels():
    files = [shared(f"methods/corpus/runs/hek293_rep{n}.mzML.gz") for n in (3, 4)]
    table = generate(clusters, files, debug=True).tables["clusters"]
    psms = pl.read_csv(shared("methods/corpus/runs/comet_psms.tsv.gz"), separator="\t")
    scans = table.select("run", "cluster", scan=pl.col("spectrum").str.extract(r"scan=(\d+)").cast(pl.Int64))
    labelled = scans.join(psms.filter(pl.col("q") <= 0.01, decoy=0), ["run", "scan"])
    mixed, splitting = mixed_and_splitting(labelled)
    assert (table.height, labelled.height) == (496, 341)
    assert mixed <= 5 and splitting <= 0.04


def test_proteometools_in_any_order(clustered):
    with qcml.spectra.open(shared("methods/corpus/labelled/proteometools.mgf.gz")) as file:
        real = list(file)
    spectra = [Ms2(each.mz, each.intensity, each.precursor.mz, each.precursor.charge) for each in real]
    found = clustered(spectra)
    numbers = {number for number, _ in found}
    assert len(numbers) in (7, 8)
    assert len({(number, each.param("SEQ")) for (number, _), each in zip(found, real, strict=True)}) == len(
        numbers
    )
    order = np.random.default_rng(1).permutation(len(real))
    assert clustered([spectra[n] for n in order]) == [found[n] for n in order]


def test_two_ion_trap_runs_of_bsa_with_their_search_results():
    files = [shared(f"corpus/spectra/BSA{n}.mzML.gz") for n in (1, 2)]
    files += [
        shared(f"corpus/spectra/ids/BSA{n}.comet.fdr01.{kind}.gz") for n, kind in ((1, "mzTab"), (2, "mzid"))
    ]
    result = generate(clusters, files, debug=True)
    table, (found,) = result.tables["clusters"], result.document.sets
    assert (table.height, table["peptidoform"].count()) == (2286, 70)
    assert value(found, _terms.MIXING) == 0 and value(found, _terms.SPLITTING) <= 0.07
