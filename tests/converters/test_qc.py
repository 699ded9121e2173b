"""Conversions between qcML, mzQC and qcDB."""

import json
import os
import shutil
import subprocess
from importlib.metadata import EntryPoint

import pytest

import qcml
import qcml_converters
from mutation import official_json_verdict, official_xml_verdict
from qcml_converters import Options, convert
from support import EXAMPLES, corpus_file, manifest, peer, planted, require, run_qcml

MZQC, QCML = EXAMPLES / "good/two_runs.mzQC", EXAMPLES / "good/two_runs.qcML"
READABLE = [
    row
    for row in manifest("qcml") + manifest("mzqc")
    if not row.values[0].get("facts", "x").startswith("runs=0;sets=0") and row.values[0].get("facts", "x")
]


def values(document):
    return [
        [(each.accession, each.name, repr(each.value)) for each in (*entry.parameters, *entry.metrics)]
        for entry in document.entries
    ]


@pytest.mark.parametrize("row", READABLE)
def test_each_corpus_file_converts_to_the_other_format_and_back(row, tmp_path):
    path = corpus_file(row)
    own, other = ("qcML", "mzQC") if row["folder"] == "qcml" else ("mzQC", "qcML")
    there, back = tmp_path / f"there.{other}", tmp_path / f"back.{own}"
    convert(path, there)
    convert(there, back, options=Options(keep_terms=True))
    if other == "mzQC":
        assert official_json_verdict(there.read_bytes())
        loaded = peer("mzqc.MZQCFile").JsonSerialisable.from_json(there.read_text(encoding="utf-8"))
        assert len(loaded.runQualities) == len(qcml.read(path).runs)
    else:
        assert official_xml_verdict(there.read_bytes(), "0.0.8")
    assert values(qcml.read(back)) == values(qcml.read(path))


def test_legacy_terms_are_mapped_and_restored(tmp_path):
    done = convert(QCML, tmp_path / "a.mzQC", lossless=True)
    metrics = json.loads((tmp_path / "a.mzQC").read_text())["mzQC"]["runQualities"][0]["qualityMetrics"]
    assert {each["accession"]: each.get("value") for each in metrics} == {
        "QC:0000004": None,
        "MS:4000059": 5074,
        "MS:4000060": 14812,
        "MS:4000070": [0.4, 5400.2],
    }
    assert {note.kind for note in done.notes} == {"mapped", "stand-in", "carried"}
    assert qcml.validate(tmp_path / "a.mzQC").valid
    convert(tmp_path / "a.mzQC", tmp_path / "b.qcML")
    assert qcml.read(tmp_path / "b.qcML") == qcml.read(QCML)


@pytest.mark.parametrize(
    "change", [('value="14812"', 'value="n/a"'), ("MS2 spectra count", "our parameter 7")]
)
def test_a_term_whose_value_or_name_does_not_fit_is_left_alone(tmp_path, change):
    (tmp_path / "a.qcML").write_bytes(planted("good/two_runs.qcML", *change))
    convert(tmp_path / "a.qcML", tmp_path / "a.mzQC")
    assert "MS:4000060" not in qcml.read(tmp_path / "a.mzQC").runs[0]


def test_options_take_the_place_of_stand_ins(tmp_path):
    options = Options(location="file:///data/{label}.mzML", software="Comet", software_version="1")
    assert "stand-in" not in {note.kind for note in convert(QCML, tmp_path / "a.mzQC", options=options).notes}
    run = qcml.read(tmp_path / "a.mzQC").runs[1]
    assert (run.input_files[0].location, run.software[0].accession) == (
        "file:///data/HeLa_02.mzML",
        "MS:1002251",
    )


def test_a_time_zone_completes_dates(tmp_path):
    convert(
        EXAMPLES / "faulty/four_faults.mzQC", tmp_path / "a.mzQC", options=Options(timezone="Europe/Brussels")
    )
    assert qcml.read(tmp_path / "a.mzQC").creation_date == "2026-03-02T09:30:00+01:00"


def test_openms_reads_our_qcml(tmp_path):
    require(shutil.which("QCExporter"), "OpenMS's QCExporter (Debian's topp)")
    convert([QCML, MZQC], tmp_path / "a.qcML")
    # It exports only the terms of its own, older vocabularies.
    (tmp_path / "map.csv").write_text("ms2\nQC:0000007\n")
    command = ["QCExporter", "-in", "a.qcML", "-mapping", "map.csv", "-out_csv", "out.csv"]
    subprocess.run(
        command,
        cwd=tmp_path,
        check=True,
        capture_output=True,
        env=os.environ | {"OPENMS_DISABLE_UPDATE_CHECK": "ON", "OPENMS_HOME_PATH": str(tmp_path)},
    )
    rows = (tmp_path / "out.csv").read_text().splitlines()
    assert {"14812,", "14100,"} <= set(rows)


def test_merge_then_split_with_labels_that_are_no_file_names(tmp_path):
    (tmp_path / "odd.mzQC").write_bytes(
        planted("good/two_runs.mzQC", '"HeLa_01"', '"../../x"', '"HeLa_02"', '"hela_02"')
    )
    convert([MZQC, tmp_path / "odd.mzQC", MZQC], tmp_path / "all.mzQC")
    outputs = convert(tmp_path / "all.mzQC", tmp_path / "parts", to="mzqc", split=True).outputs
    assert sorted(map(str, (tmp_path / "parts").iterdir())) == sorted(outputs)
    assert len({output.lower() for output in outputs}) == 6
    assert {qcml.read(output).runs[0].label for output in outputs} == {
        "HeLa_01",
        "HeLa_02",
        "../../x",
        "hela_02",
        "HeLa_01_2",
        "HeLa_02_2",
    }


def test_a_database_is_copied_document_by_document(tmp_path):
    convert([MZQC, QCML], tmp_path / "a.db")
    convert(tmp_path / "a.db", f"sqlite:///{tmp_path}/b.db")
    assert qcml.read(f"{tmp_path}/b.db#two_runs.qcML") == qcml.read(QCML)


@pytest.mark.parametrize("target", ["out.qcML", "out.db"])
def test_lossless_refuses_and_writes_nothing(tmp_path, target):
    (tmp_path / "a.mzQC").write_bytes(planted("good/two_runs.mzQC", '"label"', '"stray": 1, "label"'))
    outcome = run_qcml("convert", tmp_path / "a.mzQC", tmp_path / target, "--lossless")
    assert (outcome.status, '"stray"' in outcome.err) == (1, True)
    assert not (tmp_path / target).exists() or qcml.info(tmp_path / target).counts["runs"] == 0


@pytest.mark.parametrize(
    "arguments",
    [
        [MZQC],
        [MZQC, MZQC],
        [MZQC, "out.xyz"],
        [MZQC, "out.mzTab"],
        [MZQC, "out", "--split"],
        ["absent.mzQC", "out.qcML"],
    ],
)
def test_wrong_usage(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_qcml("convert", *arguments).status == 2
    assert list(tmp_path.iterdir()) == []


def test_another_package_adds_a_format_and_a_broken_one_is_named(tmp_path, monkeypatch):
    (tmp_path / "their_format.py").write_text(
        "from pathlib import Path\nfrom qcml_converters import Format\n"
        "LABELS = Format(name='labels', holds='qc', description='', extensions=('.labels',),\n"
        "    write=lambda reader, path, context: Path(path).write_text(' '.join(each.label for each in reader)))\n"
    )
    entries = [
        EntryPoint("broken", "absent_module:X", "qcml.formats"),
        EntryPoint("labels", "their_format:LABELS", "qcml.formats"),
    ]
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("importlib.metadata.entry_points", lambda group: entries)
    qcml_converters.formats.cache_clear()
    try:
        with pytest.warns(UserWarning, match="broken"):
            convert(MZQC, tmp_path / "a.labels")
    finally:
        qcml_converters.formats.cache_clear()
    assert (tmp_path / "a.labels").read_text() == "HeLa_01 HeLa_02"
