"""The MultiQC module, in the real MultiQC."""

import csv
import gzip
import json
import subprocess
import sys

import pytest

import qcml
from qcml_app._multiqc.text import inert
from support import EXAMPLES, peer

MARKUP = "<img src=x onerror=\"alert('planted')\">"
# MultiQC keeps its state in globals and takes over logging, so it gets a process of its own.
TWO_SEARCHES = """
import sys
import multiqc
from multiqc.core.update_config import ClConfig

def run(folder):
    settings = ClConfig(no_version_check=True, no_ai=True, strict=True, output_dir=f"{folder}_page")
    return multiqc.run(folder, cfg=settings).sys_exit_code

run("nothing")
print([name for name in ("qcml._model", "qcml_app._multiqc.module") if name in sys.modules])
status = run("results")
print([each["fn"] for each in multiqc.report.files["ngsbits/mappingqc"]])
sys.exit(status)
"""
NGS_BITS = """<?xml version="1.0" encoding="ISO-8859-1"?>
<qcML version="0.0.8" xmlns="http://www.prime-xs.eu/ms/qcml">
  <runQuality ID="rq0001">
    <metaDataParameter ID="md0001" name="creation software" value="MappingQC 2024" cvRef="QC" accession="QC:1000002"/>
    <qualityParameter ID="qp0001" name="read count" value="n/a" cvRef="QC" accession="QC:2000005"/>
  </runQuality>
</qcML>
"""


def first_run():
    run = qcml.Run(label="A")
    run.add("MS:4000060", 14812)
    run.add("MS:4000053", 3600.0)
    run.add("MS:4000051", [8.0, 12.5, 20.0])
    run.add("MS2 known precursor charges fractions", {"charge state": [2, 3], "fraction": [0.7, 0.3]})
    own = {
        "trace": {"time": [0.5, 1.5, 2.5], "height": [4.0, 9.0, 1.0]},
        "cloud": {"mass": [2.5, 0.5, 1.5], "error": [4.0, 9.0, 1.0]},
        "grid": [[1, 2], [3, 4]],
        "pair": [400, 1600],
        "operator": MARKUP,
        MARKUP: {"name": [MARKUP, "b"], MARKUP + "count": [1, 2]},
    }
    for number, (name, value) in enumerate(own.items()):
        run.metrics.append(qcml.Metric(accession=f"LAB:{number}", name=name, value=value))
    return run


def second_run(label):
    minute = qcml.Parameter(accession="UO:0000031", name="minute")
    duration = qcml.Metric(accession="MS:4000053", name="chromatography duration", value=90, unit=minute)
    return qcml.Run(label=label, metrics=[duration, qcml.Metric.of("MS:4000060", 7)])


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    peer("multiqc")
    folder = tmp_path_factory.mktemp("multiqc")
    results = folder / "results"
    for each in (folder / "nothing", results):
        each.mkdir()
        (each / "notes.txt").write_text("no metrics")
    with pytest.warns(qcml.WriteWarning):
        qcml.write(qcml.Document(runs=[first_run()]), results / "a.mzQC")
        qcml.write(
            qcml.Document(runs=[second_run("A"), second_run(MARKUP)]), results / "b.MZQC", format="mzQC"
        )
    (results / "old.qcML.gz").write_bytes(gzip.compress((EXAMPLES / "good/two_runs.qcML").read_bytes()))
    (results / "cut.mzQC").write_text('{"mzQC": {"runQualities": [{')
    (results / "reads.qcML").write_text(NGS_BITS)
    done = subprocess.run([sys.executable, "-c", TWO_SEARCHES], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder / "results_page", done.stdout


def table(folder, name):
    with (folder / f"multiqc_data/multiqc_{name}.txt").open(encoding="utf-8") as stream:
        return {row["Sample"]: row for row in csv.DictReader(stream, delimiter="\t")}


def test_multiqc_shows_the_files_that_it_finds(shown):
    folder, printed = shown
    loaded_without_a_file, left_to_ngs_bits = printed.splitlines()
    assert (loaded_without_a_file, left_to_ngs_bits) == ("[]", "['reads.qcML']")
    page = (folder / "multiqc_report.html").read_text(encoding="utf-8")
    data = json.loads((folder / "multiqc_data/multiqc_data.json").read_text(encoding="utf-8"))
    check_table(table(folder, "qcml_runs"), page)
    check_headlines(table(folder, "general_stats"), page)
    check_plots({key.removeprefix("qcml_"): plot for key, plot in data["report_plot_data"].items()})
    assert "No plot is drawn for: grid" in page
    assert "A file could not be read" in page and "cut.mzQC" in page
    assert "<img src=x" not in page + json.dumps(data) and inert(MARKUP) in page


def check_table(rows, page):
    assert set(rows) == {"A", "A (b.MZQC)", inert(MARKUP), "HeLa_01", "HeLa_02"}
    durations = ["chromatography_duration_second", "chromatography_duration_minute"]
    assert [rows["A"][key] for key in durations] == ["3600.0", ""]
    assert [rows["A (b.MZQC)"][key] for key in durations] == ["", "90"]
    assert (rows["A"]["pair_1"], rows["A"]["pair_2"]) == ("400", "1600")
    for title in (
        "number of MS2 spectra",
        "chromatography duration (second)",
        "chromatography duration (minute)",
    ):
        assert f">{title}</span>" in page


def check_headlines(rows, page):
    [count] = [key for key in rows["A"] if "MS2_spectra" in key]
    [width] = [key for key in rows["A"] if "FWHM" in key]
    assert [float(rows[run][count]) for run in ("A", "A (b.MZQC)", "HeLa_02")] == [14812, 7, 14100]
    assert float(rows["A"][width]) == 12.5
    assert ">median peak width (second)</span>" in page


def check_plots(plots):
    def dataset(start):
        [plot] = [each for key, each in plots.items() if key.startswith(start)]
        return plot["datasets"][0]

    assert dataset("trace")["lines"][0]["pairs"] == [[0.5, 4], [1.5, 9], [2.5, 1]]
    assert [(each["x"], each["y"]) for each in dataset("cloud")["points"]] == [(2.5, 4), (0.5, 9), (1.5, 1)]
    bars = {each["name"]: each["data"] for each in dataset("MS2_known_precursor")["cats"]}
    assert bars == {"charge state 2": [0.7], "charge state 3": [0.3]}
    quartiles = {each["name"]: each["data"] for each in dataset("XIC_FWHM")["cats"]}
    assert quartiles == {"first quartile": [8], "median": [12.5], "third quartile": [20]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [("-1.5", "-1.5"), ("=1+1", "\u2019=1+1"), ("a\tb\nc", "a b c"), ("&lt;b", "\uff06lt;b"), ("Zoë", "Zoë")],
)
def test_text_is_neither_markup_nor_a_formula(text, expected):
    assert inert(text) == expected
