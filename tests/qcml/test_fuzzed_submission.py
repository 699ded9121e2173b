"""The formats of a submission: input that fuzzing or reading showed to be slow, and the stated limits."""

import time
from pathlib import Path

import pytest

from qcml._core import limits
from support import check, codes

HERE = Path(__file__).parent
MZID = (HERE / "mzidentml/sound.mzid").read_text(encoding="utf-8")
MZML = (HERE / "mzml/small.mzML").read_text(encoding="utf-8")
SDRF = "source name\tassay name\tcomment[instrument]\ns1\trun 1\t{}\n"
PX = "MTD\tsubmitter_name\tAnn Lee\nMTD\tspecies\t{}\n"
CHECKSUMS = "# SHA-1 Checksum\n{}\n"
MANY = 200_000

FOUND = {
    "blanks in a cell": (SDRF.format("a" + " " * MANY + "b"), "CV_TERM_UNKNOWN"),
    "words in a name": (SDRF.format("a " * MANY + "b"), "CV_TERM_UNKNOWN"),
    "semicolons in a pair": (SDRF.format("NT=" + ";" * MANY + "x"), "CV_TERM_UNKNOWN"),
    "open terms": (PX.format("[,," * MANY), "PX_VALUE"),
    "blanks before no checksum": (CHECKSUMS.format("a" + " " * MANY + "b"), "CHECKSUMS_LINE"),
    "digits in a mass": (MZID.replace("461.748", "4" * MANY + "x"), "SCHEMA_VALUE"),
}


@pytest.mark.parametrize("name", FOUND)
def test_input_that_invites_backtracking(name):
    text, code = FOUND[name]
    started = time.process_time()
    assert code in codes(check(text.encode()))
    assert time.process_time() - started < 10  # backtracking takes minutes or more


def nested(levels):
    return "<a>" * levels + "</a>" * levels


# The limit, the value that it is given here, and a file that passes that.
BEYOND = {
    "a line of SDRF": ("LONGEST_LINE", 1000, SDRF.format("x" * 3_000_000)),
    "a line of submission.px": ("LONGEST_LINE", 1000, PX.format("x" * 3_000_000)),
    "a line of checksum.txt": ("LONGEST_LINE", 1000, CHECKSUMS.format("x" * 3_000_000)),
    "columns of SDRF": ("MOST_COLUMNS", 2, SDRF.format("x")),
    "a sequence in mzIdentML": ("LARGEST_PART", 100_000, MZID.replace("MGRAEF", "A" * 3_000_000)),
    "nesting in mzIdentML": ("DEEPEST_XML", 2048, MZID.replace("<Inputs>", "<Inputs>" + nested(2049))),
    "a spectrum in mzML": ("LARGEST_PART", 100_000, MZML.replace("WUAAAA", "A" * 3_000_000)),
    "nesting in mzML": ("DEEPEST", 100, MZML.replace("<scan>", "<scan>" + nested(101))),
}


@pytest.mark.parametrize("name", BEYOND)
def test_a_stated_limit_holds(monkeypatch, name):
    limit, value, text = BEYOND[name]
    monkeypatch.setattr(limits, limit, value)
    assert codes(check(text.encode())) == ["LIMIT_EXCEEDED"]


def test_an_entity_in_mzidentml_is_refused():
    text = MZID.replace("<MzIdentML", '<!DOCTYPE MzIdentML [<!ENTITY a "b">]><MzIdentML')
    assert codes(check(text.encode())) == ["XML_ENTITY"]
