"""Checks every cell of a batch against its column, and spectrum references against their runs."""

import re
from collections.abc import Callable, Iterator
from functools import partial

import polars as pl

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml.mztab._cells.forms import FREE_TEXT, NOT_QUITE_NULL
from qcml.mztab._cells.screening import mismatches
from qcml.mztab._cells.syntax import NULL
from qcml.mztab._layout import Field
from qcml.mztab._repairs.rows import PER_PROTEIN, lists_proteins
from qcml.mztab._rules.cells import clean_pattern, undefined, value_faults
from qcml.mztab._rules.context import Context, Row, Rows
from qcml.mztab._scan import LINE, column

_ID_VALUES = {"positiveInteger": "[0-9]*[1-9][0-9]*", "nonNegativeInteger": "[0-9]+", "long": "-?[0-9]+"}
# The spectrum's own id in an mzML file, whatever its form.
_ANY_ID = "MS:1001530"
_MOST_RUNS = 2000
"""With more, a pattern that names them all is no short cut."""


def check_cells(rows: Rows, fields: dict[str, Field], context: Context) -> None:
    for name, field in fields.items():
        is_suspect = _is_suspect(rows.cells[name], field, context)
        judge = partial(value_faults, name=name, field=field, context=context)
        if (rows.section, name, context.layout.version) == ("SMF", "charge", "2.0.0-M"):
            judge = partial(_with_hint_on_null, judge)
        if name in PER_PROTEIN and is_suspect.any():
            is_list = is_suspect & rows.cells.select(lists_proteins(fields)).to_series()
            _judge(rows, name, field, is_list, partial(_as_fixable, judge))
            is_suspect &= ~is_list
        if name == "sequence" and is_suspect.any():
            from qcml.mztab._repairs.peptides import moved_modifications  # slow to import

            is_moved = pl.repeat(False, len(is_suspect), eager=True).scatter(
                moved_modifications(rows.cells)["row"], True
            )
            _judge(rows, name, field, is_moved, partial(_as_fixable, judge))
            is_suspect &= ~is_moved
        _judge(rows, name, field, is_suspect, judge)
        if field.range:
            number = column(name).cast(pl.Int64 if field.type == "integer" else pl.Float64, strict=False)
            is_outside = (
                ~number.is_between(field.range[0], field.range[1]) & number.cast(pl.Float64).is_not_nan()
            )
            outside = rows.cells.select(LINE, column(name)).filter(is_outside)
            rows.flag(name, outside, partial(_out_of_range, name=name, field=field))


def _judge(
    rows: Rows, name: str, field: Field, chosen: pl.Series, judge: Callable[[str], list[Fault]]
) -> None:
    if chosen.any():
        cells = pl.DataFrame([rows.cells[LINE].filter(chosen), rows.cells[name].filter(chosen)])
        rows.judge(name, cells, judge, _alike(name, field, cells))


def _as_fixable(judge: Callable[[str], list[Fault]], text: str) -> list[Fault]:
    return [fault._replace(fixable=True) for fault in judge(text)]


def _with_hint_on_null(judge: Callable[[str], list[Fault]], text: str) -> list[Fault]:
    hint = "give the charge, or declare 2.1.0-M, where a feature's charge may be null"
    return [fault._replace(hint=hint) if fault.code == "MZTAB_NULL" else fault for fault in judge(text)]


def _is_suspect(cells: pl.Series, field: Field, context: Context) -> pl.Series:
    if field.type in FREE_TEXT:
        return cells.is_in([*NOT_QUITE_NULL, *([] if field.null else [NULL])])
    if pattern := clean_pattern(field, context):
        return mismatches(cells, field.type, pattern, field.null)
    return cells != NULL if field.null else cells.is_not_null()


def _alike(name: str, field: Field, cells: pl.DataFrame) -> pl.Expr | None:
    """Takes out what differs from row to row without bearing on the verdict, so that few cells are judged."""
    if field.type in FREE_TEXT or cells.height < 100 or cells[name].approx_n_unique() < 200:  # type: ignore[operator]
        return None
    text = column(name)
    if field.type in ("param", "params", "modifications"):
        return text.str.replace_all(r", *[0-9.eE+-]+\]", ",]").str.replace_all(
            r"(^|[,|])[0-9]{1,9}([-|\[])", "${1}1${2}"
        )
    if field.type == "sequence":
        text = text.str.replace_all("[A-NP-TV-Z]+", "A")
    return text.str.replace_all("[0-9]{1,9}", "1")


def _out_of_range(row: Row, name: str, field: Field) -> Fault:
    lowest, highest = field.range
    limits = f"{lowest} or more" if highest == float("inf") else f"from {lowest} to {highest}"
    hint = (
        "write a fraction, not a percentage"
        if name == "protein_coverage"
        else f"write a value {limits}, or null"
    )
    return Fault("MZTAB_RANGE", f"{name} is {row[name]}, but must be {limits}", hint, field.name, row[name])


class SpectraRules:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._runs_seen: set[int] = set()
        self._patterns = {run: self._id_pattern(run) for run in context.defined.get("ms_run", ())}

    def check(self, rows: Rows) -> None:
        if not rows.has("spectra_ref") or self._are_sound(rows.cells["spectra_ref"]):
            return
        items = rows.cells.select(LINE, item="spectra_ref")
        if items["item"].str.contains("|", literal=True).any():
            items = (
                items.with_columns(pl.col("item").str.split("|"))
                .explode("item")
                .with_columns(pl.col("item").str.strip_chars())
            )
        parts = (
            pl.col("item").str.strip_prefix("ms_run[").str.splitn("]:", 2).struct.rename_fields(["run", "id"])
        )
        items = items.with_columns(parts.struct.unnest()).with_columns(
            pl.col("run").str.strip_suffix("]").cast(pl.Int64, strict=False)
        )
        items = items.filter(pl.col("run").is_not_null() & pl.col("item").str.starts_with("ms_run["))
        for (run,), references in items.partition_by("run", as_dict=True).items():
            if run not in self._patterns:
                rows.flag(
                    "spectra_ref", references, lambda row: undefined("spectra_ref", "ms_run", row["run"])
                )
                continue
            if run not in self._runs_seen:
                self._runs_seen.add(run)
                rows.findings.add_all(self._run_faults(run), rows.place(references[LINE][0], "spectra_ref"))
            if pattern := self._patterns[run]:
                ids = pl.col("id").str.strip_chars()
                misfits = references.filter((ids != "") & ~ids.str.contains(f"^{pattern}$"))
                is_merged = pl.col("id").str.starts_with("merged=")
                for kind in (is_merged, ~is_merged) if misfits.height else ():
                    rows.flag("spectra_ref", misfits.filter(kind), self._misfit)

    def _are_sound(self, cells: pl.Series) -> bool:
        """The usual case, in one match: each cell has one id, which fits a run that has been seen before."""
        runs: dict[str, list[str]] = {}
        for run in sorted(self._runs_seen):
            pattern = (self._patterns[run] or ".+").replace(".+", r"[^|]*[^|\s]")
            runs.setdefault(pattern, []).append(str(run))
        forms = [rf"ms_run\[(?:{'|'.join(numbers)})\]:{pattern}" for pattern, numbers in runs.items()]
        return 0 < len(self._runs_seen) <= _MOST_RUNS and cells.str.contains(f"^(?:{'|'.join(forms)})$").all()

    def _run_faults(self, run: int) -> Iterator[Fault]:
        values = self._context.values
        if values.get(f"ms_run[{run}]-location") == NULL:
            yield Fault(
                "MZTAB_RUN_UNLOCATED",
                f"spectra of ms_run[{run}] are referred to, but its location is null",
                subject="location",
            )
        if self._patterns[run] is None:
            message = f"the spectrum ids of ms_run[{run}] were not checked: it has no id_format that we know"
            yield Fault("MZTAB_IDS_NOT_CHECKED", message, subject="id_format")

    def _id_keys(self, run: int) -> list[tuple[str, str]]:
        """PSI-MS defines each format in words like `scan=xsd:positiveInteger`."""
        param = self._context.param(f"ms_run[{run}]-id_format")
        term = self._context.known.get(param.accession) if param else None
        return re.findall(r"(\w+)=xsd:(\w+)", term.definition) if term else []

    def _id_pattern(self, run: int) -> str | None:
        param = self._context.param(f"ms_run[{run}]-id_format")
        if param and param.accession == _ANY_ID:
            return ""
        return " ".join(f"{key}={_ID_VALUES.get(kind, '.+')}" for key, kind in self._id_keys(run)) or None

    def _misfit(self, row: Row) -> Fault:
        param = self._context.param(f"ms_run[{row['run']}]-id_format")
        assert param is not None
        form = " ".join(f"{key}=N" for key, _ in self._id_keys(row["run"]))
        message = f"{quoted(row['id'])} does not fit the id_format of ms_run[{row['run']}], {param.accession}"
        if row["id"].startswith("merged="):  # converters give these ids to merged ion-mobility scans
            hint = f"if the mzML file has these ids, keep them, and declare [MS, {_ANY_ID}, mzML unique identifier, ]"
            return Fault("MZTAB_SPECTRUM_ID", message, hint, "merged", row["item"], doubtful=True)
        return Fault(
            "MZTAB_SPECTRUM_ID",
            message,
            f'write ids like "{form}", or correct the id_format',
            param.accession,
            row["item"],
        )
