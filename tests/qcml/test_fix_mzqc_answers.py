"""`fix` on mzQC: mistyped values, facts and accepted answers."""

import json
import random
from collections import Counter

import pytest

import qcml
from support import check, corpus_file, manifest

COUNT = {"accession": "UO:0000189", "name": "count unit"}
SOUND = {
    "version": "1.0.0",
    "creationDate": "2025-03-01T10:00:00Z",
    "controlledVocabularies": [
        {
            "name": "Proteomics Standards Initiative Mass Spectrometry Ontology",
            "uri": "https://github.com/HUPO-PSI/psi-ms-CV/releases/download/v4.1.130/psi-ms.obo",
            "version": "4.1.130",
        }
    ],
    "runQualities": [
        {
            "metadata": {
                "label": "7",
                "inputFiles": [
                    {"name": "a", "location": "file:///a.mzML", "fileFormat": {"accession": "MS:1000584", "name": "mzML format"}}
                ],
                "analysisSoftware": [
                    {"accession": "MS:1003164", "name": "QuaMeter IDFree", "version": "2", "uri": "https://example.org/q"}
                ],
            },
            "qualityMetrics": [
                {"accession": "MS:4000059", "name": "number of MS1 spectra", "value": 5000, "unit": COUNT},
                {"accession": "MS:4000061", "name": "MS1 density quantiles", "value": [1, 2, 3], "unit": COUNT},
            ],
        }
    ],
}  # fmt: skip
METADATA = ("runQualities", 0, "metadata")
SOFTWARE, FILE = (*METADATA, "analysisSoftware", 0), (*METADATA, "inputFiles", 0)
SCALAR, TUPLE = (("runQualities", 0, "qualityMetrics", n) for n in (0, 1))
ABSENT = object()


def with_value(path, value):
    document = parent = json.loads(json.dumps(SOUND))
    for step in path[:-1]:
        parent = parent[step]
    parent[path[-1]] = value
    if value is ABSENT:
        del parent[path[-1]]
    return json.dumps({"mzQC": document}).encode()


def fixed(tmp_path, content, **options):
    source, first, second = (tmp_path / name for name in ("source", "first", "second"))
    source.write_bytes(content)
    repair = qcml.fix(source, first, **options)
    assert qcml.fix(first, second, **options).changes == [] and second.read_bytes() == first.read_bytes()
    return repair, json.loads(first.read_bytes())["mzQC"]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ((*SCALAR, "value"), [5000]),
        ((*TUPLE, "value"), [[1, 2, 3]]),
        ((*SOFTWARE, "version"), 2),
        ((*METADATA, "label"), 7),
        (("contactName",), None),
        ((*FILE, "fileProperties"), None),
        (("setQualities",), []),
    ],
)
def test_a_mistyped_value_is_marked_and_undone(tmp_path, path, value):
    content = with_value(path, value)
    assert [each.fixable for each in check(content).errors] == [True]
    assert fixed(tmp_path, content)[1] == SOUND


@pytest.mark.parametrize(
    ("path", "value", "code"),
    [
        ((*FILE, "fileFormat", "accession"), "MS:10000584", "CV_TERM_UNKNOWN"),
        ((*SCALAR, "accession"), "MS:4000060", "CV_NAME_MISMATCH"),
        ((*SOFTWARE, "uri"), "example.org/q", "SCHEMA_VALUE"),
        (("version",), ABSENT, "SCHEMA_MISSING"),
    ],
)
def test_a_likely_answer_waits_until_it_is_accepted(tmp_path, path, value, code):
    content = with_value(path, value)
    careful, _ = fixed(tmp_path, content)
    assert careful.changes == [] and [each.code for each in careful.proposals] == [code]
    assert fixed(tmp_path, content, accept=code)[1] == SOUND


@pytest.mark.parametrize(
    ("path", "value", "key", "fact"),
    [
        (("creationDate",), "2025-03-01T10:00:00", "timezone", "Z"),
        (("creationDate",), ABSENT, "creationDate", "2025-03-01 10:00 UTC"),
        ((*SOFTWARE, "version"), ABSENT, "software.version", "2"),
        ((*FILE, "fileFormat"), ABSENT, "fileFormat", "mzml format"),
        (
            SCALAR,
            {"accession": "MS:4999999", "name": "ours", "value": 5000, "unit": COUNT},
            "MS:4999999",
            "MS:4000059",
        ),
    ],
)
def test_a_fact_is_asked_for_and_taken(tmp_path, path, value, key, fact):
    content = with_value(path, value)
    assert [each.key for each in fixed(tmp_path, content, accept="all")[0].needs] == [key]
    repair, document = fixed(tmp_path, content, facts={key: fact})
    document["creationDate"] = document["creationDate"].replace("+00:00", "Z")
    assert document == SOUND and repair.unused == []


def paths(value, path=()):
    for step, child in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(child, dict | list):
            yield from paths(child, (*path, step))
        if isinstance(step, str):
            yield (*path, step), child


def test_a_finding_is_marked_exactly_when_fix_removes_it(tmp_path):
    marks, places = Counter(), list(paths(SOUND))
    for seed in range(100):
        chance = random.Random(seed)
        path, old = chance.choice(places)
        content = with_value(path, chance.choice([None, [old], 2, "5", [], str(old).lower(), ABSENT]))
        (tmp_path / "in").write_bytes(content)
        left = qcml.fix(tmp_path / "in", tmp_path / "out").report.errors
        for each in check(content).errors:
            stays = any((each.code, each.subject) == (other.code, other.subject) for other in left)
            assert each.fixable != stays, (seed, path, each)
            marks[each.fixable] += 1
    assert min(marks[True], marks[False]) >= 5


@pytest.mark.parametrize("name", [ABSENT, None])
@pytest.mark.parametrize(
    ("owner", "is_known"),
    [(FILE, True), ((*FILE, "fileFormat"), True), (SCALAR, True), ((*SCALAR, "unit"), True),
     (("controlledVocabularies", 0), False)],
)  # fmt: skip
def test_a_lacking_name_is_marked_where_it_can_be_known(tmp_path, owner, is_known, name):
    content = with_value((*owner, "name"), name)
    assert [each.fixable for each in check(content).errors] == [is_known]
    assert fixed(tmp_path, content)[0].report.valid == is_known


OBSOLETE = {"accession": "MS:4000055", "name": "MS1 quarter RT fraction", "value": [0.25, 0.25, 0.25, 0.25]}


@pytest.mark.parametrize(
    ("metrics", "code", "is_removed"),
    [
        ([{"accession": "MS:4999999", "value": 1}], "SCHEMA_MISSING", False),
        ([OBSOLETE], "CV_TERM_OBSOLETE", True),
        ([OBSOLETE, OBSOLETE | {"accession": "MS:4000184", "name": None}], "CV_TERM_OBSOLETE", False),
        ([{"accession": "MS:4000059", "name": "number of MS1 spectra", "value": "5"}], "CV_VALUE_TYPE", True),
        ([{"accession": "MS:4000059", "name": "number of MS2 spectra", "value": "5"}], "CV_VALUE_TYPE", False),
        ([{"accession": "MS:4000059", "name": "number of MS2 spectra", "value": 5}], "CV_UNIT_MISSING", False),
        ([{"accession": "MS:4000059", "name": "MS1 count", "value": 5, "VALUE": 6}], "CV_NAME_DRIFT", False),
    ],
)  # fmt: skip
def test_the_mark_follows_the_other_faults_of_a_metric_or_run(tmp_path, metrics, code, is_removed):
    content = with_value(SCALAR[:-1], metrics).replace(b"VALUE", b"value")
    assert [each.fixable for each in check(content).findings if each.code == code] == [is_removed]
    left = fixed(tmp_path, content, warnings=True)[0].report.findings
    assert all(each.code != code for each in left) == is_removed


def metric_values(document):
    """Numbers may lose their quotes and their box, and nothing else."""
    entries = (*document.get("runQualities", ()), *document.get("setQualities", ()))
    texts = (json.dumps(metric.get("value")) for entry in entries for metric in entry["qualityMetrics"])
    return [text.replace('"', "").strip("[]") for text in texts]


def test_ten_invalid_corpus_files_become_valid_and_all_keep_their_values(tmp_path):
    valid = 0
    for path in (corpus_file(each.values[0]) for each in manifest("mzqc")):
        report = qcml.validate(path) if path.suffix != ".gz" else None
        if report and report.errors and report.errors[0].code != "FORMAT_DRAFT":
            repair, document = fixed(tmp_path, path.read_bytes(), accept="all", facts={"timezone": "Z"})
            before = json.loads(path.read_bytes())
            assert metric_values(document) == metric_values(before.get("mzQC", before)), path.name
            valid += repair.report.valid
    assert valid >= 10
