import io
import json
import math
import zipfile

import numpy as np
import pytest

import qcml
from qcml import libraries
from qcml.chemistry import PROTON, fragment_masses
from qcml.proforma import parse
from qcml_generators.library import _representatives, _terms, library
from qcml_generators.library._local_fdr import local_fdr
from qcml_sdk import generate
from qcml_sdk.testing import check_generator
from support import run_qcml

A, B, C, D = "ELVSGAYTK", "GDTFSHEVR", "NPEQYGWTK", "VDMSTGHER"
LOOSE = {"local_fdr": 1, "protein_fdr": 1}


def psm(peptide, score, protein="P1", q=0.0, **spectrum):
    return {"peptide": peptide, "score": score, "protein": protein, "q": q, **spectrum}


def search(folder, run, psms):
    """A table of results and its MGF. A spectrum is the y ions with `heights`, and a peak of `noise`."""
    rows, blocks = ["run\tscan\tcharge\tpeptide\tevalue\tproteins\tq_value"], []
    for scan, each in enumerate([*psms, psm("WWWWWWWK", 0, "DECOY_P9", q=0.5)], 1):
        ion = parse(f"{each['peptide']}/2").ions[0]
        scan = each.get("scan", scan)
        rows.append(
            f"{run}\t{scan}\t2\t{each['peptide']}\t{10 ** -each['score']}\t{each['protein']}\t{each['q']}"
        )
        if "scan" not in each:
            mz = fragment_masses(ion.residue_masses())[1][[-1, 1, 0]] + PROTON
            peaks = [*zip(mz, each.get("heights", (1, 1, 1)), strict=True), (1900, each.get("noise", 0))]
            head = f"BEGIN IONS\nSCANS={scan}\nPEPMASS={ion.mz() + each.get('off', 0)}\nCHARGE=2+\n"
            blocks.append(head + "".join(f"{mz} {height}\n" for mz, height in peaks) + "END IONS\n")
    (folder / f"{run}.tsv").write_text("\n".join(rows) + "\n")
    (folder / f"{run}.mgf").write_text("".join(blocks))
    return [folder / f"{run}.tsv", folder / f"{run}.mgf"]


def build(inputs, tables=None, jobs=1, **options):
    return generate(library, inputs, options=options, tables=tables, jobs=jobs, debug=True)


def column(result, name, table="precursors"):
    return dict(result.tables[table].select("peptidoform", name).rows())


def metric(result, term):
    return result.document.sets[0][term].value


def test_local_fdr_by_hand():
    decoys = np.array([0, 0, 0, 1, 0, 0, 0, 1, 1], bool)
    # Windows of four give 0, 0, 0, 1/3, 1/3, 1/3, 1/3, 1/3 and 2/2.
    assert local_fdr(-np.arange(9.0), decoys, 4) == pytest.approx([0, 0, 0, *[1 / 3] * 5, 1])
    assert local_fdr(np.array([2.0, 1]), np.array([True, True]), 500).tolist() == [1, 1]


@pytest.mark.parametrize("place", [0, 5, 9])
def test_the_order_of_equal_scores_means_nothing(place):
    assert local_fdr(np.ones(10), np.arange(10) == place, 4) == pytest.approx([1 / 9] * 10)


def test_quality_filters(tmp_path):
    psms = [psm(A, 9, noise=4), psm(B, 8, noise=5), psm(C, 7, off=0.5017), psm(D, 6, off=0.1)]
    result = build(search(tmp_path, "a", psms))
    assert column(result, "explained", "candidates") == pytest.approx({A: 3 / 7, B: 3 / 8, C: 1, D: 1})
    assert list(column(result, "quality", "candidates").values()) == [
        "passed", "little intensity explained", "precursor on another isotope", "other precursor error",
    ]  # fmt: skip
    assert column(result, "kept") == {A: True}


def test_the_representative_is_the_most_typical_spectrum_and_is_written(tmp_path):
    psms = [psm(A, 9, heights=(1, 0, 0)), psm(A, 5, heights=(1, 1, 0)), psm(A, 7, heights=(0, 1, 0))]
    result = build(search(tmp_path, "a", psms), tmp_path / "out", collection="PXD000001")
    assert column(result, "mean_cosine") == pytest.approx({A: math.sqrt(0.5)})
    assert column(result, "score") == pytest.approx({A: 9})
    (entry,) = libraries.read(tmp_path / "out/library.mzSpecLib.txt")
    (twin,) = libraries.read(tmp_path / "out/library.mgf")
    assert entry.usi == twin.usi == f"mzspec:PXD000001:a.mgf:index:1:{A}/2"
    assert entry.annotations == ("y1/0.0000", "y7/0.0000")
    assert entry.mz.tolist() == twin.mz.tolist()


def test_replicates_are_limited_per_data_set_and_in_all(tmp_path):
    inputs = search(tmp_path, "a", [psm(A, 9), psm(A, 8), psm(A, 7)]) + search(
        tmp_path, "b", [psm(A, 6), psm(A, 5)]
    )
    limits = {"replicates": 3, "replicates_per_dataset": 2}
    assert build(inputs, **limits).tables["candidates"]["replicate"].to_list() == [
        True,
        True,
        False,
        True,
        False,
    ]
    assert column(build(inputs, collection="PXD000001", **limits), "replicates") == {A: 2}


def test_site_variants_and_ambiguous_spectra_go(tmp_path):
    early, late = "AS[UNIMOD:21]GTDEFK", "ASGT[UNIMOD:21]DEFK"
    psms = [psm(early, 9), psm(late, 8), psm(A, 7), psm(B, 6), psm(C, 4)]
    runners_up = [
        psm(late, 8.5, scan=1),
        psm(A.replace("L", "I"), 6, scan=3),
        psm(D, 5, scan=4),
        psm(D, 3, scan=5),
    ]
    result = build(search(tmp_path, "a", psms + runners_up))
    assert column(result, "reason") == {early: None, late: "site variant", A: None, B: "ambiguous", C: None}
    assert metric(result, _terms.BASIS) == "all steps were applied"
    few = build(search(tmp_path, "b", psms + runners_up[2:3]))
    assert column(few, "ambiguous") == {early: None, late: None, A: None, B: True, C: None}


def test_picked_protein_fdr_and_shared_peptides(tmp_path):
    psms = [
        psm(A, 5, "P1"), psm(B, 4, "P1"), psm("KTYAGSVLE", 8, "DECOY_P1"), psm("RVEHSFTDG", 7, "DECOY_P2"),
        psm(C, 6, "P2"), psm(D, 20, "P2;P1"), psm("AGSTDEFK", 20, "P2;P3"),
    ]  # fmt: skip
    result = build(search(tmp_path, "a", psms)[:1], local_fdr=1)
    proteins = result.tables["library_proteins"].select("protein", "score", "picked_fdr").rows()
    assert proteins == [("P1", 9, 0), ("XXX_P1", 8, None), ("XXX_P2", 7, 1), ("P2", 6, None)]
    assert {name for name, kept in column(result, "kept").items() if kept} == {A, B, D}
    assert metric(result, _terms.NAIVE_PRECURSOR_FDR) == 2 / 5
    assert metric(result, _terms.PRECURSOR_FDR) == 0
    assert metric(result, _terms.FDR_BY_LEVEL)[_terms.FDR] == [2 / 5, 0, 2 / 5, 0, 1, 0]
    assert "no PSM has its spectrum" in metric(result, _terms.BASIS)


def test_a_fasta_overrules_the_named_proteins_and_decoys_stay_marked(tmp_path):
    (tmp_path / "p.fasta").write_text(f">sp|Q1|ONE\n{A}\n>tr|Q2|TWO\n{B}\n>sp|Q3|THREE\n{C}\n")
    inputs = search(tmp_path, "a", [psm(A, 9), psm(B, 8), psm(C[::-1], 7, "DECOY_X")])
    result = build([*inputs, tmp_path / "p.fasta"], tmp_path / "out", **LOOSE)
    assert column(result, "proteins") == {A: "Q1", B: None, C[::-1]: "XXX_Q3"}
    for name in ("library.mzSpecLib.txt", "library.mgf"):
        assert {each.peptidoform: each.decoy for each in libraries.read(tmp_path / "out" / name)} == {
            A: False,
            C[::-1]: True,
        }


def test_proteotypic_precursors_cover_the_searches(tmp_path):
    seen = {"a": [A, B], "b": [A, B], "c": [A], "d": [C]}
    inputs = [search(tmp_path, run, [psm(each, 5) for each in peptides])[0] for run, peptides in seen.items()]
    assert column(build(inputs), "covered", "proteotypic") == {A: 0.75, C: 1}


def test_decoys_without_q_values_are_not_lost(tmp_path):
    psms = [psm(A, 9), psm(B, 8), psm(C[::-1], 7, "DECOY_P2", q=1), psm(D, 6)]
    table = search(tmp_path, "a", psms)[0]
    table.write_text(table.read_text().replace("\t0.5\n", "\t1\n"))
    assert metric(build([table], psm_fdr=0.4, score="evalue"), _terms.NAIVE_PRECURSOR_FDR) == 1 / 3


def test_a_small_search_space_lowers_the_p_values_of_its_proteins(tmp_path):
    (tmp_path / "p.fasta").write_text(f">P1\n{A}{B}\n>P2\n{C}{'G' * 153}\n")
    rows = ["#SpecFile\tSpecID\tScanNum\tCharge\tPeptide\tProtein\tSpecEValue\tEValue"]
    hits = [(A, "P1", 1e-12), (B, "P1", 1e-11), (C, "P2", 1e-10), (D[::-1], "XXX_P3", 1e-6)]
    for scan, (peptide, protein, probability) in enumerate(hits):
        rows.append(
            f"a.mzML\tscan={scan}\t{scan}\t2\tK.{peptide}.A\t{protein}\t{probability}\t{probability * 1e6}"
        )
    (tmp_path / "a.tsv").write_text("\n".join(rows))
    inputs = [tmp_path / "a.tsv", tmp_path / "p.fasta"]
    assert column(build(inputs), "score") == pytest.approx({A: 6, B: 5, C: 4}, abs=1e-4)
    # P1 is a tenth of the residues.
    assert column(build(inputs, small_search_space=True), "score") == pytest.approx(
        {A: 7, B: 6, C: 4}, abs=1e-4
    )
    other = build([*search(tmp_path, "b", [psm(A, 9)]), inputs[1]], small_search_space=True)
    assert any("not corrected" in each for each in other.remarks)


def random_searches(folder):
    rng = np.random.default_rng(3)
    peptides = [(A, "P1"), (B, "P1"), (C, "P2"), (D[::-1], "DECOY_P3")]
    searches = []
    for run in "abc":
        drawn = [peptides[each] for each in rng.integers(4, size=16)]
        psms = [
            psm(name, int(rng.integers(3, 7)), protein, heights=rng.integers(1, 9, 3))
            for name, protein in drawn
        ]
        searches.append(search(folder, run, psms))
    return searches


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def test_order_batches_and_tasks_change_nothing(tmp_path, monkeypatch):
    a, b, c = random_searches(tmp_path)
    options = {"replicates": 4, "replicates_per_dataset": 2, **LOOSE}
    whole = build([*a, *b, *c], tmp_path / "whole", **options)
    assert set(column(whole, "replicates").values()) == {4}
    monkeypatch.setattr(_representatives, "_TASK_PEAKS", 5)
    monkeypatch.setattr(_representatives, "_TASKS_PER_ROUND", 2)
    build([*c, b[0]], tmp_path / "1", **options)
    build([*reversed(a), tmp_path / "1"], tmp_path / "2", **options)
    # One search comes twice, and another gets its spectra late.
    parts = build([tmp_path / "2/precursors.tsv", *c, b[1]], tmp_path / "3", **options)
    assert contents(tmp_path / "3") == contents(tmp_path / "whole")
    assert parts.document.sets[0].metrics == whole.document.sets[0].metrics


def test_earlier_results_are_checked(tmp_path):
    build(search(tmp_path, "a", [psm(A, 9)]), tmp_path / "out", min_explained=0.3)
    store = tmp_path / "out/candidates.zip"
    with pytest.raises(qcml.UsageError, match=r"built with --min-explained 0\.3"):
        build([store])
    store.write_bytes(store.read_bytes()[:-200])
    with pytest.raises(qcml.ReadError, match="damaged"):
        build([store])
    with zipfile.ZipFile(store, "w") as archive:
        archive.writestr("qcml-library.json", json.dumps({"format_version": 2}))
    with pytest.raises(qcml.ReadError, match="format version is 2"):
        build([store])
    store.unlink()
    with pytest.raises(qcml.ReadError, match=r"with its candidates\.zip"):
        build([tmp_path / "out"])


def test_a_result_of_format_version_1_opens():
    result = build([__file__.replace("test_library.py", "fixtures/library_1/candidates.zip")])
    stream = io.BytesIO()
    result.files["library.mgf"].write_to(stream)
    assert column(result, "replicates") == {A: 2, B: 1}
    assert stream.getvalue().count(b"BEGIN IONS") == 2


def test_input_without_decoys_is_refused(tmp_path):
    good, bad = search(tmp_path, "a", [psm(A, 9)])[0], search(tmp_path, "b", [psm(B, 9)])[0]
    bad.write_text(bad.read_text().replace("DECOY_", ""))
    outcome = run_qcml(
        "generate", "library", good, bad, "--tables", tmp_path / "out", "-o", tmp_path / "a.mzQC"
    )
    assert outcome.status == 1
    assert "b.tsv: it holds no decoy PSMs" in outcome.err
    assert not (tmp_path / "out").exists()


def test_the_spectra_of_another_run_are_refused(tmp_path):
    results, spectra = search(tmp_path, "a", [psm(A, 9), psm(B, 8)])
    spectra.write_text(spectra.read_text().replace("SCANS=", "SCANS=7"))
    with pytest.raises(qcml.ReadError, match="only 0 of 2 PSMs"):
        build([results, spectra])


def test_a_search_in_which_nothing_passes(tmp_path):
    result = build(search(tmp_path, "a", [psm(A, 9, q=0.3)]), tmp_path / "out")
    assert metric(result, _terms.PRECURSORS) == 0
    assert _terms.PRECURSOR_FDR not in result.document.sets[0]
    assert any("no PSM passes" in each for each in result.remarks)


def test_it_keeps_the_contract(tmp_path):
    inputs = [*search(tmp_path, "a", [psm(A, 9)]), *search(tmp_path, "b", [psm(A, 8)])]
    assert {each.accession for each in check_generator(library, inputs).sets[0].metrics} == set(
        _terms.METRICS
    )
