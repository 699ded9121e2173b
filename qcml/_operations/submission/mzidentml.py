"""Checks one mzIdentML file against the other files of its submission."""

import re
from collections.abc import Iterator

import polars as pl

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._io.source import Source
from qcml._io.text import Text, head_text
from qcml._mzidentml.contents import Contents
from qcml._operations.submission.inventory import Item
from qcml._operations.submission.proteins import FastaSequences, ProteinChecks
from qcml._operations.submission.references import RunReferences
from qcml._operations.submission.roles import rules
from qcml._operations.submission.runs import Outcome, RunFile, Runs
from qcml.psms._matching import match_spectra

_COLUMNS = ("spectrumID", "experimentalMassToCharge", "chargeState")


def check_mzidentml(item: Item, contents: Contents, runs: Runs, database: FastaSequences | None) -> Outcome:
    references = _references(contents)
    outcome = Outcome(item, psms=references["position"].n_unique())
    by_run = references.partition_by("spectra_data", as_dict=True)
    for data in contents.spectra_data:
        file = RunFile(f"SpectraData {quoted(data.id)}", data.location, runs)
        outcome.peak_files += file.named
        # PRIDE wants a peak list for each SpectraData, used or not.
        for fault in filter(None, (file.location_fault(needs_spectra=True), file.format_fault(data.format))):
            item.add(fault, data.line)
        own = by_run.pop((data.id,), references.clear())
        if file.peaks:
            peaks = runs.peak_lists[file.peaks]
            checks = RunReferences(file.label, file.peaks.path.name, peaks, _COLUMNS, f"{data.id}-shift")
            outcome.invalid_psms += checks.take(_by_title_if_query(own, peaks.spectra))["position"].n_unique()
            outcome.unchecked_psms += checks.unchecked
            checks.report(item.findings, runs.tables)
        elif file.is_unread:
            outcome.unchecked_psms += own["position"].n_unique()
        else:
            outcome.invalid_psms += own["position"].n_unique()
    outcome.invalid_psms += sum(each["position"].n_unique() for each in by_run.values())
    if database:
        proteins = ProteinChecks(database)
        proteins.take_rows(
            contents.proteins.with_columns(section=pl.lit("DBSequence"), sequence=pl.lit("null"))
        )
        proteins.take_rows(
            contents.evidence.with_columns(section=pl.lit("PeptideEvidence")), counts_unknown=False
        )
        proteins.report(item.findings)
    for line, message, hint in _pride_requirements(item, contents, outcome):
        item.add(Fault("SUBMISSION_PRIDE_REQUIREMENT", message, hint, message), line)
    if Text(Source(item.path)).marked:
        item.add(
            Fault("SUBMISSION_BYTE_ORDER_MARK", "the file starts with a byte-order mark, or is not UTF-8"), 1
        )
    return outcome


def _references(contents: Contents) -> pl.DataFrame:
    """A row per spectrum, with its best match. Lesser ones may assume another charge."""
    best = (
        contents.matches.drop_nulls("id")
        .sort("rank", nulls_last=True, maintain_order=True)
        .unique(["spectra_data", "id"], keep="first", maintain_order=True)
        .sort("line", maintain_order=True)
        .with_row_index("position")
        .with_columns(pl.col("id").str.strip_chars(), pl.col("exp").fill_nan(None), section=pl.lit("PSM"))
    )
    if contents.is_crosslinking:
        # A labelled linker gives a light and a heavy spectrum, and the m/z is that of only one.
        is_pair = pl.col("id").str.contains(r"^\w+=.*,\s*\w+=")
        best = best.with_columns(
            id=pl.when(is_pair).then(pl.col("id").str.split(",")).otherwise(pl.concat_list("id")),
            exp=pl.when(~is_pair).then("exp"),
        ).explode("id")
    return best.with_columns(pl.col("id").str.strip_chars(), item="id")


def _by_title_if_query(references: pl.DataFrame, spectra: pl.DataFrame) -> pl.DataFrame:
    """Mascot numbers its queries by mass, but gives each one's title."""
    if not references["id"].str.starts_with("query=").any():
        return references
    has_title = pl.lit(match_spectra(references["title"], spectra, "title")).is_not_null()
    return references.with_columns(
        id=pl.when(pl.col("id").str.starts_with("query=") & has_title).then("title").otherwise("id")
    )


def _pride_requirements(item: Item, contents: Contents, outcome: Outcome) -> Iterator[tuple[int, str, str]]:
    """The line, the message and the hint of each that is not met."""
    pride = rules("PRIDE")["mzidentml"]
    versions = pride["crosslinking_versions" if contents.is_crosslinking else "versions"]
    first_lines = "\n".join(head_text(Source(item.path)).splitlines()[: pride["version_within_lines"]])
    if contents.version not in versions:
        message = (
            f"PRIDE requires version {' or '.join(versions)}" + " for crosslinks" * contents.is_crosslinking
        )
        yield 1, message, f"export it in such a version, not in {contents.version}"
    elif not re.search(f'version="{re.escape(contents.version or "")}"', first_lines):
        message = (
            f'PRIDE requires version="{contents.version}" in the first {pride["version_within_lines"]} lines'
        )
        yield 1, message, "put the root's start tag on one line, right after the XML declaration"
    if not contents.spectra_data:
        yield 1, "PRIDE requires a SpectraData element", "name the peak files that were searched"
    if not outcome.psms:
        yield 1, "PRIDE and MassIVE require PSMs", "export the PSMs too"
    if not contents.is_crosslinking:
        return
    formats = pride["crosslinking_peak_formats"]
    if other := [
        each for each in outcome.peak_files if each.role == "peak" and each.kind not in (*formats, None)
    ]:
        yield 1, f"PRIDE requires {' or '.join(formats)} for crosslinks", f"convert {other[0].path.name}"
    bare = contents.proteins.filter(~pl.col("has_sequence") & ~pl.col("is_decoy").fill_null(False))
    if bare.height:
        hint = f"export the sequences too; {bare.height:,} lack theirs"
        yield bare["line"][0], "PRIDE requires the Seq of each target protein for crosslinks", hint
