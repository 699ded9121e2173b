"""The patterns of the simple types of value."""

from typing import NamedTuple

from qcml.mztab._cells.syntax import DOUBLE, INTEGER

FREE_TEXT = ("text", "texts", "comma_texts")
NOT_QUITE_NULL = ("", " ", "NULL", "Null")
"""The only cells of free text that are looked at."""


class Form(NamedTuple):
    pattern: str
    """Understood alike by `re` and by polars."""
    wanted: str
    code: str = "MZTAB_VALUE"


def bars(item: str) -> str:
    return rf"(?:{item}|null)(?: *\| *(?:{item}|null))*"


_ADDUCT = r"\[[0-9]*M(?:[+-][A-Za-z0-9_]+)*\][0-9]*[+-]"
FORMS = {
    "integer": Form(INTEGER, "a whole number"),
    "integers": Form(rf"{INTEGER}(?: *\| *{INTEGER})*", "whole numbers separated by |"),
    "double": Form(rf"{DOUBLE}|NaN|INF", "a number"),
    "doubles": Form(bars(rf"{DOUBLE}|NaN|INF"), "numbers separated by |"),
    "boolean": Form("[01]", "0 or 1"),
    "sequence": Form("[A-Z]+", "plain residues in capitals"),
    "residue": Form("[A-Z?-]", "one residue, or - at the protein's end"),
    "go_terms": Form(r"GO:[0-9]+(?: *[,|] *GO:[0-9]+)*", "GO accessions separated by |"),
    "adduct": Form(_ADDUCT, "an adduct like [M+H]1+"),
    "adducts": Form(bars(_ADDUCT), "adducts like [M+H]1+, separated by |"),
    "email": Form(r"[^@\s]+@[^@\s]+\.[^@\s]+", "an e-mail address"),
    "orcid": Form(r"(?:[0-9]{4}-){3}[0-9]{3}[0-9X]", "an ORCID like 0000-0001-2345-678X"),
    "publication": Form(
        bars(r"(?:pubmed|doi): ?[^|]+"), "items like pubmed:21063943 or doi:10.1000/1, separated by |"
    ),
    "uri": Form(r'[^\s<>"]+', "a URI, which has no blanks", "MZTAB_VALUE_FORM"),
    "uris": Form(bars(r'[^\s<>"|]+'), "URIs without blanks, separated by |", "MZTAB_VALUE_FORM"),
    "site": Form(
        r"[A-Z]|[NC]-term(?: [A-Z])?", "a residue, a terminus like N-term, or both", "MZTAB_VALUE_FORM"
    ),
    "terminus": Form(
        "Anywhere|(?:Any|Protein) [NC]-term",
        "Anywhere, Any N-term, Protein C-term or the like",
        "MZTAB_VALUE_FORM",
    ),
}
