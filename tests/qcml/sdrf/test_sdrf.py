"""SDRF: reading, writing, each rule, and repairs."""

import csv
import io
import random

import pytest

import qcml
from qcml import sdrf
from support import SHARED, check, codes, facts, shared

FIRST = {
    "source name": "s1",
    "characteristics[organism]": "Homo sapiens",
    "characteristics[organism part]": "liver",
    "characteristics[biological replicate]": "1",
    "assay name": "run 1",
    "technology type": "proteomic profiling by mass spectrometry",
    "comment[proteomics data acquisition method]": "Data-dependent acquisition",
    "comment[label]": "label free sample",
    "comment[instrument]": "NT=Q Exactive;AC=MS:1001911",
    "comment[cleavage agent details]": "Trypsin",
    "comment[modification parameters]": "NT=Phospho;AC=UNIMOD:21;TA=S,T;MT=Variable",
    "comment[fraction identifier]": "1",
    "comment[technical replicate]": "1",
    "comment[precursor mass tolerance]": "10 ppm",
    "comment[data file]": "a.raw",
    "comment[file uri]": "not available",
    "comment[sdrf version]": "v1.1.0",
    "comment[sdrf template]": "ms-proteomics v1.1.0",
    "factor value[treatment]": "Müller's drug",
}
SECOND = FIRST | {"source name": "s2", "assay name": "run 2", "comment[data file]": "b.raw"}
ROWS = [list(FIRST), list(FIRST.values()), list(SECOND.values())]
MANIFEST = SHARED / "cases/submission/corpus/MANIFEST.tsv"


def joined(rows):
    return "".join("\t".join(row) + "\n" for row in rows).encode()


def with_cells(cells):
    return joined([*ROWS[:2], list((SECOND | cells).values())])


def without(*headers):
    return joined(
        [[cell for name, cell in zip(FIRST, row, strict=True) if name not in headers] for row in ROWS]
    )


def faults(data):
    return [each for each in check(data).findings if each.code != "CV_NOT_CHECKED"]


def repaired(folder, data, **options):
    source, first, second = (folder / f"{name}.sdrf.tsv" for name in ("source", "first", "second"))
    source.write_bytes(data)
    repair = qcml.fix(source, first, **options)
    assert qcml.fix(first, second, **options).changes == []
    assert second.read_bytes() == first.read_bytes()
    return repair, first.read_bytes()


SOUND = joined(ROWS)


def test_a_sound_table_is_valid_and_says_what_was_not_checked():
    report = check(SOUND, profile="strict")
    assert (report.format, report.version, set(codes(report))) == ("SDRF", "1.1.0", {"CV_NOT_CHECKED"})
    assert [each.subject for each in report.findings] == [list(FIRST)[n] for n in (1, 2, 6, 7)]
    counts = {"rows": 2, "columns": 19, "samples": 2, "assays": 2, "data_files": 2, "labels": 1}
    assert qcml.info(io.BytesIO(SOUND)).counts == counts


def test_an_ontology_of_the_user_is_applied(tmp_path):
    obo = tmp_path / "taxa.obo"
    obo.write_text(
        "format-version: 1.2\nontology: ncbitaxon\n\n[Term]\nid: NCBITaxon:9606\nname: Homo sapiens\n"
    )
    report = check(with_cells({"characteristics[organism]": "Homo sapien"}), cv=[obo])
    assert [(each.code, each.line) for each in report.warnings] == [("CV_TERM_UNKNOWN", 3)]


def test_what_is_written_is_read_again():
    table = sdrf.Sdrf(
        ["source name", "comment[a]", "comment[a]"], [['"x" y', "1;2", 'a "b"'], ["é", "", "c"]]
    )
    stream = io.BytesIO()
    sdrf.write(table, stream)
    again = sdrf.read(io.BytesIO(stream.getvalue()))
    assert again == table and again.lines == [2, 3]
    assert again.column("Comment [A]") == ["1;2", ""] and again.column("comment[b]") is None


@pytest.mark.parametrize("row", [["a"], ["a", "b\tc"], ["a", None]])
def test_a_row_that_would_shift_cells_is_not_written(tmp_path, row):
    with pytest.raises(qcml.WriteError, match="row 1"):
        sdrf.write(sdrf.Sdrf(["source name", "assay name"], [row]), tmp_path / "sdrf.tsv")
    assert not list(tmp_path.iterdir())


def test_groups_leave_out_files_without_one_group():
    rows = [["a", "NT=Drug;AC=X:1", "1 h"], ["b", "drug", "1 h"], ["c", "drug", "1 h"], ["c", "none", "1 h"]]
    headers = ["comment[data file]", "factor value[compound]", "Factor Value[time]"]
    table = sdrf.Sdrf(headers, [*rows, ["d", "not available", "not applicable"]])
    assert table.data_files == ["a", "b", "c", "d"]
    assert table.groups() == {"a": "Drug, 1 h", "b": "Drug, 1 h"}


def test_rows_of_another_length_are_read_with_a_note():
    table = sdrf.read(io.BytesIO(b"source name\tassay name\na\nb\t2\tmore\n"))
    assert table.rows == [["a", "", ""], ["b", "2", "more"]]
    assert ["on line 3" in table.notes[0].message, "on line 2" in table.notes[1].message] == [True, True]


def test_pairs():
    assert sdrf.pairs("AC=MS:1 ; nt=a;b;CS=(?<=[KR]);") == {"AC": "MS:1", "NT": "a;b", "CS": "(?<=[KR])"}
    assert sdrf.pairs("Trypsin") == {}


@pytest.mark.parametrize(
    ("separator", "encoding", "expected"),
    [
        ("\t", "utf-8", set()),
        ("\t", "utf-16", {"FILE_NOT_PLAIN_UTF8"}),
        ("\t", "cp1252", {"FILE_NOT_PLAIN_UTF8"}),
        (",", "utf-8-sig", {"FILE_NOT_PLAIN_UTF8", "SDRF_SEPARATOR"}),
        (";", "utf-8", {"SDRF_SEPARATOR"}),
    ],
)
def test_as_a_spreadsheet_saves_it(tmp_path, separator, encoding, expected):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=csv.QUOTE_ALL).writerows(ROWS)
    data = text.getvalue().encode(encoding)
    assert sdrf.read(io.BytesIO(data)) == sdrf.Sdrf(ROWS[0], ROWS[1:])
    assert {each.code for each in faults(data)} == expected
    assert repaired(tmp_path, data, warnings=True)[1] == (SOUND if expected else data)


@pytest.mark.parametrize(
    ("header", "cell", "code", "severity"),
    [
        ("characteristics[organism part]", "", "SDRF_CELL_EMPTY", "error"),
        ("characteristics[organism part]", "N/A", "SDRF_PLACEHOLDER", "warning"),
        ("characteristics[organism]", "not available", "SDRF_RESERVED_REFUSED", "error"),
        ("characteristics[biological replicate]", "one", "SDRF_VALUE", "error"),
        ("comment[fraction identifier]", "1.0", "SDRF_VALUE", "error"),
        ("comment[precursor mass tolerance]", "0,02 Da", "SDRF_VALUE", "error"),
        ("technology type", "proteomics", "SDRF_VALUE", "warning"),
        ("comment[cleavage agent details]", "LysC", "CV_TERM_UNKNOWN", "error"),
        ("comment[cleavage agent details]", "NT=Trypsin;AC=MS:1001309", "CV_NAME_MISMATCH", "warning"),
        (
            "comment[cleavage agent details]",
            "NT=Trypsin AC=MS:1001251;AC=MS:1001251",
            "SDRF_PAIRS",
            "warning",
        ),
        ("comment[instrument]", "Trypsin", "CV_WRONG_KIND", "warning"),
        ("comment[instrument]", "our old one", "CV_TERM_UNKNOWN", "warning"),
        ("comment[modification parameters]", "NT=Phospho;MT=often", "SDRF_PAIRS", "warning"),
        ("comment[data file]", "a.raw", "SDRF_ASSAY_NAME", "warning"),
        ("assay name", "run 1", "SDRF_ASSAY_NAME", "warning"),
        ("comment[file uri]", "https://example.org/c.raw", "SDRF_FILE_URI", "warning"),
    ],
)
def test_a_planted_fault_is_found_in_its_cell(header, cell, code, severity):
    found = [each for each in faults(with_cells({header: cell})) if each.code != "CV_NAME_DRIFT"]
    assert [(each.code, each.severity, each.line, each.place) for each in found] == [
        (code, severity, 3, header)
    ]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (without("comment[label]"), ["SDRF_COLUMN_MISSING"]),
        (SOUND.replace(b"ms-proteomics v", b"human v"), ["SDRF_COLUMN_MISSING"] * 3),
        (SOUND.replace(b"ms-proteomics v", b"martian v"), ["SDRF_TEMPLATE_NOT_CHECKED"]),
        (SOUND.replace(b"\tv1.1.0", b"\tv2.0.0"), ["VERSION_UNKNOWN"]),
        (SOUND.replace(b"10 ppm", b"10  ppm"), []),
        (SOUND.replace(b"factor value[", b"value["), ["SDRF_COLUMN_UNKNOWN"]),
        (SOUND.replace(b"factor value[treatment]", b"comment[data file]"), ["SDRF_COLUMN_REPEATED"]),
        (joined(ROWS[:1]), ["SDRF_NO_ROWS"]),
        (joined([*ROWS[:2], ROWS[2][1:]]), ["SDRF_ROW_LENGTH"]),
        (joined([*ROWS[:2], [*ROWS[2], "more"]]), ["SDRF_ROW_LENGTH"]),
        (joined([*ROWS, ROWS[1]]), ["SDRF_ROW_REPEATED"]),
        (with_cells(FIRST | {"comment[label]": "SILAC heavy"}), ["SDRF_SAMPLE_REPEATED"]),
    ],
    ids=range(12),
)
def test_a_fault_of_the_table(data, expected):
    assert [(each.code, each.fixable) for each in faults(data)] == [(code, False) for code in expected]


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (SOUND.replace(b"source name", b"Source Name"), "SDRF_HEADER_SPELLING"),
        (SOUND.replace(b"comment[label]", b"comment [label]"), "SDRF_HEADER_SPELLING"),
        (SOUND.replace(b"liver", b"liver\xc2\xa0"), "SDRF_BLANKS"),
        (SOUND.replace(b"Homo sapiens", b'"Homo\nsapiens"'), "SDRF_BLANKS"),
        (SOUND.replace(b"not available", b"Not Available"), "SDRF_RESERVED_SPELLING"),
        (SOUND.replace(b"\tv1.1.0", b"\t1.1.0"), "SDRF_VALUE"),
        (SOUND.replace(b"\n", b"\t\t\n") + b"\t\t\n", "SDRF_EMPTY_LINE"),
        (joined([[row[4], *row[:4], *row[5:]] for row in ROWS]), "SDRF_COLUMN_ORDER"),
    ],
    ids=range(8),
)
def test_a_slip_is_marked_and_repaired(tmp_path, data, code):
    assert {(each.code, each.fixable) for each in faults(data)} == {(code, True)}
    assert repaired(tmp_path, data, warnings=True)[1] == SOUND


def with_columns(*columns):
    """Each is a header and a cell, put in before the factor value."""
    headers, cells = zip(*columns, strict=True)
    return joined([[*row[:-1], *more, row[-1]] for row, more in zip(ROWS, (headers, cells), strict=False)])


def test_an_associated_file_is_held_against_its_own_address():
    file, uri = "comment[associated data file]", "comment[associated file uri]"
    files = (file, "a.wiff.scan"), (file, "a.wiff2")
    addresses = (uri, "https://example.org/a.wiff.scan"), (uri, "https://example.org/a.wiff2")
    assert faults(with_columns(*files, *addresses)) == []
    assert [each.code for each in faults(with_columns(*files, *addresses[::-1]))] == ["SDRF_FILE_URI"] * 2


def test_templates_that_exclude_each_other_and_those_checked_in_part():
    found = faults(with_columns(("comment[sdrf template]", "affinity-proteomics v1.0.0")))
    assert {(each.code, each.severity) for each in found if each.code != "SDRF_COLUMN_MISSING"} == {
        ("SDRF_TEMPLATE_NOT_CHECKED", "info"),
        ("SDRF_VALUE", "warning"),
    }


def test_the_dia_template_refuses_dda_and_fix_leaves_the_method(tmp_path):
    repair, data = repaired(tmp_path, SOUND.replace(b"ms-proteomics v", b"dia-acquisition v"), accept="all")
    assert {each.code for each in repair.report.errors} == {"SDRF_VALUE"}
    assert data.count(b"Data-dependent") == 2


def test_the_order_of_pairs_counts_only_when_strict():
    data = with_cells({"comment[instrument]": "AC=MS:1001911;NT=Q Exactive"})
    assert faults(data) == []
    assert [each.code for each in check(data, profile="strict").errors] == ["SDRF_PAIRS"]


@pytest.mark.parametrize(("age", "errors"), [("30Y6M", 0), (">=40y-50Y", 0), ("6M30Y", 1), ("45", 1)])
def test_an_age_goes_from_years_to_days(age, errors):
    data = with_columns(("characteristics[age]", age)).replace(b"ms-proteomics v", b"human v")
    assert [each.code for each in faults(data)].count("SDRF_VALUE") == errors


def test_facts_and_consent_finish_a_table(tmp_path):
    data = (
        without("comment[instrument]", "technology type")
        .replace(b"liver", b"")
        .replace(b"[label]", b"[labels]")
    )
    repair, output = repaired(tmp_path, data)
    assert output == data and [each.key for each in repair.needs] == ["technology_type", "instrument"]
    assert {each.code for each in repair.proposals} == {"SDRF_COLUMN_MISSING", "SDRF_CELL_EMPTY"}
    given = {"instrument": "q exactive", "technology_type": FIRST["technology type"]}
    repair, output = repaired(tmp_path, data, facts=given, accept="all")
    table = sdrf.read(io.BytesIO(output))
    assert repair.report.valid
    assert dict(zip(table.headers, table.rows[0], strict=True)) == FIRST | {
        "characteristics[organism part]": "not available"
    }


def test_a_finding_is_fixable_exactly_when_fix_removes_it(tmp_path):
    rng = random.Random(1)
    changes = [
        str.upper,
        str.title,
        " {}".format,
        "{} ".format,
        '"{}'.format,
        lambda _: "",
        lambda _: "Not Available",
    ]
    for _ in range(120):
        order = list(range(len(FIRST)))
        order.insert(rng.randrange(len(order)), order.pop(rng.randrange(len(order))))
        rows = [[row[n] for n in order] for row in ROWS]
        for _ in range(3):
            row, position = rng.choice(rows), rng.randrange(len(order))
            row[position] = rng.choice(changes)(row[position])
        before = check(data := joined(rows)).findings
        is_ragged = any("the row has" in each.message for each in before)
        left = before if is_ragged else repaired(tmp_path, data, warnings=True)[0].report.findings
        assert sorted(each.code for each in left) == sorted(
            each.code for each in before if not each.fixable
        ), data


def manifest_rows():
    if not MANIFEST.exists():
        return [pytest.param({"file": "absent"}, id="absent")]
    with MANIFEST.open(encoding="utf-8", newline="") as stream:
        rows = csv.DictReader(stream, delimiter="\t", quoting=csv.QUOTE_NONE)
        return [pytest.param(row, id=row["file"]) for row in rows if row["file"].startswith("sdrf/")]


@pytest.mark.parametrize("row", manifest_rows())
def test_real_files_get_their_stated_verdicts_and_counts(row):
    path = shared(f"cases/submission/corpus/{row['file']}")
    report, stated = qcml.validate(path), facts(row)
    if row["expect"] == "unjudged":  # affinity proteomics, which must not be held to mass spectrometry
        assert all("affinity-proteomics" in each.message for each in report.errors)
    else:
        assert report.valid == (row["expect"] == "valid")
    if stated["rows"] != "0":
        counts, keys = qcml.info(path).counts, ("rows", "columns", "data_files", "labels")
        assert [counts[key] for key in keys] == [int(stated[key]) for key in keys]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sound", set()),
        ("tolerance_in_mmu", set()),
        ("assay_name_too_early", {"SDRF_COLUMN_ORDER", "SDRF_COLUMN_MISSING"}),
        ("space_before_bracket", {"SDRF_HEADER_SPELLING", "SDRF_VALUE"}),
    ],
)
def test_the_cases(name, expected):
    assert {
        each.code for each in faults(shared(f"cases/submission/cases/{name}.sdrf.tsv").read_bytes())
    } == expected
