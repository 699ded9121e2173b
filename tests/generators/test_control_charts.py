"""Control charts on simulated series and on the dated PNNL runs."""

import json
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import qcml
import qcml_sdk
from qcml.db import Database, Event
from qcml_generators.control_charts import Rules, check_database, control_limits, monitor_runs
from qcml_generators.control_charts._charts import _cusum
from support import run_qcml, shared

START = datetime(2026, 1, 1)


def series(values, instrument="QE1", **annotations):
    """A run a day, with a status log whose parameter 0 is a pump's power."""
    names = ["TURBO PUMP 4 - Power (Watts)", *(f"parameter {n}" for n in range(1, values.shape[1]))]
    runs = []
    for day, row in enumerate(values):
        run = qcml.Run(
            label=f"{instrument} day {day}",
            parameters=[qcml.Parameter.of("MS:1000747", START + timedelta(days=day))],
        )
        table = {"QCTK:0000004": names, "QCTK:0006108": row.tolist(), "QCTK:0006110": (row + day).tolist()}
        run.metrics.append(qcml.Metric(accession="QCTK:0006001", name="status log", value=table))
        for key, value in {"instrument": instrument, **annotations}.items():
            run.annotate(key, value)
        runs.append(run)
    return runs


def noise(days, parameters, seed=0):
    return np.random.default_rng(seed).normal(50, 1, (days, parameters))


def alerted(found):
    return found.runs.filter("alert")["run_id"].to_list()


def test_the_cusum_is_page_s_recursion():
    z, high, low, expected = np.random.default_rng(1).uniform(-2, 3, 25), 0, 0, []
    for each in z:
        high, low = max(0, high + each - 0.5), max(0, low - each - 0.5)
        expected.append(max(high, low))
    assert _cusum(z[:, None])[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize(("steady", "rising"), [(40, 30), (100, 60), (60, 150)])
def test_a_slow_rise_among_200_steady_parameters_is_ranked_first_before_three_sd(steady, rising):
    values = noise(steady + rising, 201, seed=steady)
    values[steady:, 0] += np.linspace(0, 2.5, rising)
    first = monitor_runs(series(values)).changes.filter(run_id=len(values) - 1).row(0, named=True)
    assert (first["metric"], first["chart"]) == ("status log [TURBO PUMP 4 - Power (Watts): median]", "CUSUM")


@pytest.mark.parametrize("parameters", [1, 200])
def test_false_alarms_do_not_grow_with_the_number_of_metrics(parameters):
    assert monitor_runs(series(noise(250, parameters))).runs["alert"].mean() <= 0.05


def test_a_guide_set_gives_its_mean_and_sd_and_a_jump_alerts_once():
    values = noise(40, 2, seed=1)
    values[30, 0] = 70
    found = monitor_runs(series(values), Rules(guide_until="2026-01-20"))
    worst = found.changes.filter(run_id=30).row(0, named=True)
    assert alerted(found) == [30]
    assert (worst["centre"], worst["sd"]) == pytest.approx(
        (values[:20, 0].mean(), values[:20, 0].std(ddof=1))
    )
    assert worst["chart"] == "Levey-Jennings"
    assert "needs 5" in monitor_runs(series(values), Rules(guide="* day 1")).remarks[0]


def test_a_swing_within_the_limits_shows_in_the_moving_range():
    values = np.resize([49.0, 50, 51, 50], (42, 1))
    values[40:, 0] = 48.2, 52
    found = monitor_runs(series(values), Rules(guide_until="2026-02-09"))
    assert found.changes.filter("alert").select("run_id", "chart").rows() == [(41, "moving range")]


def test_history_restarts_at_maintenance_and_roles_are_followed_apart():
    values = noise(70, 3)
    values[40:] += 30
    events = [
        Event("QE1", START + timedelta(days=40), "maintenance"),
        Event("other", START + timedelta(days=60), "maintenance"),
    ]
    runs = series(values, role="QC") + series(noise(70, 3) / 10, role="blank")
    assert alerted(monitor_runs(runs, events=events))[0] == 40
    restarted = monitor_runs(runs, Rules(restart=True), events)
    assert alerted(restarted) == []
    assert restarted.runs.filter(group="QC")["alert"].is_null().arg_true().to_list() == [
        *range(15),
        *range(40, 55),
    ]


def test_constants_counters_and_gaps_raise_no_alert_but_a_constant_that_moves_does():
    values = np.column_stack([np.full(40, 750.0), np.arange(40.0), noise(40, 1)])
    values[::3, 2], values[39, 0] = np.nan, 600
    assert alerted(monitor_runs(series(values))) == [39]


def test_db_check_agrees_with_the_whole_series_and_sets_the_exit_status(tmp_path):
    url, values = tmp_path / "qc.db", noise(263, 4)
    values[-1, 0] = 80
    runs = series(values)
    qcml.write(qcml.Document(runs=runs + series(noise(30, 4), "QE2")), url)
    with Database(url) as database:
        current = check_database(database, last=7).changes.filter(instrument="QE1")
    whole = monitor_runs(runs).changes.filter(pl.col("run_id") >= 256)
    assert current.drop("run_id").equals(whole.drop("run_id"))
    assert control_limits(values[:, 0]) == pytest.approx(
        whole.filter(run_id=262).select("centre", "sd").row(0)
    )
    done = run_qcml("db", "check", url)
    assert done.status == 1 and "WARN     QE1" in done.out and "TURBO PUMP 4" in done.out.splitlines()[1]
    quiet = run_qcml("db", "check", url, "--instrument", "QE2", "--format", "json")
    assert quiet.status == 0 and [run["alert"] for run in json.loads(quiet.out)["runs"]] == [False]
    for name in ("Power (Watts): median", "*pump*power*median", "turbo  pump 4 - power (watts): median"):
        assert (
            len(run_qcml("db", "query", url, "--metric", name, "--instrument", "QE2").out.splitlines()) == 31
        )


def test_alerts_fall_on_few_of_the_pnnl_runs_labelled_good():
    path = shared("corpus/tables/pnnl_timeline.tsv.gz")
    labels = pl.read_csv(path, separator="\t", columns=["Filename", "Curated_Quality"])
    alerts = (
        qcml_sdk.generate("control-charts", path)
        .tables["alerts"]
        .join(labels, left_on="run", right_on="Filename")
    )
    shares = dict(alerts.group_by("Curated_Quality").agg(pl.col("alert").mean()).rows())
    assert shares["Good"] <= 0.05 and shares["Poor"] > 3 * shares["Good"]


def test_a_misspelt_instrument_is_no_silent_all_clear(tmp_path):
    qcml.write(qcml.Document(runs=series(noise(20, 2))), url := tmp_path / "qc.db")
    assert "there is no run to judge" in run_qcml("db", "check", url, "--instrument", "qe1").err
    for name, is_remarked in (("qe1", True), ("QE1", False)):
        run_qcml("events", "add", url, "--instrument", name, "--type", "maintenance", "--date", "2026-01-03")
        assert ("nothing restarts" in run_qcml("db", "check", url, "--restart").err) == is_remarked


def test_a_failure_of_db_check_is_not_taken_for_an_alert(tmp_path):
    (tmp_path / "qc.db").write_text("no database")
    assert run_qcml("db", "check", tmp_path / "qc.db").status == 2
