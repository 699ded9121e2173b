"""The instrument generator on real files, against Thermo's own reader and the manifest."""

import csv
import gzip
import re
from collections import Counter
from datetime import datetime

import pytest

import qcml
import qcml_sdk
from qcml_sdk.testing import check_generator
from support import corpus_file, facts, manifest, run_qcml, shared

STATISTICS = ("min", "q1", "median", "q3", "max", "mean", "sd")


def files(ending):
    return [row for row in manifest("instrument") if row.values[0]["file"].endswith((ending, "MANIFEST.tsv"))]


def generated(path):
    result = qcml_sdk.generate("instrument", [path])
    assert result.failures == []
    rows = result.tables["instrument"].iter_rows(named=True)
    return result.document.runs[0], {(row["kind"], row["parameter"]): row for row in rows}


def expected_rows(path):
    seen = Counter()
    with gzip.open(str(path).replace(".raw.gz", ".expected.tsv.gz"), "rt", encoding="utf-8") as stream:
        for row in csv.DictReader(stream, delimiter="\t"):
            name = " - ".join(filter(None, (row["section"], row["label"].strip().rstrip(": "))))
            seen[key := (row["kind"], row["segment"], name)] += 1
            name += f" #{seen[key]}" if seen[key] > 1 else ""
            name += f" (segment {int(row['segment']) + 1})" if row["segment"] not in ("", "0") else ""
            yield {"statuslog": "status log", "tunemethod": "tune method"}[row["kind"]], name, row


def assert_medians(stated, rows):
    medians = {key[7:-1]: float(value) for key, value in stated.items() if key.startswith("median[")}
    assert len(medians) == 3
    for name, median in medians.items():
        # The manifest adds a unit where a label has none.
        found = rows.get(("status log", name)) or rows["status log", re.sub(r" \(\w+\)$", "", name)]
        assert found["median"] == pytest.approx(median, rel=1e-5)


@pytest.mark.parametrize("row", files(".raw.gz"))
def test_every_value_of_a_thermo_file_is_that_of_thermos_reader(row):
    run, rows = generated(path := corpus_file(row))
    stated, expected = facts(row), list(expected_rows(path))
    assert (run.instrument, run.acquired.replace(microsecond=0)) == (
        stated["model"],
        datetime.fromisoformat(stated["header_time"]),
    )
    assert_medians(stated, rows)
    assert [key for key in rows if key[0] != "traces"] == [(kind, name) for kind, name, _ in expected]
    for kind, name, wanted in expected:
        found = rows[kind, name]
        assert (found["n"], found["n_distinct"]) == (int(wanted["n"]), int(wanted["n_distinct"])), name
        if wanted["type"] == "number":
            for key in ("first", *STATISTICS):
                noise = 1e-12 * abs(found["mean"]) if key == "sd" else 0
                assert abs(found[key] - float(wanted[key])) <= 1e-9 * abs(found[key]) + noise, (name, key)
        elif found["first"] is None:
            assert (found["first_text"] or "") == " ".join(wanted["first"].split()), name
        else:
            assert found["first"] == float(wanted["first"]), name


@pytest.mark.parametrize("row", files(".tdf.gz"))
def test_a_timstof_database_gives_the_manifests_facts(row):
    run, rows = generated(corpus_file(row))
    stated = facts(row)
    assert (run.instrument, run.acquired.isoformat(timespec="milliseconds")) == (
        stated["model"],
        stated["acquired"],
    )
    assert Counter(kind for kind, _ in rows) == {
        "status log": int(stated["status_parameters"]),
        "tune method": int(stated["tune_parameters"]),
    }
    assert rows["status log", "Vacuum_CurrentHigh (mBar)"]["n"] == int(stated["frames"])
    assert_medians(stated, rows)


@pytest.mark.parametrize(
    "name", ["ltq_ft_small.raw.gz", "lumos_angiotensin_cid.raw.gz", "timstof_opentims_2frames.tdf.gz"]
)
@pytest.mark.parametrize("share", [0.001, 0.5, 0.95, 0.9999])
def test_a_cut_file_is_called_truncated(name, share, tmp_path):
    data = gzip.decompress(shared(f"corpus/instrument/{name}").read_bytes())
    (path := tmp_path / name.removesuffix(".gz")).write_bytes(data[: int(len(data) * share)])
    (failure,) = qcml_sdk.generate("instrument", [path]).failures
    assert f"{path}: the file is truncated" in str(failure)


@pytest.mark.parametrize(
    ("name", "tables"), [("qexactive_hfx_sample.raw.gz", 3), ("timstof_pro_diapasef_5frames.tdf.gz", 2)]
)
def test_the_output_is_strictly_valid(name, tables):
    assert len(check_generator("instrument", [shared(f"corpus/instrument/{name}")]).runs[0].metrics) == tables


def test_each_pump_is_a_series_of_its_own_in_a_database(tmp_path):
    url = f"sqlite:///{tmp_path / 'qc.db'}"
    paths = [shared(f"corpus/instrument/{name}.raw.gz") for name in ("ltq_ft_small", "velos_pro_small2")]
    assert qcml_sdk.generate("instrument", paths, url).failures == []
    assert {run.instrument for run in qcml.read(url).runs} == {"LTQ FT", "Orbitrap Velos Pro"}
    for pump, watts in (("TURBO PUMP", 66), ("FT TURBO PUMP 2", 16)):
        wanted = (
            "--metric",
            f"{pump} - Power (Watts): median",
            "--instrument",
            "LTQ FT",
            "--until",
            "2005-07-21",
        )
        (row,) = csv.DictReader(run_qcml("db", "query", url, *wanted).out.splitlines(), delimiter="\t")
        assert float(row["value"]) == watts
