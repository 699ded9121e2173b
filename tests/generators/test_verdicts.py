"""Verdicts on small made-up series, and on the dated PNNL runs."""

import json
import threading
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import polars as pl
import pytest

import qcml
import qcml_converters
import qcml_cv
import qcml_sdk
from qcml.db import Database, Limit, Mark
from qcml_generators.control_charts import Rules
from qcml_generators.verdicts import judge_database, judge_runs, read_limits, verdicts
from support import peer, run_qcml, shared

START = datetime(2026, 1, 1)
PEPTIDES = "count of identified peptide sequences"


def series(counts, first_day=0, seconds=3600.0, dated=True, **annotations):
    runs = []
    for day, count in enumerate(counts, first_day):
        time = [qcml.Parameter.of("MS:1000747", START + timedelta(days=day))] if dated else []
        runs.append(run := qcml.Run(label=f"day {day}", parameters=time))
        run.add("chromatography duration", seconds)
        if count is not None:
            run.add(PEPTIDES, count)
        for key, value in {"instrument": "QE1", **annotations}.items():
            run.annotate(key, value)
    return runs


def words(runs, **more):
    return judge_runs(runs, **more).runs.sort("run_id")["verdict"].to_list()


def test_runs_are_judged_in_the_bad_direction_once_there_are_five():
    found = judge_runs(series([5000] * 5 + [3600, 3400, 2400, 9000])).runs
    assert found["verdict"].to_list() == ["unknown"] * 5 + ["pass", "warn", "fail", "pass"]
    assert found["reason"][7] == "peptides: 2,400, where a good run has 5,000"
    assert found["advice"][7] == qcml_cv.advice("QCTK:0002003")
    assert found["score"][8] < found["score"][5] < found["score"][6] < found["score"][7]


def test_failures_never_lower_the_level():
    assert set(words(series([5000] * 5 + [2000] * 150))[5:]) == {"fail"}


def test_a_collapse_fails_without_a_baseline_but_a_blank_does_not():
    assert words(series([0, 5000, 400])) == ["fail", "unknown", "fail"]
    assert words(series([0, 50, 0], role="blank")) == ["unknown"] * 3


def test_a_changed_method_starts_a_new_baseline():
    for changed in (series([2000] * 6, 8, seconds=1200.0), series([200] * 6, 8, method="short")):
        assert words(series([5000] * 8) + changed)[8:] == ["unknown"] * 5 + ["pass"]


def test_a_run_that_was_not_searched_does_not_pass():
    runs = series([5000] * 6 + [None])
    for run in runs:
        run.add("number of MS2 spectra", 30_000)
    assert words(runs)[5:] == ["pass", "unknown"]


def test_undated_runs_are_judged_by_all_and_a_guide_set_fixes_the_level():
    assert words(series([2000] + [5000] * 6, dated=False)) == ["fail"] + ["pass"] * 6
    runs = series([2000] * 6 + [5000] * 5)
    assert words(runs)[5] == "pass" and words(runs, rules=Rules(guide_since="2026-01-07"))[5] == "fail"


def test_limits_hold_from_the_first_run_for_their_instrument(tmp_path):
    (path := tmp_path / "limits.toml").write_text(
        f'[[limit]]\nmetric = "{PEPTIDES}"\nwarn_below = 4000\nfail_below = 3000\ninstrument = "QE1"\n'
    )
    qcml.write(
        qcml.Document(runs=series([2999, 3000, 4000]) + series([2999], 3, instrument="QE2")),
        tmp_path / "r.db",
    )
    table = qcml_sdk.generate(
        verdicts, tmp_path / "r.db", tmp_path / "v.tsv", options={"limits": path}
    ).tables["verdicts"]
    assert table.columns[:4] == ["run", "verdict", "score", "reason"]
    assert table["verdict"].to_list() == ["fail", "warn", "pass", "unknown"]
    assert table["reason"][0] == "peptides: 2,999, below the lab's limit of 3,000"
    with pytest.raises(qcml.UsageError, match='did you mean "peptides"'):
        judge_runs(series([1]), limits=[Limit("peptids", fail_below=2)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[[limits]]\nmetric = "a"', "misplaced"),
        ('[limit]\nmetric = "a"', r"\[\[limit\]\]"),
        ('[[limit]]\nmetric = "a"\nfail_under = 3', "limit 1: there is no key fail_under"),
        ('[[limit]]\nmetric = "a"\nfail_below = "3,000"', "must be a number"),
        ('[[limit]]\nmetric = "a"\nfail_below = 3\nwarn_below = 2', "fail_below <= warn_below"),
        ('[[limit]]\nmetric = "a"', "needs one of"),
        ("", "each limit starts"),
    ],
)
def test_a_faulty_limit_is_refused(tmp_path, text, cause):
    (tmp_path / "l.toml").write_text(text)
    with pytest.raises(qcml.UsageError, match=cause):
        read_limits(tmp_path / "l.toml")


def test_a_threshold_counts_if_its_name_gives_a_direction(tmp_path):
    runs = series([2000, 2000])
    for run, name in zip(runs, ("minimum value", "Z-score threshold low outliers"), strict=True):
        run[PEPTIDES].thresholds.append(qcml.Threshold(accession="X:1", name=name, value="3000"))
    qcml.write(qcml.Document(runs=runs), tmp_path / "r.db")
    with Database(tmp_path / "r.db") as database:
        for found in (judge_runs(runs).runs, judge_database(database, last=2).runs):
            assert found["verdict"].to_list() == ["fail", "unknown"] and "not checked" in found["reason"][1]


def test_labels_teach_later_runs_only():
    runs = series([5000] * 14)
    for day, run in enumerate(runs):
        run.metrics.append(qcml.Metric(accession="X:1", name="noise", value=day % 2 * 50 + day / 10))
    labels = {day: day % 2 == 1 for day in range(12)}
    found = judge_runs(runs, labels=labels).runs
    assert (
        found["verdict"][12:].to_list() == ["pass", "fail"]
        and "marked poor, such as day" in found["reason"][13]
    )
    flipped = judge_runs(runs, labels=labels | {10: True, 11: False}).runs
    assert flipped.head(11).drop("mark").equals(found.head(11).drop("mark"))


def test_a_plugin_declares_a_headline_metric():
    term = qcml_sdk.Term(
        "LAB:1",
        "pump ripple index",
        "Ripple.",
        plain_name="ripple",
        group="LC",
        bad="high",
        headline=True,
        advice="Purge.",
    )
    definition, runs = f"Ripple. {term._meaning()}", series([None] * 6)
    assert definition in term._stanza()
    for run, value in zip(runs, [1, 1, 1, 1, 1, 6], strict=True):
        run.metrics.append(qcml.Metric(accession="LAB:1", name=term.name, definition=definition, value=value))
    assert judge_runs(runs).runs.select("verdict", "reason", "advice").row(5) == (
        "fail",
        "ripple: 6, where a good run has 1",
        "Purge.",
    )
    with pytest.raises(qcml_sdk.ContractError, match="which direction"):
        qcml_sdk.generator(name="a", emits=[qcml_sdk.Term("LAB:1", "a", "A.", group="LC", headline=True)])(
            lambda spectra: {}
        )


def test_columns_and_items_have_plain_names(tmp_path):
    assert qcml_cv.meaning("MS:4000051", "XIC-FWHM quantiles [2]")[:5] == (
        "median peak width",
        "s",
        "LC",
        "high",
        True,
    )
    (tmp_path / "t.tsv").write_text("Filename\tP_2C\na.raw\t2000\nb.raw\t4000\n")
    runs = qcml_converters.load(tmp_path / "t.tsv").runs
    for name in ("P_2C", "peptides", PEPTIDES):
        assert words(runs, limits=[Limit(name, fail_below=3000)]) == ["fail", "pass"]


def test_the_database_gives_the_same_verdicts_and_a_mark_has_the_last_word(tmp_path):
    runs = series([5000 + 37 * (day % 9) for day in range(30)] + [3000, 108, 9, 0])
    qcml.write(qcml.Document(runs=runs), url := tmp_path / "qc.db")
    with Database(url) as database:
        stored = judge_database(database, last=6, now=START + timedelta(days=34))
        assert (
            stored.runs.drop("run_id").equals(judge_runs(runs).runs.tail(6).drop("run_id"))
            and not stored.silent
        )
        assert (
            judge_database(database, now=START + timedelta(days=40))
            .silent[0]["reason"]
            .startswith("no run for 7 days")
        )
    done = run_qcml("db", "check", url, "--format", "json")
    assert done.status == 1 and [(run["verdict"], run["alert"]) for run in json.loads(done.out)["runs"]] == [
        ("fail", True)
    ]
    assert run_qcml("db", "mark", url, "day 29", "poor", "--comment", "leak").status == 0
    assert run_qcml("db", "mark", url, "day 99", "poor").status == 2
    assert qcml_sdk.generate(verdicts, url).tables["verdicts"]["reason"][29] == "the lab marked it poor: leak"
    (tmp_path / "m.csv").write_text("run,quality,comment\nday 1,good,fine\nday 77,poor,\n")
    assert "day 77" in run_qcml("db", "marks", url, "--import", tmp_path / "m.csv").err
    with Database(url) as database:
        assert database.marks.find() == [Mark(2, "good", "fine"), Mark(30, "poor", "leak")]


def test_two_serial_numbers_under_one_name_are_remarked(tmp_path):
    runs = series([5000, 5000])
    for run, serial in zip(runs, ("A1", "B2"), strict=True):
        run.parameters.append(qcml.Parameter.of("MS:1000529", serial))
    qcml.write(qcml.Document(runs=runs), tmp_path / "qc.db")
    assert "serial numbers A1, B2" in run_qcml("db", "check", tmp_path / "qc.db").err


@pytest.fixture
def webhook(monkeypatch):
    peer("apprise")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.taken += [message] * (server.status == 200)
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.taken, server.status = [], 200
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_a_message_is_retried_sent_once_and_shows_no_secret(tmp_path, webhook, caplog):
    caplog.set_level("DEBUG", "apprise")
    (config := tmp_path / "c.toml").write_text(
        f'[notify]\nurls = ["json://127.0.0.1:{webhook.server_port}/s3cret"]'
    )
    qcml.write(qcml.Document(runs=series([5000] * 5 + [9])), url := tmp_path / "qc.db")
    webhook.status = 500
    refused = [run_qcml("db", "check", url, "-c", config), run_qcml("db", "test-message", config)]
    assert "will be tried again" in refused[0].err and refused[1].status == 1
    webhook.status = 200
    for _ in range(2):
        run_qcml("db", "check", url, "-c", config)
    assert sorted(each["title"] for each in webhook.taken) == [
        "qcml: QE1 is silent",
        "qcml: a run of QE1 failed",
    ]
    assert any("day 5" in each["message"] and "peptides: 9" in each["message"] for each in webhook.taken)
    assert run_qcml("db", "test-message", config).status == 0 and len(webhook.taken) == 3
    config.write_text('[notify]\nurls = ["nothing://s3cret"]')
    refused.append(run_qcml("db", "test-message", config))
    assert refused[2].status == 2 and b"s3cret" not in url.read_bytes()
    assert "s3cret" not in caplog.text + "".join(each.out + each.err for each in refused)


def test_collect_tells_a_new_runs_verdict_once(tmp_path, webhook, simulated_run):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.mzML").write_bytes(simulated_run.mzml.read_bytes())
    (config := tmp_path / "c.toml").write_text(
        f'generators = "id-free"\n[[limit]]\nmetric = "MS2 spectra"\nfail_below = 1e6\n'
        f'[notify]\nurls = "json://127.0.0.1:{webhook.server_port}/"\nsilent_hours = 1e6'
    )
    first, second = (
        run_qcml("collect", tmp_path / "in", "--db", tmp_path / "qc.db", "-c", config, "--settle", "0")
        for _ in range(2)
    )
    assert (
        first.status == 0 and "below the lab's limit of 1,000,000" in first.out and "FAIL" not in second.out
    )
    assert len(webhook.taken) == 1


def test_the_pnnl_runs_are_judged_as_their_experts_did():
    path = shared("corpus/tables/pnnl_timeline.tsv.gz")
    table = pl.read_csv(path, separator="\t", infer_schema_length=None)
    runs, quality = qcml_converters.load(path).runs, table["Curated_Quality"]
    has_ids = table.select(pl.col("P_2C").count().over("Instrument") > 0).to_series()
    labels = {n: word == "Poor" for n, word in enumerate(quality) if word != "Not Curated"}
    for given, counted, least, most in ((None, has_ids, 0.55, 0.02), (labels, True, 0.85, 0.05)):
        fails = pl.Series(words(runs, labels=given)) == "fail"
        assert fails.filter((quality == "Poor") & counted).mean() >= least
        assert fails.filter((quality == "Good") & counted).mean() <= most
