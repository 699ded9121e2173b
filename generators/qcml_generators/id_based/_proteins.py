"""Protein groups, sequence coverage and contaminants."""

import heapq
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from qcml_generators._identified import distinct_accessions, is_contaminant, matching, one_of_each
from qcml_generators.id_based import _terms
from qcml_generators.id_based._results import Results, described, unavailable
from qcml_sdk import Fasta, Remark, Unavailable

_LISTED_PROTEINS = 20
_NO_PROTEINS = "no accepted PSM names a protein"


class MatchedProteins(NamedTuple):
    """What a FASTA file says about the PSMs' accessions."""

    sequences: dict[str, str]
    contaminants: set[str]
    marks_contaminants: bool


class Group(NamedTuple):
    """Proteins with the same accepted peptides."""

    accessions: list[str]
    peptides: frozenset[str]


def look_up(fasta: Fasta, psms: pl.DataFrame, contaminant: re.Pattern[str]) -> MatchedProteins:
    wanted = set(distinct_accessions(psms["accessions"]))
    sequences: dict[str, str] = {}
    marked, marks = set(), False
    for protein in fasta:
        is_marked = bool(contaminant.search(protein.accession))
        marks |= is_marked
        # Search tools shorten sp|P02769|ALBU_BOVIN. A decoy, rev_sp|P02769|..., must not answer to P02769.
        short = re.fullmatch(r"(?:(?:sp|tr|gi|ref)\|)?(([^|]+)\|([^|]*).*)", protein.accession)
        is_plain = short and (protein.accession != short[1] or protein.accession.count("|") == 1)
        for name in wanted.intersection((protein.accession, *(short.groups() if short and is_plain else ()))):
            if (
                name not in sequences
                or name == protein.accession
                or not _explains(name, sequences[name], psms)
            ):
                sequences[name] = protein.sequence
            if is_marked:
                marked.add(name)
    return MatchedProteins(sequences, marked, marks)


def _explains(accession: str, protein: str, psms: pl.DataFrame) -> bool:
    peptide = psms.filter(pl.col("accessions").list.contains(accession))["sequence"][0]
    return next(starts(peptide, protein), None) is not None


def starts(peptide: str, protein: str) -> Iterator[int]:
    """Where a peptide lies, with I and L taken as equal."""
    peptide, protein = peptide.replace("I", "L"), protein.replace("I", "L")
    at = protein.find(peptide)
    while at >= 0:
        yield at
        at = protein.find(peptide, at + 1)


def metrics(psms: pl.DataFrame, level: str, database: MatchedProteins | None) -> Results:
    # DIA programs infer their groups over all runs, and their users know these numbers.
    has_own = level == "precursor" and "protein_group" in psms.columns and psms["protein_group"].count() > 0
    groups = _parsimonious_groups(psms) if database or not has_own else []
    if has_own:
        own = one_of_each(psms["protein_group"], psms["protein_group_number"])
        counts = len(own), own.str.split(";").explode().n_unique()
        note = "The producer's groups of the accepted precursors, with no protein-level FDR."
    elif groups:
        counts = len(groups), sum(len(group.accessions) for group in groups)
        note = "Greedy parsimony over the accepted PSMs, with no protein-level FDR."
    else:
        yield from unavailable((*_terms.PROTEINS, *_terms.COVERAGE), _NO_PROTEINS)
        return
    for term, count in zip(_terms.PROTEINS, counts, strict=True):
        yield described(term, count, note)
    if database is None:
        yield from unavailable(_terms.COVERAGE, "no FASTA file was given")
    else:
        yield from _coverage(psms, groups, database)


def _parsimonious_groups(psms: pl.DataFrame) -> list[Group]:
    """Takes the group that explains most of the remaining peptides, until none remains."""
    pairs = psms.select("sequence", "accessions").explode("accessions").drop_nulls().unique()
    alike = defaultdict(list)
    for accession, peptides in pairs.group_by("accessions").agg("sequence").sort("accessions").iter_rows():
        alike[frozenset(peptides)].append(accession)
    queue = sorted((-len(peptides), Group(accessions, peptides)) for peptides, accessions in alike.items())
    explained: set[str] = set()
    taken = []
    while queue:
        promised, group = heapq.heappop(queue)
        new = len(group.peptides - explained)
        if new == -promised:
            taken.append(group)
            explained |= group.peptides
        elif new:
            heapq.heappush(queue, (-new, group))
    return taken


def _coverage(psms: pl.DataFrame, groups: list[Group], database: MatchedProteins) -> Results:
    spectra = dict(psms.group_by("sequence").len().iter_rows())
    rows = []
    for group in groups:
        shares = {
            each: _covered(group.peptides, database.sequences.get(each, "")) for each in group.accessions
        }
        best = max(shares, key=shares.__getitem__)
        if shares[best]:
            rows.append((best, sum(spectra[each] for each in group.peptides), shares[best]))
    if not rows:
        yield from unavailable(_terms.COVERAGE, "the FASTA file holds none of the identified proteins")
        return
    if len(rows) < len(groups):
        yield Remark(f"the FASTA file lacks {len(groups) - len(rows)} of {len(groups)} protein groups")
    rows.sort(key=lambda row: (-row[1], row[0]))
    columns = map(list, zip(*rows[:_LISTED_PROTEINS], strict=True))
    table = dict(zip((_terms.ACCESSION, _terms.COUNT, _terms.FRACTION), columns, strict=True))
    yield from zip(
        _terms.COVERAGE, (rows[0][2], float(np.median([row[2] for row in rows])), table), strict=True
    )


def _covered(peptides: frozenset[str], protein: str) -> float:
    seen = {
        at + offset
        for peptide in peptides
        for at in starts(peptide, protein)
        for offset in range(len(peptide))
    }
    return len(seen) / max(len(protein), 1)


def contaminant_share(
    psms: pl.DataFrame, listed: pl.Series, database: MatchedProteins | None, contaminant: re.Pattern[str]
) -> Results:
    """`listed` holds the accessions of all PSMs, accepted or not."""
    found = matching(distinct_accessions(listed), contaminant)
    marked = {*found, *(database.contaminants if database else ())}
    hits = is_contaminant(psms, marked)
    if not psms["accessions"].list.len().sum() and not hits.any():
        yield _terms.CONTAMINANTS, Unavailable(_NO_PROTEINS)
    elif marked or hits.any() or (database and database.marks_contaminants):
        yield _terms.CONTAMINANTS, int(hits.sum()) / psms.height
    else:
        reason = "no accession is marked as a contaminant; give --contaminant-pattern"
        yield _terms.CONTAMINANTS, Unavailable(reason)
