"""Concepts that several layers need give one answer."""

import io
import re
from importlib.metadata import EntryPoint

import polars as pl
import pytest
from import_contracts import may_import
from pyteomics import mass, parser

import qcml
import qcml_converters
import qcml_cv
from qcml import chemistry, proforma, psms, spectra, usi
from qcml_sdk.files import input_kind, run_key, run_name

THEIR_FORMAT = """
import qcml
from qcml_converters import Format

def read(path, context):
    runs = [qcml.Run(label=line.split()[0]) for line in open(path).readlines()[1:]]
    for run in runs:
        run.add("MS:4000059", 7)
    return qcml.Document(runs=runs)

def validate(job):
    for number, line in enumerate(job.lines(), 1):
        if number > 1 and len(line.split()) != 2:
            job.error("a line has a label and a count", number)

FORMAT = Format(name="tally", holds="qc", description="made up", extensions=(".tally",),
                recognises=lambda head: head.startswith("TALLY"), read=read, validate=validate)
"""


@pytest.fixture
def tally(tmp_path, monkeypatch):
    (tmp_path / "tally_format.py").write_text(THEIR_FORMAT)
    monkeypatch.syspath_prepend(tmp_path)
    entry = EntryPoint("tally", "tally_format:FORMAT", "qcml.formats")
    monkeypatch.setattr("importlib.metadata.entry_points", lambda group: [entry] * (group == entry.group))
    qcml_converters.formats.cache_clear()
    (tmp_path / "data").mkdir()
    (path := tmp_path / "data" / "a.tally").write_text("TALLY\nfirst 7\nsecond\n")
    yield path
    qcml_converters.formats.cache_clear()


def test_one_entry_makes_a_format_known_to_every_command(tally, tmp_path):
    report = qcml.validate(tally)
    assert (report.format, [(each.code, each.line) for each in report.errors]) == (
        "tally",
        [("FORMAT_RULE_BROKEN", 3)],
    )
    assert qcml.info(tally).counts == {"runs": 2, "sets": 0, "metrics": 2}
    qcml_converters.convert(tally, tmp_path / "out.tsv")
    assert "second" in (tmp_path / "out.tsv").read_text()
    assert qcml.find_files([tally.parent]) == [tally]
    assert input_kind(tally) == "runs"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.pep.xml", b"<msms_pipeline_analysis/>", "pepXML.*`qcml convert`"),
        ("a.tsv", b"run\tvalue\na\t1\n", "a table.*`qcml convert`"),
        ("a.wiff", b"\xd0\xcf\x11\xe0\0\0\0\0", "SCIEX WIFF.*msconvert"),
    ],
)
def test_a_known_format_without_a_check_is_named(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    (finding,) = qcml.validate(tmp_path / name).findings
    assert re.search(words, finding.message)


@pytest.mark.parametrize(
    "text", ["PEPM[147]K", "K.PEPM[15.9949]K.A", "_PEPM(ox)K_", "PEPM(Oxidation (M))K", "PEPM[Oxidation]K/2"]
)
def test_engines_spellings_are_one_peptide(text):
    assert proforma.read_peptide(text) == "PEPM[UNIMOD:35]K"
    lines = f"MTD\tmzTab-version\t1.0.0\nPSH\tsequence\tPSM_ID\nPSM\t{text}\t1\n"
    table = psms.psm_table(qcml.mztab.read(io.StringIO(lines)))
    assert table.select("sequence", "modifications").row(0) == ("PEPMK", "4-UNIMOD:35")


@pytest.mark.parametrize(
    "reference", ["scan=5", "scanNumber=5", "scanId=5", "controllerType=0 controllerNumber=1 scan=5"]
)
def test_a_scan_is_found_and_cited_in_each_spelling(tmp_path, reference):
    ions = "".join(f"BEGIN IONS\nSCANS={scan}\nPEPMASS=500\n100 1\nEND IONS\n" for scan in (4, 5))
    (tmp_path / "a.mgf").write_text(ions)
    references = pl.Series([reference])
    with spectra.open(tmp_path / "a.mgf") as file:
        assert psms.match_spectra(references, psms.spectrum_table(file)).to_list() == [1]
        assert [each.scan for _, each in psms.referred_spectra(references, file)] == [5]
    assert usi.for_spectra(pl.Series(["a.mgf"]), references).to_list() == ["mzspec:USI000000:a:scan:5"]


def test_run_names_lose_only_known_extensions():
    assert [run_name(each) for each in ("a.1.mzML.gz", "a.pep.xml", "a.1", "A.RAW")] == [
        "a.1",
        "a",
        "a.1",
        "A",
    ]
    assert run_key("C:\\data\\A.raw.mzML") == run_key("file:///x/a.d/") == "a"


def test_masses_and_fragments_are_those_of_pyteomics():
    assert (
        pytest.approx({each: mass.std_aa_mass[each] for each in chemistry.RESIDUES}, abs=1e-5)
        == chemistry.RESIDUES
    )
    assert pytest.approx(mass.calculate_mass(formula="H3PO4"), abs=1e-6) == chemistry.PHOSPHORIC_ACID
    b, y = chemistry.fragment_masses([chemistry.RESIDUES[each] for each in "PEPTK"])
    assert b[1] + chemistry.PROTON == pytest.approx(mass.fast_mass("PE", "b", 1), abs=1e-5)
    assert y[1] + chemistry.PROTON == pytest.approx(mass.fast_mass("PTK", "y", 1), abs=1e-5)


@pytest.mark.parametrize("name", ["Trypsin", "Trypsin/P", "Lys-C", "Arg-C", "Asp-N", "Chymotrypsin", "V8-DE"])
def test_cleavage_sites_are_those_of_pyteomics(name):
    protein = "MKPRAKDERPEPDFPYAWLLEK"
    ours, theirs = chemistry.ENZYMES[chemistry.enzyme_name(name)], parser.psims_rules[name]
    assert re.split(ours, protein) == re.split(theirs, protein)


def test_a_scores_direction_comes_from_the_vocabulary():
    found = [qcml_cv.load().get(each).higher_is_better for each in ("MS:1002252", "MS:1002052", "MS:1000584")]
    assert found == [True, False, None]


def test_the_privacy_rule():
    assert may_import("qcml_sdk.files", "qcml._io", is_package=True)
    assert not may_import("qcml_sdk.files", "qcml._io.text", is_package=False)
    assert not may_import("qcml_sdk.files", "qcml.psms._table", is_package=False)
    assert not may_import("qcml_generators.hpp", "qcml._io", is_package=True)
