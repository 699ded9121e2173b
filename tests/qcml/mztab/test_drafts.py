"""A draft is written as a release."""

import qcml
from support import codes, run_qcml

DRAFT = """\
MTD	LAB-title	Two proteins
COM	About the file
MTD	LAB-ms_file[1]-location	file:///data/b.mzML

PRH	accession	unit_id	search_engine_score
PRT	P01308	LAB	[MS, MS:1001171, Mascot:score, 51.50]
"""


def test_convert_gives_a_draft_the_released_names_and_keeps_its_cells(tmp_path):
    (tmp_path / "draft.mzTab").write_text(DRAFT)
    done = run_qcml("convert", tmp_path / "draft.mzTab", tmp_path / "out.mzTab")
    assert done.status == 0 and '"LAB-ms_file[1]-location" to ms_run[1]-location' in done.err
    assert "FORMAT_DRAFT" not in codes(qcml.validate(tmp_path / "out.mzTab"))
    assert (
        "COM\tAbout the file\nMTD\tms_run[1]-location\tfile:///data/b.mzML\n"
        in (tmp_path / "out.mzTab").read_text()
    )
    row = qcml.read(tmp_path / "out.mzTab")["PRT"].text.row(0, named=True)
    assert row["opt_global_unit_id"] == "LAB"
    assert row["opt_global_search_engine_score"] == "[MS, MS:1001171, Mascot:score, 51.50]"


def test_a_file_that_a_spreadsheet_padded_is_not_taken_for_a_plain_table(tmp_path):
    rows = "MTD\tLAB-title\tx\nMTD\tLAB-description\ty\nPEH\tsequence\taccession\tcharge\n"
    rows += "PEP\tPEPTIDEK\tP01308\t2\n" * 9
    (tmp_path / "draft.mzTab").write_text(rows.replace("x\n", "x\t\n").replace("y\n", "y\t\n"))
    assert run_qcml("convert", tmp_path / "draft.mzTab", tmp_path / "out.mzTab").status == 0
    assert len(qcml.read(tmp_path / "out.mzTab")["PEP"]) == 9


def test_a_draft_of_several_experiments_is_said_to_stay_one(tmp_path):
    (tmp_path / "draft.mzTab").write_text("MTD\tOTHER-title\tA second one\n" + DRAFT)
    done = run_qcml("convert", tmp_path / "draft.mzTab", tmp_path / "out.mzTab")
    assert "is not valid: this is mzTab from before version 1.0" in done.err
