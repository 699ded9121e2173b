"""From the inputs to all metrics."""

from typing import NamedTuple

import polars as pl

from qcml_generators._identified import contaminant_pattern, distinct, precursor_keys
from qcml_generators.id_based import (
    _chromatography,
    _digestion,
    _fragments,
    _mass_errors,
    _peptides,
    _precursors,
    _proteins,
    _spectra,
    _terms,
)
from qcml_generators.id_based._results import Results, described, unavailable
from qcml_sdk import Accepted, Fasta, Identifications, Remark, Spectra, Unavailable
from qcml_sdk.files import run_key

_NOT_SPECTRA = "the rows are precursors of DIA, not spectra"


class Options(NamedTuple):
    fdr: float
    score: str | None
    higher_is_better: bool | None
    enzyme: str | None
    contaminants: str


def metrics(
    identifications: Identifications, spectra: Spectra | None, fasta: Fasta | None, options: Options
) -> Results:
    contaminant = contaminant_pattern(options.contaminants)
    enzyme = _digestion.choose_enzyme(identifications, options.enzyme)
    accepted = identifications.accepted(options.fdr, options.score, options.higher_is_better)
    psms, level = _peptides.with_peptidoforms(accepted.rows), accepted.level
    sequences = psms["sequence"].filter(psms["sequence_key"].is_first_distinct())
    yield from _counts(psms, accepted, options.fdr)
    yield _terms.SEQUENCES, len(sequences)

    measured = None
    if level == "precursor":
        yield from unavailable(_terms.OF_SPECTRA, _NOT_SPECTRA)
    elif spectra is None:
        yield from _without_spectra(psms, identifications)
    else:
        matcher = _fragments.Matcher(psms)
        scans = _spectra.gather(spectra, matcher)
        link = _spectra.link(psms, scans)
        yield from _spectra.metrics(link, scans)
        psms, measured = link.psms, matcher.errors(link.psms, scans.ms2)
    if psms.is_empty():
        done = {*_terms.COUNTS, *_terms.OF_SPECTRA}
        reason = f"no {'PSM' if level == 'psm' else level} was accepted"
        yield from unavailable((term for term in _terms.ALL if term not in done), reason)
        return

    results = identifications.results
    # MaxQuant states errors only. The observed m/z that is made of them can show no isotope error.
    psms = _mass_errors.with_errors(
        psms, has_observed_mz=not results or results.producer != "MaxQuant" or "sites" in psms.columns
    )
    yield from _mass_errors.metrics(psms)
    yield from _fragments.metrics(psms, measured)
    yield from _precursors.charges(psms, level, _NOT_SPECTRA)
    yield from _precursors.spread(psms, level)
    yield from _chromatography.metrics(psms)
    yield from _peptides.modifications(psms)
    yield from _peptides.sampling(psms) if level == "psm" else unavailable(_terms.SAMPLING, _NOT_SPECTRA)
    yield from _peptides.lengths(sequences)
    database = _proteins.look_up(fasta, psms, contaminant) if fasta is not None else None
    yield from _digestion.metrics(psms, sequences, enzyme, database.sequences if database else {})
    yield from _proteins.metrics(psms, level, database)
    yield from _proteins.contaminant_share(psms, accepted.listed, database, contaminant)


def _counts(psms: pl.DataFrame, accepted: Accepted, fdr: float) -> Results:
    basis, rows = accepted.basis, "PSMs" if accepted.level == "psm" else "precursors"
    yield _terms.FDR, fdr if accepted.at_fdr else Unavailable(basis)
    yield _terms.FDR_BASIS, basis
    if not accepted.at_fdr:
        yield Remark(f"the {rows} are {basis}")
    if (runs := psms["run"].rle().struct.field("value").n_unique()) > 1:
        yield Remark(f"the {rows} of {runs} runs are pooled")
    if "is_transferred" in accepted.others.columns and accepted.others["is_transferred"].any():
        yield Remark("matches between runs have no spectrum, and are not counted; `quant` gives their gain")
    criterion = f"q-value at most {fdr:g}; {basis}"
    if accepted.level == "psm":
        yield described(_terms.SPECTRA, psms.height, f"PSM {criterion}" if accepted.at_fdr else basis)
        has_charges = psms["charge"].count() or psms.is_empty()
        yield (
            _terms.PRECURSORS,
            len(distinct(precursor_keys(psms))) if has_charges else Unavailable("no PSM has a charge"),
        )
    else:
        yield _terms.SPECTRA, Unavailable(_NOT_SPECTRA)
        yield described(
            _terms.PRECURSORS, psms.height, f"Precursor {criterion}" if accepted.at_fdr else basis
        )
    yield _terms.PEPTIDOFORMS, len(distinct(psms["peptide_key"]))


def _without_spectra(psms: pl.DataFrame, identifications: Identifications) -> Results:
    """The search's own summary may say how many MS2 spectra there were."""
    results, total = identifications.results, None
    if results and (name := identifications.run_name):
        counts = results.settings.get("ms2_counts", {})
        total = counts.get(name) or {run_key(run): n for run, n in counts.items()}.get(run_key(name))
    others = [term for term in _terms.OF_SPECTRA if term != _terms.RATE]
    if not total:
        yield from unavailable(_terms.OF_SPECTRA, "no spectra were given")
        return
    yield from unavailable(others, "no spectra were given")
    if psms.height > total:
        yield _terms.RATE, Unavailable("the search's summary counts fewer MS2 spectra than were identified")
    else:
        yield described(_terms.RATE, psms.height / total, f"Of the {total} that the search's summary counts.")
