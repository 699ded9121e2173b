"""The search of spectra and its index, on simulated spectra whose truth is known."""

import gzip
import json
import runpy
import sqlite3
from contextlib import closing

import numpy as np
import polars as pl
import pytest

import qcml
import qcml_sdk
from qcml_generators.matches import add_to_index, describe_index
from support import ROOT, peer, run_qcml

SIMULATOR = runpy.run_path(str(ROOT / "benchmarks" / "simulated_spectra.py"))
HEIGHTS = (100, 400, 900, 1600, 2500)
PLAIN, OXIDISED = (250, 350, 450, 650, 750), (250, 350, 450, 665.9949, 765.9949)


def ions(precursor, mz=PLAIN, charge="2+", extra=""):
    peaks = "".join(f"{x} {y}\n" for x, y in zip(mz, HEIGHTS, strict=False))
    return f"BEGIN IONS\nPEPMASS={precursor}\n{f'CHARGE={charge}' * bool(charge)}\n{extra}\n{peaks}END IONS\n"


def written(path, *blocks):
    path.write_text("".join(blocks))
    return path


def search(queries, library=None, jobs=1, **options):
    result = qcml_sdk.generate(
        "matches",
        queries,
        options={"library": [library] if library else [], **options},
        jobs=jobs,
        debug=True,
    )
    assert result.failures == []
    return result


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """An index of 1,000 precursors with decoys, and queries of which half are not in it."""
    folder = tmp_path_factory.mktemp("matches")
    SIMULATOR["write_mgf"](folder / "library.mgf", 1000, 1000)
    SIMULATOR["write_mgf"](folder / "run.mgf", 600, 2000, modified=0.4, seed=2)
    add_to_index(folder / "index", [folder / "library.mgf"], decoys=True)
    truth = pl.DataFrame(SIMULATOR["read_truth"](folder / "run.mgf"), ["precursor", "shift"], orient="row")
    return (
        folder / "run.mgf",
        folder / "index",
        truth.with_columns(spectrum=pl.format("index={}", pl.row_index())),
    )


def judged(result, truth):
    best = result.tables["matches"].filter(rank=1).join(truth, on="spectrum")
    found = pl.col("name").str.extract(r"precursor=(\d+)").cast(int)
    return best.with_columns(right=(found == pl.col("precursor")) & ~pl.col("decoy"))


def test_a_modified_spectrum_is_found_only_by_the_open_search(tmp_path):
    library = written(tmp_path / "library.mgf", ions(500, extra="SEQ=PEPTMK"), ions(500, charge="3+"))
    run = written(
        tmp_path / "run.mgf", ions(500.005), ions(507.99745, OXIDISED), ions(500.02), ions(500, PLAIN[:2])
    )
    closed = search(run, library)
    columns = ["run", "spectrum", "rank", "peptidoform", "usi", "score", "mass_difference"]
    assert closed.tables["matches"].select(columns).rows() == [
        ("run", "index=0", 1, "PEPTMK", "mzspec:USI000000:library.mgf:index:0", 1, 0.01)
    ]
    assert closed.document.runs[0]["QCTK:0014002"].value == pytest.approx(1 / 3)
    assert any("left out 1 of the spectra: under 5 peaks" in each for each in closed.remarks)
    opened = search(run, library, open=True, fragment_tolerance=0.05)
    assert opened.tables["matches"]["score"].to_list() == [1, 1, 1]
    assert opened.tables["mass_differences"].row(1)[1:3] == (15.9949, 1)
    assert "+15.995 Oxidation" in opened.document.runs[0]["QCTK:0014007"].value["QCTK:0014105"]


def test_a_poor_best_match_is_listed_but_not_accepted(tmp_path):
    library = written(tmp_path / "library.mgf", ions(500))
    run = written(tmp_path / "run.mgf", ions(500, OXIDISED))
    table = search(run, library).tables["matches"]
    assert table.select("score", "accepted").rows() == [(pytest.approx(1400 / 5500, abs=1e-6), False)]
    assert search(run, library, nearest=False).tables["matches"].is_empty()


def test_unknown_charges_match_any_and_anions_only_anions(tmp_path):
    library = written(tmp_path / "library.mgf", ions(500), ions(500, charge="2-"), ions(500, charge=""))
    run = written(tmp_path / "run.mgf", ions(500, charge="2-"), ions(500, charge=""))
    table = search(run, library, open=True).tables["matches"]
    assert table.select("spectrum", "name", "charge", "mass_difference").rows() == [
        ("index=0", "index=1", -2, 0),
        ("index=0", "index=2", -2, 0),
        ("index=1", "index=0", 2, 0),
        ("index=1", "index=1", -2, 0),
        ("index=1", "index=2", None, None),
    ]


def test_without_a_library_a_spectrum_matches_the_others_but_not_itself(tmp_path):
    run = written(tmp_path / "run.mgf", ions(500), ions(500), ions(600))
    assert search(run).tables["matches"].select("spectrum", "name").rows() == [
        ("index=0", "index=1"),
        ("index=1", "index=0"),
    ]
    one = search(run, usi="mzspec:USI000000:run:index:1").tables["matches"]
    assert one["spectrum"].to_list() == ["index=1"]
    with pytest.raises(qcml.UsageError, match="no spectrum with index 7"):
        search(run, usi="mzspec:USI000000:run:index:7")


@pytest.mark.parametrize("options", [{"open": True}, {"precursor_ppm": 50_000, "fragment_tolerance": 0.5}])
def test_bounds_and_blocks_change_no_result(tmp_path, monkeypatch, options):
    SIMULATOR["write_mgf"](run := tmp_path / "run.mgf", 60, 300, modified=0.5, seed=3)
    SIMULATOR["write_mgf"](library := tmp_path / "library.mgf", 400, 150)
    with monkeypatch.context() as patch:
        patch.setattr("qcml_generators.matches._search._FEW_CANDIDATES", 10**9)
        every = search(run, library, min_score=0.3, **options)
    monkeypatch.setattr("qcml_generators.matches._store.BLOCK_SPECTRA", 100)
    bounded = search(run, library, min_score=0.3, **options)
    assert len(every.tables["matches"]) > 60
    assert bounded.tables["matches"].equals(every.tables["matches"])
    assert " 0.0% of" in every.remarks[-1] and " 0.0% of" not in bounded.remarks[-1]


def test_decoys_hold_the_false_matches_near_the_chosen_fdr(simulated):
    run, index, truth = simulated
    result = search(run, index, open=True, fdr=0.01)
    best = judged(result, truth)
    accepted, absent = best.filter("accepted"), best.filter(pl.col("precursor") >= 1000)
    assert accepted["right"].sum() >= 0.95 * (truth["precursor"] < 1000).sum()
    assert accepted["right"].mean() >= 0.97
    assert 0.4 < absent["decoy"].mean() < 0.6
    assert result.document.runs[0]["QCTK:0014004"].value == len(accepted)
    commonest = result.tables["mass_differences"].head(5)["mass_difference"].sort()
    assert commonest.to_list() == pytest.approx(sorted(SIMULATOR["SHIFTS"]), abs=0.005)


def test_no_fdr_is_claimed_for_a_small_library(tmp_path):
    library = written(tmp_path / "library.mgf", ions(500, extra="SEQ=PEPTMK"))
    result = search(written(tmp_path / "run.mgf", ions(500)), library, fdr=0.01)
    assert result.tables["matches"]["q_value"].is_null().all()
    assert "QCTK:0014004" not in [each.accession for each in result.document.runs[0].metrics]
    assert any("an FDR of 0.01 needs 1,000" in each for each in result.remarks)


def test_a_few_approximate_candidates_hold_the_right_match(simulated):
    peer("faiss")
    run, index, truth = simulated
    best = judged(search(run, index, approximate=True, neighbours=16), truth)
    assert best["right"].sum() >= 0.95 * (truth["precursor"] < 1000).sum()


def test_the_tolerance_is_told_from_the_peaks(tmp_path):
    SIMULATOR["write_mgf"](fine := tmp_path / "fine.mgf", 40)
    rng = np.random.default_rng(1)
    lines = [line.split(" ") for line in fine.read_text().splitlines()]
    blurred = [[f"{float(a) + rng.normal(0, 0.1):.4f}", *b] if a[0].isdigit() else [a, *b] for a, *b in lines]
    coarse = written(tmp_path / "coarse.mgf", *(" ".join(each) + "\n" for each in blurred))
    add_to_index(tmp_path / "index", [fine, coarse])
    assert [each["tolerance"] for each in describe_index(tmp_path / "index")["files"]] == [0.05, 0.5]


def test_an_index_grows_by_whole_calls_and_takes_a_file_once(tmp_path, monkeypatch):
    monkeypatch.setattr("qcml_generators.matches._indexing._HELD_PEAKS", 1)
    first, second = (written(tmp_path / f"{name}.mgf", ions(mz)) for name, mz in (("a", 500), ("b", 500.001)))
    broken, index = written(tmp_path / "broken.mgf", ions(500).replace("350", "3x0")), tmp_path / "index"
    assert run_qcml("index", "add", index, first, broken).status == 1
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.mgf", "b.mgf", "broken.mgf"]
    assert run_qcml("index", "add", index, first).status == 0
    before = index.read_bytes()
    assert run_qcml("index", "add", index, second, broken).status == 1
    assert index.read_bytes() == before
    added = run_qcml("index", "add", index, first, second, "--collection", "PXD000001")
    assert "holds 2 spectra from 2 files" in added.out and "a.mgf: not added" in added.err
    found = run_qcml("index", "search", index, "mzspec:USI000000:a:index:0", "--data", tmp_path)
    assert "-0.0020  mzspec:PXD000001:b.mgf:index:0" in found.out
    assert search(first, index).tables["matches"]["library_file"].to_list() == ["b.mgf"]


@pytest.fixture
def released(tmp_path):
    """Made from 20 entries like `ions(500 + n)`, the first with a peptide. It must never be made again."""
    packed = ROOT / "tests" / "generators" / "fixtures" / "spectra_v1.index.gz"
    (path := tmp_path / "index").write_bytes(gzip.decompress(packed.read_bytes()))
    return path


def test_an_index_of_format_version_1_is_searched_and_added_to(released, tmp_path):
    run = written(tmp_path / "run.mgf", ions(507.99745, OXIDISED))
    table = search(run, released, open=True, fragment_tolerance=0.05, nearest=False).tables["matches"]
    assert table.select("peptidoform", "score", "mass_difference").rows() == [("PEPTMK", 1, 15.9949)]
    add_to_index(released, [run])
    described = json.loads(run_qcml("index", "info", released, "--format", "json").out)
    assert (described["version"], described["spectra"]) == (1, 21)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("PRAGMA user_version = 99", "format version 99"),
        ("UPDATE arrays SET data = zeroblob(length(data)) WHERE name = 'mz'", "block 1 is damaged"),
        ("DROP TABLE blocks", "cannot be used"),
    ],
)
def test_a_newer_or_damaged_index_is_refused(released, tmp_path, change, words):
    with closing(sqlite3.connect(released)) as connection, connection:
        connection.execute(change)
    with pytest.raises(qcml.QcmlError, match=words):
        search(written(tmp_path / "run.mgf", ions(500)), released)


def test_another_file_is_never_taken_for_the_index(tmp_path):
    run = written(tmp_path / "run.mgf", ions(500))
    outcome = run_qcml("index", "add", run, run)
    assert outcome.status == 1 and "no index of spectra" in outcome.err
    assert run.read_text() == ions(500)
