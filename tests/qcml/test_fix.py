"""`fix` on qcML and mzQC. mzTab has its own tests."""

import gzip
import json
import re
from collections import Counter

import pytest
from lxml import etree

import mutation
import qcml
from support import EXAMPLES, corpus_file, manifest, planted, run_qcml, shared

QCML, MZQC = "good/two_runs.qcML", "good/two_runs.mzQC"


def fixed(tmp_path, content, **options):
    """The repair and its output, once it is shown that the original stays and that a second fix changes nothing."""
    source, first, second = (tmp_path / name for name in ("source", "first", "second"))
    source.write_bytes(content)
    repair = qcml.fix(source, first, **options)
    assert qcml.fix(first, second, **options).changes == []
    assert source.read_bytes() == content and first.read_bytes() == second.read_bytes()
    assert [
        each.message
        for each in repair.report.findings
        if each.fixable and (repair.changes or options.get("warnings"))
    ] == []
    return repair, first.read_bytes()


def values(document):
    return [[repr(metric.value) for metric in entry.metrics] for entry in document.entries]


@pytest.mark.parametrize(
    ("example", "old", "new"),
    [
        (QCML, "http://www.prime-xs.eu/ms/qcml", "https://github.com/qcML/qcml"),
        (QCML, ' xmlns="http://www.prime-xs.eu/ms/qcml"', ""),
        (QCML, 'version="0.0.8"', 'version="8"'),
        (QCML, 'cvRef="QC"', 'cvRef="nowhere"'),
        (QCML, 'cvRef="QC" ', ""),
        (QCML, '<runQuality ID="', '<runQuality ID="2026 '),
        (QCML, 'ID="ms1_1"', 'ID="ms2_1"'),
        (QCML, 'ID="ms1_1"', 'ID="ms1_1" uri="R&D"'),
        (
            QCML,
            "</qcML>",
            '<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"/></qcML>',
        ),
        (QCML, "limits.txt", "R&D; &amp &micro;"),
        (QCML, "http://www.prime-xs.eu/ms/qcml", "https://example.org/?a&amp;b"),
        (QCML, '<runQuality ID="HeLa_02"', '<runQuality id="HeLa_02"'),
        (QCML, '<cv ID="QC"', '</cvList><cvList><cv ID="QC"'),
        (QCML, "https://github.com/qcML/qcML-development/blob/master/cv/", "/data/100%/"),
        (MZQC, '"label": "HeLa_01"', '"label": null'),
        (MZQC, '"label": "HeLa_01",', ""),
        (MZQC, '"label": "HeLa_01"', '"label": "HeLa_02"'),
        (MZQC, '"1.0.0"', '"1.0"'),
        (MZQC, "file:///data/", "C:\\\\my data\\\\"),
        (MZQC, '"value": 9120', '"value": "9120"'),
        (MZQC, '"accession": "MS:4000059"', '"accession": "ms: 4000059"'),
        (MZQC, '{"accession": "UO:0000189", "name": "count unit"}', '"count unit"'),
    ],
)
def test_a_planted_fault_is_marked_and_repaired_and_values_stay(tmp_path, example, old, new):
    (tmp_path / "faulty").write_bytes(content := planted(example, old, new))
    errors = qcml.validate(tmp_path / "faulty").errors
    assert errors and all(each.fixable for each in errors)
    repair, _ = fixed(tmp_path, content)
    assert repair.changes and repair.report.valid
    assert values(qcml.read(tmp_path / "first")) == values(qcml.read(EXAMPLES / example))


def test_a_valid_file_is_copied_unless_its_warnings_are_asked_for(tmp_path):
    document = json.loads((EXAMPLES / MZQC).read_text())
    metrics = document["mzQC"]["runQualities"][0]["qualityMetrics"]
    metrics[:] = [
        {"accession": "MS:4000059", "name": "MS1 count", "value": 5},
        {
            "accession": "MS:4000055",
            "name": "MS1 quarter RT fraction",
            "value": [0.25, 0.25, 0.25, "SPELLED"],
        },
    ]
    content = json.dumps(document).replace('"SPELLED"', "2.50E-1").encode()
    assert fixed(tmp_path, content)[1] == content
    repair, output = fixed(tmp_path, content, warnings=True)
    first, second = json.loads(output)["mzQC"]["runQualities"][0]["qualityMetrics"]
    assert (first["name"], first["unit"]["accession"], second["accession"]) == (
        "number of MS1 spectra",
        "UO:0000189",
        "MS:4000184",
    )
    assert b"2.50E-1" in output and repair.report.findings == []


def test_the_command_lists_changes_and_names_the_option_for_what_is_left(tmp_path):
    source, output = EXAMPLES / "faulty/four_faults.mzQC", tmp_path / "out.mzQC.gz"
    done = run_qcml("fix", source, "-o", output)
    assert done.status == 1 and "lost the quotes around 9120" in done.out and "--timezone" in done.out
    run_qcml("fix", source, "-o", output, "--timezone", "Europe/Brussels")
    repaired = gzip.decompress(output.read_bytes())
    assert (
        b'"2026-03-02T09:30:00+01:00"' in repaired
        and b'"MS:4000059",\n            "name": "number of MS2 spectra"' in repaired
    )
    assert run_qcml("fix", output, "-o", output).status == 2


@pytest.mark.parametrize(
    "content", [planted(QCML, "</runQuality>", ""), planted(MZQC, '"value": 9120', '"value": 9120 1')]
)
def test_broken_syntax_is_named_and_nothing_is_written(tmp_path, content):
    (tmp_path / "broken").write_bytes(content)
    done = run_qcml("fix", tmp_path / "broken", "-o", tmp_path / "out")
    assert (
        done.status == 1
        and re.search(r"broken:\d+.*needs a person", done.err)
        and not (tmp_path / "out").exists()
    )


def test_a_repeated_key_is_never_resolved_by_dropping_a_value(tmp_path):
    content = planted(MZQC, '"value": 9120', '"value": "9120", "value": 1')
    (tmp_path / "a").write_bytes(content)
    assert (
        not qcml.fix(tmp_path / "a", tmp_path / "b").report.valid and (tmp_path / "b").read_bytes() == content
    )


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_another_encoding_becomes_utf8(tmp_path, encoding):
    _, output = fixed(tmp_path, planted(MZQC, "HeLa_01", "Café").decode().encode(encoding), warnings=True)
    assert json.loads(output.decode())["mzQC"]["runQualities"][0]["metadata"]["label"] == "Café"


@pytest.mark.parametrize("label", ["表示", "表"])
def test_cp932_is_named_as_the_cause_and_repaired_once(tmp_path, label):
    # The second byte of 表 is that of a backslash. The date's fault stays, so a second fix has to look again.
    content = planted(MZQC, '"label": "HeLa_01"', f'"label": "{label}"').replace(b"+01:00", b"")
    _, output = fixed(tmp_path, content.decode().encode("cp932"), encoding="cp932")
    assert json.loads(output) == json.loads(content)
    (finding,) = qcml.validate(tmp_path / "source").findings
    assert finding.code == "FILE_ENCODING" and "not UTF-8" in finding.message
    done = run_qcml("fix", tmp_path / "source", "-o", tmp_path / "out")
    assert "--encoding cp932" in done.err and "needs a person" not in done.err


def test_a_repeated_key_is_seen_in_a_code_page_too(tmp_path):
    text = planted(MZQC, '"label": "HeLa_01"', '"label": "表示", "label": "b"').decode()
    assert fixed(tmp_path, text.encode("cp932"), encoding="cp932")[1] == text.encode("cp932")


def test_qcml_whose_only_fault_is_its_code_page_is_recoded(tmp_path):
    content = planted(QCML, "limits", "表示").decode().encode("cp932")
    repair, output = fixed(tmp_path, content, encoding="cp932")
    assert repair.report.valid and "表示.txt" in output.decode()


def test_an_ampersand_keeps_its_characters_unless_a_dtd_may_define_it(tmp_path):
    content = planted(QCML, "limits.txt", "R&D; a&amp b &lt;")
    threshold = etree.fromstring(fixed(tmp_path, content)[1]).find(".//{*}threshold")
    assert threshold.get("thresholdFilename") == "R&D; a&amp b <"
    with pytest.raises(qcml.QcmlError, match="&D; is not defined"):
        fixed(tmp_path, content.replace(b"<qcML ", b'<!DOCTYPE qcML SYSTEM "a.dtd"><qcML '))


def test_a_set_follows_its_run_when_ids_collide(tmp_path):
    content = planted(QCML, '"HeLa_01"', '"a b"').replace(b'"HeLa_02"', b'"a:b"')
    root = etree.fromstring(fixed(tmp_path, content)[1])
    first, second = (run.get("ID") for run in root.iterfind("{*}runQuality"))
    assert first != second == root.find("{*}setQuality")[0].get("value")


@pytest.mark.parametrize(
    "changes",
    [
        {b"<cvList>": b'<cvList xmlns="">'},
        {b"<qcML xmlns=": b"<q:qcML xmlns:q=", b"</qcML>": b"</q:qcML>"},
    ],
)
def test_parts_outside_the_namespace_are_brought_in(tmp_path, changes):
    content = (EXAMPLES / QCML).read_bytes()
    for old, new in changes.items():
        content = content.replace(old, new)
    repair, output = fixed(tmp_path, content)
    assert repair.report.valid and len(etree.fromstring(output).findall(".//{*}cv")) == 2


@pytest.mark.parametrize("other", ["MS:4000184", "ms:4000184", "MS:4000055"])
def test_an_obsolete_term_stays_if_its_successor_would_stand_twice(tmp_path, other):
    document = json.loads((EXAMPLES / MZQC).read_text())
    document["mzQC"]["runQualities"][0]["qualityMetrics"] = [
        {"accession": each, "value": [0.25] * 4} for each in ("MS:4000055", other)
    ]
    (tmp_path / "a").write_text(json.dumps(document))
    qcml.fix(tmp_path / "a", tmp_path / "b")
    metrics = qcml.read(tmp_path / "b").entries[0].metrics
    assert [each.accession for each in metrics] == ["MS:4000055", other.upper()]


@pytest.mark.parametrize("kind", ["0.0.7", "0.0.8", "mzQC"])
def test_mutants_are_repaired_once_and_for_all(tmp_path, kind):
    source, first, second = (tmp_path / name for name in ("source", "first.gz", "second.gz"))
    is_json, repaired = kind == "mzQC", 0
    for change, content in mutation.json_mutants(120, 11) if is_json else mutation.xml_mutants(kind, 60, 11):
        source.write_bytes(content)
        before = qcml.validate(source)
        if before.format is None:
            continue
        repair = qcml.fix(source, first)
        assert qcml.fix(first, second).changes == [] and first.read_bytes() == second.read_bytes(), change
        output = gzip.decompress(first.read_bytes())
        assert output == content or not before.valid, change
        if before.errors and all(each.fixable for each in before.errors) and repair.report.valid:
            repaired += 1
            if not is_json:
                assert mutation.official_xml_verdict(output, "0.0.8"), change
    assert repaired >= 5


def measured(content):
    """All that a qcML file states as a value, straight from its text."""
    found = re.findall(
        rb'<(?:quality|metaData)Parameter [^>]*?value="([^"]*)"|<(?:tableRowValues|binary)>([^<]+)<',
        content,
        re.IGNORECASE,
    )
    return Counter(b" ".join(b"".join(each).replace(b"&amp;", b"&").split()) for each in found)


@pytest.mark.parametrize(
    "row",
    [
        each
        for each in manifest("qcml")
        if re.match("openms|gen_|megsap|ngsbits_(?!empty)|qcml-absent", each.id)
    ],
)
def test_openms_and_ngs_bits_files_pass_the_official_schema_with_their_values(row, tmp_path):
    content = corpus_file(row).read_bytes()
    _, output = fixed(tmp_path, content)
    etree.XMLSchema(file=str(shared("reference/qcML_0.0.8.xsd"))).assertValid(
        etree.fromstring(output, etree.XMLParser(huge_tree=True))
    )
    assert (b"<!ATTLIST" in output) == (b"<!ATTLIST" in content) or b"<MzQualityML" in content
    if b"<MzQualityML" in content:
        assert values(qcml.read(tmp_path / "first")) == values(qcml.read(tmp_path / "source"))
    else:
        assert measured(output) == measured(content) != Counter()


@pytest.mark.parametrize("row", manifest("mzqc"))
def test_corpus_mzqc_keeps_its_values_and_gains_no_error(row, tmp_path):
    before = qcml.validate(corpus_file(row))
    content = corpus_file(row).read_bytes()
    content = gzip.decompress(content) if row["file"].endswith(".gz") else content
    repair, output = fixed(tmp_path, content, timezone="Z")
    assert {each.code for each in repair.report.errors} <= {each.code for each in before.errors}
    assert output == content or not before.valid
    if repair.changes:
        old, new = (
            str(values(qcml.read(tmp_path / name))).replace("'", "").replace('"', "")
            for name in ("source", "first")
        )
        assert old == new
