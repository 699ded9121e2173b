"""Missed and unspecific cleavages."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
import polars as pl

from qcml import UsageError
from qcml.chemistry import ENZYMES, enzyme_name
from qcml_generators._identified import letters
from qcml_generators.id_based import _terms
from qcml_generators.id_based._proteins import starts
from qcml_generators.id_based._results import Results, described, unavailable
from qcml_sdk import Identifications, Remark, Unavailable

_SETTING = re.compile(r"(?i)(?:search_)?enzymes?(?:_name)?(?:_1)?\s*[:=]\s*([^=]+)")
_MOST_MISSED = 3
_DEFAULTS = {"MaxQuant": "trypsin/p"}


class Enzyme(NamedTuple):
    name: str
    sites: re.Pattern[str] | None
    assumed: bool = False
    is_local: bool = True
    """Whether the two residues beside a bond decide alone."""


def choose_enzyme(identifications: Identifications, given: str | None) -> Enzyme:
    if given is not None:
        return _named(given) or _from_pattern(given)
    stated = [name for name in _stated(identifications) if not re.match("(?i)unknown|null", name)]
    if not stated:
        results = identifications.results
        usual = _DEFAULTS.get(results.producer if results else "", "trypsin")
        return Enzyme(usual, re.compile(str(ENZYMES[usual])), assumed=True)
    enzymes = [_named(name) or _described(name) for name in dict.fromkeys(stated)]
    patterns = [each.sites.pattern for each in enzymes if each.sites]
    name = " and ".join(dict.fromkeys(each.name for each in enzymes))
    return Enzyme(name, re.compile("|".join(patterns)) if len(patterns) == len(enzymes) else None)


def _stated(identifications: Identifications) -> list[str]:
    if results := identifications.results:
        return [name.strip() for name in re.split(";", results.settings.get("enzyme", "")) if name.strip()]
    settings = (text for key, text in identifications.document.metadata.lines() if "-setting" in key)
    return [found[1].strip() for text in settings if (found := _SETTING.fullmatch(text))]


def _named(name: str) -> Enzyme | None:
    if (known := enzyme_name(name)) is None:
        return None
    sites = ENZYMES[known]
    return Enzyme(known, re.compile(sites) if sites else None)


def _described(name: str) -> Enzyme:
    """A search's settings give the sites of an enzyme that has no usual name."""
    is_pattern = re.fullmatch(r"\(\?<?=\[[A-Z]+\]\)(?:\(\?<?!\[[A-Z]+\]\))?", name)
    return Enzyme(name, re.compile(name) if is_pattern else None)


def _from_pattern(pattern: str) -> Enzyme:
    try:
        if pattern.startswith("(?"):
            return Enzyme(pattern, re.compile(pattern), is_local=False)
    except re.error as error:
        raise UsageError(f'enzyme: "{pattern}" is no regular expression: {error}') from None
    raise UsageError(
        f'enzyme: "{pattern}" is not one of {", ".join(ENZYMES)}, nor a pattern such as (?<=[KR])(?!P)'
    )


def metrics(psms: pl.DataFrame, sequences: pl.Series, enzyme: Enzyme, proteins: Mapping[str, str]) -> Results:
    if enzyme.sites is None:
        reason = f'no cleavage sites are known for the enzyme "{enzyme.name}"'
        yield from unavailable((*_terms.MISSED_CLEAVAGES, _terms.SEMI_SPECIFIC), reason)
        return
    if enzyme.assumed:
        yield Remark(f"the file names no enzyme, so {enzyme.name} is assumed")
    missed = _missed(sequences, enzyme.sites, enzyme.is_local)
    counts = np.bincount(np.minimum(missed, _MOST_MISSED), minlength=_MOST_MISSED + 1)
    columns = ({_terms.COUNT: counts.tolist()}, {_terms.FRACTION: (counts / len(missed)).tolist()})
    for term, column in zip(_terms.MISSED_CLEAVAGES, columns, strict=True):
        table = {_terms.MISSED: list(range(len(counts))), **column}
        yield described(term, table, f"Of distinct sequences; enzyme: {enzyme.name}.")

    specific: dict[str, bool] = {}
    for sequence, before, after in _flanks(psms, proteins):
        both = _cuts(enzyme.sites, before, sequence) and _cuts(enzyme.sites, sequence, after)
        specific[sequence] = specific.get(sequence, False) or both
    if specific:
        yield _terms.SEMI_SPECIFIC, 1 - sum(specific.values()) / len(specific)
    else:
        yield _terms.SEMI_SPECIFIC, Unavailable("no flanking residues are known; give the FASTA file")


def _missed(sequences: pl.Series, sites: re.Pattern[str], is_local: bool) -> np.ndarray:
    if not is_local:
        return np.array(
            [sum(0 < site.end() < len(each) for site in sites.finditer(each)) for each in sequences]
        )
    codes = letters(sequences)
    pairs = _cut_pairs(sites)
    # Few residues can stand before a site, and translating bytes finds those quickly.
    may_precede = pairs.reshape(256, 256).any(axis=1).tobytes()
    places = np.flatnonzero(np.frombuffer(codes.tobytes().translate(may_precede), bool))
    places = places[pairs[(codes[places].astype(np.uint16) << 8) | codes[places + 1]]]
    ends = np.cumsum(sequences.str.len_bytes().to_numpy().astype(np.int64) + 1)
    return np.diff(np.searchsorted(places, ends), prepend=0)


@cache
def _cut_pairs(sites: re.Pattern[str]) -> np.ndarray:
    """By the two bytes of a pair of residues."""
    table = np.zeros(1 << 16, bool)
    for left, right in product(ascii_uppercase, repeat=2):
        table[ord(left) << 8 | ord(right)] = _cuts(sites, left, right)
    return table


def _cuts(sites: re.Pattern[str], left: str, right: str) -> bool:
    return "-" in (left, right) or sites.match(left + right, len(left)) is not None


def _flanks(psms: pl.DataFrame, proteins: Mapping[str, str]) -> Iterator[tuple[str, str, str]]:
    """Each peptide with its neighbours at each place. A protein's end, or its first methionine, is `-`."""
    if not proteins and "pre" not in psms.columns:
        return
    absent = {"pre": pl.lit([""]), "post": pl.lit([""]), "start": pl.lit("null")}
    peptides = psms.with_columns(**{name: cell for name, cell in absent.items() if name not in psms.columns})
    peptides = peptides.unique("sequence", keep="first").select(
        "sequence",
        pl.col("accessions").fill_null([]),
        *(pl.concat_list(name).fill_null([]) for name in ("pre", "post")),
        pl.col("start").cast(pl.String).fill_null("null"),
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
