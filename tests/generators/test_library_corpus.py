"""The expected values come from the functions of MassIVE-KB's own workflow, and from mzspeclib."""

import warnings

import polars as pl
import pytest

from qcml import libraries
from qcml_generators.library import _terms, library
from qcml_sdk import generate
from support import peer, shared

EVERYTHING = {"local_fdr": 1, "protein_fdr": 1}


def corpus(name):
    return shared(f"methods/corpus/{name}")


def expected(name):
    return pl.read_csv(corpus(f"library/{name}"), separator="\t", infer_schema_length=None)


def test_local_and_protein_fdr_of_two_single_cell_runs():
    result = generate(
        library, [corpus(f"library/scope2_{run}.psms.tsv.gz") for run in ("AA", "AB")], debug=True
    )
    accepted = result.tables["candidates"].filter(~pl.col("decoy"))
    assert accepted["source"].value_counts().sort("source")["count"].to_list() == [2793, 2275]
    steps = {
        name: counts
        for name, *counts in zip(*result.document.sets[0][_terms.STEPS].value.values(), strict=True)
    }
    assert (steps["pooled"], steps["local FDR"]) == ([3348, 42], [2998, 18])
    order = ("length", "score", "charge")
    ours, theirs = (
        result.tables["precursors"].sort(order),
        expected("scope2_AA_AB.local_fdr.tsv.gz").sort(order),
    )
    assert ours["score"].to_list() == pytest.approx(theirs["score"].to_list())
    assert ours["local_fdr"].to_list() == pytest.approx(theirs["local_fdr"].to_list(), abs=1e-6)
    # The reference has 650 and 6, since it takes the cell "P49792;P49792;P49792" for three proteins.
    proteins = result.tables["library_proteins"].filter("kept")
    assert proteins.filter(protein="P49792")["precursors"].to_list() == [1]
    assert proteins.filter(pl.col("protein") != "P49792")["decoy"].value_counts().sort("decoy")[
        "count"
    ].to_list() == [650, 6]


@pytest.fixture(scope="module")
def hek293(tmp_path_factory):
    """Without the proteins, so that every precursor gets a representative."""
    folder = tmp_path_factory.mktemp("hek293")
    psms = pl.read_csv(corpus("runs/comet_psms.tsv.gz"), separator="\t", infer_schema=False)
    psms.filter(pl.col("run").str.starts_with("hek293")).drop("proteins").write_csv(
        folder / "psms.tsv", separator="\t"
    )
    inputs = [folder / "psms.tsv", *(corpus(f"runs/hek293_rep{n}.mzML.gz") for n in (3, 4))]
    return generate(library, inputs, options=EVERYTHING, tables=folder / "out", debug=True), folder / "out"


def test_quality_filters_and_cosines_of_hek293(hek293):
    result, _ = hek293
    scan = pl.col("spectrum").str.extract(r"(\d+)$").cast(pl.Int64)
    ours = result.tables["candidates"].with_columns(scan=scan).sort("run", "scan")
    theirs = expected("hek293.filters.tsv.gz").sort("run", "scan")
    assert ours["explained"].to_list() == pytest.approx(theirs["explained"].to_list(), abs=1e-5)
    assert (ours["quality"] == "passed").to_list() == theirs["kept"].cast(pl.Boolean).to_list()
    assert ((ours["ppm"].abs() > 50).sum(), ours["replicate"].sum(), result.tables["precursors"].height) == (
        98,
        196,
        152,
    )
    assert ours["mean_cosine"].fill_null(-1).to_list() == pytest.approx(
        theirs["mean_cosine"].fill_null(-1).to_list(), abs=1e-5
    )


def test_representatives_of_proteometools(tmp_path):
    spectra, theirs = corpus("labelled/proteometools.mgf.gz"), expected("proteometools.mean_cosine.tsv")
    entries = list(libraries.read(spectra))
    rows = [f"index={n}\t{entries[n].peptidoform}\t{entries[n].charge}\t1e-9\t0" for n in theirs["index"]]
    table = ["spectrum\tpeptide\tcharge\tevalue\tdecoy", *rows, "index=50\tWWWWWWK\t2\t1\t1"]
    (tmp_path / "proteometools.tsv").write_text("\n".join(table))
    options = {"min_explained": 0, "max_ppm": 1e6}
    ours = generate(library, [tmp_path / "proteometools.tsv", spectra], options=options, debug=True).tables[
        "candidates"
    ]
    ours = ours.with_columns(index=pl.col("spectrum").str.strip_prefix("index=").cast(pl.Int64)).sort("index")
    assert ours["mean_cosine"].to_list() == pytest.approx(theirs["mean_cosine"].to_list(), abs=1e-5)
    assert ours.filter("representative")["index"].to_list() == [0, 14, 169]


def test_mzspeclib_reads_and_accepts_the_library(hek293, monkeypatch):
    result, folder = hek293
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        monkeypatch.setattr(
            peer("psims.controlled_vocabulary.controlled_vocabulary").obo_cache, "use_remote", False
        )
        validators = peer("mzspeclib.validate.validator")
        theirs = peer("mzspeclib").SpectrumLibrary(filename=str(folder / "library.mzSpecLib.txt"))
        validator = validators.load_default_validator()
        for name in ("peptide", "single", "silver"):
            validator = validator.chain(validators.get_validator_for(name))
        validator.validate_library(theirs)
        spectra = list(theirs)
    assert [each.message for each in validator.error_log] == []
    kept = result.tables["precursors"].filter("kept").select("usi", "peptidoform", "charge").rows()
    names = {usi: (f"{peptidoform}/{charge}", charge) for usi, peptidoform, charge in kept}
    assert len(spectra) == len(names) == 152
    for spectrum, entry in zip(spectra, libraries.read(folder / "library.mgf"), strict=True):
        usi = spectrum.get_attribute("MS:1003063|universal spectrum identifier")
        notation = spectrum.get_analyte("1").get_attribute("MS:1003270|proforma peptidoform ion notation")
        assert (usi, (notation, spectrum.precursor_charge)) == (entry.usi, names[usi])
        assert [tuple(peak[:2]) for peak in spectrum.peak_list] == list(
            zip(entry.mz, entry.intensity, strict=True)
        )
        assert spectrum.get_attribute("MS:1003059|number of peaks") == len(entry.mz)
        assert not any("Invalid" in type(each).__name__ for peak in spectrum.peak_list for each in peak[2])
