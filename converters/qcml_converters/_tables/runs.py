"""Reads a table with a row per run and a column per metric."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

import qcml_cv
from qcml import Document, InputFile, Metric, Parameter, Quality, Reader, ReadError, Run, RunSet, Software
from qcml._core import UsageError, as_uri, base_name
from qcml._formats import term_by_name
from qcml._io import KNOWN_UNITS, StoredColumns, Table, composed, header_key, read_table, units_after_numbers
from qcml._model import (
    ANNOTATION,
    USER,
    CompactEntry,
    CompactSource,
    objects_among,
    unchecked,
    user_accession,
)
from qcml_converters._conversion.context import Context
from qcml_converters._tables.headers import (
    ANNOTATION_PREFIX,
    Plan,
    term_plans,
    user_vocabulary,
)
from qcml_converters._tables.metrics import MetricMaker
from qcml_converters._tables.quameter_columns import COLUMNS

_FILE_HEADERS = ("filename", "file", "raw file", "raw file name", "spectrum file", "data file")
ROLES = {
    "label": (
        "label",
        *_FILE_HEADERS,
        "run",
        "run name",
        "run id",
        "ms run",
        "dataset",
        "replicate",
        "replicate name",
        "sample name",
        "sample",
        "sample id",
        "name",
        "id",
    ),
    "acquired": (
        "acquired",
        "StartTimeStamp",
        "acquired time",
        "acquisition time",
        "acquisition date",
        "acquired date",
        "completion time",
        "MS:1000747",
        "date time",
        "timestamp",
        "run date",
        "date",
    ),
    "instrument": ("instrument", "instrument name", "instrument id"),
}
QUAMETER = "MS:1003164"


class TableReader(Reader, CompactSource):
    """Holds the table as columns, a large one in a temporary file, and builds each run when it is asked for."""

    def __init__(self, path: str, context: Context, is_quameter: bool) -> None:
        super().__init__()
        options = self._options = context.options
        table = self._table = read_table(
            path,
            encoding=options.encoding,
            decimal=options.decimal,
            date_order=options.date_order,
            sheet=options.sheet,
            may_store=True,
        )
        table._listen(lambda note: self._notes.add(note.kind, note.message, note.count))
        if not table.text.height:
            raise ReadError(table.name, "the table has a header, but no rows")
        is_complete = all(map(table.find, COLUMNS))
        if is_quameter and not any(map(table.find, COLUMNS)):
            raise ReadError(table.name, "it has none of QuaMeter's columns; read it with --from table")
        self._software = (
            Software.of(QUAMETER) if (is_quameter or is_complete) and not options.software else None
        )
        table.drop_summaries(self._likely_label())
        roles = self._roles()
        self._names_files = (
            header_key(roles["label"]) in map(header_key, _FILE_HEADERS) and not options.location
        )
        self._formats: dict[str | None, Parameter | None] = {None: None}
        left = [header for header in table.text.columns if header not in roles.values()]
        texts = self._declared_text(left)
        for header in left:
            if header not in texts:
                self._take_unit(header)
        plans = self._plans([header for header in left if header not in texts])
        used = {header for plan in plans for header in plan.headers}
        self._keys = {header: _annotation_key(header) for header in left if header not in used}
        if "instrument" in roles:
            self._keys = {roles["instrument"]: "instrument"} | {
                header: "instrument (2)" if key == "instrument" else key for header, key in self._keys.items()
            }
        self._places: list[tuple[MetricMaker, int]] = []
        self._rows = _gathered(self._columns(roles, plans), table)
        del self._table  # the text is several times the size of the numbers

    def _columns(self, roles: dict[str, str], plans: list[Plan]) -> Iterator[tuple[int, pl.Series]]:
        """Each column of the rows with its position, one at a time."""
        table, start = self._table, 3 + len(self._keys)
        for plan in plans:
            maker = MetricMaker(plan, table)
            self._places.append((maker, start))
            yield from enumerate(maker.take_columns(), start)
            start += maker.width
        if "instrument" in roles:
            names = table.text.get_column(roles["instrument"])
            spellings = {name: composed(name) for name in names.drop_nulls().unique()}
            table.text = table.text.with_columns(names.replace(spellings))
        absent = pl.Series(dtype=pl.String).extend_constant(None, table.text.height)
        yield 0, table.text.get_column(roles["label"])
        yield 1, table.text.get_column(roles["kind"]) if "kind" in roles else absent
        yield 2, table.iso_dates(roles["acquired"]) if "acquired" in roles else absent
        yield from enumerate(map(table.text.get_column, self._keys), 3)

    def header(self) -> Document:
        has_own = any(maker.plan.accession.startswith(USER) for maker, _ in self._places)
        return Document(vocabularies=[user_vocabulary()] if has_own else [], format="table")

    def __iter__(self) -> Iterator[Quality]:
        return map(self._entry, self._each_row())

    def get(self, label: str) -> Quality | None:
        for piece in self._rows.iter_slices():
            for row in piece.filter(pl.nth(0) == label).iter_rows():
                return self._entry(row)
        return None

    def _each_row(self) -> Iterator[Sequence[Any]]:
        for piece in self._rows.iter_slices():
            yield from piece.iter_rows()

    def _compact(self) -> Iterator[CompactEntry]:
        for row in self._each_row():
            made = [each for maker, at in self._places if (each := maker.make_compact(row, at)) is not None]
            yield self._entry_with(row, objects_among(made)), made

    def _entry(self, row: Sequence[Any]) -> Quality:
        made = [each for maker, at in self._places if (each := maker.make(row, at)) is not None]
        return self._entry_with(row, made)

    def _entry_with(self, row: Sequence[Any], metrics: list[Metric]) -> Quality:
        label, kind, acquired = row[:3]
        parameters = [
            unchecked(Parameter, accession=ANNOTATION, name="annotation", value=f"{key}={value}")
            for key, value in zip(self._keys.values(), row[3:], strict=False)
            if value is not None
        ]
        files = [self._input_file(label)] if self._names_files else []
        if acquired:
            time = unchecked(Parameter, accession="MS:1000747", name="completion time", value=acquired)
            (files[0].properties if files else parameters).append(time)
        software = [self._software.model_copy()] if self._software else []
        fields = {"input_files": files, "software": software, "parameters": parameters, "metrics": metrics}
        return unchecked(RunSet if kind == "set" else Run, label=label, **fields)

    def _input_file(self, path: str) -> InputFile:
        term = term_by_name(path) or self._options.input_format
        if term and term not in self._formats:
            self._formats[term] = Parameter.of(term)
        return unchecked(
            InputFile, name=base_name(path), location=as_uri(path), format=self._formats.get(term)
        )

    def _likely_label(self) -> str | None:
        """The column that names the runs, before the closing rows are known."""
        chosen = self._options.columns.get("label")
        names = [chosen] if chosen else ROLES["label"]
        fits = [header for name in names if (header := self._table.find(name))]
        return max(
            fits, key=lambda header: self._table.text.get_column(header).drop_nulls().n_unique(), default=None
        )

    def _take_unit(self, header: str) -> None:
        """An amount such as 200ng describes the sample, so only the units of measurements make a metric."""
        table = self._table
        if header in table.units or table.is_numeric(header):
            return
        if unit := table.take_unit(header, among=KNOWN_UNITS):
            message = (
                f'the column "{header}" holds numbers in {unit}; --column "text={header}" keeps it as text'
            )
            self._notes.add("assumed", message)
        elif (suffixes := units_after_numbers(table.filled(header))).count() * 2 > table.filled(
            header
        ).count():
            example = table.filled(header).filter(suffixes.is_not_null())[0]
            self._notes.add(
                "assumed", f'the column "{header}", with cells like "{example}", is text and no metric'
            )

    def _roles(self) -> dict[str, str]:
        table, chosen = self._table, self._options.columns
        if unknown := set(chosen) - {*ROLES, "text"}:
            raise UsageError(
                f'a table of metrics has no role "{min(unknown)}"; choose from {", ".join(ROLES)}, text'
            )
        roles = {role: self._required(chosen[role]) for role in ROLES if role in chosen}
        texts = self._declared_text(table.text.columns)
        for role, names in ROLES.items():
            found = (header for name in names if (header := table.find(name)) and header not in texts)
            if role not in roles and (fits := [each for each in found if each not in roles.values()]):
                # "label" may be an expert's verdict, and "sample" the same in every row.
                roles[role] = next(filter(self._is_unique, fits), fits[0]) if role == "label" else fits[0]
        if "label" not in roles:
            roles["label"] = self._guess_label(roles)
        if (empty := table.text.get_column(roles["label"]).alias("label").is_null()).any():
            cause = f'the row has no label in the column "{roles["label"]}"; give it one or delete the row'
            raise ReadError(table.name, cause, table.lines[empty.arg_true()[0]])
        if "kind" in table.text.columns and set(table.text.get_column("kind").unique()) <= {"run", "set"}:
            roles["kind"] = "kind"
        if "acquired" in roles and (clock := table.join_time_of_day(roles["acquired"])):
            self._notes.add(
                "assumed", f'the column "{clock}" holds the time of day for "{roles["acquired"]}"'
            )
            roles["clock"] = clock
        return roles

    def _guess_label(self, roles: dict[str, str]) -> str:
        table = self._table
        texts = (header for header in table.text.columns if not table.is_numeric(header))
        for header in sorted(texts, key=lambda each: each in roles.values()):
            if self._is_unique(header):
                self._notes.add(
                    "assumed", f'the column "{header}" names the runs; --column label=HEADER chooses another'
                )
                return header
        cause = "no column has a different name in every row; a row must be one run, named by --column label=HEADER"
        raise ReadError(table.name, cause)

    def _is_unique(self, header: str) -> bool:
        cells = self._table.text.get_column(header)
        return not cells.null_count() and cells.n_unique() == len(cells)

    def _required(self, name: str) -> str:
        if header := self._table.find(name):
            return header
        raise ReadError(
            self._table.name, f'there is no column "{name}" among {", ".join(self._table.text.columns[:30])}'
        )

    def _declared_text(self, headers: list[str]) -> set[str]:
        chosen = self._options.columns.get("text", "")
        names = [chosen] if chosen in self._table.text.columns else filter(None, chosen.split(","))
        return {
            *map(self._required, names),
            *(each for each in headers if each.startswith(ANNOTATION_PREFIX)),
        }

    def _plans(self, headers: list[str]) -> list[Plan]:
        table, plans, used = self._table, [], set[str]()
        for plan in term_plans(table, headers):
            if used.isdisjoint(plan.headers):
                plans.append(plan)
                used.update(plan.headers)
        accessions: set[str] = set()
        for header in headers:
            if header not in used and _holds_numbers(table, header):
                # A unit that no term states is part of the name, so that other units never join the series.
                unit = table.units.get(header)
                term = KNOWN_UNITS.get(unit or "")
                name = f"{header} ({unit})" if unit and unit not in header and not term else header
                accession = user_accession(f"{header} ({unit})" if unit and unit not in header else header)
                while accession in accessions:  # headers that differ only in case
                    accession = user_accession(accession + header.encode().hex())
                accessions.add(accession)
                plans.append(Plan(accession, name, [header], term))
        if not plans:
            self._notes.add("missing", "no column of the table holds numbers, so the runs have no metrics")
        if accessions:
            message = f"a column that names no known metric got a {USER} accession made from its header"
            self._notes.add("mapped", message, len(accessions))
        if coded := [
            plan.name
            for plan in plans
            if plan.accession in accessions and qcml_cv.meaning(plan.accession, plan.name).group
        ]:
            name = qcml_cv.meaning(USER, coded[-1]).name
            self._notes.add(
                "mapped",
                f'a column with a code of NIST or SMAQC got its meaning, such as "{name}" for {coded[-1]}',
                len(coded),
            )
        place = {header: number for number, header in enumerate(headers)}
        return sorted(plans, key=lambda plan: place[plan.headers[0]])


def _gathered(columns: Iterator[tuple[int, pl.Series]], table: Table) -> pl.DataFrame | StoredColumns:
    """The columns in the order of their positions, kept in the same way as the table's text."""
    if not isinstance(table.text, StoredColumns):
        by_position = dict(columns)
        return pl.DataFrame({str(position): by_position[position] for position in sorted(by_position)})
    stored = StoredColumns(table.text.width)
    for position, column in columns:
        stored.put(str(position), column)
    return stored.named({name: name for name in sorted(stored.columns, key=int)})


def _annotation_key(header: str) -> str:
    return header.removeprefix(ANNOTATION_PREFIX).replace("=", "\uff1d")


def _holds_numbers(table: Table, header: str) -> bool:
    """A slip in a column of numbers must not turn it all into text."""
    is_number = table.number_cells(header)
    if is_number.sum() * 2 <= is_number.count():
        return False
    if not is_number.all():
        problem = f'is not a number; correct it, or keep the column as text with --column "text={header}"'
        raise table.error(header, (~is_number).arg_true()[0], problem)
    return True
