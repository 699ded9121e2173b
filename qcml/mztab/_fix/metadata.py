"""Repairs the metadata section, which is held whole."""

from collections.abc import Iterator, Mapping

from qcml._core.quoting import quoted
from qcml._rules.fix_job import FixJob
from qcml.mztab._layout import Layout
from qcml.mztab._repairs.keys import first_misplaced, only_value, repaired_keys
from qcml.mztab._repairs.lines import PADDING, QUOTES, can_unquote
from qcml.mztab._repairs.values import replacement
from qcml.mztab._scan import Line


class Metadata:
    def __init__(self, job: FixJob, layout: Layout) -> None:
        self._job, self._layout = job, layout
        self._top: list[str] = []
        self._entries: list[tuple[list[str], Line]] = []

    def add(self, before: list[str], line: Line) -> None:
        """The comments before a key move with it, but those that open the file stay."""
        if not self._entries:
            self._top, before = before, []
        self._entries.append((before, line))

    def repaired(self, renamed: Mapping[tuple[str, str], str]) -> Iterator[str]:
        """`renamed` has the new names of columns, by section and old name."""
        layout = self._layout
        new_keys = repaired_keys([line for _, line in self._entries], layout)
        seen: set[tuple[str, str | None]] = set()
        groups: list[tuple[str, list[str]]] = []
        for before, line in self._entries:
            key = new_keys.get(line.number, "".join(line.cells[:1]))
            if line.number in new_keys:
                self._job.record("a metadata key", f"{quoted(line.cells[0])} became {key}", line.number)
            field, value = layout.key(key), self._value(line, key, renamed)
            if field and value is not None and not field.repeatable and (key, value) in seen:
                self._job.record("a repeated metadata line", f"the repeat of {key} was removed", line.number)
                groups.append((key, before))
            else:
                groups.append((key, [*before, self._text(line, key, value)]))
            seen.add((key, value))
        if layout.is_m and (pair := first_misplaced([key for key, _ in groups], layout)):
            number = self._entries[pair[1]][1].number
            self._job.record("the order", "the metadata keys were sorted as the standard lists them", number)
            groups.sort(key=lambda group: layout.key_rank(group[0]))
        yield from self._top
        for _, lines in groups:
            yield from lines

    def _value(self, line: Line, key: str, renamed: Mapping[tuple[str, str], str]) -> str | None:
        field, value = self._layout.key(key), only_value(line)
        if field is None or value is None or not can_unquote(line):
            return value
        if found := replacement(value.strip(), field, self._layout):
            detail = f"{key}: {quoted(value, 200)} became {quoted(found.text, 200)}"
            self._job.record(found.kind, detail, line.number)
            value = found.text
        name, equals, unit = value.partition("=")
        if field.type == "colunit" and (new := renamed.get((field.to, name.strip()))):
            self._job.record("a column's name", f"{key} now names {new}", line.number)
            value = new + equals + unit
        return value

    def _text(self, line: Line, key: str, value: str | None) -> str:
        old = line.text.rstrip().split("\t")[1:]
        cells = [key, *(line.cells[1:] if value is None else filter(None, [value]))]
        if not can_unquote(line):
            cells[1:] = old[1:]
        elif line.quoted:
            self._job.record(QUOTES, "removed from a metadata line", line.number)
        if line.padded or len(cells) < len(old):
            self._job.record(PADDING, "spare tabs were removed", line.number)
        elif cells == [cell.strip() for cell in old]:
            return line.text
        return "\t".join(["MTD", *cells]).rstrip()
