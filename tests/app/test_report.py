"""Reports and the page of findings, opened from disk."""

import base64
import json
import re

import numpy as np
import pytest

import qcml
import qcml_cv
import qcml_sdk
from qcml_app import write_report
from qcml_app._report import details
from qcml_app._report.shapes import shaped
from support import EXAMPLES, manifest, planted, run_qcml, shared

MARKUP = "</script><img src=x onerror=alert(1)><a href='https://example.invalid'>x</a>"
SVG = b"<svg xmlns='http://www.w3.org/2000/svg' width='9' height='9'><script>alert(1)</script></svg>"


def opened(page, path):
    page.goto(path.as_uri())
    while page.evaluate("typeof waitingPlots !== 'undefined' && waitingPlots.length"):
        page.wait_for_timeout(100)
    assert [url for url in page.requests if not url.startswith("data:")] == [path.as_uri()]
    assert page.locator("img[onerror], svg a, a[href^='https']").count() == 0


def many_runs():
    rng, runs = np.random.default_rng(0), []
    for n in range(30):
        run = qcml.Run(label=f"{MARKUP} {n}")
        run.annotate("instrument", MARKUP)
        run.add("number of MS2 spectra", int(rng.normal(30_000, 500)) if n != 7 else 900)
        run.metrics += [
            qcml.Metric(accession=f"X:{m}", name=f"{MARKUP} {m}", value=rng.normal(50 * (n == 7), 1))
            for m in range(4)
        ]
        run.metrics.append(
            qcml.Metric(accession="X:9", name=MARKUP, value={MARKUP: [1.5, 2.5, 4], "y": [3, 1, 2]})
        )
        run.attachments.append(qcml.Attachment(accession="X:10", name=MARKUP, data=SVG))
        runs.append(run)
    return qcml.Document(runs=runs)


def test_many_runs_are_drawn_offline_and_markup_stays_text(page, tmp_path):
    write_report(many_runs(), tmp_path / "report.html", title=MARKUP)
    opened(page, tmp_path / "report.html")
    assert page.inner_text("h1") == MARKUP
    assert f"{MARKUP} 7" in page.inner_text("#attention")
    assert [
        page.locator(f"#{name} .js-plotly-plot").count() for name in ("runs", "trends", "likeness", "details")
    ] == [1, 4, 3, 1]
    assert page.locator("#details img").get_attribute("src").endswith(base64.b64encode(SVG).decode())
    heading = page.locator("#runs th", has_text="MS2 spectra")
    heading.locator("button").dblclick()
    assert page.inner_text("#runs tbody tr >> nth=0").count(f"{MARKUP} 7") == 1
    page.click("#runs tbody tr a >> nth=1")
    assert page.inner_text("#details h3 >> nth=0") == page.inner_text("#runs tbody tr a >> nth=1")


def test_one_run_shows_units_meanings_chromatograms_and_proteins(page, tmp_path, simulated_run):
    qcml_sdk.generate(
        "id-free,id-based,hpp",
        [simulated_run.mzml, simulated_run.mztab, simulated_run.fasta],
        tmp_path / "run.mzQC",
    )
    assert run_qcml("report", tmp_path, "-o", tmp_path / "report.html").status == 0
    opened(page, tmp_path / "report.html")
    duration = page.inner_text(".measure:has-text('Run length') >> nth=0")
    assert "second" in duration and qcml_cv.advice("MS:4000053") in duration
    assert page.locator(".card:has(h3:text-is('MS1 chromatogram')) path.js-line").count() == 1
    page.click("#hpp tbody a >> nth=2")
    protein = page.locator(".card", has_text="non-nested HPP peptide")
    assert (
        page.inner_text("#hpp tbody a >> nth=2") in protein.inner_text()
        and "mzspec:USI000000:simulated:scan:" in protein.inner_text()
    )
    protein.locator(".barlayer .point >> nth=1").wait_for(state="attached")


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        ([1, 2, 3], "bars"),
        (np.sin(np.arange(200) / 9).tolist(), "line"),
        (np.random.default_rng(0).normal(size=200).tolist(), "histogram"),
        ([[1, 2], [3, None]], "heatmap"),
        ({"name": ["a", "b"], "n": [1, 2]}, "bars"),
        ({"x": [0.5, 1.5, 2.5], "y": [1, 5, 2]}, "line"),
        ({"x": [2.5, 0.5, 1.5], "y": [1, 5, float("nan")]}, "scatter"),
        ({"a": ["x", "y"], "b": ["z", None]}, "table"),
    ],
)
def test_an_unknown_metric_gets_a_plot_from_its_shape(value, kind):
    assert shaped(qcml.Metric(accession="X:1", name="x", value=value), 1000, qcml_cv.load())["kind"] == kind


def test_a_thinned_chromatogram_keeps_its_spike_and_its_dip():
    heights = [5.0] * 5000
    heights[1234], heights[4321] = 99.0, 0.0
    cells = shaped(
        qcml.Metric(accession="X:1", name="x", value={"MS:1000894": list(range(5000)), "y": heights}),
        100,
        qcml_cv.load(),
    )["cells"]
    assert len(cells[0]) <= 50 and {(1234, 99), (4321, 0)} <= set(zip(*cells, strict=True))


def test_a_selection_of_a_database_is_reported(tmp_path):
    qcml.write(many_runs(), tmp_path / "qc.db")
    assert run_qcml("report", tmp_path / "qc.db", "--label", "* 1*", "-o", tmp_path / "r.html").status == 0
    data = json.loads(
        re.search(
            'type="application/json">(.*?)</script>', (tmp_path / "r.html").read_text(encoding="utf-8")
        )[1]
    )
    assert len(data["entries"]) == 11
    done = run_qcml("report", tmp_path / "qc.db", "--label", "none", "-o", tmp_path / "none.html")
    assert done.status == 1 and "no run" in done.err and not (tmp_path / "none.html").exists()


@pytest.mark.parametrize("row", [*manifest("qcml"), *manifest("mzqc")])
def test_every_readable_corpus_file_gives_a_report(row, tmp_path):
    path = shared(f"corpus/{row['folder']}/{row['file']}")
    done = run_qcml("report", path, "-o", tmp_path / "report.html")
    assert done.status == 0 or "no run to report on" in done.err or run_qcml("info", path).status != 0, (
        done.err
    )
    assert "fault of this program" not in done.err


def test_the_page_of_findings_marks_the_offending_text(page, tmp_path):
    (tmp_path / "a.mzTab").write_bytes(planted("good/peptides.mzTab", "\t2\t582", f"\t{MARKUP}\t582"))
    done = run_qcml(
        "validate",
        tmp_path / "a.mzTab",
        EXAMPLES / "faulty/four_faults.mzQC",
        "-o",
        tmp_path / "findings.html",
    )
    opened(page, tmp_path / "findings.html")
    assert done.status == 1 and {MARKUP, "9120"} <= set(page.locator(".offending mark").all_inner_texts())


@pytest.mark.parametrize(
    ("generator", "title"), [("outliers", "outliers lists"), ("control-charts", "charts lists")]
)
def test_a_stored_verdict_needs_attention_unless_its_runs_are_judged_afresh(tmp_path, generator, title):
    document = many_runs()
    document.runs.append(document.runs.pop(7))
    qcml.write(document, runs := tmp_path / "runs.db")
    qcml_sdk.generate(generator, [runs], verdict := tmp_path / "verdict.mzQC")
    for sources, is_listed in (([verdict], True), ([verdict, runs], False)):
        write_report(sources, path := tmp_path / "report.html")
        page = path.read_text(encoding="utf-8")
        assert (title in page) == is_listed and "stands out</h3>" not in page


def test_many_runs_are_cut_down_to_their_room_and_the_urgent_keep_their_plots():
    entries = details.describe(many_runs().runs, details.Terms(qcml_cv.load()), [29], room=0)
    assert [n for n, entry in enumerate(entries) if entry["shaped"]] == [*range(19), 29]
    assert all(len(entry["values"]) == 5 for entry in entries) and "left out" in entries[20]["facts"][-1]
