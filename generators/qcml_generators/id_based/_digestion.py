"""Missed and unspecific cleavages."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from qcml import UsageError
from qcml.chemistry import ENZYMES, enzyme_name
from qcml.mztab import MzTab
from qcml_generators.id_based import _terms
from qcml_generators.id_based._proteins import starts
from qcml_generators.id_based._results import Results, described, unavailable
from qcml_sdk import Remark, Unavailable

_SETTING = re.compile(r"(?i)(?:search_)?enzymes?(?:_name)?(?:_1)?\s*[:=]\s*([^=]+)")
_MOST_MISSED = 3


class Enzyme(NamedTuple):
    name: str
    sites: re.Pattern[str] | None
    assumed: bool = False


def choose_enzyme(document: MzTab, given: str | None) -> Enzyme:
    if given is not None:
        return _named(given) or _from_pattern(given)
    stated = [
        found[1].strip()
        for key, text in document.metadata.lines()
        if "-setting" in key
        and (found := _SETTING.fullmatch(text))
        and not re.match("(?i)unknown|null", found[1])
    ]
    if not stated:
        return Enzyme("trypsin", re.compile(str(ENZYMES["trypsin"])), assumed=True)
    enzymes = [_named(name) or Enzyme(name, None) for name in dict.fromkeys(stated)]
    patterns = [each.sites.pattern for each in enzymes if each.sites]
    name = " and ".join(dict.fromkeys(each.name for each in enzymes))
    return Enzyme(name, re.compile("|".join(patterns)) if len(patterns) == len(enzymes) else None)


def _named(name: str) -> Enzyme | None:
    if (known := enzyme_name(name)) is None:
        return None
    sites = ENZYMES[known]
    return Enzyme(known, re.compile(sites) if sites else None)


def _from_pattern(pattern: str) -> Enzyme:
    try:
        if pattern.startswith("(?"):
            return Enzyme(pattern, re.compile(pattern))
    except re.error as error:
        raise UsageError(f'enzyme: "{pattern}" is no regular expression: {error}') from None
    raise UsageError(
        f'enzyme: "{pattern}" is not one of {", ".join(ENZYMES)}, nor a pattern such as (?<=[KR])(?!P)'
    )


def metrics(psms: pl.DataFrame, document: MzTab, enzyme: Enzyme, proteins: Mapping[str, str]) -> Results:
    if enzyme.sites is None:
        reason = f'no cleavage sites are known for the enzyme "{enzyme.name}"'
        yield from unavailable((*_terms.MISSED_CLEAVAGES, _terms.SEMI_SPECIFIC), reason)
        return
    if enzyme.assumed:
        yield Remark("the file names no enzyme, so trypsin is assumed")
    missed = [
        sum(0 < site.end() < len(sequence) for site in enzyme.sites.finditer(sequence))
        for sequence in psms["sequence"].unique()
    ]
    counts = np.bincount(np.minimum(missed, _MOST_MISSED), minlength=_MOST_MISSED + 1)
    columns = ({_terms.COUNT: counts.tolist()}, {_terms.FRACTION: (counts / len(missed)).tolist()})
    for term, column in zip(_terms.MISSED_CLEAVAGES, columns, strict=True):
        table = {_terms.MISSED: list(range(len(counts))), **column}
        yield described(term, table, f"Of distinct sequences; enzyme: {enzyme.name}.")

    specific: dict[str, bool] = {}
    for sequence, before, after in _flanks(psms, document, proteins):
        both = _cuts(enzyme.sites, before, sequence) and _cuts(enzyme.sites, sequence, after)
        specific[sequence] = specific.get(sequence, False) or both
    if specific:
        yield _terms.SEMI_SPECIFIC, 1 - sum(specific.values()) / len(specific)
    else:
        yield _terms.SEMI_SPECIFIC, Unavailable("no flanking residues are known; give the FASTA file")


def _cuts(sites: re.Pattern[str], left: str, right: str) -> bool:
    return "-" in (left, right) or sites.match(left + right, len(left)) is not None


def _flanks(
    psms: pl.DataFrame, document: MzTab, proteins: Mapping[str, str]
) -> Iterator[tuple[str, str, str]]:
    """Each peptide with its neighbours at each place. A protein's end, or its first methionine, is `-`."""
    text = document["PSM"].text
    first = text["start"].gather(psms["row"]) if "start" in text.columns else pl.lit("null")
    peptides = (
        psms.with_columns(start=first)
        .unique("sequence")
        .select("sequence", "accessions", "pre", "post", "start")
    )
    for sequence, accessions, pre, post, start in peptides.iter_rows():
        places = [
            (proteins[each], at)
            for each in accessions
            if each in proteins
            for at in starts(sequence, proteins[each])
        ]
        for protein, at in places:
            end = at + len(sequence)
            yield (
                sequence,
                "-" if at < 2 and protein[:at] in "M" else protein[at - 1],
                protein[end : end + 1] or "-",
            )
        if not places:
            may_be_second = len(pre) > 1 or start in ("2", "null", "")
            for before, after in zip(pre, post, strict=False):
                if before and after:
                    yield sequence, "-" if before == "M" and may_be_second else _flank(before), _flank(after)


def _flank(text: str) -> str:
    return text.upper() if text.isalpha() else "-"
