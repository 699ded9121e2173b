"""The rules between the rows and sections of mzTab-M."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml.mztab._cells.syntax import NULL, parse_param
from qcml.mztab._layout import generic
from qcml.mztab._rules.context import Context, Row, Rows, double, integer, is_given
from qcml.mztab._rules.links import FIRST_LINE, Kept
from qcml.mztab._scan import LINE, Line

_SECTIONS = ("SML", "SMF", "SME")
_PARALLEL_LISTS = ("chemical_formula", "smiles", "inchi", "chemical_name", "uri", "theoretical_neutral_mass")
_SCHEME = "small_molecule-identification_reliability"
_LEVELS = {
    None: ["1", "2", "3", "4"],
    "MS:1002896": ["0", "1", "2", "3", "4"],
    "MS:1002955": ["1", "2", "2a", "2b", "3", "4", "5"],
}
"""The reliability levels without a scheme, and of the two schemes that the standard lists."""
_CODE = "SME_ID_REF_ambiguity_code"
_TIMES = ("retention_time_in_seconds_start", "retention_time_in_seconds_end")


class MetabolomicsRules:
    def __init__(self, context: Context) -> None:
        self._context, self._findings = context, context.findings
        self._ids = {section: Kept(f"{section}_ID") for section in _SECTIONS}
        self._references = {section: Kept(f"{section}_ID_REFS") for section in _SECTIONS[1:]}
        self._prefixes = [
            value.lower() for key, value in context.values.items() if generic(key) == "database[n]-prefix"
        ]
        measures = [
            context.param(key) for key in context.values if generic(key) == "id_confidence_measure[n]"
        ]
        self._measures = {each.accession or each.name for each in measures if each}

    def register(self, rows: Rows) -> None:
        """Take note of what other rows may refer to. These rows include those of the wrong width."""
        if rows.has(name := f"{rows.section}_ID"):
            self._ids[rows.section].add(
                rows, pl.col(name).str.strip_chars().str.replace(r"\.0*$", "").cast(pl.Int64, strict=False)
            )

    def check(self, rows: Rows) -> None:
        for section, kept in self._references.items():
            if rows.has(name := f"{section}_ID_REFS"):
                kept.add(
                    rows,
                    pl.col(name)
                    .str.split("|")
                    .list.eval(pl.element().str.strip_chars().cast(pl.Int64, strict=False)),
                )
        if rows.has("charge"):
            rows.flag("charge", rows.cells.filter(integer("charge") < 1), _charge_not_positive)
        if rows.has("database_identifier") and self._prefixes:
            self._check_databases(rows)
        if rows.section == "SML":
            self._check_summary(rows)
        if rows.has("SME_ID_REFS", _CODE):
            is_ambiguous = pl.col("SME_ID_REFS").str.contains("|", literal=True)
            is_wrong = (
                pl.when(is_ambiguous).then(pl.col(_CODE) == NULL).otherwise(integer(_CODE).is_between(1, 3))
            )
            rows.flag(_CODE, rows.cells.filter(is_wrong), _ambiguity)
        if rows.has(*_TIMES):
            is_reversed = (double(_TIMES[0]) > double(_TIMES[1])) & double(_TIMES[0]).is_not_nan()
            rows.flag(_TIMES[0], rows.cells.filter(is_reversed), _reversed_times)

    def finish(self, headers: dict[str, Line], row_counts: dict[str, int]) -> None:
        context = self._context
        for section, kept in self._ids.items():
            if kept:
                kept.flag(self._findings, kept.repeats(), partial(_repeated, section=section))
        for section, kept in self._references.items():
            ids = self._ids[section]
            # Without its ID column, which is reported, nothing can be said about a section's rows.
            if kept and (ids or not row_counts.get(section)):
                known = ids.all()["value"] if ids else pl.Series(dtype=pl.Int64)
                kept.flag(
                    self._findings,
                    kept.all().filter(~pl.col("value").is_in(known.implode())),
                    partial(_dangling, section=section),
                )
        end = max(context.lines.values(), default=1)
        for section in (section for section in _SECTIONS if not row_counts.get(section)):
            code = "MZTAB_SECTION_MISSING" if section == "SML" else "MZTAB_REMARK"
            fault = Fault(
                code,
                f"the file has no {section} rows",
                f"add the {section} section if you have its data",
                section,
            )
            self._findings.add(fault, Place(headers[section].number if section in headers else end))
        if _SCHEME not in context.values:
            self._findings.add(
                Fault(
                    "MZTAB_REMARK",
                    "no reliability scheme is declared, so levels 1 to 4 apply",
                    f"add {_SCHEME} for another",
                    _SCHEME,
                ),
                Place(end),
            )
        for key, label in context.values.items():
            if generic(key) == "cv[n]-label" and label not in context.labels_used:
                context.report(
                    Fault(
                        "MZTAB_REMARK",
                        f"the vocabulary {quoted(label)} is declared but not used",
                        "it may be left out",
                        "cv[n]-label",
                    ),
                    key,
                )

    def _check_databases(self, rows: Rows) -> None:
        items = rows.cells.select(LINE, item=pl.col("database_identifier").str.split("|")).explode("item")
        item = pl.col("item").str.strip_chars()
        is_declared = pl.any_horizontal(
            item.str.to_lowercase().str.starts_with(f"{prefix}:") for prefix in self._prefixes
        )
        # Under "no database", whose prefix is null, an identifier stands alone.
        is_declared |= ~item.str.contains(":", literal=True) & (NULL in self._prefixes)
        undeclared = items.filter(~item.is_in([NULL, ""]) & ~is_declared).unique(
            LINE, keep="first", maintain_order=True
        )

        def fault(row: Row) -> Fault:
            message = f"{quoted(row['item'])} does not start with a declared database prefix"
            return Fault(
                "MZTAB_UNDECLARED",
                message,
                "write prefix:identifier, and declare the prefix as database[n]-prefix",
                "database_identifier",
                row["item"],
            )

        rows.flag("database_identifier", undeclared, fault)
        if rows.section == "SME" and NULL not in self._prefixes:
            rows.flag("database_identifier", items.filter(item == NULL), _no_evidence_database)

    def _check_summary(self, rows: Rows) -> None:
        for name in (name for name in _PARALLEL_LISTS if rows.has(name, "database_identifier")):
            bars = pl.col(name).str.count_matches("|", literal=True)
            differs = bars != pl.col("database_identifier").str.count_matches("|", literal=True)
            rows.flag(
                name,
                rows.cells.filter(is_given(name) & is_given("database_identifier") & differs),
                partial(_uneven, name=name),
            )
        scheme = self._context.values.get(_SCHEME) and getattr(self._context.param(_SCHEME), "accession", "")
        if rows.has(name := "reliability") and scheme in _LEVELS:
            is_other = is_given(name) & ~pl.col(name).str.strip_chars().is_in(_LEVELS[scheme])
            # jmzTab-m takes any level once a scheme is declared.
            doubtful = bool(scheme) and not self._findings.strict
            rows.flag(name, rows.cells.filter(is_other), partial(_reliability, _LEVELS[scheme], doubtful))
        if rows.has(name := "best_id_confidence_measure") and self._measures:
            rows.judge(
                name, rows.cells, self._measure_faults, pl.col(name).str.replace(r", *[0-9.eE+-]+\]$", ",]")
            )

    def _measure_faults(self, text: str) -> Iterator[Fault]:
        try:
            measure = parse_param(text)
        except ValueError:
            return
        if (measure.accession or measure.name) not in self._measures:
            message = f"the measure {quoted(measure.name)} is not declared"
            yield Fault(
                "MZTAB_UNDECLARED",
                message,
                "add it as id_confidence_measure[n]",
                "best_id_confidence_measure",
                text,
            )


def _charge_not_positive(row: Row) -> Fault:
    return Fault("MZTAB_CHARGE_SIGN", f"charge is {row['charge']}", None, "charge", row["charge"])


def _ambiguity(row: Row) -> Fault:
    hint = (
        "write 1 (ambiguous), 2 (several evidence streams) or 3 (both)"
        if row[_CODE] == NULL
        else "write null"
    )
    return Fault(
        "MZTAB_AMBIGUITY_CODE",
        f"the code is {row[_CODE]}, and SME_ID_REFS is {quoted(row['SME_ID_REFS'])}",
        hint,
        _CODE,
        row[_CODE],
    )


def _reversed_times(row: Row) -> Fault:
    return Fault(
        "VALUE_IMPLAUSIBLE",
        f"the feature starts at {row[_TIMES[0]]} s and ends at {row[_TIMES[1]]} s",
        None,
        _TIMES[0],
    )


def _repeated(row: Row, section: str) -> Fault:
    message = f"{section}_ID {row['value']} is already used on line {row[FIRST_LINE]}"
    return Fault("MZTAB_ID_REPEATED", message, None, f"{section}_ID", str(row["value"]))


def _dangling(row: Row, section: str) -> Fault:
    message = f"{section}_ID_REFS names {row['value']}, but no {section} row has that ID"
    return Fault("MZTAB_ROW_MISSING", message, None, f"{section}_ID_REFS", str(row["value"]))


def _uneven(row: Row, name: str) -> Fault:
    counts = [row[each].count("|") + 1 for each in (name, "database_identifier")]
    return Fault(
        "MZTAB_LIST_LENGTH",
        f"{name} lists {counts[0]} and database_identifier {counts[1]}",
        None,
        name,
        row[name],
    )


def _reliability(levels: list[str], doubtful: bool, row: Row) -> Fault:
    message = f"reliability is {quoted(row['reliability'])}, but must be one of {', '.join(levels)}"
    hint = f"write one of those, or declare another scheme as {_SCHEME}"
    return Fault("MZTAB_RANGE", message, hint, "reliability", row["reliability"], doubtful)


def _no_evidence_database(row: Row) -> Fault:
    message = 'database_identifier is null, but the metadata does not declare "no database"'
    hint = "write the prefix of the database that was searched, like hmdb:null"
    return Fault("MZTAB_UNDECLARED", message, hint, "no database", NULL)
