"""qcDB, the same on all three databases."""

import math
import random
import re
import subprocess
import sys
from datetime import datetime

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from hypothesis import HealthCheck, given, settings

import qcml
from qcml.db import Database, DatabaseError, Selection, _tables
from strategies import documents
from support import EXAMPLES, ROOT, peer, run_qcml, shared

MZQC, QCML = EXAMPLES / "good/two_runs.mzQC", EXAMPLES / "good/two_runs.qcML"


def store(database, document, **options):
    with database.writer(document, **options) as writer:
        for entry in document.entries:
            writer.add(entry)
    return writer


def sql(database, statement):
    with database._link.writing() as connection:
        result = connection.execute(sa.text(statement))
        return result.all() if result.returns_rows else None


def series():
    runs = []
    for day, (instrument, sample) in enumerate(
        [("QE1", "HeLa"), ("qe1", "HeLa"), ("QE1", "BSA_1"), ("QE1", "BSAx1")], 1
    ):
        run = qcml.Run(
            label=f"run {day}",
            parameters=[qcml.Parameter.of("completion time", f"2026-03-0{day}T23:30:00+01:00")],
        )
        run.annotate("instrument", instrument)
        run.annotate("sample", sample)
        run.add("MS:4000059", 100 * day)
        run.add("MS:4000061", [day, 20, 30])
        run.add("MS:4000063", {"charge state": [2, 3], "fraction": [0.5, day / 10]})
        runs.append(run)
    return qcml.Document(runs=runs[::-1])


def test_every_readable_corpus_file_comes_back_equal_from_one_database(url):
    paths = [path for folder in ("qcml", "mzqc") for path in sorted(shared(f"corpus/{folder}").iterdir())]
    stored = {}
    with Database(url, create=True) as database:
        for path in paths:
            try:
                document = qcml.read(path)
            except qcml.ReadError:
                continue
            stored[store(database, document, name=path.name).document_id] = document
        assert len(stored) == 46
        for number, document in stored.items():
            assert database.reader(Selection(document=number)).read() == document
    assert qcml.info(url).counts["runs"] == sum(len(document.runs) for document in stored.values())


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(document=documents())
def test_any_document_comes_back_equal(url, document):
    with Database(url, create=True) as database:
        assert database.reader(Selection(document=store(database, document).document_id)).read() == document


def test_awkward_values_and_a_large_attachment_come_back_unchanged(url):
    texts = [
        "Robert'); DROP TABLE run; --",
        'a "b" \\ %s :x ?',
        "質量分析 🧪",
        "nul\0",
        "\ud800",
        "",
        " padded ",
        "x" * 70_000,
    ]
    numbers = [
        math.nan,
        math.inf,
        -math.inf,
        -0.0,
        0.0,
        0,
        2**70,
        5e-324,
        1.7976931348623157e308,
        0.1 + 0.2,
        True,
        None,
    ]
    document = qcml.Document(description=texts[2], runs=[qcml.Run(label=text) for text in texts])
    for run in document.runs:
        run.annotate("note", run.label)
        run.metrics = [
            qcml.Metric(accession=run.label, name=run.label, value=value)
            for value in (*texts, *numbers, numbers)
        ]
    document.runs[0].attachments.append(
        qcml.Attachment.of("MS:1000235", data=random.Random(1).randbytes(20_000_000))
    )
    document.runs[0].add("MS:4000061", list(range(400_000)))
    qcml.write(document, url)
    assert qcml.read(url) == document
    with qcml.open_reader(url) as reader:
        assert [reader.get(text) for text in texts[1:]] == document.runs[1:]


def test_importing_is_idempotent_and_replaces_only_when_asked(url):
    document = qcml.read(MZQC)
    with Database(url, create=True) as database:
        store(database, document, name="a")
        assert "already stored" in store(database, document, name="b").notes[0].message
        store(database, qcml.Document(runs=series().runs), name="a")
        document.runs[0].metrics[0].value = 1
        store(database, document, name="a")
        assert database.documents()["runs"].to_list() == [2, 4, 2]
        document.runs[0].metrics[0].value = 2
        store(database, document, name="a", replace=True)
        assert database.documents()["runs"].to_list() == [4, 2]
        assert database.query("MS:4000059", Selection(label="HeLa_01"))["value"].to_list() == [2]


def test_the_checksum_does_not_depend_on_batches(url, monkeypatch):
    with Database(url, create=True) as database:
        store(database, series())
        monkeypatch.setattr("qcml.db._documents.writer._BATCH_BYTES", 1)
        assert store(database, series()).notes[0].kind == "kept"
        assert database.runs().height == 4


def test_queries(url):
    qcml.write(series(), url)
    with Database(url) as database:

        def values(metric="number of MS1 spectra", **chosen):
            return database.query(metric, Selection(**chosen))["value"].to_list()

        assert values() == [100, 200, 300, 400]
        assert values(instrument="QE1") == [100, 300, 400]
        assert values(instrument="q*") == values(label="run 2") == [200]
        assert values(since="2026-03-02", until="2026-03-03") == [200, 300]
        assert values(until="2026-03-01T22:30Z") == [100]
        assert values(metadata={"sample": "BSA_*"}) == [300]
        assert values(label="' OR 1=1 --") == []
        assert values("MS1 density quantiles [1]") == [1, 2, 3, 4]
        assert values("MS:4000063", label="run 1") == [0.5, 0.1]
        first = database.query(wide=True).row(0, named=True)
        assert (first["acquired_at"], first["MS2 known precursor charges fractions [3]"]) == (
            datetime(2026, 3, 1, 22, 30),
            0.1,
        )
        with pytest.raises(qcml.UsageError, match="did you mean"):
            values("number of MS1 spektra")
        documented = re.search(r"```sql\n(.*?)```", (ROOT / "docs/database.md").read_text(), re.DOTALL)[1]
        assert [number for _, number in sql(database, documented)] == [100, 300, 400]


def test_deleting_leaves_nothing_behind_and_allows_a_new_import(url):
    qcml.write(qcml.read(QCML), url + "#first")
    with Database(url) as database:
        with pytest.raises(qcml.UsageError):
            database.delete(Selection())
        assert database.delete(Selection(label="HeLa_02")) == 1
        store(database, qcml.read(QCML), name="second")
        assert qcml.read(url + "#second") == qcml.read(QCML)
        assert database.delete(Selection(label="*")) == 5
        assert {
            sql(database, f"SELECT COUNT(*) FROM {table.name}")[0][0]
            for table in (_tables.document, *_tables.RUN_PARTS)
        } == {0}


IMPORT = """
import os, sys, qcml, qcml.db._documents.writer as writing, sqlalchemy as sa
url, name, last_step = sys.argv[1], sys.argv[2], int(sys.argv[3])
writing._BATCH_BYTES, steps = 3000, [0]

def step(*_):
    steps[0] += 1
    if steps[0] == last_step:
        os._exit(9)

for event in ("after_cursor_execute", "commit"):
    sa.event.listen(sa.Engine, event, step)
runs = [qcml.Run(label=str(n), metrics=[qcml.Metric(accession="LAB:1", name=name, value=n)]) for n in range(30)]
qcml.write(qcml.Document(runs=runs), f"{url}#{name}")
"""


def start_import(url, name, last_step=0):
    return subprocess.Popen([sys.executable, "-c", IMPORT, url, name, str(last_step)])


def test_an_import_that_dies_leaves_the_database_as_before_or_complete(url):
    """The first deaths fall within the set-up of the empty database."""
    statuses = [start_import(url, "same", last_step).wait() for last_step in (9, 25, 48)]
    with Database(url, create=True) as database:
        for last_step in (8, 16, 22, 0):
            assert database.runs().height in (0, 30)
            statuses.append(start_import(url, "same", last_step).wait())
        assert (database.runs().height, sql(database, "SELECT COUNT(*) FROM metric")[0][0]) == (30, 30)
    assert statuses.count(9) >= 4


def test_four_writers_at_once_on_a_new_database_lose_nothing(url):
    assert [process.wait() for process in [start_import(url, name) for name in "abcd"]] == [0] * 4
    with Database(url) as database:
        assert database.query().select("metric", "value").group_by("metric").sum().sort("metric").select(
            "metric", "value"
        ).rows() == [(name, 435) for name in "abcd"]


def test_an_aborted_writer_stores_nothing(url, monkeypatch):
    monkeypatch.setattr("qcml.db._documents.writer._BATCH_BYTES", 1)
    with Database(url, create=True) as database:
        with pytest.raises(RuntimeError), database.writer() as writer:
            writer.add(series().runs[0])
            raise RuntimeError
        store(database, series())
        assert database.documents()["runs"].to_list() == [4]


def test_the_migrations_give_the_current_schema(url):
    with Database(url, create=True) as database, database._link.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": _tables.VERSION_TABLE})
        assert compare_metadata(context, _tables.metadata) == []


@pytest.mark.parametrize(("version", "words"), [("3", "newer than this program's"), ("0", "qcml db upgrade")])
def test_another_format_version_is_refused(url, version, words):
    with Database(url, create=True) as database:
        sql(database, f"UPDATE qcdb_version SET version_num = '{version}'")
    for action in (lambda: qcml.read(url), lambda: qcml.write(series(), url)):
        with pytest.raises(DatabaseError, match=words):
            action()


def test_commands(url):
    assert run_qcml("db", "init", url).status == 0
    assert run_qcml("convert", MZQC, QCML, url, "--instrument", "=QE1").status == 0
    assert run_qcml("db", "list", url).out.count("HeLa_01") == 2
    rows = [
        line.split("\t")
        for line in run_qcml(
            "db", "query", url, "--metric", "MS:4000059", "--since", "2026-01-01"
        ).out.splitlines()
    ]
    assert [
        dict(zip(rows[0], row, strict=True))[key] for row in rows[1:] for key in ("instrument", "value")
    ] == ["'=QE1", "5074.0"]
    assert run_qcml("db", "delete", url).status == 2
    assert run_qcml("db", "delete", url, "--document", QCML.name).out == "deleted 3 runs or sets\n"
    assert run_qcml("db", "upgrade", url).out == "already at format version 2\n"


@pytest.mark.parametrize("scheme", ["postgresql", "mysql"])
@pytest.mark.parametrize(
    "command",
    [
        ["info"],
        ["db", "list"],
        ["validate"],
        ["db", "init", "a.db"],
        ["convert", MZQC],
        ["convert", MZQC, "--to", "tsv"],
    ],
)
def test_a_password_is_never_shown(scheme, command):
    outcome = run_qcml(*command, f"{scheme}://nobody:s3cr@t/pw@127.0.0.1/absent")
    assert outcome.status == 2
    assert not re.search("s3cr|t/pw", outcome.out + outcome.err)


def test_reading_makes_no_file_and_other_files_are_left_alone(tmp_path):
    assert run_qcml("info", f"sqlite:///{tmp_path}/absent.db").status == 2
    (tmp_path / "notes.db").write_text("my notes")
    assert "not an SQLite database" in run_qcml("convert", MZQC, tmp_path / "notes.db").err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my notes"]


def test_an_at_sign_may_stand_in_the_password_and_in_the_query():
    peer("psycopg")
    from qcml.db._connection import Link

    url = Link("postgresql://user:p@ss@127.0.0.1/qc?application_name=me@lab", create=False)._url
    assert (url.password, url.host, dict(url.query)) == ("p@ss", "127.0.0.1", {"application_name": "me@lab"})
    with pytest.raises(qcml.UsageError, match="not supported for SQLite"):
        Link("sqlite:///file:qc.db?mode=ro&uri=true", create=True)
