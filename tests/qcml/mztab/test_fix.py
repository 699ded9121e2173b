"""`fix` on mzTab: planted faults, seeded damage, and the corpus."""

import csv
import gzip
import io
import random
import re

import pytest

import qcml
from qcml.mztab import _fix
from support import EXAMPLES, check, corpus_file, manifest, planted, run_qcml

PEPTIDES, METABOLITES = "good/peptides.mzTab", "good/metabolites.mzTab"
TITLE = "MTD\ttitle\tThree peptides of serum albumin\n"
COMMENT = "COM\tA comment may stand inside a table.\n"
ALBUMIN = "sp|P02769|ALBU_BOVIN"
HEADERS = {"PRH": "PRT", "PEH": "PEP", "PSH": "PSM", "SMH": "SML", "SFH": "SMF", "SEH": "SME"}


def fixed(tmp_path, content):
    """The repair and its output, once it is shown that nothing fixable is left and a second fix is idle."""
    source, first, second = (tmp_path / name for name in ("source", "first", "second"))
    source.write_bytes(content)
    repair = qcml.fix(source, first, warnings=True)
    if not repair.changes:  # a second fix would be the same as the first
        assert first.read_bytes() == content and not any(each.fixable for each in repair.report.findings)
        return repair, content
    assert [each.message for each in repair.report.findings if each.fixable] == []
    assert qcml.fix(first, second, warnings=True).changes == []
    assert first.read_bytes() == second.read_bytes()
    return repair, first.read_bytes()


def numbers(content):
    """By a plain split: each table's numbers with their columns. A PSM's place may move to further rows."""
    names, found = {}, set()
    for line in content.decode("utf-8", "replace").splitlines():
        prefix, *cells = (cell.strip('" ') for cell in line.split("\t"))
        if prefix in HEADERS:
            names[HEADERS[prefix]] = cells
        elif prefix in names:
            row = frozenset(
                (name, float(cell))
                for name, cell in zip(names[prefix], cells, strict=False)
                if name not in ("pre", "post", "start", "end")
                and re.fullmatch(r"-?[\d.]+([eE][+-]?\d+)?", cell)
                if cell.count(".") < 2
            )
            found.add((prefix, row))
    return found


def saved(example, **dialect):
    """As a spreadsheet saves it: every line as wide as the widest."""
    rows = [line.split("\t") for line in planted(example).decode().splitlines()]
    text, width = io.StringIO(), max(map(len, rows))
    csv.writer(text, **dialect).writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


@pytest.mark.parametrize(
    ("example", "old", "new"),
    [
        (PEPTIDES, "\t2\t582.3195", "\t2.0\t582.3195"),
        (PEPTIDES, "\t2\t582.3195", "\t2+\t582.3195"),
        (PEPTIDES, "582.3195", "582,3195"),
        (PEPTIDES, "582.3195", " 582.3195 "),
        (PEPTIDES, "NaN", "nan"),
        (PEPTIDES, "INF", "Infinity"),
        (PEPTIDES, "0.001\tnull", "0.001\t"),
        (PEPTIDES, "0.001\tnull", "0.001\tNULL"),
        (PEPTIDES, "null\tnull\tnull\n", "null\tnull\tNA\n"),
        (PEPTIDES, "\t75\t0\n", "\t75\tFALSE\n"),
        (PEPTIDES, "\t[MS, MS:1002251, Comet, ]\t", '\t"[MS, MS:1002251, Comet, ]"\t'),
        (PEPTIDES, "[MS, MS:1002252, Comet:xcorr, ]", '"[MS, MS:1002252, Comet:xcorr, ]"'),
        (PEPTIDES, "MS:1002252", "MS: 1002252"),
        (PEPTIDES, "3-UNIMOD:4", "3-UniMod:4"),
        (PEPTIDES, "1.0.0", "1"),
        (PEPTIDES, "Summary", "SUMMARY"),
        (PEPTIDES, "file:///data/run1.mzML", "/data/run1.mzML"),
        (PEPTIDES, "ms_run[1]-location", "ms_run[1]_location"),
        (PEPTIDES, "ms_run[1]-location", "ms_run_location[1]"),
        (PEPTIDES, "software[1]", "Software[1]"),
        (PEPTIDES, "software[1]", "software[0]"),
        (PEPTIDES, TITLE, TITLE * 2),
        (PEPTIDES, "MTD\ttitle\t", "MTD\ttitle\t\t"),
        (PEPTIDES, "MTD\ttitle\t", "MTD title "),
        (PEPTIDES, "PSM\tYICD", "psm\tYICD"),
        (PEPTIDES, "\tPSM_ID\t", "\tpsm_id\t"),
        (PEPTIDES, "opt_global_cv", "opt_cv"),
        (PEPTIDES, "opt_global_cv", "cv"),
        (METABOLITES, "[M+H]1+|", "[M + H]1+|"),
        (METABOLITES, "scan_polarity[1]", "scan_polarity"),
        (METABOLITES, "assay_refs\tassay[1]", "assay_refs\tassay[1]|"),
        (METABOLITES, "\t1|2\t", "\t1.0|2.0\t"),
    ],
)
def test_a_planted_fault_is_marked_and_undone(tmp_path, example, old, new):
    content = planted(example, old, new)
    faults = [each for each in check(content).findings if each.severity != "info"]
    assert faults and all(each.fixable for each in faults)
    repair, output = fixed(tmp_path, content)
    assert output == planted(example)
    assert {change.line for change in repair.changes} == {each.line for each in faults}


@pytest.mark.parametrize(
    ("old", "new", "wanted"),
    [
        ("\tK\tT\t", "\t-0\t?\t", "\t-\tnull\t"),
        ("file:///data/run1.mzML", "E:\\my data\\run1.raw", "file:///E:/my%20data/run1.raw"),
        ("file:///data/run1.mzML", "file://C:\\run1.raw", "file:///C:/run1.raw"),
        ("\t0\t0.05\n", "\t3-UNIMOD:35\n", "\t3-UNIMOD:35\tnull\n"),
        ("opt_global_cv_MS:1002217_decoy_peptide", "opt_global_error_(ppm)", "opt_global_error_ppm"),
        ("opt_global_cv_MS:1002217_decoy_peptide", "opt_global_%_µs", "opt_global_percent_us"),
        ("3-UNIMOD:35", "3-Oxidation (M):UNIMOD:35", "3-UNIMOD:35"),
        ("3-UNIMOD:35", "3-CHEMMOD:15.9949", "3-CHEMMOD:+15.9949"),
        ("opt_global_cv_MS:1002217_decoy_peptide", "my flag", "opt_global_my_flag"),
    ],
)
def test_a_value_gets_the_standard_spelling(tmp_path, old, new, wanted):
    assert fixed(tmp_path, planted(PEPTIDES, old, new))[1] == planted(PEPTIDES, old, wanted)


@pytest.mark.parametrize(
    ("example", "old", "new"),
    [
        (PEPTIDES, "\t2\t582.3195", "\t2.5\t582.3195"),
        (PEPTIDES, "582.3195", "582,319"),
        (PEPTIDES, "1510.2", "1510,2"),
        (PEPTIDES, "\t66\t", "\t1.000\t"),
        (PEPTIDES, "INF", "-inf"),
        (PEPTIDES, "3-UNIMOD:4", "none"),
        (PEPTIDES, "LVNELTEFAK\t1", "LVNELTEFAK\t"),
        (PEPTIDES, "\t1510.2\t2\t", "\t2\t"),
        (PEPTIDES, "\tnull\tnull\tnull\n", "\n"),  # its NaN may be the score or the coverage
        (PEPTIDES, "\t75\t0\n", "\t75\t0\t9\n"),
        (PEPTIDES, "\t580\t0\n", "\t58"),
        (PEPTIDES, "\tK\tT\t66\t75", "\tK,R\tT,A\t66,1\t75,10"),
        (PEPTIDES, "file:///data/run1.mzML", "run1.mzML"),
        (PEPTIDES, TITLE, TITLE + "MTD\ttitle\tAnother\n"),
        (PEPTIDES, TITLE, TITLE + "MTD\tTitle\tAnother\n"),
        (PEPTIDES, "\tcharge\t", "\tz\t"),
        (PEPTIDES, "protein_coverage", "protein_coverge"),
        (PEPTIDES, "\tAlbumin", '\t"""Albumin"""'),
        (PEPTIDES, "1.0.0\n", "1.0.99\t\t\n"),
        (METABOLITES, "51200.5", "5.12E+04"),
        (METABOLITES, "NaN", "inf"),
    ],
)
def test_what_needs_a_person_is_left(tmp_path, example, old, new):
    content = planted(example, old, new)
    faults = [each for each in check(content).findings if each.severity != "info"]
    assert faults and not any(each.fixable for each in faults)
    assert fixed(tmp_path, content)[1] == content


def test_a_file_that_is_cut_off_stays_so(tmp_path):
    repair, output = fixed(tmp_path, planted(PEPTIDES, "\t580\t0\n", "\t58", "NaN", "nan"))
    assert output.endswith(b"\t569\t58") and [each.code for each in repair.report.errors] == [
        "MZTAB_ROW_WIDTH"
    ]


@pytest.mark.parametrize("example", [PEPTIDES, METABOLITES])
@pytest.mark.parametrize("delimiter", "\t,;")
@pytest.mark.parametrize(
    ("encoding", "quoting"), [("utf-8-sig", csv.QUOTE_MINIMAL), ("utf-16", csv.QUOTE_ALL)]
)
def test_a_spreadsheet_is_undone(tmp_path, example, encoding, delimiter, quoting):
    text = saved(example, delimiter=delimiter, quoting=quoting).replace(f'{delimiter}""', delimiter)
    text = re.sub('(?m)^""', "", text)
    if delimiter == ";":
        text = text.replace("1510.2", "1510,2").replace("241.0", "241,0")
    output = fixed(tmp_path, text.encode(encoding))[1]
    assert output.replace(b'"', b"") == planted(example)


@pytest.mark.parametrize(("delimiter", "number"), [(",", "582.3195"), (";", "582,3195")])
def test_reading_takes_commas_and_semicolons_too(delimiter, number):
    text = saved(PEPTIDES, delimiter=delimiter).replace("582.3195", number)
    document, clean = qcml.read(io.BytesIO(text.encode())), qcml.read(EXAMPLES / PEPTIDES)
    assert document.metadata == clean.metadata and list(document["PSM"]) == list(clean["PSM"])
    assert ["stand for tabs" in note.message for note in document.notes] == [True]


def test_convert_knows_a_file_from_before_the_release(tmp_path):
    (tmp_path / "early").write_text("MTD\tA_1-title\tEarly\n\nPRH\taccession\tunit_id\nPRT\tP1\tA_1\n")
    assert run_qcml("convert", tmp_path / "early", tmp_path / "out.tsv", "--section", "PRT").status == 0
    assert (tmp_path / "out.tsv").read_text().split() == ["accession", "unit_id", "P1", "A_1"]


def test_a_code_page_becomes_utf8(tmp_path):
    content = planted(PEPTIDES, "Bos taurus", "Bœuf")
    assert fixed(tmp_path, content.decode().encode("cp1252"))[1] == content


def test_a_psm_gets_a_row_per_protein(tmp_path):
    row = next(line for line in planted(PEPTIDES).decode().splitlines(True) if "LVNELTEFAK" in line)

    def placed(accession, place):
        return row.replace(ALBUMIN, accession).replace("K\tT\t66\t75", place)

    content = planted(PEPTIDES, row, placed(f"{ALBUMIN},P1", "K,-\tnull\t66,1\t75,10"))
    assert [each.fixable for each in check(content).errors] == [True] * 3
    rows = placed(ALBUMIN, "K\tnull\t66\t75") + placed("P1", "-\tnull\t1\t10")
    assert fixed(tmp_path, content)[1] == planted(PEPTIDES, row, rows)
    # 12,3456 and 21,3465, as a spreadsheet groups their digits
    regrouped = planted(PEPTIDES, row, placed(f"{ALBUMIN},P1", "K,K\tT,T\t123,456\t213,465"))
    assert fixed(tmp_path, regrouped)[1] == regrouped


@pytest.mark.parametrize("block_size", [64, 700, 1 << 20])
def test_sections_are_sorted_and_joined_with_their_comments(tmp_path, monkeypatch, block_size):
    monkeypatch.setattr(_fix, "BLOCK_SIZE", block_size)
    metadata, proteins, psms = planted(PEPTIDES).decode().rstrip().split("\n\n")
    metadata, last_key = metadata.rsplit("\n", 1)
    psms = psms.replace(COMMENT, psms.partition("\n")[0] + "\n" + COMMENT)
    content = f"{metadata}\n\n{psms}\n{last_key}\n\n{proteins}\n".encode()
    assert [each.fixable for each in check(content).errors] == [True] * 3
    assert fixed(tmp_path, content)[1] == planted(PEPTIDES)


def test_keys_and_columns_are_sorted(tmp_path):
    rows = [line.split("\t") for line in planted(METABOLITES).decode().splitlines()]
    rows[2:5] = rows[4:1:-1]
    for row in (row for row in rows if row[0] in ("SFH", "SMF")):
        row[2:] = row[:1:-1]
    content = "".join("\t".join(row) + "\n" for row in rows).encode()
    assert [(each.code, each.fixable) for each in check(content).warnings] == [("MZTAB_ORDER", True)] * 2
    repair, output = fixed(tmp_path, content)
    assert repair.report.warnings == [] and sorted(output.split(b"\n")) == sorted(
        planted(METABOLITES).split(b"\n")
    )


def test_a_unit_follows_its_column(tmp_path):
    content = planted(PEPTIDES, "retention_time=", "Retention_Time=", "\tretention_time", "\tRetention_Time")
    assert fixed(tmp_path, content)[1] == planted(PEPTIDES)


def damaged(example, seed):
    """One to four blind changes, of which some can be repaired and some cannot."""
    chance = random.Random(seed)
    rows = [line.split("\t") for line in (EXAMPLES / example).read_text().splitlines()]
    for _ in range(chance.randint(1, 4)):
        at = chance.choice([n for n, row in enumerate(rows) for _ in row if n and row[1:]])
        row, column = rows[at], chance.randrange(len(rows[at]))
        cell = row[column]
        match chance.randrange(8):
            case 0:
                rows.insert(chance.randrange(1, len(rows)), rows.pop(at) if chance.random() < 0.5 else row[:])
            case 1:
                row[max(column, 1) :] = chance.choice([[], row[column + 1 :], [*row[column:], "", ""]])
            case 2 | 3:
                row[column] = chance.choice(
                    ["", "NULL", "NA", "nan", "inf", "TRUE", "-0", "?", "C:\\a b", "K,R"]
                )
            case _:
                spellings = [cell.upper(), cell.lower(), f'"{cell}"', f" {cell} ", cell.replace(":", ": ")]
                row[column] = chance.choice([*spellings, cell.replace("[1]", "[0]"), cell.replace("_", "-")])
    return "".join("\t".join(row) + "\n" for row in rows).encode()


@pytest.mark.parametrize("example", [PEPTIDES, METABOLITES])
def test_seeded_damage_is_never_made_worse(tmp_path, example):
    repaired = 0
    for seed in range(25):
        content = damaged(example, seed)
        before = check(content)
        repair, output = fixed(tmp_path, content)
        repaired += bool(repair.changes)
        # A line or a name that is understood at last may show faults that it had all along.
        if not {each.code for each in before.errors} & {
            "MZTAB_PREFIX",
            "MZTAB_KEY_UNKNOWN",
            "MZTAB_COLUMN_UNKNOWN",
        }:
            assert {each.code for each in repair.report.errors} <= {each.code for each in before.errors}, seed
        decimals = [
            set(re.findall(rb"(?<=[\t\" ])\d+\.\d+(?=[\t\n\" ])", each)) for each in (content, output)
        ]
        assert decimals[0] == decimals[1], seed
    assert repaired > 8


@pytest.mark.parametrize("row", manifest("mztab"))
def test_the_corpus_keeps_its_numbers_and_gains_no_error(tmp_path, row):
    path = corpus_file(row)
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    repair, output = fixed(tmp_path, content)
    if repair.changes:
        left = {(each.code, each.subject) for each in repair.report.errors}
        assert not left or left <= {(each.code, each.subject) for each in check(content).errors}
        assert numbers(output) == numbers(content)
        assert output.count(b"\nCOM") == content.count(b"\nCOM")
