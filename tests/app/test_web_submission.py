"""The submission tab of `qcml serve`."""

import io
import json
import shutil
import threading
import zipfile

import pytest

import qcml
from browsing import served
from qcml_app._web.archives import unpack
from support import EXAMPLES, link, peer, run_qcml

MARKUP = "<img src=x onerror=alert(1)>.raw"


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    shutil.copytree(EXAMPLES / "submission", folder / "serum")
    (folder / "serum" / "run1.raw").write_text("a stand-in")
    return folder


@pytest.fixture(scope="module")
def address(data):
    with served("--data", data, "--max-upload", 2) as found:
        yield found


@pytest.fixture
def client(address):
    with peer("httpx").Client(base_url=f"{address}/api/submission", trust_env=False, timeout=120) as opened:
        yield opened


def test_a_folder_and_a_zip_are_checked_in_the_page(page, address):
    page.goto(f"{address}/submission")
    page.click("button:text-is('serum')")
    page.wait_for_selector("b:text-is('serum')")
    page.click("text=Check this folder")
    assert "PRIDE: meets its checks" in page.inner_text(".summary")
    assert "not checked" in page.inner_text(".verdict:has-text('run1.raw')")
    archive = zipped({"s/a (1).raw": "x", "s/checksum.txt": f"{MARKUP}\t{'0' * 40}\n", "__MACOSX/s/._a": "x"})
    page.set_input_files(
        "input[type=file]", {"name": "s.zip", "mimeType": "application/zip", "buffer": archive}
    )
    assert "PRIDE: does not meet" in page.inner_text(".summary:has-text('partial')")
    assert MARKUP in page.inner_text("main") and page.locator("main img").count() == 0


def test_the_answer_has_progress_then_the_report_and_no_path_of_the_server(client, data):
    answer = client.post("/folder", params={"folder": "serum", "repository": "massive"})
    *progress, report = map(json.loads, answer.text.splitlines())
    assert all(each["done"] <= each["total"] for each in progress)
    assert [each["repository"] for each in report["submission"]["repositories"]] == ["MassIVE"]
    assert report["files"][0]["path"] == "proteins.fasta" and data.name not in answer.text


def test_only_folders_below_the_data_folder_are_checked(client, data, tmp_path):
    link(data / "out", tmp_path)
    assert client.get("/folders").json() == {"folders": ["serum"]}
    for folder in ("..", str(tmp_path), "out", "serum/run1.raw", "a\0"):
        assert client.post("/folder", params={"folder": folder}).status_code == 404


def test_an_upload_keeps_to_the_limit_and_is_a_zip(client):
    assert client.post("/zip", content=b"x" * 2_100_000).status_code == 413
    last = client.post("/zip", content=b"x" * 1_500_000).text.splitlines()[-1]
    assert json.loads(last)["detail"].startswith("upload.zip cannot be read as a zip archive")


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"../a.raw": "x"}, "not inside its folder"),
        ({"a\\..\\..\\a.raw": "x"}, "not inside its folder"),
        ({"a": "x", "a/b": "x"}, "twice"),
        ({"a.raw": "0" * 20_000}, "which is the limit"),
        ({}, "holds no file"),
    ],
)
def test_an_archive_is_refused_with_its_cause(tmp_path, files, cause):
    (tmp_path / "a.zip").write_bytes(zipped(files))
    with pytest.raises(qcml.UsageError, match=cause):
        unpack(tmp_path / "a.zip", tmp_path / "out", 1000)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.zip", "out"]


def test_open_starts_the_browser_at_an_address_that_can_be_visited(monkeypatch):
    visited, is_opened = [], threading.Event()
    monkeypatch.setattr("webbrowser.open", lambda url: (visited.append(url), is_opened.set()))
    monkeypatch.setattr("qcml_app._web.serve", lambda url, on_ready, **_: on_ready("http://0.0.0.0:8765/"))
    assert run_qcml("serve", "--open", "--token", "a-test-token-1").status == 0
    assert is_opened.wait(30) and visited == ["http://127.0.0.1:8765/?token=a-test-token-1"]
