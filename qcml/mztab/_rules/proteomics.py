"""The rules between the rows and sections of mzTab 1.0."""

import polars as pl

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml.mztab._rules.context import Context, Row, Rows, integer, is_given
from qcml.mztab._rules.links import FIRST_LINE, Kept
from qcml.mztab._rules.modifications import ModificationRules
from qcml.mztab._scan import LINE, Line


class ProteomicsRules:
    def __init__(self, context: Context) -> None:
        self._context, self._findings = context, context.findings
        self._modifications = ModificationRules(context)
        self._proteins, self._psms = Kept("accession"), Kept("PSM_ID")
        self._listed: set[str] = set()
        self._listed_column: pl.Series | None = None
        self._nulls_seen: set[str] = set()

    def register(self, rows: Rows) -> None:
        """Take note of what other rows may refer to. These rows include those of the wrong width."""
        if rows.section == "PRT":
            for name in filter(rows.has, ("accession", "ambiguity_members")):
                items = rows.cells[name].str.split(",").explode().str.strip_chars()
                # P12345[1] and P12345[2] are forms of the protein P12345.
                self._listed.update(rows.cells[name], items, items.str.replace(r"\[[0-9]+\]$", ""))
            self._listed_column = None

    def check(self, rows: Rows) -> None:
        self._modifications.check(rows)
        if self._context.values.get("mzTab-mode") == "Complete":
            self._remark_on_nulls(rows)
        if rows.has("accession") and rows.section == "PRT":
            self._proteins.add(rows, pl.when(is_given("accession")).then("accession"))
        elif rows.has("accession") and self._listed:
            self._check_accessions(rows)
        if rows.has("PSM_ID", "sequence", "spectra_ref"):
            self._psms.add(
                rows, integer("PSM_ID"), match=(pl.col("sequence").hash(1) ^ pl.col("spectra_ref").hash(2))
            )
        if rows.has(name := "retention_time_window"):
            is_no_pair = is_given(name) & (pl.col(name).str.count_matches("|", literal=True) != 1)
            rows.flag(name, rows.cells.select(LINE, name).filter(is_no_pair), _no_window)
        if rows.has("sequence", "start", "end"):
            start, end, length = integer("start"), integer("end"), pl.col("sequence").str.len_bytes()
            is_outside = (start < 1) | (end < 1)
            suspects = rows.cells[[LINE, "sequence", "start", "end"]].filter(
                is_outside | (end - start + 1 != length)
            )
            if suspects.height:
                is_plain = pl.col("sequence").str.contains("^[A-Z]+$")
                rows.flag("start", suspects.filter(is_outside | is_plain), _misplaced)

    def finish(self, headers: dict[str, Line], row_counts: dict[str, int]) -> None:
        if self._proteins:
            self._proteins.flag(self._findings, self._proteins.repeats(), _repeated_protein)
        if self._psms:
            self._psms.flag(
                self._findings,
                self._psms.repeats().filter(pl.col("match") != pl.col("match_first")),
                _reused_psm,
            )
        kind = self._context.values.get("mzTab-type")
        if kind == "Identification" and "PEP" in headers:
            fault = Fault(
                "MZTAB_REMARK",
                "an Identification file has a peptide section",
                "it is meant for quantities; use PSM rows",
                "PEP",
            )
            self._findings.add(fault, Place(headers["PEP"].number))
        if kind == "Quantification" and not headers.keys() & {"PRT", "PEP", "SML"}:
            fault = Fault(
                "MZTAB_SECTION_MISSING",
                "a Quantification file has no section with abundances",
                "add one, or write Identification",
                "abundance",
            )
            self._context.report(fault, "mzTab-type")

    def _check_accessions(self, rows: Rows) -> None:
        if self._listed_column is None:
            self._listed_column = pl.Series(list(self._listed), dtype=pl.String).implode()
        unlisted = rows.cells[[LINE, "accession"]].filter(
            is_given("accession") & ~pl.col("accession").is_in(self._listed_column)
        )
        # OpenMS lists several proteins in one cell.
        if unlisted["accession"].str.contains(",", literal=True).any():
            first = pl.col("accession").str.split(",").list.first()
            unlisted = unlisted.filter(~first.is_in(self._listed_column))

        def fault(row: Row) -> Fault:
            return Fault(
                "MZTAB_PROTEIN_UNLISTED",
                f"{quoted(row['accession'])} has no PRT row",
                None,
                rows.section,
                row["accession"],
            )

        rows.flag("accession", unlisted, fault)

    def _remark_on_nulls(self, rows: Rows) -> None:
        """Once per section, since nearly every Complete file has some."""
        if rows.section in self._nulls_seen or rows.cells.is_empty():
            return
        first = rows.cells.row(0, named=True)
        names = [
            name
            for name in first
            if not name.startswith(("opt_", "\t")) and (rows.cells[name] == "null").any()
        ]
        if names:
            self._nulls_seen.add(rows.section)
            message = f"the file is Complete, but {rows.section} has null in {', '.join(names[:4])}{', ...' * (len(names) > 4)}"
            line = rows.cells.filter(rows.cells[names[0]] == "null")[LINE][0]
            self._findings.add(
                Fault("MZTAB_REMARK", message, "fill in what is known", "null"), rows.place(line, names[0])
            )


def _no_window(row: Row) -> Fault:
    name = "retention_time_window"
    message = f"{name} is {quoted(row[name])}, which is not a start and an end"
    return Fault("MZTAB_VALUE_FORM", message, "write it like 1123.2|1145.3, or null", name, row[name])


def _misplaced(row: Row) -> Fault:
    message = f"start {row['start']} and end {row['end']} do not span {len(row['sequence'])} residues"
    return Fault("MZTAB_PEPTIDE_SPAN", message, None, "start", row["start"])


def _repeated_protein(row: Row) -> Fault:
    message = f"the protein {quoted(row['value'])} already has a row on line {row[FIRST_LINE]}"
    return Fault(
        "MZTAB_ID_REPEATED",
        message,
        "keep one row per protein. OpenMS and quantms write one per opt_global_result_type, "
        "which `qcml fix --accept MZTAB_ID_REPEATED` mends",
        "accession",
        row["value"],
    )


def _reused_psm(row: Row) -> Fault:
    message = f"PSM_ID {row['value']} stands for another sequence or spectrum on line {row[FIRST_LINE]}"
    return Fault("MZTAB_PSM_ID_REUSED", message, None, "PSM_ID", str(row["value"]))
