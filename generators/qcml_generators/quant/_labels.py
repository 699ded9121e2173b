"""Isobaric labels: the reporter channels, and how complete the labelling was."""

import re
from collections import Counter
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from qcml import proforma
from qcml_generators._identified import TAG
from qcml_generators.quant import _terms
from qcml_sdk import Unavailable

# TMT zero, 2-plex and 6- to 11-plex; TMTpro zero and TMTpro; iTRAQ 4-plex and 8-plex.
_LABELS = (224.1525, 225.1558, 229.1629, 295.1896, 304.2071, 144.1021, 304.2054)
# With a heavy lysine's 6.0201 or 8.0142 in the same tag.
_HEAVY = (0.0, 6.0201, 8.0142)
_TOLERANCE = 0.01
# Pyro-glutamate from Q or E, and the same ring from alkylated C, leave no amine.
_RINGS = (-17.0265, -18.0106, 39.9949)
_START = re.compile(rf"((?:{TAG})*)-?([A-Z])((?:{TAG})*)")
_RESIDUE = re.compile(rf"([A-Z])((?:{TAG})*)")


def channels(psms: pl.DataFrame) -> dict[str, Any]:
    names = [name for name in psms.columns if name.startswith("reporter_")]
    values = psms.select(pl.col(names).cast(pl.Float64)).to_numpy() if names else np.empty((0, 0))
    is_there = np.isfinite(values) & (values > 0)
    if not is_there.any():
        return {}
    sums = np.where(is_there, values, 0).sum(axis=0)
    medians = [
        float(np.median(np.log2(column[has]))) if has.any() else 0.0
        for column, has in zip(values.T, is_there.T, strict=True)
    ]
    table = {
        _terms.ROW_NAME: [name.replace("reporter_", "channel ") for name in names],
        _terms.FRACTION: (sums / sums.sum()).tolist(),
        _terms.MISSING_FRACTION: (1 - is_there.mean(axis=0)).tolist(),
    }
    # A channel without any value has no median, and a table's cell cannot be empty.
    return {
        _terms.CHANNELS: table | ({_terms.LOG_QUARTILES[1]: medians} if is_there.any(axis=0).all() else {})
    }


def efficiency(peptidoforms: pl.Series) -> dict[str, Any]:
    """Empty where the peptides have no label."""
    tags = peptidoforms.str.extract_all(TAG).explode().drop_nulls().unique()
    if not any(map(_has_label, tags)):
        return {}
    free: Counter[str] = Counter()
    labelled: Counter[str] = Counter()
    for peptide, count in peptidoforms.drop_nulls().value_counts().rows():
        for site, has_label in _amines(peptide):
            free[site] += count
            labelled[site] += count * has_label
    # A search with the label as a fixed modification finds it everywhere, whatever the sample is like.
    sites = [site for site in ("N-term", "K") if 0 < labelled[site] < free[site]]
    if not sites:
        reason = "every site has the label, as it must when the label is searched as a fixed modification"
        return dict.fromkeys(_terms.LABELLING, Unavailable(reason))
    table = {
        _terms.ROW_NAME: sites,
        _terms.COUNT: [free[site] for site in sites],
        _terms.FRACTION: [labelled[site] / free[site] for site in sites],
    }
    overall = sum(labelled[site] for site in sites) / sum(free[site] for site in sites)
    return dict(zip(_terms.LABELLING, (overall, table), strict=True))


def _amines(peptide: str) -> list[tuple[str, bool]]:
    """The N terminus and the lysines that nothing else blocks, each with whether it has the label."""
    start = _START.match(peptide)
    if start is None:
        return []
    terminal, first, on_first = start.groups()
    found = []
    # Some engines write the N terminus's modification on the first residue.
    if _has_label(terminal) or (first != "K" and _has_label(on_first)):
        found.append(("N-term", True))
    elif not terminal and not _is_among(on_first, _RINGS):
        found.append(("N-term", False))
    for residue, tags in _RESIDUE.findall(peptide, start.start(2)):
        if residue == "K" and (not tags or _has_label(tags) or _is_among(tags, _HEAVY)):
            found.append(("K", _has_label(tags)))
    return found


@cache
def _has_label(tags: str) -> bool:
    return _is_among(tags, tuple(label + heavy for label in _LABELS for heavy in _HEAVY))


@cache
def _is_among(tags: str, masses: tuple[float, ...]) -> bool:
    for tag in re.findall(TAG, tags):
        try:
            modified, plain = (proforma.parse(text).ions[0].mass() for text in (f"G{tag}", "G"))
        except proforma.ProFormaError:
            continue
        if modified and plain and any(abs(modified - plain - mass) < _TOLERANCE for mass in masses):
            return True
    return False
