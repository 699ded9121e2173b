"""Opens a PSM table, and finds the column for each role."""

import polars as pl

import qcml
from qcml._io import Source, Table, head_text
from qcml_converters._conversion.context import Context
from qcml_converters._identifications import headers
from qcml_converters._identifications.producers import maxquant
from qcml_converters._identifications.producers.cells import Cells, all_cells, drop_totals
from qcml_converters._identifications.producers.records import Producer, find, producer_of, side_table_of

_SHARED_NAMES = {
    "scan": "scan", "peptide": "peptide", "sequence": "sequence", "modifications": "modifications", "pre": "pre",
    "post": "post", "charge": "charge", "mz": "exp_mz", "calc_mz": "calc_mz", "calc_mass": "calc_mass",
    "rt": "time_s", "decoy": "is_decoy", "proteins": "proteins", "protein_group": "protein_group",
}  # fmt: skip
"""The roles that a producer's record fills, and their names in `SearchResults.rows`."""
_ALSO_FROM = {
    "mz": ("mass",), "calc_mass": ("calc_mh",), "rt": ("rt_minutes", "rt_of_mgf"), "decoy": ("label",),
    "proteins": ("more_proteins",), "modifications": ("modification_sites",),
}  # fmt: skip


class Columns:
    """A table's cells by role. The columns whose cells nobody asked for are `unused`."""

    def __init__(self, name: str, context: Context) -> None:
        self.head = head_text(Source(name))
        self.table: Table = all_cells(name, context)
        names = self.table.text.columns
        self.producer = producer_of(names)
        self.tool = self.producer.name if self.producer and self.producer.is_software else ""
        self.level = "psm"
        self.chosen = headers.chosen_roles(name, names, context.options.columns)
        if not self.chosen and (other := side_table_of(names)):
            raise qcml.ReadError(
                name, f"this table of {other.name} does not list its matches; give {other.main}"
            )
        self.roles = headers.overruled(self._usual_roles(), self.chosen)
        if self.producer:
            drop_totals(self.table)
        else:
            self.table.drop_summaries(self.roles.get("peptide") or self.roles.get("sequence"))
        self.used: set[str] = set()
        self.known: dict[str, pl.Series] = {}
        """The values of the roles that the producer's record explains."""
        if self.producer and not self.producer.has_free_columns:
            self._explain(self.producer, context)

    @property
    def unused(self) -> list[str]:
        return [header for header in self.table.text.columns if header not in self.used]

    def text(self, role: str) -> pl.Series:
        """All null where the table has no such column."""
        if role in self.known:
            return self.known[role].cast(pl.String)
        if role not in self.roles:
            return pl.repeat(None, self.table.text.height, dtype=pl.String, eager=True)
        self.used.add(self.roles[role])
        return self.table.text.get_column(self.roles[role]).alias(role)

    def numbers(self, role: str) -> pl.Series:
        cells = self.text(role)
        self.refuse(
            role, cells.str.contains(r"(?i)^[+-]?inf(?:inity)?$"), "is infinite; correct it or empty the cell"
        )
        if role in self.known:
            return self.known[role]
        return (
            self.table.numbers(self.roles[role]).alias(role) if role in self.roles else cells.cast(pl.Int64)
        )

    def integers(self, role: str) -> pl.Series:
        values = self.numbers(role)
        whole = values.cast(pl.Int64, strict=False)
        self.refuse(role, values.ne_missing(whole), "is not a whole number")
        return whole

    def refuse(self, role: str, is_wrong: pl.Series, problem: str) -> None:
        if is_wrong.any():
            raise self.table.error(self.roles[role], is_wrong.arg_true()[0], problem)

    def lacking(self, what: str, role: str) -> qcml.ReadError:
        shown = ", ".join(self.table.text.columns[:30])
        return qcml.ReadError(
            self.table.name,
            f"no column holds {what}; name it with --column {role}=HEADER. The headers are {shown}",
        )

    def _usual_roles(self) -> dict[str, str]:
        names = self.table.text.columns
        own = self.producer.roles(names) if self.producer else {}
        if self.producer and not self.producer.has_free_columns:
            return own
        usual = {role: find(names, *choices) for role, choices in headers.ROLES.items()}
        usual["qvalue"] = own.get("qvalue") or usual["qvalue"]  # the rescorer's, and not its input's
        return {role: header for role, header in usual.items() if header}

    def _explain(self, producer: Producer, context: Context) -> None:
        """Takes the values that `read_results` gives, and keeps the table's rows that are matches."""
        cells = Cells(self.table.name, self.table)
        found = maxquant.meanings(cells, producer, context)
        rows, self.level = cells.collect(found.frame()), found.level
        if "is_transferred" in rows.columns:
            if count := rows.filter("is_transferred")["row"].count():
                context.note("dropped", "a match between runs, which has no spectrum", count)
            rows = rows.filter(~pl.col("is_transferred"))
        if rows.height < self.table.text.height:
            if producer.repeats:
                context.note("dropped", f"the further rows of a match, one per {producer.repeats}")
            self.table.text, self.table.lines = self.table.text[rows["row"]], self.table.lines[rows["row"]]
        if producer.name == "MaxQuant":
            rows = maxquant.for_mztab(rows, self.table.text, context)
        if self.level == "precursor" and "scan" not in self.chosen:
            self.roles.pop("scan", None)
        anchor = self.roles.get("peptide") or self.roles.get("sequence") or self.table.text.columns[0]
        for role, name in _SHARED_NAMES.items():
            sources = [self.roles[each] for each in (role, *_ALSO_FROM.get(role, ())) if each in self.roles]
            # Without a column, the spectrum's name and the accessions tell these in any table.
            if name in rows.columns and (sources or role not in ("scan", "charge", "decoy")):
                values = rows[name].alias(role)
                self.known[role] = values.round(6) if values.dtype.is_float() else values
                self.roles[role] = next(iter(sources), anchor)
                self.used.update(sources if role != "protein_group" else ())
            elif role in ("mz", "calc_mz"):  # found not to mean that
                self.roles.pop(role, None)
        self.roles.pop("rt_minutes", None)
