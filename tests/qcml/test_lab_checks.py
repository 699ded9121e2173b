"""Rules and profiles that a lab adds."""

import json
import shutil

import pytest

import qcml
from support import EXAMPLES, codes, line_with, run_qcml

RULES, PROFILE = EXAMPLES / "lab_rules.py", EXAMPLES / "lab_profile.toml"


@pytest.fixture(params=["mzQC", "qcML"])
def file(request, tmp_path):
    runs = []
    for label, instrument in (("named", "QE"), ("bare", None)):
        run = qcml.Run(label=label, instrument=instrument, software=[qcml.Software.named("x", "1")])
        run.input_files.append(qcml.InputFile.of(f"file:///{label}.mzML"))
        run.add("number of MS2 spectra", 5)
        runs.append(run)
    path = tmp_path / f"runs.{request.param}"
    qcml.write(qcml.Document(runs=runs), path)
    return path


def profile_of(tmp_path, text):
    (tmp_path / "lab.toml").write_text(text, encoding="utf-8")
    return tmp_path / "lab.toml"


def test_a_rule_gets_its_code_and_the_runs_line(file):
    (finding,) = qcml.validate(file, rules=RULES).findings
    assert (finding.code, finding.severity, finding.place) == ("MYLAB_NO_INSTRUMENT", "warning", "bare")
    assert finding.line == line_with(file.read_bytes(), '"bare"')


@pytest.mark.parametrize("format", ["text", "json", "sarif", "html"])
def test_every_output_knows_a_rules_code(file, format):
    assert "MYLAB_NO_INSTRUMENT" in run_qcml("validate", file, "--plugin", RULES, "--format", format).out


def test_a_code_can_be_explained_and_ignored(file):
    assert (
        "compare the runs of one instrument"
        in run_qcml("explain", "mylab_no_instrument", "--plugin", RULES).out
    )
    assert "MYLAB" not in run_qcml("validate", file, "--plugin", RULES, "--ignore", "MYLAB_NO_INSTRUMENT").out


def test_a_profile_requires_metrics_and_grades_codes(file, tmp_path):
    missing = qcml.validate(file, profile=PROFILE).errors
    assert [(each.code, each.place) for each in missing] == [
        ("METRIC_REQUIRED", "named"),
        ("METRIC_REQUIRED", "bare"),
    ]
    for grade, status, found in (("error", 1, 1), ("info", 0, 1), ("ignore", 0, 0)):
        profile = profile_of(tmp_path, f'[severity]\nMYLAB_NO_INSTRUMENT = "{grade}"')
        outcome = run_qcml("validate", file, "--plugin", RULES, "--profile", profile, "--format", "json")
        assert (outcome.status, len(json.loads(outcome.out)["files"][0]["findings"])) == (status, found)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('requierd_metrics = ["a"]', "did you mean required_metrics"),
        ('[severity]\nCV_UNIT_MISING = "error"', "did you mean CV_UNIT_MISSING"),
        ('[severity]\nCV_UNIT_MISSING = "fatal"', 'not "fatal"'),
        ('[severity]\nrequired_metrics = ["a"]', "before the line"),
        ('[severity]\nFILE_DAMAGED = "warning"', "would be called valid"),
        ("base = strict", "is not TOML"),
        ("", "empty"),
    ],
)
def test_a_faulty_profile_is_refused_by_name(tmp_path, text, cause):
    outcome = run_qcml("validate", EXAMPLES / "two_warnings.mzQC", "--profile", profile_of(tmp_path, text))
    assert outcome.status == 2
    assert "lab.toml" in outcome.err
    assert cause in " ".join(outcome.err.split())


def test_a_rule_that_crashes_never_leaves_a_file_valid(file):
    @qcml.rule("TEST_CRASH")
    def crash(document):
        """It crashes."""
        return 1 / 0

    report = qcml.validate(file, rules=[crash, RULES])
    assert sorted(codes(report)) == ["MYLAB_NO_INSTRUMENT", "RULE_NOT_CHECKED"]
    assert not report.valid
    assert "ZeroDivisionError" in report.not_checked[0]


def test_rules_see_only_their_formats_also_in_a_submission_and_other_processes(file, tmp_path):
    @qcml.rule("TEST_FEW_PSMS")
    def few(mztab):
        """Too few PSMs."""
        yield f"{len(mztab['PSM'])} PSMs"

    @qcml.rule("TEST_TITLE", severity="info", formats="mzTab")
    def title(lines):
        """A version line."""
        return [qcml.Violation("here", n) for n, line in enumerate(lines, 1) if "mzTab-version" in line]

    folder = shutil.copytree(EXAMPLES / "submission", tmp_path / "submission")
    table = min(folder.glob("*.mzTab"))
    jobs = 2 if file.suffix == ".mzQC" else 1
    of_qc, of_table = qcml.validate_all([file, table], rules=[few, title], jobs=jobs)
    assert codes(of_qc) == []
    assert {each.code: each.line for each in of_table.findings if each.code.startswith("TEST")} == {
        "TEST_FEW_PSMS": None,
        "TEST_TITLE": line_with(table.read_bytes(), "mzTab-version"),
    }
    assert (qcml.check_submission(folder).valid, qcml.check_submission(folder, rules=few).valid) == (
        True,
        False,
    )


@pytest.mark.parametrize(
    ("code", "function", "cause"),
    [
        ("lower", lambda run: None, "written like"),
        ("CV_UNIT_MISSING", lambda run: None, "prefix of your own"),
        ("TEST_A", lambda rn: None, "one parameter"),
        ("TEST_A", lambda run: None, "docstring"),
    ],
)
def test_a_faulty_rule_is_refused_when_declared(code, function, cause):
    with pytest.raises(qcml.UsageError, match=cause):
        qcml.rule(code)(function)


def test_check_tries_rules_and_profiles(tmp_path):
    assert run_qcml("plugins", "check", RULES).out.startswith("MYLAB_NO_INSTRUMENT: 2 found")
    assert run_qcml("plugins", "check", PROFILE).status == 0
    misspelt = run_qcml(
        "plugins", "check", profile_of(tmp_path, 'required_metrics = ["number of MS2 spectre"]')
    )
    assert (misspelt.status, "did you mean" in misspelt.out) == (1, True)
    (tmp_path / "bad.py").write_text(
        RULES.read_text().replace("if run.instrument", "if run.instrument.strip()")
    )
    crashed = run_qcml("plugins", "check", tmp_path / "bad.py")
    assert (crashed.status, "AttributeError" in crashed.out) == (1, True)
