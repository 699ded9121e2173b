"""The library as its users guess it."""

import builtins
import re
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import qcml
import qcml_cv
from support import EXAMPLES, ROOT, codes, peer

MARKUP = "<img src=x onerror=alert(1)>"


def complete(label="a", **fields):
    run = qcml.Run(label=label, **fields)
    run.input_files.append(qcml.InputFile.of("file:///data/a.mzML"))
    run.software.append(qcml.Software.named("script", "1"))
    return run


def test_the_short_ways_do_the_whole_job(tmp_path):
    from qcml.cv import load

    assert (qcml.cv, load) == (qcml_cv, qcml_cv.load)
    result = qcml.generate("id-free", EXAMPLES / "submission/run1.mgf", tmp_path / "a.mzQC")
    qcml.convert(tmp_path / "a.mzQC", tmp_path / "a.qcML")
    assert qcml.read_qc(tmp_path / "a.qcML").runs == result.document.runs
    qcml.report(result.document, tmp_path / "a.html")
    assert "number of MS2 spectra" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_no_layer_takes_a_short_way_up():
    """import-linter cannot see these."""
    calls = re.compile(
        r"\bqcml\.(convert|generate|report)\(|from qcml import .*\b(convert|generate|report)\b"
    )
    folders = ("qcml", "converters", "sdk", "generators")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    assert [path for path in files if calls.search(path.read_text(encoding="utf-8"))] == []


def hours():
    pandas = peer("pandas")
    return [
        timedelta(hours=1),
        np.timedelta64(3600 * 10**9, "ns"),
        np.timedelta64(1, "h"),
        pandas.Timedelta("1h"),
    ]


def test_a_duration_is_given_in_the_terms_unit():
    for hour in hours():
        metric = complete().add("chromatography duration", hour)
        assert (metric.value, metric.unit.name) == (3600, "second")
        assert qcml.Metric.own("wash", hour, unit="minute").value == 60


def test_durations_in_arrays_and_tables_are_converted():
    pandas = peer("pandas")
    minutes = [timedelta(minutes=1), timedelta(minutes=2)]
    for cells in (minutes, np.array(minutes, "m8[ns]"), pandas.Series(minutes), pl.Series(minutes)):
        assert qcml.Metric.of("retention time acquisition range", cells).value == [60, 120]
        table = qcml.Metric.of("MS:4000104", {"MS:1000894": cells, "MS:1000285": [5.0, 6.0]})
        assert table.value["MS:1000894"] == [60, 120]


def test_a_duration_is_refused_where_no_time_is_meant():
    with pytest.raises(qcml.UsageError, match="count unit, so its value cannot be a duration"):
        complete().add("number of MS1 spectra", timedelta(hours=1))
    with pytest.raises(ValueError, match="needs a unit of time"):
        qcml.Metric(accession="X:1", name="x", value=np.timedelta64(5, "ns"))


@pytest.mark.parametrize("ending", ["mzQC", "qcML", "sqlite"])
def test_instrument_time_and_own_metrics_survive_each_back_end(tmp_path, ending):
    run = complete(instrument="Exploris 2", acquired=datetime(2026, 3, 1, 14, 30, tzinfo=UTC))
    run.add_own("column pressure", 310.5, unit="pascal")
    path = tmp_path / f"a.{ending}"
    qcml.write(qcml.Document(runs=[run]), path)
    document = qcml.read_qc(path)
    assert ("a" in document, "b" in document) == (True, False)
    assert (document["a"].instrument, document["a"].acquired) == ("Exploris 2", run.acquired)
    assert document["a"]["Column Pressure"].value == 310.5
    assert codes(qcml.validate(document if ending == "sqlite" else path, profile="strict")) == []


def test_an_own_metric_under_another_name_is_not_called_checked():
    run = complete()
    run.add_own("column pressure", 1).name = "flow"
    assert codes(qcml.validate(run)) == ["CV_NOT_CHECKED"]


def test_times_of_any_library_are_taken():
    for time in (
        np.datetime64("2026-03-01T14:30:00", "ns"),
        peer("pandas").Timestamp("2026-03-01 14:30"),
        "2026-03-01 14:30",
    ):
        assert qcml.Run(label="a", acquired=time).acquired == datetime(2026, 3, 1, 14, 30)
    with pytest.raises(qcml.UsageError, match="a date and time"):
        qcml.Run(label="a", acquired="Monday")


def test_an_unknown_metric_leads_to_add_own():
    with pytest.raises(qcml.UsageError, match=r'add_own\("column pressure"'):
        complete().add("column pressure", 310)


def test_a_value_that_cannot_fit_is_warned_of_when_added_and_when_written(tmp_path):
    run = complete()
    with pytest.warns(qcml.WriteWarning, match="takes number values"):
        run.add("number of MS1 spectra", "many")
    with pytest.warns(qcml.WriteWarning, match="takes number values"):
        qcml.write(qcml.Document(runs=[run]), tmp_path / "a.mzQC")
    assert codes(qcml.validate(run)) == ["CV_VALUE_TYPE"]


def test_validating_in_memory_tells_what_the_writer_would_supply():
    run = qcml.Run(label="a")
    run.add("number of MS1 spectra", 1)
    assert set(codes(qcml.validate(run))) == {"WRITER_CHANGES"}
    empty = qcml.validate(qcml.Document())
    assert (empty.valid, empty.checked) == (False, False)


def test_other_documents_are_validated_in_memory():
    table = qcml.validate(qcml.mztab.read(min(EXAMPLES.glob("submission/*.mzTab"))))
    assert (table.format, table.valid) == ("mzTab", True)
    design = EXAMPLES / "quant/study.sdrf.tsv"
    assert codes(qcml.validate(qcml.sdrf.read(design))) == codes(qcml.validate(design)) != []


def test_frames_need_no_pyarrow(monkeypatch):
    peer("pandas")
    monkeypatch.setattr(pl.DataFrame, "to_pandas", None)
    monkeypatch.setattr(pl.Series, "to_arrow", None)
    runs = [complete("a"), complete("b")]
    runs[0].add("number of MS1 spectra", 7)
    runs[1].add("MS1 density quantiles", [1, 2, 3])
    frame = qcml.Document(runs=runs).to_pandas().set_index("label")
    assert (frame.loc["a", "number of MS1 spectra"], frame.loc["b", "MS1 density quantiles"]) == (
        7,
        [1, 2, 3],
    )
    assert runs[1].metrics[0].to_pandas()["value"].tolist() == [1, 2, 3]
    psms = qcml.mztab.read(min(EXAMPLES.glob("submission/*.mzTab")))["PSM"]
    assert psms.to_pandas()["sequence"].tolist() == psms.text["sequence"].to_list()


def test_reprs_are_short():
    run = complete()
    metric = run.add("MS1 density quantiles", list(range(20000)))
    run.attachments.append(qcml.Attachment.of("QCTK:0000009", "x", data=bytes(10**6)))
    document = qcml.Document(runs=[run])
    assert repr(document) == "<Document: 1 run, 0 sets, 1 metric>"
    assert all(
        len(show(each)) < 400 for each in (run, metric, *run.attachments) for show in (repr, builtins.str)
    )


def test_text_stays_text_in_a_notebook():
    run = complete(MARKUP, instrument=MARKUP)
    run.add_own(MARKUP, MARKUP)
    table = qcml.mztab.MzTab(metadata={"description": MARKUP})
    table["PSM"] = [{"sequence": MARKUP}]
    report = qcml.validate(table)
    for shown in (run, qcml.Document(runs=[run]), table, table["PSM"], report):
        page = shown._repr_html_()
        assert "<img" not in page
        assert "&lt;img" in page
