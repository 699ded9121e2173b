"""The metrics and the table of a run's targets."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from qcml_generators.targets import _terms
from qcml_generators.targets._lists import Target, labels
from qcml_generators.targets._peaks import Peak
from qcml_sdk import Remark, Table, Unavailable

_MEDIANS = {_terms.MEDIAN_AREA: "area", _terms.MEDIAN_WIDTH: "fwhm_s", _terms.MEDIAN_ERROR: "error_ppm"}
_ROUGH = "this file's m/z values are too rough for a mass error"


def report(
    targets: list[Target], peaks: list[Peak | None], scanned: list[bool], has_exact_mz: bool
) -> Iterator[object]:
    schema = {name: pl.Int64 if name == "points" else pl.Float64 for name in Peak._fields}
    measures = pl.DataFrame([peak or [None] * len(schema) for peak in peaks], schema, orient="row")
    if not has_exact_mz:
        measures = measures.with_columns(error_ppm=pl.lit(None, pl.Float64))
    status = list(map(_status, peaks, scanned))
    names, charges, mzs, *_ = zip(*targets, strict=True)
    frame = pl.DataFrame({"peptide": names, "charge": charges}).hstack(measures)
    frame = frame.with_columns(mz=pl.Series(mzs, dtype=pl.Float64), status=pl.Series(status))
    yield Table("targets", frame, main=True)

    frame = frame.with_columns(label=pl.Series(labels(targets)))
    found, missing, unseen = (frame.filter(status=each) for each in ("found", "missing", "not scanned"))
    if unseen.height:
        yield Remark(f"no MS1 spectrum has the m/z range and polarity of {', '.join(unseen['label'][:10])}")
    if not any(scanned):
        yield _terms.FOUND, Unavailable("no MS1 spectrum could show any target")
        return
    if cut_off := frame.filter(status="cut off")["label"].to_list():
        yield Remark(f"the run's start or end cuts off the peak of {', '.join(cut_off[:10])}")
    yield _terms.FOUND, found.height + len(cut_off)
    yield _terms.FOUND_SHARE, (found.height + len(cut_off)) / sum(scanned)
    if missing.height:
        yield _terms.MISSING, missing["label"].to_list()
    if found.is_empty():
        yield Remark(
            "no whole peak was found; check --targets, and widen --target-ppm for spectra of low resolution"
        )
        return
    columns = {term: found[name].to_list() for name, term in _terms.COLUMNS.items() if found[name].count()}
    yield _terms.PEAKS, {_terms.NAME: found["label"].to_list(), **columns}
    for term, name in _MEDIANS.items():
        yield term, found[name].median() if found[name].count() else Unavailable(_ROUGH)
    if any(each.irt is not None for each in targets):
        yield from _irt_fit(targets, peaks)


def _status(peak: Peak | None, is_scanned: bool) -> str:
    if peak:
        return "cut off" if peak.area is None else "found"
    return "missing" if is_scanned else "not scanned"


def _irt_fit(targets: list[Target], peaks: list[Peak | None]) -> Iterator[object]:
    """iRT = slope * apex time in seconds + intercept, by least squares."""
    pairs = [
        (peak.apex_s, each.irt)
        for each, peak in zip(targets, peaks, strict=True)
        if peak and peak.area and each.irt is not None
    ]
    time, irt = np.array(pairs).reshape(-1, 2).T
    if len(pairs) < 4 or not np.ptp(time) or not np.ptp(irt):
        for term in (_terms.IRT_FORMULA, _terms.IRT_FIT):
            yield term, Unavailable("under four peptides with an iRT value were found")
        return
    unexplained = 1 - np.corrcoef(time, irt)[0, 1] ** 2
    yield _terms.IRT_FORMULA, np.polyfit(time, irt, 1).tolist()
    yield _terms.IRT_FIT, float(1 - unexplained * (len(pairs) - 1) / (len(pairs) - 2))
