"""Peptidoforms: their lengths and modifications, and how often each was fragmented."""

from collections import Counter

import numpy as np
import polars as pl

from qcml_generators._identified import modification_name, modified_sites, residue_counts
from qcml_generators.id_based import _terms
from qcml_generators.id_based._results import Results
from qcml_sdk import Unavailable

_MOST_REPEATS = 5
_LONGEST = 50
_MOST_MODIFICATIONS = 50


def with_peptidoforms(psms: pl.DataFrame) -> pl.DataFrame:
    """Gives mzTab's PSMs the `peptide_key` and `sequence_key` that a producer's rows have.

    They also get `sites`: the modifications in one order, without site scores and neutral losses.
    """
    if "peptide_key" in psms.columns:
        return psms
    items = (
        pl.col("modifications")
        .fill_null("")
        .str.replace_all(r'\[(?:"[^"]*"|[^\]])*\]|[\s"]', "")
        .str.split(",")
    )
    named = pl.element().filter(pl.element().str.contains("[A-Z]"))
    return psms.with_columns(sites=items.list.eval(named).list.sort().list.join(",")).with_columns(
        peptide_key=pl.struct("sequence", "sites").hash(), sequence_key=pl.col("sequence").hash()
    )


def modifications(psms: pl.DataFrame) -> Results:
    carrying = _listed_sites(psms) if "sites" in psms.columns else modified_sites(psms["tagged_sites"])
    if not carrying:
        yield _terms.MODIFICATIONS, Unavailable("no accepted PSM lists a modification")
        return
    commonest = sorted(carrying, key=lambda key: (-carrying[key], key))[:_MOST_MODIFICATIONS]
    residues = residue_counts(psms["sequence"], {site for _, site in commonest if len(site) == 1})
    table = {
        _terms.ROW_NAME: [f"{name} ({site})" for name, site in commonest],
        _terms.COUNT: [carrying[key] for key in commonest],
        _terms.FRACTION: [
            min(1.0, carrying[key] / (residues.get(key[1]) or psms.height)) for key in commonest
        ],
    }
    yield _terms.MODIFICATIONS, table


def _listed_sites(psms: pl.DataFrame) -> Counter[tuple[str, str]]:
    carrying: Counter[tuple[str, str]] = Counter()
    modified = psms.filter(pl.col("sites") != "")
    for sequence, sites, count in modified.group_by("sequence", "sites").len().rows():
        for item in sites.split(","):
            carrying[_placed(item, sequence)] += count
    return carrying


def _placed(item: str, sequence: str) -> tuple[str, str]:
    """A modification's name, and its residue or terminus."""
    places, _, identifier = (
        item.partition("-") if item.startswith(("null", *"0123456789")) else ("", "", item)
    )
    padded = ["N-term", *sequence, "C-term"]
    sites = {padded[int(each)] for each in places.split("|") if each.isdecimal() and int(each) < len(padded)}
    return modification_name(identifier), sites.pop() if len(sites) == 1 else "unplaced"


def lengths(sequences: pl.Series) -> Results:
    residues = sequences.str.len_bytes().to_numpy()
    counts = np.bincount(np.minimum(residues, _LONGEST))
    shortest = int(np.flatnonzero(counts)[0])
    table = {
        _terms.LENGTH: list(range(shortest, len(counts))),
        _terms.FRACTION: (counts[shortest:] / len(residues)).tolist(),
    }
    yield from zip(_terms.LENGTHS, (float(residues.mean()), table), strict=True)


def sampling(psms: pl.DataFrame) -> Results:
    repeats = psms.group_by("run", "peptide_key", "charge").len()["len"].to_numpy()
    ions = np.bincount(np.minimum(repeats, _MOST_REPEATS), minlength=_MOST_REPEATS + 1)[1:]
    table = {_terms.COUNT: list(range(1, _MOST_REPEATS + 1)), _terms.FRACTION: (ions / len(repeats)).tolist()}
    yield from zip(_terms.SAMPLING, (1 - len(repeats) / psms.height, table), strict=True)
