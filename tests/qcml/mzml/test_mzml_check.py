"""mzML's rules and repairs, on a small made-up run and on real files."""

import copy
import csv
import gzip
import hashlib
import random
import re
from pathlib import Path

import pytest
from lxml import etree

import qcml
from qcml._mzml.landmarks import Landmarks
from qcml._rules import user_schema
from qcml._rules.any_uri import is_any_uri
from qcml_sdk.simulation import Settings, simulate
from support import SHARED, check, codes, line_with, peer, shared

PLAIN = Path(__file__).with_name("small.mzML").read_text(encoding="utf-8")
NAMESPACE = "http://psi.hupo.org/ms/mzml"
VERDICTS = SHARED / "cases/submission/corpus/MZML_VERDICTS.tsv"


def indexed(content=PLAIN, encoding="utf-8"):
    start = f'<?xml version="1.0" encoding="{encoding}"?>\n<indexedmzML xmlns="{NAMESPACE}">\n'
    data = (start + content).encode(encoding)
    entries = [
        b'<offset idRef="%s">%d</offset>\n' % (each[1], each.start())
        for each in re.finditer(rb'(?m)^<spectrum [^>]*?id="([^"]*)"', data)
    ]
    index = b'<indexList count="1">\n<index name="spectrum">\n%s</index>\n</indexList>\n' % b"".join(entries)
    data += index + b"<indexListOffset>%d</indexListOffset>\n<fileChecksum>" % len(data)
    return data + hashlib.sha1(data).hexdigest().encode() + b"</fileChecksum>\n</indexedmzML>\n"


def changed(old, new, text=PLAIN):
    assert old in text
    return text.replace(old, new, 1)


def repaired(folder, data, **options):
    """The repair and its output. A second one must change nothing."""
    source, first, second = (folder / f"{name}.mzML" for name in ("source", "first", "second"))
    source.write_bytes(data)
    repair = qcml.fix(source, first, **options)
    assert qcml.fix(first, second, **options).changes == [], repair.report.findings
    assert second.read_bytes() == first.read_bytes()
    return repair, first.read_bytes()


def arrays(data):
    return re.findall(rb"<binary>([^<]*)<", data)


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode(),
        indexed(),
        gzip.compress(indexed()),
        indexed(changed("made up", "Müller"), "ISO-8859-1"),
        indexed(PLAIN.replace("\n", "\r\n")),
        indexed(
            changed("<userParam", '<!-- <spectrum id="x"> <fileChecksum> --><?a <indexList ?><userParam')
        ),
        changed("file:///data", "file://C:\\My data").encode(),
    ],
    ids=["plain", "indexed", "gzip", "latin-1", "crlf", "comments", "windows location"],
)
def test_a_sound_file_has_no_finding_even_when_strict(data):
    report = check(data, profile="strict")
    assert (report.format, report.version, report.findings) == ("mzML", "1.1.0", [])


@pytest.mark.parametrize(
    ("old", "new", "code", "severity"),
    [
        (f' xmlns="{NAMESPACE}"', ' xmlns="urn:other"', "MZML_NAMESPACE", "error"),
        (f' xmlns="{NAMESPACE}" version', " version", "MZML_NAMESPACE", "error"),
        (f' xmlns="{NAMESPACE}"', ' xmlns=":"', "MZML_NAMESPACE", "error"),
        (NAMESPACE, "http://psi.hupo.org/schema_revision/mzML_1.0.0", "FORMAT_DRAFT", "error"),
        ('version="1.1.0"', 'version="2"', "VERSION_UNKNOWN", "warning"),
        ('<software id="writer" version="1"', '<software id="writer" ', "SCHEMA_MISSING", "error"),
        ("<userParam", "<remark/><userParam", "SCHEMA_UNEXPECTED", "error"),
        ("<scan>", "<scan>text", "SCHEMA_UNEXPECTED", "error"),
        ('order="0"', 'order="first"', "SCHEMA_VALUE", "error"),
        ('id="scan=2"', 'id="second"', "SCHEMA_VALUE", "error"),
        ("2024-03-01T10:00:00Z", "1 March", "SCHEMA_VALUE", "error"),
        ("file:///data", "file:///100%", "SCHEMA_VALUE", "error"),
        ('id="raw"', 'id="1.raw"', "ID_INVALID", "error"),
        ('<software id="writer"', '<software  id="writer" version="0"><x', "XML_MALFORMED", "error"),
        ('index="1" id="scan=2"', 'index="1" id="scan=1"', "ID_REPEATED", "error"),
        ('softwareRef="writer"', 'softwareRef="other"', "REFERENCE_DANGLING", "error"),
        ('unitCvRef="UO"', 'unitCvRef="units"', "REFERENCE_DANGLING", "error"),
        ('ref="stored"', 'ref="lost"', "REFERENCE_DANGLING", "error"),
        ('spectrumRef="scan=1"', 'spectrumRef="scan=9"', "REFERENCE_DANGLING", "error"),
        ('Ref="machine"', 'Ref="writer"', "REFERENCE_WRONG_KIND", "error"),
        ('<spectrumList count="2"', '<spectrumList count="3"', "MZML_COUNT", "warning"),
        ('<scanList count="1"', '<scanList count="2"', "MZML_COUNT", "warning"),
        ('index="1"', 'index="5"', "MZML_POSITION", "warning"),
        ('encodedLength="24"', 'encodedLength="16"', "MZML_ENCODED_LENGTH", "error"),
        ('arrayLength="2"', 'arrayLength="3"', "MZML_ARRAY_LENGTH", "error"),
        ('"MS:1000579" name="MS1 spectrum"', '"MS:1000579" name="survey"', "CV_NAME_DRIFT", "warning"),
        ('"MS:1001911" name="Q Exactive"', '"MS:1001911" name="LTQ"', "CV_NAME_MISMATCH", "warning"),
        ('"MS:1001911" name="Q Exactive"', '"MS:19" name="new"', "CV_TERM_UNKNOWN", "warning"),
        (
            'cvRef="MS" accession="MS:1001911"',
            'cvRef="UO" accession="MS:1001911"',
            "CV_WRONG_VOCABULARY",
            "warning",
        ),
        ('"MS:1001911" name="Q Exactive"', '"MS:1000484" name="orbitrap"', "MZML_TERM_MISSING", "warning"),
        ('value="1.5"', 'value="1,5"', "CV_VALUE_TYPE", "error"),
        ('value="2"', 'value="2.5"', "CV_VALUE_FRACTIONAL", "warning"),
        ('value="1.5"', 'value=""', "MZML_VALUE_MISSING", "warning"),
        (
            ' unitCvRef="UO" unitAccession="UO:0000010" unitName="second"/>',
            " />",
            "CV_UNIT_MISSING",
            "warning",
        ),
        ('"UO:0000010" unitName="second"', '"UO:0000221" unitName="dalton"', "CV_UNIT_WRONG", "warning"),
    ],
)
def test_a_planted_fault_is_found_alone_on_its_line(old, new, code, severity):
    line = line_with(PLAIN.encode(), old)
    report = check(changed(old, new).encode())
    assert [(each.code, each.severity, each.line) for each in report.findings] == [(code, severity, line)]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("WUAAAA", "WU!AAA", {"MZML_ARRAY_DAMAGED"}),
        ('"MS:1000576" name="no compression"', '"MS:1000574" name="zlib compression"', {"MZML_ARRAY_DAMAGED"}),
        ('"MS:1000523" name="64-bit float"', '"MS:1000521" name="32-bit float"', {"MZML_ARRAY_LENGTH"}),
        ('"MS:1000523" name="64-bit float"', '"MS:1001479" name="null-terminated ASCII string"', {"MZML_NOT_CHECKED"}),
        ("<userParam", '<cvParam cvRef="MS" accession="MS:1000128" name="profile spectrum"/><userParam',
         {"MZML_TERMS_CONTRADICT"}),
        ('id="raw"', 'id="machine"', {"ID_REPEATED"}),
    ],
)  # fmt: skip
def test_a_fault_that_shows_at_another_element(old, new, expected):
    assert set(codes(check(changed(old, new).encode()))) == expected


def test_the_main_arrays_must_all_have_the_default_length():
    shorter = changed('"24" arrayLength="2"', '"12" arrayLength="1"', changed("8D8AAAAAAAAAQA==", "8D8="))
    assert [(each.code, each.severity) for each in check(shorter.encode()).findings] == [
        ("MZML_ARRAY_LENGTH", "error")
    ]
    both = changed(
        'Length="24">', 'Length="24" arrayLength="2">', changed('Length="2"', 'Length="5"')
    ).encode()
    assert [(each.code, each.severity) for each in check(both).findings] == [
        ("MZML_ARRAY_LENGTH", "warning")
    ] * 2
    assert not check(both, profile="strict").valid


def test_an_array_that_is_too_long_to_decode_does_not_stop_a_repair(tmp_path):
    text = changed('arrayLength="2"', 'arrayLength="2147483648"', changed('count="2"', 'count="3"'))
    repair, _ = repaired(tmp_path, text.encode())
    assert codes(repair.report) == ["LIMIT_EXCEEDED"]


def test_a_large_file_is_said_to_be_checked_partly_by_a_schema_of_the_user(tmp_path, monkeypatch):
    monkeypatch.setattr(user_schema, "_LARGEST_TREE", 10)
    (tmp_path / "any.xsd").write_text(
        f'<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="{NAMESPACE}"><element name="mzML"/></schema>'
    )
    assert codes(check(PLAIN.encode(), schema=tmp_path / "any.xsd")) == ["SCHEMA_CUSTOM_PARTLY"]


def test_faults_after_an_unexpected_element_are_found_too():
    text = changed(
        "<userParam", "<remark/>\n<userParam bad='1'", changed('arrayLength="2"', 'arrayLength="x"')
    )
    assert codes(check(text.encode())) == ["SCHEMA_UNEXPECTED", "SCHEMA_UNEXPECTED", "SCHEMA_VALUE"]


def test_lines_are_right_in_a_long_file():
    data = changed('index="1"', 'index="x"', changed("<spectrum ", "\n" * 70_000 + "<spectrum ")).encode()
    assert [each.line for each in check(data).findings] == [line_with(data, 'index="x"')]


@pytest.mark.parametrize(
    ("pattern", "new", "expected"),
    [
        (rb'(?<="scan=2">)\d+(?=</off)', b"7", {"MZML_INDEX_OFFSET", "MZML_CHECKSUM"}),
        (rb"(?<=<indexListOffset>)\d+", b"7", {"MZML_INDEX_OFFSET", "MZML_CHECKSUM"}),
        (rb"\n", b"\r\n", {"MZML_INDEX_OFFSET", "MZML_CHECKSUM"}),
        (rb'<offset idRef="scan=2".*', b"", {"MZML_INDEX_INCOMPLETE", "MZML_CHECKSUM"}),
        (rb"</index>", b'<offset idRef="scan=3">9</offset></index>', {"MZML_INDEX_SURPLUS", "MZML_CHECKSUM"}),
        (rb'(<offset idRef="scan=2".*)', rb"\1\1", {"MZML_INDEX_SURPLUS", "MZML_CHECKSUM"}),
        (rb"made up", b"made UP", {"MZML_CHECKSUM"}),
        (rb"(?<=<fileChecksum>)\w+", b"0", {"MZML_CHECKSUM_ABSENT"}),
        (rb"(?s)<indexList .*</fileChecksum>", b"", {"SCHEMA_MISSING"}),
        (rb'(?s)<offset idRef="scan=2".*', b"", {"XML_MALFORMED"}),
        (rb'count="1">\n<index ', b'count="4">\n<index ', {"MZML_COUNT", "MZML_CHECKSUM"}),
        (rb'encodedLength="24"', b'encodedLength="42"', {"MZML_ENCODED_LENGTH", "MZML_CHECKSUM"}),
        (rb'<spectrumList count="2"', b"<spectrumList count='200'", {"MZML_COUNT", "MZML_INDEX_OFFSET", "MZML_CHECKSUM"}),
    ],
)  # fmt: skip
def test_a_broken_index_is_found_and_rebuilt(tmp_path, pattern, new, expected):
    data = re.sub(pattern, new, indexed())
    report = check(data)
    assert set(codes(report)) == expected and all(each.fixable for each in report.findings)
    repair, output = repaired(tmp_path, data, warnings=True)
    assert repair.report.findings == [] and arrays(output) == arrays(data)
    start, _, rest = output.partition(b"<fileChecksum>")
    assert rest[:40].decode() == hashlib.sha1(start + b"<fileChecksum>").hexdigest()
    offsets = [int(each) for each in re.findall(rb">(\d+)</offset>", output)]
    assert offsets == [each.start() for each in re.finditer(b"<spectrum ", output)]


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_file_that_an_editor_saved_again_becomes_utf8(tmp_path, encoding):
    data = indexed(changed("made up", "Müller")).decode().encode(encoding)
    assert all(each.fixable for each in check(data).findings)
    repair, output = repaired(tmp_path, data, warnings=True)
    assert repair.report.findings == [] and "Müller" in output.decode()


def test_a_file_with_prefixes_gets_an_index_with_them(tmp_path):
    data = re.sub(rb"<(/?)(?=\w)", rb"<\1m:", indexed()).replace(b"xmlns=", b"xmlns:m=")
    assert set(codes(check(data))) == {"MZML_INDEX_OFFSET", "MZML_CHECKSUM"}
    assert repaired(tmp_path, data)[0].report.findings == []


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (indexed()[:3000], "XML_MALFORMED"),
        (indexed(PLAIN + PLAIN), "MZML_FRAME"),
        (indexed() + indexed(), "XML_MALFORMED"),
    ],
    ids=["cut in the spectra", "two runs", "two files"],
)
def test_a_repair_that_would_lose_data_is_refused(tmp_path, data, code):
    report = check(data)
    assert code in codes(report) and not any(each.fixable for each in report.findings)
    with pytest.raises(qcml.ReadError, match="needs a person"):
        repaired(tmp_path, data)
    assert not (tmp_path / "first.mzML").exists()


@pytest.mark.parametrize(
    ("text", "code", "result"),
    [
        (PLAIN.replace('"writer"', '"1 writer"'), "ID_INVALID", b'softwareRef="_1_writer"'),
        (changed('Ref="scan=1"', 'Ref="scan=9"'), "REFERENCE_DANGLING", b'externalSpectrumID="scan=9"'),
        (changed('index="1"', 'index="15"'), "MZML_POSITION", b'index="1" id="scan=2"'),
    ],
    ids=["id", "reference", "position"],
)
def test_an_uncertain_repair_waits_for_consent(tmp_path, text, code, result):
    repair, output = repaired(tmp_path, indexed(text), warnings=True)
    assert output == indexed(text) and [each.code for each in repair.proposals] == [code]
    repair, output = repaired(tmp_path, indexed(text), accept=[code])
    assert repair.report.findings == [] and result in output


@pytest.mark.parametrize("size", [1, 7, 300])
def test_landmarks_do_not_depend_on_where_the_pieces_end(size):
    data, landmarks = indexed(changed("<userParam", "<!-- <spectrum > --><userParam")), Landmarks(False)
    for start in range(0, len(data), size):
        landmarks.feed(data[start : start + size])
    assert list(landmarks.offsets["spectrum"]) == [
        int(each) for each in re.findall(rb">(\d+)</offset>", data)
    ]
    assert f">{landmarks.checksum}<".encode() in data


def test_addresses_get_the_verdicts_that_java_17_gave():
    accepted = [
        "file://C:\\data",
        "C:\\d\\[a]",
        "ftp://[::1]/a",
        "file:///",
        "file:///a b#c",
        "\\\\srv\\share",
        "",
    ]
    refused = [
        "file:///d/[a]/b",
        "http://[a",
        "file://",
        "file:#a",
        "://a",
        "1a:b",
        "file:///1%",
        "a#b#c",
        "//",
    ]
    assert [each for each in accepted + refused if is_any_uri(each)] == accepted


@pytest.mark.parametrize("largest_tree", [10**6, 10], ids=["tree", "stream"])
def test_a_schema_of_the_user_applies(monkeypatch, largest_tree):
    monkeypatch.setattr(user_schema, "_LARGEST_TREE", largest_tree)
    xsd = shared("cases/submission/reference/mzML1.1.0.xsd")
    data = changed(
        "file:///data", "file://C:\\data", changed("<run ", "\n" * 70_000 * (largest_tree == 10) + "<run ")
    )
    report = check(data.encode(), schema=xsd)
    # Version 1.1.0 wants an XML name as the run's id.
    assert [(each.code, each.line) for each in report.errors] == [
        ("SCHEMA_CUSTOM", line_with(data.encode(), "<run "))
    ]
    assert check(data.replace("1st run", "run").encode(), schema=xsd).valid
    assert not check(
        data.replace("1st run", "run").replace('Ref="scan=1"', 'Ref="a"').encode(),
        schema=xsd,
        ignore=["REFERENCE_DANGLING"],
    ).valid


def mutants(count, seed):
    rng = random.Random(seed)
    values = ["", " ", "x", "-1", "7", "1.5", "a b", "MS", "writer", "scan=1", "scan=2", "a=b c"]
    for _ in range(count):
        root = etree.fromstring(indexed())
        elements = list(root.iter())
        element, other = rng.choice(elements[1:]), rng.choice(elements)
        key = rng.choice([*element.attrib, "added"])
        kind = rng.choice(["drop", "copy", "move", "rename", "text", "unset", "set", "set", "swap"])
        if kind == "drop":
            element.getparent().remove(element)
        elif kind == "copy":
            element.addnext(copy.deepcopy(element))
        elif kind == "move" and element not in (other, *other.iterancestors()):
            other.insert(rng.randint(0, len(other)), element)
        elif kind == "rename":
            element.tag = other.tag
        elif kind == "text":
            element.text = rng.choice(values)
        elif kind == "unset":
            element.attrib.pop(key, None)
        elif kind == "set":
            element.set(key, rng.choice(values))
        elif kind == "swap":
            element.getparent().append(element)
        yield f"{kind} {key} of {element.tag}, line {element.sourceline}", etree.tostring(root)


def test_mutants_get_the_verdict_of_the_official_schema(count=150, seed=1):
    xsd = str(shared("cases/submission/reference/mzML1.1.3_idx.xsd"))
    by_lxml, by_xmlschema = etree.XMLSchema(file=xsd), peer("xmlschema").XMLSchema(xsd, allow="local")
    verdicts = []
    for change, data in mutants(count, seed):
        root = etree.fromstring(data)
        # libxml2 misses references that name nothing, where no key of the schema covers them.
        expected = by_lxml.validate(root) and by_xmlschema.is_valid(root, use_location_hints=False)
        errors = check(data).errors
        if expected:
            assert [each for each in errors if each.layer == "schema"] == [], change
        else:
            # The schema's keys and its base64 type are rules of their own here.
            also = ("REFERENCE_WRONG_KIND", "MZML_ARRAY_DAMAGED")
            assert any(each.layer == "schema" or each.code in also for each in errors), change
        verdicts.append(expected)
    assert 0.1 < sum(verdicts) / count < 0.5


def test_a_finding_is_fixable_exactly_when_fix_removes_it(tmp_path, count=60, seed=2):
    for change, data in mutants(count, seed):
        before = check(data).findings
        try:
            repair, output = repaired(tmp_path, data, warnings=True)
        except qcml.ReadError:
            assert not any(each.fixable for each in before), change
            continue
        left = sorted((each.code, each.subject or "") for each in repair.report.findings)
        assert left == sorted((each.code, each.subject or "") for each in before if not each.fixable), change
        assert arrays(output) == arrays(data), change


def verdict_rows():
    if not VERDICTS.exists():
        return [pytest.param({"file": "absent"}, id="absent")]
    with VERDICTS.open(encoding="utf-8", newline="") as stream:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(stream, delimiter="\t")]


@pytest.mark.parametrize("row", verdict_rows())
def test_real_files_get_their_stated_verdicts(row):
    report = qcml.validate(shared(f"corpus/spectra/{row['file']}"))
    # `expect` is the XSD's verdict, which knows nothing of offsets.
    others = [each for each in report.errors if not each.code.startswith("MZML_INDEX")]
    assert bool(others) == (row["expect"] == "invalid")
    if {"FORMAT_DRAFT", "XML_MALFORMED"} & set(codes(report)):
        return
    found = {(each.code, each.subject) for each in report.findings}
    missed = ("MZML_INDEX_OFFSET", "MZML_INDEX_INCOMPLETE")
    bad = sum(
        each.count for each in report.findings if each.code in missed and each.subject != "indexListOffset"
    )
    stated = int(row["bad_offsets"].partition("/")[0] or 0)
    assert bad >= stated and bool(bad) == bool(stated)
    assert (("MZML_COUNT", "spectrumList") in found) == ("stated" in row["spectrum_count"])
    if ("SCHEMA_MISSING", "indexList") not in found:
        assert (("MZML_INDEX_OFFSET", "indexListOffset") in found) == (row["index_list_offset"] == "wrong")
        has_no_checksum = any(code.startswith("MZML_CHECKSUM") for code, _ in found)
        assert has_no_checksum == (row["file_checksum"] in ("wrong", "placeholder"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("id_starts_with_digit", ["ID_INVALID"]),
        ("index_shifted", ["MZML_INDEX_OFFSET"] * 3),
        ("index_incomplete", ["MZML_INDEX_INCOMPLETE"]),
        ("windows_location", []),
    ],
)
def test_the_cases(name, expected):
    assert codes(qcml.validate(shared(f"cases/submission/cases/{name}.mzML"))) == expected


@pytest.mark.parametrize(
    "name", ["corpus/spectra/IM_FAIMS_test.mzML.gz", "cases/spectra/orbitrap_velos_sliced.converted.mzML.gz"]
)
def test_other_programs_read_a_rebuilt_index_by_random_access(tmp_path, name):
    data = shared(name).read_bytes()
    data = gzip.decompress(data) if name.endswith(".gz") else data
    repair, output = repaired(tmp_path, data)
    assert repair.report.valid and arrays(output) == arrays(data)
    xsd = etree.XMLSchema(file=str(shared("cases/submission/reference/mzML1.1.3_idx.xsd")))
    xsd.validate(etree.fromstring(output))
    assert [each.message for each in xsd.error_log if "anyURI" not in each.message] == []
    with qcml.spectra.open(shared(name)) as file:
        spectra = [(each.native_id, each.intensity.tolist()) for each in file]
    vocabulary = peer("psims.controlled_vocabulary.controlled_vocabulary").ControlledVocabulary.from_obo(
        peer("psims.controlled_vocabulary.vendor")._use_vendored_psims_obo()
    )
    on_disc = peer("pyopenms").OnDiscMSExperiment()
    assert on_disc.openFile(str(tmp_path / "first.mzML"))
    # This reader takes its offsets from the file's index, where the usual one builds its own.
    with peer("pyteomics.mzml").PreIndexedMzML(str(tmp_path / "first.mzML"), cv=vocabulary) as reader:
        for position, (id, intensities) in reversed(list(enumerate(spectra))):
            assert reader.get_by_id(id)["intensity array"].tolist() == intensities
            assert sorted(on_disc.getSpectrum(position).get_peaks()[1]) == pytest.approx(sorted(intensities))


def test_simulated_mzml_is_valid_even_when_strict(tmp_path):
    run = simulate(tmp_path, Settings(minutes=1))
    assert qcml.validate(run.mzml, profile="strict").findings == []
