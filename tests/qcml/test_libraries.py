import gzip
import io

import numpy as np
import pytest

import qcml
from qcml import libraries, proforma
from support import shared

MZSPECLIB = """<mzSpecLib>
MS:1003186|library format version=1.0
<AttributeSet Spectrum=all>
MS:1003072|spectrum origin type=MS:1003073|observed spectrum
<AttributeSet Spectrum=FALSE>
MS:1003072|spectrum origin type=MS:1003193|shuffle-and-reposition decoy spectrum
<Spectrum=1>
MS:1003061|library spectrum name=first
MS:1000744|selected ion m/z=318.15
MS:1003063|universal spectrum identifier=mzspec:USI000000:a:scan:5:PEM[Oxidation]K/2
[1]MS:1000894|retention time=1.5
[1]UO:0000000|unit=UO:0000031|minute
<Analyte=1>
MS:1003270|proforma peptidoform ion notation=PEM[Oxidation]K/2
[2]MS:1000885|protein accession=P1
<Interpretation=1>
MS:1000041|charge state=7
<Peaks>
227.1\t5\tb2/0.1\t0.9
147.1\t10\ty1,IK

<Cluster=1>
MS:1003061|library spectrum name=no spectrum
<Spectrum=2>
MS:1003212|library attribute set name=FALSE
MS:1003059|number of peaks=2
<Analyte=1>
MS:1003169|proforma peptidoform sequence=MEPK
MS:1000041|charge state=3
<Peaks>
147.1\t10
261.1\t20
"""
MSP = """Name: ACK/2
Comment: Mods=1/1,C,CAM Parent=189.59 Protein="P1 a decoy receptor"
Num peaks: 2
147.1\t10\t"y1/0.0 2/2"
72.0\t4\t"?"
"""
MGF = "BEGIN IONS\nTITLE=t\nPEPMASS=300.5\nSEQ={}\n147.1 10 y1\n200 3 2+\nEND IONS\n"


def entries(tmp_path, content):
    path = tmp_path / "any.name"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return list(libraries.read(path))


def facts(entry):
    peaks = entry.mz.tolist(), entry.intensity.tolist()
    return (
        entry.peptidoform,
        entry.charge,
        entry.precursor_mz,
        entry.usi,
        entry.decoy,
        entry.proteins,
        entry.time,
        peaks,
    )


def test_mzspeclib_with_attribute_sets_units_and_other_sections(tmp_path):
    first, second = entries(tmp_path, MZSPECLIB)
    usi = "mzspec:USI000000:a:scan:5:PEM[Oxidation]K/2"
    assert facts(first) == ("PEM[Oxidation]K", 2, 318.15, usi, False, ("P1",), 90, ([147.1, 227.1], [10, 5]))
    assert (first.name, first.annotations) == ("first", ("y1,IK", "b2/0.1"))
    assert facts(second) == ("MEPK", 3, None, None, True, (), None, ([147.1, 261.1], [10, 20]))
    assert second.annotations is None


def test_msp(tmp_path):
    (entry,) = entries(tmp_path, MSP)
    assert facts(entry) == ("AC[UNIMOD:4]K", 2, 189.59, None, False, ("P1",), None, ([72, 147.1], [4, 10]))
    assert entry.annotations == ("?", "y1/0.0")


@pytest.mark.parametrize(
    ("name", "comment", "expected", "is_decoy"),
    [
        ("ACM(O)K/2", "Mods=2/1,C,Carbamidomethyl/2,M,Oxidation", "AC[UNIMOD:4]M[UNIMOD:35]K", False),
        ("ACK/2_1(1,C,CAM)_46eV", "Mods=1(1,C,CAM)", "AC[UNIMOD:4]K", False),
        ("VCK/2", "Mods=1/0,V,Acetyl", "[UNIMOD:1]-VCK", False),
        ("n[43]AC[160]K/2", "Mods=2/-1,A,Acetyl/1,C,Carbamidomethyl", "[UNIMOD:1]-AC[UNIMOD:4]K", False),
        ("AC[160]K/2", "Remark=DECOY_x", "AC[UNIMOD:4]K", True),
        ("ACK/2", "Mods=0 Protein=1/DECOY_P1", "ACK", True),
        ("ACK/2", "Mods=1/2,C,CAM", None, False),  # another residue stands there
        ("ACK/2", "Mods=0 Parent=189.59", None, False),  # the mass shows a modification that is not listed
        ("Caffeine", "", None, False),
    ],
)
def test_msp_dialects(tmp_path, name, comment, expected, is_decoy):
    (entry,) = entries(
        tmp_path, f"### a remark\nName: {name}\nComment: {comment}\nNumPeaks: 2\n50 1; 60 2;\n"
    )
    assert (entry.peptidoform, entry.decoy, entry.mz.tolist()) == (expected, is_decoy, [50, 60])


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("PEM[Oxidation]K/2", "PEM[Oxidation]K"),
        ("+42.011PEM+15.995K/2", "[+42.011]-PEM[+15.995]K"),
        ("_.PEM[UNIMOD:35]K._/2", "PEM[UNIMOD:35]K"),
        ("PEMK/2\nUSER03=3-MOD:00425", "PEM[MOD:00425]K"),
        ("*..*/2", None),
    ],
)
def test_mgf_spellings(tmp_path, written, expected):
    (entry,) = entries(tmp_path, MGF.format(written))
    assert (entry.peptidoform, entry.charge, entry.native_id, entry.annotations) == (
        expected,
        2,
        "index=0",
        ("y1", ""),
    )


@pytest.mark.parametrize("text", [MZSPECLIB, MSP, MGF.format("PEMK")])
def test_files_as_people_save_them(tmp_path, text):
    clean = list(map(facts, entries(tmp_path, text)))
    for content in (
        gzip.compress(text.encode()),
        text.replace("\n", "\r\n").encode("utf-16"),
        "\n" + text.strip(),
    ):
        assert list(map(facts, entries(tmp_path, content))) == clean


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MZSPECLIB.removesuffix("261.1\t20\n"), ":24: the file ends after 1 of the 2 peaks"),
        (MZSPECLIB.replace("227.1\t5", "227,1\t5"), ':19: "227,1'),
        (MSP.replace("peaks: 2", "peaks: 3"), ":1: the file ends after 2 of the 3 peaks"),
        (MSP + "Name: next\n", ':6: the file ends before the "Num peaks"'),
        ("a,b\n1,2\n", "no spectral library"),
    ],
)
def test_damage_is_named(tmp_path, text, message):
    with pytest.raises(qcml.ReadError, match=message):
        entries(tmp_path, text)


@pytest.mark.parametrize("write", [libraries.write_mzspeclib, libraries.write_mgf])
def test_what_is_written_reads_back(tmp_path, write):
    odd = libraries.Entry(
        name="two\nlines", mz=np.array([1 / 3]), intensity=np.array([1e-9]), charge=-1, precursor_mz=9.5
    )
    given = [*entries(tmp_path, MZSPECLIB), odd]
    write(given, tmp_path / "out.gz")
    found = list(libraries.read(tmp_path / "out.gz"))
    assert list(map(facts, found)) == list(map(facts, given))
    assert found[2].name == "two lines"


def test_a_wrong_entry_is_not_written():
    entry = libraries.Entry(name="x", mz=np.empty(0), intensity=np.empty(0), peptidoform="PEP[")
    with pytest.raises(qcml.WriteError, match="not ProForma"):
        libraries.write_mzspeclib([entry], io.BytesIO())


def test_info_names_libraries():
    found = qcml.info(io.BytesIO(MZSPECLIB.encode()))
    assert (found.format, found.version) == ("mzSpecLib", "1.0")
    assert found.counts == {"spectra": 2, "with_peptide": 2, "decoys": 1, "peaks": 4}
    assert qcml.info(io.BytesIO(MSP.encode())).format == "MSP"


def test_the_peptidoforms_of_nist_have_the_masses_that_it_states():
    found = list(libraries.read(shared("methods/corpus/labelled/nist_bsa_consensus.msp.gz")))
    assert len(found) == 725
    computed = [proforma.parse(f"{each.peptidoform}/{each.charge}").ions[0].mz() for each in found]
    assert computed == pytest.approx([each.precursor_mz for each in found], abs=0.003)
