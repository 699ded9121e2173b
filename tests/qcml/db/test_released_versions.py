"""Databases that released versions wrote must open, whole, in this one. A fixture is never changed."""

import shutil
from datetime import datetime
from pathlib import Path

import qcml
from qcml.db import Database, Event, Limit, Mark, Selection
from support import run_qcml

FIXTURES = Path(__file__).with_name("fixtures")


def test_format_version_1(tmp_path):
    """The database holds version_1.mzQC, and one event."""
    url = shutil.copy(FIXTURES / "version_1.sqlite", tmp_path)
    assert Database.upgrade(url)[0] == "1"
    expected = qcml.read(FIXTURES / "version_1.mzQC")
    assert qcml.read(url).model_dump() == expected.model_dump()
    assert expected.runs[0].attachments[0].data == b"\x89PNG\0" and expected.sets
    with Database(url) as database:
        found = database.query(
            "MS1 density quantiles [2]",
            Selection(instrument="QE1", since="2026-03-01", metadata={"role": "QC"}),
        )
        assert found["value"].to_list() == [20]
        assert database.events.find() == [
            Event("QE1", datetime(2026, 3, 2, 8), "maintenance", "Noisy", "Cleaned", "é", "log.txt", 1)
        ]
        assert database.events.attachment(1) == b"log"
        database.events.add(Event("QE1", datetime(2026, 4, 1)))
    qcml.write(qcml.Document(runs=[qcml.Run(label="later", metrics=expected.runs[0].metrics)]), url)
    assert len(qcml.read(url).runs) == len(expected.runs) + 1


def test_reading_format_version_1_changes_nothing(tmp_path):
    url = Path(shutil.copy(FIXTURES / "version_1.sqlite", tmp_path))
    url.chmod(0o444)
    for command in (
        ["db", "list"],
        ["db", "query"],
        ["db", "check"],
        ["db", "marks"],
        ["events", "list"],
        ["info"],
    ):
        assert run_qcml(*command, url).status == 0
    assert run_qcml("report", url, "-o", tmp_path / "r.html").status == 0
    assert url.read_bytes() == (FIXTURES / "version_1.sqlite").read_bytes()


def test_format_version_2(tmp_path):
    """The same, with a mark, a limit and a message that waits."""
    url = shutil.copy(FIXTURES / "version_2.sqlite", tmp_path)
    assert qcml.read(url).model_dump() == qcml.read(FIXTURES / "version_1.mzQC").model_dump()
    with Database(url) as database:
        assert database.marks.find() == [Mark(1, "poor", "é")]
        assert database.limits.find() == [
            Limit("MS:4000059", instrument="QE1", role="QC", warn_below=2.5, fail_above=9, id=1)
        ]
        assert database.outbox.deliver("target", lambda *texts: texts == ("title", "body")) == (1, 0)
