"""Checks accessions and peptides against a submission's FASTA files."""

import re
from collections.abc import Iterable

import polars as pl

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Findings
from qcml._operations.submission.references import Tally
from qcml.chemistry import CONTAMINANT_ACCESSION
from qcml.chemistry._fasta import Protein
from qcml.chemistry._marks import DECOY_ACCESSION
from qcml.mztab import Section
from qcml.mztab._rules.context import Row

_SOURCE_TAGS = frozenset({"sp", "tr", "gi", "ref", "gb", "emb", "dbj", "lcl", "pdb", "nxp", ""})


class FastaSequences:
    """Sequences with I as L, under each name that a search engine may have kept of the header."""

    def __init__(self, names: list[str], proteins: Iterable[Protein]) -> None:
        self.title = " or ".join(names)
        self._sequences: dict[str, list[str]] = {}
        for protein in proteins:
            sequence = protein.sequence.replace("I", "L")
            parts = [] if re.search(DECOY_ACCESSION, protein.accession) else _parts(protein.accession)
            for name in {protein.accession, *parts}:
                self._sequences.setdefault(name, []).append(sequence)

    def sequences(self, accession: str) -> list[str]:
        names = (accession, accession.split()[0], *_parts(accession)[:1])
        return next((self._sequences[name] for name in names if name in self._sequences), [])

    def holds(self, accession: str, peptide: str) -> bool:
        wanted = peptide.replace("I", "L")
        for sequence in self.sequences(accession):
            # A search of nucleic acids translates them first.
            is_nucleic = not sequence.strip("ACGTUN")
            if (
                wanted in sequence
                or is_nucleic
                or (re.search("[BJXZ]", sequence + wanted) and _matches_loosely(wanted, sequence))
            ):
                return True
        return False


class ProteinChecks:
    def __init__(self, database: FastaSequences) -> None:
        self._database = database
        self._unknown, self._foreign = Tally(), Tally()

    def take(self, part: Section) -> None:
        if "accession" not in part.text.columns or part.lines is None:
            return
        marks = [
            pl.col(name) == "1" for name in part.text.columns if re.search("MS:1002217|PRIDE:0000303", name)
        ]
        rows = part.text.select(
            line=pl.lit(part.lines),
            section=pl.lit(part.name),
            accession=pl.col("accession").str.split(","),
            sequence=pl.col("sequence") if "sequence" in part.text.columns else pl.lit("null"),
            is_decoy=pl.any_horizontal(marks or [False]),
        )
        self.take_rows(rows.explode("accession"))

    def take_rows(self, rows: pl.DataFrame, counts_unknown: bool = True) -> None:
        """The rows have a line, section, accession, sequence and is_decoy."""
        accession = pl.col("accession").str.strip_chars()
        # Search engines often make their decoys on the fly.
        is_decoy = pl.col("is_decoy").fill_null(False) | accession.str.contains(DECOY_ACCESSION)
        rows = rows.filter(~accession.is_in(["null", ""]) & ~is_decoy).with_columns(accession)
        is_known = pl.col("accession").is_in(
            [each for each in rows["accession"].unique() if self._database.sequences(each)]
        )
        if counts_unknown:
            self._unknown.add(rows.filter(~is_known))
        pairs = (
            rows.filter(is_known & pl.col("sequence").str.contains("^[A-Z]+$"))
            .select("accession", "sequence")
            .unique()
        )
        foreign = pairs.filter(
            pl.Series([not self._database.holds(*pair) for pair in pairs.iter_rows()], dtype=pl.Boolean)
        )
        self._foreign.add(rows.join(foreign, ["accession", "sequence"], "semi", maintain_order="left"))

    def report(self, findings: Findings) -> None:
        self._unknown.report(findings, self._no_entry, "accession")
        self._foreign.report(findings, _not_in_protein, "sequence")

    def _no_entry(self, row: Row) -> Fault:
        message = f"{quoted(row['accession'])} is not in {self._database.title}"
        # MaxQuant and others add contaminants from a file of their own.
        is_contaminant = bool(re.search(CONTAMINANT_ACCESSION, row["accession"]))
        return Fault(
            "SUBMISSION_PROTEIN_MISSING", message, None, "accession", row["accession"], is_contaminant
        )


def _not_in_protein(row: Row) -> Fault:
    message = f"{row['sequence']} is not part of {quoted(row['accession'])} in the FASTA file"
    return Fault("SUBMISSION_PEPTIDE_MISSING", message, None, "sequence", row["sequence"])


def _parts(accession: str) -> list[str]:
    return [part for part in accession.split("|") if part not in _SOURCE_TAGS]


def _matches_loosely(peptide: str, sequence: str) -> bool:
    meanings = {"B": "DNB", "Z": "EQZ", "J": "LJ", "D": "DB", "N": "NB", "E": "EZ", "Q": "QZ", "L": "LJ"}
    return bool(
        re.search(
            "".join("." if each == "X" else f"[{meanings.get(each, each)}X]" for each in peptide), sequence
        )
    )
