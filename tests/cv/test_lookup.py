import gzip
import io

import pronto
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qcml_cv
from qcml_cv._folders import bundled_file
from support import peer


def test_a_metric(cv):
    term = cv.get("MS:4000059")
    assert (term.name, term.units, term.value_types) == (
        "number of MS1 spectra",
        ("UO:0000189",),
        ("xsd:int",),
    )
    assert "MS:4000009" in term.categories
    assert cv.get("MS:4000063").columns == ("MS:1000041", "UO:0000191")
    assert (cv.get("MS:4000052").obsolete, cv.get("MS:4000052").replaced_by) == (True, ("MS:4000182",))
    assert [cv.get(each) for each in ("ms:4000059", "MS", "", "BTO:0000001")] == [None] * 4


def test_psi_ms_agrees_with_psims(cv):
    reader = peer("psims.controlled_vocabulary").ControlledVocabulary
    with gzip.open(bundled_file("psi-ms.obo.gz")) as stream:
        theirs = {key: term for key, term in reader.from_obo(stream).terms.items() if key.startswith("MS:")}
    assert len(theirs) > 3900
    for accession, term in theirs.items():
        assert cv.get(accession).name == term.name.replace("\\", "")


@pytest.mark.parametrize(
    ("accession", "mass", "sites"),
    [
        ("UNIMOD:21", 79.966331, {"S", "T", "Y"}),
        ("UNIMOD:1", 42.010565, {"K", "N-term"}),
        ("MOD:00046", 79.966331, {"S"}),
        ("XLMOD:02001", 138.068080, set()),
    ],
)
def test_modifications(cv, accession, mass, sites):
    assert cv.get(accession).mass == pytest.approx(mass, abs=1e-5)
    assert sites <= set(cv.get(accession).sites)


def test_any_residue_sets_no_limit(cv):
    assert cv.get("MOD:00696").sites == ()  # phosphorylated residue, origin X


def test_successors_go_by_meaning_not_number(cv):
    assert cv.get("QC:0000006").successor == "MS:4000059"
    assert cv.get("QC:4000053").successor == "MS:4000067"
    assert [cv.get(each).successor for each in ("QC:4000069", "QC:0000009", "QC:0000029")] == [None] * 3


@pytest.mark.parametrize(
    ("key", "complete"),
    [("MS", True), ("ms:1", True), ("NCIT:C1", False), ("QC:2000999", False), ("QC:0000058", True)],
)
def test_completeness(cv, key, complete):
    assert cv.ontology(key).complete is complete


def test_ontologies(cv):
    held = {each.prefix: each for each in cv.ontologies()}
    assert {"MS", "UO", "MOD", "UNIMOD", "XLMOD", "PATO", "QC", "QCTK"} <= set(held)
    assert all(held[prefix].version in held[prefix].uri for prefix in ("MS", "UO", "MOD", "PATO"))
    assert (held["QCTK"].name, held["QCTK"].uri) == ("qcml-toolkit vocabulary", "urn:qcml-toolkit:cv")
    assert cv.ontology("BTO:0000001") is None


def test_lineage_and_shape(cv):
    assert cv.is_a("MS:4000059", "MS:4000002")
    assert cv.is_a("MS:4000059", "MS:4000059")
    assert not cv.is_a("MS:4000002", "MS:4000059")
    shapes = [
        cv.shape(each) for each in ("MS:4000059", "MS:4000070", "MS:4000063", "MS:4000006", "MS:1000584")
    ]
    assert shapes == ["scalar", "tuple", "table", "matrix", None]


def test_named(cv):
    assert [term.accession for term in cv.named(" NUMBER of ms1  spectra")] == ["MS:4000059", "QC:4000059"]
    assert cv.named("s", "UO")[0].accession == "UO:0000010"
    assert cv.named("Carbamidomethyl") == []
    assert cv.named("Carbamidomethyl", "UNIMOD")[0].accession == "UNIMOD:4"


def test_search(cv):
    assert cv.search("number of MS2 spectra")[0].accession == "MS:4000060"
    assert cv.search("phospho", "UNIMOD")[0].accession == "UNIMOD:21"
    assert cv.search("ms:4000059")[0].accession == "MS:4000059"
    assert len(cv.search("orbitrap", limit=3)) == 3
    assert cv.search("zzzqqq") == cv.search(" ") == []


@pytest.mark.parametrize(
    ("accession", "name", "meant"),
    [
        ("ms:1000584", "", "MS:1000584"),
        ("MS:10000584", "", "MS:1000584"),
        ("MS:10000584", "mzML format", "MS:1000584"),
        ("MS:100584", "", "MS:1000584"),
        ("MS:1OOO584", "", "MS:1000584"),
        ("PSI-MS:1000584", "", "MS:1000584"),
        ("MS1000584", "", "MS:1000584"),
        ("http://purl.obolibrary.org/obo/MS_1000584", "", "MS:1000584"),
        ("UO:10", "", "UO:0000010"),
        ("UniMod:035", "", "UNIMOD:35"),
        ("ncit:c25330", "", "NCIT:C25330"),
        ("MS:4000059", "number of MS2 spectra", "MS:4000060"),
        ("MS:4999999", "numbr of MS2 spectra", "MS:4000060"),
        ("MS:0000010", "second", "UO:0000010"),
        ("MS:1000039", "second", None),
        ("UNIMOD:99999", "Oxidation", "UNIMOD:35"),
        ("MS:4000059", "number of MS1 spectra", None),
        ("MS:4000059", "number of MS1 spektra", None),
        ("MS:4999999", "number of MS7 spectra", None),
        ("MS:10000584", "coffee temperature", None),
        ("MS:1234567", "", None),
        ("UNIMOD:99999", "", None),
        ("BTO:0000001", "second", None),
        ("NCIT:C42535", "second", None),
    ],
)
def test_suggest(cv, accession, name, meant):
    assert getattr(cv.suggest(accession, name), "accession", None) == meant


def test_may_be_newer(cv):
    assert all(map(cv.may_be_newer, ("MS:4000247", "MS:1004500")))
    never = (
        "MS:1234567 MS:10000584 MS:1009001 UNIMOD:99999999 UNIMOD:15 MS:4000059 MS:0000001 ms:4000247 BTO:1"
    )
    assert not any(map(cv.may_be_newer, never.split()))


@pytest.mark.parametrize(
    ("name", "uri", "prefix"),
    [
        ("", "http://psidev.cvs.sourceforge.net/viewvc/psidev/psi/psi-ms/mzML/cv/psi-ms.obo?rev=1", "MS"),
        ("Proteomics Standards Initiative Mass Spectrometry Ontology", "", "MS"),
        ("", "https://www.ebi.ac.uk/ols4/ontologies/ms", "MS"),
        ("", "https://github.com/HUPO-PSI/psi-ms-CV/releases/tag/v4.1.130", "MS"),
        ("unit", "http://obo.cvs.sourceforge.net/viewvc/obo/obo/ontology/phenotype/unit.obo", "UO"),
        ("MS-QC", "https://qcml.googlecode.com/svn/trunk/cv/qc-cv.obo", "QC"),
        ("", "https://raw.githubusercontent.com/imgag/ngs-bits/master/src/cppNGS/Resources/qcML.obo", "QC"),
        ("", "urn:qcml-toolkit:cv", "QCTK"),
        ("UNIMOD Modification (UNIMOD)", "", "UNIMOD"),
        ("", "http://psidev.cvs.sourceforge.net/viewvc/psidev/psi/mod/data/PSI-MOD.obo", "MOD"),
        ("", "http://obo.cvs.sourceforge.net/obo/obo/ontology/anatomy/cell_type/cell.obo", "CL"),
        ("", "http://ebi-pride.googlecode.com/svn/trunk/pride-core/schema/pride_cv.obo", "PRIDE"),
        ("An ontology representation of the NCBI organismal taxonomy", "", "NCBITaxon"),
        ("General purpose STATistics Ontology", "", "STATO"),
        ("ours", "https://example.org/psi-ms-CV/custom.obo", None),
        ("", "", None),
    ],
)
def test_identify(cv, name, uri, prefix):
    assert cv.identify(name, uri) == prefix


def test_our_own_entries_are_identified(cv):
    for each in cv.ontologies():
        expected = "MS" if each.prefix == "PEFF" else each.prefix
        assert cv.identify(each.name, "") == cv.identify("", each.uri) == expected


@given(st.text() | st.from_regex(r"(MS|UO|QC|NCIT|UNIMOD|ms)[:_]\w{0,9}", fullmatch=True), st.text())
def test_a_suggestion_is_another_existing_term(accession, name):
    cv = qcml_cv.load()
    guess = cv.suggest(accession, name)
    assert guess is None or (guess.accession != accession and cv.get(guess.accession) == guess)
    assert not (cv.may_be_newer(accession) and cv.get(accession))
    assert cv.identify(name, accession) != ""


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize("prefix", ["MS", "UO", "QC", "QCTK", "UNIMOD", "NCIT"])
def test_export_loads_in_pronto_and_reads_back(cv, save, prefix):
    text = cv.export(prefix)
    ours = [term.id for term in pronto.Ontology(io.BytesIO(text.encode())).terms() if term.name]
    back = qcml_cv.load([save(text)])
    assert ours
    assert [back.get(each) for each in ours] == [cv.get(each) for each in ours]


def test_export_of_an_unknown_prefix(cv):
    with pytest.raises(qcml_cv.VocabularyError, match="BTO"):
        cv.export("BTO")


@pytest.mark.parametrize(
    ("name", "accession"),
    [("STEADINESS", "LAB:0000001"), (" Spray  Stability in \u039cA", "LAB:0000001"), ("Late spray stability", "LAB:0000002")],
)  # fmt: skip
def test_a_name_is_found_by_the_first_search_as_by_later_ones(save, lab_text, name, accession):
    known = qcml_cv.load([save(lab_text)])
    found = [[term.accession for term in known.named(name, "LAB")] for _ in range(8)]
    assert found == [[accession]] * 8
