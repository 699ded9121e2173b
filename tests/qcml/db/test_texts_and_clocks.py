"""Encodings, names that look alike, and the clocks of events."""

import csv
import os
import time
import uuid
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

import qcml
from databases import ENGINES, empty_database_url
from qcml.db import Database, Event, Selection
from support import run_qcml


def document(*instruments, acquired=None):
    runs = [qcml.Run(label=f"run{name}", metrics=[qcml.Metric.of("MS:4000059", 1)]) for name in instruments]
    for run, name in zip(runs, instruments, strict=True):
        run.annotate("instrument", name)
        run.parameters += [qcml.Parameter.of("MS:1000747", acquired)] if acquired else []
    return qcml.Document(runs=runs)


@contextmanager
def administering(url):
    with Database(url, create=True) as database, database._link.engine.connect() as connection:
        yield connection.execution_options(isolation_level="AUTOCOMMIT")


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "WIN1252"])
def test_a_postgresql_database_that_is_not_in_utf8(encoding):
    name = f"qcml_test_{uuid.uuid4().hex[:12]}"
    with empty_database_url("postgresql") as first, administering(first) as server:
        server.exec_driver_sql(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0 LOCALE 'C'")
        url = sa.make_url(first).set(database=name).render_as_string(hide_password=False)
        try:
            qcml.write(document("Müller"), url)
            assert qcml.read(url).runs[0].instrument == "Müller"
            if encoding == "WIN1252":
                with pytest.raises(qcml.db.DatabaseError, match="must be in UTF8"):
                    qcml.write(document("Łukasz"), url)
        finally:
            server.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.mark.parametrize("password", ["pä€ss", "päss"])
def test_a_mysql_password_goes_as_utf8(password):
    user = f"qcml_{uuid.uuid4().hex[:10]}"
    with empty_database_url("mysql") as first, administering(first) as server:
        url = sa.make_url(first)
        accounts = [f"'{user}'@'{host}'" for host in ("localhost", "127.0.0.1")]
        try:
            for account in accounts:
                server.exec_driver_sql(f"CREATE USER {account} IDENTIFIED BY '{password}'")
                server.exec_driver_sql(f"GRANT ALL ON {url.database}.* TO {account}")
            qcml.write(
                document("A"), f"mysql://{user}:{password}@{url.host}:{url.port or 3306}/{url.database}"
            )
        finally:
            server.exec_driver_sql(f"DROP USER IF EXISTS {', '.join(accounts)}")
        assert len(qcml.read(first).runs) == 1


@pytest.mark.parametrize("engine", ENGINES)
def test_names_that_differ_in_a_closing_blank_are_two(engine):
    with empty_database_url(engine) as url:
        qcml.write(document("QE", "QE ", "qe"), url)
        with Database(url) as database:
            assert database.instruments()["instrument"].to_list() == ["QE", "QE ", "qe"]
            assert database.annotations().height == 3
            assert database.delete(Selection(label="runQE")) == 1


@pytest.fixture
def in_tokyo():
    if not hasattr(time, "tzset"):
        pytest.skip("the time zone cannot be set here")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "TZ", "JST-9")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(("acquired", "hours"), [("2026-01-05T09:00:00Z", 0), ("2026-01-05T09:00:00", 9)])
def test_an_event_is_stored_on_the_clock_of_the_runs(tmp_path, in_tokyo, acquired, hours):
    url = tmp_path / "qc.db"
    qcml.write(document("A", acquired=acquired), url)
    add = ("events", "add", url, "--instrument", "A")
    run_qcml(*add)
    run_qcml(*add, "--time", "2020-01-05T18:00", "--timezone", "Asia/Tokyo")
    assert ("times are in UTC" in run_qcml(*add, "--time", "2021-01-05T18:00").err) == (hours == 0)
    with Database(url) as database:
        zoned, given, now = database.events.find()
    assert (zoned.time, given.time) == (datetime(2020, 1, 5, 9 + hours), datetime(2021, 1, 5, 18))
    assert abs(now.time.replace(tzinfo=UTC) - timedelta(hours=hours) - datetime.now(UTC)) < timedelta(
        minutes=10
    )


def test_an_edited_export_changes_its_events_and_no_others(tmp_path):
    for name, problem in (("qc.db", "leak"), ("other.db", "noise")):
        with Database(tmp_path / name, create=True) as database:
            for day in (1, 2):
                database.events.add(Event("A", datetime(2026, 3, day, len(problem)), problem=problem))
    table = tmp_path / "events.csv"
    run_qcml("events", "export", tmp_path / "qc.db", "-o", table)
    first, second = csv.DictReader(table.read_text().splitlines())
    rows = [
        first | {"time": "2026-03-05", "solution": "new seal"},
        second,
        second | {"problem": "a copied row"},
    ]
    with table.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, list(first))
        writer.writeheader()
        writer.writerows(rows)
    outcomes = [
        run_qcml("events", "import", tmp_path / name, table) for name in ("qc.db", "qc.db", "other.db")
    ]
    assert [each.out.split()[1] for each in outcomes] == ["1", "0", "3"]
    assert "changed event 1" in outcomes[0].err
    with Database(tmp_path / "qc.db") as database:
        found = [(each.id, each.problem, each.solution) for each in database.events.find()]
    assert found == [(2, "leak", ""), (3, "a copied row", ""), (1, "leak", "new seal")]
