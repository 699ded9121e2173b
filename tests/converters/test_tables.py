import json

import polars as pl
import pytest

import qcml
from qcml_converters import LossError, Options, convert, load
from support import EXAMPLES, corpus_file, facts, manifest, shared

RUNS, QUAMETER = EXAMPLES / "tables/runs.csv", EXAMPLES / "tables/simulated.qual.tsv"
TABLES = [row for row in manifest("tables") if ".tsv" in row.values[0]["file"] and "cptac" not in row.id]


def loaded(tmp_path, text, **options):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return load(tmp_path / "t.csv", options=Options(**options))


def errors(path):
    return [each.message for each in qcml.validate(path).findings if each.severity == "error"]


def numbers(value):
    return value["UO:0000191"] if isinstance(value, dict) else value


def test_columns_take_their_roles():
    run = load(RUNS)["HeLa_03"]
    assert (run.instrument, str(run.acquired)) == ("Orbitrap B", "2024-03-18 14:05:00")
    assert run.annotations["Operator"] == "Núñez, J."
    assert (run["MS:4000059"].value, run["number of MS2 spectra"].value) == (4988, 13950)
    assert run["Mass error (ppm)"].value == 2.75
    assert "Peptides" not in run


def test_a_header_has_one_accession_in_every_table(tmp_path):
    first = loaded(tmp_path, "run,Peak  area,a+,a-\nx,1,2,3\n").runs[0]
    second = loaded(tmp_path, "run,other,peak area\ny,1,2\n").runs[0]
    assert first.metrics[0].accession == second.metrics[1].accession
    assert len({metric.accession for metric in first.metrics}) == 3


def test_a_slip_among_numbers_is_an_error_unless_the_column_is_text(tmp_path):
    text = "run,batch\na,1\nb,2\nc,3x\n"
    with pytest.raises(qcml.ReadError, match=r':4: "3x".*text=batch'):
        loaded(tmp_path, text)
    assert loaded(tmp_path, text, columns={"text": "batch"})["a"].annotations == {"batch": "1"}


def test_a_row_of_totals_is_no_run(tmp_path):
    document = loaded(tmp_path, "```csv\nrun,ms:4000059\na,1\nb,2\nTotal,3\n```\n")
    assert [run["MS:4000059"].value for run in document.runs] == [1, 2]
    assert [note.kind for note in document.notes] == ["dropped"]


def test_part_of_a_tuple_is_not_that_term(tmp_path):
    run = loaded(tmp_path, "run,MS1-Density-Q2,MS2 density quantiles [2],MS1_Count\na,1,2,3\n").runs[0]
    assert [metric.accession[:4] for metric in run.metrics] == ["USER", "USER", "MS:4"]


@pytest.mark.parametrize("source", [RUNS, QUAMETER])
@pytest.mark.parametrize("extension", ["mzQC", "qcML"])
def test_the_result_is_valid(tmp_path, source, extension):
    convert(source, tmp_path / f"out.{extension}", options=Options(timezone="Z"))
    assert errors(tmp_path / f"out.{extension}") == []


@pytest.mark.parametrize("extension", ["tsv", "csv", "xlsx", "parquet"])
def test_our_own_tables_are_read_back(tmp_path, extension):
    assert convert(RUNS, tmp_path / f"a.{extension}", lossless=True).lossless
    back = load(tmp_path / f"a.{extension}")
    for before, after in zip(load(RUNS).runs, back.runs, strict=True):
        assert (after.label, after.annotations, after.acquired) == (
            before.label,
            before.annotations,
            before.acquired,
        )
        assert after.metrics == before.metrics
    convert(QUAMETER, tmp_path / f"b.{extension}")
    assert [run.metrics for run in load(tmp_path / f"b.{extension}").runs] == [
        run.metrics for run in load(QUAMETER).runs
    ]


@pytest.mark.filterwarnings("ignore::qcml.WriteWarning")
def test_sets_units_and_losses(tmp_path):
    run, group = qcml.Run(label="=a"), qcml.RunSet(label="all")
    run.annotate("batch", 3)
    run.add("MS:4000053", 60.0, unit="minute", thresholds=[qcml.Threshold.of("MS:4000053", 1)])
    run.add("MS:4000051", [1.0] * 100)
    run.attachments.append(qcml.Attachment.of("MS:4000059", data=b"x"))
    group.add("MS:4000053", 3600.0)
    qcml.write(qcml.Document(runs=[run], sets=[group], description="March"), tmp_path / "in.qcML")
    with pytest.raises(LossError) as refusal:
        convert(tmp_path / "in.qcML", tmp_path / "out.tsv", lossless=True)
    assert all(word in str(refusal.value) for word in ("thresholds", "attachment", "description", "XIC-FWHM"))
    convert(tmp_path / "in.qcML", tmp_path / "out.tsv")
    back = load(tmp_path / "out.tsv")
    assert back["=a"].annotations == {"batch": "3"}
    assert [each["MS:4000053"].unit.name for each in (*back.runs, *back.sets)] == ["minute", "second"]
    convert(tmp_path / "in.qcML", tmp_path / "out.qual.tsv")
    assert pl.read_csv(tmp_path / "out.qual.tsv", separator="\t")["RT-Duration"].to_list() == [3600]


def test_multiqc_content(tmp_path):
    (tmp_path / "t.csv").write_text("run,<b>x</b>,y\na,1.5,inf\n")
    convert(tmp_path / "t.csv", tmp_path / "t_mqc.json")
    content = json.loads((tmp_path / "t_mqc.json").read_text())
    assert (content["plot_type"], content["data"]) == ("table", {"a": {"&lt;b&gt;x&lt;/b&gt;": 1.5}})
    assert content["headers"]["&lt;b&gt;x&lt;/b&gt;"]["title"] == "&lt;b&gt;x&lt;/b&gt;"


def test_quameter_agrees_with_the_psi_example(tmp_path):
    source, peer = shared("corpus/tables/mtb120_quameter.tsv"), shared("corpus/mzqc/psi_mtb120.mzQC")
    ours = load(source)
    for theirs in qcml.read(peer).runs:
        run = ours[theirs.input_files[0].name]
        assert run.acquired == theirs.acquired
        for mine, other in zip(run.metrics, theirs.metrics, strict=True):
            assert numbers(mine.value) == pytest.approx(numbers(other.value))
    convert(peer, tmp_path / "out.tsv", to="QuaMeter")
    written, expected = (
        pl.read_csv(each, separator="\t", infer_schema_length=None) for each in (tmp_path / "out.tsv", source)
    )
    assert written.columns == expected.columns
    for row, wanted in zip(written.sort("Filename").rows(), expected.sort("Filename").rows(), strict=True):
        assert row == pytest.approx(wanted)


@pytest.mark.parametrize(("number", "runs", "with_nan"), [("01", 551, 0), ("03", 488, 295)])
def test_published_quameter_output(tmp_path, number, runs, with_nan):
    source = shared(f"corpus/spectra/published/metrics_quameter_{number}.tsv.gz")
    document = load(source)
    assert (len(document.runs), sum(len(run.metrics) < 17 for run in document.runs)) == (runs, with_nan)
    convert(source, tmp_path / "out.qual.tsv")
    assert load(tmp_path / "out.qual.tsv").runs == document.runs


@pytest.mark.parametrize("row", TABLES)
def test_every_cell_of_a_corpus_table_arrives(row):
    path = corpus_file(row)
    document = load(path)
    assert len(document.runs) == int(facts(row)["rows"])
    peer = pl.read_csv(
        path, separator="\t", infer_schema_length=None, null_values=["NULL", "NA", "nan", "NaN"]
    )
    expected = [cell for column in peer if column.dtype.is_numeric() for cell in column.drop_nulls()]
    values = (numbers(metric.value) for run in document.runs for metric in run.metrics)
    found = [
        cell
        for value in values
        for cell in (value if isinstance(value, list) else [value])
        if cell is not None
    ]
    assert sorted(found) == sorted(expected)


def test_a_table_with_several_rows_per_run_is_explained():
    with pytest.raises(qcml.ReadError, match="a row must be one run"):
        load(shared("corpus/tables/cptac_study9_site54.tsv"), from_="table")
