"""The validator and the fixer. The m/z values of sound.mzid were worked out with pyteomics."""

import copy
import csv
import gzip
import io
import random
import re
from pathlib import Path

import pytest
from lxml import etree

import qcml
from qcml._io import Source
from qcml._mzidentml import fix as fixer
from qcml._mzidentml import ledger
from qcml._mzidentml.contents import read_contents
from qcml._mzidentml.log import Edit
from support import SHARED, check, codes, facts, line_with, shared

SOUND = Path(__file__).with_name("sound.mzid").read_text(encoding="utf-8")
CASES = "cases/submission"
NAMESPACE = "http://psidev.info/psi/pi/mzIdentML/1.2"
SEQ = "<Seq>MGRAEFVEVTKYICDNQDTISSKLKECCDK</Seq>"


def part(start, end):
    return SOUND[(first := SOUND.index(start)) : SOUND.index(end, first) + len(end)]


def term(accession):
    return re.search(f'<cvParam [^>]*accession="{accession}"[^>]*/>', SOUND)[0]


def planted(*replacements):
    text = SOUND
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text.encode()


THRESHOLD, SEARCH_TYPE = part("<Threshold>", "</Threshold>"), part("<SearchType>", "</SearchType>")
LOOPLINK = '<cvParam cvRef="PSI-MS" accession="MS:1003329" name="looplink spectrum identification item"/>'
SECOND_PROTEIN = part("<ProteinDetectionHypothesis", "</PeptideHypothesis>").replace("h1", "h2") + (
    '<cvParam cvRef="PSI-MS" accession="MS:1001594" name="sequence same-set protein"/></ProteinDetectionHypothesis>'
)
# The code, a text on the finding's line, and the replacements.
FAULTS = [
    ("XML_MALFORMED", "R&D", "Bos taurus", "R&D"),
    ("MZID_NAMESPACE", "<MzIdentML", "mzIdentML/1.2", "mzIdentML/1.2.0"),
    ("MZID_NAMESPACE", "<MzIdentML", f' xmlns="{NAMESPACE}"', ""),
    ("MZID_NAMESPACE", "<MzIdentML", NAMESPACE, "urn:x", "<cvList>", '<cvList xmlns="urn:x">'),
    ("VERSION_UNKNOWN", "<MzIdentML", '"1.2.0"', '"1.2.7"'),
    ("SCHEMA_VALUE", "<MzIdentML", '"1.2.0"', '"1.1.0"'),
    ("SCHEMA_VALUE", "<MzIdentML", "02-28", "02-29"),
    ("SCHEMA_VALUE", "<MzIdentML", "28T09", "28 09"),
    ("SCHEMA_VALUE", '"e3"', 'post="-"', 'post="]"'),
    ("SCHEMA_VALUE", '"e1"', '"false"', '"False"'),
    ("SCHEMA_VALUE", '"m1"', '"461.748"', '"nan"'),
    ("SCHEMA_VALUE", '"m1"', 'chargeState="2"', 'chargeState="2.0"'),
    ("SCHEMA_VALUE", "<Seq>", "MGRAEF", "MGR <!-- </ -->\n AEF"),
    ("SCHEMA_VALUE", "100%", "run.mgf", "100%.mgf"),
    ("SCHEMA_VALUE", "[1]", "run.mgf", "/data/run[1].mgf"),
    ("SCHEMA_MISSING", "<MzIdentML", part("<cvList>", "</cvList>"), ""),
    ("SCHEMA_MISSING", "<DBSequence", ' searchDatabase_ref="bovine"', ""),
    ("SCHEMA_MISSING", "<SpectrumIdentificationProtocol", THRESHOLD, ""),
    ("SCHEMA_UNEXPECTED", "<SearchType", SEARCH_TYPE, "", THRESHOLD, THRESHOLD + SEARCH_TYPE),
    ("SCHEMA_UNEXPECTED", "<Threshold", THRESHOLD, THRESHOLD * 2),
    ("SCHEMA_UNEXPECTED", "<Note", "<Inputs>", "<Inputs><Note><a/>text</Note>"),
    ("SCHEMA_UNEXPECTED", "<Inputs", "<Inputs>", "<Inputs>text"),
    ("SCHEMA_UNEXPECTED", '"e1"', "dBSequence_ref", "DBSequence_Ref"),
    ("ID_REPEATED", '"index=1"', 'id="r2"', 'id="r1"'),
    ("REFERENCE_DANGLING", '"e9"', 'peptideEvidence_ref="e2"', 'peptideEvidence_ref="e9"'),
    ("REFERENCE_DANGLING", '"peaks"', 'spectraData_ref="run"', 'spectraData_ref="peaks"'),
    ("REFERENCE_DANGLING", 'cvRef="MS"', 'cvRef="PSI-MS"', 'cvRef="MS"'),
    ("REFERENCE_DANGLING", "<Provider", 'analysisSoftware_ref="comet"', 'analysisSoftware_ref="x"'),
    ("REFERENCE_WRONG_KIND", "<InputSpectra", 'spectraData_ref="run"', 'spectraData_ref="bovine"'),
    ("CV_NAME_DRIFT", "MGF file", "MGF format", "MGF file"),
    ("CV_WRONG_VOCABULARY", "UNIMOD:4", 'cvRef="UNIMOD"', 'cvRef="PSI-MS"'),
    ("CV_VALUE_TYPE", "high", '"2.5"', '"high"'),
    ("CV_UNIT_MISSING", "MS:1001412", part(' unitCvRef="UO"', 'million"'), ""),
    ("MZID_TERM_WRONG", "Mascot", 'name="Comet"', 'name="Mascot"'),
    ("MZID_TERM_MISSING", "<SoftwareName", term("MS:1002251"), '<userParam name="mine"/>'),
    ("MZID_TERM_MISSING", "<ParentTolerance", term("MS:1001413"), ""),
    ("MZID_TERM_MISSING", '"g1"', term("MS:1002415"), ""),
    ("MZID_TERM_ADVISED", "<Person", term("MS:1000589"), ""),
    ("MZID_TERM_UNUSUAL", "</Seq>", "</Seq>", "</Seq>" + term("MS:1001083")),
    ("MZID_LOCATION_UNKNOWN", "UNKNOWN", "run.mgf", "UNKNOWN"),
    ("MZID_LOCATION_FORM", "C:", "run.mgf", r"file://C:\data\run.mgf"),
    ("MZID_SPECTRUM_ID", "35-35", "index=1", "35-35"),
    ("MZID_REPEATED", '"r2"', "index=1", "index=0"),
    ("MZID_REPEATED", '"twin"', "<PeptideEvidence ",
     part('<Peptide id="plain"', "</Peptide>").replace("plain", "twin") + "<PeptideEvidence "),
    ("MZID_REPEATED", '"twin"', "</SequenceCollection>",
     part('<PeptideEvidence id="e2"', "/>").replace("e2", "twin") + "</SequenceCollection>"),
    ("MZID_POSITION", '"e1"', 'start="4" end="11"', 'start="8" end="15"'),
    ("MZID_POSITION", '"e3"', 'start="24" end="30"', 'start="44" end="50"'),
    ("MZID_POSITION", '"e1"', SEQ, "", 'end="11"', 'end="12"'),
    ("MZID_POSITION_FROM_ZERO", '"e3"', 'start="24" end="30"', 'start="23" end="29"'),
    ("MZID_POSITION_FROM_ZERO", '"e1"', SEQ, "", 'start="4" end="11"', 'start="0" end="7"'),
    ("MZID_FLANK", '"e1"', 'pre="R"', 'pre="K"'),
    ("MZID_PROTEIN_LENGTH", "<DBSequence", 'length="30"', 'length="31"'),
    ("MZID_MODIFICATION_PLACE", "UNIMOD:4", 'location="3"', 'location="14"'),
    ("MZID_MODIFICATION_PLACE", "UNIMOD:4", 'location="3"', 'location="2"'),
    ("MZID_MODIFICATION_PLACE", "<Substitution", "</PeptideSequence></Peptide>",
     '</PeptideSequence><SubstitutionModification location="1" originalResidue="L" replacementResidue="I"/></Peptide>'),
    ("CV_UNIT_WRONG", "MS:1001412", '"UO:0000169" unitName="parts per million"', '"UO:0000010" unitName="second"'),
    ("MZID_MODIFICATION_MASS", "UNIMOD:35", 'UNIMOD:4" name="Carbamidomethyl', 'UNIMOD:35" name="Oxidation'),
    ("MZID_MODIFICATION_RULE", 'location="2"', '"DSS"', '"BS3"'),
    ("MZID_MODIFICATION_RULE", 'residues="."', "DSS_end", "DSS"),
    ("MZID_CALCULATED_MZ", '"m2"', "722.3247", "693.8139"),
    ("MZID_CALCULATED_MZ", '"m3"', '"633.3145"', '"633.35"'),
    ("MZID_NOT_CHECKED", '"m1"', 'chargeState="2"', 'chargeState="0"'),
    ("MZID_EVIDENCE_MISSING", '"m2"', '<PeptideEvidenceRef peptideEvidence_ref="e2"/>', ""),
    ("MZID_EVIDENCE_MISMATCH", '"e3" />', 'peptideEvidence_ref="e2"', 'peptideEvidence_ref="e3" '),
    ("MZID_GROUP_LEADER", '"g1"', 'MS:1002401" name="', 'MS:1002402" name="non-'),
    ("MZID_GROUP_LEADER", '"g1"', term("MS:1002415"), SECOND_PROTEIN + term("MS:1002415")),
    ("MZID_PROTEIN_COUNT", '"groups"', 'proteins" value="1"', 'proteins" value="2"'),
    ("MZID_CROSSLINK_UNPAIRED", 'location="2"', term("MS:1002510"),
     '<cvParam cvRef="PSI-MS" accession="MS:1001460" name="unknown modification"/>'),
    ("MZID_CROSSLINK_UNPAIRED", "LOOP", 'id="m2"', 'id="m2" name="LOOP"', 'value="3.5"/>', 'value="3.5"/>' + LOOPLINK),
    ("MZID_CROSSLINK_UNDECLARED", '"m3"', term("MS:1002494"), '<userParam name="none"/>'),
]  # fmt: skip
NUMBERED = [f"{number}-{fault[0]}" for number, fault in enumerate(FAULTS)]


def corpus():
    path = SHARED / CASES / "corpus/MANIFEST.tsv"
    if not path.exists():
        return [pytest.param({"file": "MANIFEST.tsv"}, id="absent")]
    with path.open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream, delimiter="\t", quoting=csv.QUOTE_NONE))
    return [pytest.param(row, id=row["file"]) for row in rows if row["file"].startswith("mzid/")]


def in_version(version):
    namespace = version if version == "1.1.1" else version[:3]
    return planted("mzIdentML/1.2", f"mzIdentML/{namespace}", '"1.2.0"', f'"{version}"')


def fixed(data, folder, **options):
    (folder / "in.mzid").write_bytes(data)
    repair = qcml.fix(folder / "in.mzid", folder / "out.mzid", **options)
    return (folder / "out.mzid").read_bytes(), repair


def test_what_the_crosslinking_extension_allows_meets_the_mapping_rules():
    several = '<cvParam cvRef="PSI-MS" accession="MS:1003332" name="identification based on multiple spectra" value="1"/>'
    pairs = (
        '<cvParam cvRef="PSI-MS" accession="MS:1002677" name="residue-pair-level global FDR" value="0.05"/>'
    )
    end = "</AnalysisProtocolCollection>"
    protocol = (
        '<ProteinDetectionProtocol id="links" analysisSoftware_ref="comet">'
        f"<Threshold>{pairs}</Threshold></ProteinDetectionProtocol>"
    )
    assert codes(check(planted(term("MS:1002252"), several, end, protocol + end), profile="strict")) == []


def measured(data):
    values = re.findall(rb'(?:MassToCharge|MassDelta|chargeState| value)="([^"]*)"', data)
    return [value.lower().removesuffix(b".0") for value in values]


def assert_fix_keeps_its_word(data, folder):
    before = check(data).findings
    once, repair = fixed(data, folder)
    after = repair.report.findings
    for code in {finding.code for finding in before + after}:
        left = sum(each.count for each in before if each.code == code and not each.fixable)
        assert sum(each.count for each in after if each.code == code) == left, code
    assert measured(once) == measured(data)
    if repair.changes:
        assert fixed(once, folder, warnings=True)[0] == once


@pytest.mark.parametrize("version", ["1.1.0", "1.1.1", "1.2.0", "1.3.0"])
def test_a_sound_file_has_no_finding(version):
    report = check(in_version(version), profile="strict")
    assert (report.format, report.version, report.findings) == ("mzIdentML", version, [])


@pytest.mark.parametrize("fault", FAULTS, ids=NUMBERED)
def test_a_planted_fault_is_the_only_finding(fault):
    code, marker, *replacements = fault
    data = planted(*replacements)
    assert [(each.code, each.line) for each in check(data).findings] == [(code, line_with(data, marker))]


@pytest.mark.parametrize("fault", FAULTS, ids=NUMBERED)
@pytest.mark.parametrize("other", [(), ('rank="1"', 'rank="top"')], ids=["alone", "in an invalid file"])
def test_fix_removes_exactly_what_is_marked(fault, other, tmp_path):
    if fault[0] == "XML_MALFORMED" and other:
        assert codes(fixed(planted(*fault[2:], *other), tmp_path)[1].report) == ["SCHEMA_VALUE"]
    else:
        assert_fix_keeps_its_word(planted(*fault[2:], *other), tmp_path)


def test_a_lone_half_of_a_crosslink():
    findings = check(planted('value="7"', 'value="8"')).warnings
    assert [each.code for each in findings] == ["MZID_CROSSLINK_UNPAIRED"] * 2


@pytest.mark.parametrize(
    "replacements",
    [
        ("MGRAEFVEVTKYI", "MGRAEFXEVTKYL"),
        (
            '<PeptideEvidenceRef peptideEvidence_ref="e2"/>',
            "",
            'MS:1001083" name="ms-ms',
            'MS:1001010" name="de novo',
        ),
        ('start="4" end="11"', 'start="10" end="33" frame="1"'),
        ('chargeState="2"', 'chargeState=" -2 "', "461.7477", "459.7331"),
        ("run.mgf", r"C:\My data\run.mgf"),
    ],
)
def test_what_is_no_fault(replacements):
    assert check(planted(*replacements), profile="strict").findings == []


def test_all_faults_come_in_one_pass_with_lines_past_65535():
    data = planted(
        "<Inputs>", "\n" * 70_000 + "<Inputs><Note/>", 'numResidues="30"', 'numResidues="x"', 'id="m4"', ""
    )
    assert [(each.code, each.line) for each in check(data).findings] == [
        ("SCHEMA_UNEXPECTED", line_with(data, "<Note")),
        ("SCHEMA_VALUE", line_with(data, "numResidues")),
        ("SCHEMA_MISSING", line_with(data, 'peptide_ref="acceptor" rank')),
    ]


def test_ledgers_on_disk_give_the_same_findings(monkeypatch):
    data = planted(
        'id="r3"', 'id="r1"', 'peptideEvidence_ref="e4"', 'peptideEvidence_ref="e9"', 'pre="R"', 'pre="K"'
    )
    in_memory = check(data).findings
    monkeypatch.setattr(ledger, "_ROWS_AT_ONCE", 2)
    monkeypatch.setattr(ledger, "_IN_MEMORY", 10)
    assert len(in_memory) == 3
    assert check(data).findings == in_memory


def test_habits_are_errors_only_in_the_strict_profile():
    data = planted("index=1", "35-35")
    assert check(data).valid
    assert not check(data, profile="strict").valid


def test_a_users_schema_applies(tmp_path):
    schema = tmp_path / "own.xsd"
    schema.write_text('<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="other"/></schema>')
    assert codes(check(planted(), schema=schema)) == ["SCHEMA_CUSTOM"]


def test_info_and_contents():
    counts = qcml.info(io.BytesIO(planted())).counts
    assert counts == {
        "runs": 1,
        "results": 3,
        "psms": 4,
        "peptides": 4,
        "proteins": 1,
        "groups": 1,
        "PRT": 0,
        "PEP": 0,
        "PSM": 4,
    }
    contents = read_contents(Source(io.BytesIO(planted())))
    line = line_with(planted(), '"m1"')
    assert contents.matches.row(0) == (
        line,
        "run",
        "index=0",
        "first",
        None,
        1,
        True,
        461.748,
        461.7477,
        2,
        "AEFVEVTK",
    )
    assert contents.evidence.row(1)[:5] == ("P02769", "YICDNQDTISSK", 12, 23, False)
    assert contents.spectra_data[0][:5] == ("run", "run.mgf", None, "MS:1001062", "MS:1000774")


@pytest.mark.parametrize(
    "replacements",
    [
        ("mzIdentML/1.2", "mzIdentML/1.2.0"),
        ('start="4" end="11"', 'start="3" end="10"', 'start="24" end="30"', 'start="23" end="30"'),
        ("dBSequence_ref", "DBSequence_Ref", 'post="-"', 'post="*"', "MGRAEF", "MGR\n AEF"),
        ("<?xml", "\ufeff<?xml"),
    ],
)
def test_fix_gives_back_the_sound_file(replacements, tmp_path):
    assert fixed(planted(*replacements), tmp_path, warnings=True)[0] == planted()


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_fix_recodes(encoding, tmp_path):
    right = planted("Bos taurus", "Bœuf µ")
    assert fixed(right.decode().encode(encoding), tmp_path, warnings=True)[0] == right


def test_fix_keeps_a_prefix(tmp_path):
    data = re.sub(
        rb"<(/?)(?=\w)",
        rb"<\1m:",
        planted(part("<cvList>", "</cvList>"), "", "xmlns=", "xmlns:m=", "/1.2", "/x"),
    )
    output, repair = fixed(data, tmp_path)
    assert repair.report.findings == []
    assert len(etree.fromstring(output).find(f"{{{NAMESPACE}}}cvList")) == 3


def test_a_sequence_with_an_element_inside_is_left_alone(tmp_path):
    data = planted("MGRAEF", "MGR <b>x</b> AEF")
    assert fixed(data, tmp_path)[0] == data


def test_an_edit_may_span_chunks():
    data = b"<a>\n<b x='>' y='1'>A B</b></a>"
    edits = [Edit(4, {"y": "2", "z": "&"}), Edit(4, text="AB")]
    for size in range(1, len(data) + 1):
        chunks = (data[start : start + size] for start in range(0, len(data), size))
        assert b"".join(fixer._edited(chunks, edits, "")) == b"""<a>\n<b x='>' y="2" z="&amp;">AB</b></a>"""


def test_uncertain_repairs_wait_for_the_user(tmp_path):
    data = planted(
        SEQ,
        "",
        'start="4" end="11"',
        'start="0" end="7"',
        'spectraData_ref="run"',
        'spectraData_ref="x"',
        "run.mgf",
        "UNKNOWN",
    )
    output, repair = fixed(data, tmp_path)
    assert output == data
    assert {each.code for each in repair.proposals} == {"MZID_POSITION_FROM_ZERO", "REFERENCE_DANGLING"}
    assert [each.key for each in repair.needs] == ["run-location"]
    output, repair = fixed(data, tmp_path, accept=["all"], facts={"run-location": "run.mgf"})
    assert repair.report.findings == []
    assert re.findall(rb'start="(\d+)" end="(\d+)"', output) == [(b"1", b"8"), (b"13", b"24"), (b"25", b"31")]
    assert fixed(output, tmp_path, accept=["all"])[0] == output


@pytest.mark.parametrize("row", corpus())
def test_the_corpus_gets_its_verdicts_and_counts(row, tmp_path):
    path = shared(f"{CASES}/corpus/{row['file']}")
    report = qcml.validate(path)
    assert (report.valid, report.version) == (row["expect"] == "valid", row["version"])
    if row["expect"] == "read_or_refuse":
        assert codes(report) == ["FORMAT_DRAFT"]
        return
    counts = qcml.info(path).counts
    assert {key: str(counts[key]) for key in facts(row)} == facts(row)
    if not report.valid and path.stat().st_size < 20_000:
        assert_fix_keeps_its_word(gzip.decompress(path.read_bytes()), tmp_path)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sound", set()),
        ("bare_ampersand", {"XML_MALFORMED"}),
        ("dangling_reference", {"REFERENCE_DANGLING"}),
        ("no_cvlist", {"SCHEMA_MISSING"}),
        ("wrong_namespace", {"MZID_NAMESPACE"}),
        ("star_as_flank", {"SCHEMA_VALUE"}),
        ("zero_based_start", {"MZID_POSITION_FROM_ZERO"}),
        ("byte_order_mark", {"FILE_NOT_PLAIN_UTF8"}),
    ],
)
def test_the_cases(name, expected, tmp_path):
    data = shared(f"{CASES}/cases/{name}.mzid").read_bytes()
    assert set(codes(check(data))) == expected
    assert fixed(data, tmp_path, accept=["all"])[1].report.findings == []


VALUES = ["", " ", "x", "A", "-", ".", "A C", "0", "-1", "+2", " 3 ", "1.5", "1e3", "INF", "nan", "true", "TRUE", "4294967296",
          "2026-01-31T23:59:59.5+02:00", "2026-04-31T10:00:00", "2026-01-01", "comet", "e1", "m2", "PSI-MS"]  # fmt: skip


def mutate(root, choose):
    elements = list(root.iter())
    element, other = choose(elements[1:]), choose(elements)
    kind, key = choose(range(10)), choose(other.keys() or ["id"])
    if kind == 0:
        element.getparent().remove(element)
    elif kind == 1:
        element.addnext(copy.deepcopy(element))
    elif kind == 2:
        other.insert(choose(range(len(other) + 1)), copy.deepcopy(element))
    elif kind == 3:
        element.getparent().insert(0, element)
    elif kind == 4:
        other.attrib.pop(key, None)
    elif kind == 5:
        element.set(key, other.get(key, ""))
    elif kind == 6:
        element.text = choose(VALUES)
    else:
        other.set(key, choose(VALUES))


@pytest.mark.parametrize("version", ["1.1.0", "1.1.1", "1.2.0", "1.3.0"])
def test_mutated_files_get_the_official_verdict(version, rounds=80):
    official = etree.XMLSchema(file=shared(f"{CASES}/reference/mzIdentML{version}.xsd"))
    choose, verdicts = random.Random(version).choice, []
    for _ in range(rounds):
        root = etree.fromstring(in_version(version))
        mutate(root, choose)
        data = etree.tostring(root)
        errors = [each for each in check(data).errors if each.layer == "schema"]
        verdicts.append(official.validate(etree.fromstring(data)))
        assert (not errors) == verdicts[-1], (errors, official.error_log)
    assert 0.15 < sum(verdicts) / rounds < 0.85
