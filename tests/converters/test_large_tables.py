"""A large table goes through a temporary file, and gives what it would give in memory."""

import random

import pytest

import qcml
import qcml_converters
from databases import empty_database_url
from qcml._io.table import read, stored
from qcml.db._connection import DatabaseError
from qcml.db._documents import writer

REMARKS = ["", "NA", "plain", '"a; b"', '"two\nlines"', '"say ""x""\n\n;"', '"5" column', " '=1", "Müller"]


@pytest.fixture
def as_large(monkeypatch):
    """From this call on, every text table counts as large, and is read a few rows at a time."""

    def switch(block_size=90, cells=60):
        monkeypatch.setattr(read, "_LARGE", 1)
        monkeypatch.setattr(read, "_BLOCK_SIZE", block_size)
        monkeypatch.setattr(stored, "CELLS_AT_ONCE", cells)

    return switch


def awkward_table(chance, runs=12):
    """What settles the decimal mark, the date order and the type of a column stands in the last run."""
    header = "label;acquired;pressure;count;remark;;instrument"
    rows = [
        f"run{n};0{n % 9 + 1}.02.2024 10:00;1,{n:03};{n};{chance.choice(REMARKS)}"
        + chance.choice([";;A", ";;B"])
        for n in range(runs)
    ]
    for line in chance.sample([header, "", ";;;", "short;01.03.2024 10:00;2,000"], 3):
        rows.insert(chance.randrange(5, runs), line)
    start = chance.choice([[], ["sep=;"], ["Exported runs"]])
    units = chance.choice([[], [";;bar;;;;"]])
    end = chance.choice([[], ["Total;;;;;;"], ["\x1a", ""]])
    lines = [*start, header, *units, *rows, "last;25.02.2024 10:00;0,5;2,5;;;A", *end]
    return chance.choice(["\n", "\r\n"]).join(lines).encode(chance.choice(["utf-8", "cp1252", "utf-16"]))


def outcome(path):
    try:
        report = qcml_converters.convert(path, path.with_suffix(".mzQC"))
    except qcml.ReadError as error:
        return str(error)
    return qcml.read(path.with_suffix(".mzQC")).runs, report.notes


@pytest.mark.parametrize("seed", range(3))
def test_the_runs_and_notes_are_those_of_a_small_table(tmp_path, as_large, seed):
    chance, path = random.Random(seed), tmp_path / "runs.csv"
    path.write_bytes(awkward_table(chance))
    whole = outcome(path)
    assert [run.metrics[0].value for run in whole[0][-2:]] == [1.011, 0.5]
    as_large(chance.choice([60, 150]))
    assert outcome(path) == whole


@pytest.mark.parametrize("row", ['x,"open', "x,1,2", "x,\0", "x,1O", ",1"])
def test_a_late_fault_is_named_with_its_line_and_nothing_is_stored(tmp_path, as_large, row):
    path = tmp_path / "runs.csv"
    path.write_text("\n".join(["label,count", *(f"run{n},{n}" for n in range(300)), row, "y1,2"]))
    whole = outcome(path)
    assert "302" in whole
    as_large(1000, 300)
    with pytest.raises(qcml.ReadError) as raised:
        qcml_converters.convert(path, tmp_path / "qc.db")
    assert str(raised.value) == whole
    assert not (tmp_path / "qc.db").exists() or qcml.info(tmp_path / "qc.db").counts["runs"] == 0


@pytest.mark.parametrize("failing", [None, 2, 9])
def test_batches_sent_beside_the_reading_are_stored_whole_or_not_at_all(
    tmp_path, as_large, monkeypatch, failing
):
    values = [0.1 + 0.2, -1e-300, 5e-324, 1e300, 1 / 3, 2.0**53, -7.0, 1e22, 123456.789]
    path = tmp_path / "runs.csv"
    path.write_text("\n".join(["label,x", *(f"run{n},{value!r}" for n, value in enumerate(values))]))
    insert, calls = writer.insert_numbers, []

    def inserting(connection, cells):
        calls.append(cells)
        insert(connection, cells * 2 if len(calls) == failing else cells)  # the server refuses a repeated key

    as_large()
    monkeypatch.setattr(writer, "_BATCH_BYTES", 1)
    monkeypatch.setattr(writer, "insert_numbers", inserting)
    with empty_database_url("postgresql") as url:
        if failing:
            with pytest.raises(DatabaseError, match="duplicate key"):
                qcml_converters.convert(path, url)
            assert qcml.info(url).counts["runs"] == 0
        else:
            qcml_converters.convert(path, url)
            assert [run["x"].value for run in qcml.read(url).runs] == values
