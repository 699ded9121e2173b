"""Files as people save them, through the commands that read them."""

import unicodedata
from pathlib import Path

import pytest

import qcml
import qcml_sdk
from qcml_sdk._collecting.settings import read_settings
from support import run_qcml

EXAMPLES = Path(__file__).parents[2] / "examples"
GUESS = "is not UTF-8 and was read as Windows-1252"
NAMES = [f"Шлюз {n}" if n % 2 else f"run {n}" for n in range(8)]
MZML = """<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0"><run id="r" startTimeStamp="2026-02-01T09:00:00Z">
<spectrumList count="0"/></run></mzML>"""


@pytest.fixture
def save(tmp_path):
    def saved(name, text, encoding="utf-8"):
        path = tmp_path / "é #1 %20 [a]" / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return saved


def metrics(names=NAMES):
    return "Run,A,B\n" + "".join(f"{name},{n * 3 % 7},{n * 5 % 11}\n" for n, name in enumerate(names))


def verdicts(names=NAMES):
    return "Run,Quality\n" + "".join(
        f"{name},{'poor' if n < 4 else 'Good.'}\n" for n, name in enumerate(names)
    )


@pytest.mark.parametrize("command", [["report"], ["generate", "control-charts"]])
def test_a_guess_is_told_and_the_flags_that_errors_name_exist(command, save, tmp_path):
    table = save("RUNS.CSV", "Run;Date;A\nШлюз;01/02/2026;1,234\n", "cp1251")
    given = [*command, table, "-o", tmp_path / ("r.html" if command == ["report"] else "r.mzQC")]
    for flag, value in (("--decimal", ","), ("--date-order", "dmy")):
        assert flag in run_qcml(*given).err
        given += [flag, value]
    assert f"RUNS.CSV: assumed: line 2 {GUESS}" in run_qcml(*given).err
    told = run_qcml(*given, "--encoding", "cp1251").err
    assert GUESS not in told
    assert "RUNS.CSV" not in told


def test_a_report_shows_the_names_in_the_chosen_code_page(save, tmp_path):
    page = tmp_path / "r.html"
    table = save("runs.csv", "Run,Instrument,A\na,Щит,1\nb,Щит,1\nTotal,,2\n", "cp1251")
    assert "dropped:" in run_qcml("report", table, "-o", page, "--encoding", "cp1251").err
    assert "Щит" in page.read_text(encoding="utf-8")


def test_labels_in_another_code_page_are_asked_about_and_the_answer_spares_utf8(save):
    given = ["generate", "outliers", save("runs.csv", metrics()), "--no-explain", "--labels"]
    labels = save("labels.csv", verdicts(), "cp1251")
    refused = run_qcml(*given, labels)
    assert refused.status == 2
    assert "labels.csv:3: " in refused.err
    assert "--encoding" in refused.err
    assert "on 8 labelled runs" in run_qcml(*given, labels, "--encoding", "cp1251").err


def test_labels_match_whatever_way_their_accents_are_stored(save):
    from qcml_generators.outliers._labels import read_labels

    names = [f"Zoë {n}" for n in range(8)]
    typed = unicodedata.normalize("NFD", verdicts(names)).replace(" ", "\u00a0")
    assert read_labels(save("labels.csv", typed), names).is_poor == {n: n < 4 for n in range(8)}


def test_a_psm_table_takes_the_options_and_its_notes_outlast_a_resumed_run(save, tmp_path):
    table = save(
        "psms.csv", "Scan,Peptide,Charge,Шиш,Decoy\n1,PEPTIDEK,2,9.5,0\n2,KEDITPEP,2,1.5,1\n", "cp1251"
    )
    given = ["generate", "id-based", table, "-o", tmp_path / "o.mzQC"]
    assert [GUESS in run_qcml(*given).err for _ in range(2)] == [True, True]
    assert 'no column "Шиш"' in run_qcml(*given, "--column", "score=Шиш").err
    chosen = run_qcml(*given, "--column", "score=Шиш", "--encoding", "cp1251")
    assert 'no column "Шиш"' not in chosen.err
    assert GUESS not in chosen.err


def test_percolators_table_tells_the_guess(save, tmp_path):
    text = "PSMId\tscore\tq-value\tposterior_error_prob\tpeptide\tproteinIds\nr_1_2_1\t1.5\t0\t0\tK.PEPTIDEK.A\tPé\tQ\n"
    assert GUESS in run_qcml("convert", save("p.tsv", text, "cp1252"), tmp_path / "o.mzTab").err


def test_a_sensor_log_tells_its_guess_once_in_each_call(save):
    log = save("log.csv", "Time,Жил (°C)\n2026-02-01 09:00,21.5\n", "cp1251")
    run, options = save("r.mzML", MZML), {"sensors": [log], "timezone": "Z"}
    for _ in range(2):
        assert (
            sum(GUESS in each for each in qcml_sdk.generate("instrument", run, options=options).remarks) == 1
        )
    done = qcml_sdk.generate("instrument", run, options=options | {"encoding": "cp1251"})
    assert "Жил" in str([each.value for each in done.document.runs[0].metrics])


def test_one_sensor_in_two_spellings_is_one(save):
    from qcml_generators.instrument import _sensor_log

    text = "Time,Room,T\uff08°C\uff09\n2026-02-01 09:00,Lab é,1\n2026-02-01 09:10,Lab\u00a0e\u0301,2\n"
    assert [each.name for each in _sensor_log.read(save("log.csv", text), None, None).channels] == [
        "Lab é - T(°C)"
    ]


def test_the_collector_names_its_own_keys(save, tmp_path, caplog):
    save("log.csv", "Time,Жил\n01/02/2026 09:00,21.5\n", "cp1251")
    settings = save("c.toml", 'generators = "instrument"\n[options]\nsensors = ["log.csv"]\n')
    done = run_qcml(
        "collect", save("r.mzML", MZML).parent, "--db", tmp_path / "q.db", "-c", settings, "--settle", 0
    )
    assert "the [options] key date_order" in done.err
    assert "the [options] key encoding" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding", "cause"),
    [
        ("[[rule]]\nmatch = 'a'\ninstrument = 'Щит'\n", "cp1251", ":3: .* is not UTF-8"),
        ("generators = \u201cid-free\u201d\n", "utf-8", "curly quotes"),
        ("generators =\u00a0'id-free'\n", "utf-16", "no-break"),
    ],
)
def test_settings_that_are_no_toml_get_the_cause(text, encoding, cause, save):
    with pytest.raises(qcml.UsageError, match=cause):
        read_settings(save("c.toml", text, encoding))


def test_a_rule_matches_a_name_as_macos_stores_it(save):
    settings = read_settings(
        save("c.toml", "ignore = 'rinçage*'\n[[rule]]\nmatch = '(?P<instrument>Zoë)/'\n")
    )
    assert settings.applied_to("Zoe\u0308/a.mzML")[0] == {"instrument": "Zoë"}
    assert settings.ignores("a/rinc\u0327age.mzML")


def test_an_instrument_has_one_spelling_in_metrics_and_events(save, tmp_path):
    import qcml_converters

    table = save("t.csv", "Run,Instrument,Date,Type,A\na,Zoe\u0308\u00a01,2026-02-01,other,1\n")
    assert qcml_converters.load(table).runs[0].instrument == "Zoë 1"
    with qcml.db.Database(tmp_path / "q.db", create=True) as database:
        assert database.events.import_file(table)[0].instrument == "Zoë 1"


def test_a_closing_total_is_no_peptide(save):
    table = save("p.csv", "Peptide,Amount\nPEPTIDEK,1\nTotal,1\n")
    done = run_qcml("generate", "hpp", table, EXAMPLES / "submission/proteins.fasta")
    assert 'p.csv:3: "Total"' in done.err


def test_a_list_of_usis_tells_the_guess(save):
    done = run_qcml("usi", "check", "--file", save("u.TXT", "mzspec:PXD000001:Шлюз:scan:1\n", "cp1251"))
    assert f"line 1 {GUESS}" in done.err


def test_json_under_a_comment_is_not_taken_for_a_table(save, tmp_path):
    text = "// exported\n" + (EXAMPLES / "good/two_runs.mzQC").read_text(encoding="utf-8")
    done = run_qcml("convert", save("a.mzQC", text), tmp_path / "o.tsv")
    assert "in no format" in done.err
