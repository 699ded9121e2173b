"""The tables of format version 2, and the way there, on each database."""

import pytest
import sqlalchemy as sa

import qcml
from qcml.db import Database, Limit, Mark, Selection


def store(database, count, replace=False):
    run = qcml.Run(label="a")
    run.add("number of MS2 spectra", count)
    with database.writer(name="a.mzQC", replace=replace) as writer:
        writer.add(run)


@pytest.fixture
def old(url):
    """Version 2 only added tables, so this is what version 1 wrote."""
    with Database(url, create=True) as database:
        with database._link.writing() as connection:
            for table in ("run_mark", "metric_limit", "sent_message"):
                connection.execute(sa.text(f"DROP TABLE {table}"))
            connection.execute(sa.text("UPDATE qcdb_version SET version_num = '1'"))
        yield database


def test_version_1_is_used_as_it_is_until_a_mark_is_stored(old, url):
    store(old, 1)
    store(old, 2, replace=True)
    assert old.marks.find() == old.limits.find() == [] and old.marks.delete([2]) == 0
    with pytest.raises(qcml.UsageError, match="no run with the ID 9"):
        old.marks.set([Mark(2, "good"), Mark(9, "poor")])
    assert old.marks.find() == [] and (qcml.info(url).version == "1" or "mysql" in url or "mariadb" in url)
    old.marks.set([Mark(2, "poor", "Säule 💧")])
    assert qcml.info(url).version == "2"
    store(old, 3, replace=True)
    assert old.marks.find() == [Mark(3, "poor", "Säule 💧")]
    assert old.delete(Selection(label="a")) == 1 and old.marks.find() == []


def test_a_limit_replaces_its_like_and_a_message_goes_out_once(old):
    old.limits.set([Limit("peptides", fail_below=1), Limit("peptides", role="QC", fail_below=2)])
    old.limits.set([Limit("Peptides", warn_below=0.1)])
    old.limits.delete(2)
    assert old.limits.find() == [Limit("Peptides", warn_below=0.1, id=1)]
    results = []
    for is_up in (False, True, True):
        old.outbox.queue("target", [("event", "title", "body")])
        results.append(old.outbox.deliver("target", lambda *_, is_up=is_up: is_up))
    assert results == [(0, 1), (1, 0), (0, 0)]
