"""Spectral libraries."""

import re

from qcml._formats.format import BuiltIn, later

# SpectraST's preamble may be longer than the start of a file that is looked at.
_SPECTRAST = re.compile(r"\s*###[^\n]*\.sptxt")


def is_mzspeclib(head: str) -> bool:
    return bool(re.match(r"(?i)\s*+(?:#[^\r\n]*+\s*+)*+<mzSpecLib[ >0-9.]*>", head))


def is_msp(head: str) -> bool:
    lines = head.replace("\r", "\n")
    has_name = re.search(r"(?im)^Name[ \t]*:", lines)
    has_peaks = re.search(r"(?im)^Num ?peaks[ \t]*:[ \t]*[0-9]+[ \t]*$", lines)
    return bool((has_name and has_peaks) or _SPECTRAST.match(head))


FORMATS: tuple[BuiltIn, ...] = (
    BuiltIn(
        name="mzSpecLib",
        holds="other",
        description="a spectral library in the text form of mzSpecLib",
        extensions=(".mzspeclib.txt", ".mzlb.txt"),
        recognises=is_mzspeclib,
        info=later("qcml.libraries._read:info", format="mzSpecLib"),
    ),
    BuiltIn(
        name="MSP",
        holds="other",
        description="a spectral library in MSP or sptxt",
        extensions=(".msp", ".sptxt"),
        recognises=is_msp,
        info=later("qcml.libraries._read:info", format="MSP"),
    ),
)
