"""Opens a PSM table, and finds the column for each role."""

import io
import re

import polars as pl

import qcml
from qcml._core import Notes
from qcml._io import Source, Table, decoded, head_text, read_table
from qcml_converters._conversion.context import Context
from qcml_converters._identifications import headers

_PERCOLATOR = re.compile(r"(?i)\ufeff?[^\r\n]*\tpeptide\t(?:proteins|proteinids)[\r\n]")
_ALTERNATIVES = ({"rt", "rt_minutes"}, {"mz", "mass"}, {"peptide", "sequence"}, {"scan", "spectrum", "usi"})


class Columns:
    """A table's cells by role. The columns whose cells nobody asked for are `unused`."""

    def __init__(self, name: str, context: Context) -> None:
        options = context.options
        self.head = head_text(Source(name))
        notes = Notes()
        content = (
            _with_joined_proteins(name, options.encoding, notes) if _PERCOLATOR.match(self.head) else name
        )
        self.table: Table = read_table(
            content, encoding=options.encoding, decimal=options.decimal, sheet=options.sheet
        )
        for note in notes.all():
            context.note(note.kind, note.message, note.count)
        self.table._listen(lambda note: context.note(note.kind, note.message, note.count))
        self.tool = next(
            (tool for tool, names in headers.TOOLS.items() if all(map(self.table.find, names))), ""
        )
        self.chosen = {role: self._chosen(role, header) for role, header in options.columns.items()}
        self.roles = self._usual_roles() | self.chosen
        self.table.drop_summaries(self.roles.get("peptide") or self.roles.get("sequence"))
        self.used: set[str] = set()

    @property
    def unused(self) -> list[str]:
        return [header for header in self.table.text.columns if header not in self.used]

    def text(self, role: str) -> pl.Series:
        """All null where the table has no such column."""
        if role not in self.roles:
            return pl.repeat(None, self.table.text.height, dtype=pl.String, eager=True)
        self.used.add(self.roles[role])
        return self.table.text.get_column(self.roles[role]).alias(role)

    def numbers(self, role: str) -> pl.Series:
        cells = self.text(role)
        self.refuse(
            role, cells.str.contains(r"(?i)^[+-]?inf(?:inity)?$"), "is infinite; correct it or empty the cell"
        )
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

    def _chosen(self, role: str, header: str) -> str:
        if role not in headers.ROLES:
            raise qcml.UsageError(
                f'--column has no role "{role}" here; choose from {", ".join(headers.ROLES)}'
            )
        if (found := self.table.find(header)) is None:
            shown = ", ".join(self.table.text.columns[:30])
            raise qcml.UsageError(
                f'--column {role}: {self.table.name} has no column "{header}"; it has {shown}'
            )
        return found

    def _usual_roles(self) -> dict[str, str]:
        special = {
            role: self.table.find(name) for role, name in headers.TOOL_ROLES.get(self.tool, {}).items()
        }
        taken = {*special.values(), *self.chosen.values()}
        usual = {role: self.table.find(*names) for role, names in headers.ROLES.items()}
        roles = {role: header for role, header in usual.items() if header not in taken}
        roles |= {role: header for role, header in special.items() if header not in self.chosen.values()}
        overruled = {role for group in _ALTERNATIVES if group & self.chosen.keys() for role in group}
        return {role: header for role, header in roles.items() if header and role not in overruled}


def _with_joined_proteins(name: str, encoding: str | None, notes: Notes) -> io.BytesIO:
    """Percolator's files give each further protein a cell of its own, beyond the header's last."""
    lines = decoded(Source(name), encoding, notes).split(b"\n")
    last = lines[0].count(b"\t")
    for number, line in enumerate(lines):
        if line[:16].lower() == b"defaultdirection":
            lines[number] = b""
        elif line.count(b"\t") > last:
            *cells, proteins = line.split(b"\t", last)
            lines[number] = b"\t".join([*cells, proteins.replace(b"\t", b";")])
    content = io.BytesIO(b"\xef\xbb\xbf" + b"\n".join(lines))
    content.name = name
    return content
