"""Tables as labs keep them give the right values, and each guess is told."""

import os
import re
import struct
import subprocess
import sys
import zipfile
from datetime import datetime, time

import pytest

import qcml
import qcml_converters
import qcml_sdk
from qcml._io.table import read_table, workbook_size
from support import peer


@pytest.fixture
def load(tmp_path):
    def loaded(text, **options):
        (tmp_path / "table.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return qcml_converters.load(tmp_path / "table.csv", options=qcml_converters.Options(**options))

    return loaded


@pytest.fixture
def book(tmp_path):
    def saved(rows, change=lambda sheet: None):
        workbook = peer("openpyxl").Workbook()
        for row in rows:
            workbook.active.append(row)
        change(workbook.active)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return saved


def said(document):
    return "\n".join(map(str, document.notes))


def values(document, name):
    return [run[name].value for run in document.runs]


@pytest.mark.parametrize("header", ["Time", "Start time", "Uhrzeit"])
def test_a_date_and_a_time_in_two_columns(load, header):
    document = load(f"run,Date,{header},Peptides / b,2026-03-16,15:45,9 / a,2026-03-16,9:30 AM,10")
    assert [run.acquired for run in document.runs] == [
        datetime(2026, 3, 16, 15, 45),
        datetime(2026, 3, 16, 9, 30),
    ]
    assert "time of day" in said(document)


def test_a_duration_is_no_time_of_day(load):
    assert load("run,Date,Gradient,Peptides / a,2026-03-16,01:30,9").runs[0].acquired == datetime(2026, 3, 16)


def test_a_date_and_a_time_in_two_cells_of_a_workbook(book):
    path = book([["run", "Date", "Time", "Peptides"], ["a", datetime(2026, 3, 16), time(15, 45), 9]])
    assert qcml_converters.load(path).runs[0].acquired == datetime(2026, 3, 16, 15, 45)


@pytest.mark.parametrize(
    "dates",
    [
        ("26-03-14", "26-03-15", "26-04-02"),
        ("26/03/14", "26/03/15", "26/04/02"),
        ("260314", "260315", "260402"),
    ],
)
def test_a_year_that_may_come_first_is_asked_for(load, dates):
    text = "run,Date,Peptides / " + " / ".join(f"r{n},{date},1" for n, date in enumerate(dates))
    with pytest.raises(qcml.ReadError, match="--date-order ymd"):
        load(text)
    found = [run.acquired for run in load(text, date_order="ymd").runs]
    assert found == [datetime(2026, 3, 14), datetime(2026, 3, 15), datetime(2026, 4, 2)]


def test_a_short_year_that_comes_last_is_told(load):
    document = load("run,Date,Peptides / a,14.03.26,1 / b,15.03.26,1")
    assert document.runs[0].acquired == datetime(2026, 3, 14) and "2026-03-14" in said(document)


RUNS = "run,Peptides,Width / HeLa_01,100,11.5 / HeLa_02,110,12.5 / HeLa_03,126,16.5"


@pytest.mark.parametrize(
    "closing",
    [
        "Mean,112,13.5 / SD,13.1,2.65 / CV (%),11.7,19.6",
        "Mittelwert,112,13.5",
        "Min,100,11.5 / Max,126,16.5 / n,3,3",
        "Keskiarvo,112,13.5",
        ",336,40.5",
        "Total,336, / Exported by the core facility on Monday,,",
    ],
)
def test_closing_rows_are_no_runs(load, closing):
    document = load(f"{RUNS} / {closing}")
    assert values(document, "Peptides") == [100, 110, 126]
    assert said(document).count("taken for a summary") == closing.count(" / ") + 1


@pytest.mark.parametrize("row", ["Total,5210,14.2", "HeLa_04,112,13.5", "blank,0,0", "Max,90,12"])
def test_a_run_that_looks_like_a_summary_stays(load, row):
    assert load(f"{RUNS} / {row}").runs[-1].label == row.partition(",")[0]


def test_initials_are_no_summary(load):
    assert len(load("Operator,run,Peptides / JK,a1,100 / JK,a2,110 / SD,a3,120 / SD,a4,125").runs) == 4


@pytest.mark.parametrize(
    "text",
    [
        "run,ID rate / a,35.2% / b,33.1 %",
        "run;ID rate / a;35,2% / b;33,1%",
        "run,ID rate / ,% / a,35.2 / b,33.1",
    ],
)
def test_numbers_with_a_unit_are_a_metric(load, text):
    document = load(text)
    assert values(document, "ID rate") == [35.2, 33.1]
    assert document.runs[0]["ID rate"].unit.name == "percent" and "assumed" in said(document)


def test_a_unit_is_converted_to_that_of_the_term(load):
    assert values(load("run,chromatography duration / a,1.5 min / b,2 min"), "MS:4000053") == [90, 120]
    with pytest.raises(qcml.ReadError, match="is in ppm"):
        load("run,chromatography duration / a,1.5 ppm")
    with pytest.raises(qcml.ReadError, match='3: "30 s"'):
        load("run,Width / a,1 min / b,30 s / c,2 min")


def test_an_amount_stays_an_annotation_and_a_failed_run_is_no_row_of_units(load):
    document = load("run,amount,Peptides / a,200ng,1 / b,100ng,2")
    assert document.runs[0].annotations == {"amount": "200ng"} and "is text and no metric" in said(document)
    with pytest.raises(qcml.ReadError, match='2: "failed"'):
        load("run,Peptides / a,failed / b,1 / c,2")


def test_formulas_without_results_are_named(book, tmp_path):
    path = book([["run", "PSMs", "ID rate"], ["a", 5, "=B2/10"]])
    with pytest.raises(qcml_converters.LossError, match='"ID rate" has formulas without results'):
        qcml_converters.convert(path, tmp_path / "out.mzQC", lossless=True)


@pytest.mark.parametrize(("result", "expected"), [(0, None), (0.5, "0.5")])
def test_the_zero_that_a_library_stores_for_a_formula_is_no_result(tmp_path, result, expected):
    with peer("xlsxwriter").Workbook(tmp_path / "book.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["run", "PSMs", "ID rate"])
        sheet.write_row(1, 0, ["a", 5])
        sheet.write_formula(1, 2, "=B2/10", None, result)
    assert read_table(tmp_path / "book.xlsx").text["ID rate"].to_list() == [expected]


def test_merged_cells_hold_for_their_rows_and_headers(book):
    rows = [
        ["QC log"],
        ["instrument", "run", "MS1", None, "MS2"],
        [None, None, "count", "TIC", "count"],
        ["QE1", "a", 1, 2, 3],
        [None, "b", 4, 5, 6],
    ]
    path = book(
        rows,
        lambda sheet: [sheet.merge_cells(each) for each in ("A1:E1", "A2:A3", "B2:B3", "C2:D2", "A4:A5")],
    )
    table = read_table(path)
    assert table.text.columns == ["instrument", "run", "MS1 count", "MS1 TIC", "MS2 count"]
    assert table.text.row(1) == ("QE1", "b", "4", "5", "6")


def test_a_hidden_sheet_is_not_the_one_that_is_meant(book):
    def hide(sheet):
        sheet.parent.create_sheet("QC").append(["run", "new"])
        sheet.parent.active, sheet.sheet_state = 1, "hidden"

    table = read_table(book([["run", "old"]], hide))
    assert table.text.columns == ["run", "new"] and "Sheet (hidden)" in said(table)


def test_the_decimal_mark_holds_for_the_texts_of_a_workbook(book):
    path = book([["run", "Width"], ["a", "1,234"], ["b", 2.125]])
    assert read_table(path, decimal=",").numbers("Width").to_list() == [1.234, 2.125]
    assert read_table(path, decimal=".").numbers("Width").to_list() == [1234, 2.125]
    with pytest.raises(qcml.ReadError, match="--decimal"):
        read_table(path).numbers("Width")


@pytest.mark.parametrize(
    "row",
    [
        '<t:table-row t:number-rows-repeated="1000000"><t:table-cell/></t:table-row><t:table-row>'
        '<t:table-cell t:number-columns-repeated="999"/><t:table-cell t:value="1"/></t:table-row>',
        '<t:table-row t:number-rows-repeated="99999"><t:table-cell><t:p><t:s t:c="99999"/></t:p></t:table-cell></t:table-row>',
    ],
)
def test_an_ods_file_is_measured_before_it_is_read(tmp_path, row):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", f'<r xmlns:t="urn:table"><t:table>{row}</t:table></r>')
    with pytest.raises(qcml.ReadError, match="limit"):
        read_table(tmp_path / "a.ods")


def test_xls_and_xlsb_files_are_measured_before_they_are_read(tmp_path):
    workbook = peer("xlwt").Workbook()
    sheet = workbook.add_sheet("QC")
    for place, cell in {(0, 0): "run", (0, 1): "PSMs", (1, 0): "a", (1, 1): 5}.items():
        sheet.write(*place, cell)
    workbook.save(tmp_path / "a.xls")
    assert read_table(tmp_path / "a.xls").text.row(0) == ("a", "5")
    sheet.write(65535, 255, 1)
    workbook.save(tmp_path / "a.xls")
    with pytest.raises(qcml.ReadError, match="65,536 rows by 256 columns"):
        read_table(tmp_path / "a.xls")
    records = b"\x00\x04" + struct.pack("<I", 999_999) + b"\x05\x10" + struct.pack("<IId", 15_999, 0, 1.0)
    assert workbook_size._xlsb_extent(records) == (1_000_000, 16_000)


@pytest.mark.parametrize(
    ("log", "told"),
    [
        ("time,Temperature\n,°C\n{0}05,21.5\n{0}06,21.5\n", "line 2 holds the units"),
        ("time,Temperature (°C)\n{0}05,21.5\n{0}06,21.5\n{0}07,ERR\n", 'line 4: "ERR"'),
        ("time,Temperature (°C)\n{0}05,21.5\n{0}06,21.5\n{0}07,2", "line 4 seems to be only half written"),
        ("time,Temperature (°C)\n{0}05,21.5\n{0}06,21.5\n2026-01-0\n", 'line 4: "2026-01-0"'),
        ("time,Temperature (°C)\n{0}05,21.5\n{0}06,2{0}06,21.5\n{0}07,21.5\n", "line 3 has more cells"),
        ("time,Temperature (°C)\n{0}05,21.5\n\0\0\0\0\n{0}07,21.5\n", "line 3 has zero bytes"),
        ("time,Temperature (°C)\n{0}05,21.5\n{0}06,21.5\nMax,21.5\n", "taken for a summary"),
    ],
)
def test_a_fault_in_a_sensor_log_costs_only_its_cell(tmp_path, simulated_run, log, told):
    (tmp_path / "log.csv").write_text(log.format("2026-01-05 09:00:"), encoding="utf-8")
    result = qcml_sdk.generate("instrument", simulated_run.mzml, options={"sensors": [tmp_path / "log.csv"]})
    numbers = qcml_sdk.metric_numbers(result.document.runs)
    assert [
        value for name, value in numbers.select("metric", "value").rows() if "Temperature (°C)" in name
    ] == [21.5]
    assert not result.failures and told in "\n".join(result.remarks)


def test_multiqc_shows_each_value_under_its_own_metric(tmp_path):
    peer("multiqc")
    (tmp_path / "a.csv").write_text("run,Peptides,Mass error (ppm)\nHeLa_01,10412,1.25\nHeLa_02,NA,2.75\n")
    (tmp_path / "b.csv").write_text("run,Width,Peptides\nHeLa_03,12.5,9000\n")
    qcml_converters.convert(tmp_path / "a.csv", tmp_path / "parts", to="MultiQC", split=True)
    qcml_converters.convert(tmp_path / "b.csv", tmp_path / "parts/b_mqc.json")
    command = [
        sys.executable,
        "-m",
        "multiqc",
        "--no-version-check",
        "--no-ai",
        "--no-megaqc-upload",
        "parts",
    ]
    subprocess.run(
        command, cwd=tmp_path, check=True, capture_output=True, env={**os.environ, "HOME": str(tmp_path)}
    )
    header, *rows = [
        line.split("\t") for line in next(tmp_path.glob("multiqc_data/*qcml*.txt")).read_text().splitlines()
    ]
    shown = {
        row[0]: {name: float(cell) for name, cell in zip(header[1:], row[1:], strict=False) if cell}
        for row in rows
    }
    page = (tmp_path / "multiqc_report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'<th id="header_.*?>([^<>]+)</span>', page)) == {
        "Peptides",
        "Mass error (ppm)",
        "Width",
    }
    assert shown == {
        "HeLa_01": {"Peptides": 10412, "Mass error (ppm)": 1.25},
        "HeLa_02": {"Mass error (ppm)": 2.75},
        "HeLa_03": {"Width": 12.5, "Peptides": 9000},
    }
