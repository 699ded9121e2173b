"""Reads and writes submission.px, the summary file of a PRIDE submission."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from qcml._core.errors import ReadError, WriteError
from qcml._core.quoting import quoted
from qcml._io.atomic import Destination, open_output
from qcml._io.source import Source, SourceLike
from qcml._io.text import Text
from qcml._model.info import Info
from qcml_schemas import submission_tables


@dataclass
class PxFile:
    """One FME line, with its SME line if it has one."""

    id: int
    type: str
    """In upper case: RAW, PEAK, RESULT, SEARCH, FASTA, EXPERIMENTAL_DESIGN, OTHER and so on."""
    path: str
    mapping: tuple[int, ...] = ()
    """The ids of the files that this one was made from."""
    sample: dict[str, str] = field(default_factory=dict)
    """By column, such as `species`. Only a RESULT file has one."""
    line: int | None = field(default=None, compare=False)


@dataclass
class Px:
    metadata: dict[str, list[str]] = field(default_factory=dict)
    """Each key's values as they are written. A term reads `[NEWT, 9606, Homo sapiens, ]`."""
    files: list[PxFile] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)

    @property
    def submission_type(self) -> str | None:
        """In upper case, such as COMPLETE or PARTIAL."""
        written = self.metadata.get("submission_type", [""])[-1].upper()
        return str(tables()["older_submission_types"].get(written, written)) or None


class Line(NamedTuple):
    number: int
    prefix: str
    cells: list[str]


@cache
def tables() -> dict[str, Any]:
    return submission_tables("px")


def key_of(written: str) -> str:
    """Today's name of a key. PRIDE reads older names too, in any case."""
    older = {rule["older"]: key for key, rule in tables()["keys"].items() if "older" in rule}
    return str(older.get(written.lower(), written.lower()))


def lines_of(text: Text) -> list[Line]:
    rows = ((number, line.split("\t")) for number, line in enumerate(text.lines(), 1) if line.strip())
    return [Line(number, cells[0], [cell.strip() for cell in cells[1:]]) for number, cells in rows]


def rows_of(lines: Iterable[Line], header: str, prefix: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The line number and the cells by column, for each row of one of the two tables."""
    names = next(([each.lower() for each in line.cells] for line in lines if line.prefix == header), [])
    for line in lines:
        if line.prefix == prefix:
            yield line.number, dict(zip(names, line.cells, strict=False))


def as_id(cell: str) -> int | None:
    return int(cell) if cell.strip().isdecimal() and len(cell) < 10 else None


def read_px(source: SourceLike | Source) -> Px:
    """A file entry that has no id or path raises a `ReadError`; other faults are left to validation."""
    opened = source if isinstance(source, Source) else Source(source)
    lines, found = lines_of(Text(opened)), Px()
    for line in lines:
        if line.prefix == "MTD" and len(line.cells) > 1:
            found.metadata.setdefault(key_of(line.cells[0]), []).append(line.cells[1])
        elif line.prefix == "COM" and line.cells:
            found.comments.append(line.cells[0])
    samples = {as_id(row.pop("file_id", "")): row for _, row in rows_of(lines, "SMH", "SME")}
    for number, row in rows_of(lines, "FMH", "FME"):
        id = as_id(row.get("file_id", ""))
        if id is None or not row.get("file_path"):
            raise ReadError(opened.name, "the FME line has no number as file_id, or no file_path", number)
        mapping = tuple(
            each for each in map(as_id, row.get("file_mapping", "").split(",")) if each is not None
        )
        sample = {name: cell for name, cell in samples.get(id, {}).items() if cell}
        found.files.append(
            PxFile(id, row.get("file_type", "").upper(), row["file_path"], mapping, sample, number)
        )
    return found


def write_px(px: Px, destination: Destination) -> None:
    """What is required and lacking is not made up: validate the file to learn of it."""
    rows = [["COM", comment] for comment in px.comments]
    rows += [["MTD", key, value] for key, values in px.metadata.items() for value in values]
    rows += [[], ["FMH", "file_id", "file_type", "file_path", "file_mapping"]]
    rows += [
        ["FME", str(each.id), each.type, each.path, ",".join(map(str, each.mapping))] for each in px.files
    ]
    if sampled := [each for each in px.files if each.sample]:
        names = list(dict.fromkeys(name for each in sampled for name in each.sample))
        rows += [[], ["SMH", "file_id", *names]]
        rows += [["SME", str(each.id), *(each.sample.get(name, "") for name in names)] for each in sampled]
    for cell in (cell for row in rows for cell in row if set(cell) & set("\t\r\n")):
        raise WriteError(f"submission.px cannot hold {quoted(cell)}, which has a tab or a line break")
    with open_output(destination) as stream:
        stream.write("".join("\t".join(row) + "\n" for row in rows).encode())


def info(source: Source) -> Info:
    files = read_px(source).files
    return Info(
        "submission.px", None, {"files": len(files), "samples": sum(bool(each.sample) for each in files)}
    )
