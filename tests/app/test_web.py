"""`qcml serve` on loopback: its API, and its pages in Chromium."""

import json
import runpy
import sys
import threading
from datetime import datetime, timedelta
from unittest.mock import patch

import numpy as np
import pytest

import qcml
import qcml_sdk
from browsing import served
from qcml.db import Database
from support import EXAMPLES, peer, run_qcml

MARKUP = "<img src=x onerror=alert(1)><a href='https://example.invalid'>x</a>"
PUMP = "status log [TURBO PUMP 4 - Power (Watts): median]"
FAULTY = EXAMPLES / "faulty" / "four_faults.mzQC"


@pytest.fixture(scope="module")
def address(tmp_path_factory, simulated_run):
    url = tmp_path_factory.mktemp("web") / "qc.db"
    with patch.object(sys, "argv", ["", str(url)]):
        runpy.run_path(str(EXAMPLES / "simulate_facility.py"))
    runs = [
        qcml.Run(label=MARKUP, metrics=[qcml.Metric(accession="X:1", name=MARKUP, value=n % 3)])
        for n in range(20)
    ]
    for day, run in enumerate(runs):
        run.annotate("instrument", MARKUP)
        run.parameters.append(qcml.Parameter.of("MS:1000747", datetime(2026, 1, 1) + timedelta(days=day)))
    qcml.write(qcml.Document(runs=runs), url)
    with served(url, "--data", simulated_run.mzml.parent, "--max-upload", 30) as found:
        yield found


@pytest.fixture
def client(address):
    with peer("httpx").Client(base_url=address, trust_env=False, timeout=60) as opened:
        yield opened


def test_a_dropped_file_shows_its_finding_and_converts(page, address):
    page.goto(f"{address}/files")
    page.evaluate(
        """([text, name]) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], name));
            document.querySelector(".drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
        }""",
        [FAULTY.read_text().replace("number of MS2 spectra", MARKUP), "<img src=x onerror=alert(1)>.mzQC"],
    )
    assert "write 9120 without quotes" in page.inner_text(".finding:has-text('CV_VALUE_TYPE')")
    assert MARKUP in page.inner_text("main") and page.locator("main img").count() == 0
    with page.expect_download() as download:
        page.click("text=Convert to")
    assert len(qcml.read(download.value.path()).runs) == 2


def test_an_alert_leads_to_its_trend_where_an_event_is_added_edited_and_deleted(page, address):
    page.goto(address)
    page.click(".card.warning:has-text('Simulated orbitrap') a:has-text('TURBO PUMP 4')")
    page.click("text=Add event")
    page.fill("input[type=datetime-local]", "2026-08-01T12:00")
    page.select_option("form select", "other")
    page.get_by_label("Problem").fill(MARKUP)
    page.set_input_files(
        "form input[type=file]",
        {"name": "<b>.html", "mimeType": "text/html", "buffer": b"<script>alert(1)</script>"},
    )
    page.click("form >> text=Save")
    page.wait_for_selector(".legend >> text=other")
    line = page.evaluate("document.querySelector('.plot').data.find(trace => trace.name === 'other')")
    assert line["x"][:2] == ["2026-08-01T12:00:00"] * 2 and "<img" not in json.dumps(line)
    row = page.locator("tr", has_text=MARKUP)
    with page.expect_download() as download:
        row.get_by_text("<b>.html").click()
    assert download.value.path().read_bytes() == b"<script>alert(1)</script>"
    row.get_by_text("Edit").click()
    page.get_by_label("Solution").fill("New bearing")
    page.click("form >> text=Save")
    row.get_by_text("New bearing").wait_for()
    row.get_by_text("Edit").click()
    page.click("form >> text=Delete")
    row.wait_for(state="detached")
    page.click("text=Printable log")
    assert "Cleaned the ion optics" in page.inner_text("table")


def test_markup_in_names_stays_text(page, address):
    page.goto(address)
    page.locator(".card", has=page.locator("h3", has_text=MARKUP)).locator("h3 a").click()
    page.locator(".scatterlayer .point").nth(5).hover(force=True)
    assert MARKUP in page.text_content(".hovertext")
    assert page.locator("main img, svg a").count() == 0


def test_a_usi_draws_its_spectrum_with_ions(page, address, simulated_run):
    usi = qcml_sdk.generate("hpp", [simulated_run.mztab, simulated_run.fasta]).tables["psms"]["usi"][0]
    page.goto(f"{address}/spectrum")
    page.get_by_label("USI").fill(usi)
    page.click("text=Show")
    page.wait_for_selector(".textpoint >> text=/^y[0-9]/")
    assert "of the intensity labelled" in page.inner_text(".card:has(.plot)")


def test_the_api_validates_like_the_command_and_no_name_chooses_a_path(client, tmp_path):
    target = tmp_path / "escaped.mzQC"
    for name in (str(target), f"../../../../../..{target}", "C:\\x\\escaped.mzQC"):
        (report,) = client.post("/api/validate", params={"name": name}, content=FAULTY.read_bytes()).json()[
            "files"
        ]
        assert report == json.loads(run_qcml("validate", FAULTY, "--format", "json").out)["files"][0] | {
            "path": "escaped.mzQC"
        }
    assert not target.exists()
    refused = client.post("/api/convert", params={"to": "mzQC", "name": "a.qcML"}, content=b"<qcML")
    assert refused.status_code == 422 and refused.json()["detail"].startswith("a.qcML")
    assert client.post("/api/convert", params={"to": "sqlite:///x.db"}, content=b"").status_code == 422


def test_uploads_over_the_limit_are_refused_with_or_without_a_length(client):
    assert client.post("/api/validate", content=bytes(30_000_001)).status_code == 413
    assert client.post("/api/validate", content=iter([bytes(10_000_001)] * 3)).status_code == 413
    assert client.post("/api/events", json={"problem": "x" * 1_100_000}).status_code == 413


def test_other_hosts_and_origins_are_refused(client, address):
    assert client.get("/api/instruments", headers={"Host": "rebound.example.invalid"}).status_code == 400
    for origin in ("https://example.invalid", "null", "http://127.0.0.1:1"):
        assert client.delete("/api/events/1", headers={"Origin": origin}).status_code == 403
    assert len(client.get("/api/events", headers={"Origin": address}).json()) == 3


def test_another_address_needs_a_token_and_a_token_is_demanded():
    httpx = peer("httpx")
    done = run_qcml("serve", "--host", "0.0.0.0")
    assert done.status == 2 and "access token" in done.err
    with (
        served("--token", "a-long-enough-token") as address,
        httpx.Client(base_url=address, trust_env=False, timeout=60) as client,
    ):
        assert [client.get("/files", params=each).status_code for each in ({}, {"token": "wrong"})] == [
            401,
            401,
        ]
        assert (
            client.get("/files", headers={"Authorization": "Bearer a-long-enough-token"}).status_code == 200
        )
        page = client.get("/files?token=a-long-enough-token", follow_redirects=True)
        assert page.status_code == 200 and "token" not in str(page.url)
        assert "without a database" in client.get("/api/instruments").json()["detail"]


def test_a_long_validation_does_not_block_other_requests(client):
    document = json.loads(FAULTY.read_text())
    document["mzQC"]["runQualities"] *= 2000
    answered, uploaded = [], threading.Event()

    def body():
        yield json.dumps(document).encode()
        uploaded.set()

    validating = threading.Thread(
        target=lambda: answered.append(client.post("/api/validate", content=body()).status_code)
    )
    validating.start()
    uploaded.wait(60)
    for _ in range(10):
        answered.append(len(client.get("/api/instruments").json()))
    validating.join()
    assert answered == [2] * 10 + [200]


def test_the_trend_has_a_parameter_s_own_bands_and_filters(client):
    trend = client.get(
        "/api/trend",
        params={"metric": "TURBO PUMP 4 - Power (Watts)", "since": "2026-01-06", "until": "2026-01-10"},
    ).json()
    rows = client.get(
        "/api/query", params={"metric": "TURBO PUMP 4 - Power (Watts): maximum", "label": "*_00*"}
    ).json()
    assert trend["total"] == 5 and trend["runs"]["maximum"] == [row["value"] for row in rows[1:6]]
    assert client.get("/api/trend", params={"metric": PUMP, "meta": "role=none"}).json()["total"] == 0
    assert (
        "did you mean"
        in client.get("/api/trend", params={"metric": "number of MS2 spectrums"}).json()["detail"]
    )
    assert client.get("/api/trend", params={"metric": PUMP, "format": "csv"}).text.count("\n") == 241


def test_every_route_is_in_the_manual(client):
    manual = (EXAMPLES.parent / "docs" / "web.md").read_text(encoding="utf-8")
    assert [
        path for path in client.get("/api/openapi.json").json()["paths"] if f"{path}`" not in manual
    ] == []


def test_thinning_keeps_every_outlier(tmp_path):
    values = np.random.default_rng(0).normal(size=6000)
    values[[100, 101, 102, 3000]] = 9, 8, 7, -7
    qcml.write(
        qcml.Document(
            runs=[
                qcml.Run(label=str(n), metrics=[qcml.Metric(accession="X:1", name="x", value=each)])
                for n, each in enumerate(values)
            ]
        ),
        tmp_path / "qc.db",
    )
    with Database(tmp_path / "qc.db") as database:
        kept = database.history("x", most=300)
    assert kept.height < 700 and {"100", "101", "102", "3000"} <= set(kept["label"])
    assert kept.filter(label="3000")["median"].item() == np.median(values[2995:3006])


@pytest.mark.parametrize(
    ("method", "route", "status"),
    [
        ("GET", "spectrum?usi=mzspec:USI000000:absent:scan:1", 404),
        ("GET", "spectrum?usi=mzspec:USI000000:simulated:scan:9999999", 404),
        ("GET", "spectrum?usi=scan:1", 422),
        ("GET", "trend?metric=", 422),
        ("GET", "runs?since=0001-01-01T00:00%2B02:00", 422),
        ("PUT", "events/9999/attachment?name=a.txt", 404),
        ("POST", "fix?name=empty.mzQC", 422),
    ],
)
def test_bad_input_is_answered_without_a_path_of_the_server(client, simulated_run, method, route, status):
    answer = client.request(method, f"/api/{route}")
    assert answer.status_code == status
    assert simulated_run.mzml.parent.name not in answer.json()["detail"] and "qcml-" not in answer.text
