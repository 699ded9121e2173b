"""An import that makes no object per number stores exactly what the general way does."""

import json
import tempfile
from pathlib import Path

import pytest
import sqlalchemy as sa
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import qcml
from databases import ENGINES, empty_database_url
from qcml.db import Database, _tables
from qcml.db._documents import writer as _writer
from qcml_converters import Options, convert, load
from strategies import VALUES, documents

NUMBERS = st.floats() | st.integers() | st.sampled_from([0, 0.0, -0.0, 1, 1.0, 2**53, 1e308, 10**400])
SECOND = {"accession": "UO:0000010", "name": "second"}
TERM = {"accession": "MS:4000053", "name": "chromatography duration"}
FORMS = [
    TERM,
    TERM | {"name": "duration"},
    TERM | {"unit": SECOND},
    TERM | {"unit": SECOND | {"name": "s"}},
    TERM | {"unit": SECOND | {"description": "SI"}},
    TERM | {"unit": SECOND | {"value": 1}},
    TERM | {"unit": SECOND | {"value": 1.0}},
    TERM | {"unit": [SECOND]},
    TERM | {"unit": "UO:0000010"},
    TERM | {"unit": None},
    TERM | {"description": "How long", "cvRef": "MS"},
    TERM | {"a": "x", "b": "y"},
    TERM | {"b": "y", "a": "x"},
    TERM | {"name": ["a list"]},
    TERM | {"name": 1},
    TERM | {"name": True},
    {"accession": "LAB:" + "1" * 200, "name": "nul\0"},
    {"accession": "MS:1000031", "name": "instrument model"},
    {"accession": "MS:1000747", "name": "completion time"},
    {"name": "no accession"},
]
CELLS = st.sampled_from(["", "0", "-0.0", "3", "3.0", "2.5", "NaN", "inf", "1e308", "9007199254740993"])
HEADERS = ["MS:4000059", "MS:4000053", "MS:4000061 [1]", "MS:4000061 [2]", "MS:1000031", "own", "nul" * 70]
OPTIONS = st.sampled_from([Options(), Options(timezone="+02:00", annotations={"site": "A"})])
quick = settings(max_examples=40, suppress_health_check=[HealthCheck.too_slow])


@st.composite
def mzqc_texts(draw):
    forms = st.sampled_from(draw(st.lists(st.sampled_from(FORMS), min_size=1, max_size=4)))
    values = st.one_of(NUMBERS, NUMBERS, VALUES, st.just("2026-03-01T10:00:00"))
    metrics = st.lists(st.builds(lambda form, value: form | {"value": value}, forms, values), max_size=6)
    return mzqc(draw(st.lists(metrics, min_size=2, max_size=4)))


def mzqc(metrics_of_runs):
    runs = [
        {"metadata": {"label": f"r{n}"}, "qualityMetrics": each} for n, each in enumerate(metrics_of_runs)
    ]
    return json.dumps({"mzQC": {"runQualities": runs}})


@st.composite
def table_texts(draw):
    headers = draw(st.lists(st.sampled_from(HEADERS), min_size=1, unique=True))
    rows = draw(st.lists(st.tuples(*[CELLS] * len(headers)), min_size=1, max_size=4))
    lines = [(*headers, "label"), *((*row, f"r{n}") for n, row in enumerate(rows))]
    return "\n".join(map("\t".join, lines))


def stored(url):
    """Every row as text, which tells 1 from 1.0. A document's checksum is among them."""
    with Database(url) as database, database._link.reading() as connection:
        return {
            name: repr(
                connection.execute(
                    sa.select(*(each for each in table.c if each.name != "imported_at")).order_by(
                        *table.primary_key
                    )
                ).all()
            )
            for name, table in _tables.metadata.tables.items()
        }


def assert_both_ways_agree(path, options=None, engine="sqlite"):
    document = load(path, options=options)
    with empty_database_url(engine) as compact, empty_database_url(engine) as general:
        report = convert(path, compact, options=options)
        with Database(general, create=True) as database, database.writer(document, name=path.name) as writer:
            for entry in document.entries:
                writer.add(entry)
        assert stored(compact) == stored(general)
    assert report.notes == document.notes


@quick
@given(
    source=st.tuples(st.just("runs.mzQC"), mzqc_texts()) | st.tuples(st.just("runs.tsv"), table_texts()),
    options=OPTIONS,
)
def test_any_source_gives_the_same_rows_and_checksum(source, options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, source[0])).write_text(source[1], encoding="utf-8")
        assert_both_ways_agree(path, options)


@settings(quick, max_examples=10)
@given(document=documents())
@pytest.mark.filterwarnings("ignore::qcml.WriteWarning")
def test_carried_content_is_restored(document):
    runs = [qcml.Run(**dict(entry)) for entry in document.entries]
    for run in runs:
        run.add("MS:4000059", 7, description="only carried in mzQC")
    with tempfile.TemporaryDirectory() as folder:
        qcml.write(document.with_entries(runs), path := Path(folder, "runs.mzQC"))
        assert_both_ways_agree(path)


@pytest.mark.parametrize("engine", ENGINES)
def test_every_form_agrees_across_batches(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(_writer, "_BATCH_BYTES", 10_000)
    values = [1.5, 2, 0.0, -0.0, True, 2**53, float("nan"), 3.0]
    (path := tmp_path / "runs.mzQC").write_text(
        mzqc([[form | {"value": value} for form in FORMS] for value in values])
    )
    assert_both_ways_agree(path, engine=engine)


def test_forms_that_python_takes_for_equal_stay_apart(tmp_path):
    for number, pair in enumerate([FORMS[5:7], FORMS[11:13], FORMS[14:16]]):
        (path := tmp_path / f"{number}.mzQC").write_text(mzqc([[form | {"value": 1.5}] for form in pair]))
        assert_both_ways_agree(path)


@pytest.mark.parametrize(
    ("name", "text"),
    [("runs.tsv", "label\tMS:4000053\na\t1.5\n"), ("runs.mzQC", mzqc([[TERM | {"value": 1.5}]]))],
)
def test_an_ordinary_number_takes_the_compact_way(name, text, tmp_path, monkeypatch):
    given_metrics, add = [], _writer.DatabaseWriter._add

    def spy(writer, entry, metrics):
        given_metrics.extend(metrics)
        add(writer, entry, metrics)

    monkeypatch.setattr(_writer.DatabaseWriter, "_add", spy)
    (tmp_path / name).write_text(text)
    convert(tmp_path / name, tmp_path / "qc.db")
    assert [(template.metric.accession, value) for template, value in given_metrics] == [("MS:4000053", 1.5)]
