"""Repairs one header and the rows under it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import lru_cache, partial

import polars as pl

from qcml._core.quoting import quoted
from qcml._rules.fix_job import FixJob
from qcml.mztab._cells.forms import FORMS, FREE_TEXT, NOT_QUITE_NULL
from qcml.mztab._cells.screening import mismatches
from qcml.mztab._cells.syntax import NULL
from qcml.mztab._fix.facts import fillable_columns, spelled
from qcml.mztab._fix.observed import Observed
from qcml.mztab._layout import ROW_PREFIXES, Field, Layout
from qcml.mztab._repairs.columns import repaired_columns
from qcml.mztab._repairs.lines import PADDING, QUOTES, can_unquote
from qcml.mztab._repairs.peptides import moved_modifications
from qcml.mztab._repairs.rows import PER_PROTEIN, lists_proteins, repairable_rows
from qcml.mztab._repairs.values import Replacement, replacement
from qcml.mztab._rules.examples import example
from qcml.mztab._scan import LINE, QUOTED, WIDTH, Batch, Line, unique_names

_UNKNOWN = Field("", null=True)
_MATCH_ODD_NULLS = ("residue", "uri", "uris")
_THERMO_ID = "controllerType=0 controllerNumber=1 scan="


@dataclass
class Outline:
    """What is known of the file before its rows are read."""

    layout: Layout
    comma_is_decimal: bool
    thermo_runs: Collection[int]


class Table:
    def __init__(self, job: FixJob, outline: Outline, header: Line, seen: Observed) -> None:
        self._job, self._outline, self._seen = job, outline, seen
        self._layout = layout = outline.layout
        self._replacements: dict[str, Callable[[str], Replacement | None]] = {}
        self.header, self.section = header, ROW_PREFIXES[header.prefix]
        self._is_repaired = self.section in layout.sections and bool(header.cells) and can_unquote(header)
        self.names = (
            repaired_columns(header.cells, self.section, layout) if self._is_repaired else header.cells
        )
        self._fields = [layout.column(self.section, name) for name in self.names]
        self.is_even = self._is_repaired
        """Whether every row now has one cell per column."""

    def renamed(self) -> dict[tuple[str, str], str]:
        pairs = zip(self.header.cells, self.names, strict=True)
        return {(self.section, old): new for old, new in pairs if old != new}

    def repaired_header(self) -> str:
        header = self.header
        if not self._is_repaired or not (header.quoted or header.padded or self.renamed()):
            return header.text
        for (_, old), new in self.renamed().items():
            self._job.record("a column's name", f"{quoted(old)} became {new}", header.number)
        if header.quoted:
            self._job.record(QUOTES, f"removed from the {header.prefix} line", header.number)
        if header.padded:
            self._job.record(PADDING, "spare tabs were removed", header.number)
        return "\t".join([header.prefix, *self.names])

    def repaired_rows(self, batch: Batch) -> pl.DataFrame | None:
        """Cells to be joined by tabs. A row that was split has several lines. None if all stay as they are."""
        if not self._is_repaired:
            self._seen.has_unread_modifications = True
            return None
        recorded = self._job.recorded
        is_repairable = repairable_rows(batch, self._fields, self._layout)
        is_even = is_repairable.all()
        self.is_even &= is_even
        self._seen.has_unread_modifications |= not is_even
        cells = batch.cells if is_even else batch.cells.filter(is_repairable)
        numbers, widths, width = cells[LINE], cells[WIDTH], len(self.names)
        is_short = widths < width
        if not is_even or is_short.any() or not batch.is_even:
            tabs = batch.lines().filter(is_repairable).str.count_matches("\t", literal=True)
            self._record(PADDING, "spare tabs were removed", numbers.filter(tabs > width))
        self._record("a short row", f"null fills the last {self.section} cells", numbers.filter(is_short))
        columns = {}
        for position, name in enumerate(unique_names(self.names)):
            texts = cells.to_series(position)
            if texts.name in batch.quoted:
                texts = self._unquoted(texts, batch.quoted[texts.name].filter(is_repairable), numbers)
            if is_short.any():
                texts = texts.set(widths <= position, NULL)
            columns[name] = self._respelled(texts.alias(name), self._fields[position] or _UNKNOWN, numbers)
        table = self._with_plain_sequences(pl.DataFrame(columns), numbers)
        table = self._with_whole_ids(self._with_facts(table, numbers), numbers)
        self._seen.take(self.section, table)
        is_list = self._lists_proteins(table)
        if self._job.recorded == recorded and not is_list.any():
            return None
        if is_even and not is_list.any():
            return table.insert_column(0, pl.lit(self.section).alias("\tprefix"))
        rows = self._joined(table, numbers, is_list)
        return (rows if is_even else batch.lines().scatter(is_repairable.arg_true(), rows)).to_frame()

    def _with_plain_sequences(self, cells: pl.DataFrame, numbers: pl.Series) -> pl.DataFrame:
        if (moved := moved_modifications(cells)).is_empty():
            return cells
        kinds = (
            moved.with_columns(line=numbers.gather(moved["row"]))
            .group_by("sequence", "plain", "listed", maintain_order=True)
            .agg(pl.first("line"), pl.len())
        )
        for old, plain, listed, line, count in kinds.iter_rows():
            detail = f"{self.section} {old} became {plain} with {listed}"
            self._job.record("modifications in a sequence", detail, line, count)
        return cells.with_columns(
            cells["sequence"].scatter(moved["row"], moved["plain"]),
            cells["modifications"].scatter(moved["row"], moved["listed"]),
        )

    def _with_facts(self, cells: pl.DataFrame, numbers: pl.Series) -> pl.DataFrame:
        for key, field in fillable_columns(self._layout).items():
            if key == f"{self.section}.{field.name}" and field.name in cells.columns:
                is_null = cells[field.name].is_in([NULL, ""])
                wanted = f"it is null in {self.section} rows; give {example(field)}"
                if is_null.any() and (given := self._job.fact(key, wanted)):
                    value = spelled(key, given, self._layout)
                    self._record(
                        "a fact that you gave", f"{key}: null became {value}", numbers.filter(is_null)
                    )
                    cells = cells.with_columns(cells[field.name].set(is_null, value))
        return cells

    def _with_whole_ids(self, cells: pl.DataFrame, numbers: pl.Series) -> pl.DataFrame:
        """A scan number alone, in a run that declares Thermo ids."""
        if not self._outline.thermo_runs or "spectra_ref" not in cells.columns:
            return cells
        runs, old = "|".join(map(str, self._outline.thermo_runs)), cells["spectra_ref"]
        if not old.str.contains("]:scan", literal=True).any():
            return cells
        new = old.str.replace_all(
            rf"(ms_run\[(?:{runs})\]:)scan(?:number)?=([0-9]+ *(?:\||$))", f"${{1}}{_THERMO_ID}${{2}}"
        )
        text = f"write scan numbers as the Thermo ids that their runs declare: {_THERMO_ID}N"
        if not (is_changed := new != old).any() or not self._job.agrees("MZTAB_SPECTRUM_ID", text):
            return cells
        self._record("a spectrum id", f"a scan number N became {_THERMO_ID}N", numbers.filter(is_changed))
        return cells.with_columns(new)

    def _lists_proteins(self, cells: pl.DataFrame) -> pl.Series:
        if (
            self.section == "PSM"
            and "accession" in cells
            and cells["accession"].str.contains(",", literal=True).any()
        ):
            return cells.select(lists_proteins(cells.columns)).to_series()
        return pl.Series(dtype=pl.Boolean)

    def _unquoted(self, texts: pl.Series, were_quoted: pl.Series, numbers: pl.Series) -> pl.Series:
        """The scanner has taken the quotes off. They go back on where another pair lies within."""
        stays = were_quoted & texts.str.contains(f"^{QUOTED}$")
        self._record(
            QUOTES, f"removed from {self.section} {texts.name}", numbers.filter(were_quoted & ~stays)
        )
        if not stays.any():
            return texts
        return ('"' + texts.str.replace_all('"', '""', literal=True) + '"').zip_with(stays, texts)

    def _respelled(self, texts: pl.Series, field: Field, numbers: pl.Series) -> pl.Series:
        if field.type in FREE_TEXT:
            suspects = texts.filter(texts.is_in(NOT_QUITE_NULL))
        elif field.type in FORMS or field.type == "spectra_refs":
            pattern = FORMS[field.type].pattern if field.type in FORMS else r"ms_run\[.*"
            is_suspect = mismatches(texts, field.type, pattern, may_be_null=True)
            if field.type in _MATCH_ODD_NULLS:
                is_suspect |= texts.is_in([*NOT_QUITE_NULL, "?"])
            suspects = texts.filter(is_suspect)
        else:
            suspects = texts
        if texts.name not in self._replacements:
            repair = partial(
                replacement, field=field, layout=self._layout, comma_is_decimal=self._outline.comma_is_decimal
            )
            self._replacements[texts.name] = lru_cache(4096)(repair)
        answers = {text: self._replacements[texts.name](text) for text in _distinct(suspects)}
        new = {text: found for text, found in answers.items() if found}
        if not new:
            return texts
        changed = pl.DataFrame({"text": texts, "line": numbers}).filter(pl.col("text").is_in(list(new)))
        for text, line, count in (
            changed.group_by("text", maintain_order=True).agg(pl.first("line"), pl.len()).iter_rows()
        ):
            detail = f"{self.section} {texts.name}: {quoted(text)} became {quoted(new[text].text)}"
            self._job.record(new[text].kind, detail, line, count)
        return texts.replace({text: found.text for text, found in new.items()})

    def _joined(self, cells: pl.DataFrame, numbers: pl.Series, is_list: pl.Series) -> pl.Series:
        row = pl.concat_str(pl.lit(self.section), pl.nth(range(cells.width)), separator="\t")
        rows = cells.select(row).to_series()
        if not is_list.any():
            return rows
        detail = "it became one row per protein, each with the same PSM_ID"
        self._record("a PSM on several proteins", detail, numbers.filter(is_list))
        names = [name for name in ("accession", *PER_PROTEIN) if name in cells.columns]
        count = pl.col("accession").str.count_matches(",", literal=True) + 1
        split = (
            cells.filter(is_list)
            .with_columns(numbers.filter(is_list))
            .with_columns(
                pl.when(pl.col(name) == NULL)
                .then(pl.col(name).repeat_by(count))
                .otherwise(pl.col(name).str.split(","))
                for name in names
            )
            .explode(names)
            .with_columns(pl.col(names).str.strip_chars())
            .select(LINE, row=row)
            .group_by(LINE, maintain_order=True)
            .agg(pl.col("row").str.join("\n"))
        )
        return rows.scatter(is_list.arg_true(), split["row"])

    def _record(self, kind: str, detail: str, numbers: pl.Series) -> None:
        if len(numbers):
            self._job.record(kind, detail, numbers[0], len(numbers))


def _distinct(texts: pl.Series) -> list[str]:
    """Many columns have one value throughout, and comparing is quicker than hashing."""
    is_constant = texts.is_empty() or (texts == texts[0]).all()
    return (texts[:1] if is_constant else texts.unique()).to_list()
