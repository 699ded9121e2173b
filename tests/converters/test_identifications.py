import gzip
from pathlib import Path

import polars as pl
import pytest

import qcml
from qcml import mztab, usi
from qcml.chemistry._marks import DECOY_COLUMN
from qcml_converters import LossError, Options, convert
from qcml_converters._identifications import psm_usis

FIXTURES = Path(__file__).parent / "identifications"


def converted(tmp_path, source, **options):
    """The valid mzTab of a file, or of a table's text, and the report."""
    if isinstance(source, str):
        (tmp_path / "psms.tsv").write_text(source, encoding="utf-8")
        source = tmp_path / "psms.tsv"
    target = tmp_path / "out.mzTab"
    notes = convert(source, target, options=Options(**options)).notes
    assert not qcml.validate(target).errors
    return mztab.read(target), [str(note) for note in notes]


def cells(document, *names):
    return document["PSM"].text.select(names).rows()


def test_mzidentml(tmp_path):
    source = tmp_path / "search.mzid.gz"
    source.write_bytes(gzip.compress((FIXTURES / "search.mzid").read_bytes()))
    document, notes = converted(tmp_path, source)
    names = (
        "PSM_ID",
        "accession",
        "modifications",
        DECOY_COLUMN,
        "opt_global_rank",
        "opt_global_pass_threshold",
    )
    assert cells(document, *names) == [
        ("1", "P1", "2-UNIMOD:35,3-UNIMOD:4", "0", "1", "1"),
        ("1", "P2", "2-UNIMOD:35,3-UNIMOD:4", "0", "1", "1"),
        ("2", "P2", "4-CHEMMOD:+12.345", "1", "2", "0"),
    ]
    assert set(cells(document, "retention_time", "spectra_ref")) == {("90.0", "ms_run[1]:index=3")}
    assert document.metadata["psm_search_engine_score[1]"].accession == "MS:1001171"
    assert (document.metadata["fixed_mod[1]"].accession, document.metadata["fixed_mod[1]-site"]) == (
        "UNIMOD:4",
        "C",
    )
    assert psm_usis(document)[2] == "mzspec:USI000000:run 1.mgf:index:3:GGK-[+12.345]/2"
    assert "dropped: the scores of a protein group" in notes
    with pytest.raises(LossError):
        convert(source, tmp_path / "whole.mzTab", lossless=True)


def test_pepxml(tmp_path):
    document, _ = converted(tmp_path, FIXTURES / "search.pep.xml")
    assert cells(
        document, "accession", "modifications", "spectra_ref", "exp_mass_to_charge", DECOY_COLUMN
    ) == [
        ("P1", "0-UNIMOD:1,2-UNIMOD:4", "ms_run[1]:scan=7", "501.007276", "0"),
        ("P2", "0-UNIMOD:1,2-UNIMOD:4", "ms_run[1]:scan=7", "501.007276", "0"),
        ("DECOY_P3", "1-UNIMOD:4,1-UNIMOD:385", "ms_run[1]:scan=7", "501.007276", "1"),
        ("P4", "0", "ms_run[2]:scan=9", "null", "0"),
    ]
    assert [run.file_name for run in document.metadata.runs.values()] == ["first.mzXML", "second.mzML"]
    assert document.metadata["psm_search_engine_score[1]"].name == "Comet:xcorr"


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("search.mzid", 'peptideEvidence_ref="e3"', 'peptideEvidence_ref="x"', r":35: .*not defined"),
        ("search.mzid", "<MzIdentML", '<!DOCTYPE a [<!ENTITY b "c">]><MzIdentML', ":2: .*never expanded"),
        ("search.mzid", "</MzIdentML>", "", "ends before"),
        ("search.pep.xml", 'position="1"', 'position="9"', ":17: .*not in CAK"),
        ("search.pep.xml", 'mass="1000"', 'mass="heavy"', ":9: .*no number"),
    ],
)
def test_faulty_xml_is_placed(tmp_path, name, old, new, message):
    (tmp_path / name).write_text((FIXTURES / name).read_text().replace(old, new))
    with pytest.raises(qcml.ReadError, match=message):
        convert(tmp_path / name, tmp_path / "out.mzTab")
    assert not (tmp_path / "out.mzTab").exists()


@pytest.mark.parametrize(
    ("peptide", "modifications"),
    [
        ("K.AMSK.-", "0"),
        ("K.AM[15.9949]S[79.97]K.A", "2-UNIMOD:35,3-UNIMOD:21"),
        ("n[43]AM[147]SK", "0-UNIMOD:1,2-UNIMOD:35"),
        ("+42.011AM+15.995SK", "0-UNIMOD:1,2-UNIMOD:35"),
        ("A[42.0106]MSK", "0-UNIMOD:1"),
        ("_(Acetyl (Protein N-term))AM(ox)S(Phospho (STY))K_", "0-UNIMOD:1,2-UNIMOD:35,3-UNIMOD:21"),
        (".(Acetyl)AM(UniMod:35)SK.(Amidated)", "0-UNIMOD:1,2-UNIMOD:35,5-UNIMOD:2"),
        ("[Acetyl]-AMSK[Label:13C(6)15N(2)]/2", "0-UNIMOD:1,4-UNIMOD:259"),
        ("[Phospho]?AMSK", "null-UNIMOD:21"),
        ("AM[Oxidation#g1]S[#g1]K", "2|3-UNIMOD:35"),
        ("AMSK[+42]", "4-CHEMMOD:+42"),  # acetyl and trimethyl both fit
        ("AMSK[+42.047]", "4-UNIMOD:37"),
        ("AMSK[my label]", "4-MOD:00000"),
    ],
)
def test_peptide_spellings(tmp_path, peptide, modifications):
    document, _ = converted(tmp_path, f"scan\tcharge\tpeptide\n1\t2\t{peptide}\n")
    assert cells(document, "sequence", "modifications") == [("AMSK", modifications)]


def test_percolator_rows_run_on(tmp_path):
    text = "PSMId\tscore\tq-value\tposterior_error_prob\tpeptide\tproteinIds\nmy_run_12_3_1\t2.5\t0.01\t0.1\tK.AAK.L\tP1\tP2\n"
    document, _ = converted(tmp_path, text)
    assert cells(document, "accession", "charge", "spectra_ref", "unique") == [
        (name, "3", "ms_run[1]:scan=12", "0") for name in ("P1", "P2")
    ]
    assert document.metadata.runs[1].file_name == "my_run"


@pytest.mark.parametrize("cell", ["P1;P2", "P1,P2", "P1, P2", "['P1', 'P2']", "P1 Kinase, putative;P2 Other"])
def test_protein_lists(tmp_path, cell):
    document, _ = converted(tmp_path, f"scan\tpeptide\tproteins\n1\tAAK\t{cell}\n")
    assert cells(document, "accession") == [("P1",), ("P2",)]


def test_maxquant_hides_fixed_modifications(tmp_path):
    # ACK is 320.1518, and carbamidomethyl adds 57.0215.
    text = "Raw file\tScan number\tModifications\tModified sequence\tCharge\tMass\tRetention time\tReverse\tNote\n"
    document, _ = converted(tmp_path, text + "a\t5\tUnmodified\t_ACK_\t2\t377.1733\t1.5\t+\t=1+1\n")
    assert cells(document, "modifications", "retention_time", DECOY_COLUMN, "opt_global_Note") == [
        ("2-UNIMOD:4", "90.0", "1", "=1+1")
    ]
    assert document.metadata["fixed_mod[1]"].accession == "UNIMOD:4"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("peptide\tnumber\nAAK\t1\n", "--column scan=HEADER"),
        ("peptide\tscan\nAAK\t1\nAM*K\t2\n", r':3: "AM\*K"'),
        ("peptide\tscan\tcharge\nAAK\t1\t2.5\n", ":2: .*whole number"),
        ("peptide\tscan\tdecoy\nAAK\t1\tmaybe\n", ":2: .*decoy"),
        ("sequence\tscan\tmodifications\nAMK\t1\tOxidation (M)\n", ":2: .*no positions"),
    ],
)
def test_faulty_tables(tmp_path, text, message):
    with pytest.raises(qcml.ReadError, match=message):
        converted(tmp_path, text)


def test_precursors_tell_how_spectra_were_counted(tmp_path):
    peaks = tmp_path / "run.mgf"
    peaks.write_text("".join(f"BEGIN IONS\nPEPMASS={mz}\n100 1\nEND IONS\n" for mz in (400, 500, 600)))
    for first in (0, 1):
        text = f"peptide\tnumber\tz\tobserved m/z\nAAK\t{first}\t2\t400\nGGK\t{first + 1}\t2\t500\n"
        document, _ = converted(tmp_path, text, peak_files=[str(peaks)], columns={"scan": "number"})
        assert cells(document, "spectra_ref") == [("ms_run[1]:index=0",), ("ms_run[1]:index=1",)]
        assert document.metadata.runs[1].id_format.accession == "MS:1000774"


def psms(*rows, locations=("file:///a/my%20run.mzML",)):
    document = mztab.MzTab("1.0.0", {f"ms_run[{n}]-location": each for n, each in enumerate(locations, 1)})
    document["PSM"] = [
        {"sequence": "ASTK", "charge": 2, "spectra_ref": "ms_run[1]:scan=5"} | row for row in rows
    ]
    return document


@pytest.mark.parametrize(
    ("row", "ending"),
    [
        ({"charge": None}, "my run:scan:5:ASTK/0"),
        ({"modifications": "0-UNIMOD:1,5-UNIMOD:2"}, "my run:scan:5:[UNIMOD:1]-ASTK-[UNIMOD:2]/2"),
        ({"modifications": "null-UNIMOD:21"}, "my run:scan:5:[UNIMOD:21]?ASTK/2"),
        ({"modifications": "2[MS,MS:1001876,p,0.8]|3-UNIMOD:21"}, "my run:scan:5:AS[UNIMOD:21#g1]T[#g1]K/2"),
        ({"modifications": "1-CHEMMOD:15.99,1-CHEMMOD:-H2O"}, "my run:scan:5:A[+15.99][Formula:H-2O-1]STK/2"),
        ({"modifications": "3-SUBST:R,[MS,MS:1001524,fragment neutral loss,98]"}, "my run:scan:5:ASRK/2"),
        ({"spectra_ref": "ms_run[1]:index=0"}, "my run.mzML:index:0:ASTK/2"),
        ({"spectra_ref": "ms_run[1]:function=2 process=0 scan=7"}, "my run:nativeId:2,0,7:ASTK/2"),
        ({"spectra_ref": "ms_run[1]:query=7"}, None),
        ({"spectra_ref": "ms_run[2]:scan=7"}, None),
        ({"spectra_ref": None}, None),
        ({"modifications": "9-UNIMOD:21"}, None),
    ],
)
def test_usi_of_a_row(row, ending):
    (found,) = psm_usis(psms(row), "PXD000001")
    assert found == (ending and f"mzspec:PXD000001:{ending}")
    assert found is None or str(usi.parse(found)) == found


def test_usi_list(tmp_path):
    references = ("ms_run[1]:scan=5", "ms_run[1]:scan=5|ms_run[2]:scan=6", "ms_run[1]:query=1")
    document = psms(
        *({"spectra_ref": each} for each in references), locations=("file:///a/r.mzML", "file:///b/r.mzML")
    )
    with pytest.warns(qcml.WriteWarning):
        qcml.write(document, tmp_path / "in.mzTab")
    notes = convert(tmp_path / "in.mzTab", tmp_path / "out.usi.txt").notes
    assert (tmp_path / "out.usi.txt").read_text().split() == [
        "mzspec:USI000000:[a]r:scan:5:ASTK/2",
        "mzspec:USI000000:[b]r:scan:6:ASTK/2",
    ]
    assert [note.count for note in notes if "has no USI," in note.message] == [1]


@pytest.mark.parametrize("kind", ["tsv", "csv", "xlsx", "parquet"])
def test_section_as_a_table(tmp_path, kind):
    from qcml._io.table import read_table

    target = tmp_path / f"out.{kind}"
    result = convert(FIXTURES / "search.mzid", target)
    assert read_table(target).numbers("search_engine_score[1]").to_list() == [41.5, 41.5, 3]
    assert any("the metadata" in note.message and note.kind == "dropped" for note in result.notes)
    if kind == "parquet":
        assert pl.read_parquet(target).schema["charge"] == pl.Int64
    with pytest.raises(qcml.UsageError, match="it has PSM, MTD"):
        convert(FIXTURES / "search.mzid", target, options=Options(section="PEP"))
