"""The hpp generator on the human proteome and real searches. Expected figures come with the corpus."""

import gzip

import polars as pl
import pytest

import qcml
import qcml_sdk
from qcml_generators._annotation import annotated_cosine, peptide_of
from qcml_generators._mapper import Mapper
from qcml_generators.hpp._library import read_library
from support import shared


def corpus(name):
    return shared(f"corpus/hpp/{name}")


def hpp(*inputs, **options):
    result = qcml_sdk.generate(
        "hpp", [*inputs, corpus("human_swissprot.fasta.gz")], options=options, debug=True
    )
    assert result.failures == []
    return result


def test_100000_peptides_give_the_expected_matches():
    proteins = list(qcml_sdk.Fasta([corpus("human_swissprot.fasta.gz")]))
    names = [each.accession.split("|")[1] for each in proteins]
    names += [f"XXX_{name}" for name in names]
    peptides = gzip.decompress(corpus("bench_peptides.txt.gz").read_bytes()).decode().split()
    found = Mapper([each.sequence[::step] for step in (1, -1) for each in proteins]).find(peptides)
    rows = [
        (peptides[p], names[entry], start, int(mismatch is not None))
        for p, entry, start, mismatch in found.rows()
    ]
    assert len(rows) == 78_721
    assert set(rows) == set(pl.read_csv(corpus("bench_expected.tsv.gz"), separator="\t").rows())


def test_the_examples_of_the_thesis(tmp_path):
    unique = {
        "VAATLEILTLK": ("Q5VTA0", 347),
        "VLHPLEGAVVIIFK": ("Q13740", 176),
        "DICQAQGVAIQTMK": ("P02771", 536),
    }
    (tmp_path / "list.txt").write_text(
        "\n".join([*unique, "TKMGLYYSYFK", "AFVHWYVGEGMEEGEFSEAR", "TCQAWSSMTPHSHSR"])
    )
    tables = hpp(tmp_path / "list.txt").tables
    peptides = {row["sequence"]: row for row in tables["peptides"].to_dicts()}
    assert {
        each: (peptides[each]["protein"], peptides[each]["aa_start"])
        for each in unique
        if peptides[each]["hpp_match"]
    } == unique
    assert peptides["TKMGLYYSYFK"]["reason"] == "2+ SAAV protein matches"
    places = tables["mappings"].select(
        "sequence", "protein", "start_aa", "mismatch_position", "peptide_aa", "protein_aa"
    )
    assert places.filter(sequence="TKMGLYYSYFK").drop("sequence").rows() == [
        ("Q6NXN4", 143, None, None, None),
        ("Q2PZI1", 62, 2, "K", "E"),
        ("Q6NUT2", 148, 2, "K", "E"),
    ]
    assert peptides["AFVHWYVGEGMEEGEFSEAR"]["exact_matches"] == 8
    assert peptides["TCQAWSSMTPHSHSR"]["exact_matches"] == 1
    assert places.filter(sequence="TCQAWSSMTPHSHSR", protein="P08519").height >= 8


def test_shuffled_decoys_count_at_every_level():
    result = hpp(corpus("phospho_psms.tsv.gz"), existence=corpus("nextprot_pe_2020.tsv.gz"))
    assert result.document.sets[0]["HPP accepted PSM count"].value == 26_514
    proteins = result.tables["proteins"]
    picked = proteins.filter(pl.col("picked_fdr") <= 0.01)["decoy"]
    assert 0.008 < picked.sum() / (~picked).sum() <= 0.01
    assert proteins.filter("decoy")["hpp_score"].count() > 0
    assert result.tables["psms"]["usi"].null_count() == 0


def test_hela_targets_explain_more_than_decoys_and_every_usi_resolves():
    psms = hpp(corpus("hela_subset.comet.tsv"), corpus("hela_subset.mzML.gz")).tables["psms"]
    medians = dict(psms.group_by("decoy").agg(pl.col("explained_intensity").median()).rows())
    assert psms.height == 93 and medians[False] > medians[True] + 0.3
    with qcml.usi.DataFolder(corpus("hela_subset.mzML.gz").parent) as folder:
        assert all(len(folder.get(usi).mzs) for usi in psms["usi"])


def test_library_spectra_of_one_precursor_are_alike():
    library = read_library([corpus("fetal_brain_tiny.mzSpecLib.txt")], {"FACHSASLTVR", "NVTLPAVFK"}, 0.05)
    (single,), (first, *others) = library.by_precursor["FACHSASLTVR", 3], library.by_precursor["NVTLPAVFK", 2]
    assert single.usi == "mzspec:PXD000561:Fetal_Brain_Gel_Velos_16_f16:scan:1293"
    cosines = [
        annotated_cosine(each.peaks, peptide_of("NVTLPAVFK", 2), first.peaks, 0.05)
        for each in (*others, single)
    ]
    assert len(others) == 4 and min(cosines[:4]) > 0.8 and cosines[4] < 0.5


@pytest.mark.parametrize(("ending", "given"), [("mzTab", ["BSA1", "BSA2"]), ("mzid", ["BSA2"])])
def test_results_that_name_no_run_find_their_spectra_and_get_usis(tmp_path, ending, given):
    """OpenMS wrote the locations `file://1` and `UNKNOWN`, ids like `spectrum=7`, and q-values of 0 for decoys."""
    folder, proteins = shared("corpus/spectra"), tmp_path / "any.fasta"
    proteins.write_text(">P1\nYLYEIAR\n")
    results = [folder / f"ids/BSA{n}.comet.all.{ending}.gz" for n in (1, 2)]
    spectra = [folder / f"{name}.mzML.gz" for name in given]
    result = qcml_sdk.generate(
        "hpp", [*results, *spectra, proteins], options={"fragment_tolerance": 0.5}, debug=True
    )
    psms = result.tables["psms"]
    measured = psms.drop_nulls("explained_intensity")
    assert measured.height == sum({"BSA1": 916, "BSA2": 892}[name] for name in given)
    assert measured["usi"].null_count() == 0
    assert psms.filter("accepted", ~pl.col("decoy")).height >= 32  # what BSA1 gives alone
    best, data = measured.row(0, named=True), qcml.usi.DataFolder(folder)
    ion = qcml.proforma.parse(f"{best['peptidoform']}/{best['charge']}").ions[0]
    assert data.get(best["usi"]).precursor_mz == pytest.approx(ion.mz(), abs=0.02)
    data.close()
