"""The short ways through a sound table give the verdicts of the long ones."""

import itertools
import re

import polars as pl
import pytest

from qcml.mztab._cells.forms import FORMS
from qcml.mztab._cells.screening import mismatches
from support import EXAMPLES, check

SPELLINGS = ["".join(each) for size in range(5) for each in itertools.product("1.e-+ _", repeat=size)]
WORDS = [
    "null",
    "NaN",
    "nan",
    "INF",
    "inf",
    "-INF",
    "infinity",
    "1e999",
    "0x1",
    "1f",
    "1,5",
    "1|2",
    "1\xa0",
    "\u0661",
]


@pytest.mark.parametrize("may_be_null", [True, False])
@pytest.mark.parametrize("kind", ["double", "doubles", "integer", "integers", "boolean", "residue"])
def test_screening_agrees_with_the_pattern(kind, may_be_null):
    cells, pattern = [*SPELLINGS, *WORDS, "1" * 18, "1" * 19, "-" + "1" * 18, "0" * 19], FORMS[kind].pattern
    expected = [not (re.fullmatch(pattern, cell) or (may_be_null and cell == "null")) for cell in cells]
    assert mismatches(pl.Series(cells), kind, pattern, may_be_null).to_list() == expected


def with_psms(rows):
    """The example with its first PSM once for each row's changes, and the line of the first."""
    lines = (EXAMPLES / "good/peptides.mzTab").read_text().splitlines()
    at = next(number for number, line in enumerate(lines) if line.startswith("PSH"))
    psm = dict(zip(lines[at].split("\t"), lines[at + 1].split("\t"), strict=True))
    written = [row if isinstance(row, str) else "\t".join((psm | row).values()) for row in rows]
    return "\n".join([*lines[: at + 1], *written, ""]).encode(), at + 2


@pytest.mark.parametrize("count", [3, 1200])
def test_a_wrong_mass_is_found_among_few_rows_and_among_many(count):
    content, first = with_psms([*[{}] * count, {"calc_mass_to_charge": "583.3190"}])
    assert [(each.code, each.line) for each in check(content).findings if each.line >= first + 1] == [
        ("MZTAB_MASS", first + count)
    ]


def test_a_reused_id_names_its_first_row_in_any_order():
    other = {"spectra_ref": "ms_run[1]:scan=9"}
    rows = [
        {"PSM_ID": "5"},
        {"PSM_ID": "2"},
        {"PSM_ID": "5"} | other,
        {"PSM_ID": "2"},
        {"PSM_ID": "2"} | other,
    ]
    content, first = with_psms(rows)
    reused = [each for each in check(content).findings if each.code == "MZTAB_PSM_ID_REUSED"]
    assert [(each.line - first, int(each.message.split()[-1]) - first) for each in reused] == [(2, 0), (4, 1)]


@pytest.mark.parametrize(
    ("reference", "code"),
    [("ms_run[1]:index=9", "MZTAB_SPECTRUM_ID"), ("ms_run[11]:scan=9", "MZTAB_UNDEFINED")],
)
def test_a_later_batch_of_a_known_run_is_still_checked(reference, code):
    header = with_psms([])[0].decode().splitlines()[-1]  # a repeated header starts a new batch
    content, first = with_psms([{}, header, {}, header, {}, {"spectra_ref": reference}])
    assert [each.line for each in check(content).findings if each.code == code] == [first + 5]
