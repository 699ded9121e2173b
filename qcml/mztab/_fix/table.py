"""Repairs one header and the rows under it."""

import polars as pl

from qcml._core.quoting import quoted
from qcml._rules.fix_job import FixJob
from qcml.mztab._cells.forms import FORMS, FREE_TEXT, NOT_QUITE_NULL
from qcml.mztab._cells.syntax import NULL
from qcml.mztab._layout import ROW_PREFIXES, Field, Layout
from qcml.mztab._repairs.columns import repaired_columns
from qcml.mztab._repairs.lines import PADDING, QUOTES, can_unquote
from qcml.mztab._repairs.rows import PER_PROTEIN, lists_proteins, repairable_rows
from qcml.mztab._repairs.values import replacement
from qcml.mztab._scan import LINE, QUOTED, WIDTH, Batch, Line, unique_names

_UNKNOWN = Field("", null=True)


class Table:
    def __init__(self, job: FixJob, layout: Layout, header: Line, comma_is_decimal: bool) -> None:
        self._job, self._layout, self._comma_is_decimal = job, layout, comma_is_decimal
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

    def repaired_rows(self, batch: Batch) -> pl.Series:
        """One text per row, which has several lines where the row was split."""
        lines = batch.lines()
        if not self._is_repaired:
            return lines
        is_repairable = repairable_rows(batch, self._fields, self._layout)
        self.is_even &= is_repairable.all()
        cells = batch.cells.filter(is_repairable)
        numbers, widths, width = cells[LINE], cells[WIDTH], len(self.names)
        tabs = lines.filter(is_repairable).str.count_matches("\t", literal=True)
        self._record(PADDING, "spare tabs were removed", numbers.filter(tabs > width))
        self._record(
            "a short row", f"null fills the last {self.section} cells", numbers.filter(widths < width)
        )
        columns = {}
        for position, name in enumerate(unique_names(self.names)):
            texts = cells.to_series(position)
            if texts.name in batch.quoted:
                texts = self._unquoted(texts, batch.quoted[texts.name].filter(is_repairable), numbers)
            if (is_absent := widths <= position).any():
                texts = texts.set(is_absent, NULL)
            columns[name] = self._respelled(texts.alias(name), self._fields[position] or _UNKNOWN, numbers)
        rows = self._joined(pl.DataFrame(columns), numbers)
        return rows if is_repairable.all() else lines.scatter(is_repairable.arg_true(), rows)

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
            is_suspect = texts.is_in(NOT_QUITE_NULL)
        elif field.type in FORMS or field.type == "spectra_refs":
            pattern = FORMS[field.type].pattern if field.type in FORMS else r"ms_run\[.*"
            is_suspect = ~texts.str.contains(f"^(?:{pattern}|null)$") | texts.is_in([*NOT_QUITE_NULL, "?"])
        else:
            is_suspect = texts != NULL
        if not is_suspect.any():
            return texts
        suspects = pl.DataFrame({"text": texts, "line": numbers}).filter(is_suspect)
        new = {}
        for text, line, count in (
            suspects.group_by("text", maintain_order=True).agg(pl.first("line"), pl.len()).iter_rows()
        ):
            if found := replacement(text, field, self._layout, self._comma_is_decimal):
                new[text] = found.text
                detail = f"{self.section} {texts.name}: {quoted(text)} became {quoted(found.text)}"
                self._job.record(found.kind, detail, line, count)
        return texts.replace(new) if new else texts

    def _joined(self, cells: pl.DataFrame, numbers: pl.Series) -> pl.Series:
        row = pl.concat_str(pl.lit(self.section), pl.nth(range(cells.width)), separator="\t")
        rows = cells.select(row).to_series()
        if (
            self.section != "PSM"
            or not (is_list := cells.select(lists_proteins(cells.columns)).to_series()).any()
        ):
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
