"""Verdicts in the report and on the web page."""

from datetime import datetime, timedelta

import qcml
from browsing import served
from qcml.db import Database, Limit, Mark
from qcml_app import write_report
from support import run_qcml


def document():
    runs = []
    for day, count in enumerate([5000] * 6 + [4000]):
        runs.append(
            run := qcml.Run(
                label=f"<i>day {day}",
                parameters=[qcml.Parameter.of("MS:1000747", datetime(2026, 1, 1) + timedelta(days=day))],
            )
        )
        run.annotate("instrument", "QE1")
        run.add("count of identified peptide sequences", count)
        run.add("XIC-FWHM quantiles", [8.0, 10.0, 13.0])
    return qcml.Document(runs=runs)


def test_a_run_is_marked_and_a_limit_edited(page, tmp_path):
    qcml.write(document(), url := tmp_path / "qc.db")
    with served(url) as address, Database(url) as database:
        page.goto(address)
        assert (
            "silent" in page.inner_text(".card.info:has(.tile)") and page.locator(".card.good").count() == 0
        )
        page.click("text=Add limit")
        page.get_by_label("Fail below").fill("4500")
        page.click("text=Save")
        assert (
            "peptides: 4,000, below the lab's limit of 4,500"
            in page.inner_text(".card.error:has(.tile)").lower()
        )
        page.click("#limits >> text=Edit")
        page.get_by_label("Fail below").fill("")
        page.get_by_label("Warn below").fill("4200")
        page.click("text=Save")
        page.click(".card.warning >> text=Mark poor")
        page.wait_for_selector(".card.error:has-text('the lab marked it poor')")
        page.click(".streak a >> nth=5")
        page.get_by_label("Comment").fill("fine")
        page.click("text=Mark good")
        page.wait_for_selector("text=marked it good: fine")
        assert page.inner_text("h1") == "<i>day 5"
        assert database.marks.find() == [Mark(6, "good", "fine"), Mark(7, "poor")]
        assert database.limits.find() == [
            Limit("count of identified peptide sequences", warn_below=4200, id=1)
        ]


def test_a_report_opens_with_the_verdict_and_draws_quartiles_as_boxes(page, tmp_path):
    (tmp_path / "limits.toml").write_text('[[limit]]\nmetric = "peptides"\nfail_below = 4500')
    write_report(document(), tmp_path / "r.html", limits=tmp_path / "limits.toml")
    page.goto((tmp_path / "r.html").as_uri())
    first = page.inner_text("main section >> nth=0")
    assert "below the lab's limit of 4,500" in first and "usually 10 to 10" in first
    page.wait_for_selector("#groups path.box >> nth=6", state="attached")


def test_spectra_and_search_results_get_their_metrics_first(page, tmp_path, simulated_run):
    done = run_qcml("report", simulated_run.mzml, simulated_run.mztab, "-o", tmp_path / "r.html")
    assert done.status == 0, done.err
    page.goto((tmp_path / "r.html").as_uri())
    assert all(text in page.inner_text("#verdicts") for text in ("unknown", "Peptides", "MS2 spectra"))
    page.wait_for_selector(
        "#details .card:has(h3:text-is('MS1 chromatogram')) .xtitle:text-is('time (minute)')"
    )
