"""Reads an interpretation: ProForma, and the two looser forms that the USI specification itself prints."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from qcml import proforma
from qcml._core.quoting import quoted
from qcml.usi._errors import UsiError
from qcml.usi._grammar import PROVENANCE, outside_brackets

_TAG = r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]"
_OFFSET = r"[+-][0-9]+(?:\.[0-9]+)?"
# Tags and charges come first, so that nothing inside them is taken for an offset.
_BARE_OFFSET = re.compile(rf"{_TAG}|\{{[^{{}}]*\}}|/[+-]?[0-9]+|({_OFFSET})")
_NO_HYPHEN = re.compile(rf"^((?:{_TAG})+)(?=[A-Za-z])")
_LONGEST_REPAIRED = 2000


class Reading(NamedTuple):
    parsed: proforma.ProForma
    repaired: str | None
    """The ProForma that was read in place of a looser form."""

    @property
    def has_charges(self) -> bool:
        return all(ion.charge is not None for ion in self.parsed.ions)

    @property
    def is_standard(self) -> bool:
        return self.repaired is None and self.has_charges


def read(text: str, start: int = 0) -> Reading:
    """`start` is where the interpretation stands in its USI."""
    try:
        return _read(text)
    except proforma.ProFormaError as error:
        hint = "a provenance needs an interpretation before it" if re.fullmatch(PROVENANCE, text) else None
        cause = f"the interpretation {quoted(text)} is not ProForma: {error.cause}"
        raise UsiError("USI_INTERPRETATION", cause, start + error.position, hint) from None


def split_ions(text: str) -> tuple[str, ...]:
    """The parts between the plus signs that join interpretations."""
    cuts = [at for at in outside_brackets(text, "+") if not text[at + 1 : at + 2].isdigit()]
    return tuple(text[start + 1 : end] for start, end in pairwise([-1, *cuts, len(text)]))


@lru_cache(maxsize=1024)
def _read(text: str) -> Reading:
    try:
        return Reading(proforma.parse(text), None)
    except proforma.ProFormaError as error:
        if len(text) > _LONGEST_REPAIRED:
            raise
        repaired = "+".join(map(_repair, split_ions(text)))
        try:
            return Reading(proforma.parse(repaired), repaired)
        except proforma.ProFormaError:
            raise error from None


def _repair(ion: str) -> str:
    bracketed = _BARE_OFFSET.sub(lambda match: f"[{match[1]}]" if match[1] else match[0], ion)
    return _NO_HYPHEN.sub(r"\1-", bracketed)
