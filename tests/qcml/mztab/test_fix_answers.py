"""`fix` on mzTab with facts and accepted answers."""

import gzip
import random
import re
import shlex
import sys
from collections import Counter

import pytest

import qcml
from qcml._operations import fix as operation
from support import EXAMPLES, check, corpus_file, manifest, planted, run_qcml

PEPTIDES, METABOLITES = "good/peptides.mzTab", "good/metabolites.mzTab"
HEADERS = {"PRH": "PRT", "PEH": "PEP", "PSH": "PSM", "SMH": "SML", "SFH": "SMF", "SEH": "SME"}
TITLE = "MTD\ttitle\t"


def line_of(example, start):
    return next(line for line in planted(example).decode().splitlines(True) if line.startswith(start))


def without(example, *starts):
    return planted(example, *(part for start in starts for part in (line_of(example, start), "")))


def fixed(tmp_path, content, **options):
    """The repair and its output, once it is shown that a second fix is idle."""
    source, first, second = (tmp_path / name for name in ("source", "first", "second"))
    source.write_bytes(content)
    repair = qcml.fix(source, first, **options)
    if repair.changes:
        assert qcml.fix(first, second, **options).changes == []
        assert second.read_bytes() == first.read_bytes()
    else:
        assert first.read_bytes() == content
    return repair, first.read_bytes().decode()


def measured(text):
    """By a plain split: each row's numbers with their columns. A PSM's places may go to further rows."""
    names, found = {}, set()
    for line in text.splitlines():
        prefix, *cells = (cell.strip('" ') for cell in re.sub("^COM\t(?=PRT\t)", "", line).split("\t"))
        if prefix in HEADERS:
            names[HEADERS[prefix]] = [
                re.sub(r"^opt_(global_)?|[^a-z0-9]", "", cell.lower().replace("_sub[", "_study_variable["))
                for cell in cells
            ]
        elif prefix in names:
            pairs = zip(names[prefix], cells, strict=False)
            row = frozenset(
                (name, float(cell))
                for name, cell in pairs
                if name not in ("pre", "post", "start", "end")
                and re.fullmatch(r"-?\d+(\.\d*)?([eE][+-]?\d+)?", cell)
            )
            found.add((prefix, row))
    return found


@pytest.mark.parametrize(
    ("sequence", "listed", "wanted"),
    [
        ("LVM[Oxidation]ELK", "null", "3-UNIMOD:35"),
        ("LVM+15.995ELK", "null", "3-CHEMMOD:+15.995"),
        (".(Acetyl)LVM(Oxidation)ELK", "0", "0-UNIMOD:1,3-UNIMOD:35"),
        ("[Acetyl]-LVMELK", "null", "0-UNIMOD:1"),
        ("LVM[Oxidation]ELK", "3-MOD:00719,6-UNIMOD:737", "3-MOD:00719,6-UNIMOD:737"),
        ("LVM[Oxidation]ELK", "4-UNIMOD:35", None),
        ("LVM[147]ELK", "null", None),
        ("LVM[Homemade]ELK", "null", None),
    ],
)
def test_modifications_leave_the_sequence_only_where_they_are_certain(tmp_path, sequence, listed, wanted):
    header, old = line_of(PEPTIDES, "PSH").split("\t"), line_of(PEPTIDES, "PSM\tLVNELTEFAK")

    def row(*values):
        cells = dict(zip(header, old.split("\t"), strict=True))
        return "\t".join((cells | dict(zip(("sequence", "modifications"), values, strict=True))).values())

    content = planted(PEPTIDES, old, row(sequence, listed))
    assert [each.fixable for each in check(content).errors] == [bool(wanted)]
    expected = planted(PEPTIDES, old, row("LVMELK", wanted)) if wanted else content
    assert fixed(tmp_path, content)[1] == expected.decode()


@pytest.mark.parametrize(
    ("example", "old", "new", "code", "wanted"),
    [
        (PEPTIDES, "mode\tSummary", "mode\tnull", "MZTAB_NULL", "mode\tSummary"),
        (PEPTIDES, line_of(PEPTIDES, "MTD\tmzTab-type"), "", "MZTAB_KEY_MISSING", "type\tIdentification"),
        (PEPTIDES, TITLE, "MTD\tproject\t", "MZTAB_KEY_UNKNOWN", "custom[1]\t[, , project, Three peptides"),
        (PEPTIDES, TITLE, f"MTD\tsoftware[1]\t[, , Other, 1]\n{TITLE}", "MZTAB_KEY_REPEATED", "software[2]\t[MS"),
        (PEPTIDES, "MS:1002252, Comet:xcorr", "MS:1001171, Comet:xcorr", "CV_NAME_MISMATCH", "MS:1002252, Comet:xcorr"),
        (PEPTIDES, "retention_time=", "time=", "MZTAB_UNDEFINED", "COM\tMTD\tcolunit-psm\ttime="),
        (METABOLITES, line_of(METABOLITES, "MTD\tassay[1]\t"), "", "MZTAB_KEY_MISSING", "MTD\tassay[1]\t"),
        (METABOLITES, "cv[1]-uri", "cv[1]-url", "MZTAB_KEY_UNKNOWN", "cv[1]-uri"),
        (METABOLITES, "MTD\tcv", "MTD\tassay[1]-parameters\t[, , a, 1]\nMTD\tcv", "MZTAB_KEY_UNKNOWN", "2.1.0-M"),
    ],
)  # fmt: skip
def test_a_likely_answer_waits_until_it_is_accepted(tmp_path, example, old, new, code, wanted):
    content = planted(example, old, new)
    careful, _ = fixed(tmp_path, content, accept="MZTAB_MASS")
    assert not careful.report.valid and careful.unused == ["MZTAB_MASS"]
    assert {each.code for each in careful.proposals} == {code}
    repair, output = fixed(tmp_path, content, accept=[code.lower()])
    assert repair.report.valid and wanted in output and repair.proposals == repair.unused == []
    assert measured(output) == measured(content.decode())


def test_null_fills_a_missing_column_but_not_a_short_row(tmp_path):
    rows = [line.split("\t") for line in planted(PEPTIDES).decode().splitlines()]
    cut = "".join("\t".join(row[:3] + row[4:] if row[0] in ("PRH", "PRT") else row) + "\n" for row in rows)
    repair, output = fixed(tmp_path, cut.encode(), accept="all")
    assert repair.report.valid and measured(output) == measured(cut)
    assert qcml.read(tmp_path / "first")["PRT"].text["taxid"].to_list() == ["null", "null"]
    short = cut.replace("\t0.001\t", "\t")
    assert fixed(tmp_path, short.encode(), accept="all")[1] == short


def test_none_searched_is_never_proposed_against_the_rows(tmp_path):
    content = without(PEPTIDES, "MTD\tfixed_mod[1]\t", "MTD\tfixed_mod[1]-site")
    repair, output = fixed(tmp_path, content, accept="all")
    assert [each.key for each in repair.needs] == ["fixed_mod[1]"] and "searched" not in output
    with pytest.raises(qcml.UsageError, match="the rows have UNIMOD:4"):
        fixed(tmp_path, content, facts={"fixed_mod[1]": "none", "variable_mod[1]": "none"})
    repair, output = fixed(tmp_path, content, accept="all", facts={"fixed_mod[1]": "none"})
    assert repair.report.valid and "variable_mod[2]\t[UNIMOD, UNIMOD:4, Carbamidomethyl, ]" in output


@pytest.mark.parametrize("value", ["carbamidomethyl", "UNIMOD:4", "[UNIMOD, UNIMOD:4, Carbamidomethyl, ]"])
def test_a_term_is_given_by_name_or_accession(tmp_path, value):
    content = without(PEPTIDES, "MTD\tfixed_mod[1]\t")
    assert fixed(tmp_path, content, facts={"fixed_mod[1]": value})[1] == planted(PEPTIDES).decode()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"facts": {"titel": "x"}}, "did you mean title"),
        ({"facts": {"PSM.charge": "2"}}, "no key"),
        ({"facts": {"title": "a\nPSM\tb"}}, "line break"),
        ({"facts": {"title": "..."}}, "give a value"),
        ({"facts": {"mzTab-mode": "Partial"}}, "Summary or Complete"),
        ({"facts": {"software[1]": "MS:9999999"}}, "no vocabulary"),
        ({"accept": ["MZTAB_NOTHING"]}, "MZTAB_NOTHING"),
    ],
)
def test_a_wrong_fact_or_code_is_named_and_nothing_is_written(tmp_path, options, message):
    with pytest.raises(qcml.UsageError, match=message):
        qcml.fix(EXAMPLES / PEPTIDES, tmp_path / "out", **options)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("kind", ["protein_details", "single_protein"])
def test_of_a_protein_listed_twice_the_group_stays_and_nothing_is_lost(tmp_path, kind):
    header, row, other = (line_of(PEPTIDES, each) for each in ("PRH", "PRT\tsp|P02769", "PRT\tsp|P00761"))
    details, group = row.replace("0.001", "0.002")[:-1] + f"\t{kind}\n", row[:-1] + "\tsingle_protein\n"
    content = planted(
        PEPTIDES,
        header,
        header[:-1] + "\topt_global_result_type\n",
        row,
        details + group,
        other,
        other[:-1] + "\tnull\n",
    )
    wanted = content.decode().replace(details, "COM\t" * (kind == "protein_details") + details)
    assert fixed(tmp_path, content, accept="all")[1] == wanted


def test_spectrum_ids_and_their_format_are_made_to_fit(tmp_path):
    thermo = planted(PEPTIDES, "MS:1000776, scan number only", "MS:1000768, Thermo")
    whole = thermo.replace(b"scan=", b"controllerType=0 controllerNumber=1 scan=")
    short = whole.replace(b"controllerType=0 controllerNumber=1 scan=", b"scannumber=")
    assert fixed(tmp_path, short, accept="all")[1] == whole.decode()
    repair, output = fixed(tmp_path, short.replace(b"scannumber=", b"index="), accept="all")
    assert repair.report.valid and "id_format\t[MS, MS:1000774" in output


def test_a_draft_is_brought_to_the_release(tmp_path):
    draft = (
        "MTD\tA_1-title\tEarly\nMTD\tA_1-ms_file[1]-location\tfile:///a.mzML\n\n"
        "PRH\taccession\tunit_id\tnum_peptides\nPRT\tP1\tA_1\t7\n"
    )
    assert fixed(tmp_path, draft.encode())[1] == draft
    facts = {
        "fixed_mod[1]": "none",
        "variable_mod[1]": "none",
        "protein_search_engine_score[1]": "Mascot:score",
    }
    repair, output = fixed(tmp_path, draft.encode(), accept="all", facts=facts)
    assert (repair.report.valid, repair.report.version) == (True, "1.0.0")
    assert measured(output) == measured(draft) and "ms_run[1]-location\tfile:///a.mzML" in output


def test_the_suggested_command_finishes_the_job(tmp_path):
    source, output = tmp_path / "it's $mine; a.mzTab", tmp_path / "out.mzTab"
    source.write_bytes(without(METABOLITES, "MTD\tassay[1]\t", "MTD\tquantification_method"))
    done = run_qcml("fix", source, "-o", output, "--set", "assay[n]-custom[n]=x")
    assert done.status == 1 and "assay[n]-custom[n] was not used" in done.err
    if sys.platform == "win32":
        pytest.skip("its quotes are not those of shlex")
    command = shlex.split(done.out.splitlines()[-1])
    assert command[:3] == ["qcml", "fix", str(source)] and command[-1] == "quantification_method=..."
    assert run_qcml(*command[1:]).status == 2
    assert run_qcml(*command[1:-1], "quantification_method=MS:1001834").status == 0


def test_ask_asks_again_after_a_wrong_fact(tmp_path, monkeypatch):
    source, output = tmp_path / "in.mzTab", tmp_path / "out.mzTab"
    source.write_bytes(without(METABOLITES, "MTD\tassay[1]\t", "MTD\tquantification_method"))
    assert "needs a terminal" in run_qcml("fix", source, "-o", output, "--ask").err

    class Terminal:
        readline = staticmethod(iter(["y\n", "MS:9999999\n", "MS:1001834\n"]).__next__)
        isatty = staticmethod(lambda: True)

    monkeypatch.setattr(sys, "stdin", Terminal)
    done = run_qcml("fix", source, "-o", output, "--ask")
    assert done.status == 0 and "MS:9999999 is in no vocabulary" in done.err


@pytest.mark.parametrize(
    ("old", "new"), [("\t2\t582.3195", "\t2.0\t582.3195"), ("\t2\t582", "\t2.5\t582"), ("NaN", "NaN")]
)
def test_judging_by_the_head_changes_nothing(tmp_path, monkeypatch, old, new):
    content = planted(PEPTIDES, old, new) + b"PSM\tcut\n" * (old != new) + b"COM\tmore\n" * 50
    whole = fixed(tmp_path, content)
    monkeypatch.setattr(operation, "_OF_A_TABLE", 450)
    assert fixed(tmp_path, content) == whole


@pytest.mark.parametrize("example", [PEPTIDES, METABOLITES])
def test_a_finding_is_marked_exactly_when_fix_removes_it(tmp_path, example):
    """One seeded fault in one cell, since validation judges each finding alone."""
    marks = Counter()
    for seed in range(25):
        chance = random.Random(seed)
        rows = [line.split("\t") for line in planted(example).decode().splitlines()]
        cells = [
            (row, n) for row in rows[2:] if row[0] in ("MTD", *HEADERS.values()) for n in range(1, len(row))
        ]
        row, n = chance.choice([(row, n) for row, n in cells if (row[0], n) != ("MTD", 1)])
        row[n] = chance.choice(
            [
                "",
                "NULL",
                "NA",
                "nan",
                "2.0",
                "1,5",
                "M[Oxidation]K",
                "1-Acetyl",
                "C:\\a",
                f'"{row[n]}"',
                row[n].lower(),
            ]
        )
        (tmp_path / "in").write_bytes(content := "".join("\t".join(row) + "\n" for row in rows).encode())
        left = {(each.code, each.place) for each in qcml.fix(tmp_path / "in", tmp_path / "out").report.errors}
        for each in check(content).errors:
            assert each.fixable == ((each.code, each.place) not in left), (seed, each)
            marks[each.fixable] += 1
    assert min(marks[True], marks[False]) >= 4


# They stand in for what only the authors know.
STAND_INS = {
    "quantification_method": "MS:1001834",
    "id_confidence_measure": "fragmentation score",
    "quantification_unit": "MS:1000131",
    "search_engine_score": "a score",
    "identification_method": "MS:1001058",
    "ms_level": "1",
    "_mod[": "none",
}


def test_the_small_invalid_corpus_files_become_valid_and_keep_their_numbers(tmp_path):
    """But for those with a row that is absent, private sections, and several experiments in one draft."""
    verdicts = {}
    for row in (each.values[0] for each in manifest("mztab")):
        path = corpus_file(row)
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        if row["expect"] == "valid" or len(content) > 25_000 or check(content).valid:
            continue
        needs = [each.key for each in qcml.fix(path, tmp_path / "trial", accept="all").needs]
        facts = {key: value for key in needs for part, value in STAND_INS.items() if part in key}
        repair, output = fixed(tmp_path, content, accept="all", facts=facts)
        assert measured(output) == measured(content.decode(errors="replace")), path.name
        verdicts[path.stem] = repair.report.valid and len(facts) <= 5
    blocked = {"m_lipidomics_dangling_refs", "openms_nucleic_acid_sections", "prerelease_openoffice_saved"}
    assert len(verdicts) >= 15 and {name for name, valid in verdicts.items() if not valid} == blocked
