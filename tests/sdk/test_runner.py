"""The contract and the runner, through small generators of our own."""

import hashlib
import json
import random
import shutil
from pathlib import Path
from typing import Annotated, Literal

import pytest

import qcml
from qcml_sdk import ContractError, NotApplicable, Remark, Table, Term, Unavailable, generate, generator
from qcml_sdk.testing import contract_problems
from support import EXAMPLES, check, codes, peer, planted, run_qcml, shared

FOLDER = EXAMPLES / "submission"
MGF, MZTAB, PLUGIN = FOLDER / "run1.mgf", FOLDER / "results.mzTab", EXAMPLES / "tall_peaks.py"
MS1, MS2 = "MS:4000059", "MS:4000060"


@generator(emits=[MS2])
def count(spectra):
    """Count."""
    return {MS2: sum(1 for _ in spectra)}


def giving(result, emits=(MS1, MS2)):
    def gives(spectra):
        """Gives."""
        return result() if callable(result) else result

    return generator(emits=emits)(gives)


def test_provenance_units_and_every_back_end(tmp_path):
    for target in (tmp_path / "a.mzQC", tmp_path / "a.qcML", f"sqlite:///{tmp_path}/a.db"):
        generate(
            "tall-peaks",
            MGF,
            target,
            plugins=[PLUGIN],
            options={"height": "850"},
            annotations={"sample": "BSA"},
        )
        (run,) = qcml.read(target).runs
        assert (run.label, run["MYLAB:0000001"].value, run[MS2].unit.name) == ("run1", 1 / 3, "count unit")
        assert run.input_files[0].properties[-1].value == hashlib.sha256(MGF.read_bytes()).hexdigest()
        assert [(each.value, each.version) for each in run.software] == [("tall-peaks", "1.0")]
        assert [each.value for each in run.parameters] == ["tall-peaks.height=850.0", "sample=BSA"]


def test_instrument_and_time_come_from_the_spectra():
    path = shared("corpus/spectra/BSA1.mzML.gz")
    (run,) = generate(count, path).document.runs
    assert (run.instrument, run.acquired.year, run[MS2].value) == ("LTQ Orbitrap XL", 2009, 564 + 1120)
    assert run.input_files[0].properties[-1].value == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("extension", "old", "new"),
    [
        ("mzQC", b'"value": 0.3333333333333333', b'"value": "x"'),
        ("qcML", b'value="0.3333333333333333"', b'value="x"'),
    ],
)
def test_own_terms_are_checked_from_the_file_alone(tmp_path, extension, old, new):
    generate("tall-peaks", MGF, tmp_path / f"a.{extension}", plugins=[PLUGIN])
    data = (tmp_path / f"a.{extension}").read_bytes()
    assert check(data, profile="strict").findings == []
    assert codes(check(data.replace(old, new))) == ["CV_VALUE_TYPE"]


def test_an_embedded_vocabulary_cannot_redefine_psi_ms():
    from qcml._model.embedded import embed

    entry = json.dumps(
        {"name": "x", "uri": embed("format-version: 1.2\n\n[Term]\nid: MS:1999999\nname: mzML format\n")}
    )
    data = planted(
        "good/two_runs.mzQC",
        '"controlledVocabularies": [',
        f'"controlledVocabularies": [{entry},',
        "MS:1000584",
        "MS:1999999",
    )
    assert "CV_TERM_UNKNOWN" in codes(check(data))


def test_generators_share_one_pass_and_a_crash_spares_the_others(monkeypatch):
    passes = []
    everything = qcml.spectra.SpectraFile.everything
    monkeypatch.setattr(
        qcml.spectra.SpectraFile, "everything", lambda file: passes.append(1) or everything(file)
    )
    monkeypatch.setattr("qcml_sdk._running.shared_pass._SPECTRA_PER_BATCH", 1)

    @generator(emits=[MS1])
    def stops_early(spectra):
        return {MS1: next(iter(spectra)).scan}

    @generator(emits=["MS:4000071"])
    def crashes(spectra):
        for _ in spectra:
            raise SystemExit("no")

    result = generate([crashes, stops_early, count], MGF)
    assert {metric.accession: metric.value for metric in result.document.runs[0].metrics} == {
        MS1: 1204,
        MS2: 3,
    }
    assert [(each.generator, "test_runner.py, line" in each.cause) for each in result.failures] == [
        ("crashes", True)
    ]
    assert passes == [1]


@pytest.mark.parametrize("value", [Unavailable("no survey scans"), None, float("nan")])
def test_what_cannot_be_computed_is_left_out_with_its_reason(value):
    result = generate(giving({MS1: value, MS2: 3}), MGF)
    (run,) = result.document.runs
    assert (MS1 in run, result.failures) == (False, [])
    assert run.parameters[0].value.startswith(f"{MS1}: ")


def test_nothing_to_do_is_no_failure():
    def nothing():
        raise NotApplicable("this is no DIA run")

    result = generate([giving(nothing, [MS1]), count], MGF)
    assert (result.failures, result.remarks) == ([], [f"run1: gives: left out {MS1}: this is no DIA run"])


@pytest.mark.parametrize(
    ("result", "words"),
    [
        ({MS1: 1.5}, "whole numbers"),
        ({MS1: [1]}, "single value"),
        ({MS1: "1"}, "takes number"),
        ({"MS:4000071": 1}, "not in its `emits`"),
        ({MS1: object()}, "no number"),
        (5, "give a dict"),
        ([(MS1, 1), (MS1, 2)], "twice"),
        (lambda: {MS1: random.getrandbits(40)}, "second run"),
    ],
)
def test_a_broken_contract_is_named(result, words):
    (problem,) = contract_problems(giving(result), [MGF])
    assert words in problem


@pytest.mark.parametrize(
    ("function", "emits", "words"),
    [
        (lambda spectrum: 0, [MS1], "did you mean the input spectra"),
        (lambda limit=1: 0, [MS1], "takes no input"),
        (lambda spectra, jobs=1: 0, [MS1], "jobs is taken"),
        (lambda spectra: 0, ["MS:4000052"], "use MS:4000182"),
        (lambda spectra: 0, ["MS:1000031"], "no QC metric"),
        (lambda spectra: 0, [Term("MS:1", "a", "b")], "prefix of a known"),
        (lambda spectra: 0, [Term("LAB:1", "a", "b", unit="seconds")], "no accession"),
    ],
)
def test_a_mistake_is_reported_at_definition(function, emits, words):
    with pytest.raises(ContractError, match=f'"mine".*{words}'):
        generator(name="mine", emits=emits)(function)


def test_results_join_their_run_and_a_set_sees_the_runs(tmp_path):
    for name in ("run1.mgf", "run1_b.mgf", "other.mgf"):
        shutil.copy(MGF, tmp_path / name)
    shutil.copy(MZTAB, tmp_path / "named_inside.mzTab")
    (tmp_path / "run1_b.search.mzTab").write_bytes(planted("submission/results.mzTab", "run1.mgf", "1"))

    @generator(emits=["MS:1003251"])
    def psms(identifications, spectra=None, fasta=None):
        return {"MS:1003251": len(identifications.document["PSM"]) + len(fasta)}

    @generator(emits=["MS:4000201"], scope="set")
    def scores(runs):
        labels = [run.label for run in runs.runs]
        yield "MS:4000201", {"MS:4000086": labels, "NCIT:C54154": [0.5] * len(labels)}
        yield Table("scores", peer("polars").DataFrame({"run": labels}), main=True)
        yield Remark("done")

    inputs = [tmp_path, FOLDER / "proteins.fasta", EXAMPLES / "good/two_runs.mzQC"]
    result = generate([count, psms, scores], inputs, tmp_path / "out.mzQC", tables=tmp_path / "tables")
    assert {run.label: [file.name for file in run.input_files[1:2]] for run in result.document.runs} == {
        "other": [],
        "run1": ["named_inside.mzTab"],
        "run1_b": ["run1_b.search.mzTab"],
    }
    assert result.document["run1"]["MS:1003251"].value == 4
    assert qcml.validate(tmp_path / "out.mzQC", profile="strict").valid
    assert (tmp_path / "tables/scores.tsv").read_text().split() == [
        "run",
        "other",
        "run1",
        "run1_b",
        "HeLa_01",
        "HeLa_02",
    ]


@generator(emits=[MS1])
def typed(
    spectra,
    size: int,
    mode: Literal["a", "b"] = "a",
    file: Path | None = None,
    many: Annotated[list[float], "Some."] = (),
    fast=True,
):
    """Typed."""
    return [(MS1, 1), Remark(repr((size, mode, file and file.name, many, fast)))]


def test_options_become_flags_and_help():
    def command(*arguments):
        return run_qcml("generate", "typed", "--plugin", __file__, *arguments)

    assert (
        "(-3, 'b', 'x', [1.0, 2.5], False)"
        in command(
            "--size", "-3", MGF, "--mode=b", "--file", "x", "--many", "1", "--many", "2.5", "--no-fast"
        ).err
    )
    assert all(words in command("--help").out for words in ("--mode a|b", "Some.", "--no-fast", "--output"))
    for arguments, words in (
        ([MGF], "needs --size"),
        ([MGF, "--size", "x"], '--size of typed cannot be "x"'),
        ([MGF, "--sise", "1"], "--sise"),
        ([MZTAB, "--size", "1"], "needs a spectra file"),
    ):
        outcome = command(*arguments)
        assert (outcome.status, words in outcome.err) == (2, True)
