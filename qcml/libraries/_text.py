"""What the library formats share: peak lines, numbers and the spelling of peptides."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from qcml import proforma
from qcml._core.errors import Malformed

Line = tuple[int, str]
"""A line's number and its text."""


def read_peaks(file: str, lines: Sequence[Line], separator: str | None = None) -> dict[str, Any]:
    """The `mz`, `intensity` and `annotations` of an entry. `separator` ends the annotation."""
    rows = [text.split(None, 2) for _, text in lines]
    try:
        table = np.array([(float(row[0]), float(row[1])) for row in rows]).reshape(-1, 2)
    except (ValueError, IndexError):
        table = np.array([_peak(text) for _, text in lines])
    if not np.isfinite(table).all():
        number, text = lines[int(np.argmin(np.isfinite(table).all(axis=1)))]
        raise Malformed(file, f'"{text[:40]}" is not a peak\'s m/z and intensity', number)
    annotations = [_annotation(row[2], separator) if len(row) > 2 else "" for row in rows]
    return sorted_peaks(table[:, 0], table[:, 1], annotations)


def _peak(text: str) -> tuple[float, float]:
    try:
        mz, intensity = map(float, text.split()[:2])
    except ValueError:
        return math.nan, math.nan
    return mz, intensity


def _annotation(rest: str, separator: str | None) -> str:
    first = (rest.lstrip('"').split(separator, 1) or [""])[0].strip().rstrip('"')
    # In this place, files also have a fragment's charge or counts of replicates.
    return "" if not first.strip("0123456789+-./ ") else first


def sorted_peaks(mz: Any, intensity: Any, annotations: Sequence[str]) -> dict[str, Any]:
    order = np.argsort(mz, kind="stable")
    texts = tuple(annotations[index] for index in order.tolist()) if any(annotations) else None
    return {"mz": mz[order], "intensity": intensity[order], "annotations": texts}


def refuse_cut(file: str, line: int, stated: str | None, found: int) -> None:
    """For a file's last entry, since nothing else marks the end of these formats."""
    if stated and stated.isdecimal() and found < int(stated):
        cause = f"the file ends after {found} of the {stated} peaks of the entry that begins here"
        raise Malformed(file, cause, line, hint="the file was cut off; copy or write it again")


def number(*texts: str | None) -> float | None:
    """The first of the texts that is a finite number other than zero, which files write for "unknown"."""
    for text in texts:
        try:
            value = float(text or "")
        except ValueError:
            continue
        if value and math.isfinite(value):
            return value
    return None


def charge_of(*texts: str | None) -> int | None:
    for text in texts:
        if found := re.fullmatch(r"([-+]?)([0-9]{1,3})(?:\.0*)?([-+]?)", text or ""):
            sign = -1 if "-" in found[1] + found[3] else 1
            if int(found[2]):
                return sign * int(found[2])
    return None


def without_charge(notation: str) -> tuple[str, str | None]:
    found = re.fullmatch(r"(.*)/([-+]?[0-9]{1,3})", notation)
    return (found[1], found[2]) if found else (notation, None)


def is_proforma(text: str) -> bool:
    if text.isalpha() and text.isascii():
        return True
    try:
        proforma.parse(text)
    except proforma.ProFormaError:
        return False
    return True


def peptidoform_of(written: str) -> str | None:
    """ProForma stays as it is written. Other spellings, such as `+42.011PEPM+15.995K`, are translated."""
    # The Trans-Proteomic Pipeline's M[147] and n[43] look like ProForma, and mean something else.
    if is_proforma(written) and not re.search(r"\[[0-9.]+\]|^n\[|\([a-z]", written):
        return written
    try:
        spelled = proforma.read_peptide(written)
    except ValueError:
        return None
    return spelled if is_proforma(spelled) else None


def one_line(text: str) -> str:
    return " ".join(text.split())


def peak_lines(mz: Any, intensity: Any, separator: str) -> list[str]:
    """Python's shortest spelling of a number reads back as the same number."""
    return [
        f"{each!r}{separator}{height!r}" for each, height in zip(mz.tolist(), intensity.tolist(), strict=True)
    ]
